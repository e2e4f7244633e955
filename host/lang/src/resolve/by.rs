//! `by[…]`: what it may follow, and which of its parameters each value is for.

use super::Resolver;
use super::lookup::Lookup;
use super::template::{ByArguments, NodeId};
use crate::steps::BY_PARAMETERS;
use crate::syntax::tree::{By, Name};
use crate::wording::suggestion_or_list;
use crate::{Category, Diagnostic};

impl Resolver<'_> {
    /// `node` is the use of `name` that `by` follows, unless that had an error.
    pub(super) fn apply_by(&mut self, node: NodeId, found: Lookup, name: &Name, by: &By) {
        let arguments = self.bind_to_by(by);
        let signature = match found {
            Lookup::Box(signature) => Some(signature),
            Lookup::Net(net) if self.program.nets[net].header.is_some() => self.pure_signature(net),
            _ => return,
        };
        let what = match (signature.map(|it| it.category), found) {
            (Some(Category::Transductor), _) => "a transductor",
            (Some(Category::Inductor), _) => "an inductor",
            (Some(_), _) => {
                if let Some(node) = self.body.nodes.get_mut(node) {
                    node.by = arguments;
                }
                return;
            }
            (None, Lookup::Net(net)) if self.program.is_in_prelude(net) => "in the prelude",
            (None, _) => "no box or pure net",
        };
        let hint = match what {
            "in the prelude" => {
                "write aggregate[{n: \"count()\"}, by=\"FIELD\"], or put it in a pure reductor"
            }
            _ => "a reductor is a box or a pure net of category MO, MS, MU, DO or DU",
        };
        self.report.add(
            Diagnostic::error("`by` must follow a reductor")
                .with_label(name.span, format!("`{}` is {what}", name.text))
                .with_label(by.span, "")
                .with_hint(hint),
        );
    }

    /// `None` if a value fits no parameter.
    fn bind_to_by(&mut self, by: &By) -> Option<ByArguments> {
        let (values, mut arguments) = (self.argument_values(&by.arguments), Vec::new());
        for (position, (argument, value)) in by.arguments.iter().zip(values).enumerate() {
            let error = match &argument.name {
                None if position == 0 => {
                    arguments.push((BY_PARAMETERS[0], value));
                    continue;
                }
                None => Diagnostic::error("`by` takes only its key by position")
                    .with_label(value.span, "this has no name")
                    .with_hint("a key of several fields is a list: by[[\"user\", \"day\"]]"),
                Some(Name { text, span }) => match BY_PARAMETERS.iter().find(|it| *it == text) {
                    Some(known) if arguments.iter().all(|(other, _)| other != known) => {
                        arguments.push((known, value));
                        continue;
                    }
                    Some(_) => Diagnostic::error(format!("parameter `{text}` is given twice"))
                        .with_label(*span, "again here"),
                    None => Diagnostic::error(format!("`by` has no parameter `{text}`"))
                        .with_label(*span, "")
                        .with_optional_hint(suggestion_or_list(text, &BY_PARAMETERS, "it takes")),
                },
            };
            self.report.add(error);
            return None;
        }
        let span = by.span;
        Some(ByArguments { span, arguments })
    }
}

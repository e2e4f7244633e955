//! From pest's pairs to the tree.

mod formula;
mod morphism;
mod synchroniser;

use pest::iterators::Pair;

use super::tree::{
    Argument, Bracket, By, Core, Depth, Header, HeaderChannel, Import, Name, Operand, Parameter,
    Postfix, Prefix, Renaming, Sign, Value, ValueKind, VertexUse, Wiring, WrapAround, Wrapped,
};
use super::{Rule, literal};
use crate::diagnostic::Report;
use crate::{Category, Diagnostic, Span};

type Node<'a> = Pair<'a, Rule>;

fn children(node: Node<'_>, rule: Rule) -> impl Iterator<Item = Node<'_>> {
    node.into_inner()
        .filter(move |child| child.as_rule() == rule)
}

fn optional<'a>(node: &Node<'a>, rule: Rule) -> Option<Node<'a>> {
    children(node.clone(), rule).next()
}

fn required<'a>(node: &Node<'a>, rule: Rule) -> Node<'a> {
    optional(node, rule).expect("the grammar requires this part")
}

fn first<'a>(node: &Node<'a>) -> Node<'a> {
    node.clone()
        .into_inner()
        .next()
        .expect("the grammar requires a part")
}

/// Builds one piece.
pub struct Builder<'a> {
    /// The first token of the piece, from which pest counts its offsets.
    origin: Span,
    report: &'a mut Report,
}

impl<'a> Builder<'a> {
    pub fn new(origin: Span, report: &'a mut Report) -> Self {
        Self { origin, report }
    }

    pub fn import(&mut self, node: Node) -> Option<Import> {
        let Name { text, span } = self.string(&required(&node, Rule::string))?;
        Some(Import { path: text, span })
    }

    pub fn header(&mut self, node: Node) -> Header {
        let parameters = optional(&node, Rule::parameters)
            .into_iter()
            .flat_map(|list| children(list, Rule::parameter))
            .map(|parameter| Parameter {
                name: self.name(&first(&parameter)),
                default: optional(&parameter, Rule::value).map(|value| self.value(first(&value))),
            })
            .collect();
        let mut sides = children(node, Rule::channels).map(|side| {
            children(side, Rule::channel)
                .map(|channel| self.channel(&channel))
                .collect()
        });
        let inputs = sides.next().unwrap_or_default();
        let outputs = sides.next().unwrap_or_default();
        Header {
            parameters,
            inputs,
            outputs,
        }
    }

    /// The category in a pure net's header, unless it is none that exists.
    pub fn purity(&mut self, header: &Node) -> Option<Prefix> {
        match optional(header, Rule::prefix) {
            Some(prefix) => self.prefix(&prefix),
            None => Some(Prefix {
                span: self.origin,
                count: None,
                category: Category::Transductor,
            }),
        }
    }

    pub fn body(&mut self, node: Node) -> Wiring {
        self.parallel(required(&node, Rule::parallel))
    }

    fn channel(&mut self, node: &Node) -> HeaderChannel {
        HeaderChannel {
            name: self.name(&first(node)),
            depth: optional(node, Rule::depth).map(|depth| self.depth(&depth)),
        }
    }

    fn depth(&mut self, node: &Node) -> Depth {
        let base = self.value(first(node));
        let shift = optional(node, Rule::sign).map(|sign| {
            let sign = if sign.as_str() == "+" {
                Sign::Plus
            } else {
                Sign::Minus
            };
            (sign, self.value(first(&required(node, Rule::shift))))
        });
        let last = shift.as_ref().map_or(base.span, |(_, amount)| amount.span);
        Depth {
            span: base.span.to(last),
            base,
            shift,
        }
    }

    fn parallel(&mut self, node: Node) -> Wiring {
        Wiring::Parallel(
            children(node, Rule::serial)
                .map(|node| self.serial(node))
                .collect(),
        )
    }

    fn serial(&mut self, node: Node) -> Wiring {
        Wiring::Serial(
            children(node, Rule::operand)
                .map(|node| self.operand(node))
                .collect(),
        )
    }

    /// A postfix before the right bracket, or with none, binds tighter than either bracket.
    fn operand(&mut self, node: Node) -> Wiring {
        let operand = |left, core, right| Wiring::Operand(Box::new(Operand { left, core, right }));
        let [left, right] = [Rule::left_bracket, Rule::right_bracket]
            .map(|side| optional(&node, side).map(|bracket| self.bracket(bracket)));
        let core = first(&required(&node, Rule::core));
        let mut core = match core.as_rule() {
            Rule::tilde => Core::Tilde(self.span(&core)),
            Rule::group => Core::Group(self.parallel(first(&core))),
            _ => Core::Vertex(self.vertex(&core)),
        };
        let mut rest = node
            .into_inner()
            .skip_while(|part| part.as_rule() != Rule::core)
            .skip(1);
        let inner: Vec<_> = rest
            .by_ref()
            .take_while(|part| part.as_rule() != Rule::right_bracket)
            .collect();
        if !inner.is_empty() {
            core = Core::Group(self.postfixed(operand(None, core, None), inner));
        }
        self.postfixed(operand(left, core, right), rest.collect())
    }

    fn postfixed(&mut self, operand: Wiring, postfixes: Vec<Node>) -> Wiring {
        if postfixes.is_empty() {
            return operand;
        }
        let postfixes = postfixes.iter().map(|postfix| match postfix.as_rule() {
            Rule::series => Postfix::Series(self.span(postfix)),
            _ => Postfix::Loop(self.wrap_around(postfix)),
        });
        Wiring::Postfixed(Box::new(operand), postfixes.collect())
    }

    fn wrap_around(&self, node: &Node) -> WrapAround {
        let names = |rule| optional(node, rule).map_or(Vec::new(), |list| self.names(list));
        let wrapped = names(Rule::wrapped);
        WrapAround {
            span: self.first_bytes(node, 1),
            wrapped: if wrapped.is_empty() || optional(node, Rule::hat).is_some() {
                Wrapped::AllBut(wrapped)
            } else {
                Wrapped::Only(wrapped)
            },
            gated: names(Rule::gated),
        }
    }

    fn bracket(&self, node: Node) -> Bracket {
        let renamings = children(node, Rule::renaming).map(|renaming| {
            let before = self.name(&first(&renaming));
            match renaming.into_inner().nth(1) {
                Some(after) => Renaming {
                    key: Some(before),
                    name: self.name(&after),
                },
                None => Renaming {
                    key: None,
                    name: before,
                },
            }
        });
        Bracket {
            renamings: renamings.collect(),
        }
    }

    fn vertex(&mut self, node: &Node) -> VertexUse {
        let prefix = optional(node, Rule::prefix).and_then(|prefix| self.prefix(&prefix));
        VertexUse {
            prefix,
            name: self.name(&required(node, Rule::vertex_name)),
            arguments: self.arguments(node),
            by: optional(node, Rule::keyed).map(|by| By {
                span: self.first_bytes(&by, "by".len()),
                arguments: self.arguments(&by),
            }),
        }
    }

    fn arguments(&mut self, owner: &Node) -> Vec<Argument> {
        optional(owner, Rule::arguments)
            .into_iter()
            .flat_map(|list| children(list, Rule::argument))
            .map(|argument| Argument {
                name: optional(&argument, Rule::name).map(|name| self.name(&name)),
                value: self.value(first(&required(&argument, Rule::value))),
            })
            .collect()
    }

    fn prefix(&mut self, node: &Node) -> Option<Prefix> {
        self.reported(literal::prefix(node.as_str(), self.span(node)))
    }

    /// `node` is one of the alternatives of the rule `value`.
    fn value(&mut self, node: Node) -> Value {
        let span = self.span(&node);
        let kind = match (node.as_rule(), node.as_str()) {
            (Rule::number, text) => self
                .reported(literal::number(text, span))
                .map_or(ValueKind::Invalid, |number| {
                    ValueKind::Scalar(number.into())
                }),
            (Rule::string, _) => self.string(&node).map_or(ValueKind::Invalid, |string| {
                ValueKind::Scalar(string.text.into())
            }),
            (Rule::list, _) => ValueKind::List(
                children(node, Rule::value)
                    .map(|item| self.value(first(&item)))
                    .collect(),
            ),
            (Rule::record, _) => ValueKind::Record(
                children(node, Rule::field)
                    .filter_map(|field| self.field(&field))
                    .collect(),
            ),
            (_, "true") => ValueKind::Scalar(true.into()),
            (_, "false") => ValueKind::Scalar(false.into()),
            (_, "null") => ValueKind::Scalar(serde_json::Value::Null),
            (_, name) => ValueKind::Name(name.to_owned()),
        };
        Value { span, kind }
    }

    fn field(&mut self, node: &Node) -> Option<(Name, Value)> {
        let value = self.value(first(&required(node, Rule::value)));
        let key = first(node);
        let key = if key.as_rule() == Rule::string {
            self.string(&key)?
        } else {
            self.name(&key)
        };
        Some((key, value))
    }

    fn string(&mut self, node: &Node) -> Option<Name> {
        let span = self.span(node);
        let text = self.reported(literal::string(node.as_str(), span))?;
        Some(Name { text, span })
    }

    fn name(&self, node: &Node) -> Name {
        Name {
            text: node.as_str().to_owned(),
            span: self.span(node),
        }
    }

    fn names(&self, node: Node) -> Vec<Name> {
        children(node, Rule::name)
            .map(|name| self.name(&name))
            .collect()
    }

    /// A span without the spaces that pest has skipped in search of an optional part.
    fn extent(&self, node: &Node) -> Span {
        let mut last = node.clone();
        while let Some(inner) = last.clone().into_inner().next_back() {
            last = inner;
        }
        self.span(node).to(self.span(&last))
    }

    fn first_bytes(&self, node: &Node, bytes: usize) -> Span {
        let start = self.span(node).bytes().start;
        Span::new(self.origin.file(), start..start + bytes)
    }

    fn span(&self, node: &Node) -> Span {
        let (offset, span) = (self.origin.bytes().start, node.as_span());
        Span::new(
            self.origin.file(),
            offset + span.start()..offset + span.end(),
        )
    }

    fn reported<T>(&mut self, outcome: Result<T, Diagnostic>) -> Option<T> {
        outcome
            .map_err(|diagnostic| self.report.add(diagnostic))
            .ok()
    }
}

//! Values, and their binding to the parameters of a box or net.

use super::template::{Expression, ExpressionKind};
use super::{Resolver, report_repeats};
use crate::syntax::tree::{Argument, Header, Name, NetId, Value, ValueKind, VertexUse};
use crate::wording::{clipped, counted, listed, suggestion, suggestion_or_list};
use crate::{Diagnostic, Span, limits};

impl Resolver<'_> {
    pub(super) fn expression(&mut self, value: &Value) -> Expression {
        self.expression_seeing(value, usize::MAX)
    }

    /// `own` says how many parameters of the net itself are in scope: a default sees only
    /// those before it.
    pub(super) fn expression_seeing(&mut self, value: &Value, own: usize) -> Expression {
        let kind = match &value.kind {
            ValueKind::Scalar(scalar) => ExpressionKind::Scalar(scalar.clone()),
            ValueKind::List(items) => ExpressionKind::List(
                items
                    .iter()
                    .map(|item| self.expression_seeing(item, own))
                    .collect(),
            ),
            ValueKind::Record(fields) => {
                report_repeats(fields.iter().map(|(key, _)| key), self.report, |key| {
                    format!(
                        "field `{}` is given twice",
                        clipped(key, limits::NAME_LENGTH)
                    )
                });
                let field = |(key, value): &(Name, Value)| {
                    (key.text.clone(), self.expression_seeing(value, own))
                };
                ExpressionKind::Record(fields.iter().map(field).collect())
            }
            ValueKind::Name(name) => match self.scopes.parameter(self.net, own, name) {
                Some((net, index)) => ExpressionKind::Parameter { net, index },
                None => {
                    self.report_unknown_parameter(name, value.span);
                    ExpressionKind::Unknown
                }
            },
            ValueKind::Invalid => ExpressionKind::Unknown,
        };
        Expression {
            span: value.span,
            kind,
        }
    }

    fn report_unknown_parameter(&mut self, name: &str, span: Span) {
        if self.report.is_full() || self.scopes.parameters_may_be_lost(self.net) {
            return;
        }
        let hint = if self.scopes.own_parameter(self.net, name).is_some() {
            "a default can use only the parameters before it".to_owned()
        } else {
            let parameters = self
                .scopes
                .visible_parameters(self.net)
                .map(|name| &*name.text);
            suggestion(name, parameters.chain(["true", "false", "null"])).unwrap_or_else(|| {
                format!("declare it in the header, or write \"{name}\" for a string")
            })
        };
        let title = format!("there is no parameter `{name}` here");
        self.report.add(
            Diagnostic::error(title)
                .with_label(span, "")
                .with_hint(hint),
        );
    }

    /// Checks what can be checked without knowing the vertex, and gives a value for each argument.
    pub(super) fn argument_values(&mut self, arguments: &[Argument]) -> Vec<Expression> {
        let names = arguments
            .iter()
            .filter_map(|argument| argument.name.as_ref());
        report_repeats(names, self.report, |name| {
            format!("parameter `{name}` is given twice")
        });
        arguments
            .iter()
            .map(|argument| self.expression(&argument.value))
            .collect()
    }

    pub(super) fn bind_to_box(
        &mut self,
        vertex: &VertexUse,
        values: Vec<Expression>,
    ) -> Vec<(String, Expression)> {
        let (name, mut bound) = (&vertex.name.text, Vec::<(String, Expression)>::new());
        let by_position = self.boxes.positional_parameters(name);
        let mut unnamed = None;
        for (position, (argument, value)) in vertex.arguments.iter().zip(values).enumerate() {
            let given = argument.name.as_ref().map(|name| name.text.as_str());
            let is_placed = |parameter: &&str| {
                vertex.arguments.iter().all(|other| {
                    other
                        .name
                        .as_ref()
                        .is_none_or(|name| name.text != **parameter)
                })
            };
            match given.or(by_position.get(position).copied().filter(is_placed)) {
                Some(parameter) => bound.push((parameter.to_owned(), value)),
                None => unnamed = unnamed.or(Some(argument)),
            }
        }
        if let Some(unnamed) = unnamed {
            let title = match by_position {
                [] => format!("box `{name}` takes parameters only by name"),
                _ => format!(
                    "box `{name}` takes only {} by position, and each once",
                    listed(by_position)
                ),
            };
            self.report.add(
                Diagnostic::error(title)
                    .with_label(unnamed.value.span, "this has no name")
                    .with_hint(format!("write `{name}[name=value]`")),
            );
        }
        bound
    }

    pub(super) fn bind_to_net(
        &mut self,
        vertex: &VertexUse,
        values: Vec<Expression>,
        (net, header): (NetId, &Header),
    ) -> Vec<Option<Expression>> {
        let mut bound: Vec<Option<Expression>> = header.parameters.iter().map(|_| None).collect();
        let positional = vertex
            .arguments
            .iter()
            .take_while(|given| given.name.is_none())
            .count();
        let mut all_placed = true;
        for (position, (argument, value)) in vertex.arguments.iter().zip(values).enumerate() {
            let index = match &argument.name {
                Some(name) => self.scopes.own_parameter(net, &name.text),
                None => (position < positional.min(bound.len())).then_some(position),
            };
            match (index, &argument.name) {
                (Some(index), Some(name)) if index < positional => self.report.add(
                    Diagnostic::error(format!("parameter `{}` is given twice", name.text))
                        .with_label(name.span, "by name here")
                        .with_label(vertex.arguments[index].value.span, "by position here"),
                ),
                (Some(index), _) => bound[index] = Some(value),
                (None, name) => {
                    // Of the values that fit no parameter, only the first is reported.
                    if (all_placed || name.is_some()) && !self.report.is_full() {
                        self.report.add(misplaced(
                            &self.program.describe(net),
                            header,
                            argument,
                            position >= positional,
                        ));
                    }
                    all_placed = false;
                }
            }
        }

        let mut missing = Vec::new();
        for (index, (parameter, value)) in header.parameters.iter().zip(&mut bound).enumerate() {
            let name = parameter.name.text.as_str();
            if value.is_none() && (parameter.default.is_none() || !all_placed) {
                *value = Some(Expression {
                    span: vertex.name.span,
                    kind: ExpressionKind::Unknown,
                });
                missing
                    .extend((self.scopes.own_parameter(net, name) == Some(index)).then_some(name));
            }
        }
        // An argument that fits no parameter was probably meant for the one that is missing.
        if all_placed && !missing.is_empty() {
            let name = &vertex.name.text;
            self.report.add(
                Diagnostic::error(format!(
                    "{} needs a value for {}",
                    self.program.describe(net),
                    listed(&missing)
                ))
                .with_label(vertex.name.span, "")
                .with_hint(format!("write `{name}[{}=…]`", missing[0])),
            );
        }
        bound
    }
}

fn misplaced(owner: &str, header: &Header, argument: &Argument, after_named: bool) -> Diagnostic {
    match &argument.name {
        Some(name) => {
            let names: Vec<_> = header
                .parameters
                .iter()
                .map(|found| &*found.name.text)
                .collect();
            Diagnostic::error(format!("{owner} has no parameter `{}`", name.text))
                .with_label(name.span, "")
                .with_optional_hint(suggestion_or_list(&name.text, &names, "it takes"))
        }
        None if after_named => Diagnostic::error("a value without a name follows one with a name")
            .with_label(argument.value.span, "")
            .with_hint("name it, or move it to the front"),
        None => {
            let takes = counted(header.parameters.len(), "parameter");
            Diagnostic::error(format!("{owner} takes {takes}"))
                .with_label(argument.value.span, "one too many")
        }
    }
}

//! The parameters and depths of a header.

use std::collections::BTreeMap;

use super::template::{DeclaredDepth, DepthBase, Template};
use super::{Resolver, report_repeats};
use crate::syntax::tree::{Depth, Header, HeaderChannel, NetId, Sign, Value, ValueKind};
use crate::{Diagnostic, Span, did_you_mean};

/// Every depth variable is compared with this many parameters at most.
const MOST_PARAMETERS_COMPARED: usize = 32;

/// The depth variables of a header, by name.
pub type DepthVariables<'a> = BTreeMap<&'a str, Variable>;

pub struct Variable {
    pub index: usize,
    pub span: Span,
    uses: usize,
}

impl<'a> Resolver<'a> {
    pub(super) fn header(&mut self, header: &'a Header) -> (Template, DepthVariables<'a>) {
        let parameters = header.parameters.iter().map(|parameter| &parameter.name);
        report_repeats(parameters, self.report, |name| {
            format!("parameter `{name}` is declared twice")
        });
        for (side, channels) in [("input", &header.inputs), ("output", &header.outputs)] {
            let names = channels.iter().map(|channel| &channel.name);
            report_repeats(names, self.report, |name| {
                format!("{side} `{name}` is declared twice")
            });
        }

        let defaults = header
            .parameters
            .iter()
            .enumerate()
            .map(|(earlier, parameter)| {
                Some(self.expression_seeing(parameter.default.as_ref()?, earlier))
            });
        let defaults = defaults.collect();

        let mut variables = BTreeMap::new();
        let mut depths = |channels: &'a [HeaderChannel]| {
            let written = channels.iter().map(|channel| channel.depth.as_ref());
            written
                .map(|depth| Some(self.depth(depth?, &mut variables)))
                .collect()
        };
        let (input_depths, output_depths) = (depths(&header.inputs), depths(&header.outputs));
        for (name, variable) in &variables {
            self.warn_if_misspelt(name, variable);
        }
        let depth_variables = variables.len();
        let template = Template {
            defaults,
            input_depths,
            output_depths,
            depth_variables,
            ..Template::default()
        };
        (template, variables)
    }

    /// A name that is not a parameter is a variable of this header.
    fn depth(&mut self, depth: &'a Depth, variables: &mut DepthVariables<'a>) -> DeclaredDepth {
        let base = match &depth.base.kind {
            ValueKind::Name(name)
                if self.scopes.parameter(self.net, usize::MAX, name).is_none() =>
            {
                let new = Variable {
                    index: variables.len(),
                    span: depth.base.span,
                    uses: 0,
                };
                let variable = variables.entry(name).or_insert(new);
                variable.uses += 1;
                DepthBase::Variable(variable.index)
            }
            _ => DepthBase::Value(self.expression(&depth.base)),
        };
        let shift = depth
            .shift
            .as_ref()
            .map(|(sign, amount)| (*sign, self.expression(amount)));
        DeclaredDepth {
            span: depth.span,
            base,
            shift,
        }
    }

    /// Whether some use of `net` could make this depth -1.
    pub(super) fn may_cancel(&self, net: NetId, depth: &Depth) -> bool {
        let may_be_negative = |value: &Value| match &value.kind {
            ValueKind::Scalar(number) => !number.is_u64(),
            ValueKind::Name(name) => self.scopes.parameter(net, usize::MAX, name).is_some(),
            _ => true,
        };
        let is_variable =
            matches!(depth.base.kind, ValueKind::Name(_)) && !may_be_negative(&depth.base);
        if is_variable && self.program.nets[net].synchroniser().is_none() {
            return false;
        }
        may_be_negative(&depth.base)
            || match &depth.shift {
                Some((Sign::Plus, amount)) => may_be_negative(amount),
                Some((Sign::Minus, _)) => true,
                None => false,
            }
    }

    /// A misspelt parameter would otherwise pass for a variable that constrains nothing.
    fn warn_if_misspelt(&mut self, name: &str, variable: &Variable) {
        if variable.uses > 1 {
            return;
        }
        let parameters = self
            .scopes
            .visible_parameters(self.net)
            .take(MOST_PARAMETERS_COMPARED);
        if let Some(meant) = did_you_mean(name, parameters.map(|name| name.text.as_str())) {
            self.report.add(
                Diagnostic::warning(format!(
                    "`{name}` is not a parameter, so it allows any depth"
                ))
                .with_label(variable.span, "a depth variable that is used only here")
                .with_hint(format!("did you mean `{meant}`?")),
            );
        }
    }
}

//! One use of a synchroniser: a vertex at once, and its machine when all depths are known.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use super::budget::Exhausted;
use super::depths::within;
use super::instance::NetInstance;
use super::solver::Depth;
use super::{Expansion, Inflow, Stream};
use crate::compile::{Compiled, Configuration, compile};
use crate::machine::Machine;
use crate::resolve::blueprint::UseConstant;
use crate::resolve::template::Expression;
use crate::syntax::tree::{Header, Name, NetId};
use crate::{Diagnostic, Span, VertexId, VertexKind, prelude};

/// A vertex that waits for its machine. `None` is a value that cannot be known.
pub(super) struct Pending<'a> {
    vertex: VertexId,
    net: NetId,
    used_at: Option<&'a Name>,
    /// Where the program names the prelude entry that this synchroniser is a part of.
    prelude_use: Option<Span>,
    use_constants: Vec<Option<Supplied>>,
    input_depths: Vec<Option<Depth>>,
    output_depths: Vec<Option<Depth>>,
}

#[derive(Clone, Copy)]
enum Supplied {
    Integer(i64),
    Depth(Depth),
}

impl<'a> Expansion<'a> {
    pub(super) fn synchroniser_use(
        &mut self,
        instance: &NetInstance<'a, '_>,
        header: &'a Header,
        variables: &[Depth],
        inflows: &[Inflow<'a>],
    ) -> Result<Vec<Stream>, Exhausted> {
        let net = instance.environment.net;
        let template = &self.context.templates[net];
        let name = (instance.prelude_use.or(instance.used_at))
            .unwrap_or(&self.context.program.nets[net].name);
        let kind = VertexKind::Synchroniser(self.no_machine.clone());
        let outputs = header.outputs.len();
        let vertex = self.add_vertex(
            &name.text,
            name.span,
            &instance.path,
            kind,
            inflows,
            outputs,
        )?;

        let mut input_depths = Vec::new();
        for (index, (channel, inflow)) in header.inputs.iter().zip(inflows).enumerate() {
            let declared = template.input_depths[index].as_ref();
            let depth = self.channel_depth(channel, declared, instance, variables)?;
            if let Some(depth) = depth {
                self.hold_input((vertex, index), channel, depth, inflow, instance);
            }
            input_depths.push(depth);
        }
        let (mut output_depths, mut streams) = (Vec::new(), Vec::new());
        for (index, channel) in header.outputs.iter().enumerate() {
            let declared = template.output_depths[index].as_ref();
            let depth = self.channel_depth(channel, declared, instance, variables)?;
            streams.push(self.output_stream((vertex, index), depth));
            output_depths.push(depth);
        }

        if let Some(blueprint) = &template.blueprint {
            self.budget.spend_parts(blueprint.use_constants.len())?;
            let use_constants = blueprint
                .use_constants
                .iter()
                .map(|constant| match constant {
                    UseConstant::Depth(variable) => Ok(Some(Supplied::Depth(variables[*variable]))),
                    UseConstant::Parameter(name, parameter) => Ok(self
                        .integer(name, parameter, instance)?
                        .map(Supplied::Integer)),
                });
            let use_constants = use_constants.collect::<Result<_, _>>()?;
            self.synchronisers.push(Pending {
                vertex,
                net,
                used_at: instance.used_at,
                prelude_use: instance.prelude_use.map(|name| name.span),
                use_constants,
                input_depths,
                output_depths,
            });
        }
        Ok(streams)
    }

    fn integer(
        &mut self,
        name: &str,
        parameter: &Expression,
        instance: &NetInstance,
    ) -> Result<Option<i64>, Exhausted> {
        let Some(value) = instance.environment.evaluate(parameter, &mut self.budget)? else {
            return Ok(None);
        };
        if !value.json.is_i64() {
            let owner = self.context.program.describe(instance.environment.net);
            let found = format!("this is {}", value.shown(&mut self.budget)?);
            let diagnostic = Diagnostic::error(format!("{owner} needs an integer for `{name}`"))
                .with_label(value.origin.unwrap_or(parameter.span), found)
                .with_optional_label(value.origin.map(|_| parameter.span), "declared here")
                .with_hint("a synchroniser computes with signed integers of 64 bits only");
            self.report
                .add_once((parameter.span, value.origin), diagnostic);
        }
        Ok(value.json.as_i64())
    }

    /// Reports the values that an entry of the prelude cannot work with, and makes them unknown.
    pub(super) fn check_counts(
        &mut self,
        instance: &mut NetInstance,
        entry: &Name,
    ) -> Result<(), Exhausted> {
        if let Some(least) = prelude::least_count(&entry.text)
            && let Some(slot) = instance.environment.values.first_mut()
            && let Some(value) = slot.take_if(|it| it.json.as_i64().is_none_or(|n| n < least))
        {
            let title = format!("`{}` needs an integer from {least} to 2^63 - 1", entry.text);
            let given = format!("it is given {}", value.shown(&mut self.budget)?);
            let diagnostic = Diagnostic::error(title)
                .with_label(entry.span, given)
                .with_optional_label(value.origin, "here");
            self.report.add_once((entry.span, value.origin), diagnostic);
        }
        Ok(())
    }

    /// Uses that are equal in all their constants share a machine.
    pub(super) fn compile_synchronisers(&mut self) -> Result<(), Exhausted> {
        let mut machines = HashMap::new();
        for pending in std::mem::take(&mut self.synchronisers) {
            let key = (
                pending.net,
                pending.prelude_use,
                self.configuration(&pending),
            );
            let machine = match machines.entry(key) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => {
                    let machine = self.machine(&pending, &new.key().2)?;
                    new.insert(machine)
                }
            };
            self.network.vertices[pending.vertex].kind = VertexKind::Synchroniser(machine.clone());
        }
        Ok(())
    }

    fn configuration(&self, pending: &Pending) -> Configuration {
        let depths =
            |depths: &[Option<Depth>]| depths.iter().map(|&it| self.known_depth(it?)).collect();
        let use_constants = pending
            .use_constants
            .iter()
            .map(|&constant| match constant? {
                Supplied::Integer(value) => Some(value),
                Supplied::Depth(depth) => self.known_depth(depth),
            });
        Configuration {
            use_constants: use_constants.collect(),
            input_depths: depths(&pending.input_depths),
            output_depths: depths(&pending.output_depths),
        }
    }

    fn machine(
        &mut self,
        pending: &Pending,
        configuration: &Configuration,
    ) -> Result<Arc<Machine>, Exhausted> {
        let context = self.context;
        let (Some(blueprint), Some(header)) = (
            &context.templates[pending.net].blueprint,
            &context.program.nets[pending.net].header,
        ) else {
            return Ok(self.no_machine.clone());
        };
        let place = |span| context.sources.place(pending.prelude_use.unwrap_or(span));
        let Compiled {
            machine,
            diagnostics,
            cost,
        } = compile(blueprint, header, configuration, &place);
        for diagnostic in diagnostics {
            let cause = (
                diagnostic.labels[0].span,
                diagnostic.labels.get(1).map(|it| it.span),
            );
            self.report
                .add_once(cause, within(diagnostic, pending.used_at));
        }
        self.budget.spend_bytes(cost)?;
        Ok(Arc::new(Machine {
            is_in_prelude: pending.prelude_use.is_some(),
            ..machine
        }))
    }
}

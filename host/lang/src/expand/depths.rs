//! What boxes, merges and headers say about depth, and the errors when they disagree.
//!
//! Equations are made in the order in which data flows. After one that fails, the stream goes
//! on with a free depth, so nothing downstream fails for the same reason.

use super::budget::Exhausted;
use super::instance::NetInstance;
use super::solver::{Conflict, Depth};
use super::{Expansion, Inflow, Stream};
use crate::compile::CANCELLED;
use crate::fixed_points::series_that_no_mark_enters;
use crate::resolve::template::{DeclaredDepth, DepthBase, Expression};
use crate::syntax::tree::{Name, Sign};
use crate::{Category, Diagnostic, Span, Vertex, VertexKind, limits};

impl Expansion<'_> {
    pub(super) fn output_depth(
        &mut self,
        category: Category,
        inflows: &[Inflow],
        output: usize,
    ) -> Depth {
        let first = inflows[0].stream.depth;
        // A reductor's lists are on its last input.
        let lists = inflows[inflows.len() - 1].stream.depth;
        match category {
            Category::Transductor => first,
            Category::Inductor => first.plus(1),
            _ if output == 0 => self.solver.lowered(lists),
            _ if category.is_dyadic() => first.plus(1),
            _ => first,
        }
    }

    /// The depth of a merge at `span`, which has at least one source.
    pub(super) fn common_depth(
        &mut self,
        sources: &[Inflow],
        span: Span,
        instance: &NetInstance,
    ) -> Depth {
        let first = &sources[0];
        for other in &sources[1..] {
            let Err(conflict) = self.solver.equate(first.stream.depth, other.stream.depth) else {
                continue;
            };
            let [first_depth, other_depth] = conflict.depths;
            let diagnostic = Diagnostic::error("streams of different depths are merged")
                .with_label(
                    other.span,
                    format!("`{}` has depth {other_depth}", other.name),
                )
                .with_label(
                    first.span,
                    format!("`{}` has depth {first_depth}", first.name),
                )
                .with_hint("an inductor adds a level of depth, and a reductor takes one away");
            self.report_conflict((span, None), within(diagnostic, instance.used_at), conflict);
            return self.solver.unknown();
        }
        first.stream.depth
    }

    /// Checks the streams that go into a net against the depths in its header.
    pub(super) fn enter(
        &mut self,
        instance: &NetInstance,
        variables: &[Depth],
        inflows: &[Inflow],
    ) -> Result<Vec<Stream>, Exhausted> {
        let net = instance.environment.net;
        let mut streams = Vec::new();
        for (inflow, declared) in inflows
            .iter()
            .zip(&self.context.templates[net].input_depths)
        {
            let mut stream = inflow.stream;
            if let Some(declared) = declared
                && let Some(conflict) =
                    self.hold((&mut stream, inflow.name), declared, instance, variables)?
            {
                self.report_unfit_input(inflow, declared.span, instance, conflict, None);
            }
            streams.push(stream);
        }
        Ok(streams)
    }

    pub(super) fn report_unfit_input(
        &mut self,
        Inflow { stream, name, span }: &Inflow,
        declared: Span,
        instance: &NetInstance,
        conflict: Conflict,
        hint: Option<&str>,
    ) {
        let [found, wanted] = conflict.depths;
        let owner = self.context.program.describe(instance.environment.net);
        let declared = instance.visible(declared);
        let producer = stream
            .producer
            .map(|port| &self.network.vertices[port.vertex]);
        let label = match producer {
            Some(Vertex {
                kind:
                    VertexKind::Box(_)
                    | VertexKind::Pure(_)
                    | VertexKind::Step(_)
                    | VertexKind::Synchroniser(_),
                name,
                ..
            }) => {
                format!("has depth {found}, from `{name}`")
            }
            _ => format!("has depth {found}"),
        };
        let diagnostic = Diagnostic::error(format!(
            "`{name}` has depth {found}, but {owner} needs {wanted}"
        ))
        .with_label(*span, label)
        .with_label(declared, format!("needs depth {wanted}"))
        .with_optional_hint(hint.map(str::to_owned));
        self.report_conflict((declared, Some(*span)), diagnostic, conflict);
    }

    /// Checks the streams that come out of a net against the depths in its header.
    pub(super) fn leave(
        &mut self,
        instance: &NetInstance,
        variables: &[Depth],
        outflows: &[Inflow],
    ) -> Result<Vec<Stream>, Exhausted> {
        let declarations = &self.context.templates[instance.environment.net].output_depths;
        let mut streams = Vec::new();
        for (index, declared) in declarations.iter().enumerate() {
            let outflow = outflows.get(index);
            let mut stream = outflow.map_or_else(|| self.ended_stream(), |outflow| outflow.stream);
            let name = outflow.map_or("", |outflow| outflow.name);
            if let Some(declared) = declared
                && let Some(conflict) =
                    self.hold((&mut stream, name), declared, instance, variables)?
            {
                let [found, wanted] = conflict.depths;
                let title =
                    format!("output `{name}` has depth {found}, but its header says {wanted}");
                let diagnostic = Diagnostic::error(title)
                    .with_label(declared.span, format!("this is {wanted}"))
                    .with_hint("leave the depth out to have it inferred");
                let diagnostic = within(diagnostic, instance.used_at);
                self.report_conflict((declared.span, None), diagnostic, conflict);
            }
            streams.push(stream);
        }
        Ok(streams)
    }

    fn hold(
        &mut self,
        (stream, name): (&mut Stream, &str),
        declared: &DeclaredDepth,
        instance: &NetInstance,
        variables: &[Depth],
    ) -> Result<Option<Conflict>, Exhausted> {
        let Some(depth) = self.declared_depth(declared, instance, variables)? else {
            return Ok(None);
        };
        if matches!(declared.base, DepthBase::Value(_)) && self.solver.value(depth) == CANCELLED {
            *stream = self.cancel_in_header((*stream, name), declared.span, instance);
            return Ok(None);
        }
        let conflict = self.solver.equate(stream.depth, depth).err();
        if conflict.is_some() {
            stream.depth = self.solver.unknown();
        }
        Ok(conflict)
    }

    /// The depth that a header declares. `None` if it is unknown or has an error.
    pub(super) fn declared_depth(
        &mut self,
        declared: &DeclaredDepth,
        instance: &NetInstance,
        variables: &[Depth],
    ) -> Result<Option<Depth>, Exhausted> {
        let shift = match &declared.shift {
            None => Some(0),
            Some((Sign::Plus, amount)) => self.levels(amount, instance)?,
            Some((Sign::Minus, amount)) => self.levels(amount, instance)?.map(|levels| -levels),
        };
        let base = match &declared.base {
            DepthBase::Variable(index) => {
                return Ok(shift.map(|shift| variables[*index].plus(shift)));
            }
            DepthBase::Value(base) => self.levels(base, instance)?,
        };
        let Some(depth) = base.zip(shift).map(|(base, shift)| base + shift) else {
            return Ok(None);
        };
        if depth < CANCELLED && !instance.is_synchroniser {
            let diagnostic = Diagnostic::error("a depth cannot be below -1")
                .with_label(declared.span, format!("this is {depth}"));
            self.report
                .add_once((declared.span, None), within(diagnostic, instance.used_at));
            return Ok(None);
        }
        Ok(Some(
            self.solver.constant(depth, instance.visible(declared.span)),
        ))
    }

    /// The value of a number or parameter in a depth.
    fn levels(
        &mut self,
        term: &Expression,
        instance: &NetInstance,
    ) -> Result<Option<i64>, Exhausted> {
        let Some(value) = instance.environment.evaluate(term, &mut self.budget)? else {
            return Ok(None);
        };
        let levels = value.json.as_i64();
        let levels = levels.filter(|levels| (CANCELLED..=limits::DEPTH).contains(levels));
        if levels.is_none() {
            let shown = value.shown(&mut self.budget)?;
            let origin = value.origin.filter(|&origin| origin != term.span);
            let title = format!(
                "a depth must be an integer from {CANCELLED} to {}",
                limits::DEPTH
            );
            let diagnostic = Diagnostic::error(title)
                .with_label(term.span, format!("this is {shown}"))
                .with_optional_label(origin, "given here");
            self.report.add_once((term.span, origin), diagnostic);
        }
        Ok(levels)
    }

    pub(super) fn report_conflict(
        &mut self,
        cause: (Span, Option<Span>),
        diagnostic: Diagnostic,
        conflict: Conflict,
    ) {
        self.has_conflict = true;
        if !conflict.is_cascading {
            let is_new = |pin: &Span| diagnostic.labels.iter().all(|label| label.span != *pin);
            let pin = conflict.pin.filter(is_new);
            self.report.add_once(
                cause,
                diagnostic.with_optional_label(pin, "this fixes the depth"),
            );
        }
    }

    /// The value of a depth, unless a use or a mended program might give it another.
    pub(super) fn known_depth(&self, depth: Depth) -> Option<i64> {
        (self.are_depths_final || self.solver.is_pinned(depth)).then(|| self.solver.value(depth))
    }

    /// Writes the least solution into the network, whose first vertices are these `inputs`.
    pub(super) fn settle_depths(&mut self, inputs: &[Inflow]) {
        let settled = |depth| u32::try_from(self.solver.value(depth)).unwrap_or(u32::MAX);
        for (vertex, input) in self.network.vertices.iter_mut().zip(inputs) {
            vertex.kind = VertexKind::Input {
                depth: settled(input.stream.depth),
            };
        }
        for (channel, &depth) in self.network.channels.iter_mut().zip(&self.channel_depths) {
            channel.depth = settled(depth);
        }
        let mut channels = self.network.channels.iter();
        if let Some(channel) = channels.find(|channel| i64::from(channel.depth) > limits::DEPTH) {
            let producer = &self.network.vertices[channel.producer.vertex];
            let title = format!(
                "channel `{}` is more than {} deep",
                channel.name,
                limits::DEPTH
            );
            self.report
                .add(Diagnostic::error(title).at(&producer.place, "it starts here"));
        }
    }

    pub(super) fn warn_of_deep_merges(&mut self) {
        // After a conflict, the depths are not the ones that the mended program will have.
        if self.has_conflict {
            return;
        }
        let markless = series_that_no_mark_enters(&self.network);
        for &(vertex, depth, used_at) in &self.merges {
            let within_what = self.network.vertices[vertex].within;
            let hint = match within_what.map(|it| (it, &self.network.vertices[it].kind)) {
                Some((series, _)) if markless.contains(&series) => continue,
                Some((_, VertexKind::Series(_))) => {
                    "their lists will be mixed; if what has state in the series is put in a pure net, marks go round it"
                }
                _ => {
                    "their lists will be mixed, and the result has the marks of each; `align` merges two streams list by list"
                }
            };
            let depth = self.solver.value(depth);
            if let (1.., Some(span)) = (depth, self.network.vertices[vertex].place.span) {
                let diagnostic =
                    Diagnostic::warning(format!("streams of depth {depth} are merged"))
                        .with_label(span, "marks pass as they come")
                        .with_hint(hint);
                self.report
                    .add_once((span, None), within(diagnostic, used_at));
            }
        }
    }
}

/// Depths are per use, so a message about one says which use.
pub(super) fn within(diagnostic: Diagnostic, used_at: Option<&Name>) -> Diagnostic {
    match used_at {
        Some(name) => diagnostic.with_label(name.span, format!("in this use of `{}`", name.text)),
        None => diagnostic,
    }
}

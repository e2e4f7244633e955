//! A depth of -1, which cancels its channel. In a net it must be a number or a parameter's value;
//! in a synchroniser it may also be inferred.
//!
//! A cancelled channel carries nothing, and so asks nothing of its other end. A depth `e` that may
//! be -1 therefore meets its stream as `max(e, 0)`, which lifts `e` only for a stream that is
//! deeper than 0. In `(a:d | b:d-1)` a flat `a` cancels `b`, and a consumer of depth 1 makes `d` 2.
//!
//! That leaves a flat stream at an input of depth -1. It lifts the input to 0 if it is live,
//! which is known only once all the other equations have been made.

use std::collections::HashMap;

use super::budget::Exhausted;
use super::depths::within;
use super::instance::NetInstance;
use super::solver::Depth;
use super::{Expansion, Inflow, Stream};
use crate::compile::CANCELLED;
use crate::resolve::template::DeclaredDepth;
use crate::syntax::tree::{HeaderChannel, Name};
use crate::{ChannelId, Diagnostic, Port, Span, VertexId};

/// The channels whose depth was -1 when they were made.
#[derive(Default)]
pub(super) struct Cancellations<'a> {
    outputs: HashMap<(VertexId, usize), Depth>,
    inputs: Vec<FedInput<'a>>,
    /// The outputs that must stay cancelled, since they go nowhere, each with its vertex's name.
    unwired: Vec<(Port, &'a str, &'a Name, Option<&'a Name>)>,
    /// The outputs that feed a net's cancelled channel, and the error unless they are cancelled too.
    in_headers: Vec<(Port, Span, Diagnostic)>,
}

struct FedInput<'a> {
    channel: ChannelId,
    declared: &'a HeaderChannel,
    depth: Depth,
    inflow: Inflow<'a>,
}

impl<'a> Expansion<'a> {
    /// The declared depth of a channel, which is -1 or more. `None` if it is unknown or has an
    /// error.
    pub(super) fn channel_depth(
        &mut self,
        channel: &HeaderChannel,
        declared: Option<&DeclaredDepth>,
        instance: &NetInstance,
        variables: &[Depth],
    ) -> Result<Option<Depth>, Exhausted> {
        let span = instance.visible(depth_span(channel));
        let Some(declared) = declared else {
            return Ok(Some(self.solver.constant(0, span)));
        };
        let Some(depth) = self.declared_depth(declared, instance, variables)? else {
            return Ok(None);
        };
        if self.solver.value(depth) >= CANCELLED {
            return Ok(Some(depth));
        }
        let least = self.solver.unknown().plus(CANCELLED);
        let Err(conflict) = self.solver.equate(depth, least) else {
            return Ok(Some(depth));
        };
        let diagnostic = Diagnostic::error("a depth cannot be below -1")
            .with_label(span, format!("this is {}", conflict.depths[0]))
            .with_hint("a depth of -1 cancels the channel");
        self.report_conflict((span, None), within(diagnostic, instance.used_at), conflict);
        Ok(None)
    }

    /// The depth of the stream on a channel of this depth, unless the channel is cancelled for
    /// good.
    fn stream_depth(&mut self, depth: Depth) -> Option<Depth> {
        match self.solver.value(depth) {
            CANCELLED if self.solver.is_pinned(depth) => None,
            CANCELLED => Some(self.solver.lowered(depth.plus(1))),
            _ => Some(depth),
        }
    }

    pub(super) fn hold_input(
        &mut self,
        (vertex, index): (VertexId, usize),
        declared: &'a HeaderChannel,
        depth: Depth,
        inflow: &Inflow<'a>,
        instance: &NetInstance,
    ) {
        if let Some(wanted) = self.stream_depth(depth)
            && let Err(conflict) = self.solver.equate(inflow.stream.depth, wanted)
        {
            let hint = (declared.depth.is_none())
                .then_some("a synchroniser's channel is flat unless its header gives it a depth");
            self.report_unfit_input(inflow, depth_span(declared), instance, conflict, hint);
        } else if let Some(channel) = self.network.vertices[vertex].inputs[index]
            && self.solver.value(depth) == CANCELLED
        {
            self.cancellations.inputs.push(FedInput {
                channel,
                declared,
                depth,
                inflow: *inflow,
            });
        }
    }

    pub(super) fn output_stream(
        &mut self,
        (vertex, index): (VertexId, usize),
        depth: Option<Depth>,
    ) -> Stream {
        let Some((depth, carried)) = depth.and_then(|it| Some((it, self.stream_depth(it)?))) else {
            return self.ended_stream();
        };
        if self.solver.value(depth) == CANCELLED {
            self.cancellations.outputs.insert((vertex, index), depth);
        }
        Stream::of(vertex, index, carried)
    }

    pub(super) fn leave_unwired(
        &mut self,
        stream: Stream,
        vertex: &'a str,
        name: &'a Name,
        instance: &NetInstance<'a, '_>,
    ) {
        let output = stream
            .producer
            .map(|port| (port, vertex, name, instance.used_at));
        self.cancellations.unwired.extend(output);
    }

    /// Gives what a net's cancelled channel carries in the place of `stream`.
    pub(super) fn cancel_in_header(
        &mut self,
        (stream, name): (Stream, &str),
        depth: Span,
        instance: &NetInstance,
    ) -> Stream {
        if let Some(port) = stream.producer {
            let producer = &self.network.vertices[port.vertex];
            let diagnostic = Diagnostic::error(format!("a cancelled channel is fed by `{name}`"))
                .with_label(depth, "its depth is -1")
                .with_optional_label(producer.place.span, "what this sends would be lost");
            let diagnostic = within(diagnostic, instance.used_at);
            self.cancellations
                .in_headers
                .push((port, depth, diagnostic));
        }
        self.ended_stream()
    }

    fn is_cancelled(&self, Port { vertex, index }: Port) -> bool {
        let depth = self.cancellations.outputs.get(&(vertex, index));
        depth.is_some_and(|&depth| self.solver.value(depth) == CANCELLED)
    }

    /// Whether a channel starts at a cancelled output, directly or round a loop.
    pub(super) fn is_void(&self, channel: ChannelId) -> bool {
        let producer = |channel: ChannelId| self.network.channels[channel].producer;
        let port = producer(channel);
        if self.loops.is_relay(port.vertex) {
            let wrapped = self.network.vertices[port.vertex].inputs[0];
            wrapped.is_none_or(|wrapped| self.is_cancelled(producer(wrapped)))
        } else {
            self.is_cancelled(port)
        }
    }

    pub(super) fn settle_cancellations(&mut self) -> Result<(), Exhausted> {
        let mut inputs = std::mem::take(&mut self.cancellations.inputs);
        // Lifting an input to depth 0 may revive an output, which feeds another input.
        loop {
            let before = inputs.len();
            inputs.retain(|input| {
                let is_void = self.is_void(input.channel);
                if !is_void {
                    self.lift(input);
                }
                is_void
            });
            if inputs.len() == before {
                break;
            }
            self.budget.spend_parts(inputs.len())?;
        }
        for (port, depth, diagnostic) in std::mem::take(&mut self.cancellations.in_headers) {
            if !self.is_cancelled(port) {
                self.report.add_once((depth, None), diagnostic);
            }
        }
        for (port, vertex, Name { text, span }, used_at) in
            std::mem::take(&mut self.cancellations.unwired)
        {
            if !self.is_cancelled(port) {
                let diagnostic =
                    Diagnostic::error(format!("output `{text}` of `{vertex}` goes nowhere"))
                        .with_label(*span, "neither wired, nor in the header, nor cancelled")
                        .with_hint(format!(
                            "add it to the header, or discard it with `.. <{text}|~|>`"
                        ));
                self.report
                    .add_once((*span, None), within(diagnostic, used_at));
            }
        }
        Ok(())
    }

    fn lift(&mut self, input: &FedInput) {
        let FedInput {
            declared, inflow, ..
        } = input;
        if let Err(conflict) = self.solver.equate(inflow.stream.depth, input.depth) {
            let (name, span) = (&declared.name.text, depth_span(declared));
            let diagnostic = Diagnostic::error(format!("input `{name}` is cancelled, but is fed"))
                .with_label(
                    inflow.span,
                    format!("the messages of `{}` would be lost", inflow.name),
                )
                .with_label(span, "its depth is -1");
            self.report_conflict((span, Some(inflow.span)), diagnostic, conflict);
        }
    }
}

/// Where a channel's depth is written, or else its name.
fn depth_span(HeaderChannel { name, depth }: &HeaderChannel) -> Span {
    depth.as_ref().map_or(name.span, |depth| depth.span)
}

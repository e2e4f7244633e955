//! The wrap-around channels and gates of a loop.
//!
//! What comes round a loop is consumed before it is produced. So the loop's entry makes a *relay*
//! for each such stream: a `~` whose one input, the wrap-around channel, is connected at the exit.
//! At the very end, most relays give way to direct channels.

use std::collections::HashMap;

use super::budget::Exhausted;
use super::depths::within;
use super::instance::NetInstance;
use super::prune::Pruning;
use super::solver::{Conflict, Depth};
use super::{Expansion, Inflow, Stream};
use crate::network::borders::CrossingId;
use crate::syntax::tree::Name;
use crate::{ChannelId, Diagnostic, Port, Span, VertexId, VertexKind};

#[derive(Default)]
pub(super) struct Loops {
    /// The loops being expanded, outermost first, through all the nets around.
    open: Vec<Loop>,
    closed: Vec<Loop>,
    /// Each relay, with the crossing that its stream starts with.
    relays: HashMap<VertexId, CrossingId>,
}

#[derive(Default)]
struct Loop {
    relays: Vec<(VertexId, Depth)>,
    gates: Vec<VertexId>,
    /// The first vertex after the loop.
    end: VertexId,
}

impl Loops {
    pub fn is_relay(&self, vertex: VertexId) -> bool {
        self.relays.contains_key(&vertex)
    }
}

impl Expansion<'_> {
    /// Opens a loop, and returns the streams that come round it.
    pub(super) fn enter_loop(
        &mut self,
        streams: usize,
        span: Span,
        path: &str,
    ) -> Result<Vec<Stream>, Exhausted> {
        let mut relays = Vec::new();
        for _ in 0..streams {
            let stream = self.ended_stream();
            let unfed = Inflow {
                stream,
                name: "",
                span,
            };
            let relay = self.add_vertex("~", span, path, VertexKind::Merge, &[unfed], 1)?;
            let crossing = self.network.borders.cross(None, None);
            self.loops.relays.insert(relay, crossing);
            relays.push((relay, stream.depth));
        }
        let streams = relays.iter().map(|&(relay, depth)| Stream {
            crossing: Some(self.loops.relays[&relay]),
            ..Stream::of(relay, 0, depth)
        });
        let streams = streams.collect();
        self.loops.open.push(Loop {
            relays,
            ..Loop::default()
        });
        Ok(streams)
    }

    pub(super) fn gate(
        &mut self,
        name: &Name,
        inflow: Inflow,
        path: &str,
    ) -> Result<Stream, Exhausted> {
        if inflow.stream.producer.is_none() {
            return Ok(inflow.stream);
        }
        let kind = VertexKind::Gate(Vec::new());
        let gate = self.add_vertex("\\", name.span, path, kind, &[inflow], 1)?;
        if let Some(innermost) = self.loops.open.last_mut() {
            innermost.gates.push(gate);
        }
        Ok(Stream::of(gate, 0, inflow.stream.depth))
    }

    pub(super) fn exit_loop(&mut self, inflows: &[Inflow], span: Span, instance: &NetInstance) {
        let mut closed = self.loops.open.pop().unwrap_or_default();
        // Each open loop has spent a part of the budget, so this cast is exact.
        let level = self.loops.open.len() as u32;
        for (inflow, &(vertex, depth)) in inflows.iter().zip(&closed.relays) {
            let channel = self.add_channel(inflow, Port { vertex, index: 0 });
            self.network.vertices[vertex].inputs[0] = channel;
            if let Some(channel) = channel {
                self.network.channels[channel].wraps = Some(level);
            }
            if let Err(conflict) = self.solver.equate(inflow.stream.depth, depth) {
                let diagnostic = within(unsteady_depth(inflow, span, conflict), instance.used_at);
                self.report_conflict((span, Some(inflow.span)), diagnostic, conflict);
            }
        }
        closed.end = self.network.vertices.len();
        self.loops.closed.push(closed);
    }

    /// Takes out the relays that are not needed, and tells the gates which channels to watch.
    pub(super) fn finish_loops(&mut self, pruning: &mut Pruning) -> Result<(), Exhausted> {
        for Loop { relays, gates, end } in std::mem::take(&mut self.loops.closed) {
            let wrapped: Vec<_> = relays
                .into_iter()
                .flat_map(|(relay, _)| self.bypass(relay, end, pruning))
                .collect();
            for gate in gates {
                self.budget.spend_bytes(size_of_val(&wrapped[..]))?;
                self.network.vertices[gate].kind = VertexKind::Gate(wrapped.clone());
            }
        }
        Ok(())
    }

    /// Gives the wrap-around channels that are left of a relay, in a loop that ends at `end`.
    fn bypass(&mut self, relay: VertexId, end: VertexId, pruning: &mut Pruning) -> Vec<ChannelId> {
        let (vertices, channels) = (&mut self.network.vertices, &mut self.network.channels);
        let copies = vertices[relay].outputs[0].clone();
        let Some(wrapped) = vertices[relay].inputs[0].filter(|&it| pruning.keeps_channel(it))
        else {
            pruning.remove_vertex(relay);
            copies
                .into_iter()
                .for_each(|copy| pruning.remove_channel(copy));
            return Vec::new();
        };
        // Through a `~` that has vanished, a copy may go round again or leave the loop.
        let stays_inside = |&copy: &ChannelId| {
            channels[copy].wraps.is_none() && channels[copy].consumer.vertex < end
        };
        if !copies.iter().all(stays_inside) {
            return vec![wrapped];
        }
        let (producer, level) = (channels[wrapped].producer, channels[wrapped].wraps);
        for &copy in &copies {
            (channels[copy].producer, channels[copy].wraps) = (producer, level);
        }
        self.network.borders.crossings[self.loops.relays[&relay]].previous =
            channels[wrapped].crossing;
        vertices[producer.vertex].outputs[producer.index].extend(&copies);
        pruning.remove_vertex(relay);
        pruning.remove_channel(wrapped);
        copies
    }
}

fn unsteady_depth(inflow: &Inflow, backslash: Span, conflict: Conflict) -> Diagnostic {
    let ([leaving, arriving], name) = (conflict.depths, inflow.name);
    let title = if leaving > arriving && conflict.pin.is_none() {
        format!("`{name}` would get deeper each time round its loop")
    } else {
        format!("`{name}` comes round its loop with another depth")
    };
    Diagnostic::error(title)
        .with_label(inflow.span, format!("it leaves with depth {leaving}"))
        .with_label(backslash, format!("it went in with depth {arriving}"))
        .with_hint("a loop must take away as many levels as it adds")
}

//! Fills an empty graph from records.
//!
//! The wiring comes from the plans, and the records are matched to it by name. So no record can
//! make a channel lead to the wrong place. Who waits for whom is found again by settling.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use super::{Boundary, Graph};
use crate::plan::{Part, Plan, WireId};
use crate::ports::{
    ChannelKey, End, Feed, Losses, NodeKey, PartId, PartState, PlanId, ScopeKey, Scopes, WireEnd,
    deadline_in,
};
use crate::queue::Size;
use crate::records::{self, Mismatch, ensure};

/// A copy of a plan whose channels are being restored.
struct Wiring<'a> {
    plan: &'a Plan,
    copy: u64,
    parts: &'a [PartState],
    feeders: &'a [NodeKey],
    exits: &'a [Option<(NodeKey, usize)>],
    feeds: Vec<Feed>,
}

impl Graph {
    /// After an error the graph is fit only to be dropped.
    pub fn restore(&mut self, record: records::Network) -> Result<Boundary, Mismatch> {
        self.pieces = self.plans.store.disk().open(record.pieces)?;
        self.restore_copy(self.plans.root, 0, None, &[], &[], record.root)?;
        self.pieces.clear();
        self.restore_totals(record.vertex_totals, record.channel_totals)?;
        self.common.dead_letters = records::dead_letters(record.dead_letters)?;
        self.common.dead_letter_count = record.dead_letter_count;
        self.common.warnings = record.warnings;
        // A loop may have lost its last reader just before the snapshot.
        self.common.has_lost_interest = true;
        Ok(self.launch())
    }

    pub(super) fn restore_copy(
        &mut self,
        plan: PlanId,
        copy: u64,
        scope: Option<ScopeKey>,
        feeders: &[NodeKey],
        exits: &[Option<(NodeKey, usize)>],
        mut record: records::Scope,
    ) -> Result<(Vec<PartState>, Vec<Feed>), Mismatch> {
        let plans = self.plans.clone();
        let plan = &plans.all[plan];
        let vertices = Vec::from_iter(
            plan.parts
                .iter()
                .map(|part| record.vertices.remove(&*part.name)),
        );
        refuse_any(&record.vertices)?;
        let (mut parts, mut states) = (Vec::new(), Vec::new());
        for (index, (part, vertex)) in plan.parts.iter().zip(vertices).enumerate() {
            let mut vertex = vertex.ok_or_else(|| Mismatch::of_missing_name(&part.name))?;
            let state = vertex.state.take();
            parts.push(self.restore_node((index, part), scope, vertex, state.is_some()));
            states.push(state);
        }

        let feeds = feeders.iter().map(|_| Feed::default()).collect();
        let mut wiring = Wiring {
            plan,
            copy,
            parts: &parts,
            feeders,
            exits,
            feeds,
        };
        let mut channels = Vec::new();
        for wire in 0..plan.wires.len() {
            let name = plan.name_of(wire);
            let saved = record.channels.remove(&name);
            let restored = saved.map(|saved| self.restore_channel(&mut wiring, wire, saved));
            channels.push(restored.transpose().map_err(|why| why.in_record(&name))?);
        }
        refuse_any(&record.channels)?;

        for ((part, place), state) in plan.parts.iter().zip(&parts).zip(states) {
            let Some((key, state)) = place.node().zip(state) else {
                continue;
            };
            for channel in part.watched.iter().filter_map(|wire| channels[*wire]) {
                self.transfer_pressure(channel, key);
            }
            let restored = self.call(key, |vertex, cx| vertex.restore(&state, cx));
            restored
                .transpose()
                .map_err(|why| why.in_record(&part.name))?;
        }
        let feeds = wiring.feeds;
        Ok((parts, feeds))
    }

    fn restore_node(
        &mut self,
        (index, part): (PartId, &Part),
        scope: Option<ScopeKey>,
        record: records::Vertex,
        is_alive: bool,
    ) -> PartState {
        let finished = PartState::Finished {
            messages_in: record.messages_in,
            messages_out: record.messages_out,
        };
        if !is_alive && !part.is_boundary {
            return finished;
        }
        let key = self.add_part(index, part, scope);
        let node = &mut self.nodes[key];
        (node.links.messages_in, node.links.messages_out) =
            (record.messages_in, record.messages_out);
        if !is_alive {
            // The node of an input or output stays, since a handle names it.
            (node.vertex, node.is_broken) = (None, record.is_broken);
            self.unfinished -= 1;
            return finished;
        }
        node.links.held_back = record.held_back.map(Arc::new);
        node.links.held_until = record.held_for.map(deadline_in);
        if let Some(time) = node.links.held_until {
            self.ports(key).wake_at(time);
        }
        PartState::Alive(key)
    }

    fn restore_channel(
        &mut self,
        wiring: &mut Wiring<'_>,
        wire: WireId,
        record: records::Channel,
    ) -> Result<ChannelKey, Mismatch> {
        let (from, to) = (wiring.plan.wires[wire].from, wiring.plan.wires[wire].to);
        let producer = match from {
            WireEnd::Part(part, _) => wiring.parts[part].node(),
            WireEnd::Border(entry) => Some(wiring.feeders[entry]),
        };
        let consumer = match to {
            WireEnd::Part(part, input) => wiring.parts[part].node().map(|key| (key, input)),
            WireEnd::Border(exit) => wiring.exits[exit],
        };
        let (producer, consumer) = (
            producer.filter(|_| record.has_producer),
            consumer.filter(|_| record.has_consumer),
        );
        let capacity = Size {
            items: record.capacity.items,
            bytes: record.capacity.bytes,
        };
        ensure(
            producer.is_some() == record.has_producer
                && consumer.is_some() == record.has_consumer
                && (record.has_producer || record.end.is_some())
                && (record.has_consumer || record.queue.is_empty())
                && !capacity.is_spent(),
        )?;

        // The key of an end that has finished is never used, so the other end's will do.
        let either = producer
            .or(consumer.map(|(key, _)| key))
            .ok_or_else(Mismatch::damaged)?;
        let key = self.add_channel(
            wiring.plan,
            (wiring.copy, wire),
            either,
            consumer.map_or(either, |(key, _)| key),
        );
        match (producer, from) {
            (Some(node), WireEnd::Part(_, output)) => {
                self.nodes[node].links.outputs[output].push(key)
            }
            (Some(_), WireEnd::Border(entry)) => wiring.feeds[entry].0.push(key),
            (None, _) => {}
        }
        if let Some((node, input)) = consumer {
            ensure(self.nodes[node].links.inputs[input].replace(key).is_none())?;
        }
        let channel = &mut self.common.channels[key];
        (channel.queue, channel.capacity) = (records::stream(record.queue)?, capacity);
        (channel.is_released, channel.abandoned) = (!record.has_producer, !record.has_consumer);
        channel.end = record.end.map(End::restore);
        channel.awaits_stragglers = record.awaits_stragglers;
        Ok(key)
    }

    fn restore_totals(
        &mut self,
        mut vertices: BTreeMap<String, records::VertexTotals>,
        mut channels: BTreeMap<String, records::ChannelTotals>,
    ) -> Result<(), Mismatch> {
        let is_time = |seconds: f64| Duration::try_from_secs_f64(seconds).is_ok();
        let rows = self.plans.vertex_rows.iter().zip(&mut self.stats.vertices);
        for (index, (row, stats)) in rows.enumerate() {
            let totals = vertices
                .remove(&*row.name)
                .ok_or_else(|| Mismatch::of_missing_name(&row.name))?;
            ensure(is_time(totals.busy_seconds))?;
            stats.calls = totals.calls;
            stats.messages_in = totals.messages_in;
            stats.messages_out = totals.messages_out;
            stats.continuations = totals.continuations;
            stats.discarded = totals.discarded;
            stats.audits = totals.audits;
            stats.fragmented = totals.fragmented;
            stats.fragments = totals.fragments;
            stats.peak_instances = totals.peak_instances;
            stats.busy_seconds = totals.busy_seconds;
            if !totals.losses.is_empty() {
                self.losses
                    .insert(index, Losses::restore(totals.losses, row.inputs.len())?);
            }
        }
        for (name, stats) in self.plans.channel_names().zip(&mut self.stats.channels) {
            let totals = channels
                .remove(&name)
                .ok_or_else(|| Mismatch::of_missing_name(&name))?;
            ensure(
                is_time(totals.positive_pressure_seconds)
                    && is_time(totals.negative_pressure_seconds),
            )?;
            stats.messages = totals.messages;
            stats.peak_length = totals.peak_length;
            stats.growths = totals.growths;
            stats.positive_pressure_seconds = totals.positive_pressure_seconds;
            stats.negative_pressure_seconds = totals.negative_pressure_seconds;
        }
        refuse_any(&vertices).and(refuse_any(&channels))
    }
}

/// Refuses the records that nothing in the program has claimed.
fn refuse_any<R>(unclaimed: &BTreeMap<String, R>) -> Result<(), Mismatch> {
    unclaimed
        .keys()
        .next()
        .map_or(Ok(()), |name| Err(Mismatch::of_unknown_name(name)))
}

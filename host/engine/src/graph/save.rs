//! Makes the records of a run, at a moment when no job is running.
//!
//! No message in a channel is copied, and the records are encoded later, with no lock held.

use std::cell::{RefCell, RefMut};
use std::collections::HashMap;
use std::task::{Poll, Waker};

use ak_store::{Pieces, SavedPiece};

use super::{Graph, Node};
use crate::plan::Plan;
use crate::ports::{
    Channel, ChannelKey, End, NodeKey, PartState, Saver, ScopeKey, Scopes, Vertex, time_left,
};
use crate::{ChannelStats, VertexStats, records};

impl Graph {
    /// Starts no job until [`Self::thaw`]. It gives `None` if the run is failing.
    pub fn poll_records(&mut self, waker: &Waker) -> Poll<Option<records::Network>> {
        self.snapshot_waker = Some(waker.clone());
        match self.running {
            _ if self.is_failing() => Poll::Ready(None),
            0 => Poll::Ready(Some(self.records())),
            _ => Poll::Pending,
        }
    }

    pub fn thaw(&mut self) {
        self.snapshot_waker = None;
    }

    /// A fault that was saved would come back, even once its cause had been put right.
    fn is_failing(&self) -> bool {
        let is_broken =
            |key: &ChannelKey| matches!(self.common.channels[*key].end, Some(End::Broken(_)));
        let holds_fault = |node: &Node| {
            let own_inputs = node.links.inputs.iter().flatten();
            let mut own_inputs = own_inputs.filter(|key| !self.common.channels[**key].is_exit);
            node.links.policy.activation.is_none()
                && (node.vertex.as_ref())
                    .is_some_and(|vertex| vertex.holds_fault() || own_inputs.any(is_broken))
        };
        !self.faults.is_empty()
            || self.common.failing_since.is_some()
            || self.nodes.iter().any(|(_, node)| holds_fault(node))
    }

    fn records(&self) -> records::Network {
        let (mut stats, root) = (self.stats.clone(), &self.plans.all[self.plans.root]);
        let saver = GraphSaver::new(self);
        for (_, channel) in &self.common.channels {
            if let Some(row) = channel.stats_row {
                stats.channels[row].add(&channel.stats);
            }
        }
        let mut root_parts = vec![
            PartState::Finished {
                messages_in: 0,
                messages_out: 0
            };
            root.parts.len()
        ];
        for (key, node) in &self.nodes {
            match (node.part, node.scope, node.stats_row) {
                (Some(part), None, _) => root_parts[part] = PartState::Alive(key),
                // A helper has no record in which to keep its counts.
                (None, _, Some(row)) => {
                    stats.vertices[row].messages_in += node.links.messages_in;
                    stats.vertices[row].messages_out += node.links.messages_out;
                }
                _ => {}
            }
        }
        let vertices = self
            .plans
            .vertex_rows
            .iter()
            .zip(&stats.vertices)
            .enumerate();
        let vertices = vertices.map(|(index, (row, stats))| {
            let losses = self.losses.get(&index).map(|losses| losses.save());
            (
                row.name.to_string(),
                vertex_totals(stats, losses.unwrap_or_default()),
            )
        });
        records::Network {
            fragments: self.plans.fragments,
            root: saver.save_copy(root, 0, &root_parts),
            dead_letters: self.common.dead_letters.to_batches(),
            dead_letter_count: self.common.dead_letter_count,
            warnings: self.common.warnings.clone(),
            vertex_totals: vertices.collect(),
            channel_totals: self
                .plans
                .channel_names()
                .zip(stats.channels.iter().map(channel_totals))
                .collect(),
            pieces: saver.pieces.take().0,
        }
    }

    pub(super) fn suspended(&self, scope: ScopeKey) -> records::Suspended {
        let saver = GraphSaver::new(self);
        let scope = saver.save_scope(scope);
        let pieces = saver
            .pieces
            .take()
            .0
            .into_iter()
            .map(SavedPiece::inline)
            .collect();
        records::Suspended { scope, pieces }
    }
}

struct GraphSaver<'a> {
    graph: &'a Graph,
    /// By the copy of a plan that made them. Those of a scope that has been closed are not saved.
    channels: HashMap<u64, Vec<&'a Channel>>,
    pieces: RefCell<Pieces>,
}

impl Saver for GraphSaver<'_> {
    fn save_scope(&self, scope: ScopeKey) -> records::Scope {
        let scope = &self.graph.scopes[scope];
        let (plan, copy) = scope
            .copy
            .expect("only a scope that has been filled is saved");
        records::Scope {
            is_used: scope.is_used,
            fault: scope.fault.as_deref().cloned(),
            ..self.save_copy(&self.graph.plans.all[plan], copy, &scope.parts)
        }
    }

    fn pieces(&self) -> RefMut<'_, Pieces> {
        self.pieces.borrow_mut()
    }

    fn vertex(&self, node: NodeKey) -> Option<&dyn Vertex> {
        self.graph.vertex(node)
    }

    fn reads_owners_input(&self, helper: NodeKey) -> bool {
        let input = self.graph.nodes[helper].links.inputs[0];
        input.is_some_and(|channel| !self.graph.common.channels[channel].is_exit)
    }
}

impl<'a> GraphSaver<'a> {
    fn new(graph: &'a Graph) -> Self {
        let mut channels = HashMap::<_, Vec<_>>::new();
        for (_, channel) in &graph.common.channels {
            channels.entry(channel.copy).or_default().push(channel);
        }
        let pieces = RefCell::default();
        Self {
            graph,
            channels,
            pieces,
        }
    }

    fn save_copy(&self, plan: &Plan, copy: u64, parts: &[PartState]) -> records::Scope {
        let vertices = plan.parts.iter().zip(parts).map(|(part, state)| {
            let record = match *state {
                PartState::Alive(key) => self.save_node(&self.graph.nodes[key]),
                PartState::Finished {
                    messages_in,
                    messages_out,
                } => records::Vertex {
                    messages_in,
                    messages_out,
                    ..records::Vertex::default()
                },
            };
            (part.name.to_string(), record)
        });
        let channels = self.channels.get(&copy).into_iter().flatten();
        records::Scope {
            vertices: vertices.collect(),
            channels: channels
                .map(|it| (plan.name_of(it.wire), save_channel(it)))
                .collect(),
            ..records::Scope::default()
        }
    }

    fn save_node(&self, node: &Node) -> records::Vertex {
        records::Vertex {
            state: node.vertex.as_ref().map(|vertex| vertex.save(self)),
            is_broken: node.is_broken,
            messages_in: node.links.messages_in,
            messages_out: node.links.messages_out,
            held_back: node.links.held_back.as_deref().cloned(),
            held_for: node.links.held_until.map(time_left),
        }
    }
}

fn save_channel(channel: &Channel) -> records::Channel {
    records::Channel {
        queue: channel.queue.to_batches(),
        end: channel.end.as_ref().map(End::save),
        capacity: records::Size {
            items: channel.capacity.items,
            bytes: channel.capacity.bytes,
        },
        has_producer: !channel.is_released,
        has_consumer: !channel.abandoned,
        awaits_stragglers: channel.awaits_stragglers,
    }
}

fn vertex_totals(stats: &VertexStats, losses: Vec<records::Losses>) -> records::VertexTotals {
    records::VertexTotals {
        calls: stats.calls,
        messages_in: stats.messages_in,
        messages_out: stats.messages_out,
        continuations: stats.continuations,
        discarded: stats.discarded,
        audits: stats.audits,
        fragmented: stats.fragmented,
        fragments: stats.fragments,
        peak_instances: stats.peak_instances,
        busy_seconds: stats.busy_seconds,
        losses,
    }
}

fn channel_totals(stats: &ChannelStats) -> records::ChannelTotals {
    records::ChannelTotals {
        messages: stats.messages,
        peak_length: stats.peak_length,
        growths: stats.growths,
        positive_pressure_seconds: stats.positive_pressure_seconds,
        negative_pressure_seconds: stats.negative_pressure_seconds,
    }
}

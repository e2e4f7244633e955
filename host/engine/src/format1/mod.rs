//! Reads the network's half of checkpoint format 1. Nothing else knows that layout.
//!
//! Format 1 has no names. A node is known by its place in a plan, and a row of the statistics by
//! its index. So the conversion relies on a program giving its parts in the order that it did.

mod copies;
mod layout;
mod vertices;

use std::collections::HashMap;

use serde::Deserialize;

use layout::Key;

use crate::plan::{Plan, Plans};
use crate::ports::WireEnd;
use crate::records::{self, Mismatch};

/// A snapshot in format 1. Turn it into a [`Snapshot`](crate::Snapshot) to resume it.
#[derive(Deserialize)]
#[serde(transparent)]
pub struct Snapshot(layout::Graph);

/// What is yet to be converted. Each thing is taken out as it is, so damage cannot make a cycle.
struct Migration<'a> {
    plans: &'a Plans,
    nodes: HashMap<Key, (layout::Node, Option<layout::Vertex>)>,
    channels: HashMap<Key, layout::Channel>,
    scopes: HashMap<Key, layout::Scope>,
}

/// The channels by which a scope's owner holds it.
#[derive(Default)]
struct Border {
    /// For each entry its channels, or none once it has ended.
    entries: Vec<Vec<Key>>,
    exits: Vec<Option<Key>>,
}

impl Snapshot {
    pub(crate) fn fragments(&self) -> bool {
        self.0.fragments
    }

    pub(crate) fn convert(self, plans: &Plans) -> Result<records::Network, Mismatch> {
        let mut old = self.0;
        if old.stats.vertices.len() != plans.stats.vertices.len()
            || old.stats.channels.len() != plans.stats.channels.len()
        {
            return Err(Mismatch::of_program());
        }
        add_live_counts(&mut old)?;
        let root = &plans.all[plans.root];
        let mut parts = vec![
            layout::Part::Finished {
                messages_in: 0,
                messages_out: 0
            };
            root.parts.len()
        ];
        for (key, node, _) in &old.nodes {
            if let (Some(part), None) = (node.part, node.scope) {
                *parts.get_mut(part).ok_or_else(Mismatch::of_program)? = layout::Part::Alive(*key);
            }
        }
        let nodes = old
            .nodes
            .into_iter()
            .map(|(key, node, vertex)| (key, (node, vertex)));
        let mut migration = Migration {
            plans,
            nodes: nodes.collect(),
            channels: old.channels.into_iter().collect(),
            scopes: old.scopes.into_iter().collect(),
        };
        let mut tallies: HashMap<_, _> = old.tallies.into_iter().collect();
        let rows = plans.vertex_rows.iter().zip(old.stats.vertices).enumerate();
        let vertex_totals = rows.map(|(index, (row, stats))| {
            let (_, counts) = tallies.remove(&index).unwrap_or_default();
            (row.name.to_string(), vertices::vertex_totals(stats, counts))
        });
        let channel_totals = old.stats.channels.into_iter().map(vertices::channel_totals);
        Ok(records::Network {
            fragments: old.fragments,
            root: migration.copy(root, &parts, &Border::default())?,
            dead_letters: old.dead_letters,
            dead_letter_count: old.dead_letter_count,
            warnings: old.warnings,
            pieces: Vec::new(),
            vertex_totals: vertex_totals.collect(),
            channel_totals: plans.channel_names().zip(channel_totals).collect(),
        })
    }
}

/// Channels and joints kept their own counts, which format 2 has only in the totals.
fn add_live_counts(old: &mut layout::Graph) -> Result<(), Mismatch> {
    for (_, layout::Channel { account, stats, .. }) in &old.channels {
        let Some(row) = account else { continue };
        let total = old
            .stats
            .channels
            .get_mut(*row)
            .ok_or_else(Mismatch::damaged)?;
        total.messages = total.messages.saturating_add(stats.messages);
        total.peak_length = total.peak_length.max(stats.peak_length);
        total.growths = total.growths.saturating_add(stats.growths);
        total.positive_pressure_seconds += stats.positive_pressure_seconds;
        total.negative_pressure_seconds += stats.negative_pressure_seconds;
    }
    for (_, node, _) in &old.nodes {
        let (None, Some(row)) = (node.part, node.account) else {
            continue;
        };
        let total = old
            .stats
            .vertices
            .get_mut(row)
            .ok_or_else(Mismatch::damaged)?;
        total.messages_in = total.messages_in.saturating_add(node.links.messages_in);
        total.messages_out = total.messages_out.saturating_add(node.links.messages_out);
    }
    Ok(())
}

impl Migration<'_> {
    fn scope(
        &mut self,
        key: Key,
        plan: &Plan,
        border: &Border,
    ) -> Result<records::Scope, Mismatch> {
        let old = self.scopes.remove(&key).ok_or_else(Mismatch::damaged)?;
        Ok(records::Scope {
            is_used: old.is_spent,
            fault: old.fault,
            ..self.copy(plan, &old.parts, border)?
        })
    }

    fn copy(
        &mut self,
        plan: &Plan,
        parts: &[layout::Part],
        border: &Border,
    ) -> Result<records::Scope, Mismatch> {
        if parts.len() != plan.parts.len() {
            return Err(Mismatch::of_program());
        }
        let mut scope = records::Scope::default();
        // Each wire's channel is found through its producer, or else through its consumer.
        let mut keys: HashMap<usize, Key> = HashMap::new();
        let mut inputs = vec![Vec::new(); parts.len()];
        for (wires, channels) in plan.entries.iter().zip(&border.entries) {
            keys.extend(wires.iter().copied().zip(channels.iter().copied()));
        }
        for ((part, old), inputs) in plan.parts.iter().zip(parts).zip(&mut inputs) {
            let record = match *old {
                layout::Part::Finished {
                    messages_in,
                    messages_out,
                } => records::Vertex {
                    messages_in,
                    messages_out,
                    ..records::Vertex::default()
                },
                layout::Part::Alive(key) => {
                    let (mut node, vertex) =
                        self.nodes.remove(&key).ok_or_else(Mismatch::damaged)?;
                    let state = vertex.map(|vertex| self.state(vertex, part, &mut node.links));
                    let links = node.links;
                    for (wires, channels) in part.outputs.iter().zip(links.outputs) {
                        keys.extend(wires.iter().copied().zip(channels));
                    }
                    *inputs = links.inputs;
                    records::Vertex {
                        state: state.transpose().map_err(|why| why.in_record(&part.name))?,
                        is_broken: node.is_broken,
                        messages_in: links.messages_in,
                        messages_out: links.messages_out,
                        held_back: links.held_back,
                        held_for: links.held_until.map(vertices::nanoseconds),
                    }
                }
            };
            scope.vertices.insert(part.name.to_string(), record);
        }
        for (id, wire) in plan.wires.iter().enumerate() {
            let read = match wire.to {
                WireEnd::Part(part, input) => inputs[part].get(input),
                WireEnd::Border(exit) => border.exits.get(exit),
            };
            if let Some(key) = keys.get(&id).or(read.and_then(Option::as_ref)) {
                let old = self.channels.remove(key).ok_or_else(Mismatch::damaged)?;
                scope
                    .channels
                    .insert(plan.name_of(id), vertices::channel(old));
            }
        }
        Ok(scope)
    }
}

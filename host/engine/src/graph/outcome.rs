//! Adds up what the copies of each vertex and channel have done.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::{Graph, Node};
use crate::ports::{Channel, Losses, Vertex};
use crate::{Fault, Outcome, Stats};

impl Graph {
    /// Nodes and channels are added up as they finish. This adds those that are still going.
    pub fn outcome(&self) -> Outcome {
        let (mut stats, mut losses) = (self.stats.clone(), self.losses.clone());
        for (_, node) in &self.nodes {
            if let Some(vertex) = &node.vertex {
                node.add_up(&**vertex, &mut stats, &mut losses);
            }
        }
        for (_, channel) in &self.common.channels {
            add_up_channel(channel, &mut stats);
        }
        (self.plans.folded_ways.iter()).for_each(|it| it.add_to(&mut stats));
        stats.seconds = self.started.elapsed().as_secs_f64();
        stats.dead_letters = self.common.dead_letter_count;
        for (stats_row, hosted) in &self.plans.boxes {
            stats.vertices[*stats_row].peak_instances = hosted.peak_instances();
        }
        let faults = self.faults.iter().map(|fault| Fault::clone(fault));
        let losses = losses.iter().flat_map(|(row, losses)| {
            let row = &self.plans.vertex_rows[*row];
            losses.warnings(&row.title, &row.inputs)
        });
        let parts = self.plans.all.iter().flat_map(|plan| &plan.parts);
        let mut warnings = Vec::from_iter(losses.chain(self.common.warnings.clone()));
        for warning in parts.flat_map(|part| part.blueprint.warnings()) {
            warnings.extend((!warnings.contains(&warning)).then_some(warning));
        }
        Outcome {
            faults: faults.collect(),
            warnings,
            stats,
        }
    }
}

impl Node {
    pub(super) fn add_up(
        &self,
        vertex: &dyn Vertex,
        stats: &mut Stats,
        all_losses: &mut BTreeMap<usize, Losses>,
    ) {
        let Some(stats_row) = self.stats_row else {
            return;
        };
        let stats = &mut stats.vertices[stats_row];
        stats.messages_in += self.links.messages_in;
        stats.messages_out += self.links.messages_out;
        if let Some(mut losses) = vertex.losses().filter(|it| !it.is_empty()).cloned() {
            stats.discarded += losses.discarded() as u64;
            if self.links.policy.drops_the_rest {
                losses.forget_unread();
            }
            match all_losses.entry(stats_row) {
                Entry::Occupied(earlier) => earlier.into_mut().add(&losses),
                Entry::Vacant(first) => drop(first.insert(losses)),
            }
        }
    }
}

pub(super) fn add_up_channel(channel: &Channel, stats: &mut Stats) {
    if let Some(row) = channel.stats_row {
        stats.channels[row].add(&channel.stats);
        channel.add_present_pressure(&mut stats.channels[row]);
    }
}

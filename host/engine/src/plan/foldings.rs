//! Finds what a source needs to know to add up rows for an aggregate, and counts the rows that it has.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use ak_lang::steps::{Aggregate, Statistic};
use ak_lang::{ChannelId, Network, VertexId};
use ak_message::{Condition, Folding, Pick, Projection};

use crate::Stats;

/// `None` if a function needs every value.
pub(super) fn of(aggregate: &Aggregate, filters: Vec<Condition>) -> Option<Folding> {
    let mut folding = Folding {
        unsent: (0..=filters.len()).map(|_| 0.into()).collect(),
        key: aggregate.key.clone().unwrap_or_default(),
        filters,
        ..Folding::default()
    };
    for (_, function) in &aggregate.results {
        let Some(field) = function.field.clone() else {
            continue;
        };
        let pick = match function.statistic {
            Statistic::Min => Pick::Extreme(Ordering::Less),
            Statistic::Max => Pick::Extreme(Ordering::Greater),
            Statistic::First => Pick::First,
            Statistic::Last => Pick::Last,
            Statistic::Count | Statistic::Sum | Statistic::Avg => {
                let is_summed = function.statistic != Statistic::Count;
                match folding.totals.iter_mut().find(|it| it.0 == field) {
                    Some(known) => known.1 |= is_summed,
                    None => folding.totals.push((field, is_summed)),
                }
                continue;
            }
            Statistic::Distinct | Statistic::List | Statistic::Percentile(_) => return None,
        };
        folding.picks.push((field, pick));
    }
    Some(folding)
}

/// The channels from an input whose rows may be folded to their aggregate, each with its two ends.
pub(crate) struct FoldedWay(Arc<Projection>, Vec<(ChannelId, [VertexId; 2])>);

impl FoldedWay {
    pub(super) fn all(
        network: &Network,
        projections: &HashMap<VertexId, Arc<Projection>>,
    ) -> Vec<Self> {
        let way = |(mut vertex, _): (VertexId, _)| {
            let projection = projections.get(&vertex)?;
            let channels = projection.folding.as_ref()?.unsent.iter().map(|_| {
                let channel = network.vertices[vertex].outputs[0][0];
                let from =
                    std::mem::replace(&mut vertex, network.channels[channel].consumer.vertex);
                (channel, [from, vertex])
            });
            Some(Self(projection.clone(), channels.collect()))
        };
        network.inputs().filter_map(way).collect()
    }

    /// Counts the rows that were never sent as if they had been.
    pub fn add_to(&self, stats: &mut Stats) {
        for (unsent, (channel, [from, to])) in self.unsent().zip(&self.1) {
            stats.channels[*channel].messages += unsent;
            for vertex in &mut stats.vertices {
                vertex.messages_out += if vertex.id == *from { unsent } else { 0 };
                vertex.messages_in += if vertex.id == *to { unsent } else { 0 };
            }
        }
    }

    /// For each channel.
    pub fn unsent(&self) -> impl Iterator<Item = u64> {
        (self.0.folding.iter().flat_map(|it| &it.unsent)).map(|it| it.load(Relaxed))
    }
}

//! Keeps what the host holds for a run within its memory budget.
//!
//! Ordinary channels are bounded from the start. What can pass any bound is *elastic*: a
//! channel that has had to grow, a wrap-around channel, a synchroniser or table, and a series.

use std::collections::HashMap;
use std::sync::Arc;

use ak_lang::counted;
use bytesize::ByteSize;

use super::Graph;
use crate::Fault;
use crate::ports::{ChannelKey, End, NodeKey, Scopes};

/// What a node and its channels take when they are empty, if it is a part of a copy.
const NODE_BYTES: usize = 1536;

impl Graph {
    /// Makes room in a full channel, or fails the run if the budget has none.
    pub(super) fn grow(&mut self, key: ChannelKey) {
        let spare = self.common.settings.budget.saturating_sub(self.held());
        if spare == 0 {
            return self.fail_channel(key);
        }
        let channel = &mut self.common.channels[key];
        channel.grow(spare);
        for key in channel.gates.iter().chain([&channel.producer]) {
            self.common.dirty.add(*key);
        }
    }

    /// Fails the run if it is over its budget, naming the largest elastic thing. Returns
    /// whether it did.
    pub(super) fn enforce_budget(&mut self) -> bool {
        self.nodes_in_budget = self.nodes.len() + self.nodes.len() / 8 + 64;
        if !(self.has_loops || self.is_elastic) || self.held() <= self.common.settings.budget {
            return false;
        }
        if self.fail_large_series() {
            return true;
        }
        let wrapped = self
            .common
            .channels
            .iter()
            .filter(|(_, channel)| channel.wraps.is_some());
        let channel = wrapped
            .map(|(key, channel)| (channel.queue.footprint(), key))
            .max();
        let machine = self
            .nodes
            .iter()
            .filter_map(|(key, node)| Some((node.vertex.as_ref()?.elastic_footprint(), key)))
            .max();
        // Bounded things may fill a tiny budget, and then what is elastic is not to blame.
        let least = self.common.settings.budget / 8;
        match (channel.unwrap_or_default(), machine.unwrap_or_default()) {
            ((bytes, key), (other, _)) if bytes > least.max(other) => self.fail_channel(key),
            (_, (bytes, key)) if bytes > least => {
                let what = format!(
                    "it holds {} in its state and in messages",
                    ByteSize(bytes as u64)
                );
                self.fail_over_budget(key, self.nodes[key].title.to_string(), what);
            }
            _ => return false,
        }
        true
    }

    /// A series is to blame for all that its replicas hold, if that is much of the budget.
    fn fail_large_series(&mut self) -> bool {
        let mut totals: HashMap<NodeKey, usize> = HashMap::new();
        for (key, _) in &self.nodes {
            if let Some(series) = self.series_around(key) {
                *totals.entry(series).or_default() += self.held_by(key);
            }
        }
        let largest = totals.into_iter().map(|(key, bytes)| (bytes, key)).max();
        let Some((bytes, key)) = largest.filter(|(bytes, _)| *bytes > self.held() / 2) else {
            return false;
        };
        let replicas = counted(
            self.vertex(key).map_or(0, |it| it.replicas()),
            "active replica",
        );
        let what = format!("it holds {} in {replicas}", ByteSize(bytes as u64));
        self.fail_over_budget(key, self.nodes[key].title.to_string(), what);
        true
    }

    fn held(&self) -> usize {
        self.nodes.iter().map(|(key, _)| self.held_by(key)).sum()
    }

    /// The bytes in a node and in its inputs.
    fn held_by(&self, key: NodeKey) -> usize {
        let node = &self.nodes[key];
        let inputs = node.links.inputs.iter().flatten();
        let queued = inputs.map(|channel| self.common.channels[*channel].queue.footprint());
        queued.sum::<usize>()
            + node.vertex.as_ref().map_or(0, |it| it.footprint())
            + node.scope.map_or(0, |_| NODE_BYTES)
    }

    fn fail_channel(&mut self, key: ChannelKey) {
        let channel = &self.common.channels[key];
        let title = |key: NodeKey| &self.nodes[key].title;
        let from = if channel.is_released {
            String::new()
        } else {
            format!(" from {}", title(channel.producer))
        };
        let subject = format!(
            "channel `{}`,{from} to {},",
            channel.name,
            title(channel.consumer)
        );
        let mut what = format!("it holds {}", counted(channel.queue.size().items, "item"));
        if channel.wraps.is_some() && channel.gates.is_empty() {
            what += ", and nothing holds the loop's input back, as `\\(-input)` would";
        }
        self.fail_over_budget(channel.consumer, subject, what);
    }

    /// Ending `holder` frees the memory at once.
    fn fail_over_budget(&mut self, holder: NodeKey, subject: String, what: String) {
        let (held, budget) = (
            ByteSize(self.held() as u64),
            ByteSize(self.common.settings.budget as u64),
        );
        let reason = format!(
            "{what}; the run holds {held} of the {budget} allowed, and --budget raises that"
        );
        let fault = Arc::new(Fault::of_run(
            format!("{subject} has grown past the run's memory budget"),
            reason,
        ));
        self.fail(fault.clone());
        // The series itself must go, and not just the helper that reads its input.
        let holder = self.series_around(holder).unwrap_or(holder);
        self.end_node(holder, End::Broken(fault));
    }
}

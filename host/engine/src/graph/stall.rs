//! Finds a part of the network that has stopped for good, and grows a channel to free it.
//!
//! A vertex waits for the producer of an empty input, or for the consumer of a full output.
//! It is *live* if it can run, waits for the outside, or waits for a live vertex. So a slow
//! reader makes nothing grow. The rest is stuck behind *knots*: sets of vertices that wait
//! only for each other. In a knot with full channels the smallest is grown, which is Parks'
//! algorithm. A knot with none is a deadlock.
//!
//! In `<a|~|x,b> .. <x|add|total> .. <total,b|mul|c>`, `b` fills while `mul` waits for
//! `total`, `add` for `a`, and `a` for room in `b`. So `b` grows until it holds the stream.

use std::sync::Arc;

use bytesize::ByteSize;

use super::{ChannelKey, End, Graph, NodeKey};
use crate::Fault;

/// While jobs run, a search is made after this many events for each node, or so.
const LEAST_EVENTS: usize = 64;

impl Graph {
    /// Returns whether it changed anything.
    pub(super) fn resolve_stall(&mut self) -> bool {
        let is_idle = self.running == 0 && !self.has_work();
        if self.blocked == 0 || !(is_idle || self.events >= LEAST_EVENTS.max(self.nodes.len())) {
            return false;
        }
        let Some(knot) = self.find_knot() else {
            self.events = 0;
            return false;
        };
        let waits = || knot.iter().flat_map(|key| self.waits(*key));
        let full = waits()
            .map(|(channel, _)| channel)
            .filter(|key| self.fabric.channels[*key].blocked);
        let fault = match full.min_by_key(|key| self.fabric.channels[*key].queue.footprint()) {
            Some(smallest) => match self.grow(smallest) {
                Ok(()) => return true,
                Err(fault) => *fault,
            },
            None => self.deadlock(&knot),
        };
        let fault = Arc::new(fault);
        self.fail(fault.clone());
        for key in knot {
            self.finish_node(key, End::Broken(fault.clone()));
        }
        true
    }

    /// The channels that a node waits on, each with the node at its other end.
    fn waits(&self, key: NodeKey) -> impl Iterator<Item = (ChannelKey, NodeKey)> {
        let (links, channels) = (&self.nodes[key].links, &self.fabric.channels);
        let starved = links
            .inputs
            .iter()
            .flatten()
            .filter(|key| channels[**key].starved);
        let blocked = links
            .outputs
            .iter()
            .flatten()
            .filter(|key| channels[**key].blocked);
        starved
            .map(|key| (*key, channels[*key].producer))
            .chain(blocked.map(|key| (*key, channels[*key].consumer)))
    }

    /// The nodes that wait for this one.
    fn waiters(&self, key: NodeKey) -> impl Iterator<Item = NodeKey> {
        let (links, channels) = (&self.nodes[key].links, &self.fabric.channels);
        let inputs = links.inputs.iter().flatten().map(|key| &channels[*key]);
        let outputs = links.outputs.iter().flatten().map(|key| &channels[*key]);
        let producers = inputs
            .filter(|channel| channel.blocked)
            .map(|channel| channel.producer);
        producers.chain(
            outputs
                .filter(|channel| channel.starved)
                .map(|channel| channel.consumer),
        )
    }

    fn find_knot(&self) -> Option<Vec<NodeKey>> {
        let mut seen = vec![false; self.nodes.capacity()];
        for (key, node) in &self.nodes {
            if node.vertex.is_none()
                || node.is_ready
                || node.links.running > 0
                || node.links.waits_outside
            {
                flood(key, &mut seen, |key| self.waiters(key));
            }
        }
        // The last node to start a flood waits for nothing that was seen before it. So all
        // that it waits for was seen in its own flood, and waits for it in turn.
        let mut last = None;
        for (key, _) in &self.nodes {
            if !flood(key, &mut seen, |key| self.waiters(key)).is_empty() {
                last = Some(key);
            }
        }
        seen.fill(false);
        Some(flood(last?, &mut seen, |key| {
            self.waits(key).map(|(_, other)| other)
        }))
    }

    fn grow(&mut self, key: ChannelKey) -> Result<(), Box<Fault>> {
        let budget = self.fabric.settings.budget;
        let held: usize = self
            .fabric
            .channels
            .iter()
            .map(|(_, channel)| channel.queue.footprint())
            .sum();
        let channel = &mut self.fabric.channels[key];
        if held < budget {
            channel.grow(budget - held);
            self.fabric.stirred.add(channel.producer);
            return Ok(());
        }
        let (from, to) = (
            &self.nodes[channel.producer].title,
            &self.nodes[channel.consumer].title,
        );
        let headline = format!(
            "channel `{}`, from {from} to {to}, has to grow past the run's memory budget",
            channel.stats.name
        );
        let reason = format!(
            "it holds {} items that cannot be taken yet, and all channels hold {} of the {} allowed; --budget raises that",
            channel.queue.size().items,
            ByteSize(held as u64),
            ByteSize(budget as u64),
        );
        Err(Box::new(Fault::of_run(headline, reason)))
    }

    fn deadlock(&self, knot: &[NodeKey]) -> Fault {
        let describe = |key: NodeKey, (channel, other): (ChannelKey, NodeKey)| {
            let name = &self.fabric.channels[channel].stats.name;
            format!(
                "{} waits on `{name}` for {}",
                self.nodes[key].title, self.nodes[other].title
            )
        };
        let waits = knot
            .iter()
            .flat_map(|key| self.waits(*key).map(|wait| describe(*key, wait)));
        Fault::of_run("deadlock", waits.collect::<Vec<_>>().join("; "))
    }
}

/// Marks and returns all that can be reached from `start` and has not been seen.
fn flood<I: Iterator<Item = NodeKey>>(
    start: NodeKey,
    seen: &mut [bool],
    next: impl Fn(NodeKey) -> I,
) -> Vec<NodeKey> {
    let mut is_new = |key: &NodeKey| !std::mem::replace(&mut seen[*key], true);
    let mut found: Vec<_> = [start].into_iter().filter(&mut is_new).collect();
    let mut visited = 0;
    while let Some(key) = found.get(visited) {
        visited += 1;
        found.extend(next(*key).filter(&mut is_new));
    }
    found
}

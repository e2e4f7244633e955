//! Finds a part of the network that has stopped for good, and frees it or fails it.
//!
//! A vertex waits for the producer of an empty input, or for the consumer of a full output.
//! It is *live* if it can run, waits for the outside, or waits for a live vertex. So a slow
//! reader makes nothing grow. The rest is stuck behind *knots*: sets of vertices that wait
//! only for each other. A knot is one of three things.
//!
//! - It has full channels. The smallest is grown, which is Parks' algorithm. In
//!   `<a|~|x,b> .. <x|add|total> .. <total,b|mul|c>`, `b` fills while `mul` waits for `total`,
//!   `add` for `a`, and `a` for room in `b`. So `b` grows until it holds the stream.
//! - It has messages queued that it will never take. That is a deadlock.
//! - It is empty, and so is a loop that has drained, unless some input of it is still open.
//!   So it is made to wait on all its inputs, and looked at again.
//!
//! A series that distributes lists only so far ahead counts as a full channel. Where a vertex
//! waits for its own scopes, and not on a channel, it says which nodes those are.
//!
//! An inner loop whose inputs have ended is a knot by itself, and is closed first. One that
//! shares a knot with an outer loop is fed by that, so there the outer one is closed.

use std::collections::HashSet;
use std::sync::Arc;

use ak_lang::counted;

use super::Graph;
use crate::Fault;
use crate::ports::{Awaited, ChannelKey, End, NodeKey, Scopes};

#[derive(Clone, Copy)]
struct Wait {
    channel: Option<ChannelKey>,
    /// The node that could end the wait.
    other: NodeKey,
    is_for_room: bool,
}

impl Graph {
    /// Deals with one knot, if there is any. Returns whether there was.
    pub(super) fn resolve_stall(&mut self) -> bool {
        if self.common.blocked == 0 && !self.has_loops && self.scopes.is_empty() {
            return false;
        }
        let mut waits = vec![Vec::new(); self.nodes.capacity()];
        self.nodes
            .iter()
            .for_each(|(key, _)| waits[key] = self.waits(key));
        let mut waits_on_all = vec![false; waits.len()];
        while let Some(knot) = self.find_knot(&waits) {
            let channels = &self.common.channels;
            let awaited = || knot.iter().flat_map(|key| &waits[*key]);
            let full = awaited()
                .filter(|wait| wait.is_for_room)
                .filter_map(|wait| wait.channel);
            if let Some(smallest) = full.min_by_key(|key| channels[*key].queue.footprint()) {
                self.grow(smallest);
                return true;
            }
            if knot.iter().any(|key| self.lift_own_limit(*key)) {
                return true;
            }
            let channels = &self.common.channels;
            let is_empty = knot
                .iter()
                .flat_map(|key| self.inputs(*key))
                .all(|key| channels[key].queue.is_empty())
                && knot.iter().all(|key| self.queued_inside(*key) == 0);
            if is_empty && knot.iter().any(|key| !waits_on_all[*key]) {
                for key in knot {
                    waits_on_all[key] = true;
                    let open = self
                        .inputs(key)
                        .filter(|input| channels[*input].end.is_none());
                    let open = open.map(|input| self.wait_for_input(input));
                    waits[key] = open.chain(self.waits_for_scopes(key)).collect();
                }
                continue;
            }
            let outermost = awaited()
                .filter_map(|wait| channels[wait.channel?].wraps)
                .min()
                .filter(|_| is_empty);
            let wrapped: Vec<_> = awaited()
                .filter_map(|wait| wait.channel)
                .filter(|key| channels[*key].wraps == outermost)
                .collect();
            match outermost {
                Some(_) => self.end_loop(&knot, wrapped),
                None => self.fail_deadlocked(knot),
            }
            return true;
        }
        false
    }

    fn lift_own_limit(&mut self, key: NodeKey) -> bool {
        let was_held = self.vertex_mut(key).is_some_and(|it| it.lift_own_limit());
        if was_held {
            self.mark_dirty(key);
        }
        was_held
    }

    fn awaited(&self, key: NodeKey) -> Awaited {
        self.vertex(key)
            .map_or(Awaited::Progress, |vertex| vertex.awaited(self))
    }

    fn waits_for_scopes(&self, key: NodeKey) -> impl Iterator<Item = Wait> + use<> {
        let nodes = match self.awaited(key) {
            Awaited::Nodes(nodes) => nodes,
            Awaited::Progress => Vec::new(),
        };
        nodes.into_iter().map(|other| Wait {
            channel: None,
            other,
            is_for_room: false,
        })
    }

    fn queued_inside(&self, key: NodeKey) -> usize {
        self.nodes[key].vertex.as_ref().map_or(0, |it| it.queued())
    }

    fn inputs(&self, key: NodeKey) -> impl Iterator<Item = ChannelKey> {
        self.nodes[key].links.inputs.iter().flatten().copied()
    }

    fn held_back_in(&self, knot: &[NodeKey]) -> Option<Arc<Fault>> {
        knot.iter()
            .find_map(|key| self.nodes[*key].links.held_back.clone())
    }

    fn wait_for_input(&self, channel: ChannelKey) -> Wait {
        Wait {
            channel: Some(channel),
            other: self.common.channels[channel].producer,
            is_for_room: false,
        }
    }

    fn waits(&self, key: NodeKey) -> Vec<Wait> {
        let (links, channels) = (&self.nodes[key].links, &self.common.channels);
        let starved = self.inputs(key).filter(|key| channels[*key].starved);
        let blocked = links
            .outputs
            .iter()
            .flatten()
            .filter(|key| channels[**key].blocked);
        let gating = links
            .watched
            .iter()
            .filter(|key| links.is_gated && channels[**key].nominal_room().is_spent());
        let for_room = |channel: &ChannelKey| Wait {
            channel: Some(*channel),
            other: channels[*channel].consumer,
            is_for_room: true,
        };
        starved
            .map(|input| self.wait_for_input(input))
            .chain(blocked.chain(gating).map(for_room))
            .chain(self.waits_for_scopes(key))
            .collect()
    }

    fn find_knot(&self, waits: &[Vec<Wait>]) -> Option<Vec<NodeKey>> {
        let mut waiters = vec![Vec::new(); waits.len()];
        for (key, waits) in waits.iter().enumerate() {
            waits.iter().for_each(|wait| waiters[wait.other].push(key));
        }
        let mut seen = vec![false; waits.len()];
        for (key, node) in &self.nodes {
            if node.is_ready
                || node.links.running > 0
                || node.links.waits_outside
                || matches!(self.awaited(key), Awaited::Progress)
            {
                flood(key, &mut seen, |key| waiters[key].iter().copied());
            }
        }
        // The last node to start a flood waits for nothing that was seen before it. So all
        // that it waits for was seen in its own flood, and waits for it in turn.
        let mut last = None;
        for (key, _) in &self.nodes {
            if !flood(key, &mut seen, |key| waiters[key].iter().copied()).is_empty() {
                last = Some(key);
            }
        }
        seen.fill(false);
        Some(flood(last?, &mut seen, |key| {
            waits[key].iter().map(|wait| wait.other)
        }))
    }

    /// If a fault has cut off an input of the loop, its end completes no list either.
    fn end_loop(&mut self, knot: &[NodeKey], wrapped: Vec<ChannelKey>) {
        let fault = self.held_back_in(knot);
        for key in wrapped {
            let channel = &mut self.common.channels[key];
            channel.end = Some(fault.clone().map_or(End::Closed, End::Broken));
            channel.awaits_stragglers = fault.is_none();
            self.common.dirty.add(channel.consumer);
        }
    }

    fn fail_deadlocked(&mut self, mut knot: Vec<NodeKey>) {
        knot.sort_unstable();
        let channels = &self.common.channels;
        let mut details = Vec::new();
        for key in &knot {
            let title = &self.nodes[*key].title;
            for Wait { channel, other, .. } in self.waits(*key) {
                let (name, other) = (
                    channel.map(|key| &channels[key].name),
                    &self.nodes[other].title,
                );
                details.extend(name.map(|name| format!("{title} waits on `{name}` for {other}")));
            }
            if let queued @ 1.. = self.queued_inside(*key) {
                details.push(format!(
                    "{title} holds {} for replicas that are waiting",
                    counted(queued, "message")
                ));
            }
            for queued in self
                .inputs(*key)
                .map(|key| &channels[key])
                .filter(|channel| !channel.queue.is_empty())
            {
                let amount = counted(queued.queue.size().items, "item");
                details.push(format!(
                    "{title} is not reading `{}`, which holds {amount}",
                    queued.name
                ));
            }
        }
        // The replicas of a series all have the same names.
        let mut seen = HashSet::new();
        details.retain(|detail| seen.insert(detail.clone()));
        let policies = || knot.iter().map(|key| self.nodes[*key].links.policy);
        let end = match self.held_back_in(&knot) {
            // A loop that a fault has cut off is stuck because of that.
            Some(fault) => End::Broken(fault),
            None if policies().all(|policy| policy.drops_the_rest) => End::Stopped,
            None => End::Broken(Arc::new(Fault {
                details,
                ..Fault::of_run("deadlock", "messages are queued that nothing can ever take")
            })),
        };
        let is_in_activation = policies().all(|policy| policy.activation.is_some());
        if let End::Broken(fault) = &end
            && !(fault.of_one_message && is_in_activation)
        {
            self.fail(fault.clone());
        }
        // A series finishes its own helpers.
        knot.retain(|key| self.nodes[*key].part.is_some());
        for key in knot {
            self.end_node(key, end.clone());
        }
    }
}

/// Marks and returns all that can be reached from `start` and has not been seen.
pub(super) fn flood<I: Iterator<Item = NodeKey>>(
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

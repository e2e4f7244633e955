//! What becomes of a replica once it has settled, and how ends travel along a chain.
//!
//! | The replica | Then |
//! |---|---|
//! | is inactive, or has finished | It is freed. |
//! | has an input that has ended | It gets the `@0`, which must not have woken an inactive one. |
//! | only passes on all that is still open | It is closed, and those inputs go round it for good. |
//! | is none of these | A message that is waiting to find that out goes in. |
//!
//! A position with no replica passes its ends on only when all its inputs have ended, since
//! until then a message could make a replica there that sends on any channel.

use super::joint::{Joint, MOST_BUSY, Wait};
use super::positions::Index;
use super::{Chain, WHOLE_CHAIN};
use crate::graph::{End, Graph, NodeKey};
use crate::vertex::{Awaited, Vertex};

impl Chain {
    pub fn review(&mut self, at: Index, graph: &mut Graph) {
        if graph.scope(self.scope).busy < MOST_BUSY {
            self.held_at_inputs
                .drain(..)
                .for_each(|joint| graph.stir(joint));
        }
        if at == WHOLE_CHAIN {
            return self.review_chain(graph);
        }
        match self.positions.get(at).map(|position| &position.replica) {
            Some(None) => self.review_empty(at, graph),
            Some(Some(replica))
                if graph.scope(replica.scope).busy == 0
                    && self.undrained(at, graph).next().is_none() =>
            {
                self.review_settled(at, graph)
            }
            _ => {}
        }
    }

    /// The furthest mark goes first, since it came first.
    fn review_chain(&mut self, graph: &mut Graph) {
        if graph.scope(self.scope).busy > 0 || self.is_congested() {
            return;
        }
        while let Some((_, joint)) = self.marks_waiting.pop_last() {
            if permit(joint, Wait::Barrier, graph) {
                return;
            }
        }
        // Lists that lie unread press on their input, as in a full channel.
        for dealer in &self.dealers {
            let last = self
                .positions
                .present_before(dealer.at)
                .and_then(|at| self.replica(at));
            if !last.is_some_and(|it| {
                graph
                    .scope(it.scope)
                    .nodes()
                    .any(|node| graph.has_queued(node))
            }) {
                permit(dealer.node, Wait::Ahead, graph);
            }
        }
    }

    fn review_empty(&mut self, at: Index, graph: &mut Graph) {
        let Some(position) = self.positions.get(at) else {
            return;
        };
        let (joints, ends) = (position.joints.clone(), position.ends.clone());
        if self.has_ended(at)
            && let Some(next) = self.positions.present_after(at)
        {
            for (channel, end) in ends.into_iter().flatten().enumerate() {
                self.end_channel(next, channel, end, graph);
            }
            self.ask_for_review(next, graph);
        }
        let is_dealt_to = self
            .dealers
            .iter()
            .any(|it| it.at == at && it.end.is_none());
        let is_idle =
            |joint: &NodeKey| graph.is_pristine(*joint) && !graph.ports(*joint).has_input(0);
        if !is_dealt_to && joints.iter().all(is_idle) {
            self.remove_position(at, graph);
        }
    }

    fn review_settled(&mut self, at: Index, graph: &mut Graph) {
        let Some(replica) = self.replica(at) else {
            return;
        };
        let has_finished = graph.scope(replica.scope).has_finished();
        if replica.bypassed.is_some() {
            if has_finished {
                self.go_round(at, graph);
            }
        } else if graph.is_inactive(replica.scope) || has_finished && self.has_ended(at) {
            self.free_replica(at, graph);
        } else if self.withholds_an_end(at) {
            self.deliver_ends(at, graph);
            self.stir_feeders(at, graph);
            self.ask_for_review(at, graph);
        } else if !self.begin_bypass(at, graph) {
            for joint in self.positions.get(at).iter().flat_map(|it| &it.joints) {
                permit(*joint, Wait::Replica, graph);
            }
        }
    }

    /// The joints that have yet to take all that a replica has sent.
    fn undrained<'a>(&'a self, at: Index, graph: &'a Graph) -> impl Iterator<Item = NodeKey> + 'a {
        let next = self.positions.get(self.positions.after(at));
        let results = self.replica(at).into_iter().flat_map(|it| &it.results);
        let joints = next.into_iter().flat_map(|it| &it.joints).chain(results);
        joints.copied().filter(|joint| !graph.is_pristine(*joint))
    }

    pub(super) fn awaited_to_settle(&self, at: Index, graph: &Graph) -> Awaited {
        if self
            .replica(at)
            .is_some_and(|it| graph.scope(it.scope).busy > 0)
        {
            return Awaited::Progress;
        }
        let joints: Vec<_> = self.undrained(at, graph).collect();
        Awaited::Nodes(if joints.is_empty() {
            vec![self.node]
        } else {
            joints
        })
    }

    /// Whether all the inputs of a position have.
    fn has_ended(&self, at: Index) -> bool {
        let mut ends = self.positions.get(at).into_iter().flat_map(|it| &it.ends);
        ends.all(Option::is_some) && self.dealers.iter().all(|it| it.end_at(at).is_some())
    }

    pub(super) fn end_channel(&mut self, at: Index, channel: usize, end: End, graph: &mut Graph) {
        self.note_end(&end, graph);
        if let Some(position) = self
            .positions
            .get_mut(at)
            .filter(|it| it.ends[channel].is_none())
        {
            position.ends[channel] = Some(end);
            self.offer_ends(at, graph);
        }
    }

    /// Hands a replica the ends of its inputs, unless it has to settle first.
    pub(super) fn offer_ends(&mut self, at: Index, graph: &mut Graph) {
        if !self.plan.reacts_to_end {
            self.deliver_ends(at, graph);
        }
        self.ask_for_review(at, graph);
    }

    pub(super) fn withholds_an_end(&self, at: Index) -> bool {
        let Some((position, replica)) = self.positions.get(at).zip(self.replica(at)) else {
            return false;
        };
        let (mut carried, mut lists) = (
            position.ends.iter().zip(&replica.is_fed),
            self.dealers.iter().zip(&replica.lists),
        );
        carried.any(|(end, is_fed)| end.is_some() && *is_fed)
            || lists.any(|(dealer, feed)| feed.is_some() && dealer.end_at(at).is_some())
    }

    pub(super) fn deliver_ends(&mut self, at: Index, graph: &mut Graph) {
        let Some(position) = self.positions.get_mut(at) else {
            return;
        };
        let Some(replica) = &mut position.replica else {
            return;
        };
        for ((joint, end), is_fed) in position
            .joints
            .iter()
            .zip(&position.ends)
            .zip(&mut replica.is_fed)
        {
            if let Some(end) = end.as_ref().filter(|_| *is_fed) {
                *is_fed = false;
                close_entry(*joint, end, graph);
            }
        }
        for (dealer, feed) in self.dealers.iter().zip(&mut replica.lists) {
            if let Some(end) = dealer.end_at(at)
                && let Some(feed) = feed.take()
            {
                graph.end_feed(feed, &end);
            }
        }
    }

    /// Says that a replica can never be inactive again.
    pub(super) fn spend(&self, at: Index, graph: &mut Graph) {
        if let Some(replica) = self.replica(at) {
            graph.scope_mut(replica.scope).is_spent = true;
        }
    }

    fn stir_feeders(&self, at: Index, graph: &mut Graph) {
        let joints = self
            .positions
            .get(at)
            .into_iter()
            .flat_map(|it| it.joints.iter().copied());
        let dealers = self.dealers.iter().map(|dealer| dealer.node);
        joints.chain(dealers).for_each(|joint| graph.stir(joint));
    }

    fn free_replica(&mut self, at: Index, graph: &mut Graph) {
        for list in 0..self.dealers.len() {
            if self.dealers[list].at == at {
                self.detach_dealer(list, graph);
            }
        }
        let next = self.positions.after(at);
        // The next position must not take the stopping of this replica for an end.
        for joint in self.positions.get(next).iter().flat_map(|it| &it.joints) {
            graph.ports(*joint).abandon(0);
            graph.stir(*joint);
        }
        let Some(position) = self.positions.get_mut(at) else {
            return;
        };
        if let Some(mut replica) = position.replica.take() {
            let results = std::mem::take(&mut replica.results);
            replica.close(graph);
            results
                .into_iter()
                .for_each(|joint| graph.finish_node(joint, End::Stopped));
            self.replicas -= 1;
        }
        position
            .joints
            .iter()
            .for_each(|joint| close_entry(*joint, &End::Stopped, graph));
        self.dealers
            .iter_mut()
            .for_each(|dealer| dealer.draw_in(self.replicas));
        self.stir_feeders(at, graph);
        self.ask_for_review(at, graph);
        self.ask_for_review(next, graph);
    }

    fn remove_position(&mut self, at: Index, graph: &mut Graph) {
        for joint in self
            .positions
            .remove(at)
            .into_iter()
            .flat_map(|it| it.joints)
        {
            graph.finish_node(joint, End::Stopped);
        }
        if self.positions.is_empty() {
            graph.stir(self.node);
        }
    }

    /// Closes a replica that is in a reverse fixed point on every channel that is still open.
    /// It may yet finish a list or send what it has stored. Returns whether it was.
    fn begin_bypass(&mut self, at: Index, graph: &mut Graph) -> bool {
        let Some((position, replica)) = self.positions.get(at).zip(self.replica(at)) else {
            return false;
        };
        let scope = graph.scope(replica.scope);
        let relays = |channel| {
            self.plan.comes_round(channel, |part, input| {
                graph.vertex(scope.node(part)?)?.relays(input)
            })
        };
        let open = replica
            .is_fed
            .iter()
            .enumerate()
            .filter(|(_, is_fed)| **is_fed);
        if !replica.is_fed.contains(&true)
            || self.dealers.iter().any(|it| it.end_at(at).is_none())
            || !open.map(|(channel, _)| channel).all(relays)
        {
            return false;
        }
        position
            .joints
            .iter()
            .for_each(|joint| close_entry(*joint, &End::Closed, graph));
        if let Some(replica) = self
            .positions
            .get_mut(at)
            .and_then(|it| it.replica.as_mut())
        {
            let closed = vec![false; replica.is_fed.len()];
            replica.bypassed = Some(std::mem::replace(&mut replica.is_fed, closed));
        }
        self.stir_feeders(at, graph);
        true
    }

    /// Rewires the inputs of a bypassed replica, which has finished, to the next position.
    fn go_round(&mut self, at: Index, graph: &mut Graph) {
        let Some(position) = self.positions.get(at) else {
            return;
        };
        let (joints, ends) = (position.joints.clone(), position.ends.clone());
        // A joint asks for another review when its job is over.
        if joints.iter().any(|joint| graph.ports(*joint).running() > 0) {
            return;
        }
        self.free_replica(at, graph);
        let next = self.positions.after(at);
        let heirs = self.position(next, graph).joints.clone();
        for (channel, ((joint, heir), end)) in joints.into_iter().zip(heirs).zip(ends).enumerate() {
            let in_hand = joint_at(joint, graph).map(|it| std::mem::take(&mut it.in_hand));
            if let Some((heir, in_hand)) = joint_at(heir, graph).zip(in_hand) {
                heir.in_hand = in_hand;
            }
            graph.move_input((joint, 0), heir);
            graph.stir(heir);
            end.into_iter()
                .for_each(|end| self.end_channel(next, channel, end, graph));
        }
        self.positions.skip(at);
        self.remove_position(at, graph);
    }
}

fn joint_at(key: NodeKey, graph: &mut Graph) -> Option<&mut Joint> {
    match graph.vertex_mut(key)? {
        Vertex::Joint(joint) => Some(joint),
        _ => None,
    }
}

/// Lets a joint go on, if this is what it waits for.
fn permit(key: NodeKey, wait: Wait, graph: &mut Graph) -> bool {
    let Some(joint) = joint_at(key, graph).filter(|joint| joint.wait == wait) else {
        return false;
    };
    joint.permits = 1;
    graph.stir(key);
    true
}

fn close_entry(joint: NodeKey, end: &End, graph: &mut Graph) {
    let feed = graph.detach(joint, 0);
    graph.end_feed(feed, end);
}

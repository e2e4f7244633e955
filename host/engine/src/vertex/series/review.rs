//! What becomes of a replica once it has settled.
//!
//! | The replica | Then |
//! |---|---|
//! | is inactive, or has finished | It is freed. |
//! | has an input that has ended | It gets the `@0`, which must not have woken an inactive one. |
//! | only passes on all that is still open | It is closed, and those inputs go round it for good. |
//! | is none of these | A message that is waiting to find that out goes in. |

use super::carrying::MOST_BUSY;
use super::ends::close_entry;
use super::joint::{Joint, Wait};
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
            self.replica_mut(at)
                .into_iter()
                .for_each(|it| it.ration.renew_if_spent());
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

    /// Says that a replica can never be inactive again.
    pub(super) fn spend(&self, at: Index, graph: &mut Graph) {
        if let Some(replica) = self.replica(at) {
            graph.scope_mut(replica.scope).is_spent = true;
        }
    }

    pub(super) fn stir_feeders(&self, at: Index, graph: &mut Graph) {
        let joints = self
            .positions
            .get(at)
            .into_iter()
            .flat_map(|it| it.joints.iter().copied());
        let dealers = self.dealers.iter().map(|dealer| dealer.node);
        joints.chain(dealers).for_each(|joint| graph.stir(joint));
    }

    pub(super) fn free_replica(&mut self, at: Index, graph: &mut Graph) {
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
            replica.ration.renew_if_spent();
            self.first_ration = replica.ration;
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

    pub(super) fn remove_position(&mut self, at: Index, graph: &mut Graph) {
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
}

pub(super) fn joint_at(key: NodeKey, graph: &mut Graph) -> Option<&mut Joint> {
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

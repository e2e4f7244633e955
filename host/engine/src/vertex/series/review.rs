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
use super::positions::Index;
use super::router::{Router, Wait};
use super::{Chain, WHOLE_CHAIN};
use crate::ports::Awaited;
use crate::ports::{End, NodeKey, Scopes};

impl Chain {
    pub fn review(&mut self, at: Index, scopes: &mut dyn Scopes) {
        if scopes.scope(self.scope).busy < MOST_BUSY {
            self.held_at_inputs
                .drain(..)
                .for_each(|router| scopes.mark_dirty(router));
        }
        if at == WHOLE_CHAIN {
            return self.review_chain(scopes);
        }
        match self.positions.get(at).map(|position| &position.replica) {
            Some(None) => self.review_empty(at, scopes),
            Some(Some(replica))
                if scopes.scope(replica.scope).busy == 0
                    && self.undrained(at, scopes).next().is_none() =>
            {
                self.review_settled(at, scopes)
            }
            _ => {}
        }
    }

    /// The furthest mark goes first, since it came first.
    fn review_chain(&mut self, scopes: &mut dyn Scopes) {
        if scopes.scope(self.scope).busy > 0 || self.is_congested() {
            return;
        }
        while let Some((_, router)) = self.marks_waiting.pop_last() {
            if permit(router, Wait::Barrier, scopes) {
                return;
            }
        }
        // Lists that lie unread press on their input, as in a full channel.
        for distributor in &self.distributors {
            let last = self
                .positions
                .present_before(distributor.at)
                .and_then(|at| self.replica(at));
            if !last.is_some_and(|it| {
                scopes
                    .scope(it.scope)
                    .nodes()
                    .any(|node| scopes.has_queued(node))
            }) {
                permit(distributor.node, Wait::Ahead, scopes);
            }
        }
    }

    fn review_empty(&mut self, at: Index, scopes: &mut dyn Scopes) {
        let Some(position) = self.positions.get(at) else {
            return;
        };
        let (routers, ends) = (position.routers.clone(), position.ends.clone());
        if self.has_ended(at)
            && let Some(next) = self.positions.present_after(at)
        {
            for (channel, end) in ends.into_iter().flatten().enumerate() {
                self.end_channel(next, channel, end, scopes);
            }
            self.ask_for_review(next, scopes);
        }
        let awaits_list = self
            .distributors
            .iter()
            .any(|it| it.at == at && it.end.is_none());
        let is_idle =
            |router: &NodeKey| scopes.is_pristine(*router) && !scopes.ports(*router).has_input(0);
        if !awaits_list && routers.iter().all(is_idle) {
            self.remove_position(at, scopes);
        }
    }

    fn review_settled(&mut self, at: Index, scopes: &mut dyn Scopes) {
        let Some(replica) = self.replica(at) else {
            return;
        };
        let has_finished = scopes.scope(replica.scope).has_finished();
        if replica.bypassed.is_some() {
            if has_finished {
                self.bypass(at, scopes);
            }
        } else if scopes.is_inactive(replica.scope) || has_finished && self.has_ended(at) {
            self.free_replica(at, scopes);
        } else if self.withholds_an_end(at) {
            self.deliver_ends(at, scopes);
            self.mark_feeders_dirty(at, scopes);
            self.ask_for_review(at, scopes);
        } else if !self.begin_bypass(at, scopes) {
            self.replica_mut(at)
                .into_iter()
                .for_each(|it| it.limit.renew_if_spent());
            for router in self.positions.get(at).iter().flat_map(|it| &it.routers) {
                permit(*router, Wait::Replica, scopes);
            }
        }
    }

    /// The routers that have yet to take all that a replica has sent.
    fn undrained<'a>(
        &'a self,
        at: Index,
        scopes: &'a dyn Scopes,
    ) -> impl Iterator<Item = NodeKey> + 'a {
        let next = self.positions.get(self.positions.after(at));
        let results = self.replica(at).into_iter().flat_map(|it| &it.results);
        let routers = next.into_iter().flat_map(|it| &it.routers).chain(results);
        routers
            .copied()
            .filter(|router| !scopes.is_pristine(*router))
    }

    pub(super) fn awaited_to_settle(&self, at: Index, scopes: &dyn Scopes) -> Awaited {
        if self
            .replica(at)
            .is_some_and(|it| scopes.scope(it.scope).busy > 0)
        {
            return Awaited::Progress;
        }
        let routers: Vec<_> = self.undrained(at, scopes).collect();
        Awaited::Nodes(if routers.is_empty() {
            vec![self.node]
        } else {
            routers
        })
    }

    /// Says that a replica can never be inactive again.
    pub(super) fn mark_used(&self, at: Index, scopes: &mut dyn Scopes) {
        if let Some(replica) = self.replica(at) {
            scopes.scope_mut(replica.scope).is_used = true;
        }
    }

    pub(super) fn mark_feeders_dirty(&self, at: Index, scopes: &mut dyn Scopes) {
        let routers = self
            .positions
            .get(at)
            .into_iter()
            .flat_map(|it| it.routers.iter().copied());
        let distributors = self.distributors.iter().map(|distributor| distributor.node);
        routers
            .chain(distributors)
            .for_each(|router| scopes.mark_dirty(router));
    }

    pub(super) fn free_replica(&mut self, at: Index, scopes: &mut dyn Scopes) {
        for list in 0..self.distributors.len() {
            if self.distributors[list].at == at {
                self.detach_distributor(list, scopes);
            }
        }
        let next = self.positions.after(at);
        // The next position must not take the stopping of this replica for an end.
        for router in self.positions.get(next).iter().flat_map(|it| &it.routers) {
            scopes.ports(*router).abandon(0);
            scopes.mark_dirty(*router);
        }
        let Some(position) = self.positions.get_mut(at) else {
            return;
        };
        if let Some(mut replica) = position.replica.take() {
            replica.limit.renew_if_spent();
            self.first_limit = replica.limit;
            let results = std::mem::take(&mut replica.results);
            replica.close(scopes);
            results
                .into_iter()
                .for_each(|router| scopes.finish_node(router, End::Stopped));
            self.replicas -= 1;
        }
        position
            .routers
            .iter()
            .for_each(|router| close_entry(*router, &End::Stopped, scopes));
        self.distributors
            .iter_mut()
            .for_each(|distributor| distributor.shrink_look_ahead(self.replicas));
        self.mark_feeders_dirty(at, scopes);
        self.ask_for_review(at, scopes);
        self.ask_for_review(next, scopes);
    }

    pub(super) fn remove_position(&mut self, at: Index, scopes: &mut dyn Scopes) {
        for router in self
            .positions
            .remove(at)
            .into_iter()
            .flat_map(|it| it.routers)
        {
            scopes.finish_node(router, End::Stopped);
        }
        if self.positions.is_empty() {
            scopes.mark_dirty(self.node);
        }
    }
}

pub(super) fn router_at(key: NodeKey, scopes: &mut dyn Scopes) -> Option<&mut Router> {
    scopes.vertex_mut(key)?.downcast_mut()
}

/// Lets a router go on, if this is what it waits for.
fn permit(key: NodeKey, wait: Wait, scopes: &mut dyn Scopes) -> bool {
    let Some(router) = router_at(key, scopes).filter(|router| router.wait == wait) else {
        return false;
    };
    router.permits = 1;
    scopes.mark_dirty(key);
    true
}

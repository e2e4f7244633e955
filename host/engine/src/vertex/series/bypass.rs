//! Reverse fixed points: a replica that only passes on all that is still open is taken out of
//! the chain, and its inputs are wired to the next.

use super::Chain;
use super::ends::close_entry;
use super::positions::Index;
use super::review::router_at;
use crate::ports::{End, Scopes};

/// How much a replica is given before it has to settle. Given all that there is at once, it
/// would pass most of that on before anyone saw that it could be bypassed, and so would each
/// replica after it. The portions double, so what goes through is no more than what it kept.
#[derive(Clone, Copy)]
pub(super) struct InputLimit {
    pub portion: usize,
    pub left: usize,
}

impl InputLimit {
    pub fn new(may_bypass: bool) -> Self {
        let portion = if may_bypass { 1 } else { usize::MAX };
        Self {
            portion,
            left: portion,
        }
    }

    pub fn renew_if_spent(&mut self) {
        if self.left == 0 {
            self.portion = self.portion.saturating_mul(2);
        }
        self.left = self.portion;
    }
}

impl Chain {
    /// Closes a replica that is in a reverse fixed point on every channel that is still open.
    /// It may yet finish a list or send what it has stored. Returns whether it was.
    pub(super) fn begin_bypass(&mut self, at: Index, scopes: &mut dyn Scopes) -> bool {
        let Some((position, replica)) = self.positions.get(at).zip(self.replica(at)) else {
            return false;
        };
        let scope = scopes.scope(replica.scope);
        let relays = |channel| {
            self.blueprint.reaches_own_exit(channel, |part, input| {
                scopes.vertex(scope.node(part)?)?.relays(input)
            })
        };
        let open = replica
            .is_fed
            .iter()
            .enumerate()
            .filter(|(_, is_fed)| **is_fed);
        if !replica.is_fed.contains(&true)
            || self.distributors.iter().any(|it| it.end_at(at).is_none())
            || !open.map(|(channel, _)| channel).all(relays)
        {
            return false;
        }
        position
            .routers
            .iter()
            .for_each(|router| close_entry(*router, &End::Closed, scopes));
        if let Some(replica) = self
            .positions
            .get_mut(at)
            .and_then(|it| it.replica.as_mut())
        {
            let closed = vec![false; replica.is_fed.len()];
            replica.bypassed = Some(std::mem::replace(&mut replica.is_fed, closed));
        }
        self.mark_feeders_dirty(at, scopes);
        true
    }

    /// Rewires the inputs of a bypassed replica, which has finished, to the next position.
    pub(super) fn bypass(&mut self, at: Index, scopes: &mut dyn Scopes) {
        let Some(position) = self.positions.get(at) else {
            return;
        };
        let (routers, ends) = (position.routers.clone(), position.ends.clone());
        // A router asks for another review when its job is over.
        if routers
            .iter()
            .any(|router| scopes.ports(*router).running() > 0)
        {
            return;
        }
        self.free_replica(at, scopes);
        self.first_limit = InputLimit::new(self.blueprint.may_bypass);
        let next = self.positions.after(at);
        let successors = self.position(next, scopes).routers.clone();
        for (channel, ((router, successor), end)) in
            routers.into_iter().zip(successors).zip(ends).enumerate()
        {
            let pending = router_at(router, scopes).map(|it| std::mem::take(&mut it.pending));
            if let Some((successor, pending)) = router_at(successor, scopes).zip(pending) {
                successor.pending = pending;
            }
            scopes.move_input((router, 0), successor);
            scopes.mark_dirty(successor);
            end.into_iter()
                .for_each(|end| self.end_channel(next, channel, end, scopes));
        }
        self.positions.skip(at);
        self.remove_position(at, scopes);
    }
}

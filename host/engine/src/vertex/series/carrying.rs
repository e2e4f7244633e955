//! What the router of a carried channel does with each stretch of it: lets it out, or hands it in.
//!
//! Whether a replica is inactive must not depend on timing. So a message that would leave at an
//! inactive replica waits until the one in front of it has *settled*: until that has done all
//! that it can with what came before. A mark also waits for the whole chain, which keeps each
//! list together.

use super::Chain;
use super::classify::Piece;
use super::router::{Blocked, Routed, Router, Wait};
use crate::ports::{End, NodeKey, Scopes};
use crate::queue::Size;

/// No new input is let in while this many replicas are busy. More would only fill memory.
pub(super) const MOST_BUSY: usize = 64;

impl Router {
    pub(super) fn carry(
        &mut self,
        key: NodeKey,
        channel: usize,
        chain: &mut Chain,
        scopes: &mut dyn Scopes,
    ) -> Routed {
        let replica = chain.replica(self.at);
        if replica.is_some_and(|replica| replica.bypassed.is_some()) {
            chain.ask_for_review(self.at, scopes);
            return Err(Blocked::Waits(Wait::Chain));
        }
        let Some(Piece { batch, would_leave }) = self.pending.front() else {
            return self.take(key, channel, chain, scopes);
        };
        let is_mark = batch.message_count() == 0;
        match (chain.blueprint.channels.carried[channel].output, replica) {
            (Some(output), _) if *would_leave && !is_mark && chain.blueprint.is_steady[channel] => {
                self.leave(key, output, chain, scopes)
            }
            (Some(output), None) if *would_leave => {
                if is_mark && !self.has_permit(Wait::Barrier) {
                    chain.marks_waiting.insert((self.at, key));
                    return Err(Blocked::Waits(Wait::Barrier));
                }
                // Nothing is held up at the outputs when a mark gets its permit.
                self.leave(key, output, chain, scopes)
            }
            (_, Some(replica)) if *would_leave && !scopes.scope(replica.scope).is_used => {
                if !self.has_permit(Wait::Replica) {
                    chain.ask_for_review(self.at, scopes);
                    return Err(Blocked::Waits(Wait::Replica));
                }
                let first = self.pending[0].batch.split_front(1);
                self.pending.pop_front_if(|rest| rest.batch.is_empty());
                self.pending.push_front(Piece {
                    batch: first,
                    would_leave: false,
                });
                Ok(())
            }
            _ => self.enter(key, channel, chain, scopes),
        }
    }

    fn take(
        &mut self,
        key: NodeKey,
        channel: usize,
        chain: &mut Chain,
        scopes: &mut dyn Scopes,
    ) -> Routed {
        let has_ended = chain
            .positions
            .get(self.at)
            .is_some_and(|it| it.ends[channel].is_some());
        let is_crowded = scopes.scope(chain.scope).busy >= MOST_BUSY;
        let mut ports = scopes.ports(key);
        if ports.queued(0).items == 0 {
            return self.idle(key, channel, chain, scopes);
        }
        if has_ended {
            let name = &chain.blueprint.channels.carried[channel].name;
            ports.take(0, Size::ALL);
            ports.warn(format!(
                "what a replica sent on `{name}` after an earlier `@0` is lost"
            ));
        } else if is_crowded && !ports.is_exit(0) {
            chain.held_at_inputs.push(key);
            return Err(Blocked::Waits(Wait::Chain));
        } else if chain.blueprint.channels.carried[channel].output.is_some() {
            return Err(Blocked::NeedsJob);
        } else if let Some(batch) = ports.pop(0, ports.capacity()) {
            self.pending.push_back(Piece {
                batch,
                would_leave: false,
            });
        }
        Ok(())
    }

    /// A router with nothing to hand on may be the last thing that keeps a replica from being freed.
    fn idle(
        &mut self,
        key: NodeKey,
        channel: usize,
        chain: &mut Chain,
        scopes: &mut dyn Scopes,
    ) -> Routed {
        let feeder = chain.positions.present_before(self.at);
        let mut ports = scopes.ports(key);
        if let Some(end) = ports.end(0).filter(|_| ports.has_input(0)) {
            ports.abandon(0);
            let bypassed = feeder.and_then(|at| chain.replica(at)?.bypassed.as_ref());
            if !bypassed.is_some_and(|bypassed| bypassed[channel]) || matches!(end, End::Broken(_))
            {
                chain.end_channel(self.at, channel, end, scopes);
            }
        }
        for at in feeder.into_iter().chain([self.at]) {
            chain.ask_for_review(at, scopes);
        }
        let mut ports = scopes.ports(key);
        ports.wait_for_input(0);
        Err(Blocked::Waits(if ports.has_input(0) {
            Wait::Ports
        } else {
            Wait::Chain
        }))
    }

    fn enter(
        &mut self,
        key: NodeKey,
        channel: usize,
        chain: &mut Chain,
        scopes: &mut dyn Scopes,
    ) -> Routed {
        self.find_replica(key, chain, scopes)?;
        let mut ports = scopes.ports(key);
        if !ports.is_wanted(0) {
            // Its reader has ended, and has said so if that loses anything.
            self.pending.clear();
            ports.abandon(0);
            chain.mark_used(self.at, scopes);
            chain.end_channel(self.at, channel, End::Closed, scopes);
            return Ok(());
        }
        let Some(limit) = chain
            .replica_mut(self.at)
            .map(|it| &mut it.limit)
            .filter(|it| it.left > 0)
        else {
            chain.ask_for_review(self.at, scopes);
            return Err(Blocked::Waits(Wait::Replica));
        };
        let batch = &mut self.pending[0].batch;
        let items = ports.room_on(0).fit(batch).min(limit.left);
        if items == 0 {
            ports.wait_for_room_on(0);
            return Err(Blocked::Waits(Wait::Ports));
        }
        limit.left -= items;
        ports.push(0, batch.split_front(items));
        self.pending.pop_front_if(|rest| rest.batch.is_empty());
        Ok(())
    }

    fn leave(
        &mut self,
        key: NodeKey,
        output: usize,
        chain: &mut Chain,
        scopes: &mut dyn Scopes,
    ) -> Routed {
        self.wait_for_outputs(key, chain)?;
        if let Some(Piece { batch, .. }) = self.pending.pop_front() {
            chain.send(output, batch, scopes);
        }
        Ok(())
    }
}

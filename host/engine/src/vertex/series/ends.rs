//! How the ends of channels travel along a chain.
//!
//! `@0` must not wake an inactive replica, so one that would react to it gets it only once it has
//! settled. A position with no replica passes its ends on only when all its inputs have ended,
//! since until then a message could make a replica there that sends on any channel.

use super::Chain;
use super::positions::Index;
use crate::ports::{End, NodeKey, Scopes};

impl Chain {
    /// True if all the inputs of a position have ended.
    pub(super) fn has_ended(&self, at: Index) -> bool {
        let mut ends = self.positions.get(at).into_iter().flat_map(|it| &it.ends);
        ends.all(Option::is_some) && self.distributors.iter().all(|it| it.end_at(at).is_some())
    }

    pub(super) fn end_channel(
        &mut self,
        at: Index,
        channel: usize,
        end: End,
        scopes: &mut dyn Scopes,
    ) {
        self.note_end(&end, scopes);
        if let Some(position) = self
            .positions
            .get_mut(at)
            .filter(|it| it.ends[channel].is_none())
        {
            position.ends[channel] = Some(end);
            self.offer_ends(at, scopes);
        }
    }

    /// Hands a replica the ends of its inputs, unless it has to settle first.
    pub(super) fn offer_ends(&mut self, at: Index, scopes: &mut dyn Scopes) {
        if !self.blueprint.reacts_to_end {
            self.deliver_ends(at, scopes);
        }
        self.ask_for_review(at, scopes);
    }

    pub(super) fn withholds_an_end(&self, at: Index) -> bool {
        let Some((position, replica)) = self.positions.get(at).zip(self.replica(at)) else {
            return false;
        };
        let (mut carried, mut lists) = (
            position.ends.iter().zip(&replica.is_fed),
            self.distributors.iter().zip(&replica.lists),
        );
        carried.any(|(end, is_fed)| end.is_some() && *is_fed)
            || lists.any(|(distributor, feed)| feed.is_some() && distributor.end_at(at).is_some())
    }

    pub(super) fn deliver_ends(&mut self, at: Index, scopes: &mut dyn Scopes) {
        let Some(position) = self.positions.get_mut(at) else {
            return;
        };
        let Some(replica) = &mut position.replica else {
            return;
        };
        for ((router, end), is_fed) in position
            .routers
            .iter()
            .zip(&position.ends)
            .zip(&mut replica.is_fed)
        {
            if let Some(end) = end.as_ref().filter(|_| *is_fed) {
                *is_fed = false;
                close_entry(*router, end, scopes);
            }
        }
        for (distributor, feed) in self.distributors.iter().zip(&mut replica.lists) {
            if let Some(end) = distributor.end_at(at)
                && let Some(feed) = feed.take()
            {
                scopes.end_feed(feed, &end);
            }
        }
    }
}

pub(super) fn close_entry(router: NodeKey, end: &End, scopes: &mut dyn Scopes) {
    let feed = scopes.detach(router, 0);
    scopes.end_feed(feed, end);
}

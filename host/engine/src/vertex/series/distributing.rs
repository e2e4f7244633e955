//! An input that no replica passes on is a stream of lists, and each replica gets one.
//!
//! At depth 2, `1 @1 2 @2 @2 3` gives the first replica `1 @1 2`, the second nothing and the
//! third `3`, each followed by `@0`. One router moves along the chain with the input.

use ak_message::Batch;

use super::Chain;
use super::positions::{Index, Positions};
use super::router::{Blocked, Routed, Router, Wait};
use crate::ports::{End, NodeKey, Scopes};
use crate::queue::Size;

/// With this many replicas, one more is made for a list only when nothing else can happen.
const LOOK_AHEAD: usize = 64;

/// What the chain knows of the router that hands each replica its list.
pub(super) struct Distributor {
    pub node: NodeKey,
    /// The position whose list is next.
    pub at: Index,
    pub end: Option<End>,
    /// Whether it has the entry of the replica there as its output.
    pub is_attached: bool,
    /// How many replicas there may be before it has to wait.
    pub look_ahead: usize,
}

impl Distributor {
    pub fn new(node: NodeKey) -> Self {
        Self {
            node,
            at: Positions::FIRST,
            end: None,
            is_attached: false,
            look_ahead: LOOK_AHEAD,
        }
    }

    /// How the list of a position has ended, if it has.
    pub fn end_at(&self, at: Index) -> Option<End> {
        if at < self.at {
            Some(End::Closed)
        } else {
            self.end.clone()
        }
    }

    pub fn is_untouched(&self) -> bool {
        self.at == Positions::FIRST
    }

    /// Lowers the look-ahead again as the chain gets shorter.
    pub fn shrink_look_ahead(&mut self, replicas: usize) {
        self.look_ahead = self.look_ahead.min(LOOK_AHEAD + 2 * replicas);
    }

    fn has_room_ahead(&self, replicas: usize) -> bool {
        replicas < self.look_ahead
    }
}

impl Router {
    pub(super) fn distribute(
        &mut self,
        key: NodeKey,
        list: usize,
        chain: &mut Chain,
        scopes: &mut dyn Scopes,
    ) -> Routed {
        let mut ports = scopes.ports(key);
        let Some(front) = ports.front(0) else {
            let Some(end) = ports.end(0) else {
                ports.wait_for_input(0);
                chain.ask_for_review(self.at, scopes);
                return Err(Blocked::Waits(Wait::Ports));
            };
            chain.end_lists(list, end, scopes);
            return Err(Blocked::Waits(Wait::Chain));
        };
        let items = items_of_list(front, chain.blueprint.list_depths[list]);
        // The mark that ends a list is input too, so a replica that minds its end must get that.
        if items == 0 && !chain.blueprint.reacts_to_end {
            return self.end_list(key, list, chain, scopes);
        }
        if chain.replica(self.at).is_none()
            && !chain.distributors[list].has_room_ahead(chain.replicas)
        {
            if !self.has_permit(Wait::Ahead) {
                return Err(Blocked::Waits(Wait::Ahead));
            }
            // In step with the chain, so that searches for stalls stay few.
            chain.distributors[list].look_ahead = chain.replicas + 1 + chain.replicas / 8;
        }
        self.find_replica(key, chain, scopes)?;
        if items == 0 {
            chain.mark_used(self.at, scopes);
            return self.end_list(key, list, chain, scopes);
        }
        chain.attach_distributor(list, scopes);
        let mut ports = scopes.ports(key);
        let is_wanted = ports.is_wanted(0);
        match ports.pop(0, Size::items(items).min(ports.room_on(0))) {
            Some(batch) if is_wanted => ports.push(0, batch),
            // Its reader has ended, and has said so if that loses anything.
            Some(_) => chain.mark_used(self.at, scopes),
            None => {
                ports.wait_for_room_on(0);
                return Err(Blocked::Waits(Wait::Ports));
            }
        }
        Ok(())
    }

    fn end_list(
        &mut self,
        key: NodeKey,
        list: usize,
        chain: &mut Chain,
        scopes: &mut dyn Scopes,
    ) -> Routed {
        scopes.ports(key).pop(0, Size::items(1));
        self.at = chain.move_distributor(list, scopes);
        Ok(())
    }
}

/// How many items there are before the first mark of this depth.
fn items_of_list(batch: &Batch, depth: u32) -> usize {
    let last = batch.marks().position(|mark| mark.depth == depth);
    let through = last.and_then(|mark| batch.len_through_mark(mark));
    through.map_or(batch.len(), |items| items - 1)
}

impl Chain {
    fn attach_distributor(&mut self, list: usize, scopes: &mut dyn Scopes) {
        let distributor = &mut self.distributors[list];
        let replica = self
            .positions
            .get_mut(distributor.at)
            .and_then(|it| it.replica.as_mut());
        if let Some(feed) = replica.and_then(|replica| replica.lists[list].take()) {
            scopes.attach(feed, distributor.node, 0);
            distributor.is_attached = true;
        }
    }

    /// Gives the entry that a distributor has as its output back to the replica.
    pub(super) fn detach_distributor(&mut self, list: usize, scopes: &mut dyn Scopes) {
        let distributor = &mut self.distributors[list];
        let replica = self
            .positions
            .get_mut(distributor.at)
            .and_then(|it| it.replica.as_mut());
        if let Some(replica) = replica.filter(|_| std::mem::take(&mut distributor.is_attached)) {
            replica.lists[list] = Some(scopes.detach(distributor.node, 0));
        }
    }

    fn move_distributor(&mut self, list: usize, scopes: &mut dyn Scopes) -> Index {
        self.detach_distributor(list, scopes);
        let left = self.distributors[list].at;
        let next = self.positions.after(left);
        self.distributors[list].at = next;
        self.position(next, scopes);
        self.offer_ends(left, scopes);
        next
    }

    fn end_lists(&mut self, list: usize, end: End, scopes: &mut dyn Scopes) {
        if self.distributors[list].end.is_none() {
            self.detach_distributor(list, scopes);
            self.note_end(&end, scopes);
            self.distributors[list].end = Some(end);
            for at in self.positions.indices().collect::<Vec<_>>() {
                self.offer_ends(at, scopes);
            }
        }
    }
}

//! An input that no replica passes on is a stream of lists, and each replica gets one.
//!
//! At depth 2, `1 @1 2 @2 @2 3` gives the first replica `1 @1 2`, the second nothing and the
//! third `3`, each followed by `@0`. One joint moves along the chain with the input.

use ak_message::Batch;
use serde::{Deserialize, Serialize};

use super::Chain;
use super::joint::{Halt, Joint, Step, Wait};
use super::positions::{Index, Positions};
use crate::graph::{End, Graph, NodeKey};
use crate::queue::Size;

/// With this many replicas, one more is made for a list only when nothing else can happen.
const LOOK_AHEAD: usize = 64;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Dealer {
    pub node: NodeKey,
    /// The position whose list is next.
    pub at: Index,
    pub end: Option<End>,
    /// Whether it has the entry of the replica there as its output.
    pub is_attached: bool,
    /// How many replicas there may be before it has to wait.
    look_ahead: usize,
}

impl Dealer {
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

    /// Takes back what it was allowed, as the chain gets shorter.
    pub fn draw_in(&mut self, replicas: usize) {
        self.look_ahead = self.look_ahead.min(LOOK_AHEAD + 2 * replicas);
    }

    fn has_room_ahead(&self, replicas: usize) -> bool {
        replicas < self.look_ahead
    }
}

impl Joint {
    pub(super) fn deal(
        &mut self,
        key: NodeKey,
        list: usize,
        chain: &mut Chain,
        graph: &mut Graph,
    ) -> Step {
        let mut ports = graph.ports(key);
        let Some(front) = ports.front(0) else {
            let Some(end) = ports.end(0) else {
                ports.wait_for_input(0);
                chain.ask_for_review(self.at, graph);
                return Err(Halt::Waits(Wait::Ports));
            };
            chain.end_lists(list, end, graph);
            return Err(Halt::Waits(Wait::Chain));
        };
        let items = items_of_list(front, chain.plan.list_depths[list]);
        // The mark that ends a list is input too, so a replica that minds its end must get that.
        if items == 0 && !chain.plan.reacts_to_end {
            return self.end_list(key, list, chain, graph);
        }
        if chain.replica(self.at).is_none() && !chain.dealers[list].has_room_ahead(chain.replicas) {
            if !self.has_permit(Wait::Ahead) {
                return Err(Halt::Waits(Wait::Ahead));
            }
            // In step with the chain, so that searches for stalls stay few.
            chain.dealers[list].look_ahead = chain.replicas + 1 + chain.replicas / 8;
        }
        self.find_replica(key, chain, graph)?;
        if items == 0 {
            chain.spend(self.at, graph);
            return self.end_list(key, list, chain, graph);
        }
        chain.attach_dealer(list, graph);
        let mut ports = graph.ports(key);
        let is_wanted = ports.is_wanted(0);
        match ports.pop(0, Size::items(items).min(ports.room_on(0))) {
            Some(batch) if is_wanted => ports.push(0, batch),
            // Its reader has ended, and has said so if that loses anything.
            Some(_) => chain.spend(self.at, graph),
            None => {
                ports.wait_for_room_on(0);
                return Err(Halt::Waits(Wait::Ports));
            }
        }
        Ok(())
    }

    fn end_list(
        &mut self,
        key: NodeKey,
        list: usize,
        chain: &mut Chain,
        graph: &mut Graph,
    ) -> Step {
        graph.ports(key).pop(0, Size::items(1));
        self.at = chain.move_dealer(list, graph);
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
    fn attach_dealer(&mut self, list: usize, graph: &mut Graph) {
        let dealer = &mut self.dealers[list];
        let replica = self
            .positions
            .get_mut(dealer.at)
            .and_then(|it| it.replica.as_mut());
        if let Some(feed) = replica.and_then(|replica| replica.lists[list].take()) {
            graph.attach(feed, dealer.node, 0);
            dealer.is_attached = true;
        }
    }

    /// Leaves the entry with its replica.
    pub(super) fn detach_dealer(&mut self, list: usize, graph: &mut Graph) {
        let dealer = &mut self.dealers[list];
        let replica = self
            .positions
            .get_mut(dealer.at)
            .and_then(|it| it.replica.as_mut());
        if let Some(replica) = replica.filter(|_| std::mem::take(&mut dealer.is_attached)) {
            replica.lists[list] = Some(graph.detach(dealer.node, 0));
        }
    }

    fn move_dealer(&mut self, list: usize, graph: &mut Graph) -> Index {
        self.detach_dealer(list, graph);
        let left = self.dealers[list].at;
        let next = self.positions.after(left);
        self.dealers[list].at = next;
        self.position(next, graph);
        self.offer_ends(left, graph);
        next
    }

    fn end_lists(&mut self, list: usize, end: End, graph: &mut Graph) {
        if self.dealers[list].end.is_none() {
            self.detach_dealer(list, graph);
            self.note_end(&end, graph);
            self.dealers[list].end = Some(end);
            for at in self.positions.indices().collect::<Vec<_>>() {
                self.offer_ends(at, graph);
            }
        }
    }
}

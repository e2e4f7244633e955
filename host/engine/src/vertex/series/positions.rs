//! The places in a chain that something is at. An inactive replica stands at each of the others.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::bypass::Ration;
use crate::graph::{End, Feed, Graph, NodeKey, ScopeKey};

pub(super) type Index = u64;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Positions {
    present: BTreeMap<Index, Position>,
    /// Stretches that have been rewired round, each from its first index to the one after it.
    skipped: BTreeMap<Index, Index>,
    has_skipped: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Position {
    /// For each carried channel, its joint, and how it has ended here.
    pub joints: Vec<NodeKey>,
    pub ends: Vec<Option<End>>,
    pub replica: Option<Replica>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Replica {
    pub scope: ScopeKey,
    /// For each carried channel, whether its entry is open.
    pub is_fed: Vec<bool>,
    /// For each input of lists, its entry, while that is open and the dealer is elsewhere.
    pub lists: Vec<Option<Feed>>,
    /// The joint for each output of results.
    pub results: Vec<NodeKey>,
    /// Once it is in a reverse fixed point: for each carried channel, whether that goes round it.
    pub bypassed: Option<Vec<bool>>,
    pub ration: Ration,
}

impl Position {
    pub fn new(joints: Vec<NodeKey>) -> Self {
        Self {
            ends: vec![None; joints.len()],
            joints,
            replica: None,
        }
    }
}

impl Replica {
    pub fn new(
        scope: ScopeKey,
        carried: usize,
        lists: Vec<Option<Feed>>,
        results: Vec<NodeKey>,
        ration: Ration,
    ) -> Self {
        Self {
            scope,
            is_fed: vec![true; carried],
            lists,
            results,
            bypassed: None,
            ration,
        }
    }

    /// Stops what is inside. Its joints are the caller's to deal with.
    pub fn close(self, graph: &mut Graph) {
        graph.close_scope(self.scope);
        for feed in self.lists.into_iter().flatten() {
            graph.end_feed(feed, &End::Stopped);
        }
    }
}

impl Positions {
    pub const FIRST: Index = 1;

    pub fn get(&self, at: Index) -> Option<&Position> {
        self.present.get(&at)
    }

    pub fn get_mut(&mut self, at: Index) -> Option<&mut Position> {
        self.present.get_mut(&at)
    }

    pub fn insert(&mut self, at: Index, position: Position) {
        self.present.insert(at, position);
    }

    pub fn remove(&mut self, at: Index) -> Option<Position> {
        let removed = self.present.remove(&at);
        let first = self
            .present
            .first_key_value()
            .map_or(Index::MAX, |(at, _)| *at);
        while let Some(behind) = self.skipped.first_entry().filter(|it| *it.key() < first) {
            behind.remove();
        }
        removed
    }

    /// From now on the position before it leads straight to the one after.
    pub fn skip(&mut self, at: Index) {
        let end = self.skipped.remove(&(at + 1)).unwrap_or(at + 1);
        match self.skipped.range_mut(..at).next_back() {
            Some((_, earlier_end)) if *earlier_end == at => *earlier_end = end,
            _ => drop(self.skipped.insert(at, end)),
        }
        self.has_skipped = true;
    }

    /// The position that a replica sends to.
    pub fn after(&self, at: Index) -> Index {
        self.skipped.get(&(at + 1)).copied().unwrap_or(at + 1)
    }

    pub fn present_before(&self, at: Index) -> Option<Index> {
        self.present.range(..at).next_back().map(|(at, _)| *at)
    }

    pub fn present_after(&self, at: Index) -> Option<Index> {
        self.present.range(at + 1..).next().map(|(at, _)| *at)
    }

    pub fn indices(&self) -> impl Iterator<Item = Index> {
        self.present.keys().copied()
    }

    pub fn all(&self) -> impl Iterator<Item = &Position> {
        self.present.values()
    }

    pub fn take_all(&mut self) -> impl Iterator<Item = Position> + use<> {
        std::mem::take(&mut self.present).into_values()
    }

    pub fn is_empty(&self) -> bool {
        self.present.is_empty()
    }

    /// Whether no replica has been rewired round, which a new chain would not repeat.
    pub fn is_untouched(&self) -> bool {
        !self.has_skipped
    }

    pub fn footprint(&self) -> usize {
        const BYTES_PER_STRETCH: usize = 32;
        self.skipped.len() * BYTES_PER_STRETCH
    }
}

//! The places in a chain that something is at. An inactive replica stands at each of the others.

use std::collections::BTreeMap;

use super::bypass::InputLimit;
use crate::ports::{End, Feed, NodeKey, ScopeKey, Scopes};

pub(super) type Index = u64;

#[derive(Default)]
pub(super) struct Positions {
    pub present: BTreeMap<Index, Position>,
    /// Stretches that have been rewired round, each from its first index to the one after it.
    pub skipped: BTreeMap<Index, Index>,
    pub has_skipped: bool,
}

pub(super) struct Position {
    /// For each carried channel, its router, and how it has ended here.
    pub routers: Vec<NodeKey>,
    pub ends: Vec<Option<End>>,
    pub replica: Option<Replica>,
}

pub(super) struct Replica {
    pub scope: ScopeKey,
    /// For each carried channel, whether its entry is open.
    pub is_fed: Vec<bool>,
    /// For each input of lists, its entry, while that is open and the distributor is elsewhere.
    pub lists: Vec<Option<Feed>>,
    /// The router for each output of results.
    pub results: Vec<NodeKey>,
    /// Once it is in a reverse fixed point: for each carried channel, whether that goes round it.
    pub bypassed: Option<Vec<bool>>,
    pub limit: InputLimit,
}

impl Position {
    pub fn new(routers: Vec<NodeKey>) -> Self {
        Self {
            ends: vec![None; routers.len()],
            routers,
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
        limit: InputLimit,
    ) -> Self {
        Self {
            scope,
            is_fed: vec![true; carried],
            lists,
            results,
            bypassed: None,
            limit,
        }
    }

    /// Stops what is inside. Its routers are the caller's to deal with.
    pub fn close(self, scopes: &mut dyn Scopes) {
        scopes.close_scope(self.scope);
        for feed in self.lists.into_iter().flatten() {
            scopes.end_feed(feed, &End::Stopped);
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

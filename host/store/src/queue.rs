//! A priority queue of any size: an external merge sort that can be read while it is written.
//!
//! New entries are gathered unsorted. They become a sorted run when there are enough of them, or
//! when one of them is the least. The runs in memory spill as one.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::memory::Share;
use crate::merge::Merge;
use crate::piece::PieceWriter;
use crate::run::{self, Cursor};
use crate::{Entry, Footprint, Piece, PieceId, Pieces, Result, Store, StoreError};

/// This much is sorted within a core's cache.
const RUN_BYTES: usize = 1 << 20;
/// Each run on disk has a buffer. Past twice this many, the smallest this many are merged.
const FAN_IN: usize = 32;

/// Equal entries come out in no fixed order, so a user makes its keys unique.
pub struct SortedQueue {
    share: Share,
    unsorted: Vec<u8>,
    /// The rank and offset of each entry of `unsorted`.
    index: Vec<(u64, usize)>,
    /// The offset of the least of them.
    least: usize,
    runs: Merge,
    /// The bytes of the runs that are held in memory whole.
    in_memory: usize,
}

/// Each run, with the offset of its next entry.
#[derive(Serialize, Deserialize)]
pub struct SavedQueue(Vec<(PieceId, u64)>);

impl SortedQueue {
    pub fn new(store: &Arc<Store>) -> Self {
        Self {
            share: Share::new(store.clone()),
            unsorted: Vec::new(),
            index: Vec::new(),
            least: 0,
            runs: Merge::default(),
            in_memory: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.index.is_empty() && self.runs.is_empty()
    }

    /// The key and the value are each the given parts, end to end.
    #[inline]
    pub fn push(&mut self, rank: u64, key: &[&[u8]], value: &[&[u8]]) -> Result<()> {
        let size = |parts: &[&[u8]]| parts.iter().map(|part| part.len()).sum();
        let offset = self.unsorted.len();
        let header = run::header(rank, size(key), Some(size(value)));
        self.unsorted.extend_from_slice(&header);
        for part in key.iter().chain(value) {
            self.unsorted.extend_from_slice(part);
        }
        if precedes(self.unsorted_at(offset), self.unsorted_at(self.least)) {
            self.least = offset;
        }
        self.index.push((rank, offset));
        if self.unsorted.len() >= RUN_BYTES.min(self.share.store.limit() / 16) {
            self.seal()?;
            self.spill_if_due()?;
        }
        Ok(())
    }

    /// Adds an entry that is ordered by `key` alone, whose first bytes make its rank.
    #[inline]
    pub fn push_by_key(&mut self, key: &[&[u8]], value: &[&[u8]]) -> Result<()> {
        let rank = key.first().and_then(|it| it.first_chunk()).copied();
        let rank = rank.unwrap_or_else(|| {
            let mut bytes = key.iter().copied().flatten().copied();
            [0; 8].map(|zero| bytes.next().unwrap_or(zero))
        });
        self.push(u64::from_be_bytes(rank), key, value)
    }

    /// The least entry.
    #[inline]
    pub fn first(&self) -> Option<Entry<'_>> {
        match self.is_first_unsorted() {
            true => Some(self.unsorted_at(self.least)),
            false => self.runs.first(),
        }
    }

    /// Removes the least entry.
    #[inline]
    pub fn pop(&mut self) -> Result<()> {
        if self.is_first_unsorted() {
            self.seal()?;
        }
        if let Some(ended) = self.runs.advance()?.filter(is_in_memory) {
            self.in_memory = self.in_memory.saturating_sub(ended.memory());
            self.share.hold(self.in_memory);
        }
        Ok(())
    }

    pub fn footprint(&self) -> Footprint {
        let unsorted = Footprint {
            memory: self.unsorted.capacity() + size_of_val(&self.index[..]),
            disk: 0,
        };
        let runs = self.runs.cursors().map(|cursor| Footprint {
            memory: cursor.memory(),
            disk: if is_in_memory(cursor) {
                0
            } else {
                cursor.piece.length()
            },
        });
        runs.fold(unsorted, |all, run| all + run)
    }

    pub fn save(&mut self, pieces: &mut Pieces) -> SavedQueue {
        self.seal().expect("a run in memory can be read");
        let cursors = self.runs.cursors();
        SavedQueue(Vec::from_iter(
            cursors.map(|cursor| (pieces.add(&cursor.piece), cursor.offset())),
        ))
    }

    /// Fills an empty queue.
    pub fn restore(&mut self, saved: &SavedQueue, pieces: &[Arc<Piece>]) -> Result<()> {
        for (id, offset) in &saved.0 {
            let piece = pieces.get(*id).ok_or(StoreError::Damaged)?;
            self.add(piece.clone(), *offset)?;
        }
        Ok(())
    }

    #[inline]
    fn unsorted_at(&self, offset: usize) -> Entry<'_> {
        Entry::read(&self.unsorted[offset..])
    }

    #[inline]
    fn is_first_unsorted(&self) -> bool {
        let is_less = |sorted| precedes(self.unsorted_at(self.least), sorted);
        !self.index.is_empty() && self.runs.first().is_none_or(is_less)
    }

    /// Makes a run of the unsorted entries.
    fn seal(&mut self) -> Result<()> {
        if self.index.is_empty() {
            return Ok(());
        }
        let unsorted = &self.unsorted;
        let entry = |offset: usize| Entry::read(&unsorted[offset..]);
        self.index.sort_unstable_by(|one, other| {
            let by_key = || entry(one.1).key.cmp(entry(other.1).key);
            one.0.cmp(&other.0).then_with(by_key)
        });
        let mut run = Vec::with_capacity(unsorted.len());
        for (_, offset) in self.index.drain(..) {
            run.extend_from_slice(&unsorted[offset..][..entry(offset).size()]);
        }
        self.unsorted.clear();
        self.least = 0;
        self.add(Piece::in_memory(Arc::new(run)), 0)
    }

    fn add(&mut self, run: Arc<Piece>, offset: u64) -> Result<()> {
        if let Some(cursor) = Cursor::at(run, offset)? {
            if is_in_memory(&cursor) {
                self.in_memory += cursor.memory();
            }
            self.runs.add(cursor);
        }
        Ok(())
    }

    fn spill_if_due(&mut self) -> Result<()> {
        if !self.share.hold(self.in_memory) {
            return Ok(());
        }
        let cursors = std::mem::take(&mut self.runs).into_cursors();
        let (mut merged, mut kept): (Vec<_>, Vec<_>) = cursors.partition(is_in_memory);
        if kept.len() >= 2 * FAN_IN {
            kept.sort_by_key(Cursor::bytes_left);
            merged.extend(kept.drain(..FAN_IN));
        }
        (self.runs, self.in_memory) = (Merge::from_iter(kept), 0);
        let mut merged = Merge::from_iter(merged);
        let mut writer = PieceWriter::new(self.share.store.disk().space.clone());
        while let Some(entry) = merged.first() {
            writer.write_entry(entry)?;
            merged.advance()?;
        }
        self.add(writer.finish()?, 0)?;
        self.share.hold(self.in_memory);
        Ok(())
    }
}

#[inline]
fn precedes(one: Entry<'_>, other: Entry<'_>) -> bool {
    one.rank < other.rank || one.rank == other.rank && one.key < other.key
}

/// A run on disk that fits its buffer counts too, since it takes as much memory.
fn is_in_memory(cursor: &Cursor) -> bool {
    cursor.memory() as u64 == cursor.piece.length()
}

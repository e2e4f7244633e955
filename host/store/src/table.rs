//! A hash table of any size: a log-structured merge tree whose order is that of the keys' hashes.
//!
//! A key is looked for in memory, and then in the runs from the newest to the oldest. A checkpoint
//! names the runs, and adds a *log* of the entries in memory that have changed since the last one.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use crate::disk::INLINE_BYTES;
use crate::indexed::{IndexedRun, IndexedWriter};
use crate::memory::Share;
use crate::memtable::{MOST_BYTES, Memtable, REMOVED, UNSAVED, UNSPILLED};
use crate::merge::Merge;
use crate::run::Cursor;
use crate::{Entry, Footprint, Piece, PieceId, Pieces, Result, Slot, Store, StoreError};

/// A table of this size stays in the processor's cache while messages stream through that, and so do
/// this many entries of a larger one.
const CACHED_BYTES: usize = 128 << 10;
const MOST_PREFETCHED: usize = 8192;

pub struct Table {
    share: Share,
    /// It is random, so that nobody can choose keys that collide.
    seed: u64,
    memory: Memtable,
    /// The oldest first.
    runs: Vec<IndexedRun>,
    /// Together with the runs, they give the table as it was when it was last saved.
    logs: Vec<Arc<Piece>>,
    /// What has changed since then. With no log that is everything, and this is not kept.
    unsaved: Vec<Slot>,
    block: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub struct SavedTable {
    seed: u64,
    /// Each with its number of entries.
    runs: Vec<(PieceId, usize)>,
    logs: Vec<PieceId>,
}

impl Table {
    pub fn new(store: &Arc<Store>) -> Self {
        Self {
            share: Share::new(store.clone()),
            seed: RandomState::new().hash_one(()),
            memory: Memtable::default(),
            runs: Vec::new(),
            logs: Vec::new(),
            unsaved: Vec::new(),
            block: Vec::new(),
        }
    }

    /// A table whose keys have all been removed may not know that it is empty.
    pub fn is_untouched(&self) -> bool {
        self.memory.is_empty() && self.runs.is_empty()
    }

    /// Has the processor fetch the entries of keys that will be looked for next. It then waits for
    /// many of them at once, where each search would wait for its own.
    pub fn prefetch<'k>(&self, keys: impl Iterator<Item = &'k [u8]>) {
        if self.memory.bytes() > CACHED_BYTES {
            let hashes = keys.take(MOST_PREFETCHED).map(|key| hash(self.seed, key));
            self.memory.prefetch(&Vec::from_iter(hashes));
        }
    }

    /// A key that is on disk is brought into memory.
    #[inline]
    pub fn find(&mut self, key: &[u8]) -> Result<Option<Slot>> {
        self.find_hashed(hash(self.seed, key), key)
    }

    /// Gives the key's slot, and whether the key is new. A new one gets `value`.
    #[inline]
    pub fn find_or_insert<'v>(
        &mut self,
        key: &[u8],
        value: impl FnOnce() -> &'v [u8],
    ) -> Result<(Slot, bool)> {
        let hash = hash(self.seed, key);
        Ok(match self.find_hashed(hash, key)? {
            Some(slot) => (slot, false),
            None => (self.put_hashed(hash, key, value()), true),
        })
    }

    /// Sets a key's value, without reading the disk.
    #[inline]
    pub fn put(&mut self, key: &[u8], value: &[u8]) -> Slot {
        self.put_hashed(hash(self.seed, key), key, value)
    }

    #[inline]
    pub fn value(&self, slot: Slot) -> &[u8] {
        self.memory.value(slot)
    }

    #[inline]
    pub fn value_mut(&mut self, slot: Slot) -> &mut [u8] {
        self.touch(slot);
        self.memory.value_mut(slot)
    }

    /// Gives the key's slot from now on.
    #[inline]
    pub fn replace(&mut self, slot: Slot, value: &[u8]) -> Slot {
        let seed = self.seed;
        let slot = self.memory.replace(slot, value, |key| hash(seed, key));
        self.touch(slot);
        slot
    }

    pub fn remove(&mut self, slot: Slot) {
        self.memory.remove(slot);
        self.touch(slot);
    }

    /// Spills or compacts, if either is due. Call it now and then, when no slot is in use.
    pub fn tidy(&mut self) -> Result<()> {
        if self.memory.garbage() > INLINE_BYTES.max(self.memory.bytes() / 2) {
            self.collect_garbage();
        }
        let bytes = self.memory.bytes();
        if self.share.hold(bytes) || bytes > MOST_BYTES {
            self.spill()?;
            self.compact()?;
        }
        Ok(())
    }

    /// Empties the table, and gives each key and its value to `take`, in no fixed order.
    pub fn drain(&mut self, mut take: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
        if !self.runs.is_empty() {
            self.spill()?;
        }
        for slot in self.memory.slots() {
            if self.memory.flags(slot) & REMOVED == 0 {
                take(self.memory.key(slot), self.memory.value(slot))?;
            }
        }
        let runs = std::mem::take(&mut self.runs);
        self.clear();
        newest_entries(runs, |entry| match entry.is_removal {
            true => Ok(()),
            false => take(entry.key, entry.value),
        })
    }

    pub fn clear(&mut self) {
        self.runs.clear();
        self.clear_memory();
    }

    pub fn footprint(&self) -> Footprint {
        let indices: usize = self.runs.iter().map(IndexedRun::memory).sum();
        Footprint {
            memory: self.memory.bytes() + indices + size_of_val(&self.unsaved[..]),
            disk: self.runs.iter().map(|run| run.piece.length()).sum(),
        }
    }

    /// It takes time for what has changed since the last call, and reads no disk.
    pub fn save(&mut self, pieces: &mut Pieces) -> SavedTable {
        let logged: u64 = self.logs.iter().map(|log| log.length()).sum();
        if logged > 2 * self.memory.bytes() as u64 {
            self.logs.clear();
        }
        if self.logs.is_empty() {
            let is_needed = |slot: &Slot| self.memory.flags(*slot) & UNSPILLED != 0;
            self.unsaved = self.memory.slots().filter(is_needed).collect();
        }
        if !self.unsaved.is_empty() {
            self.add_log();
        }
        let runs = self.runs.iter();
        SavedTable {
            seed: self.seed,
            runs: (runs.map(|run| (pieces.add(&run.piece), run.entries))).collect(),
            logs: self.logs.iter().map(|log| pieces.add(log)).collect(),
        }
    }

    /// Fills an empty table.
    pub fn restore(&mut self, saved: &SavedTable, pieces: &[Arc<Piece>]) -> Result<()> {
        let piece = |id: &PieceId| pieces.get(*id).cloned().ok_or(StoreError::Damaged);
        self.seed = saved.seed;
        for (id, entries) in &saved.runs {
            self.runs.push(IndexedRun::open(piece(id)?, *entries)?);
        }
        let logs = saved.logs.iter().map(piece).collect::<Result<Vec<_>>>()?;
        for log in &logs {
            let mut cursor = Cursor::at(log.clone(), 0)?;
            while let Some(at) = &mut cursor {
                let entry = at.entry();
                let slot = self.put(entry.key, entry.value);
                if entry.is_removal {
                    self.remove(slot);
                }
                let flags = self.memory.flags(slot);
                self.memory.set_flags(slot, flags & !UNSAVED);
                if !at.advance()? {
                    cursor = None;
                }
            }
        }
        self.logs = logs;
        self.tidy()
    }

    #[inline]
    fn find_hashed(&mut self, hash: u64, key: &[u8]) -> Result<Option<Slot>> {
        if let Some(slot) = self.memory.find(hash, key) {
            return Ok((self.memory.flags(slot) & REMOVED == 0).then_some(slot));
        }
        for run in self.runs.iter().rev() {
            if let Some(at) = run.find(hash, key, &mut self.block)? {
                let entry = Some(Entry::read(&self.block[at..])).filter(|it| !it.is_removal);
                return Ok(entry.map(|it| self.memory.insert(hash, key, it.value, 0)));
            }
        }
        Ok(None)
    }

    #[inline]
    fn put_hashed(&mut self, hash: u64, key: &[u8], value: &[u8]) -> Slot {
        if let Some(slot) = self.memory.find(hash, key) {
            return self.replace(slot, value);
        }
        let slot = self.memory.insert(hash, key, value, 0);
        self.touch(slot);
        slot
    }

    #[inline]
    fn touch(&mut self, slot: Slot) {
        let flags = self.memory.flags(slot);
        if flags & UNSAVED == 0 {
            self.memory.set_flags(slot, flags | UNSAVED | UNSPILLED);
            if !self.logs.is_empty() {
                self.unsaved.push(slot);
            }
        }
    }

    fn entry(&self, rank: u64, slot: Slot) -> Entry<'_> {
        let is_removal = self.memory.flags(slot) & REMOVED != 0;
        Entry {
            rank,
            key: self.memory.key(slot),
            value: if is_removal {
                &[]
            } else {
                self.memory.value(slot)
            },
            is_removal,
        }
    }

    fn add_log(&mut self) {
        // A small log is extended, since each stands in the checkpoint itself.
        let small = self
            .logs
            .pop_if(|log| log.length() < INLINE_BYTES as u64 && log.memory().is_some());
        let mut log = small
            .and_then(|it| it.memory())
            .map_or(Vec::new(), Arc::unwrap_or_clone);
        for slot in std::mem::take(&mut self.unsaved) {
            // An entry that has moved has neither flag, and is also listed in its new place.
            let flags = self.memory.flags(slot);
            if flags & UNSPILLED != 0 {
                self.memory.set_flags(slot, flags & !UNSAVED);
                self.entry(0, slot).write(&mut log);
            }
        }
        self.logs.push(Piece::in_memory(Arc::new(log)));
    }

    fn clear_memory(&mut self) {
        self.memory.clear();
        self.logs.clear();
        self.unsaved.clear();
        self.share.hold(0);
    }

    /// The logs go too, since they may have keys that are now forgotten.
    fn collect_garbage(&mut self) {
        let old = std::mem::take(&mut self.memory);
        self.clear_memory();
        for slot in old.slots() {
            let (key, flags) = (old.key(slot), old.flags(slot));
            let hash = hash(self.seed, key);
            if flags & REMOVED == 0 {
                self.memory.insert(hash, key, old.value(slot), flags);
            } else if !self.runs.is_empty() {
                // It must go on hiding what the runs have.
                self.memory.insert(hash, key, &[], flags);
            }
        }
    }

    fn spill(&mut self) -> Result<()> {
        let memory = &self.memory;
        let changed = memory
            .slots()
            .filter(|it| memory.flags(*it) & UNSPILLED != 0);
        let mut order = Vec::from_iter(changed.map(|it| (hash(self.seed, memory.key(it)), it)));
        order.sort_unstable_by(|one, other| {
            let by_key = || memory.key(one.1).cmp(memory.key(other.1));
            one.0.cmp(&other.0).then_with(by_key)
        });
        let mut writer = self.writer(order.len());
        for (hash, slot) in order {
            let entry = self.entry(hash, slot);
            if !(entry.is_removal && self.runs.is_empty()) {
                writer.write(entry)?;
            }
        }
        self.runs.extend(writer.finish()?);
        self.clear_memory();
        Ok(())
    }

    /// Merges a run with all the newer ones once they have twice its size. So the number of runs,
    /// and how often an entry is written, grow with the logarithm of the table's size.
    fn compact(&mut self) -> Result<()> {
        let (mut newer, mut first) = (0, None);
        for (index, run) in self.runs.iter().enumerate().rev() {
            if 2 * run.piece.length() <= newer {
                first = Some(index);
            }
            newer += run.piece.length();
        }
        let Some(first) = first else {
            return Ok(());
        };
        let merged = self.runs.split_off(first);
        let mut writer = self.writer(merged.iter().map(|run| run.entries).sum());
        newest_entries(merged, |entry| match entry.is_removal && first == 0 {
            true => Ok(()),
            false => writer.write(entry),
        })?;
        self.runs.extend(writer.finish()?);
        Ok(())
    }

    fn writer(&self, most_entries: usize) -> IndexedWriter {
        IndexedWriter::new(self.share.store.disk().space.clone(), most_entries)
    }
}

#[inline]
fn hash(seed: u64, key: &[u8]) -> u64 {
    XxHash3_64::oneshot_with_seed(seed, key)
}

/// Gives `take` the newest entry of each key, in order.
fn newest_entries(
    runs: Vec<IndexedRun>,
    mut take: impl FnMut(Entry<'_>) -> Result<()>,
) -> Result<()> {
    let mut merge = Merge::default();
    for run in runs {
        (Cursor::at(run.piece, 0)?.into_iter()).for_each(|cursor| merge.add(cursor));
    }
    let (mut last_rank, mut last_key) = (None, Vec::new());
    while let Some(entry) = merge.first() {
        if last_rank != Some(entry.rank) || last_key != entry.key {
            last_rank = Some(entry.rank);
            entry.key.clone_into(&mut last_key);
            take(entry)?;
        }
        merge.advance()?;
    }
    Ok(())
}

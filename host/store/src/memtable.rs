//! The part of a table that is in memory: entries in one buffer, and a hash index into that.
//!
//! An entry is the lengths of its key, its value and the room for its value, in four bytes each,
//! then a byte of flags, the key, and that room.

use std::hint::black_box;

use hashbrown::HashTable;

use crate::run::length;

const HEADER: usize = 13;
const ALIGNMENT: usize = 4;
const LIKELY_ENTRY: usize = 63;
/// A slot counts in units of [`ALIGNMENT`]. This leaves room for what one job may add.
pub(crate) const MOST_BYTES: usize = 8 << 30;

/// It differs from what the runs on disk have for its key.
pub(crate) const UNSPILLED: u8 = 1;
/// It has changed since the last checkpoint.
pub(crate) const UNSAVED: u8 = 2;
pub(crate) const REMOVED: u8 = 4;
/// Its value has outgrown its room, and the entry is now elsewhere.
const MOVED: u8 = 8;

/// Where a table has a key. It is valid until the value is replaced, or the table is tidied.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Slot(u32);

#[derive(Default)]
pub(crate) struct Memtable {
    entries: Vec<u8>,
    /// Half of each key's hash, so that growing reads no key.
    index: HashTable<(u32, Slot)>,
    /// The bytes of the entries that have been moved or removed.
    garbage: usize,
}

#[inline]
fn widen(half: u32) -> u64 {
    u64::from(half) << 32 | u64::from(half)
}

#[inline]
fn word(entries: &[u8], slot: Slot, index: usize) -> usize {
    let bytes = &entries[slot.offset() + 4 * index..];
    u32::from_le_bytes(*bytes.first_chunk().expect("an entry has a header")) as usize
}

impl Slot {
    #[inline]
    fn offset(self) -> usize {
        self.0 as usize * ALIGNMENT
    }
}

impl Memtable {
    pub fn is_empty(&self) -> bool {
        self.index.is_empty()
    }

    pub fn bytes(&self) -> usize {
        match self.is_empty() {
            true => 0,
            false => self.entries.len() + self.index.allocation_size(),
        }
    }

    pub fn garbage(&self) -> usize {
        self.garbage
    }

    #[inline]
    pub fn find(&self, hash: u64, key: &[u8]) -> Option<Slot> {
        let half = hash as u32;
        let is_it = |(own, slot): &(u32, Slot)| *own == half && self.key(*slot) == key;
        self.index.find(widen(half), is_it).map(|(_, slot)| *slot)
    }

    /// Reads the entries that these hashes probably have.
    pub fn prefetch(&self, hashes: &[u64]) {
        let likely = |hash: &u64| {
            let half = *hash as u32;
            self.index.find(widen(half), |(own, _)| *own == half)
        };
        let slots = Vec::from_iter(hashes.iter().filter_map(likely).map(|(_, slot)| *slot));
        // An entry often lies in two lines of the cache.
        let ends = |slot: &Slot| [0, LIKELY_ENTRY].map(|at| self.entries.get(slot.offset() + at));
        black_box(
            slots
                .iter()
                .flat_map(ends)
                .flatten()
                .fold(0, |all, byte| all ^ byte),
        );
    }

    /// Adds a key that it lacks.
    #[inline]
    pub fn insert(&mut self, hash: u64, key: &[u8], value: &[u8], flags: u8) -> Slot {
        let (half, slot) = (
            hash as u32,
            self.begin(key.len(), value.len(), value.len(), flags),
        );
        self.entries.extend_from_slice(key);
        self.end(value, value.len());
        (self.index).insert_unique(widen(half), (half, slot), |(half, _)| widen(*half));
        slot
    }

    /// `hash` gives the hash of a key. An entry that moves has no flags.
    #[inline]
    pub fn replace(&mut self, slot: Slot, value: &[u8], hash: impl Fn(&[u8]) -> u64) -> Slot {
        let (key, at) = (word(&self.entries, slot, 0), slot.offset());
        if self.flags(slot) & REMOVED != 0 {
            self.garbage = self.garbage.saturating_sub(self.size(slot));
            self.entries[at + HEADER - 1] &= !REMOVED;
        }
        if value.len() <= word(&self.entries, slot, 2) {
            self.entries[at + 4..at + 8].copy_from_slice(&length(value.len()).to_le_bytes());
            self.value_mut(slot).copy_from_slice(value);
            return slot;
        }
        // A value that has grown once is likely to grow again.
        let room = value.len() + value.len() / 4 + 4;
        let moved = self.begin(key, value.len(), room, 0);
        (self.entries).extend_from_within(at + HEADER..at + HEADER + key);
        self.end(value, room);
        let half = hash(self.key(slot)) as u32;
        let place = self.index.find_mut(widen(half), |(_, own)| *own == slot);
        place.expect("a slot is in the index").1 = moved;
        self.garbage += self.size(slot);
        self.set_flags(slot, MOVED);
        moved
    }

    pub fn remove(&mut self, slot: Slot) {
        self.garbage += self.size(slot);
        self.set_flags(slot, self.flags(slot) | REMOVED);
    }

    #[inline]
    pub fn key(&self, slot: Slot) -> &[u8] {
        &self.entries[slot.offset() + HEADER..][..word(&self.entries, slot, 0)]
    }

    #[inline]
    pub fn value(&self, slot: Slot) -> &[u8] {
        &self.entries[self.value_range(slot)]
    }

    #[inline]
    pub fn value_mut(&mut self, slot: Slot) -> &mut [u8] {
        let range = self.value_range(slot);
        &mut self.entries[range]
    }

    #[inline]
    pub fn flags(&self, slot: Slot) -> u8 {
        self.entries[slot.offset() + HEADER - 1]
    }

    #[inline]
    pub fn set_flags(&mut self, slot: Slot, flags: u8) {
        self.entries[slot.offset() + HEADER - 1] = flags;
    }

    /// Every entry, the removed ones too, in the order of the buffer.
    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        let exists = |slot: &Slot| slot.offset() < self.entries.len();
        let next = move |slot: &Slot| {
            Some(Slot(slot.0 + (self.size(*slot) / ALIGNMENT) as u32)).filter(exists)
        };
        let all = std::iter::successors(Some(Slot(0)).filter(exists), next);
        all.filter(|slot| self.flags(*slot) != MOVED)
    }

    /// It keeps only a small allocation, so that many short lists cost no more than they hold.
    pub fn clear(&mut self) {
        if self.entries.capacity() > 4096 {
            *self = Self::default();
        }
        self.entries.clear();
        self.index.clear();
        self.garbage = 0;
    }

    #[inline]
    fn value_range(&self, slot: Slot) -> std::ops::Range<usize> {
        let start = slot.offset() + HEADER + word(&self.entries, slot, 0);
        start..start + word(&self.entries, slot, 1)
    }

    fn size(&self, slot: Slot) -> usize {
        let [key, room] = [0, 2].map(|index| word(&self.entries, slot, index));
        (HEADER + key + room).next_multiple_of(ALIGNMENT)
    }

    #[inline]
    fn begin(&mut self, key: usize, value: usize, room: usize, flags: u8) -> Slot {
        let slot = u32::try_from(self.entries.len() / ALIGNMENT);
        let mut header = [flags; HEADER];
        for (to, bytes) in header.as_chunks_mut().0.iter_mut().zip([key, value, room]) {
            *to = length(bytes).to_le_bytes();
        }
        self.entries.extend_from_slice(&header);
        Slot(slot.expect("a table spills before it outgrows its slots"))
    }

    #[inline]
    fn end(&mut self, value: &[u8], room: usize) {
        let end = (self.entries.len() + room).next_multiple_of(ALIGNMENT);
        self.entries.extend_from_slice(value);
        self.entries.resize(end, 0);
    }
}

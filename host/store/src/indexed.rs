//! A run of a table on disk, in which a key is found with one read, and mostly missed with none.
//!
//! The rank of an entry is the hash of its key. The index and the filter take under two bytes a
//! key. They are not saved, since a run is read through as it is resumed in any case.

use std::sync::Arc;

use crate::piece::PieceWriter;
use crate::run::Cursor;
use crate::space::Space;
use crate::{Entry, Piece, Result};

const BLOCK_BYTES: u64 = 2048;
/// With four bits a key, about 3% of the keys that a run lacks get past its filter.
const KEYS_PER_WORD: usize = 6;

pub(crate) struct IndexedRun {
    pub piece: Arc<Piece>,
    pub entries: usize,
    index: Index,
}

struct Index {
    /// The first rank and the offset of each block. No rank is in two blocks.
    blocks: Vec<(u64, u64)>,
    /// A Bloom filter that keeps each key within one word.
    filter: Vec<u64>,
    last_rank: u64,
}

impl Index {
    fn new(most_entries: usize) -> Self {
        Self {
            blocks: Vec::new(),
            filter: vec![0; most_entries / KEYS_PER_WORD + 1],
            last_rank: 0,
        }
    }

    fn add(&mut self, rank: u64, offset: u64) {
        let is_new_rank = std::mem::replace(&mut self.last_rank, rank) != rank;
        let is_full = |(_, start): &(u64, u64)| is_new_rank && offset - start >= BLOCK_BYTES;
        if self.blocks.last().is_none_or(is_full) {
            self.blocks.push((rank, offset));
        }
        let (word, bits) = self.place(rank);
        self.filter[word] |= bits;
    }

    #[inline]
    fn place(&self, rank: u64) -> (usize, u64) {
        let word = (u128::from(rank) * self.filter.len() as u128) >> 64;
        let bits = (0..4).fold(0, |bits, n| bits | 1 << (rank >> (6 * n) & 63));
        (word as usize, bits)
    }
}

impl IndexedRun {
    pub fn open(piece: Arc<Piece>, most_entries: usize) -> Result<Self> {
        let most_entries = most_entries.min(piece.length() as usize);
        let (mut index, mut entries) = (Index::new(most_entries), 0);
        let mut cursor = Cursor::at(piece.clone(), 0)?;
        while let Some(at) = &mut cursor {
            index.add(at.entry().rank, at.offset());
            entries += 1;
            if !at.advance()? {
                cursor = None;
            }
        }
        Ok(Self {
            piece,
            entries,
            index,
        })
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.index.blocks[..]) + size_of_val(&self.index.filter[..])
    }

    /// Gives the offset of the key's entry in `block`, which it reads into.
    #[inline]
    pub fn find(&self, hash: u64, key: &[u8], block: &mut Vec<u8>) -> Result<Option<usize>> {
        let (word, bits) = self.index.place(hash);
        if self.index.filter[word] & bits != bits {
            return Ok(None);
        }
        let blocks = &self.index.blocks;
        let next = blocks.partition_point(|(first, _)| *first <= hash);
        let Some((_, start)) = blocks[..next].last() else {
            return Ok(None);
        };
        let end = blocks.get(next).map_or(self.piece.length(), |it| it.1);
        block.resize((end - start) as usize, 0);
        self.piece.read(*start, block)?;
        let mut at = 0;
        while at < block.len() {
            let entry = Entry::read(&block[at..]);
            if entry.rank == hash && entry.key == key {
                return Ok(Some(at));
            }
            at += entry.size();
        }
        Ok(None)
    }
}

pub(crate) struct IndexedWriter {
    writer: PieceWriter,
    entries: usize,
    index: Index,
}

impl IndexedWriter {
    pub fn new(space: Arc<Space>, most_entries: usize) -> Self {
        Self {
            writer: PieceWriter::new(space),
            entries: 0,
            index: Index::new(most_entries),
        }
    }

    /// Entries must come in order.
    #[inline]
    pub fn write(&mut self, entry: Entry<'_>) -> Result<()> {
        self.index.add(entry.rank, self.writer.length());
        self.entries += 1;
        self.writer.write_entry(entry)
    }

    /// `None` if nothing was written.
    pub fn finish(self) -> Result<Option<IndexedRun>> {
        let run = IndexedRun {
            piece: self.writer.finish()?,
            entries: self.entries,
            index: self.index,
        };
        Ok((run.entries > 0).then_some(run))
    }
}

//! Entries end to end, and a cursor that reads them.
//!
//! An entry is its rank in eight bytes, the lengths of its key and value in four each, all with
//! the lowest byte first, and then the key and the value. Checkpoints hold this format.

use std::sync::Arc;

use crate::piece::PieceWriter;
use crate::{Piece, Result, StoreError};

const HEADER: usize = 16;
/// The length of the value of a key that has been removed.
const REMOVED: u32 = u32::MAX;
const READ_AHEAD: usize = 32 << 10;

/// Entries are ordered by rank, and then by key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry<'a> {
    pub rank: u64,
    pub key: &'a [u8],
    pub value: &'a [u8],
    /// Whether it only hides the older entries of its key.
    pub(crate) is_removal: bool,
}

impl<'a> Entry<'a> {
    /// Reads the entry at the front of `bytes`, which must hold all of it.
    #[inline]
    pub(crate) fn read(bytes: &'a [u8]) -> Self {
        let (key, value) = lengths(bytes);
        let (key, rest) = bytes[HEADER..].split_at(key);
        Self {
            rank: u64::from_le_bytes(*bytes.first_chunk().expect("an entry has a header")),
            key,
            value: &rest[..value.unwrap_or(0)],
            is_removal: value.is_none(),
        }
    }

    #[inline]
    pub(crate) fn size(&self) -> usize {
        HEADER + self.key.len() + self.value.len()
    }

    #[inline]
    fn header(&self) -> [u8; HEADER] {
        let value = (!self.is_removal).then_some(self.value.len());
        header(self.rank, self.key.len(), value)
    }

    #[inline]
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        out.reserve(self.size());
        out.extend_from_slice(&self.header());
        out.extend_from_slice(self.key);
        out.extend_from_slice(self.value);
    }
}

#[inline]
pub(crate) fn header(rank: u64, key: usize, value: Option<usize>) -> [u8; HEADER] {
    let value = value.map_or(REMOVED, length);
    (u128::from(rank) | u128::from(length(key)) << 64 | u128::from(value) << 96).to_le_bytes()
}

#[inline]
pub(crate) fn length(bytes: usize) -> u32 {
    let length = u32::try_from(bytes).ok().filter(|it| *it != REMOVED);
    length.expect("the limits on messages keep a key and a value under 4 GiB")
}

#[inline]
fn lengths(bytes: &[u8]) -> (usize, Option<usize>) {
    let header = u128::from_le_bytes(*bytes.first_chunk().expect("an entry has a header"));
    let (key, value) = ((header >> 64) as u32, (header >> 96) as u32);
    (key as usize, (value != REMOVED).then_some(value as usize))
}

/// The size of the entry that starts `bytes`, or at least that of a header.
#[inline]
fn size_needed(bytes: &[u8]) -> usize {
    if bytes.len() < HEADER {
        return HEADER;
    }
    let (key, value) = lengths(bytes);
    HEADER + key + value.unwrap_or(0)
}

/// It always stands at an entry.
pub(crate) struct Cursor {
    pub piece: Arc<Piece>,
    /// All of a piece that was in memory, and else a stretch of it that starts at `base`.
    buffer: Arc<Vec<u8>>,
    base: u64,
    at: usize,
}

impl Cursor {
    /// `None` if `offset` is the end of the piece.
    pub fn at(piece: Arc<Piece>, offset: u64) -> Result<Option<Self>> {
        if offset > piece.length() {
            return Err(StoreError::Damaged);
        }
        let (buffer, base) = match piece.memory() {
            Some(bytes) => (bytes, 0),
            None => (Arc::default(), offset),
        };
        let mut cursor = Self {
            piece,
            buffer,
            base,
            at: (offset - base) as usize,
        };
        Ok(cursor.fill()?.then_some(cursor))
    }

    #[inline]
    pub fn entry(&self) -> Entry<'_> {
        Entry::read(&self.buffer[self.at..])
    }

    #[inline]
    pub fn offset(&self) -> u64 {
        self.base + self.at as u64
    }

    pub fn bytes_left(&self) -> u64 {
        self.piece.length() - self.offset()
    }

    pub fn memory(&self) -> usize {
        self.buffer.len()
    }

    /// Returns whether there is another entry. If not, the cursor must be dropped.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        self.at += size_needed(&self.buffer[self.at..]);
        self.fill()
    }

    #[inline]
    fn fill(&mut self) -> Result<bool> {
        loop {
            let held = &self.buffer[self.at..];
            let needed = size_needed(held);
            if needed <= held.len() {
                return Ok(true);
            }
            match self.bytes_left() {
                0 => return Ok(false),
                left if left < needed as u64 => return Err(StoreError::Damaged),
                left => self.read(left.min(needed.max(READ_AHEAD) as u64) as usize)?,
            }
        }
    }

    #[cold]
    fn read(&mut self, bytes: usize) -> Result<()> {
        (self.base, self.at) = (self.offset(), 0);
        let buffer = Arc::make_mut(&mut self.buffer);
        buffer.resize(bytes, 0);
        self.piece.read(self.base, buffer)
    }
}

impl PieceWriter {
    #[inline]
    pub fn write_entry(&mut self, entry: Entry<'_>) -> Result<()> {
        self.write(&entry.header())?;
        self.write(entry.key)?;
        self.write(entry.value)
    }
}

//! Bytes that never change, in memory or on disk: the unit in which state is saved.

use std::hash::Hasher;
use std::sync::Arc;

use parking_lot::Mutex;
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};
use twox_hash::XxHash3_64;

use crate::disk::INLINE_BYTES;
use crate::space::Space;
use crate::{Result, StoreError};

/// The length of all but the last extent of a piece. It is part of the format of checkpoints.
const EXTENT: usize = 1 << 20;

#[derive(Debug)]
pub struct Piece {
    length: u64,
    home: Mutex<Home>,
}

#[derive(Clone, Debug)]
enum Home {
    Memory(Arc<Vec<u8>>),
    Disk(Arc<Stored>),
}

/// The extents of a piece, which are free again once this is dropped.
#[derive(Debug)]
pub(crate) struct Stored {
    space: Arc<Space>,
    starts: Vec<u64>,
    length: u64,
    hash: u64,
}

impl Drop for Stored {
    fn drop(&mut self) {
        let extents = self.starts.iter().enumerate();
        let mut extents =
            Vec::from_iter(extents.map(|(n, at)| (*at, extent_length(self.length, n))));
        // From the front, so that the file is cut once.
        extents.sort_unstable();
        for (start, length) in extents {
            self.space.release(start, length);
        }
    }
}

fn extent_length(total: u64, index: usize) -> u64 {
    (total - (index * EXTENT) as u64).min(EXTENT as u64)
}

impl Piece {
    pub(crate) fn in_memory(bytes: Arc<Vec<u8>>) -> Arc<Self> {
        Arc::new(Self {
            length: bytes.len() as u64,
            home: Mutex::new(Home::Memory(bytes)),
        })
    }

    fn on_disk(stored: Stored) -> Arc<Self> {
        Arc::new(Self {
            length: stored.length,
            home: Mutex::new(Home::Disk(Arc::new(stored))),
        })
    }

    pub(crate) fn length(&self) -> u64 {
        self.length
    }

    pub(crate) fn memory(&self) -> Option<Arc<Vec<u8>>> {
        match &*self.home.lock() {
            Home::Memory(bytes) => Some(bytes.clone()),
            Home::Disk(_) => None,
        }
    }

    pub(crate) fn stored(&self) -> Option<Arc<Stored>> {
        match &*self.home.lock() {
            Home::Memory(_) => None,
            Home::Disk(stored) => Some(stored.clone()),
        }
    }

    pub(crate) fn read(&self, at: u64, mut out: &mut [u8]) -> Result<()> {
        if at.saturating_add(out.len() as u64) > self.length {
            return Err(StoreError::Damaged);
        }
        let (home, mut at) = (self.home.lock().clone(), at as usize);
        match home {
            Home::Memory(bytes) => out.copy_from_slice(&bytes[at..at + out.len()]),
            Home::Disk(stored) => {
                while !out.is_empty() {
                    let (part, rest) = out.split_at_mut(out.len().min(EXTENT - at % EXTENT));
                    let start = stored.starts[at / EXTENT] + (at % EXTENT) as u64;
                    stored.space.read(start, part)?;
                    (at, out) = (at + part.len(), rest);
                }
            }
        }
        Ok(())
    }

    pub(crate) fn bytes(&self) -> Result<Arc<Vec<u8>>> {
        if let Some(bytes) = self.memory() {
            return Ok(bytes);
        }
        let mut bytes = vec![0; self.length as usize];
        self.read(0, &mut bytes)?;
        Ok(Arc::new(bytes))
    }

    /// Gives its extents, unless it stays in memory.
    pub(crate) fn store_if_large(&self, space: &Arc<Space>) -> Result<Option<Arc<Stored>>> {
        if let Some(bytes) = self.memory().filter(|it| it.len() >= INLINE_BYTES) {
            let mut writer = PieceWriter::new(space.clone());
            writer.write(&bytes)?;
            *self.home.lock() = Home::Disk(Arc::new(writer.close()?));
        }
        Ok(self.stored())
    }
}

/// Writes a piece straight to disk.
pub(crate) struct PieceWriter {
    stored: Stored,
    buffer: Vec<u8>,
    hasher: XxHash3_64,
}

impl PieceWriter {
    pub fn new(space: Arc<Space>) -> Self {
        Self {
            stored: Stored {
                space,
                starts: Vec::new(),
                length: 0,
                hash: 0,
            },
            buffer: Vec::new(),
            hasher: XxHash3_64::default(),
        }
    }

    pub fn length(&self) -> u64 {
        self.stored.length + self.buffer.len() as u64
    }

    #[inline]
    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        while let Some((part, rest)) = bytes.split_at_checked(EXTENT - self.buffer.len()) {
            self.buffer.extend_from_slice(part);
            self.flush()?;
            bytes = rest;
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    pub fn finish(self) -> Result<Arc<Piece>> {
        self.close().map(Piece::on_disk)
    }

    fn close(mut self) -> Result<Stored> {
        if !self.buffer.is_empty() {
            self.flush()?;
        }
        self.stored.hash = self.hasher.finish();
        Ok(self.stored)
    }

    fn flush(&mut self) -> Result<()> {
        let start = self.stored.space.write(&self.buffer)?;
        self.stored.starts.push(start);
        self.stored.length += self.buffer.len() as u64;
        self.hasher.write(&self.buffer);
        self.buffer.clear();
        Ok(())
    }
}

/// A piece's place in the list of those that one snapshot has.
pub type PieceId = usize;

/// Gathers the pieces of a snapshot.
#[derive(Default)]
pub struct Pieces(pub Vec<SavedPiece>);

impl Pieces {
    pub(crate) fn add(&mut self, piece: &Arc<Piece>) -> PieceId {
        self.0.push(SavedPiece(Saved::Live(piece.clone())));
        self.0.len() - 1
    }
}

/// A piece in a snapshot. One that lies in a durable file is serialised as its place there, and
/// any other as its bytes.
pub struct SavedPiece(Saved);

enum Saved {
    Live(Arc<Piece>),
    /// It is serialised as its bytes wherever it lies.
    Inline(Arc<Piece>),
    Read(Record),
}

#[derive(Clone, Serialize, Deserialize)]
struct Record {
    length: u64,
    /// XXH3.
    hash: u64,
    #[serde(with = "serde_bytes")]
    bytes: Option<Vec<u8>>,
    extents: Vec<u64>,
}

impl SavedPiece {
    /// The same piece, for a snapshot that is not going to keep extents from being used again.
    pub fn inline(self) -> Self {
        match self.0 {
            Saved::Live(piece) => Self(Saved::Inline(piece)),
            _ => self,
        }
    }

    pub(crate) fn live(&self) -> Option<&Arc<Piece>> {
        match &self.0 {
            Saved::Live(piece) => Some(piece),
            _ => None,
        }
    }

    pub(crate) fn open(self, space: &Arc<Space>) -> Result<Arc<Piece>> {
        let record = match self.0 {
            Saved::Live(piece) | Saved::Inline(piece) => return Ok(piece),
            Saved::Read(record) => record,
        };
        let Record { length, hash, .. } = record;
        if let Some(bytes) = record.bytes {
            let is_sound = bytes.len() as u64 == length && XxHash3_64::oneshot(&bytes) == hash;
            let piece = is_sound.then(|| Piece::in_memory(Arc::new(bytes)));
            return piece.ok_or(StoreError::Damaged);
        }
        if !space.is_durable() || record.extents.len() as u64 != length.div_ceil(EXTENT as u64) {
            return Err(StoreError::Damaged);
        }
        let mut stored = Stored {
            space: space.clone(),
            starts: Vec::new(),
            length,
            hash,
        };
        let (mut hasher, mut buffer) = (XxHash3_64::default(), Vec::new());
        for (index, start) in record.extents.into_iter().enumerate() {
            buffer.resize(extent_length(length, index) as usize, 0);
            space.claim(start, buffer.len() as u64)?;
            stored.starts.push(start);
            space.read(start, &mut buffer)?;
            hasher.write(&buffer);
        }
        let piece = (hasher.finish() == hash).then(|| Piece::on_disk(stored));
        piece.ok_or(StoreError::Damaged)
    }
}

impl Serialize for SavedPiece {
    fn serialize<S: Serializer>(&self, to: S) -> std::result::Result<S::Ok, S::Error> {
        let (piece, stored) = match &self.0 {
            Saved::Read(record) => return record.serialize(to),
            Saved::Inline(piece) => (piece, None),
            Saved::Live(piece) => (piece, piece.stored().filter(|it| it.space.is_durable())),
        };
        let (hash, bytes, extents) = match stored {
            Some(stored) => (stored.hash, None, stored.starts.clone()),
            None => {
                let bytes = Arc::unwrap_or_clone(piece.bytes().map_err(ser::Error::custom)?);
                (XxHash3_64::oneshot(&bytes), Some(bytes), Vec::new())
            }
        };
        let record = Record {
            length: piece.length,
            hash,
            bytes,
            extents,
        };
        record.serialize(to)
    }
}

impl<'de> Deserialize<'de> for SavedPiece {
    fn deserialize<D: Deserializer<'de>>(from: D) -> std::result::Result<Self, D::Error> {
        Record::deserialize(from).map(|record| Self(Saved::Read(record)))
    }
}

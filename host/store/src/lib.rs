//! Keyed state: a hash table and a sorted queue of bytes, which go to disk past a share of memory.
//!
//! Both spill as *sorted runs*, which never change once they are written. A checkpoint therefore
//! names the [`Piece`]s that it needs, and writes only those that are new. All the runs of one
//! [`Disk`] lie in one file.
//!
//! This crate has never heard of messages. It is internal to `ak-host` and promises no stable API.

#![forbid(unsafe_code)]

mod disk;
mod indexed;
mod memory;
mod memtable;
mod merge;
mod piece;
mod queue;
mod run;
mod space;
mod table;

use std::io;

use bytesize::ByteSize;

pub use disk::Disk;
pub use memory::Store;
pub use memtable::Slot;
pub use piece::{Piece, PieceId, Pieces, SavedPiece};
pub use queue::{SavedQueue, SortedQueue};
pub use run::Entry;
pub use table::{SavedTable, Table};

pub type Result<T> = std::result::Result<T, StoreError>;

/// Why state could not be kept, as a clause.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("the run's state needs more than the {} of disk allowed", ByteSize(*.0))]
    OverLimit(u64),
    #[error("{place}: {error}")]
    Io { place: String, error: io::Error },
    #[error("it is damaged")]
    Damaged,
}

/// The memory and the disk that some state takes, in bytes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Footprint {
    pub memory: usize,
    pub disk: u64,
}

impl std::ops::Add for Footprint {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            memory: self.memory + other.memory,
            disk: self.disk + other.disk,
        }
    }
}

//! Where state goes when it leaves memory, and which of it the last checkpoint needs.

use std::fs::File;
use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::piece::{Piece, Stored};
use crate::space::{Place, Space};
use crate::{Result, SavedPiece};

/// A piece below this size goes into the checkpoint itself, so small state needs no second file.
pub(crate) const INLINE_BYTES: usize = 32 << 10;

#[derive(Debug)]
pub struct Disk {
    pub(crate) space: Arc<Space>,
    pins: Mutex<Pins>,
}

/// Extents that must not be used again, whatever becomes of the state that had them.
#[derive(Debug, Default)]
struct Pins {
    /// Those of every checkpoint that may be the one in the folder.
    older: Vec<Arc<Stored>>,
    /// Those of the checkpoint that is being written.
    newest: Vec<Arc<Stored>>,
}

impl Disk {
    pub const DEFAULT_LIMIT: u64 = 64 << 30;

    /// A file with no name, in the folder that `TMPDIR` names. It takes at most `limit` bytes.
    pub fn temporary(limit: u64) -> Arc<Self> {
        Self::new(Place::Temporary(std::env::temp_dir()), None, limit)
    }

    /// A file that checkpoints can refer to. Only one process may have it at a time.
    pub fn durable(path: PathBuf, limit: u64) -> Arc<Self> {
        Self::new(Place::Durable(path), None, limit)
    }

    /// An empty file that is open for reading and writing.
    pub fn in_file(file: File, limit: u64) -> Arc<Self> {
        Self::new(Place::Given, Some(file), limit)
    }

    fn new(place: Place, file: Option<File>, limit: u64) -> Arc<Self> {
        Arc::new(Self {
            space: Arc::new(Space::new(place, file, limit)),
            pins: Mutex::default(),
        })
    }

    /// It binds only what is written from now on.
    pub fn set_limit(&self, limit: u64) {
        self.space.set_limit(limit);
    }

    /// Writes the large pieces that are not in a durable file yet. The checkpoint that names them
    /// may be written next, and [`Self::commit`] must follow that.
    pub fn prepare<'a>(&self, pieces: impl IntoIterator<Item = &'a SavedPiece>) -> Result<()> {
        if !self.space.is_durable() {
            return Ok(());
        }
        let mut stored = Vec::new();
        for piece in pieces.into_iter().filter_map(SavedPiece::live) {
            stored.extend(piece.store_if_large(&self.space)?);
        }
        let mut pins = self.pins.lock();
        let uncommitted = std::mem::replace(&mut pins.newest, stored);
        pins.older.extend(uncommitted);
        self.space.sync()
    }

    /// The checkpoint that was last prepared has replaced all others.
    pub fn commit(&self) {
        let mut pins = self.pins.lock();
        pins.older = std::mem::take(&mut pins.newest);
        if let Place::Durable(path) = &self.space.place
            && path.exists()
            && self.space.file().is_ok()
        {
            self.space.trim();
        }
    }

    /// Checks the pieces of a checkpoint, and keeps their extents. It must come before any write.
    pub fn open(&self, saved: Vec<SavedPiece>) -> Result<Vec<Arc<Piece>>> {
        let open = |saved: SavedPiece| {
            let piece = saved.open(&self.space)?;
            let stored = piece.stored().filter(|_| self.space.is_durable());
            self.pins.lock().older.extend(stored);
            Ok(piece)
        };
        saved.into_iter().map(open).collect()
    }
}

//! One file of an output that is split. It is open only while it is being added to.

use std::collections::HashSet;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use ak_message::io_reason;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::names;
use crate::codec::{MemberIndex, Written};
use crate::fingerprint::hash_of;

/// So much of a file's end tells it from another.
const TAIL_BYTES: usize = 256;

/// It is part of the format of checkpoints.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Target {
    #[serde(skip)]
    pub path: PathBuf,
    pub length: u64,
    /// The length and the hash of its end.
    tail: (u64, u64),
    pub written: Written,
    pub index: MemberIndex,
    /// Encoded and not yet written.
    #[serde(with = "serde_bytes")]
    pub pending: Vec<u8>,
}

impl Target {
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        let write = || {
            let file = names::open(&self.path, false)?;
            if file.metadata()?.len() != self.length {
                return Err(io::Error::other("something else has changed it"));
            }
            // A disk fills in the middle of a message.
            (file.write_all_at(bytes, self.length)).inspect_err(|_| _ = file.set_len(self.length))
        };
        write().map_err(|error| self.explain(&error))?;
        let tail = &bytes[bytes.len().saturating_sub(TAIL_BYTES)..];
        self.tail = (tail.len() as u64, XxHash3_64::oneshot(tail));
        self.length += bytes.len() as u64;
        Ok(())
    }

    /// The file, if it starts with what had been written to it.
    pub fn find(&self) -> Option<File> {
        let file = names::open(&self.path, self.length == 0).ok()?;
        let tail = self.length.checked_sub(self.tail.0)?..self.length;
        (self.length == 0 || hash_of(&file, tail).ok()? == self.tail.1).then_some(file)
    }

    pub fn cut_back(&self) -> io::Result<()> {
        let cut = names::open(&self.path, true).and_then(|file| file.set_len(self.length));
        cut.map_err(|error| self.explain(&error))
    }

    pub fn explain(&self, error: &io::Error) -> io::Error {
        io::Error::other(format!("{}: {}", self.path.display(), io_reason(error)))
    }
}

/// Puts these files on disk, and their names.
pub(super) fn sync(paths: &[PathBuf]) -> io::Result<()> {
    /// For more files than this, one call for the whole file system is quicker.
    const FEW: usize = 64;
    #[cfg(target_os = "linux")]
    if paths.len() > FEW {
        return Ok(rustix::fs::syncfs(names::open(&paths[0], false)?)?);
    }
    let folders = paths.iter().flat_map(|it| it.ancestors().skip(1).take(3));
    for folder in HashSet::<_>::from_iter(folders) {
        let _ = File::open(folder.join(".")).and_then(|it| it.sync_all());
    }
    paths
        .iter()
        .try_for_each(|path| names::open(path, false)?.sync_data())
}

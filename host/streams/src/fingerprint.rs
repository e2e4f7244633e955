//! Tells whether a file has changed since a checkpoint.

use std::fs::{File, Metadata};
use std::hash::Hasher;
use std::io;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

/// A file's length, time and hash. It is part of the format of checkpoints.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    pub bytes: u64,
    /// Seconds and nanoseconds.
    modified: (i64, i64),
    /// A large file takes a while to hash. Until then its time has to do.
    pub hash: Option<u64>,
}

impl Fingerprint {
    pub fn without_hash(file: &File) -> io::Result<Self> {
        Ok(Self::of(&file.metadata()?))
    }

    pub fn of(metadata: &Metadata) -> Self {
        Self {
            bytes: metadata.len(),
            modified: (metadata.mtime(), metadata.mtime_nsec()),
            hash: None,
        }
    }

    pub fn matches(&self, file: &File) -> io::Result<bool> {
        let now = Self::without_hash(file)?;
        Ok(match self.hash {
            Some(hash) => now.bytes == self.bytes && hash_of(file, 0..now.bytes)? == hash,
            None => now == *self,
        })
    }
}

/// Hashes that range of the file, and leaves its position alone.
pub(crate) fn hash_of(file: &File, mut bytes: Range<u64>) -> io::Result<u64> {
    let (mut hasher, mut chunk) = (XxHash3_64::default(), vec![0; 64 << 10]);
    while !bytes.is_empty() {
        let length = (bytes.end - bytes.start).min(chunk.len() as u64);
        let chunk = &mut chunk[..length as usize];
        file.read_exact_at(chunk, bytes.start)?;
        hasher.write(chunk);
        bytes.start += length;
    }
    Ok(hasher.finish())
}

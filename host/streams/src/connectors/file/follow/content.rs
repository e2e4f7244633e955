//! Knows a file by what it holds, since rotation changes its name, its inode, or both.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use ak_engine::wait_for;
use serde::{Deserialize, Serialize};

use crate::bytes::{Chunks, Unpack, is_packed, spool};
use crate::fingerprint::hash_of;

/// So much of the start and of the end of what has been read is compared.
const SPAN: u64 = 4096;

/// The text of a file. That of a compressed one is in a temporary file.
pub(super) struct Content {
    pub file: File,
    pub is_packed: bool,
}

/// What is known of the first `length` bytes of a file. It is part of the format of checkpoints.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Mark {
    pub length: u64,
    /// The hashes of its first 16, 32 … bytes, and of all its start. A copy that is shorter can be
    /// held against some of them.
    heads: Vec<(u64, u64)>,
    tail: u64,
}

/// A file's length and time, which renaming leaves alone. It is part of the format of checkpoints.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) struct Stamp {
    pub modified: (i64, i64),
    pub bytes: u64,
    pub inode: (u64, u64),
}

impl Stamp {
    pub fn of(metadata: &Metadata) -> Self {
        Self {
            modified: (metadata.mtime(), metadata.mtime_nsec()),
            bytes: metadata.len(),
            inode: (metadata.dev(), metadata.ino()),
        }
    }
}

struct Plain(File, Vec<u8>);

impl Chunks for Plain {
    async fn next(&mut self) -> io::Result<&[u8]> {
        let length = self.0.read(&mut self.1)?;
        Ok(&self.1[..length])
    }
}

impl Content {
    /// It fails for a compressed file that is still being written.
    pub fn open(path: &Path) -> io::Result<(Self, Stamp)> {
        let (file, mut start) = (File::open(path)?, [0; 4]);
        let (stamp, length) = (Stamp::of(&file.metadata()?), file.read_at(&mut start, 0)?);
        let is_packed = is_packed(&start[..length]);
        let unpacked = |file| spool(Unpack::new(Plain(file, vec![0; 64 << 10])));
        let file = if is_packed {
            wait_for(unpacked(file))?
        } else {
            file
        };
        Ok((Self { file, is_packed }, stamp))
    }

    pub fn length(&self) -> u64 {
        self.file.metadata().map_or(0, |it| it.len())
    }

    /// Whether it has just the bytes that `other` starts with.
    pub fn is_start_of(&self, other: &Self) -> bool {
        Mark::of(self, self.length()).is_ok_and(|mark| mark.is_start_of(other))
    }
}

impl Mark {
    pub fn of(Content { file, .. }: &Content, length: u64) -> io::Result<Self> {
        let mut head = vec![0; length.min(SPAN) as usize];
        file.read_exact_at(&mut head, 0)?;
        let lengths = (4..)
            .map(|power| 1 << power)
            .take_while(|it| *it < head.len());
        let hash = |length: usize| {
            (
                length as u64,
                twox_hash::XxHash3_64::oneshot(&head[..length]),
            )
        };
        Ok(Self {
            length,
            heads: lengths.chain([head.len()]).map(hash).collect(),
            tail: hash_of(file, length.saturating_sub(SPAN)..length)?,
        })
    }

    /// Whether `content` has all that has been read, and perhaps more.
    pub fn is_start_of(&self, content: &Content) -> bool {
        let tail = || hash_of(&content.file, self.length.saturating_sub(SPAN)..self.length).ok();
        self.length == 0 || self.has_head(content, self.length) && tail() == Some(self.tail)
    }

    /// Whether `content` may be a copy that was made before all this had been written.
    pub fn extends(&self, content: &Content) -> bool {
        let length = content.length();
        length < self.length && self.has_head(content, length)
    }

    fn has_head(&self, content: &Content, within: u64) -> bool {
        let longest = self.heads.iter().rfind(|(length, _)| *length <= within);
        longest.is_some_and(|(length, hash)| hash_of(&content.file, 0..*length).ok() == Some(*hash))
    }
}

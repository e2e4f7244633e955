//! One followed file: where it is now, and how far it has been read.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::content::{Content, Mark, Stamp};
use crate::spec::Compression;

/// It is part of the format of checkpoints.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Followed {
    pub path: PathBuf,
    /// The log of which it is a generation.
    pub log: PathBuf,
    /// Both are of the last look. Only what the mark covers is read, so that is known to be this file's.
    pub stamp: Stamp,
    pub mark: Mark,
    /// Where the first line that has not been fed starts, and its number.
    pub offset: u64,
    pub line: u64,
    /// Where the last stretch ends. That is after `offset` while a row is open.
    pub stretch_end: u64,
    /// What the decoder has learnt from the lines before `offset`.
    pub learnt: Option<Bytes>,
    /// Whether the input's position is in that stretch.
    pub is_being_read: bool,
    /// Whether a quote that is open at its end is a fault, and is not waited for.
    pub is_final: bool,
    #[serde(skip)]
    pub live: Live,
}

#[derive(Default)]
pub(super) struct Live {
    /// Kept for the files that were read last, so that those can be finished if they are deleted.
    pub content: Option<Content>,
    /// Whether all the whole lines under its mark have been read.
    pub is_caught_up: bool,
    /// Since when it has not been found.
    pub missing: Option<Instant>,
    /// Whether it has no name any more, and is read through `content`.
    pub is_gone: bool,
    /// Since when its last line or row has been unfinished, and whether that has been said.
    pub unfinished: Option<(Instant, bool)>,
}

impl Followed {
    pub fn unmarked(path: &Path, log: &Path, stamp: Stamp) -> Self {
        Self {
            path: path.to_owned(),
            log: log.to_owned(),
            stamp,
            line: 1,
            ..Self::default()
        }
    }

    pub fn new(path: &Path, log: &Path, stamp: Stamp) -> Self {
        let mut file = Self::unmarked(path, log, stamp);
        // A compressed file does not grow, so it need not be unpacked before its turn.
        if Compression::of_path(path).is_none() {
            file.adopt(path, |_, _, now| now.inode == stamp.inode);
        }
        file
    }

    /// Whether it is compressed, and so cannot grow, and has been read to its end.
    pub fn is_finished(&self) -> bool {
        self.offset == self.mark.length
            && self.offset > 0
            && Compression::of_path(&self.path).is_some()
    }

    /// False if it has been moved or truncated since the last look.
    pub fn is_in_place(&self) -> bool {
        Content::open(&self.path).is_ok_and(|it| self.mark.is_start_of(&it.0))
    }

    /// `None` if it is no longer the file that it was, which the next look will sort out.
    pub fn open(&mut self) -> io::Result<Option<Content>> {
        if let Some(content) = self.live.content.take() {
            return Ok(self.mark.is_start_of(&content).then_some(content));
        }
        let (content, stamp) = match Content::open(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        if self.mark.length == 0 && stamp == self.stamp {
            self.mark = Mark::of(&content, content.length())?;
        }
        Ok((stamp.inode == self.stamp.inode && self.mark.is_start_of(&content)).then_some(content))
    }

    /// Takes the file at `path` for this one if `test` passes, and marks all that it has now.
    pub fn adopt(&mut self, path: &Path, test: impl Fn(&Self, &Content, &Stamp) -> bool) -> bool {
        let Ok((content, stamp)) = Content::open(path) else {
            return false;
        };
        // The test comes last, in case the file is truncated meanwhile.
        let mark = Mark::of(&content, content.length());
        let Some(mark) = mark.ok().filter(|_| test(self, &content, &stamp)) else {
            return false;
        };
        self.offset = self.offset.min(mark.length);
        self.stretch_end = self.stretch_end.min(mark.length);
        self.live.is_caught_up &= mark.length == self.mark.length;
        self.mark = mark;
        self.move_to(path, stamp);
        true
    }

    /// The same for a file that has its inode. That may have been given to another by now.
    pub fn adopt_renamed(&mut self, path: &Path, now: Stamp) -> bool {
        if now == self.stamp {
            self.move_to(path, now);
            return true;
        }
        let is_same = |it: &Self, content: &Content, now: &Stamp| {
            now.inode == it.stamp.inode && it.mark.is_start_of(content)
        };
        now.inode == self.stamp.inode
            && (self.mark.length > 0 || path == self.path)
            && self.adopt(path, is_same)
    }

    fn move_to(&mut self, path: &Path, stamp: Stamp) {
        (self.live.content).take_if(|_| stamp.inode != self.stamp.inode);
        (self.path, self.stamp, self.live.missing) = (path.to_owned(), stamp, None);
    }

    /// Goes on with the open file, if that is all that is left of it.
    pub fn adopt_deleted(&mut self) -> bool {
        let content = self.live.content.as_ref();
        let mark = content
            .filter(|it| self.mark.is_start_of(it))
            .and_then(|it| Mark::of(it, it.length()).ok());
        let Some(mark) = mark else {
            return false;
        };
        (self.mark, self.live.missing) = (mark, None);
        (self.live.is_gone, self.live.is_caught_up) = (true, false);
        true
    }
}

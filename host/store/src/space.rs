//! One file, handed out in extents.
//!
//! A single file needs one descriptor and one sync, and lets the kernel enforce its size.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::PathBuf;
use std::sync::OnceLock;

use parking_lot::Mutex;

use crate::{Result, StoreError};

const PAGE: u64 = 4096;

#[derive(Debug)]
pub(crate) enum Place {
    /// A file with no name in this folder, which goes when the process does.
    Temporary(PathBuf),
    /// The file of this name, which checkpoints refer to.
    Durable(PathBuf),
    /// A file that is already open.
    Given,
}

#[derive(Debug)]
pub(crate) struct Space {
    pub place: Place,
    /// It is made when it is first needed, which for most runs is never.
    file: OnceLock<File>,
    extents: Mutex<Extents>,
}

#[derive(Debug)]
struct Extents {
    /// The length of each free range, by its start. No two touch, and none reaches `end`.
    free: BTreeMap<u64, u64>,
    end: u64,
    limit: u64,
}

impl Space {
    pub fn new(place: Place, file: Option<File>, limit: u64) -> Self {
        Self {
            place,
            file: file.map_or_else(OnceLock::new, OnceLock::from),
            extents: Mutex::new(Extents {
                free: BTreeMap::new(),
                end: 0,
                limit,
            }),
        }
    }

    pub fn is_durable(&self) -> bool {
        matches!(self.place, Place::Durable(_))
    }

    pub fn set_limit(&self, limit: u64) {
        self.extents.lock().limit = limit;
    }

    /// Writes `bytes` into a free extent, and returns where that starts.
    pub fn write(&self, bytes: &[u8]) -> Result<u64> {
        let file = self.file()?;
        let start = self.allocate(bytes.len() as u64)?;
        file.write_all_at(bytes, start).map_err(|error| {
            self.release(start, bytes.len() as u64);
            self.failure(error)
        })?;
        Ok(start)
    }

    pub fn read(&self, start: u64, bytes: &mut [u8]) -> Result<()> {
        let read = self.file()?.read_exact_at(bytes, start);
        read.map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => StoreError::Damaged,
            _ => self.failure(error),
        })
    }

    pub fn sync(&self) -> Result<()> {
        let synced = self.file.get().map_or(Ok(()), File::sync_data);
        synced.map_err(|error| self.failure(error))
    }

    fn allocate(&self, bytes: u64) -> Result<u64> {
        let (mut extents, length) = (self.extents.lock(), bytes.next_multiple_of(PAGE));
        let fitting = extents.free.iter().find(|(_, free)| **free >= length);
        if let Some((&start, &free)) = fitting {
            extents.free.remove(&start);
            if free > length {
                extents.free.insert(start + length, free - length);
            }
            return Ok(start);
        }
        if extents.end + length > extents.limit {
            return Err(StoreError::OverLimit(extents.limit));
        }
        extents.end += length;
        Ok(extents.end - length)
    }

    /// Takes the extent that a checkpoint names. It must not be in use.
    pub fn claim(&self, start: u64, bytes: u64) -> Result<()> {
        let mut extents = self.extents.lock();
        let end = start.checked_add(bytes.next_multiple_of(PAGE));
        let end = end.filter(|_| start.is_multiple_of(PAGE));
        let end = end.ok_or(StoreError::Damaged)?;
        let (from, to) = if start >= extents.end {
            (std::mem::replace(&mut extents.end, end), end)
        } else {
            match extents.free.range(..=start).next_back() {
                Some((&from, &free)) if from + free >= end => (from, from + free),
                _ => return Err(StoreError::Damaged),
            }
        };
        extents.free.remove(&from);
        let around = [(from, start - from), (end, to - end)];
        let around = around.into_iter().filter(|(_, length)| *length > 0);
        extents.free.extend(around);
        Ok(())
    }

    pub fn release(&self, mut start: u64, bytes: u64) {
        let mut extents = self.extents.lock();
        let mut end = start + bytes.next_multiple_of(PAGE);
        end += extents.free.remove(&end).unwrap_or(0);
        if let Some((&before, &length)) = extents.free.range(..start).next_back()
            && before + length == start
        {
            extents.free.remove(&before);
            start = before;
        }
        if end < extents.end {
            extents.free.insert(start, end - start);
            return;
        }
        extents.end = start;
        // A durable file's extents are also released as the process ends, and must outlive it.
        if !self.is_durable() {
            self.cut_to(start);
        }
    }

    /// Gives the free end of the file back to the file system.
    pub fn trim(&self) {
        self.cut_to(self.extents.lock().end);
    }

    fn cut_to(&self, end: u64) {
        let is_longer = |file: &&File| file.metadata().is_ok_and(|it| it.len() > end);
        if let Some(file) = self.file.get().filter(is_longer) {
            // A file that stays longer only wastes room.
            let _ = file.set_len(end);
        }
    }

    pub fn file(&self) -> Result<&File> {
        if let Some(file) = self.file.get() {
            return Ok(file);
        }
        let opened = match &self.place {
            Place::Temporary(folder) => tempfile::tempfile_in(folder),
            Place::Durable(path) => OpenOptions::new()
                .read(true)
                .write(true)
                .create(true)
                .truncate(false)
                .mode(0o600)
                .custom_flags(libc::O_NOFOLLOW)
                .open(path),
            Place::Given => unreachable!("it is open from the start"),
        };
        let opened = opened.map_err(|error| self.failure(error))?;
        Ok(self.file.get_or_init(|| opened))
    }

    fn failure(&self, error: io::Error) -> StoreError {
        let place = match &self.place {
            Place::Temporary(folder) => format!("a temporary file in {}", folder.display()),
            Place::Durable(path) => path.display().to_string(),
            Place::Given => "its file".to_owned(),
        };
        StoreError::Io { place, error }
    }
}

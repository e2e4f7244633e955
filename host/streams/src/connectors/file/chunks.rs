//! Reads a file or a pipe, and notices a file that changes meanwhile.

use std::fs::File;
use std::future::poll_fn;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::Poll;
use std::time::{Duration, Instant};

use rustix::buffer::spare_capacity;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::bytes::Chunks;
use crate::files::{Endpoint, patiently};
use crate::fingerprint::Fingerprint;

/// A block is about this large. With less, waking the workers shows in the reader's time.
const READ_BYTES: usize = 256 << 10;
/// So much of what was read last is compared, when a file has been written to.
const TAIL_BYTES: usize = 256;
/// How long decoded messages may wait for a pipe to be refilled. A fast writer needs far less.
const REFILL: Duration = Duration::from_micros(500);

/// Reading these blocks the thread.
pub(super) struct FileChunks {
    endpoint: Endpoint,
    /// `None` until a named pipe has been opened.
    file: Option<Arc<File>>,
    /// `None` for a pipe.
    changes: Option<ChangeDetector>,
    chunk: Vec<u8>,
    /// True while blocking would hold up decoded messages. See `Decoding::busy_flag`.
    pub is_busy: Arc<AtomicBool>,
}

struct ChangeDetector {
    last_seen: Fingerprint,
    has_grown: bool,
    /// How much has been read or skipped.
    offset: u64,
    /// The end of what has been read.
    tail: Vec<u8>,
}

impl FileChunks {
    pub fn new(endpoint: Endpoint) -> Self {
        let file = endpoint.plain_file();
        let last_seen = (file.as_deref()).and_then(|file| Fingerprint::without_hash(file).ok());
        Self {
            endpoint,
            file,
            changes: last_seen.map(|last_seen| ChangeDetector {
                last_seen,
                has_grown: false,
                offset: 0,
                tail: Vec::new(),
            }),
            chunk: Vec::new(),
            is_busy: Arc::default(),
        }
    }

    /// Whether reading would not have to wait. A pipe gets until `deadline`, if there is one.
    pub fn is_ready(&mut self, deadline: Option<Instant>) -> bool {
        if self.changes.is_some() {
            return true;
        }
        let wait = deadline.map(|it| it.saturating_duration_since(Instant::now()));
        wait.is_some_and(|wait| {
            let file = self.endpoint.open_without_waiting();
            file.is_ok_and(|file| !file.is_terminal() && is_readable(&file, Some(wait)))
        })
    }

    /// Whether its writer may have been half way through the last line.
    pub fn has_grown_to_mid_line(&self) -> bool {
        let is_mid_line = |tail: &[u8]| !matches!(tail, [.., b'\n' | b'\r'] | [.., b'\n', 0]);
        (self.changes.as_ref())
            .is_some_and(|changes| changes.has_grown && is_mid_line(&changes.tail))
    }
}

impl Chunks for FileChunks {
    async fn next(&mut self) -> io::Result<&[u8]> {
        let file = match &self.file {
            Some(file) => file,
            None => {
                let file = self.file.insert(self.endpoint.open_without_waiting()?);
                // A named pipe that has yet to get a writer reads as if it had ended.
                while !is_readable(file, None) {}
                file
            }
        };
        let must_yield = || {
            self.changes.is_none() && self.is_busy.load(Relaxed) && !is_readable(file, Some(REFILL))
        };
        poll_fn(|_| {
            if must_yield() {
                Poll::Pending
            } else {
                Poll::Ready(())
            }
        })
        .await;
        self.chunk.resize(READ_BYTES, 0);
        let length = patiently(file, PollFlags::IN, |mut file| file.read(&mut self.chunk))?;
        let chunk = &self.chunk[..length];
        if let Some(changes) = &mut self.changes {
            changes.check(file, chunk)?;
        }
        Ok(chunk)
    }

    async fn append_to(&mut self, bytes: &mut Vec<u8>) -> io::Result<()> {
        let (Some(file), Some(changes)) = (&self.file, &mut self.changes) else {
            return (self.next().await).map(|chunk| bytes.extend_from_slice(chunk));
        };
        // A read fills all the spare room, and chunks must end in the same places in every run.
        let start = bytes.len();
        // A small file gets no more room than it needs.
        let room = changes
            .last_seen
            .bytes
            .saturating_sub(changes.offset)
            .clamp(512, READ_BYTES as u64) as usize;
        bytes.reserve_exact(room);
        bytes.shrink_to(start + room);
        patiently(file, PollFlags::IN, |file| {
            Ok(rustix::io::read(file, spare_capacity(bytes))?)
        })?;
        changes.check(file, &bytes[start..])
    }

    fn skip(&mut self, most: u64) -> io::Result<u64> {
        let (Some(mut file), Some(changes)) = (self.file.as_deref(), &mut self.changes) else {
            return Ok(0);
        };
        let bytes = most - most % READ_BYTES as u64;
        file.seek(SeekFrom::Current(bytes.cast_signed()))?;
        changes.tail.clear();
        changes.offset += bytes;
        Ok(bytes)
    }

    fn file(&self) -> Option<Arc<File>> {
        self.endpoint.plain_file()
    }
}

fn is_readable(file: &File, wait: Option<Duration>) -> bool {
    let wait = wait.and_then(|wait| Timespec::try_from(wait).ok());
    poll(&mut [PollFd::new(file, PollFlags::IN)], wait.as_ref()) == Ok(1)
}

impl ChangeDetector {
    /// Fails unless `chunk` is what follows the earlier ones. A file may grow, as a log does.
    fn check(&mut self, mut file: &File, chunk: &[u8]) -> io::Result<()> {
        let now = Fingerprint::without_hash(file)?;
        if now.bytes < self.last_seen.bytes {
            let (before, now) = (self.last_seen.bytes, now.bytes);
            return Err(io::Error::other(format!(
                "it was cut short while it was being read, from {before} bytes to {now}"
            )));
        }
        if now != self.last_seen {
            // It may have been emptied and filled again since the last look.
            let read = (self.tail.len() + chunk.len()) as u64;
            let offset = file.stream_position()?.saturating_sub(read);
            let mut found = vec![0; self.tail.len()];
            if file.read_exact_at(&mut found, offset).is_err() || found != self.tail {
                return Err(io::Error::other(
                    "it was overwritten while it was being read",
                ));
            }
            self.has_grown |= now.bytes > self.last_seen.bytes;
            self.last_seen = now;
        }
        self.offset += chunk.len() as u64;
        if !chunk.is_empty() {
            self.tail = chunk[chunk.len().saturating_sub(TAIL_BYTES)..].to_vec();
        }
        Ok(())
    }
}

//! Writes an output to a file or pipe, in whole lines.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;

use ak_engine::Outlet;
use ak_message::Batch;
use rustix::event::PollFlags;
use serde::{Deserialize, Serialize};

use super::{line_of, refusal};
use crate::files::patiently;
use crate::fingerprint::hash_of_tail;
use crate::{Endpoint, Format};

/// Small batches are gathered up to this size, as long as more are waiting.
const WRITE_BYTES: usize = 64 << 10;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FileProgress {
    pub(crate) bytes: u64,
    /// See [`hash_of_tail`].
    pub(crate) tail: u64,
    pub(super) marks_dropped: u64,
}

pub(crate) struct FileWriter {
    channel: String,
    format: Format,
    /// Opening a named pipe waits for its reader.
    unopened: Option<Endpoint>,
    file: Option<Arc<File>>,
    /// The same file, if the run may cut it back.
    own: Option<Arc<File>>,
    pending: Vec<u8>,
    pub(super) progress: FileProgress,
    synced_bytes: u64,
}

impl FileWriter {
    pub fn new(
        endpoint: Endpoint,
        channel: &str,
        format: Format,
        progress: Option<&FileProgress>,
    ) -> Self {
        Self {
            channel: channel.to_owned(),
            format,
            own: endpoint.plain_file().filter(|_| endpoint.is_ours),
            unopened: Some(endpoint),
            file: None,
            pending: Vec::new(),
            progress: progress.cloned().unwrap_or_default(),
            synced_bytes: 0,
        }
    }

    pub fn open(&mut self) -> io::Result<()> {
        if let Some(endpoint) = self.unopened.take() {
            self.file = Some(endpoint.open()?);
        }
        Ok(())
    }

    pub fn close(&mut self) {
        self.file = None;
    }

    pub fn take(&mut self, batches: &[Batch], outlet: &Outlet) -> io::Result<bool> {
        for batch in batches {
            let goes_on = match self.format {
                Format::Jsonl => self.write_json(batch).map(|()| true)?,
                Format::Text => self.write_text(batch, outlet)?,
            };
            if !goes_on {
                return self.flush().map(|()| false);
            }
        }
        self.flush().map(|()| true)
    }

    pub fn syncer(&self) -> impl FnOnce() -> io::Result<FileProgress> + use<> {
        let (own, mut progress) = (self.own.clone(), self.progress.clone());
        move || {
            if let Some(file) = own {
                file.sync_data()?;
                progress.tail = hash_of_tail(&file, progress.bytes)?;
            }
            Ok(progress)
        }
    }

    pub fn sync(&mut self) -> io::Result<()> {
        let is_due =
            std::mem::replace(&mut self.synced_bytes, self.progress.bytes) < self.progress.bytes;
        match self
            .file
            .as_ref()
            .filter(|_| is_due)
            .map(|file| file.sync_data())
        {
            // A pipe or terminal has nothing to sync.
            Some(Err(error)) if error.kind() != io::ErrorKind::InvalidInput => Err(error),
            _ => Ok(()),
        }
    }

    fn write_json(&mut self, batch: &Batch) -> io::Result<()> {
        let mut next = 0;
        for mark in batch.marks() {
            self.add(batch.bytes_of(next..mark.position as usize))?;
            writeln!(self.pending, "@{}", mark.depth)?;
            next = mark.position as usize;
        }
        self.add(batch.bytes_of(next..batch.message_count()))
    }

    /// Returns whether the output goes on.
    fn write_text(&mut self, batch: &Batch, outlet: &Outlet) -> io::Result<bool> {
        for index in 0..batch.message_count() {
            match line_of(batch.message(index), &self.channel) {
                Ok(line) => writeln!(self.pending, "{line}")?,
                Err(why) => {
                    let fault = refusal(&self.channel, why).on_message(batch, index);
                    if outlet.reject(fault).is_err() {
                        return Ok(false);
                    }
                }
            }
        }
        self.progress.marks_dropped += batch.mark_count() as u64;
        self.add(&[]).map(|()| true)
    }

    fn add(&mut self, lines: &[u8]) -> io::Result<()> {
        if self.pending.len() + lines.len() < WRITE_BYTES {
            self.pending.extend_from_slice(lines);
            return Ok(());
        }
        self.flush()?;
        self.write(lines)
    }

    fn flush(&mut self) -> io::Result<()> {
        let mut pending = std::mem::take(&mut self.pending);
        self.write(&pending)?;
        pending.clear();
        self.pending = pending;
        Ok(())
    }

    fn write(&mut self, lines: &[u8]) -> io::Result<()> {
        let file = self.file.as_ref().ok_or(io::ErrorKind::BrokenPipe)?;
        let mut done = 0;
        while done < lines.len() {
            let error = match patiently(file, PollFlags::OUT, |mut file| file.write(&lines[done..]))
            {
                Ok(0) => io::ErrorKind::WriteZero.into(),
                Ok(more) => {
                    done += more;
                    continue;
                }
                Err(error) => error,
            };
            // A disk fills in the middle of a line.
            if let Some(own) = &self.own {
                let whole = memchr::memrchr(b'\n', &lines[..done]).map_or(0, |last| last + 1);
                let _ = own.set_len(self.progress.bytes + whole as u64);
            }
            return Err(error);
        }
        self.progress.bytes += done as u64;
        Ok(())
    }
}

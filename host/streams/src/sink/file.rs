//! Writes an output to a file or pipe, in whole messages.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;

use ak_engine::Outlet;
use ak_message::Batch;
use flate2::Compression;
use flate2::write::GzEncoder;
use rustix::event::PollFlags;
use serde::{Deserialize, Serialize};

use super::refusal;
use super::spelling::{Form, Written};
use super::write_behind::{Syncs, WriteBehind};
use crate::files::patiently;
use crate::fingerprint::hash_of_tail;
use crate::{Endpoint, Format};

/// Small batches are gathered up to this size, as long as more are waiting.
const WRITE_BYTES: usize = 64 << 10;
/// Each member of a gzip file has just this much, so its bytes do not depend on when
/// checkpoints were taken.
const MEMBER_BYTES: usize = 1 << 20;

/// It is called before anything is written to a terminal.
pub type MakeWay = Arc<dyn Fn() + Send + Sync>;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct FileProgress {
    pub(crate) bytes: u64,
    /// See [`hash_of_tail`].
    pub(crate) tail: u64,
    pub(super) marks_dropped: u64,
    written: Written,
    /// Spelt and not yet written. Between batches, only a gzip file has any.
    #[serde(with = "serde_bytes")]
    pending: Vec<u8>,
    has_ended: bool,
}

pub(crate) struct FileWriter {
    form: Form,
    /// Opening a named pipe waits for its reader.
    unopened: Option<Endpoint>,
    file: Option<Arc<File>>,
    /// The same file, if the run may cut it back.
    own: Option<Arc<File>>,
    make_way: Option<MakeWay>,
    pub(super) progress: FileProgress,
    synced_bytes: u64,
    syncs: Syncs,
    write_behind: Option<WriteBehind>,
}

impl FileWriter {
    pub fn new(
        endpoint: Endpoint,
        form: Form,
        progress: Option<&FileProgress>,
        make_way: MakeWay,
    ) -> Self {
        Self {
            form,
            own: endpoint.plain_file().filter(|_| endpoint.is_ours),
            write_behind: endpoint.is_covered.then(WriteBehind::default),
            unopened: Some(endpoint),
            file: None,
            make_way: Some(make_way),
            progress: progress.cloned().unwrap_or_default(),
            synced_bytes: 0,
            syncs: Syncs::default(),
        }
    }

    pub fn open(&mut self) -> io::Result<()> {
        if let Some(endpoint) = self.unopened.take() {
            let file = self.file.insert(endpoint.open()?);
            self.make_way.take_if(|_| !file.is_terminal());
        }
        Ok(())
    }

    pub fn close(&mut self) {
        self.file = None;
    }

    /// Returns whether the output goes on.
    pub fn take(&mut self, batches: &[Batch], outlet: &Outlet) -> io::Result<bool> {
        for batch in batches {
            if !self.form.keeps_marks() {
                self.progress.marks_dropped += batch.mark_count() as u64;
            }
            if self.form.file_type.format == Format::Jsonl {
                self.add_lines(batch)?;
            } else if !self.add_one_by_one(batch, outlet)? {
                return self.end(false).map(|()| false);
            }
        }
        self.flush().map(|()| true)
    }

    pub fn end(&mut self, is_complete: bool) -> io::Result<()> {
        let FileProgress {
            written,
            pending,
            has_ended,
            ..
        } = &mut self.progress;
        if std::mem::replace(has_ended, true) {
            return Ok(());
        }
        self.form.spell_end(is_complete, written, pending);
        self.flush()?;
        let rest = std::mem::take(&mut self.progress.pending);
        match self.form.file_type.is_gzipped && (!rest.is_empty() || self.progress.bytes == 0) {
            true => self.write_member(&rest),
            false => Ok(()),
        }
    }

    pub fn syncer(&self) -> impl FnOnce() -> io::Result<FileProgress> + use<> {
        let (own, mut progress) = (self.own.clone(), self.progress.clone());
        let syncs = self.syncs.clone();
        move || {
            if let Some(file) = own {
                syncs.run(|| file.sync_data())?;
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
            .map(|file| self.syncs.run(|| file.sync_data()))
        {
            // A pipe or terminal has nothing to sync.
            Some(Err(error)) if error.kind() != io::ErrorKind::InvalidInput => Err(error),
            _ => Ok(()),
        }
    }

    fn add_lines(&mut self, batch: &Batch) -> io::Result<()> {
        let (mut next, keeps_marks) = (0, self.form.keeps_marks());
        for mark in batch.marks().filter(|_| keeps_marks) {
            self.add(batch.bytes_of(next..mark.position as usize))?;
            writeln!(self.progress.pending, "@{}", mark.depth)?;
            next = mark.position as usize;
        }
        self.add(batch.bytes_of(next..batch.message_count()))
    }

    fn add_one_by_one(&mut self, batch: &Batch, outlet: &Outlet) -> io::Result<bool> {
        let batch = &Batch::join(std::slice::from_ref(batch), self.form.encoding());
        for index in 0..batch.message_count() {
            let FileProgress {
                written, pending, ..
            } = &mut self.progress;
            if let Err(why) = self.form.spell(batch, index, written, pending)
                && outlet
                    .reject(refusal(&self.form.channel, why).on_message(batch, index))
                    .is_err()
            {
                return Ok(false);
            }
        }
        self.add(&[]).map(|()| true)
    }

    fn add(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.form.file_type.is_gzipped || self.progress.pending.len() + bytes.len() < WRITE_BYTES
        {
            self.progress.pending.extend_from_slice(bytes);
            return Ok(());
        }
        self.flush()?;
        self.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        let mut pending = std::mem::take(&mut self.progress.pending);
        if self.form.file_type.is_gzipped {
            pending
                .chunks_exact(MEMBER_BYTES)
                .try_for_each(|member| self.write_member(member))?;
            pending.drain(..pending.len() / MEMBER_BYTES * MEMBER_BYTES);
        } else {
            self.write(&pending)?;
            pending.clear();
        }
        self.progress.pending = pending;
        Ok(())
    }

    fn write_member(&mut self, bytes: &[u8]) -> io::Result<()> {
        let mut packer = GzEncoder::new(Vec::new(), Compression::new(4));
        packer.write_all(bytes)?;
        self.write(&packer.finish()?)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let file = self.file.as_ref().ok_or(io::ErrorKind::BrokenPipe)?;
        self.make_way
            .take_if(|_| !bytes.is_empty())
            .into_iter()
            .for_each(|make_way| make_way());
        let mut done = 0;
        while done < bytes.len() {
            let error = match patiently(file, PollFlags::OUT, |mut file| file.write(&bytes[done..]))
            {
                Ok(0) => io::ErrorKind::WriteZero.into(),
                Ok(more) => {
                    done += more;
                    continue;
                }
                Err(error) => error,
            };
            // A disk fills in the middle of a message.
            if let Some(own) = &self.own {
                let has_lines =
                    self.form.file_type.format.is_by_line() && !self.form.file_type.is_gzipped;
                let whole = memchr::memrchr(b'\n', &bytes[..done]).filter(|_| has_lines);
                let _ = own.set_len(self.progress.bytes + whole.map_or(0, |last| last as u64 + 1));
            }
            return Err(error);
        }
        self.progress.bytes += done as u64;
        if let (Some(write_behind), Some(own)) = (&mut self.write_behind, &self.own) {
            write_behind.follow(own, self.progress.bytes, &self.syncs);
        }
        Ok(())
    }
}

//! The bytes of an output file or pipe: writing them, and getting them to disk.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;

use rustix::event::PollFlags;

use super::write_behind::{Syncs, WriteBehind};
use crate::connector::MakeWay;
use crate::files::{Endpoint, Prefix, patiently};

pub(super) struct OutputFile {
    /// Opening a named pipe waits for its reader.
    unopened: Option<Endpoint>,
    file: Option<Arc<File>>,
    /// The same file, if the run may cut it back.
    own: Option<Arc<File>>,
    /// Whether each line is a whole message, so that a failed write can be cut back to one.
    has_lines: bool,
    make_way: Option<MakeWay>,
    pub length: u64,
    synced_length: u64,
    syncs: Syncs,
    write_behind: Option<WriteBehind>,
}

impl OutputFile {
    pub fn new(endpoint: Endpoint, length: u64, has_lines: bool, make_way: MakeWay) -> Self {
        Self {
            own: endpoint.plain_file().filter(|_| endpoint.is_ours),
            write_behind: endpoint.is_covered.then(WriteBehind::default),
            unopened: Some(endpoint),
            file: None,
            has_lines,
            make_way: Some(make_way),
            length,
            synced_length: 0,
            syncs: Syncs::default(),
        }
    }

    pub fn can_be_cut_back(&self) -> bool {
        self.own.is_some()
    }

    pub fn open(&mut self) -> io::Result<()> {
        if let Some(endpoint) = self.unopened.take() {
            let file = self.file.insert(endpoint.open()?);
            self.make_way.take_if(|_| !file.is_terminal());
        }
        Ok(())
    }

    /// The reader of a pipe then sees the end.
    pub fn close(&mut self) {
        self.file = None;
    }

    /// The result puts what has been written by now on disk, and says what that is.
    pub fn syncer(&self) -> impl FnOnce() -> io::Result<Prefix> + use<> {
        let (own, bytes, syncs) = (self.own.clone(), self.length, self.syncs.clone());
        move || match own {
            Some(file) => (syncs.run(|| file.sync_data())).and_then(|()| Prefix::of(&file, bytes)),
            None => Ok(Prefix { bytes, tail: 0 }),
        }
    }

    pub fn sync(&mut self) -> io::Result<()> {
        let is_due = std::mem::replace(&mut self.synced_length, self.length) < self.length;
        let file = self.file.as_ref().filter(|_| is_due);
        match file.map(|file| self.syncs.run(|| file.sync_data())) {
            // A pipe or terminal has nothing to sync.
            Some(Err(error)) if error.kind() != io::ErrorKind::InvalidInput => Err(error),
            _ => Ok(()),
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let file = self.file.as_ref().ok_or(io::ErrorKind::BrokenPipe)?;
        if bytes.is_empty() {
            return Ok(());
        }
        (self.make_way.take().into_iter()).for_each(|make_way| make_way());
        // Writing on would leave a hole of zeros in the place of what has gone.
        if let Some(own) = &self.own
            && own.metadata()?.len() < self.length
        {
            return Err(io::Error::other(
                "it was cut short while it was being written",
            ));
        }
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
                let whole = memchr::memrchr(b'\n', &bytes[..done]).filter(|_| self.has_lines);
                let _ = own.set_len(self.length + whole.map_or(0, |last| last as u64 + 1));
            }
            return Err(error);
        }
        self.length += done as u64;
        if let (Some(write_behind), Some(own)) = (&mut self.write_behind, &self.own) {
            write_behind.follow(own, self.length, &self.syncs);
        }
        Ok(())
    }
}

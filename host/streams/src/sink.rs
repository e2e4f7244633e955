//! Writes an output of the network to a file or pipe, in whole lines.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Write};

use ak_engine::{Fault, Outlet};
use ak_message::{Batch, io_reason};
use rustix::event::PollFlags;
use serde::Deserialize;

use crate::files::patiently;
use crate::{Endpoint, Format};

/// Small batches are gathered up to this size, as long as more are waiting.
const WRITE_BYTES: usize = 64 << 10;

/// How the writing of a stream went.
#[derive(Clone, Copy, Debug)]
pub struct Written {
    /// How many marks the format had no place for.
    pub marks_dropped: usize,
    pub ending: Ending,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The file took all that it was given.
    Whole,
    ReaderLeft,
    /// The run has been told why.
    Failed,
}

/// Writes until the end of the stream, or until its reader leaves, which is no fault.
pub fn write(endpoint: Endpoint, channel: &str, format: Format, outlet: Outlet) -> Written {
    let (name, is_ours) = (endpoint.name.clone(), endpoint.is_ours);
    let mut marks_dropped = 0;
    let written = endpoint.open().and_then(|file| {
        let mut writer = LineWriter {
            file,
            is_ours,
            pending: Vec::new(),
            written: 0,
        };
        while let Some(batches) = outlet.wait_for_next() {
            for batch in batches {
                match format {
                    Format::Jsonl => write_json(&batch, &mut writer)?,
                    Format::Text if write_text(&batch, channel, &outlet, &mut writer)? => {
                        marks_dropped += batch.mark_count()
                    }
                    Format::Text => return writer.flush(),
                }
            }
            writer.flush()?;
        }
        Ok(())
    });
    let ending = match written {
        Ok(()) => Ending::Whole,
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ending::ReaderLeft,
        Err(error) => {
            outlet.fail(Fault::of_run(
                format!("cannot write {name}"),
                io_reason(&error),
            ));
            Ending::Failed
        }
    };
    Written {
        marks_dropped,
        ending,
    }
}

fn write_json(batch: &Batch, writer: &mut LineWriter) -> io::Result<()> {
    let mut next = 0;
    for mark in batch.marks() {
        writer.add(batch.bytes_of(next..mark.position as usize))?;
        writeln!(writer.pending, "@{}", mark.depth)?;
        next = mark.position as usize;
    }
    writer.add(batch.bytes_of(next..batch.message_count()))
}

/// Returns whether the output goes on.
fn write_text(
    batch: &Batch,
    channel: &str,
    outlet: &Outlet,
    writer: &mut LineWriter,
) -> io::Result<bool> {
    #[derive(Deserialize)]
    struct Line<'a> {
        #[serde(borrow)]
        line: Cow<'a, str>,
    }
    for index in 0..batch.message_count() {
        let message = batch.message(index);
        // serde would also take a list for a record.
        let is_record = message.trim_ascii_start().starts_with(b"{");
        if let Some(Line { line }) = serde_json::from_slice(message).ok().filter(|_| is_record) {
            writeln!(writer.pending, "{line}")?;
            continue;
        }
        let reason = format!(
            "text output needs a string in the field `line`; --format out:{channel}=jsonl writes any message"
        );
        let fault = Fault::of_run(format!("output `{channel}` refused a message"), reason);
        let fault = Fault {
            vertex: channel.to_owned(),
            of_one_message: true,
            ..fault
        };
        if outlet.reject(fault.on_message(batch, index)).is_err() {
            return Ok(false);
        }
    }
    writer.add(&[]).map(|()| true)
}

struct LineWriter {
    file: File,
    is_ours: bool,
    pending: Vec<u8>,
    written: u64,
}

impl LineWriter {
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
        let mut done = 0;
        while done < lines.len() {
            let error = match patiently(&self.file, PollFlags::OUT, |mut file| {
                file.write(&lines[done..])
            }) {
                Ok(0) => io::ErrorKind::WriteZero.into(),
                Ok(more) => {
                    done += more;
                    continue;
                }
                Err(error) => error,
            };
            // A disk fills in the middle of a line.
            if self.is_ours {
                let whole = memchr::memrchr(b'\n', &lines[..done]).map_or(0, |last| last + 1);
                let _ = self.file.set_len(self.written + whole as u64);
            }
            return Err(error);
        }
        self.written += done as u64;
        Ok(())
    }
}

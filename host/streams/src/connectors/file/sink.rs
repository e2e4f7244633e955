//! A file or pipe as an output. It is written in whole messages, and a resumed run cuts a file
//! back to its checkpoint.

use std::io;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::Duration;

use ak_checkpoint::Record;
use ak_engine::{Outlet, Spawner};
use ak_message::Batch;
use serde::{Deserialize, Serialize};

use super::output::OutputFile;
use crate::codec::{Encoded, Encoder, Member, MemberIndex, Members, Written, encode_in_order};
use crate::connector::{Guarantee, OpenError, Prepare, Prepared, Sink, SinkContext, SinkMode};
use crate::files::{Keep, Location, Prefix};
use crate::formats;
use crate::spec::ChannelFormat;

const KIND: &str = "file-sink";
const VERSION: u32 = 1;
/// Smaller pieces are gathered up to this size, as long as more are waiting.
const WRITE_BYTES: usize = 256 << 10;
/// A larger piece is not worth copying.
const GATHERED_BYTES: usize = 64 << 10;
/// Only a file lingers, since the reader of a pipe may be waiting for an answer.
const LINGER: Duration = Duration::from_millis(5);

pub(super) struct FileSink {
    name: String,
    format: Arc<ChannelFormat>,
    encoder: Option<Arc<dyn Encoder>>,
    spawner: Spawner,
    linger: Duration,
    out: Buffered,
    written: Written,
    marks_dropped: u64,
    has_ended: bool,
}

/// Encoded bytes on their way to the file.
struct Buffered {
    file: OutputFile,
    members: Option<Members>,
    index: MemberIndex,
    /// Between batches it is empty.
    gathered: Vec<u8>,
}

#[derive(Default, Serialize, Deserialize)]
struct Saved {
    /// The [`Prefix`] of the file that the checkpoint covers.
    bytes: u64,
    tail: u64,
    marks_dropped: u64,
    written: Written,
    /// Encoded and not yet packed.
    #[serde(with = "serde_bytes")]
    pending: Vec<u8>,
    #[serde(default)]
    index: MemberIndex,
    has_ended: bool,
}

impl FileSink {
    pub fn open(location: &Location, context: SinkContext<'_>) -> Result<Self, OpenError> {
        let saved = match context.mode {
            SinkMode::Checkpointed {
                saved: Some(saved), ..
            } => saved.read(KIND, VERSION).map_err(OpenError::Checkpoint)?,
            _ => Saved::default(),
        };
        let Saved { bytes, tail, .. } = saved;
        let keep = match context.mode {
            SinkMode::Plain => Keep::Nothing,
            SinkMode::Checkpointed { .. } => Keep::Covered(Prefix { bytes, tail }),
            SinkMode::InGroup => Keep::All,
        };
        let role = match context.is_dead_letters {
            true => "the dead-letter file".to_owned(),
            false => format!("the output `{}`", context.format.channel),
        };
        let endpoint = context.files.output(location, &role, keep)?;
        let has_lines = context.format.file_type.is_plain_lines();
        let members = |packing| {
            Members::new(
                packing,
                context.spawner.clone(),
                &saved.pending,
                &saved.written,
            )
        };
        Ok(Self {
            name: endpoint.name.clone(),
            linger: endpoint.plain_file().map_or(Duration::ZERO, |_| LINGER),
            out: Buffered {
                file: OutputFile::new(endpoint, bytes, has_lines, context.make_way),
                members: formats::packing(&context.format).map(members),
                index: saved.index,
                gathered: Vec::new(),
            },
            encoder: formats::encoder(&context.format),
            format: Arc::new(context.format),
            spawner: context.spawner,
            written: saved.written,
            marks_dropped: saved.marks_dropped,
            has_ended: saved.has_ended,
        })
    }

    fn add_json_lines(&mut self, batch: &Batch) -> io::Result<()> {
        let mut next = 0;
        for mark in batch.marks().filter(|_| self.format.keeps_marks()) {
            self.out
                .add(batch.bytes_of(next..mark.position as usize), &self.written)?;
            self.out.add_mark(mark.depth, &self.written)?;
            next = mark.position as usize;
        }
        self.out
            .add(batch.bytes_of(next..batch.message_count()), &self.written)
    }
}

impl Sink for FileSink {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn guarantee(&self) -> Guarantee {
        match self.out.file.can_be_cut_back() {
            true => Guarantee::ExactlyOnce,
            false => Guarantee::AtLeastOnce,
        }
    }

    fn linger(&self) -> Duration {
        self.linger
    }

    fn poll_room(&mut self, waker: &Waker) -> Poll<io::Result<()>> {
        self.out.file.open()?;
        while let Some(member) =
            (self.out.members.as_mut()).map_or(Ok(None), |it| it.take_ready(waker))?
        {
            self.out.write_member(&member)?;
        }
        Poll::Ready(Ok(()))
    }

    fn take(&mut self, batches: &[Batch], outlet: &Outlet) -> io::Result<bool> {
        if !self.format.keeps_marks() {
            self.marks_dropped += batches.iter().map(Batch::mark_count).sum::<usize>() as u64;
        }
        let Some(encoder) = &self.encoder else {
            (batches.iter()).try_for_each(|batch| self.add_json_lines(batch))?;
            return self.out.flush().map(|()| true);
        };
        let take = |encoded: Encoded<'_>| match encoded {
            Encoded::Bytes(bytes, written) => {
                self.out.add(bytes, written).map(ControlFlow::Continue)
            }
            Encoded::Refused(fault) => Ok(match outlet.reject(*fault) {
                Ok(()) => ControlFlow::Continue(()),
                Err(_) => ControlFlow::Break(()),
            }),
        };
        let codec = (encoder, &self.format);
        match encode_in_order(batches, codec, &mut self.written, &self.spawner, take)? {
            ControlFlow::Continue(()) => self.out.flush().map(|()| true),
            ControlFlow::Break(()) => self.end(false).map(|()| false),
        }
    }

    fn end(&mut self, is_complete: bool) -> io::Result<()> {
        self.out.file.open()?;
        if std::mem::replace(&mut self.has_ended, true) {
            return Ok(());
        }
        let mut last = Vec::new();
        if let Some(encoder) = &self.encoder {
            encoder.end(is_complete, &self.written, &mut last);
        }
        self.out.add(&last, &self.written)?;
        self.out.finish(is_complete, &self.written)
    }

    fn close(&mut self) {
        self.out.file.close();
    }

    fn poll_stored(&mut self, _: &Waker) -> Poll<io::Result<()>> {
        Poll::Ready(self.out.file.sync())
    }

    fn prepare(&self) -> Prepare {
        let sync = self.out.file.syncer();
        let mut saved = Saved {
            marks_dropped: self.marks_dropped,
            written: self.written.clone(),
            pending: (self.out.members.as_ref()).map_or_else(Vec::new, Members::unwritten),
            index: self.out.index.clone(),
            has_ended: self.has_ended,
            ..Saved::default()
        };
        Box::new(move || {
            Prefix {
                bytes: saved.bytes,
                tail: saved.tail,
            } = sync()?;
            Ok(Prepared {
                record: Record::new(KIND, VERSION, &saved),
                commit: Box::new(|| {}),
            })
        })
    }

    fn marks_dropped(&self) -> u64 {
        self.marks_dropped
    }
}

impl Buffered {
    fn add(&mut self, mut bytes: &[u8], written: &Written) -> io::Result<()> {
        if self.members.is_some() {
            while let Some(members) = self.members.as_mut().filter(|_| !bytes.is_empty()) {
                match members.has_room() {
                    true => bytes = members.add(bytes, written),
                    false => _ = self.write_next_member()?,
                }
            }
        } else if self.gathered.len() + bytes.len() < WRITE_BYTES && bytes.len() < GATHERED_BYTES {
            self.gathered.extend_from_slice(bytes);
        } else {
            self.flush()?;
            self.file.write(bytes)?;
        }
        Ok(())
    }

    fn add_mark(&mut self, depth: u32, written: &Written) -> io::Result<()> {
        let mut line = io::Cursor::new([0; 12]);
        io::Write::write_fmt(&mut line, format_args!("@{depth}\n"))?;
        self.add(&line.get_ref()[..line.position() as usize], written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.write(&self.gathered)?;
        self.gathered.clear();
        Ok(())
    }

    /// Returns whether there was one.
    fn write_next_member(&mut self) -> io::Result<bool> {
        let member = self
            .members
            .as_mut()
            .map_or(Ok(None), Members::wait_for_next)?;
        member.map_or(Ok(false), |it| self.write_member(&it).map(|()| true))
    }

    fn write_member(&mut self, member: &Member) -> io::Result<()> {
        self.file.write(self.index.place(member, self.file.length))
    }

    fn finish(&mut self, is_complete: bool, written: &Written) -> io::Result<()> {
        (self.members.iter_mut()).for_each(|it| it.finish(written));
        while self.write_next_member()? {}
        if let Some(Members { packing, .. }) = &self.members
            && packing.closes(is_complete)
        {
            (self.file).write(&packing.closing(self.file.length, &self.index, written)?)?;
        }
        self.flush()
    }
}

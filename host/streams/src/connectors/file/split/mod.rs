//! `--split-by`: a file for each value of a field.
//!
//! Each file's messages gather in memory, and it is opened only to add them. So any number of
//! values need one descriptor, and a value that comes rarely costs one write for many messages.

mod names;
mod target;

use std::collections::HashSet;
use std::io;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use ak_checkpoint::Record;
use ak_engine::{Outlet, Spawner};
use ak_message::{Batch, Picker, Span, excerpt};
use indexmap::IndexMap;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

pub(super) use names::Template;

use crate::codec::{Encoder, Member, Packing, Written, refusal};
use crate::connector::{Guarantee, OpenError, Prepare, Prepared, Sink, SinkContext, SinkMode};
use crate::files::{Claims, FileError};
use crate::formats;
use crate::jobs::OrderedJobs;
use crate::spec::ChannelFormat;
use target::Target;

const KIND: &str = "split-sink";
const VERSION: u32 = 1;
/// Each takes some hundred bytes of memory, and of every checkpoint.
const MOST_FILES: usize = 1_000_000;
/// What all the files together may have gathered.
const MOST_PENDING_BYTES: usize = 32 << 20;
/// How long messages gather at least. It is longer if writing them all takes long.
const LINGER: Duration = Duration::from_millis(200);

pub(super) struct SplitSink {
    template: Template,
    format: ChannelFormat,
    field: [String; 1],
    encoder: Option<Arc<dyn Encoder>>,
    packing: Option<Arc<dyn Packing>>,
    spawner: Spawner,
    claims: Claims,
    state: State,
    pending_bytes: usize,
    linger: Duration,
    due: Option<Instant>,
    /// Whether the files of a checkpoint have yet to be cut back to it.
    is_resuming: bool,
    /// The files that have changed since the last checkpoint.
    unsynced: Mutex<HashSet<usize>>,
}

/// It is part of the format of checkpoints.
#[derive(Default, Serialize, Deserialize)]
struct State {
    /// By what stands for `{}`.
    targets: IndexMap<String, Target>,
    /// The files of a Parquet dataset all have the same columns.
    shared: Written,
    marks_dropped: u64,
    has_ended: bool,
}

impl SplitSink {
    pub fn open(
        template: Template,
        field: String,
        context: SinkContext<'_>,
    ) -> Result<Self, OpenError> {
        let mut state = match context.mode {
            SinkMode::Checkpointed {
                saved: Some(saved), ..
            } => saved.read(KIND, VERSION).map_err(OpenError::Checkpoint)?,
            _ => State::default(),
        };
        let claims = context.files.claims().clone();
        for (name, target) in &mut state.targets {
            target.path = template.path(name).map_err(OpenError::Checkpoint)?;
            let changed = || FileError::Changed(target.path.display().to_string());
            let metadata = target
                .find()
                .and_then(|it| it.metadata().ok())
                .ok_or_else(changed)?;
            claims.claim_output(&target.path, &metadata, &role(&context.format, name))?;
        }
        Ok(Self {
            template,
            field: [field],
            encoder: formats::encoder(&context.format),
            packing: formats::packing(&context.format),
            format: context.format,
            spawner: context.spawner,
            claims,
            pending_bytes: state.targets.values().map(|it| it.pending.len()).sum(),
            linger: LINGER,
            due: Some(Instant::now()),
            is_resuming: true,
            unsynced: Mutex::default(),
            state,
        })
    }

    /// Whether the format makes one piece of all that has gathered, so that more is better.
    fn has_rows(&self) -> bool {
        self.packing.as_ref().is_some_and(|it| it.has_rows())
    }

    /// The inner error is why the message is refused.
    fn add(&mut self, name: &str, message: &[u8]) -> io::Result<Result<(), String>> {
        let (has_rows, mut new) = (self.has_rows(), Target::default());
        let known = self.state.targets.get_full_mut(name);
        let (index, target) = known.map_or((None, &mut new), |(index, _, it)| (Some(index), it));
        let (before, written) = (
            target.pending.len(),
            if has_rows {
                &mut self.state.shared
            } else {
                &mut target.written
            },
        );
        match &self.encoder {
            None => target.pending.extend_from_slice(message),
            Some(encoder) => {
                if let Err(why) = encoder.write(message, written, &mut target.pending) {
                    return Ok(Err(why));
                }
            }
        }
        written.has_messages = true;
        let gathered = target.pending.len();
        let index = match index {
            Some(index) => index,
            None => match self.create(name, &mut new)? {
                Ok(()) => self.state.targets.insert_full(name.to_owned(), new).0,
                refused => return Ok(refused),
            },
        };
        self.pending_bytes += gathered - before;
        if gathered
            >= self
                .packing
                .as_ref()
                .map_or(256 << 10, |it| it.member_bytes())
        {
            self.flush(index..index + 1)?;
        }
        if self.pending_bytes >= MOST_PENDING_BYTES {
            self.flush_all()?;
        }
        Ok(Ok(()))
    }

    /// Empties the file of a new value, unless the run has another use for that.
    fn create(&mut self, name: &str, target: &mut Target) -> io::Result<Result<(), String>> {
        if self.state.targets.len() == MOST_FILES {
            return Err(io::Error::other(
                "--split-by has met over a million values, which is the most that it takes",
            ));
        }
        target.path = match self.template.path(name) {
            Ok(path) => path,
            Err(why) => return Ok(Err(why)),
        };
        let existed = target.path.symlink_metadata();
        if existed.as_ref().is_ok_and(|it| !it.is_file()) {
            return Ok(Err(format!(
                "{} is there already, and is no plain file",
                target.path.display()
            )));
        }
        let file = self
            .template
            .create(&target.path)
            .map_err(|error| target.explain(&error))?;
        let claimed =
            (self.claims).claim_output(&target.path, &file.metadata()?, &role(&self.format, name));
        if let Err(clash) = claimed {
            existed
                .err()
                .into_iter()
                .for_each(|_| _ = std::fs::remove_file(&target.path));
            return Ok(Err(clash.to_string()));
        }
        self.unsynced.lock().insert(self.state.targets.len());
        file.set_len(0).map(Ok)
    }

    fn flush_all(&mut self) -> io::Result<()> {
        let started = Instant::now();
        self.flush(0..self.state.targets.len())?;
        (self.linger, self.due) = (LINGER.max(10 * started.elapsed()), None);
        Ok(())
    }

    fn flush(&mut self, indices: std::ops::Range<usize>) -> io::Result<()> {
        let mut jobs = OrderedJobs::new(self.spawner.clone());
        let mut indices = indices.peekable();
        loop {
            while jobs.has_room()
                && let Some(index) = indices.next()
            {
                let bytes = std::mem::take(&mut self.state.targets[index].pending);
                if bytes.is_empty() {
                    continue;
                }
                self.pending_bytes -= bytes.len();
                let (packing, shared) = (self.packing.clone(), self.state.shared.clone());
                jobs.push_back(if packing.is_some() { bytes.len() } else { 0 }, move || {
                    match packing {
                        Some(packing) => packing.pack(&bytes, &shared).map(|it| (index, it)),
                        None => Ok((
                            index,
                            Member {
                                bytes,
                                ..Member::default()
                            },
                        )),
                    }
                });
            }
            let Some((index, member)) = jobs.wait_for_next().transpose()?.transpose()? else {
                return Ok(());
            };
            let target = &mut self.state.targets[index];
            let bytes = target.index.place(&member, target.length);
            target.append(bytes)?;
            self.unsynced.lock().insert(index);
        }
    }
}

fn role(format: &ChannelFormat, name: &str) -> String {
    format!(
        "the output `{}` for `{}`",
        format.channel,
        excerpt(name, 60)
    )
}

impl Sink for SplitSink {
    fn name(&self) -> String {
        self.template.name()
    }

    fn guarantee(&self) -> Guarantee {
        Guarantee::ExactlyOnce
    }

    fn due(&self) -> Option<Instant> {
        self.due
    }

    fn poll_room(&mut self, _: &Waker) -> Poll<io::Result<()>> {
        if std::mem::take(&mut self.is_resuming) {
            self.state.targets.values().try_for_each(Target::cut_back)?;
        }
        let is_due = self.due.take_if(|it| *it <= Instant::now()).is_some();
        Poll::Ready(if is_due && !self.has_rows() {
            self.flush_all()
        } else {
            Ok(())
        })
    }

    fn take(&mut self, batches: &[Batch], outlet: &Outlet) -> io::Result<bool> {
        let (field, mut name, mut spans) = (self.field.clone(), String::new(), [Span::default()]);
        let shown = excerpt(&field[0], 80);
        for batch in batches {
            self.state.marks_dropped += batch.mark_count() as u64;
            let batch = &Batch::join(std::slice::from_ref(batch), self.format.encoding());
            let mut picker = Picker::new(&field, batch);
            for index in 0..batch.message_count() {
                picker.pick(index, &mut spans);
                let (message, field) = (batch.message(index), &shown);
                let added = match spans[0]
                    .value(batch.encoding(), message)
                    .map(|it| names::name_of(it, &mut name))
                {
                    None => Err(format!("--split-by needs a field `{field}`")),
                    Some(Err(kind)) => Err(format!(
                        "--split-by cannot name a file by `{field}`, which is {kind}"
                    )),
                    Some(Ok(())) => self.add(&name, message)?,
                };
                let fault = |why| refusal(&self.format.channel, why).on_message(batch, index);
                if added.is_err_and(|why| outlet.reject(fault(why)).is_err()) {
                    return self.end(false).map(|()| false);
                }
            }
        }
        self.due.get_or_insert_with(|| Instant::now() + self.linger);
        Ok(true)
    }

    fn end(&mut self, is_complete: bool) -> io::Result<()> {
        if std::mem::replace(&mut self.state.has_ended, true) {
            return Ok(());
        }
        for (encoder, target) in self
            .encoder
            .iter()
            .cycle()
            .zip(self.state.targets.values_mut())
        {
            let before = target.pending.len();
            encoder.end(is_complete, &target.written, &mut target.pending);
            self.pending_bytes += target.pending.len() - before;
        }
        self.flush_all()?;
        if let Some(packing) = self.packing.as_ref().filter(|it| it.closes(is_complete)) {
            for target in self.state.targets.values_mut() {
                target.append(&packing.closing(
                    target.length,
                    &target.index,
                    &self.state.shared,
                )?)?;
            }
            self.unsynced.lock().extend(0..self.state.targets.len());
        }
        Ok(())
    }

    fn poll_stored(&mut self, _: &Waker) -> Poll<io::Result<()>> {
        Poll::Ready(self.flush_all().and_then(|()| self.prepare()()).map(drop))
    }

    fn prepare(&self) -> Prepare {
        let unsynced = std::mem::take(&mut *self.unsynced.lock());
        let paths = Vec::from_iter(
            unsynced
                .into_iter()
                .map(|it| self.state.targets[it].path.clone()),
        );
        let record = Record::new(KIND, VERSION, &self.state);
        Box::new(move || {
            let commit = Box::new(|| {});
            target::sync(&paths).map(|()| Prepared { record, commit })
        })
    }

    fn marks_dropped(&self) -> u64 {
        self.state.marks_dropped
    }
}

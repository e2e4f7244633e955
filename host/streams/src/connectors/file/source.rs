//! A file or pipe as an input.

use std::fs::File;
use std::io::{self, Seek};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use ak_checkpoint::Record;
use ak_engine::{Fault, Inlet, Spawner, wait_for};
use ak_message::io_reason;
use serde::{Deserialize, Serialize};

use super::chunks::FileChunks;
use crate::bookmark::{Bookmark, PausedSource};
use crate::bytes::{Chunks, Lookahead, Unpack};
use crate::codec::{Decoding, Intake, Part, Position, Tracking, first_line};
use crate::connector::{OpenError, Reader, Source, SourceContext, SourceInfo};
use crate::files::{Endpoint, Location};
use crate::fingerprint::{Fingerprint, hash_of};
use crate::formats;
use crate::spec::InputSpec;

const KIND: &str = "file-source";
const VERSION: u32 = 1;
/// How much of an input is looked at before the run begins.
const START_BYTES: usize = 128 << 10;
/// How long a pipe that has begun is given for the rest of that.
const PAUSE: Duration = Duration::from_millis(5);

pub(super) struct FileSource {
    info: SourceInfo,
    spec: InputSpec,
    spawner: Spawner,
    /// The reader takes this.
    endpoint: Option<Endpoint>,
    /// `None` for a pipe.
    file: Option<Arc<File>>,
    bookmark: Bookmark<Position>,
    has_checkpoints: bool,
    fingerprint: Option<Fingerprint>,
    /// Brings the hash that the fingerprint lacks.
    hash: Option<mpsc::Receiver<u64>>,
}

#[derive(Default, Serialize, Deserialize)]
struct Saved {
    fingerprint: Option<Fingerprint>,
    position: Position,
}

impl FileSource {
    pub fn open(location: &Location, context: SourceContext<'_>) -> Result<Self, OpenError> {
        let role = format!("the input `{}`", context.spec.channel);
        let endpoint = context.files.input(location, &role)?;
        let (name, file) = (endpoint.name.clone(), endpoint.plain_file());
        let resume_caveat = file.is_none().then(|| {
            format!("{name} is a pipe, so this run can resume only if that gives the same data again from its start")
        });
        Ok(Self {
            info: SourceInfo {
                name,
                identity: super::identity(file.is_none()),
                shared_name: None,
                is_prompt: file.is_some(),
                resume_caveat,
            },
            spec: context.spec,
            spawner: context.spawner,
            endpoint: Some(endpoint),
            file,
            bookmark: Bookmark::default(),
            has_checkpoints: false,
            fingerprint: None,
            hash: None,
        })
    }

    /// Gives `None` if the file is no longer the one that `old` was taken of.
    fn fingerprint(
        &mut self,
        file: Arc<File>,
        old: Option<Fingerprint>,
    ) -> io::Result<Option<Fingerprint>> {
        let fingerprint = match old {
            Some(old) if old.matches(&file)? => old,
            Some(_) => return Ok(None),
            None => Fingerprint::without_hash(&file)?,
        };
        if fingerprint.hash.is_none() {
            let ((found, hash), bytes) = (mpsc::channel(), fingerprint.bytes);
            let work = move || hash_of(&file, 0..bytes).map(|hash| found.send(hash));
            thread::Builder::new().name("hasher".into()).spawn(work)?;
            self.hash = Some(hash);
        }
        Ok(Some(fingerprint))
    }
}

/// The fault that reading would begin with, if the first bytes show one. A pipe is looked at only if
/// they come before `deadline`.
pub(super) fn refusal(
    chunks: &mut Lookahead<FileChunks>,
    spec: &InputSpec,
    part: &Part,
    mut deadline: Option<Instant>,
) -> Option<Fault> {
    let (mut spec, mut has_ended) = (spec.clone(), false);
    spec.format = part.format;
    while part.format.streams()
        && !has_ended
        && chunks.start().len() < START_BYTES
        && chunks.inner().is_ready(deadline)
    {
        has_ended = !wait_for(chunks.look_further());
        // A pipe that has said something must not be kept waiting for its answer.
        deadline = deadline.map(|it| it.min(Instant::now() + PAUSE));
    }
    let why = match part.format.streams() {
        true => formats::refusal_of_start(chunks.start(), has_ended, &spec, part),
        false => formats::refusal_of_file(Unpack::new(chunks).file()?, &spec, part),
    };
    Some(why?.fault(first_line(&part.name)))
}

/// Reads the part that `decoding` has begun.
pub(super) async fn read_part(chunks: &mut Lookahead<FileChunks>, decoding: &mut Decoding) {
    chunks.inner().is_busy = decoding.busy_flag();
    formats::read(&mut *chunks, decoding).await;
    let format = decoding.context().spec.format;
    if (format.is_by_line() || format.is_table()) && chunks.inner().has_grown_to_mid_line() {
        decoding.warn("it grew while it was being read, and its last line may not be whole; --follow waits for the rest");
    }
}

impl Source for FileSource {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn resume(&mut self, saved: Option<&Record>) -> Result<(), OpenError> {
        let saved = saved.map(|it| it.read(KIND, VERSION)).transpose();
        let saved: Saved = saved.map_err(OpenError::Checkpoint)?.unwrap_or_default();
        (self.bookmark, self.has_checkpoints) = (Bookmark::at(saved.position), true);
        let Some(file) = self.file.clone() else {
            return Ok(());
        };
        let (found, name) = (self.fingerprint(file, saved.fingerprint), &self.info.name);
        let found = found.map_err(|error| format!("cannot read {name}: {}", io_reason(&error)))?;
        let changed = || OpenError::Checkpoint(format!("the input {name} has changed"));
        self.fingerprint = Some(found.ok_or_else(changed)?);
        Ok(())
    }

    fn reader(&mut self, deadline: Option<Instant>) -> Result<Reader, OpenError> {
        let endpoint = self.endpoint.take().expect("an input has one reader");
        let mut chunks = Lookahead::new(FileChunks::new(endpoint));
        let part = Part {
            is_prompt: self.file.is_some(),
            ..Part::new(&self.info.name, self.spec.format)
        };
        let refusal = refusal(&mut chunks, &self.spec, &part, deadline);
        let tracking = self.has_checkpoints.then(|| Tracking {
            bookmark: self.bookmark.clone(),
            is_replayed: self.file.is_none(),
        });
        let (spec, spawner) = (self.spec.clone(), self.spawner.clone());
        let read = async move |inlet: Inlet| {
            let mut decoding = Decoding::new(&spec, Intake::new(inlet, tracking), spawner);
            decoding.begin(part).await;
            read_part(&mut chunks, &mut decoding).await;
            decoding.end().await;
        };
        Ok(Reader {
            refusal,
            read: Box::new(|inlet| wait_for(read(inlet))),
        })
    }

    fn prepare(&mut self, patience: Duration) {
        if let (Some(fingerprint), Some(hash)) = (&mut self.fingerprint, &self.hash) {
            fingerprint.hash = fingerprint
                .hash
                .or_else(|| hash.recv_timeout(patience).ok());
        }
    }

    fn pause(&self) -> PausedSource<'_> {
        self.bookmark.pause(|position| {
            let saved = Saved {
                fingerprint: self.fingerprint.clone(),
                position: position.clone(),
            };
            Record::new(KIND, VERSION, &saved)
        })
    }

    fn progress(&self) -> Option<(u64, u64)> {
        let mut file = self
            .file
            .as_deref()
            .filter(|_| self.spec.format.streams())?;
        Some((file.stream_position().ok()?, file.metadata().ok()?.len()))
    }
}

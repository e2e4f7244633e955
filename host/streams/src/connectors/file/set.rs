//! Many files as one input. Each is open only while it is being read.

use std::fs::{File, Metadata};
use std::hash::Hasher;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed, Ordering::SeqCst};
use std::time::Instant;

use ak_checkpoint::Record;
use ak_engine::{Inlet, Spawner, wait_for};
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::chunks::FileChunks;
use super::listing::{Named, format_of};
use super::source::{read_part, refusal};
use crate::bookmark::{Bookmark, PausedSource};
use crate::bytes::Lookahead;
use crate::codec::{Decoding, Intake, Part, Position, Tracking};
use crate::connector::{OpenError, Reader, Source, SourceContext, SourceInfo};
use crate::files::{Claims, Endpoint, Location};
use crate::fingerprint::Fingerprint;
use crate::spec::{Format, InputSpec};

const KIND: &str = "file-set-source";
const VERSION: u32 = 1;

pub(super) struct FileSet {
    info: SourceInfo,
    spec: InputSpec,
    spawner: Spawner,
    patterns: Vec<Named>,
    claims: Claims,
    files: Arc<[Listed]>,
    /// Each is for the file with its index. The reader takes them.
    pipes: Vec<(usize, Endpoint)>,
    warnings: Vec<String>,
    bookmark: Option<Bookmark<Position>>,
    /// How many bytes the files before the one in hand have.
    read_bytes: Arc<AtomicU64>,
    /// It is set before the input is closed, after which it can take no more files.
    has_ended: Arc<AtomicBool>,
}

#[derive(Clone)]
struct Listed {
    location: Location,
    format: Format,
    /// `None` for a pipe.
    fingerprint: Option<Fingerprint>,
    /// A hash of the names and lengths of the files up to and with this one.
    digest: u64,
}

#[derive(Serialize, Deserialize)]
struct Saved {
    /// Both are of the file that the position is in.
    digest: u64,
    fingerprint: Option<Fingerprint>,
    position: Position,
    has_ended: bool,
}

impl FileSet {
    pub fn open(all: Vec<Named>, context: SourceContext<'_>) -> Result<Self, OpenError> {
        let (role, spec) = (
            format!("part of the input `{}`", context.spec.channel),
            context.spec,
        );
        let (mut files, mut pipes, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
        let mut hasher = XxHash3_64::default();
        let mut add = |files: &mut Vec<Listed>, location: Location, metadata: Option<&Metadata>| {
            let name = location
                .path()
                .and_then(|it| it.file_name())
                .unwrap_or_default();
            hasher.write(name.as_bytes());
            hasher.write(&metadata.map_or(0, Metadata::len).to_le_bytes());
            files.push(Listed {
                format: location
                    .path()
                    .map_or(Ok(spec.format), |it| format_of(it, &spec))?,
                fingerprint: metadata.map(Fingerprint::of),
                digest: hasher.finish(),
                location,
            });
            Ok::<(), String>(())
        };
        for named in &all {
            let (first, (found, failure)) = (files.len(), named.list());
            failure.map_or(Ok(()), Err)?;
            if found.is_empty() && named.pattern.is_some() {
                return Err(
                    format!("{} has no file to read, since none matches", named.location).into(),
                );
            }
            if found.is_empty() {
                pipes.push((first, context.files.input(&named.location, &role)?));
                add(&mut files, named.location.clone(), None)?;
            }
            for (path, metadata) in found {
                context.files.claims().note(&metadata, &role);
                add(&mut files, Location::Path(path), Some(&metadata))?;
            }
            if let Some(odd) = files[first..]
                .iter()
                .find(|it| it.format != files[first].format)
            {
                let [one, other] = [&files[first], odd]
                    .map(|it| format!("{} as {}", it.location, it.format.name()));
                warnings.push(format!(
                    "{}: its files differ, and {one} has been read with {other}; a glob such as '*.csv' picks some, and --format names one format",
                    named.location
                ));
            }
        }
        Ok(Self {
            info: SourceInfo {
                name: all[0].location.to_string(),
                identity: "files".to_owned(),
                shared_name: None,
                is_prompt: pipes.is_empty(),
                resume_caveat: None,
            },
            spec,
            spawner: context.spawner,
            patterns: all,
            claims: context.files.claims().clone(),
            files: files.into(),
            pipes,
            warnings,
            bookmark: None,
            read_bytes: Arc::default(),
            has_ended: Arc::default(),
        })
    }

    fn first(&self) -> usize {
        self.bookmark
            .as_ref()
            .map_or(0, |it| it.hold().part as usize)
    }
}

impl Listed {
    fn bytes(&self) -> u64 {
        self.fingerprint.as_ref().map_or(0, |it| it.bytes)
    }

    fn part(&self, index: usize, spec: &InputSpec, may_project: bool) -> Part {
        Part {
            index: index as u64,
            follows_mark: spec.files.are_lists.then_some(spec.depth + 1),
            is_prompt: self.fingerprint.is_some(),
            is_one_of_many: true,
            may_project,
            ..Part::new(&self.location.name_or("stdin"), self.format)
        }
    }

    fn open(&self) -> std::io::Result<Lookahead<FileChunks>> {
        let file = File::open(self.location.path().unwrap_or("/dev/stdin".as_ref()))?;
        Ok(Lookahead::new(FileChunks::new(Endpoint::of_input(
            &self.location,
            file,
        ))))
    }
}

impl Source for FileSet {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn resume(&mut self, saved: Option<&Record>) -> Result<(), OpenError> {
        if let Some((_, pipe)) = self.pipes.first() {
            return Err(format!(
                "{} is a pipe, and an input of several can be resumed only if all are files",
                pipe.name
            )
            .into());
        }
        // What the run writes would otherwise be a part of its input when it resumes.
        let patterns = self.patterns.iter().flat_map(|it| it.pattern.clone());
        self.claims.watch(patterns, &self.spec.channel);
        let saved = saved.map(|it| it.read::<Saved>(KIND, VERSION)).transpose();
        let saved = saved.map_err(OpenError::Checkpoint)?;
        if let Some(Saved {
            digest,
            fingerprint,
            position,
            has_ended,
        }) = &saved
        {
            let file = self
                .files
                .get(position.part as usize)
                .filter(|it| it.digest == *digest);
            let why = match file {
                None => format!(
                    "{} no longer has the files that have been read, or has more among them",
                    self.info.name
                ),
                Some(file) if file.fingerprint != *fingerprint => {
                    format!("the input {} has changed", file.location)
                }
                Some(_) => String::new(),
            };
            why.is_empty()
                .then_some(())
                .ok_or(OpenError::Checkpoint(why))?;
            let count = position.part as usize + 1;
            if *has_ended && let Some(new) = self.files.get(count) {
                self.warnings.push(format!(
                    "the input had ended before {} came, so that and later files are left unread; --follow reads files as they come",
                    new.location
                ));
                self.files = self.files[..count].into();
            }
        }
        self.bookmark = Some(Bookmark::at(
            saved.map(|it| it.position).unwrap_or_default(),
        ));
        Ok(())
    }

    fn reader(&mut self, _: Option<Instant>) -> Result<Reader, OpenError> {
        let (files, first, read_bytes) =
            (self.files.clone(), self.first(), self.read_bytes.clone());
        // A file's own marks lie below those that go between files.
        let depth = self.spec.depth - u32::from(self.spec.files.are_lists);
        let (spec, spawner) = (
            InputSpec {
                depth,
                ..self.spec.clone()
            },
            self.spawner.clone(),
        );
        let start = files[first]
            .fingerprint
            .as_ref()
            .and_then(|_| files[first].open().ok());
        let refusal = start.and_then(|mut it| {
            refusal(
                &mut it,
                &spec,
                &files[first].part(first, &spec, false),
                None,
            )
        });
        let (mut pipes, warnings) = (
            std::mem::take(&mut self.pipes),
            std::mem::take(&mut self.warnings),
        );
        let tracking = self.bookmark.clone().map(|bookmark| Tracking {
            bookmark,
            is_replayed: false,
        });
        let has_ended = self.has_ended.clone();
        let has_rows = |it: &Listed| it.format.is_table() || !it.format.streams();
        let read = async move |inlet: Inlet| {
            let mut decoding = Decoding::new(&spec, Intake::new(inlet, tracking), spawner);
            warnings.into_iter().for_each(|it| decoding.intake.warn(it));
            let may_project = files.iter().all(has_rows);
            read_bytes.store(files[..first].iter().map(Listed::bytes).sum(), Relaxed);
            for (index, file) in files.iter().enumerate().skip(first) {
                let pipe = pipes
                    .iter()
                    .position(|it| it.0 == index)
                    .map(|it| pipes.remove(it).1);
                if pipe.is_some() && !decoding.drain().await
                    || !decoding.begin(file.part(index, &spec, may_project)).await
                {
                    break;
                }
                match pipe.map_or_else(|| file.open(), |it| Ok(Lookahead::new(FileChunks::new(it))))
                {
                    Ok(mut chunks) => read_part(&mut chunks, &mut decoding).await,
                    Err(error) => decoding.fail(error.into()).await,
                }
                read_bytes.fetch_add(file.bytes(), Relaxed);
            }
            has_ended.store(decoding.drain().await, SeqCst);
            decoding.end().await;
        };
        Ok(Reader {
            refusal,
            read: Box::new(|inlet| wait_for(read(inlet))),
        })
    }

    fn pause(&self) -> PausedSource<'_> {
        let bookmark = self
            .bookmark
            .as_ref()
            .expect("it has been told of checkpoints");
        bookmark.pause(|position| {
            let file = &self.files[position.part as usize];
            let saved = Saved {
                digest: file.digest,
                fingerprint: file.fingerprint.clone(),
                position: position.clone(),
                has_ended: self.has_ended.load(SeqCst),
            };
            Record::new(KIND, VERSION, &saved)
        })
    }

    fn progress(&self) -> Option<(u64, u64)> {
        let all = self.files.iter().map(Listed::bytes).sum();
        self.info
            .is_prompt
            .then(|| (self.read_bytes.load(Relaxed), all))
    }
}

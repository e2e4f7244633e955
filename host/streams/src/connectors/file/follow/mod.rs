//! `--follow`: files that are read as they grow, and new ones as they come. Such an input never ends.
//!
//! It looks at its files several times a second, which works on any file system. What one has
//! gained is read as a *stretch* of whole lines, and each stretch is a part of the input.

mod content;
mod followed;
mod names;
mod reader;
mod stretch;
mod tracker;

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use ak_checkpoint::Record;
use ak_engine::{Inlet, Spawner, wait_for};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::listing::{Named, format_of};
use crate::bookmark::{Bookmark, PausedSource};
use crate::codec::{Decoding, Intake, Position, Tracking};
use crate::connector::{Notice, OpenError, Reader, Source, SourceContext, SourceInfo};
use crate::files::FileError;
use crate::spec::{Format, InputSpec};
use reader::Follower;
use tracker::Tracker;

const KIND: &str = "follow-source";
const VERSION: u32 = 1;

pub(super) struct FollowedFiles {
    info: SourceInfo,
    named: Vec<Named>,
    spec: InputSpec,
    spawner: Spawner,
    notice: Notice,
    tracker: Arc<Mutex<Tracker>>,
    bookmark: Bookmark<Position>,
    has_checkpoints: bool,
    /// Why a path cannot be read. A resumed run may have come between a rename and the new file.
    failure: Option<FileError>,
}

#[derive(Serialize, Deserialize)]
struct Saved<T> {
    tracker: T,
    position: Position,
}

/// An error is a sentence.
fn unfollowable(path: &Path, format: Format) -> Result<(), String> {
    match (path.to_str(), format.is_by_line() || format.is_table()) {
        (None, _) => Err(format!(
            "{} cannot be followed, since its name is not UTF-8",
            path.display()
        )),
        (Some(path), false) => Err(format!(
            "{path} is {}, and --follow reads lines: jsonl, text, csv or tsv",
            format.name()
        )),
        (Some(_), true) => Ok(()),
    }
}

impl FollowedFiles {
    pub fn open(named: Vec<Named>, context: SourceContext<'_>) -> Result<Self, OpenError> {
        let (spec, claims, mut failure) = (context.spec, context.files.claims(), None);
        let role = format!("part of the input `{}`", spec.channel);
        for named in &named {
            let (files, error) = named.list();
            let Some(path) = named
                .location
                .path()
                .filter(|_| named.pattern.is_some() || !named.location.is_pipe())
            else {
                let name = named.location.name_or("stdin");
                return Err(format!(
                    "{name} is a pipe, which is read as it comes without --follow"
                )
                .into());
            };
            unfollowable(path, format_of(path, &spec)?)?;
            for (path, metadata) in &files {
                unfollowable(path, format_of(path, &spec)?)?;
                claims.note(metadata, &role);
            }
            if files.is_empty() && named.pattern.is_some() {
                (context.notice)(&format!("no file matches {} yet", named.location));
            }
            failure = failure.or(error);
        }
        claims.watch(
            named.iter().flat_map(|it| it.pattern.clone()),
            &spec.channel,
        );
        Ok(Self {
            info: SourceInfo {
                name: named[0].location.to_string(),
                identity: "followed files".to_owned(),
                shared_name: None,
                is_prompt: false,
                resume_caveat: None,
            },
            named,
            spec,
            spawner: context.spawner,
            notice: context.notice,
            tracker: Arc::default(),
            bookmark: Bookmark::default(),
            has_checkpoints: false,
            failure,
        })
    }
}

impl Source for FollowedFiles {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn resume(&mut self, saved: Option<&Record>) -> Result<(), OpenError> {
        self.has_checkpoints = true;
        if let Some(saved) = saved {
            let Saved { tracker, position } =
                saved.read(KIND, VERSION).map_err(OpenError::Checkpoint)?;
            (*self.tracker.lock(), self.bookmark, self.failure) =
                (tracker, Bookmark::at(position), None);
        }
        Ok(())
    }

    fn reader(&mut self, _: Option<Instant>) -> Result<Reader, OpenError> {
        self.failure.take().map_or(Ok(()), Err)?;
        let (named, spec, tracker) = (self.named.clone(), self.spec.clone(), self.tracker.clone());
        let (spawner, notice) = (self.spawner.clone(), self.notice.clone());
        let resumed_offset = self.bookmark.hold().offset();
        let tracking = self.has_checkpoints.then(|| Tracking {
            bookmark: self.bookmark.clone(),
            is_replayed: false,
        });
        let read = move |inlet: Inlet| {
            let mut intake = Intake::new(inlet, tracking);
            intake.on_warning = Some(Box::new(move |it| notice(&format!("warning: {it}"))));
            let follower = Follower {
                decoding: Decoding::new(&spec, intake, spawner),
                named,
                spec,
                tracker,
                resumed_offset,
                open: Default::default(),
                said: Default::default(),
            };
            wait_for(follower.run());
        };
        Ok(Reader {
            refusal: None,
            read: Box::new(read),
        })
    }

    fn pause(&self) -> PausedSource<'_> {
        self.bookmark.pause(|position| {
            let (tracker, position) = (&*self.tracker.lock(), position.clone());
            Record::new(KIND, VERSION, &Saved { tracker, position })
        })
    }
}

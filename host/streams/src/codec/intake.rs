//! Keeps the position of an input as it is fed, and on resuming passes over what has been fed.
//!
//! A file's position is the start of a block and a count of items from there. A pipe is replayed
//! from its start, so it has only the count, and a hash that shows whether it gave the same again.

use std::hash::Hasher;
use std::sync::Arc;
use std::task::{Poll, Waker};

use ak_engine::{Fault, Inlet, Unwanted};
use ak_message::{Batch, BatchBuilder, Projection};
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::ResumePoint;
use super::decoded::Piece;
use crate::bookmark::Bookmark;

/// Raised when the same table comes to give other messages, and so another digest.
const TABLE_RULES: u32 = 1;

/// How far an input has been fed. It is part of the format of checkpoints.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Position {
    /// The index of the part.
    pub part: u64,
    /// `None` is the start of that.
    block: Option<ResumePoint>,
    /// The messages, marks and bad records from there on.
    items: u64,
    /// A hash of those messages, if the input is a pipe.
    digest: u64,
    /// The edition of the rules by which a table gave those messages.
    table_rules: u32,
}

impl Position {
    /// Where its block starts in the text of its part.
    pub fn offset(&self) -> u64 {
        self.block.as_ref().map_or(0, |it| it.offset)
    }
}

/// How an input's position is kept for checkpoints.
pub(crate) struct Tracking {
    pub bookmark: Bookmark<Position>,
    /// A file is known to be unchanged before it is read, and a pipe is not.
    pub is_replayed: bool,
}

pub(crate) struct Intake {
    inlet: Inlet,
    bookmark: Option<Bookmark<Position>>,
    position: Position,
    /// Where the first part is to be read from, if not from its start.
    resume_point: Option<ResumePoint>,
    /// Takes the warnings, in place of the run, which tells them only when it ends.
    pub on_warning: Option<Box<dyn Fn(String)>>,
    /// How many items had been fed before the checkpoint, and have yet to be passed over.
    to_skip: u64,
    /// Makes the digest, if the input is a pipe.
    hasher: Option<XxHash3_64>,
    /// Whether it is a table, so that an earlier release may have read it otherwise.
    pub(super) is_table: bool,
    /// What the inlet was last told.
    has_more: bool,
}

impl Intake {
    pub fn new(inlet: Inlet, tracking: Option<Tracking>) -> Self {
        let is_replayed = tracking.as_ref().is_some_and(|it| it.is_replayed);
        let bookmark = tracking.map(|it| it.bookmark);
        let saved = bookmark.as_ref().map(|it| it.hold().clone());
        let saved = saved.unwrap_or_default();
        Self {
            inlet,
            to_skip: saved.items,
            bookmark,
            position: Position {
                part: saved.part,
                ..Position::default()
            },
            resume_point: saved.block,
            on_warning: None,
            hasher: is_replayed.then(XxHash3_64::default),
            is_table: false,
            has_more: false,
        }
    }

    pub fn inlet(&self) -> &Inlet {
        &self.inlet
    }

    /// A checkpoint holds whole messages, so that they mean the same to any later run.
    pub(super) fn projection(&self) -> Option<Arc<Projection>> {
        self.inlet.projection().filter(|_| self.bookmark.is_none())
    }

    /// Says whether anything has been read and not yet fed.
    pub(super) fn set_has_more(&mut self, has_more: bool) {
        if std::mem::replace(&mut self.has_more, has_more) != has_more {
            self.inlet.set_has_more(has_more);
        }
    }

    pub(super) fn is_tracked(&self) -> bool {
        self.bookmark.is_some()
    }

    pub(super) fn take_resume_point(&mut self) -> Option<ResumePoint> {
        self.resume_point.take()
    }

    pub fn warn(&self, warning: String) {
        match &self.on_warning {
            Some(tell) => tell(warning),
            None => self.inlet.warn(warning),
        }
    }

    /// The part at which a run resumes has had its mark.
    pub(super) fn begin_part(&mut self, part: u64, mark: Option<u32>) -> Result<(), Unwanted> {
        if part == self.position.part {
            return Ok(());
        }
        if self.to_skip > 0 {
            return self.inlet.reject(changed());
        }
        self.restart(part, |inlet| {
            if let Some(depth) = mark {
                let mut batch = BatchBuilder::new(inlet.encoding());
                batch.push_mark(depth);
                inlet.push_fitting(batch.finish());
            }
        });
        Ok(())
    }

    /// Goes to the start of a part. A checkpoint sees both that and what `change` does, or neither.
    pub fn restart(&mut self, part: u64, change: impl FnOnce(&Inlet)) {
        self.position = Position {
            part,
            ..Position::default()
        };
        (self.resume_point, self.to_skip) = (None, 0);
        self.advance(change);
    }

    pub(super) fn begin_block(&mut self, start: &ResumePoint) {
        if self.hasher.is_none() {
            (self.position.block, self.position.items) = (Some(start.clone()), 0);
        }
    }

    /// Catching up must not wait, since another input may be behind the same writer.
    pub(super) async fn room(&self) -> Result<(), Unwanted> {
        match self.inlet.poll_room(Waker::noop()) {
            Poll::Ready(room) => room,
            Poll::Pending if self.to_skip > 0 => Ok(()),
            Poll::Pending => self.inlet.room().await,
        }
    }

    pub(super) fn push(&mut self, piece: Piece) -> Result<(), Unwanted> {
        match piece {
            Piece::Fitting(batch) => self.push_batch(batch, Inlet::push_fitting),
            Piece::Misfitting(batch) => self.push_batch(batch, Inlet::push),
            Piece::Bad(_) | Piece::Passed if self.to_skip > 0 => self.skip(1, &[]),
            Piece::Passed => {
                self.count(1, &[]);
                Ok(())
            }
            Piece::Bad(fault) => {
                self.count(1, &[]);
                self.advance(|inlet| inlet.reject(*fault))
            }
        }
    }

    pub(super) fn fail(self, fault: Fault) {
        let _ = self.inlet.reject(fault);
    }

    pub(super) fn close(self) {
        match self.to_skip {
            0 => self.inlet.close(),
            _ => self.fail(changed()),
        }
    }

    fn push_batch(&mut self, mut batch: Batch, push: fn(&Inlet, Batch)) -> Result<(), Unwanted> {
        if self.to_skip > 0 {
            let old = batch.split_front(usize::try_from(self.to_skip).unwrap_or(usize::MAX));
            self.skip(old.len(), old.bytes())?;
        }
        if !batch.is_empty() {
            self.count(batch.len(), batch.bytes());
            self.advance(|inlet| push(inlet, batch));
        }
        Ok(())
    }

    fn skip(&mut self, items: usize, bytes: &[u8]) -> Result<(), Unwanted> {
        self.count(items, bytes);
        self.to_skip -= items as u64;
        let saved = (self.bookmark.as_ref()).filter(|_| self.to_skip == 0);
        match saved.map(|it| it.hold().clone()) {
            Some(saved) if saved.digest == self.position.digest => {}
            Some(saved) if self.is_table && saved.table_rules < TABLE_RULES => self.warn(
                "a table from a pipe does not give the messages that it gave before the checkpoint; this release reads some cells otherwise, so it is taken to be the same table".to_owned(),
            ),
            Some(_) => return self.inlet.reject(changed()),
            None => {}
        }
        Ok(())
    }

    fn count(&mut self, items: usize, bytes: &[u8]) {
        self.position.items += items as u64;
        if let Some(hasher) = &mut self.hasher {
            hasher.write(bytes);
            self.position.digest = hasher.finish();
        }
    }

    /// A checkpoint sees both the move of the bookmark and what `feed` does, or neither.
    fn advance<T>(&self, feed: impl FnOnce(&Inlet) -> T) -> T {
        let mut held = self.bookmark.as_ref().map(Bookmark::hold);
        if let Some(saved) = &mut held {
            saved.clone_from(&self.position);
            saved.table_rules = TABLE_RULES;
        }
        feed(&self.inlet)
    }
}

fn changed() -> Fault {
    Fault::of_run(
        "an input is not what it was before the checkpoint",
        "a pipe must give the same data again, from its start",
    )
}

//! Keeps the position of an input as it is fed, and on resuming passes over what has been fed.
//!
//! A file's position is the start of a block and a count of items from there. A pipe is replayed
//! from its start, so it has only the count, and a hash that shows whether it gave the same again.

use std::hash::Hasher;
use std::sync::Arc;
use std::task::{Poll, Waker};

use ak_engine::{Fault, Inlet, Unwanted};
use ak_message::{Batch, Projection};
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::ResumePoint;
use super::decoder::Piece;
use crate::bookmark::Bookmark;

/// How far an input has been fed. It is part of the format of checkpoints.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Position {
    /// `None` is the start of the stream.
    block: Option<ResumePoint>,
    /// The messages, marks and bad records from there on.
    items: u64,
    /// A hash of those messages, if the input is a pipe.
    digest: u64,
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
    /// How many items had been fed before the checkpoint, and have yet to be passed over.
    to_skip: u64,
    /// Makes the digest, if the input is a pipe.
    hasher: Option<XxHash3_64>,
    /// What the inlet was last told.
    has_more: bool,
}

impl Intake {
    pub fn new(inlet: Inlet, tracking: Option<Tracking>) -> Self {
        let is_replayed = tracking.as_ref().is_some_and(|it| it.is_replayed);
        let bookmark = tracking.map(|it| it.bookmark);
        Self {
            inlet,
            to_skip: bookmark.as_ref().map_or(0, |it| it.hold().items),
            bookmark,
            position: Position::default(),
            hasher: is_replayed.then(XxHash3_64::default),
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

    /// Where reading must begin, if not at the start.
    pub(super) fn resume_point(&self) -> Option<ResumePoint> {
        self.bookmark.as_ref()?.hold().block.clone()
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
            Piece::Bad(_) if self.to_skip > 0 => self.skip(1, &[]),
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
        let saved_digest = || self.bookmark.as_ref().map_or(0, |it| it.hold().digest);
        match self.to_skip == 0 && saved_digest() != self.position.digest {
            true => self.inlet.reject(changed()),
            false => Ok(()),
        }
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

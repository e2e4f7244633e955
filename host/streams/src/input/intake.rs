//! Counts what an input has fed to the network, and on resuming passes over as much.
//!
//! Counting messages, and not bytes, works for any format and for a pipe that is replayed.

use std::hash::Hasher;
use std::sync::Arc;
use std::task::{Poll, Waker};

use ak_engine::{Fault, Inlet, Unwanted};
use ak_message::{Batch, Encoding, Schema};
use parking_lot::{Mutex, MutexGuard};
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

/// How far an input has been fed. It is part of the format of checkpoints.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    /// Of a file or pipe: its messages, marks and bad lines.
    items: u64,
    /// Of a pipe: a hash of those messages.
    digest: u64,
    /// Of a subject: the last message's place in its stream, and its time in nanoseconds.
    pub(crate) sequence: u64,
    pub(crate) stamp: i64,
}

/// The position of an input, which cannot move while this is held.
#[derive(Clone, Default)]
pub struct Bookmark(Arc<Mutex<Position>>);

impl Bookmark {
    pub fn at(position: Position) -> Self {
        Self(Arc::new(Mutex::new(position)))
    }

    pub fn hold(&self) -> MutexGuard<'_, Position> {
        self.0.lock()
    }
}

pub(crate) struct Intake {
    inlet: Inlet,
    bookmark: Bookmark,
    /// Where it is to go on from, until it has got there.
    resumption: Option<Position>,
    items: u64,
    /// A file is known to be unchanged before it is read, and a pipe is not.
    hasher: Option<XxHash3_64>,
}

impl Intake {
    pub fn new(inlet: Inlet, bookmark: Option<Bookmark>, is_file: bool) -> Self {
        let hasher = (bookmark.is_some() && !is_file).then(XxHash3_64::default);
        let bookmark = bookmark.unwrap_or_default();
        let resumption = Some(bookmark.hold().clone()).filter(|position| position.items > 0);
        Self {
            inlet,
            bookmark,
            resumption,
            items: 0,
            hasher,
        }
    }

    pub fn schema(&self) -> Option<&Schema> {
        self.inlet.schema()
    }

    pub fn encoding(&self) -> Encoding {
        self.inlet.encoding()
    }

    pub fn warn(&self, warning: String) {
        self.inlet.warn(warning);
    }

    /// Catching up must not wait, since another input may be behind the same writer.
    pub async fn room(&self) -> Result<(), Unwanted> {
        match self.inlet.poll_room(Waker::noop()) {
            Poll::Ready(room) => room,
            Poll::Pending if self.resumption.is_some() => Ok(()),
            Poll::Pending => self.inlet.room().await,
        }
    }

    /// For messages that have yet to be held to the schema.
    pub fn push(&mut self, batch: Batch) -> Result<(), Unwanted> {
        self.pass(batch, Inlet::push)
    }

    pub fn push_fitting(&mut self, batch: Batch) -> Result<(), Unwanted> {
        self.pass(batch, Inlet::push_fitting)
    }

    fn pass(&mut self, mut batch: Batch, push: fn(&Inlet, Batch)) -> Result<(), Unwanted> {
        if let Some(position) = &self.resumption {
            let left = usize::try_from(position.items - self.items).unwrap_or(usize::MAX);
            let old = batch.split_front(left);
            self.count(old.len(), old.bytes());
            self.look_for_resumption()?;
        }
        if !batch.is_empty() {
            self.count(batch.len(), batch.bytes());
            self.advance(|inlet| push(inlet, batch));
        }
        Ok(())
    }

    /// For a bad message.
    pub fn reject(&mut self, fault: Fault) -> Result<(), Unwanted> {
        self.count(1, &[]);
        match self.resumption {
            Some(_) => self.look_for_resumption(),
            None => self.advance(|inlet| inlet.reject(fault)),
        }
    }

    pub fn fail(self, fault: Fault) {
        let _ = self.inlet.reject(fault);
    }

    pub fn close(self) {
        match self.resumption {
            Some(_) => self.fail(changed()),
            None => self.inlet.close(),
        }
    }

    fn count(&mut self, items: usize, bytes: &[u8]) {
        self.items += items as u64;
        self.hasher
            .iter_mut()
            .for_each(|hasher| hasher.write(bytes));
    }

    fn position(&self) -> Position {
        Position {
            items: self.items,
            digest: self.hasher.as_ref().map_or(0, Hasher::finish),
            ..Position::default()
        }
    }

    fn advance<T>(&self, feed: impl FnOnce(&Inlet) -> T) -> T {
        let mut position = self.bookmark.hold();
        *position = self.position();
        feed(&self.inlet)
    }

    fn look_for_resumption(&mut self) -> Result<(), Unwanted> {
        match self
            .resumption
            .take_if(|position| position.items == self.items)
        {
            Some(saved) if saved != self.position() => self.inlet.reject(changed()),
            _ => Ok(()),
        }
    }
}

fn changed() -> Fault {
    Fault::of_run(
        "an input is not what it was before the checkpoint",
        "a pipe must give the same data again, from its start",
    )
}

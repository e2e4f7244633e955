//! The position of an input, shared between its reader and checkpoints.

use std::sync::Arc;

use ak_checkpoint::Record;
use parking_lot::{Mutex, MutexGuard};

/// The reader holds it while it feeds a batch, and a checkpoint while it copies the network.
#[derive(Clone, Default)]
pub(crate) struct Bookmark<T>(Arc<Mutex<T>>);

/// A source that feeds the network nothing while this lasts.
pub struct PausedSource<'a> {
    /// What `Source::resume` needs to go on from here.
    pub record: Record,
    _guard: Box<dyn Guard + 'a>,
}

trait Guard {}

impl<T> Guard for MutexGuard<'_, T> {}

impl<T> Bookmark<T> {
    pub fn at(position: T) -> Self {
        Self(Arc::new(Mutex::new(position)))
    }

    pub fn hold(&self) -> MutexGuard<'_, T> {
        self.0.lock()
    }

    pub fn pause(&self, save: impl FnOnce(&T) -> Record) -> PausedSource<'_> {
        let position = self.hold();
        PausedSource {
            record: save(&position),
            _guard: Box::new(position),
        }
    }
}

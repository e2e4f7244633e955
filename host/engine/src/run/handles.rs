//! The ends of a run's streams. Each can be polled, so it needs no thread of its own, or
//! waited on by one.

use std::sync::Arc;
use std::task::{Poll, Waker};

use ak_message::{Batch, Encoding, Schema};

use super::Shared;
use super::waiting::block_on;
use crate::Fault;
use crate::ports::{End, NodeKey, Scopes};
use crate::requirement::Requirement;
use crate::vertex::boundary::InputBlueprint;

/// The network has no more use for this input or output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the network has no more use for this stream")]
pub struct Unwanted;

/// Feeds one input. Dropping it without [`Inlet::close`] is a fault, so that a writer
/// that dies is not taken for the end of the stream.
pub struct Inlet {
    shared: Arc<Shared>,
    key: NodeKey,
    needs: Arc<InputBlueprint>,
    encoding: Encoding,
}

impl Inlet {
    pub(super) fn new(
        shared: Arc<Shared>,
        key: NodeKey,
        needs: Arc<InputBlueprint>,
        encoding: Encoding,
    ) -> Self {
        Self {
            shared,
            key,
            needs,
            encoding,
        }
    }

    /// The encoding of the batches that it takes.
    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// Adds to the warnings of the run.
    pub fn warn(&self, warning: String) {
        self.shared
            .update(|state| state.graph.ports(self.key).warn(warning));
    }

    /// What the passports of the program need of each message.
    pub fn schema(&self) -> Option<&Schema> {
        self.needs.requirement.as_deref().map(Requirement::schema)
    }

    /// The only fields that the network reads, if a source may leave out the others.
    #[doc(hidden)]
    pub fn projection(&self) -> Option<Arc<ak_message::Projection>> {
        self.needs.projection.clone()
    }

    /// Ready once the input can take another batch, or with an error if it never will.
    pub fn poll_room(&self, waker: &Waker) -> Poll<Result<(), Unwanted>> {
        let is_open = self
            .shared
            .update(|state| state.graph.poll_room(self.key, waker));
        is_open.map(|is_open| is_open.then_some(()).ok_or(Unwanted))
    }

    /// Waits as [`Self::poll_room`] does, in async code.
    pub async fn room(&self) -> Result<(), Unwanted> {
        std::future::poll_fn(|context| self.poll_room(context.waker())).await
    }

    /// Blocks until [`Self::poll_room`] is ready.
    pub fn wait_for_room(&self) -> Result<(), Unwanted> {
        block_on(|waker| (self.poll_room(waker), None))
    }

    /// Takes `batch` whether or not there is room. Its marks must fit the input's depth.
    /// A message that breaks the [schema](Self::schema) is a fault.
    ///
    /// # Panics
    /// If it is not in the inlet's [encoding](Self::encoding).
    pub fn push(&self, batch: Batch) {
        let Some(requirement) = &self.needs.requirement else {
            return self.push_fitting(batch);
        };
        let _ = requirement.sift(&batch).try_for_each(|piece| match piece {
            Ok(fitting) => {
                self.push_fitting(fitting);
                Ok(())
            }
            Err(fault) => self.reject(fault),
        });
    }

    /// Like [`Self::push`], for a writer that has held the batch to the schema as it parsed it.
    pub fn push_fitting(&self, batch: Batch) {
        assert_eq!(batch.encoding(), self.encoding);
        self.shared
            .update(|state| state.graph.feed(self.key, batch));
    }

    /// Says whether the writer has data that it has yet to push. While it has, `idle` does not
    /// count the input as quiet. An input starts with none.
    pub fn set_has_more(&self, has_more: bool) {
        (self.shared).update(|state| state.graph.set_has_more(self.key, has_more));
    }

    /// Puts a fault in the place of the next message. The input goes on only if the run
    /// sets that fault aside.
    pub fn reject(&self, fault: Fault) -> Result<(), Unwanted> {
        let goes_on = self
            .shared
            .update(|state| state.graph.reject(self.key, fault));
        goes_on.then_some(()).ok_or(Unwanted)
    }

    /// Sends `@0`.
    pub fn close(self) {
        self.shared
            .update(|state| state.graph.end_input(self.key, End::Closed));
    }
}

impl Drop for Inlet {
    fn drop(&mut self) {
        let fault = Arc::new(Fault::of_run(
            "an input was cut off",
            "its writer left without closing it",
        ));
        self.shared
            .update(|state| state.graph.end_input(self.key, End::Broken(fault)));
    }
}

/// Reads one output, as JSON unless the settings say otherwise. Dropping it early stops whatever
/// only feeds it. Dropping it in a panic is a fault, so that a reader that dies is not taken for
/// one that has had enough.
pub struct Outlet {
    shared: Arc<Shared>,
    /// `None` for the dead letters.
    key: Option<NodeKey>,
}

impl Outlet {
    pub(super) fn new(shared: Arc<Shared>, key: Option<NodeKey>) -> Self {
        Self { shared, key }
    }

    /// All that is waiting, or `None` at the end. Whether that end was a failure is in the
    /// run's outcome.
    pub fn poll_next(&self, waker: &Waker) -> Poll<Option<Vec<Batch>>> {
        self.shared.update(|state| match self.key {
            Some(key) => state.graph.poll_output(key, waker),
            None => state.graph.poll_dead_letters(waker),
        })
    }

    /// Ready once so much is waiting that it should be read, or no more will come. It is for a
    /// reader that prefers few large reads, and has a timer of its own to bound the delay.
    pub fn poll_filled(&self, waker: &Waker) -> Poll<()> {
        self.key.map_or(Poll::Ready(()), |key| {
            (self.shared).update(|state| state.graph.poll_filled(key, waker))
        })
    }

    /// Blocks until [`Self::poll_next`] is ready.
    pub fn wait_for_next(&self) -> Option<Vec<Batch>> {
        block_on(|waker| (self.poll_next(waker), None))
    }

    /// Once the stream has ended: whether a fault stood in the place of its `@0`.
    pub fn is_broken(&self) -> bool {
        (self.key).is_some_and(|key| self.shared.update(|state| state.graph.is_broken(key)))
    }

    /// Reports a message that was read and is not fit to deliver. The output goes on only
    /// if the run sets that fault aside.
    pub fn reject(&self, fault: Fault) -> Result<(), Unwanted> {
        let goes_on = self
            .key
            .is_some_and(|key| self.shared.update(|state| state.graph.reject(key, fault)));
        goes_on.then_some(()).ok_or(Unwanted)
    }

    /// Fails the whole run, because what was read could not be delivered.
    pub fn fail(&self, fault: Fault) {
        self.shared.update(|state| state.graph.fail_outside(fault));
    }
}

impl Drop for Outlet {
    fn drop(&mut self) {
        self.shared.update(|state| {
            if std::thread::panicking() {
                let fault = Fault::of_run("an output was cut off", "its reader panicked");
                state.graph.fail_outside(fault);
            }
            match self.key {
                Some(key) => state.graph.close_output(key),
                None => state.graph.abort(Fault::of_run(
                    "dead letters cannot be kept",
                    "their reader has gone",
                )),
            }
            state.readers -= 1;
            state.graph.wake_watcher();
        });
    }
}

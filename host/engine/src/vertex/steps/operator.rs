//! What makes one step differ from another: the state that it keeps, and what it sends.

use std::ops::Range;
use std::sync::Arc;

use ak_store::{Footprint, Piece, Pieces, Result};

use super::output::Output;
use super::reader::Rows;
use super::time::Time;
use crate::ports::{Awaited, Context, Ports, Scopes, Task};
use crate::records::{Mismatch, State};

/// The methods that are given an [`Output`] run in a job, and stop once that is full.
pub(super) trait Operator: Send {
    /// Takes messages of one list from the front of `range`, and returns how many.
    fn take(&mut self, rows: &Rows, range: Range<usize>, out: &mut Output) -> Result<usize>;

    /// Like [`Self::take`], for the second input of `lookup`.
    fn take_table(&mut self, _: &Rows, _: Range<usize>, _: &mut Output) -> Result<usize> {
        unreachable!("only `lookup` has a table")
    }

    /// Sends what is left of a list, and then its mark. The end of the stream is `@0`. It is called
    /// again until it returns true.
    fn end_list(&mut self, depth: u32, out: &mut Output) -> Result<bool>;

    /// True if [`Self::catch_up`] must come before any more input.
    fn is_behind(&self) -> bool {
        false
    }

    fn catch_up(&mut self, _: &mut Output) -> Result<()> {
        Ok(())
    }

    /// When it would send something even if no message came.
    fn timer(&self) -> Option<Timer> {
        None
    }

    /// Moves its clock on to the time of its timer or later, which leaves it behind.
    fn advance(&mut self, _to: Time) {}

    /// The work that it has handed out. Until that is done, it is given no job.
    fn delegate(&mut self) -> Option<&mut dyn Delegate> {
        None
    }

    /// How many times the usual size its chunks should have.
    fn appetite(&self) -> usize {
        1
    }

    /// True if it has a fault that it sends once it has caught up.
    fn holds_fault(&self) -> bool {
        false
    }

    fn is_pristine(&self) -> bool;

    fn footprint(&self) -> Footprint;

    /// Work that it has handed out is not saved, and so must not have changed its state.
    fn save(&mut self, pieces: &mut Pieces) -> State;

    fn restore(&mut self, state: &State, pieces: &[Arc<Piece>]) -> Restored;
}

pub(super) type Restored = std::result::Result<(), Mismatch>;

#[derive(Clone, Copy)]
pub(super) struct Timer {
    /// The operator's clock as it stands.
    pub clock: Time,
    pub due: Time,
}

/// Work that an operator has handed out, as jobs or as scopes. Its methods are those of a
/// [`Vertex`](crate::ports::Vertex).
pub(super) trait Delegate {
    fn settle(&mut self, _: &mut Context<'_>) {}

    fn has_job(&self) -> bool {
        false
    }

    fn start(&mut self, _: &Ports<'_>) -> Option<Box<dyn Task>> {
        None
    }

    fn finish(&mut self, _: Box<dyn Task>) {}

    fn review(&mut self, _subject: u64, _: &mut dyn Scopes) {}

    fn awaited(&self) -> Awaited {
        Awaited::Nodes(Vec::new())
    }

    fn close(&mut self, _: &mut Context<'_>) {}
}

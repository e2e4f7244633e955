//! Where an output goes.
//!
//! A checkpoint has two phases. It [prepares](Sink::prepare) each sink and saves the records, and
//! once they are on disk it commits. A sink that is opened with a record recovers from a crash at
//! any point between or after those.

use std::io;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use ak_checkpoint::Record;
use ak_engine::{Outlet, Spawner};
use ak_message::Batch;

use super::{Notice, Team};
use crate::files::Files;
use crate::spec::ChannelFormat;

/// Clears the progress display. It is called before anything is written to a terminal.
pub type MakeWay = Arc<dyn Fn() + Send + Sync>;

pub struct SinkContext<'a> {
    pub format: ChannelFormat,
    pub is_dead_letters: bool,
    pub mode: SinkMode<'a>,
    pub team: Option<Team>,
    /// Where a local file is opened, so that it is emptied only once the run is sure to start.
    pub files: &'a mut Files,
    pub notice: Notice,
    pub make_way: MakeWay,
    /// Runs the jobs that encode and compress.
    pub spawner: Spawner,
}

#[derive(Clone, Copy)]
pub enum SinkMode<'a> {
    Plain,
    Checkpointed {
        /// The record to go on from.
        saved: Option<&'a Record>,
        /// To be woken when [`Committer::needs_checkpoint`] turns true.
        checkpointer: &'a Waker,
    },
    /// Other members of a group write to the same place.
    InGroup,
}

/// How often a message arrives, with checkpoints, however the run is killed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guarantee {
    ExactlyOnce,
    AtLeastOnce,
}

/// An open output. One thread calls it at a time, and may block in any of these.
pub trait Sink: Send {
    /// What notices and faults call the output.
    fn name(&self) -> String;

    fn guarantee(&self) -> Guarantee;

    /// For how long after each [`Self::take`] messages may gather, so that it gets fewer and
    /// larger batches.
    fn linger(&self) -> Duration {
        Duration::ZERO
    }

    /// When [`Self::poll_room`] is to be called even if no message has come.
    fn due(&self) -> Option<Instant> {
        None
    }

    /// Ready when it can take more. It is polled whenever `waker` is woken, so it can also get
    /// on with what it has taken.
    fn poll_room(&mut self, waker: &Waker) -> Poll<io::Result<()>>;

    /// A message that it cannot hold goes to [`Outlet::reject`]. Returns whether the output goes on.
    fn take(&mut self, batches: &[Batch], outlet: &Outlet) -> io::Result<bool>;

    /// A fault has cut off a stream that is not complete.
    fn end(&mut self, is_complete: bool) -> io::Result<()>;

    /// Lets go of what a reader is waiting on. A checkpoint may still follow.
    fn close(&mut self) {}

    /// Ready once all that it has taken would outlast a crash. For a run with no checkpoints.
    fn poll_stored(&mut self, waker: &Waker) -> Poll<io::Result<()>>;

    /// Notes how far it has got. The slow part is in the result, which runs while it goes on.
    fn prepare(&self) -> Prepare;

    /// The background half of a sink that does not deliver in [`Self::take`].
    fn committer(&self) -> Option<Arc<dyn Committer>> {
        None
    }

    /// In a group: what follows is caused by the input message with this id, or by none. Any
    /// member that handles that message gives the same id, so a sink can drop repeats.
    fn set_cause(&mut self, _id: Option<String>) {}

    /// How many marks its format has had no place for.
    fn marks_dropped(&self) -> u64 {
        0
    }
}

pub type Prepare = Box<dyn FnOnce() -> io::Result<Prepared>>;

pub struct Prepared {
    pub record: Record,
    /// Called once a checkpoint with the record is on disk.
    pub commit: Box<dyn FnOnce()>,
}

/// Delivers what a sink has taken: at once, or with checkpoints after each commit.
/// Only [`Self::run`] blocks.
pub trait Committer: Send + Sync {
    /// Works until it is closed or has failed. It gets a thread of its own.
    fn run(&self);

    /// Whether only a checkpoint can make room.
    fn needs_checkpoint(&self) -> bool;

    /// Whether its server is out of reach, or has no room.
    fn is_stalled(&self) -> bool;

    /// Ready once all that may be delivered has been.
    fn poll_delivered(&self, waker: &Waker) -> Poll<io::Result<()>>;

    fn close(&self);
}

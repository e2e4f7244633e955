//! Where an input comes from.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ak_checkpoint::Record;
use ak_engine::{Fault, Inlet, Spawner};

use super::{Group, Notice, OpenError};
use crate::bookmark::PausedSource;
use crate::files::Files;
use crate::spec::InputSpec;

pub struct SourceContext<'a> {
    pub spec: InputSpec,
    /// Where a local file is opened, so that no output of the run can overwrite it.
    pub files: &'a mut Files,
    pub notice: Notice,
    /// Runs the jobs that decode.
    pub spawner: Spawner,
}

pub struct SourceInfo {
    /// What notices and faults call the input.
    pub name: String,
    /// What must stay the same for a checkpoint to be resumed. Checkpoints hold it.
    pub identity: String,
    /// What other hosts know the same input by, if they can read it.
    pub shared_name: Option<String>,
    /// Whether it never has to wait for a writer.
    pub is_prompt: bool,
    /// What a user of checkpoints has to know, if it cannot resume by itself.
    pub resume_caveat: Option<String>,
}

/// An open input. The run calls [`Self::resume`] or [`Self::join_group`] if it needs to, and then
/// [`Self::reader`] once.
pub trait Source: Send {
    fn info(&self) -> &SourceInfo;

    /// Makes it keep a position for checkpoints, and begin at `saved` if there is one.
    fn resume(&mut self, saved: Option<&Record>) -> Result<(), OpenError>;

    /// Makes it take only a share of the messages, beside other hosts that run `program`.
    fn join_group(&mut self, _name: &str, _program: &str) -> Result<Arc<dyn Group>, OpenError> {
        Err(format!("{} cannot be shared by a group", self.info().name).into())
    }

    /// A source that has to wait for its first bytes gives them until `deadline`.
    fn reader(&mut self, deadline: Option<Instant>) -> Result<Reader, OpenError>;

    /// Called before a checkpoint stops anything, for work that may take up to `patience`.
    fn prepare(&mut self, _patience: Duration) {}

    /// Stops feeding. The position in the result must match just what the inlet has been fed.
    fn pause(&self) -> PausedSource<'_>;

    /// How many bytes it has read and how many there are, if it knows.
    fn progress(&self) -> Option<(u64, u64)> {
        None
    }
}

pub struct Reader {
    /// The fault that it would begin with, if that shows before the run.
    pub refusal: Option<Fault>,
    /// Blocks until the input ends or the network wants no more. Data that has been lost, and any
    /// other failure, goes to the inlet as a fault.
    pub read: Box<dyn FnOnce(Inlet) + Send>,
}

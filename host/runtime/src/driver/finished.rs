//! How a run has ended.

use ak_engine::{Fault, Stats};

/// What a run has come to.
#[derive(Debug, Default)]
pub struct Finished {
    /// Whether it was stopped, or had nothing to do.
    pub ending: Ending,
    /// What failed the run. It is empty if the run succeeded.
    pub faults: Vec<Fault>,
    /// What the user should know, such as what was assumed about an input.
    pub warnings: Vec<String>,
    /// What went through each vertex and channel.
    pub stats: Stats,
    /// Whether the dead-letter file lacks some of the messages that were set aside.
    pub lost_dead_letters: bool,
}

/// Why a run is over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    /// It came to its end, or to a fault.
    #[default]
    Ran,
    /// By [`Controls::stop`](crate::Controls::stop).
    Stopped,
    /// Its checkpoint says that an earlier run finished, so nothing was done.
    AlreadyFinished,
}

//! Runs a checked network: channels, pressure, the box protocols and the scheduler.
//!
//! The engine has never heard of Wasm or of files. It reaches boxes through
//! [`BoxFactory`], and the outside through [`Inlet`] and [`Outlet`].
//!
//! The whole state of a run is one graph of channels and vertices, under one lock.
//! Moving batches about is cheap and happens under that lock. Anything that reads the
//! bytes of a message is a [`Job`]: it is handed its input, runs on a worker with no lock
//! held, and comes back with its output. Between jobs, nothing lives in a box or on a stack.

mod boxes;
mod fault;
mod graph;
mod partition;
mod plan;
mod queue;
mod run;
mod saving;
mod settings;
mod stats;
mod vertex;

pub use boxes::{
    Answer, BoxFactory, BoxInstance, Call, Credit, DirectInstance, FailedStep, Isolation, ListRun,
    Operand, Output, Refusal, Reply, Request, Rules, Stop, Trap, TrapKind,
};
pub use fault::Fault;
pub use graph::Snapshot;
pub use partition::Partition;
pub use run::{Inlet, Job, Outcome, Outlet, Pool, Run, Started, Unwanted, block_on, wait_for};
pub use saving::Mismatch;
pub use settings::{Fragment, Settings, Tap};
pub use stats::{ChannelStats, Stats, VertexStats};

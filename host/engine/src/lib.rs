//! Runs a checked network: channels, pressure, the box protocols and the scheduler.
//!
//! The engine has never heard of Wasm or of files. It reaches boxes through
//! [`BoxFactory`], and the outside through [`Inlet`] and [`Outlet`].
//!
//! The whole state of a run is one graph of channels and vertices, under one lock.
//! Moving batches about is cheap and happens under that lock. Anything that reads the
//! bytes of a message is a [`Job`]: it is handed its input, runs on a worker with no lock
//! held, and comes back with its output. Between jobs, nothing lives in a box or on a stack.
//!
//! This crate is internal to `ak-host` and promises nothing. `ak-runtime` is the API, and what
//! that re-exports from here is stable.
//!
//! # Layers
//!
//! A module imports only from the rows below its own. `tests/e2e/layers.rs` reads this table.
//!
//! | Modules | Job |
//! |---|---|
//! | `run` | The pool, and the handles that a user holds |
//! | `graph` | Nodes, scheduling, stalls, the budget and scopes |
//! | `snapshot` | A saved run, in either format |
//! | `format1` | The migration from checkpoint format 1 |
//! | `plan` | A network as parts and wires |
//! | `vertex` | One protocol to a file or folder |
//! | `ports` | Channels, and all that the graph and a vertex may ask of each other |
//! | `boxes`, `records` | The Box-API and its contract; the network's half of checkpoint format 2 |
//! | `census`, `requirement` | Which fields the messages have had; the check of a passport |
//! | `identity`, `settings`, `stats` | Who a fault blames; what tunes a run; what it has done |
//! | `fault`, `partition`, `queue` | Basics |

#![forbid(unsafe_code)]

mod boxes;
mod census;
#[deny(missing_docs)]
mod fault;
pub mod format1;
mod graph;
mod identity;
#[deny(missing_docs)]
mod partition;
mod plan;
mod ports;
mod queue;
mod records;
mod requirement;
mod run;
#[deny(missing_docs)]
mod settings;
mod snapshot;
#[deny(missing_docs)]
mod stats;
mod vertex;

pub use ak_store::{Disk, Store};
pub use boxes::{
    Answer, BoxFactory, BoxInstance, Call, Credit, DirectInstance, FailedStep, Isolation, ListRun,
    Operand, Output, Refusal, Reply, Request, Rules, Stop, Trap, TrapKind,
};
pub use fault::{Fault, clip_reason, explain_store_error};
pub use partition::Partition;
pub use plan::{OutputRecords, describe_output};
pub use records::Mismatch;
pub use run::{
    Inlet, Job, Outlet, Pool, Run, Spawner, Started, Unwanted, block_on, on_own_thread, wait_for,
};
pub use settings::{Fragment, Settings, Tap};
pub use snapshot::Snapshot;
pub use stats::{ChannelStats, Outcome, Stats, VertexStats};

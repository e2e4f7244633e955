//! The network's half of checkpoint format 2, which `docs/checkpoint-format.md` describes.
//!
//! These types are the format: every name in them is stored. They hold no engine type, so the
//! engine can change freely. To change a record, raise its version and keep reading the old one.

mod boxes;
mod checks;
mod copies;
mod operators;
mod state;
mod steps;
mod synchroniser;

use std::collections::BTreeMap;

use ak_message::Batch;
use ak_store::SavedPiece;
use serde::{Deserialize, Serialize};

pub(crate) use boxes::*;
pub use checks::Mismatch;
pub(crate) use checks::{check_message, dead_letters, ensure, one_message, queue, stream};
pub(crate) use copies::*;
pub(crate) use operators::*;
pub(crate) use state::{State, StateRecord};
pub(crate) use steps::*;
pub(crate) use synchroniser::*;

use crate::Fault;

/// The version of each kind of record in this file. A vertex's [`State`] carries its own.
pub(crate) const VERSIONS: [(&str, u32); 4] =
    [("channel", 1), ("network", 1), ("scope", 1), ("vertex", 1)];

#[derive(Serialize, Deserialize)]
pub(crate) struct Network {
    /// Whether the plans have morphisms, which a run that resumes must keep to.
    pub fragments: bool,
    /// The started net.
    pub root: Scope,
    /// Those that nobody has read yet.
    pub dead_letters: Vec<Batch>,
    pub dead_letter_count: u64,
    pub warnings: Vec<String>,
    pub vertex_totals: BTreeMap<String, VertexTotals>,
    pub channel_totals: BTreeMap<String, ChannelTotals>,
    /// The keyed state, which the records of vertices refer to by its place here.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pieces: Vec<SavedPiece>,
}

/// One copy of a plan: the started net, a replica or an activation.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Scope {
    /// Every vertex has a record, even once it has finished.
    pub vertices: BTreeMap<String, Vertex>,
    /// A channel has none once both its ends have finished with it.
    pub channels: BTreeMap<String, Channel>,
    /// Whether it can never be as good as a fresh copy again.
    pub is_used: bool,
    /// The first fault of a message that had no way to an exit.
    pub fault: Option<Fault>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Vertex {
    /// `None` once it has finished.
    pub state: Option<State>,
    /// Whether an input or output of the network has finished in a fault.
    pub is_broken: bool,
    pub messages_in: u64,
    pub messages_out: u64,
    /// A fault that has reached it and that it passes on later, within this many nanoseconds.
    pub held_back: Option<Fault>,
    pub held_for: Option<u64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Channel {
    pub queue: Vec<Batch>,
    /// What comes after the queue, once that is known.
    pub end: Option<End>,
    pub capacity: Size,
    pub has_producer: bool,
    pub has_consumer: bool,
    /// Whether its loop has drained, so that a message sent now is lost and must be reported.
    pub awaits_stragglers: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum End {
    Closed,
    Stopped,
    Broken(Box<Fault>),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Size {
    pub items: usize,
    pub bytes: usize,
}

/// What a vertex has produced and not yet sent.
#[derive(Serialize, Deserialize)]
pub(crate) struct Produced {
    /// For each output. It may be empty if nothing has been produced.
    pub outputs: Vec<Vec<Batch>>,
    pub dead_letters: Vec<Batch>,
    /// What the outputs end in.
    pub fault: Option<Box<Fault>>,
}

/// One stretch of a vertex's input. Slots send their output in order.
#[derive(Serialize, Deserialize)]
pub(crate) struct Slot<W> {
    pub work: W,
    pub produced: Produced,
}

/// The statistics of all the copies of a vertex, without the counts in their own records.
#[derive(Serialize, Deserialize)]
pub(crate) struct VertexTotals {
    pub calls: u64,
    pub messages_in: u64,
    pub messages_out: u64,
    pub continuations: u64,
    pub discarded: u64,
    pub audits: u64,
    pub fragmented: u64,
    pub fragments: u64,
    pub peak_instances: usize,
    pub busy_seconds: f64,
    /// For each input, over the copies that have finished. It is empty if they lost nothing.
    pub losses: Vec<Losses>,
}

/// The statistics of all the copies of a channel.
#[derive(Serialize, Deserialize)]
pub(crate) struct ChannelTotals {
    pub messages: u64,
    pub peak_length: usize,
    pub growths: u32,
    pub positive_pressure_seconds: f64,
    pub negative_pressure_seconds: f64,
}

/// What a vertex has not passed on from one input.
#[derive(Serialize, Deserialize)]
pub(crate) struct Losses {
    pub discarded_messages: usize,
    pub discarded_marks: usize,
    /// The first item that was discarded, and why.
    pub example: Option<String>,
    pub unread: usize,
    /// Whether the input had not ended when counting stopped.
    pub has_more: bool,
}

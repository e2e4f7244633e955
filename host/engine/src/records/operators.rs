//! The records of the steps that keep state by key or by time. What their tables and queues hold is
//! described beside the code that writes it.

use ak_message::Batch;
use ak_store::{SavedPiece, SavedQueue, SavedTable};
use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::{End, Produced, Scope, State, StateRecord};
use crate::Fault;

/// Seconds since 1970, and nanoseconds.
pub(crate) type Time = (i64, u32);

#[derive(Serialize, Deserialize)]
pub(crate) struct Step {
    /// What it has taken from its inputs and not yet applied.
    pub chunks: Vec<StepChunk>,
    pub produced: Produced,
    pub end: Option<End>,
    /// One of the records below.
    pub operator: State,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StepChunk {
    pub input: usize,
    /// `@0` stands for the end of the stream.
    pub items: Vec<Batch>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Aggregate {
    pub groups: SavedTable,
    pub seen: SavedTable,
    pub collected: Vec<SavedQueue>,
    pub finished: SavedQueue,
    pub opened: u64,
    pub census: Census,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Census {
    /// For each field that a function names, whether any message has had it.
    pub seen: Vec<bool>,
    pub example: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Sort {
    pub queue: SavedQueue,
    pub sources: Vec<String>,
    pub taken: u64,
    pub held: u64,
    pub sent: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Lookup {
    pub table: SavedTable,
    pub columns: Vec<String>,
    pub matches_sent: u32,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Windows {
    pub clock: Option<Time>,
    /// The start of the window whose mark is owed.
    pub current: Option<Time>,
    pub queue: SavedQueue,
    pub sources: Vec<String>,
    pub taken: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Multiline {
    /// The message in hand, and the offset in it at which `rest` belongs.
    pub first: Option<(Batch, usize)>,
    #[serde(with = "serde_bytes")]
    pub rest: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Sessions {
    pub table: SavedTable,
    pub timers: SavedQueue,
    pub clock: Option<Time>,
    pub opened: u64,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Distinct {
    pub sessions: Sessions,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct By {
    pub sessions: Sessions,
    /// The sessions that have ended. Those in `finishing` come first.
    pub finished: SavedQueue,
    pub finishing: Vec<ByteBuf>,
    pub is_due: bool,
    pub fault: Option<Fault>,
}

/// The state of one session of a pure net under `by`.
#[derive(Serialize, Deserialize)]
pub(crate) struct Suspended {
    pub scope: Scope,
    pub pieces: Vec<SavedPiece>,
}

impl StateRecord for Step {
    const KIND: &str = "step";
    const VERSION: u32 = 1;
}

impl StateRecord for Aggregate {
    const KIND: &str = "aggregate";
    const VERSION: u32 = 1;
}

impl StateRecord for Sort {
    const KIND: &str = "sort";
    const VERSION: u32 = 1;
}

impl StateRecord for Lookup {
    const KIND: &str = "lookup";
    const VERSION: u32 = 1;
}

impl StateRecord for Windows {
    const KIND: &str = "windows";
    const VERSION: u32 = 1;
}

impl StateRecord for Multiline {
    const KIND: &str = "multiline";
    const VERSION: u32 = 1;
}

impl StateRecord for Distinct {
    const KIND: &str = "distinct";
    const VERSION: u32 = 1;
}

impl StateRecord for By {
    const KIND: &str = "by";
    const VERSION: u32 = 1;
}

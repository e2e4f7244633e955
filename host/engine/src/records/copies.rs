//! The records of the vertices that make copies of a plan. Each holds the scopes of its copies.

use ak_message::Batch;
use serde::{Deserialize, Serialize};

use super::{End, ListIntake, Scope, Slot, StateRecord};
use crate::Fault;

#[derive(Serialize, Deserialize)]
pub(crate) struct Series {
    /// The places in the chain that something is at, in order.
    pub positions: Vec<Position>,
    /// The stretches that have been bypassed, each from its first index to the one after it.
    pub skipped: Vec<(u64, u64)>,
    pub has_skipped: bool,
    /// For each input of lists.
    pub distributors: Vec<Distributor>,
    /// For each output, what has left the chain and not yet found room.
    pub leaving: Vec<Vec<Batch>>,
    /// For the next replica.
    pub first_limit: InputLimit,
    /// What the outputs will end in.
    pub fault: Option<Fault>,
}

impl StateRecord for Series {
    const KIND: &str = "series";
    const VERSION: u32 = 1;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Position {
    /// Counted from 1.
    pub index: u64,
    /// For each carried channel.
    pub routers: Vec<Router>,
    pub replica: Option<Replica>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Router {
    /// Whether it reads the input of the series, rather than a replica.
    pub reads_input: bool,
    /// What it has taken and not yet handed on.
    pub pending: Vec<Piece>,
    /// How the channel has ended at this position.
    pub end: Option<End>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Piece {
    pub batch: Batch,
    /// Whether it would leave the series at an inactive replica.
    pub would_leave: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Replica {
    pub scope: Scope,
    /// For each carried channel, and for each input of lists, whether its entry is open.
    pub carried_open: Vec<bool>,
    pub lists_open: Vec<bool>,
    /// Once it is in a reverse fixed point: for each carried channel, whether that goes round it.
    pub bypassed: Option<Vec<bool>>,
    pub limit: InputLimit,
}

/// How many items a replica is given before it has to settle, and how many of those are left.
#[derive(Serialize, Deserialize)]
pub(crate) struct InputLimit {
    pub portion: usize,
    pub left: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Distributor {
    /// The position whose list is next.
    pub at: u64,
    pub end: Option<End>,
    /// How many replicas there may be before it has to wait.
    pub look_ahead: usize,
}

/// A pure net, or a transductor with a morphism.
#[derive(Serialize, Deserialize)]
pub(crate) struct Activations {
    pub slots: Vec<Slot<ActivationWork>>,
    /// Whether the last item taken from the input was a message.
    pub after_message: bool,
    pub intake: ListIntake,
    /// How the outputs end, once that is known.
    pub end: Option<End>,
}

impl StateRecord for Activations {
    const KIND: &str = "activations";
    const VERSION: u32 = 1;
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ActivationWork {
    pub activation: Option<Activation>,
    /// Only a pure reductor has one.
    pub list: Option<PureList>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Activation {
    pub scope: Scope,
    pub mode: Mode,
    /// Its message, or the first of its list.
    pub input: Batch,
    /// For each exit whose first message counts, that message.
    pub kept: Vec<Option<Batch>>,
    pub has_sent: bool,
    pub has_sent_all: bool,
    pub fault: Option<Fault>,
    /// Whether a branch that leads to no exit could go on for ever.
    pub has_endless_branch: bool,
    /// The nanoseconds until a trial is reconsidered, or the rest of its inside is given up.
    pub time_left: Option<u64>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Mode {
    Transduce,
    Induce,
    Reduce,
    Whole,
    Trial,
    Fragmented(usize),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct PureList {
    /// Its `a` until it has an activation, and its result after that.
    pub held: Option<Batch>,
    pub has_begun: bool,
    pub end: Option<ListEnd>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ListEnd {
    Mark(u32),
    /// It stopped short, and gives no result.
    Cut,
}

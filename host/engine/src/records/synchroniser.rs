//! The records of synchronisers and tables. States, variables and channels go by their place in
//! the machine's declaration.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Losses, Produced, StateRecord};

#[derive(Serialize, Deserialize)]
pub(crate) struct Synchroniser {
    pub core: Core,
    pub ended: Option<Ended>,
    pub produced: Produced,
    /// For each input.
    pub losses: Vec<Losses>,
    /// Present once it has closed its outputs, and only counts what it leaves unread.
    pub leftovers: Option<Leftovers>,
}

impl StateRecord for Synchroniser {
    const KIND: &str = "synchroniser";
    const VERSION: u32 = 1;
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Core {
    Plain(Machine),
    Table(Box<Table>),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Ended {
    ByChoice,
    ByInputs,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Leftovers {
    /// The inputs that are still being counted, and for how many more nanoseconds.
    pub inputs: Vec<usize>,
    pub time_left: u64,
}

pub(crate) type Integers = SmallVec<[i64; 2]>;

#[derive(Serialize, Deserialize)]
pub(crate) struct Machine {
    pub state: usize,
    pub variables: Integers,
    pub stores: SmallVec<[Option<Stored>; 1]>,
    /// For each output whether it has sent `@0`, then for each input whether it has taken `@0`.
    pub closed: SmallVec<[bool; 16]>,
    /// When each transition and discard was last taken, and then the clock. It may be empty.
    pub last_taken: Vec<u64>,
    /// Whether transitions have competed for one message.
    pub takes_turns: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Stored {
    pub item: Item,
    /// The input that it came from, as long as it is data that nothing has read.
    pub unread_from: Option<u32>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Item {
    Message(#[serde(with = "serde_bytes")] Box<[u8]>),
    Mark(u32),
}

/// Replicas go by their indices. No indices at all stand for those that are untouched.
#[derive(Serialize, Deserialize)]
pub(crate) struct Table {
    pub members: Vec<Member>,
    /// Those that differ from the untouched ones only in these variables.
    pub dormant: Vec<(Integers, Integers)>,
    /// Those that have ended and sent everything, with their last states.
    pub retired: Vec<(Integers, usize)>,
    /// The members that may have something to do, in turn.
    pub due: Vec<Integers>,
    /// How many replicas there are in all.
    pub size: u64,
    pub marks_need_variables: bool,
    /// For each input, what the replicas find after their own queues.
    pub ends: Vec<TableEnd>,
    pub next_input: usize,
    /// For each input, the turns that lockstep has put off. Any that is missing is 0.
    #[serde(default)]
    pub turns_owed: Vec<u64>,
    pub owes_input: bool,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Member {
    pub indices: Integers,
    pub machine: Machine,
    /// For each output what it holds back, then for each input what it has not read. It is empty
    /// if they all are.
    pub queues: Vec<Vec<Item>>,
    pub has_ended: bool,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum TableEnd {
    Open,
    Closed,
    Cut,
}

//! What the first release stored: its engine's structs, which refer to each other by slab keys.
//!
//! No name here may ever change. Fields that format 2 works out again are left out, and so skipped.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use ak_message::Batch;
use serde::Deserialize;
use serde::de::IgnoredAny;
use smallvec::SmallVec;

use crate::Fault;

pub type Key = usize;
pub type Queue = Vec<Batch>;
pub type Integers = SmallVec<[i64; 2]>;

#[derive(Deserialize)]
pub struct Graph {
    pub fragments: bool,
    pub nodes: Vec<(Key, Node, Option<Vertex>)>,
    pub channels: Vec<(Key, Channel)>,
    pub scopes: Vec<(Key, Scope)>,
    /// By the row in `stats.vertices`. The second number is of no use now.
    pub tallies: Vec<(usize, (usize, Vec<Counts>))>,
    pub warnings: Vec<String>,
    pub dead_letters: Queue,
    pub dead_letter_count: u64,
    pub stats: Stats,
}

#[derive(Deserialize)]
pub struct Stats {
    pub vertices: Vec<VertexStats>,
    pub channels: Vec<ChannelStats>,
}

#[derive(Deserialize)]
pub struct VertexStats {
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
}

#[derive(Deserialize)]
pub struct ChannelStats {
    pub messages: u64,
    pub peak_length: usize,
    pub growths: u32,
    pub positive_pressure_seconds: f64,
    pub negative_pressure_seconds: f64,
}

#[derive(Deserialize)]
pub struct Node {
    pub links: Links,
    pub scope: Option<Key>,
    /// Its place in the plan of its scope. A joint has none.
    pub part: Option<usize>,
    pub is_broken: bool,
    pub account: Option<usize>,
}

#[derive(Deserialize)]
pub struct Links {
    pub inputs: Vec<Option<Key>>,
    pub outputs: Vec<Vec<Key>>,
    pub held_back: Option<Fault>,
    pub held_until: Option<Duration>,
    pub messages_in: u64,
    pub messages_out: u64,
}

#[derive(Deserialize)]
pub struct Channel {
    pub queue: Queue,
    pub capacity: Size,
    pub end: Option<End>,
    pub is_released: bool,
    pub abandoned: bool,
    pub is_exit: bool,
    pub awaits_stragglers: bool,
    pub stats: ChannelStats,
    pub account: Option<usize>,
}

#[derive(Deserialize)]
pub struct Size {
    pub items: usize,
    pub bytes: usize,
}

#[derive(Deserialize)]
pub enum End {
    Closed,
    Stopped,
    Broken(Box<Fault>),
}

#[derive(Deserialize)]
pub struct Scope {
    pub parts: Vec<Part>,
    pub is_spent: bool,
    pub fault: Option<Fault>,
}

#[derive(Clone, Copy, Deserialize)]
pub enum Part {
    Alive(Key),
    Finished { messages_in: u64, messages_out: u64 },
}

#[derive(Deserialize)]
pub enum Vertex {
    Input { staged: Queue, end: Option<End> },
    Output,
    Merge { next: usize },
    Joint { in_hand: Vec<Stretch> },
    Copy(IgnoredAny, Box<State>),
}

#[derive(Deserialize)]
pub enum State {
    Productor {
        order: Order<Option<Work>>,
        after_message: bool,
    },
    Reductor(Reductor),
    Synchroniser(Synchroniser),
    Series(Option<Chain>),
    Activations(Activations),
    Gather {
        most: usize,
        input: Queue,
        made: Option<Result<Queue, Fault>>,
    },
    Customs {
        order: Order<IgnoredAny>,
    },
}

#[derive(Deserialize)]
pub struct Order<W> {
    pub slots: Vec<Slot<W>>,
}

#[derive(Deserialize)]
pub struct Slot<W> {
    pub work: W,
    pub made: Made,
}

#[derive(Deserialize)]
pub struct Made {
    pub outputs: Vec<Queue>,
    pub dead_letters: Queue,
    pub fault: Option<Box<Fault>>,
}

#[derive(Deserialize)]
pub struct Work {
    pub input: Queue,
    pub after_message: bool,
    #[serde(with = "serde_bytes")]
    pub continuation: Option<Vec<u8>>,
    pub has_sent: bool,
    pub replay: Replay,
}

#[derive(Deserialize)]
pub struct Replay {
    pub steps_left: usize,
    pub is_quiet: bool,
    pub is_for_memory: bool,
    pub needs_fresh_instance: bool,
}

#[derive(Deserialize)]
pub struct Reductor {
    pub order: Order<Backlog>,
    pub starts: Option<Starts>,
    pub in_list: bool,
    pub lists_ended: bool,
    pub end: Option<End>,
}

#[derive(Deserialize)]
pub struct Starts {
    pub empty_segment: Option<Start>,
}

#[derive(Deserialize)]
pub struct Start {
    pub separator: Option<u32>,
    pub a: Option<Batch>,
    pub misfit: Option<Box<Fault>>,
}

#[derive(Deserialize)]
pub struct Backlog {
    pub front: Lists,
    pub chunks: Vec<Chunk>,
    pub input: Queue,
    pub starts: Vec<Start>,
    pub in_list: bool,
    pub added: Size,
    pub sealed: bool,
}

#[derive(Deserialize)]
pub struct Lists {
    pub held: Held,
    pub input: Option<Batch>,
    pub lists: Vec<List>,
}

#[derive(Deserialize)]
pub enum Held {
    Nothing,
    Operand { a: Batch, stepped: bool },
    Abandoned(String),
}

#[derive(Deserialize)]
pub struct List {
    pub start: Option<Start>,
    pub messages: Range<usize>,
    pub mark: Option<u32>,
}

#[derive(Deserialize)]
pub struct Chunk {
    pub messages: Queue,
    pub state: ChunkState,
}

#[derive(Deserialize)]
pub enum ChunkState {
    Running,
    Reduced(Batch),
    Spoiled,
}

#[derive(Deserialize)]
pub struct Synchroniser {
    pub core: Option<Core>,
    pub pause: Pause,
    pub made: Made,
    pub tally: Vec<Counts>,
    pub leftovers: Option<Leftovers>,
}

#[derive(Deserialize)]
pub enum Core {
    Plain(Machine),
    Table(Box<Table>),
}

#[derive(Deserialize)]
pub enum Pause {
    Unfinished,
    Waits {},
    Ended { by_choice: bool },
}

#[derive(Deserialize)]
pub struct Counts {
    pub discarded_messages: usize,
    pub discarded_marks: usize,
    #[serde(default)]
    pub example: Option<String>,
    pub unread: usize,
    pub has_more: bool,
}

#[derive(Deserialize)]
pub struct Leftovers {
    pub inputs: Vec<usize>,
    pub deadline: Duration,
}

#[derive(Deserialize)]
pub struct Machine {
    pub state: usize,
    pub variables: Integers,
    pub stores: Vec<Option<Stored>>,
    pub closed: Vec<bool>,
    pub last_taken: Vec<u64>,
    pub takes_turns: bool,
}

#[derive(Deserialize)]
pub struct Stored {
    pub kept: Kept,
    pub unread_from: Option<u32>,
}

#[derive(Deserialize)]
pub enum Kept {
    Message(#[serde(with = "serde_bytes")] Box<[u8]>),
    Mark(u32),
}

#[derive(Deserialize)]
pub struct Table {
    pub replicas: Replicas,
    pub ends: Vec<TableEnd>,
    pub next_input: usize,
    pub owes_input: bool,
}

#[derive(Deserialize)]
pub enum TableEnd {
    Open,
    Closed,
    Cut,
}

#[derive(Deserialize)]
pub struct Replicas {
    pub members: BTreeMap<Integers, Member>,
    pub dormant: BTreeMap<Integers, Integers>,
    pub marks_need_variables: bool,
    pub retired: BTreeMap<Integers, usize>,
    pub size: u64,
    pub due: Vec<Integers>,
}

#[derive(Deserialize)]
pub struct Member {
    pub replica: Machine,
    pub lanes: Vec<Vec<Kept>>,
    pub has_ended: bool,
}

#[derive(Deserialize)]
pub struct Chain {
    pub positions: Positions,
    pub dealers: Vec<Dealer>,
    pub leaving: Vec<Queue>,
    pub first_ration: Ration,
    pub fault: Option<Fault>,
}

#[derive(Deserialize)]
pub struct Positions {
    pub present: BTreeMap<u64, Position>,
    pub skipped: BTreeMap<u64, u64>,
    pub has_skipped: bool,
}

#[derive(Deserialize)]
pub struct Position {
    pub joints: Vec<Key>,
    pub ends: Vec<Option<End>>,
    pub replica: Option<Replica>,
}

#[derive(Deserialize)]
pub struct Replica {
    pub scope: Key,
    pub is_fed: Vec<bool>,
    pub lists: Vec<Option<Vec<Key>>>,
    pub results: Vec<Key>,
    pub bypassed: Option<Vec<bool>>,
    pub ration: Ration,
}

#[derive(Deserialize)]
pub struct Ration {
    pub portion: usize,
    pub left: usize,
}

#[derive(Deserialize)]
pub struct Dealer {
    pub node: Key,
    pub at: u64,
    pub end: Option<End>,
    pub is_attached: bool,
    pub look_ahead: usize,
}

#[derive(Deserialize)]
pub struct Stretch {
    pub batch: Batch,
    pub would_leave: bool,
}

#[derive(Deserialize)]
pub struct Activations {
    pub order: Order<PureWork>,
    pub after_message: bool,
    pub lists: PureLists,
    pub end: Option<End>,
}

#[derive(Deserialize)]
pub struct PureWork {
    pub activation: Option<Activation>,
    pub list: Option<PureList>,
}

#[derive(Deserialize)]
pub struct PureLists {
    pub starts: Option<Starts>,
    pub in_list: bool,
    pub have_ended: bool,
}

#[derive(Deserialize)]
pub struct PureList {
    pub held: Option<Batch>,
    pub has_begun: bool,
    pub ending: Option<ListEnd>,
}

#[derive(Deserialize)]
pub enum ListEnd {
    Mark(u32),
    Cut,
}

#[derive(Deserialize)]
pub struct Activation {
    pub scope: Key,
    pub mode: Mode,
    pub input: Batch,
    /// The inputs of its owner's node that its exits are.
    pub exits: Range<usize>,
    pub kept: Vec<Option<Batch>>,
    pub has_sent: bool,
    pub has_sent_all: bool,
    pub fault: Option<Fault>,
    #[serde(default)]
    pub has_endless_branch: bool,
    pub deadline: Option<Duration>,
}

#[derive(Deserialize)]
pub enum Mode {
    Transduce,
    Induce,
    Reduce,
    Whole,
    Trial,
    Fragmented(usize),
}

//! A synchroniser or table, compiled for one place in a program.
//!
//! Parameters, depths and enumerators have become constants, and every other name an index.

use crate::{Expr, Place, Span};

#[derive(Clone, Debug, Default)]
pub struct Machine {
    /// The names of the inputs in the synchroniser's own header.
    pub inputs: Vec<String>,
    pub outputs: Vec<MachineOutput>,
    /// The first state is `start`. A transition that leads there empties every store variable.
    pub states: Vec<State>,
    pub variables: Vec<Variable>,
    /// The names of the store variables.
    pub stores: Vec<String>,
    /// The most names that any one transition binds, by pattern or as aliases.
    pub locals: usize,
    /// The indices of a table. Empty for a plain synchroniser.
    pub indices: Vec<Index>,
    /// Whether a table reads its inputs strictly in turn, which fixes the order of its output.
    pub is_lockstep: bool,
    /// Whether the machine is a part of the prelude, so that its states and transitions mean
    /// nothing to the user.
    pub is_in_prelude: bool,
}

#[derive(Clone, Debug)]
pub struct MachineOutput {
    pub name: String,
    /// `None` if the channel is cancelled.
    pub depth: Option<u32>,
}

/// A state variable. An enum is one of 64 bits.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    /// From 1 to 64.
    pub bits: u32,
    pub initial: i64,
}

impl Variable {
    /// What the variable holds once `value` is assigned: unsigned and wrapped, below 64 bits.
    #[inline]
    pub fn wrap(&self, value: i64) -> i64 {
        if self.bits < 64 {
            value & (i64::MAX >> (63 - self.bits))
        } else {
            value
        }
    }
}

#[derive(Clone, Debug)]
pub struct Index {
    pub name: String,
    /// At least 1. The index runs from 0 to one below this.
    pub limit: u64,
}

/// The most replicas that a table may have if its untouched ones cannot share one state,
/// because they send data or read their index.
pub const MOST_DISTINCT_REPLICAS: u64 = 1_000_000;

#[derive(Clone, Debug)]
pub struct State {
    pub name: String,
    /// In the order of the text, so their groups never go down.
    pub transitions: Vec<Transition>,
}

#[derive(Clone, Debug)]
pub struct Transition {
    pub place: Place,
    /// The priority group: how many `elseon`s the state has up to and including this transition's.
    pub group: usize,
    /// The channel, pattern and guard after `on`.
    pub written: Option<Span>,
    /// With no trigger, the transition fires at once.
    pub on: Option<Trigger>,
    /// The actions run in order, before any message is sent.
    pub actions: Vec<Action>,
    pub sends: Vec<Dispatch>,
    /// The next state. Without a `goto`, that is the current one.
    pub next: usize,
}

#[derive(Clone, Debug)]
pub struct Trigger {
    pub input: usize,
    pub pattern: Pattern,
    pub guard: Option<Expr>,
}

#[derive(Clone, Debug)]
pub enum Pattern {
    /// `a`: data, or a mark above 0.
    Any,
    /// `a.else`: the same, if nothing else on the channel matches.
    Else,
    /// `a.@1`.
    Mark(u32),
    /// `a.@k`: any mark, `@0` too. It binds this local.
    AnyMark(usize),
    /// `a.?v`, `a.(x, y || t)` or `a.?v(x)`.
    Data {
        variant: Option<String>,
        /// The integer fields and the locals that they bind. `Some` needs a record or a list.
        fields: Option<Vec<(String, usize)>>,
    },
}

#[derive(Clone, Debug)]
pub enum Action {
    SetVariable(usize, Expr),
    SetLocal(usize, Expr),
    Store(usize, Message),
}

#[derive(Clone, Debug)]
pub struct Dispatch {
    pub output: usize,
    pub payload: Payload,
}

#[derive(Clone, Debug)]
pub enum Payload {
    Mark(Expr),
    Message(Message),
}

/// `?variant (part, part, …)`. With no parts it is `nil`. A lone `this` or store variable
/// may be a mark.
#[derive(Clone, Debug)]
pub struct Message {
    pub variant: Option<String>,
    pub parts: Vec<Part>,
}

#[derive(Clone, Debug)]
pub enum Part {
    /// Only in a transition with a trigger.
    This,
    /// What the trigger's fields leave. Only where its pattern has fields.
    Tail,
    Stored(usize),
    /// `name = value`, or the bare name of an integer.
    Integer(String, Expr),
}

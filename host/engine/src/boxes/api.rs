//! What the engine needs of whatever runs boxes. The types mirror `wit/box.wit`.

use std::sync::Arc;

use ak_expression::ExpressionUse;
use ak_message::{Bounds, Encoding, Packed};

use super::Call;

/// Makes instances of one box, set up with the parameters of one place in a program.
pub trait BoxFactory: Send + Sync {
    /// The encoding in which the box reads and writes its messages.
    fn encoding(&self) -> Encoding;

    /// The limits and checks that apply to the box.
    fn rules(&self) -> Rules {
        Rules::default()
    }

    /// What the host knows of the box's expression, if it is the standard `filter` or `map`.
    fn expression(&self) -> Option<Arc<ExpressionUse>> {
        None
    }

    /// Makes an instance that has seen no message.
    fn instantiate(&self) -> Result<Box<dyn BoxInstance>, Trap>;
}

/// One instance of a box. The engine calls it from one thread at a time.
pub trait BoxInstance: Send {
    /// Runs the box, which reaches the host through `call`. An error from `call` must end
    /// the box at once and be returned. After a trap the instance is not used again.
    fn call(&mut self, request: Request, call: &mut Call) -> Result<Reply, Trap>;

    /// True if the instance should be dropped, as when it has leaked so much that it nears a limit.
    fn is_worn(&self) -> bool {
        false
    }
}

/// The limits and checks that apply to one box.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rules {
    /// How many messages one instance may see.
    pub isolation: Isolation,
    /// Whether shared instances are checked for hidden state.
    pub is_audited: bool,
    /// The limits on each message that the box sends.
    pub message: Bounds,
    /// The most bytes that it may hand over in one call.
    pub output: usize,
}

impl Default for Rules {
    fn default() -> Self {
        Self {
            isolation: Isolation::Shared,
            is_audited: true,
            message: Bounds::default(),
            output: 128 << 20,
        }
    }
}

/// How many messages one instance of a box may see.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Isolation {
    /// An instance serves many messages.
    #[default]
    Shared,
    /// Each input, continuation and step of a reduction gets a fresh instance.
    Message,
}

#[derive(Debug)]
pub enum Request {
    Transduce(Packed),
    Induce {
        inputs: Packed,
        continued: bool,
        credit: u32,
    },
    Reduce(ListRun),
}

#[derive(Debug)]
pub enum Reply {
    /// A transductor or inductor has nothing in hand.
    Done,
    Continuation(Vec<u8>),
    /// A reductor's result so far.
    Result(Vec<u8>),
    Failed(FailedStep),
}

/// What a box sends on one output, and the index of the input that caused each message.
#[derive(Clone, Debug, Default)]
pub struct Output {
    pub messages: Packed,
    pub causes: Vec<u32>,
}

#[derive(Clone, Debug)]
pub struct Refusal {
    pub cause: u32,
    pub reason: String,
}

/// Lists for a reductor: each an `a`, whose index is in `starts`, and then its `b`s.
#[derive(Debug)]
pub struct ListRun {
    pub messages: Packed,
    pub starts: Vec<u32>,
}

/// A refused step that left the reductor without its result so far.
#[derive(Debug)]
pub struct FailedStep {
    pub at: u32,
    pub blame: Operand,
    pub reason: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    A,
    B,
}

/// A call that did not return.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{reason}")]
pub struct Trap {
    pub kind: TrapKind,
    /// A clause about the box, such as "it ran out of stack".
    pub reason: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TrapKind {
    /// The box crashed on, or mishandled, some message.
    Crash,
    /// It passed its time limit, which the size of the batch may explain.
    Time,
    /// It passed a limit on memory, output or handles, which the size of the batch or the
    /// age of the instance may explain.
    Memory,
    /// No message is to blame, so the run cannot go on.
    Fatal,
}

impl Trap {
    pub fn new(kind: TrapKind, reason: impl Into<String>) -> Self {
        Self {
            kind,
            reason: reason.into(),
        }
    }
}

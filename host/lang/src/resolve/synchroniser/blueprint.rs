//! A synchroniser with its names resolved: what all of its uses share.
//!
//! It has the shape of a [`Machine`](crate::machine::Machine), with spans for what may yet be
//! found wrong, and with gaps for the parameters and depths of a use.

use crate::machine::Pattern;
use crate::resolve::template::Expression;
use crate::syntax::tree::Name;
use crate::syntax::tree::synchroniser::Formula;
use crate::{Expr, Span};

/// The index of the state `start`.
pub const START: usize = 0;

#[derive(Debug, Default)]
pub struct Blueprint {
    pub use_constants: Vec<UseConstant>,
    pub indices: Vec<Index>,
    pub is_lockstep: bool,
    pub stores: Vec<String>,
    pub variables: Vec<Variables>,
    pub locals: usize,
    pub states: Vec<State>,
    /// About how much memory a machine takes.
    pub bytes: usize,
    /// An error has been reported, and the part that it was about is missing.
    pub has_holes: bool,
}

/// A constant that each use supplies.
#[derive(Debug)]
pub enum UseConstant {
    Parameter(String, Expression),
    /// A depth variable of the header.
    Depth(usize),
}

pub type Term = Formula<Atom>;

#[derive(Debug)]
pub enum Atom {
    /// A constant, a variable, a local or an index.
    Plain(Expr),
    UseConstant(usize),
    /// A name about which an error has been reported.
    Unknown,
}

#[derive(Debug)]
pub struct Index {
    pub name: Name,
    /// `None` is 2^63, which admits every index and is itself no integer.
    pub limit: Option<Term>,
}

/// State variables of one width.
#[derive(Debug)]
pub struct Variables {
    /// The width. `None` for an enum.
    pub bits: Option<Term>,
    /// Each variable, with its initial value.
    pub members: Vec<(String, Option<Term>)>,
}

#[derive(Debug)]
pub struct State {
    pub label: Name,
    pub transitions: Vec<Transition>,
}

#[derive(Debug)]
pub struct Transition {
    pub span: Span,
    pub group: usize,
    pub on: Option<Trigger>,
    pub actions: Vec<Action>,
    pub sends: Vec<Dispatch>,
    pub next: usize,
}

#[derive(Debug)]
pub struct Trigger {
    pub span: Span,
    pub with_guard: Span,
    pub input: usize,
    pub pattern: Pattern,
    pub guard: Option<Term>,
}

#[derive(Debug)]
pub enum Action {
    SetVariable(usize, Term),
    SetLocal(usize, Term),
    Store(usize, Message),
}

#[derive(Debug)]
pub struct Dispatch {
    /// Where the payload is written.
    pub span: Span,
    pub channel: Span,
    pub output: usize,
    pub payload: Payload,
}

#[derive(Debug)]
pub enum Payload {
    Mark(Term),
    Message(Message),
}

#[derive(Debug)]
pub struct Message {
    pub variant: Option<String>,
    pub parts: Vec<Part>,
}

#[derive(Debug)]
pub enum Part {
    This,
    Tail,
    Stored(usize, Span),
    Integer(String, Term),
}

//! A synchroniser or table as it is written.

use super::Name;
use crate::{Binary, Span, Unary};

#[derive(Debug, Default)]
pub struct Synchroniser {
    /// The indices of a table. Empty for a plain synchroniser.
    pub indices: Vec<Index>,
    pub is_lockstep: bool,
    pub body: Option<Body>,
}

#[derive(Debug)]
pub struct Index {
    pub name: Name,
    pub limit: Integer,
}

#[derive(Debug)]
pub struct Body {
    pub stores: Vec<Store>,
    pub variables: Vec<Variables>,
    pub states: Vec<State>,
    /// The length of the body, which is about what a copy costs.
    pub tokens: usize,
}

#[derive(Debug)]
pub struct Store {
    pub name: Name,
    /// The inputs and tails that the store variable is declared to hold.
    pub sources: Vec<Name>,
}

/// One `state` declaration.
#[derive(Debug)]
pub struct Variables {
    pub kind: VariableKind,
    /// Each variable, with its initial value.
    pub members: Vec<(Name, Option<Integer>)>,
}

#[derive(Debug)]
pub enum VariableKind {
    Int(Integer),
    Enum(Vec<Name>),
}

#[derive(Debug)]
pub struct State {
    pub label: Name,
    pub transitions: Vec<Transition>,
}

#[derive(Debug)]
pub struct Transition {
    /// The transition's first keyword.
    pub span: Span,
    pub trigger: Option<Trigger>,
    pub assignments: Vec<Assignment>,
    pub sends: Vec<Dispatch>,
    pub goto: Option<Name>,
}

#[derive(Debug)]
pub struct Trigger {
    pub is_elseon: bool,
    pub channel: Name,
    pub pattern: Pattern,
    /// From the channel to the end of the pattern.
    pub span: Span,
    /// From the channel to the end of the guard, if there is one.
    pub with_guard: Span,
    pub guard: Option<Integer>,
}

#[derive(Debug)]
pub enum Pattern {
    Any,
    Else,
    /// The digits of `@1`.
    Mark(Name),
    AnyMark(Name),
    Data {
        variant: Option<Name>,
        fields: Option<Vec<Name>>,
        tail: Option<Name>,
    },
}

/// `(x = 1)` is both a comparison and a record, so the target chooses between the readings.
#[derive(Debug)]
pub struct Assignment {
    pub target: Name,
    /// Where the right-hand side is written. It has at least one reading.
    pub span: Span,
    pub integer: Option<Integer>,
    pub message: Option<Message>,
}

#[derive(Debug)]
pub struct Dispatch {
    /// Where the payload is written.
    pub span: Span,
    pub payload: Payload,
    pub channel: Name,
}

#[derive(Debug)]
pub enum Payload {
    Mark(Integer),
    Message(Message),
}

#[derive(Debug)]
pub struct Message {
    pub variant: Option<Name>,
    /// Each is `name` or `name = value`. `this` and `nil` are names here.
    pub parts: Vec<(Name, Option<Integer>)>,
}

pub type Integer = Formula<Word>;

#[derive(Debug)]
pub enum Word {
    Literal(String),
    Name(String),
    /// A word about which an error has been reported.
    Invalid,
}

/// An integer expression with at most [`OPERATORS`](crate::limits::OPERATORS) operators.
#[derive(Debug)]
pub struct Formula<Leaf> {
    pub span: Span,
    pub kind: FormulaKind<Leaf>,
}

#[derive(Debug)]
pub enum FormulaKind<Leaf> {
    Leaf(Leaf),
    Unary(Unary, Box<Formula<Leaf>>),
    Binary(Binary, Box<[Formula<Leaf>; 2]>),
    Conditional(Box<[Formula<Leaf>; 3]>),
}

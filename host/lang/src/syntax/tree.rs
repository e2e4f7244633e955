//! A program as it is written.
//!
//! What could not be read has been reported, and leaves a hole here. Later stages assume
//! the best of a hole, so that one mistake gives one error.

use std::collections::HashSet;

use crate::source::FileId;
use crate::{Category, Span};

/// An index into [`Program::nets`].
pub type NetId = usize;

#[derive(Debug, Default)]
pub struct Program {
    pub files: Vec<File>,
    /// The nets of all files, nested ones too.
    pub nets: Vec<Net>,
    /// Names that may have been declared in text that could not be read.
    pub lost_names: HashSet<String>,
}

#[derive(Debug, Default)]
pub struct File {
    pub imports: Vec<FileId>,
    /// A declaration was garbled, so its top-level nets may not be the ones that were meant.
    pub garbled: bool,
    /// An import failed or reading stopped early, so any name at all may be declared.
    pub incomplete: bool,
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub struct Import {
    pub path: String,
    pub span: Span,
}

#[derive(Debug)]
pub struct Net {
    /// Empty if it could not be read.
    pub name: Name,
    /// The net that it is declared in.
    pub parent: Option<NetId>,
    pub header: Option<Header>,
    pub wiring: Option<Wiring>,
}

#[derive(Debug)]
pub struct Header {
    pub parameters: Vec<Parameter>,
    pub inputs: Vec<HeaderChannel>,
    pub outputs: Vec<HeaderChannel>,
}

#[derive(Debug)]
pub struct Parameter {
    pub name: Name,
    pub default: Option<Value>,
}

#[derive(Debug)]
pub struct HeaderChannel {
    pub name: Name,
    pub depth: Option<Depth>,
}

/// `2`, `d`, `d+1` or `d-k`.
#[derive(Debug)]
pub struct Depth {
    pub span: Span,
    pub base: Value,
    pub shift: Option<(Sign, Value)>,
}

#[derive(Clone, Copy, Debug)]
pub enum Sign {
    Plus,
    Minus,
}

/// Chains are lists and not trees, so that a long one takes no stack.
#[derive(Debug)]
pub enum Wiring {
    Parallel(Vec<Wiring>),
    Serial(Vec<Wiring>),
    Operand(Box<Operand>),
    /// What stands under a `*` or `\`.
    Unsupported(Box<Wiring>),
}

#[derive(Debug)]
pub struct Operand {
    pub left: Option<Bracket>,
    pub core: Core,
    pub right: Option<Bracket>,
}

#[derive(Debug)]
pub enum Core {
    Vertex(VertexUse),
    Tilde(Span),
    Group(Wiring),
}

#[derive(Debug)]
pub struct VertexUse {
    pub prefix: Option<Prefix>,
    pub name: Name,
    pub arguments: Vec<Argument>,
}

#[derive(Debug)]
pub struct Prefix {
    pub span: Span,
    pub count: Option<usize>,
    pub category: Category,
}

#[derive(Debug)]
pub struct Argument {
    pub name: Option<Name>,
    pub value: Value,
}

/// One renaming bracket: `<a,b|` or `|_2=odd>`.
#[derive(Debug)]
pub struct Bracket {
    pub renamings: Vec<Renaming>,
}

#[derive(Debug)]
pub struct Renaming {
    /// The old name, unless the bracket goes by position.
    pub key: Option<Name>,
    pub name: Name,
}

#[derive(Debug)]
pub struct Value {
    pub span: Span,
    pub kind: ValueKind,
}

#[derive(Debug)]
pub enum ValueKind {
    Scalar(serde_json::Value),
    List(Vec<Value>),
    Record(Vec<(Name, Value)>),
    Name(String),
    Invalid,
}

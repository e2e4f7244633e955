//! A program as it is written.
//!
//! What could not be read has been reported, and leaves a hole here. Later stages assume
//! the best of a hole, so that one mistake gives one error.

pub mod morphism;
pub mod synchroniser;

use std::collections::HashSet;

use ak_passport::Passport;
use morphism::Morphism;
use synchroniser::Synchroniser;

use crate::source::FileId;
use crate::{Category, Span};

/// An index into [`Program::nets`].
pub type NetId = usize;

#[derive(Debug, Default)]
pub struct Program {
    pub files: Vec<File>,
    /// The nets, synchronisers, morphisms and passports of all files, nested ones too.
    pub nets: Vec<Net>,
    /// Names that may have been declared in text that could not be read.
    pub lost_names: HashSet<String>,
    /// The last file, if the prelude has been loaded.
    pub prelude: Option<FileId>,
}

impl Program {
    pub fn is_in_prelude(&self, net: NetId) -> bool {
        self.prelude == Some(self.nets[net].name.span.file())
    }

    /// A net as diagnostics name it: "net `main`". They do not show what a prelude entry is made
    /// of.
    pub fn describe(&self, id: NetId) -> String {
        let net = &self.nets[id];
        let noun = match net.synchroniser() {
            _ if self.is_in_prelude(id) => "",
            None if net.purity.is_some() => "pure net ",
            None => "net ",
            Some(plain) if plain.indices.is_empty() => "synchroniser ",
            Some(_) => "table ",
        };
        format!("{noun}`{}`", net.name.text)
    }
}

#[derive(Debug, Default)]
pub struct File {
    pub imports: Vec<FileId>,
    /// A declaration was garbled, so the file's top-level nets may not be the ones that were meant.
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

/// A synchroniser counts as a net of one vertex: it is named, given values and wired like one.
/// A morphism counts as a net without channels, whose vertices are the spares that it names.
/// So does a passport, which has no vertices.
#[derive(Debug)]
pub struct Net {
    /// Empty if the name could not be read.
    pub name: Name,
    /// The net that this one is declared in.
    pub parent: Option<NetId>,
    pub header: Option<Header>,
    /// The category of a pure net. A category that is left out has the span of `pure`.
    pub purity: Option<Prefix>,
    pub inside: Inside,
}

#[derive(Debug)]
pub enum Inside {
    Wiring(Option<Wiring>),
    Synchroniser(Box<Synchroniser>),
    Morphism(Box<Morphism>),
    Passport(Box<Vertex>),
}

/// `vertex name < … | … | … >`.
#[derive(Debug)]
pub struct Vertex {
    pub name: Name,
    pub passport: Passport,
}

impl Net {
    pub fn synchroniser(&self) -> Option<&Synchroniser> {
        match &self.inside {
            Inside::Wiring(_) | Inside::Morphism(_) | Inside::Passport(_) => None,
            Inside::Synchroniser(synchroniser) => Some(synchroniser),
        }
    }

    /// Whether this is a morphism or a passport, which only say something about other vertices.
    /// Their name is their keyword, so that nothing can use them.
    pub fn is_annotation(&self) -> bool {
        matches!(self.inside, Inside::Morphism(_) | Inside::Passport(_))
    }

    /// The names of the vertices that the net uses, with repeats.
    pub fn used_names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        match &self.inside {
            Inside::Wiring(Some(wiring)) => wiring.list_names(&mut names),
            Inside::Morphism(morphism) => names.extend(morphism.names().map(|it| &*it.text)),
            Inside::Passport(vertex) => names.push(&vertex.name.text),
            Inside::Wiring(None) | Inside::Synchroniser(_) => {}
        }
        names
    }
}

#[derive(Debug, Default)]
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
    /// An operand and the `\`s and `*`s after it, innermost first.
    Postfixed(Box<Wiring>, Vec<Postfix>),
}

impl Wiring {
    fn list_names<'a>(&'a self, names: &mut Vec<&'a str>) {
        match self {
            Self::Parallel(operands) | Self::Serial(operands) => {
                operands.iter().for_each(|it| it.list_names(names));
            }
            Self::Postfixed(operand, _) => operand.list_names(names),
            Self::Operand(operand) => match &operand.core {
                Core::Vertex(vertex) => names.push(&vertex.name.text),
                Core::Tilde(_) => {}
                Core::Group(group) => group.list_names(names),
            },
        }
    }
}

#[derive(Debug)]
pub enum Postfix {
    Loop(WrapAround),
    /// The `*`.
    Series(Span),
}

/// `\(wrapped - gated)`.
#[derive(Debug)]
pub struct WrapAround {
    /// The `\` itself.
    pub span: Span,
    pub wrapped: Wrapped,
    /// The inputs to which pressure is transferred.
    pub gated: Vec<Name>,
}

#[derive(Debug)]
pub enum Wrapped {
    Only(Vec<Name>),
    AllBut(Vec<Name>),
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
    pub by: Option<By>,
}

/// `by[…]` after a reductor.
#[derive(Debug)]
pub struct By {
    /// The word `by`.
    pub span: Span,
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

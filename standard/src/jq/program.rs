//! An expression with its names resolved: what the interpreter runs.

use std::cell::Cell;

use ak_jq::number::Arithmetic;
use ak_jq::syntax::{Assignment, Comparison};
use ak_jq::warning;

use super::builtins::Native;
use crate::value::Value;

pub struct Program {
    pub main: Term,
    pub functions: Vec<Term>,
}

pub struct Term {
    pub node: Node,
    /// It gives exactly one value, unless it fails. So what follows it may have its input for good.
    pub is_single: bool,
    /// It may end in a call of a function that it lies within.
    pub recurs: bool,
}

/// A variable, closure or label is known by how many bindings have been made since its own.
pub enum Node {
    Identity,
    Constant(Value),
    Variable(usize),
    Closure(usize),
    Call(Call),
    Native(Native, Vec<Term>, Site),
    /// The target and the key, and whether a key that does not suit is passed over.
    Index(Box<[Term; 2]>, bool),
    Each(Box<Term>, bool),
    List(Box<Term>),
    Record(Vec<(Term, Option<Term>)>),
    Pipe(Box<[Term; 2]>),
    Comma(Vec<Term>),
    Arithmetic(Arithmetic, Box<[Term; 2]>),
    Compare(Comparison, Box<[Term; 2]>, Site),
    Alternative(Box<[Term; 2]>),
    Assign(Assignment, Box<[Term; 2]>),
    If(Box<[Term; 3]>),
    Try(Box<Term>, Option<Box<Term>>),
    Bind(Box<Binding>, Box<Term>),
    /// The start and the update. `foreach` also has what it extracts.
    Fold(Box<Binding>, Box<[Term; 2]>, Option<Box<Term>>),
    Label(Box<Term>),
    Break(usize),
    PathOf(Box<Term>),
    GetPath(Box<Term>),
    /// A count, and what it limits.
    Limit(Box<[Term; 2]>),
    Skip(Box<[Term; 2]>),
    /// The start, the end and the stride.
    Range(Box<[Term; 3]>),
    Halt,
}

pub struct Call {
    pub function: usize,
    /// How many bindings have been made since the function was defined.
    pub hidden: usize,
    /// Each with whether it is passed by value.
    pub arguments: Vec<(Term, bool)>,
}

pub struct Binding {
    pub source: Term,
    /// How many variables it binds. Those that a pattern lacks are `null`.
    pub variables: usize,
    pub patterns: Vec<Pattern>,
}

pub enum Pattern {
    /// Its place among the variables of the binding.
    Variable(usize),
    Members(Vec<(Term, Pattern)>),
}

/// A place in the user's expression that may order values.
#[derive(Default)]
pub struct Site(Cell<Option<String>>);

impl Site {
    pub fn new(source: &str) -> Self {
        Self(Some(source.to_owned()).into())
    }

    /// Warns, the first time that these are a text and a number.
    #[inline]
    pub fn note_order(&self, one: &Value, other: &Value) {
        if let (Value::Text(text), number) | (number, Value::Text(text)) = (one, other)
            && number.number().is_some()
            && let Some(source) = self.0.take()
        {
            let warning = warning::text_against_number(&source, text);
            eprintln!("{}{warning}", warning::LOG_PREFIX);
        }
    }
}

impl From<Node> for Term {
    fn from(node: Node) -> Self {
        let all_single = |terms: &[Term]| terms.iter().all(|it| it.is_single);
        let is_single = match &node {
            Node::Identity | Node::Constant(_) | Node::Variable(_) | Node::List(_) => true,
            Node::Native(_, arguments, _) => all_single(arguments),
            Node::Index(parts, false)
            | Node::Pipe(parts)
            | Node::Arithmetic(_, parts)
            | Node::Compare(_, parts, _)
            | Node::Alternative(parts) => all_single(&parts[..]),
            Node::If(parts) => all_single(&parts[..]),
            Node::Record(fields) => (fields.iter())
                .all(|(key, value)| key.is_single && value.iter().all(|it| it.is_single)),
            Node::Assign(kind, parts) => *kind == Assignment::Update || parts[1].is_single,
            Node::Bind(binding, body) => binding.is_plain() && body.is_single,
            Node::Fold(_, parts, None) => parts[0].is_single,
            _ => false,
        };
        let recurs = match &node {
            Node::Pipe(parts) => parts[1].recurs,
            Node::If(parts) => parts[1].recurs || parts[2].recurs,
            Node::Alternative(parts) => parts[1].recurs,
            Node::Comma(items) => items.last().is_some_and(|it| it.recurs),
            Node::Bind(_, body) => body.recurs,
            _ => false,
        };
        Self {
            node,
            is_single,
            recurs,
        }
    }
}

impl Binding {
    /// Whether it binds one value to one variable.
    pub fn is_plain(&self) -> bool {
        self.source.is_single && matches!(self.patterns[..], [Pattern::Variable(_)])
    }
}

//! An expression in the language of jq 1.8, as a tree.

mod cursor;
mod operators;
mod terms;

use std::cmp::Ordering;

use crate::number::Arithmetic;

/// The error is for the user. A tree that nests deeper than `most_depth` is one too, so that
/// whatever walks the tree has a bounded stack.
pub fn parse(source: &str, most_depth: usize) -> Result<Expr<'_>, String> {
    cursor::Parser::new(source, most_depth).program()
}

#[derive(Clone, Debug)]
pub enum Expr<'s> {
    Identity,
    /// As JSON spells it.
    Number(String),
    Text(String),
    /// A string with `\(…)` in it. Each of those parts ends in its format.
    Interpolation(Vec<Self>),
    List(Box<Self>),
    /// A name with no value, as in `{id}`, takes the input's field of that name.
    Record(Vec<(Self, Option<Self>)>),
    Variable(&'s str),
    /// `true`, `null`, `..` and a format such as `@csv` are calls too.
    Call(Call<'s>),
    /// `target[…]`, and whether a `?` follows it.
    Path(Box<Self>, Box<Step<'s>>, bool),
    Negate(Box<Self>),
    Pipe(Box<Self>, Box<Self>),
    Comma(Vec<Self>),
    Binary(Box<Self>, Operator<'s>, Box<Self>),
    Assign(Box<Self>, Assignment, Box<Self>),
    If(Box<[Self; 3]>),
    Try(Box<Self>, Option<Box<Self>>),
    /// `source as pattern | body`
    Bind(Box<Binding<'s>>, Box<Self>),
    /// With its start and its update.
    Reduce(Box<Binding<'s>>, Box<[Self; 2]>),
    /// With its start, its update and what it extracts.
    Foreach(Box<Binding<'s>>, Box<[Self; 3]>),
    Label(&'s str, Box<Self>),
    Break(&'s str),
    Define(Vec<Definition<'s>>, Box<Self>),
}

#[derive(Clone, Debug)]
pub struct Call<'s> {
    pub name: &'s str,
    pub arguments: Vec<Expr<'s>>,
    /// The call as it is written.
    pub source: &'s str,
}

#[derive(Clone, Debug)]
pub enum Step<'s> {
    Index(Expr<'s>),
    /// A bound that is left out is `null`.
    Slice(Expr<'s>, Expr<'s>),
    Each,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator<'s> {
    Arithmetic(Arithmetic),
    /// With the comparison as it is written.
    Compare(Comparison, &'s str),
    And,
    Or,
    /// `//`
    Alternative,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Assignment {
    /// `=`
    Set,
    /// `|=`
    Update,
    Arithmetic(Arithmetic),
    /// `//=`
    Alternative,
}

#[derive(Clone, Debug)]
pub struct Binding<'s> {
    pub source: Expr<'s>,
    /// There are several if `?//` stands between them.
    pub patterns: Vec<Pattern<'s>>,
}

#[derive(Clone, Debug)]
pub enum Pattern<'s> {
    Variable(&'s str),
    /// The pattern for each index of a list or name of a record.
    Members(Vec<(Expr<'s>, Self)>),
}

#[derive(Clone, Debug)]
pub struct Definition<'s> {
    pub name: &'s str,
    /// One that takes a value starts with `$`, as the name of any variable does.
    pub parameters: Vec<&'s str>,
    pub body: Expr<'s>,
}

impl<'s> Expr<'s> {
    /// A call with no arguments.
    pub fn named(name: &'s str) -> Self {
        Self::Call(Call {
            name,
            arguments: Vec::new(),
            source: name,
        })
    }
}

impl Comparison {
    #[inline]
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::NotEqual => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
        }
    }

    pub fn is_ordering(self) -> bool {
        !matches!(self, Self::Equal | Self::NotEqual)
    }
}

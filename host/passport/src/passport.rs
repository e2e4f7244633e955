//! A passport: `< inputs | constraints | outputs >`.

use std::fmt;
use std::ops::Range;

use crate::Term;

/// Byte offsets into the text that was parsed.
pub type Span = Range<usize>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Spanned {
    pub term: Term,
    pub span: Span,
}

/// What a vertex needs of its inputs and promises of its outputs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Passport {
    pub inputs: Vec<Spanned>,
    pub constraints: Vec<Constraint>,
    pub outputs: Vec<Spanned>,
    /// From `<` to `>`, both included.
    pub span: Span,
}

/// `a; b <= c; d .` relates the join of the left terms to the meet of the right ones.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Constraint {
    pub left: Vec<Spanned>,
    pub relation: Relation,
    pub right: Vec<Spanned>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// `=`
    Equal,
    /// `<=`
    Junior,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    pub span: Span,
    pub message: String,
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for SyntaxError {}

//! Why a system has no solution. Each conflict is located by the tags that the caller gave.

use crate::{Name, Term};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Conflict<T> {
    /// What is sent does not fit what is needed, whatever the flags are.
    Mismatch(Box<Mismatch<T>>),
    /// No alternative can match a pattern of the [`can_match`](crate::System::can_match) with this tag.
    NoMatch { tag: T, sent: Vec<Tagged<T>> },
    /// A term cannot be well formed. `reason` is a plain clause: "the label `a` occurs twice".
    IllFormed { term: Tagged<T>, reason: String },
    /// No values of the flags satisfy these constraints and terms together. None can be left out,
    /// unless there are so many (hundreds) that the solver stopped trying.
    Flags { core: Vec<T>, flags: Vec<Name> },
    /// This term would have to contain itself, or nest deeper than [`MAX_DEPTH`](crate::MAX_DEPTH).
    Grows { term: Tagged<T> },
    /// The solver ran out of steps while it worked on the term or constraint with this tag.
    TooHard { tag: T },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mismatch<T> {
    /// The sender's term, with the known values of its variables put in.
    pub sent: Tagged<T>,
    /// The receiver's term.
    pub needed: Tagged<T>,
    /// The path inside `needed` to the part that does not fit, or to a variant that it does not
    /// accept.
    pub path: Vec<Step>,
    /// What is sent at `path`, or `None` if that part is missing.
    pub found: Option<Term>,
    /// What is needed at `path`, or `None` for a variant that is not accepted.
    pub expected: Option<Term>,
    /// The tags of the constraints that lead from `sent` to `needed`, in order.
    pub through: Vec<T>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tagged<T> {
    pub term: Term,
    pub tag: T,
}

/// One step into a term.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    Field(Name),
    Variant(Name),
    /// A member of a list or a tuple, counted from 0.
    Index(usize),
    /// Any element of an array.
    Element,
}

//! A system of constraints, as its caller builds it.
#![allow(unused_variables, dead_code)]

use crate::{Conflict, Passport, Pattern, Solution, Span, Term};

/// Terms and constraints, each with a tag of the caller's.
pub struct System<T> {
    tags: Vec<T>,
}

/// A name space: variables and flags of one name are the same only within one scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scope(pub(crate) u32);

/// A term that was added to a [`System`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TermId(pub(crate) u32);

/// One use of a passport, with variables and flags of its own.
#[derive(Clone, Debug)]
pub struct Instance {
    pub scope: Scope,
    pub inputs: Vec<TermId>,
    pub outputs: Vec<TermId>,
}

/// A part of a passport, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Input(usize),
    Output(usize),
    /// A constraint, or one of its terms.
    Constraint(usize),
}

impl<T> Default for System<T> {
    fn default() -> Self {
        System { tags: Vec::new() }
    }
}

impl<T: Clone> System<T> {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn scope(&mut self) -> Scope {
        todo!()
    }

    /// Adds a term, which must then be well formed.
    pub fn term(&mut self, scope: Scope, term: &Term, tag: T) -> TermId {
        todo!()
    }

    /// Adds a variable that has no name, such as a channel.
    pub fn variable(&mut self, tag: T) -> TermId {
        todo!()
    }

    /// Adds a passport's terms and constraints in a new scope.
    pub fn passport(&mut self, passport: &Passport, tag: impl FnMut(Part, Span) -> T) -> Instance {
        todo!()
    }

    /// Requires `sent ⊑ needed`.
    pub fn junior(&mut self, sent: TermId, needed: TermId, tag: T) {
        todo!()
    }

    /// Requires each term to be junior to the other.
    pub fn equal(&mut self, left: TermId, right: TermId, tag: T) {
        todo!()
    }

    /// Requires that, if anything is sent, some alternative of it can match one of the patterns.
    pub fn can_match(&mut self, sent: TermId, patterns: &[Pattern], tag: T) {
        todo!()
    }

    /// Finds a solution, or at least one conflict.
    pub fn solve(self) -> Result<Solution<T>, Vec<Conflict<T>>> {
        todo!()
    }
}

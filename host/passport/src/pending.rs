//! The signatures whose bodies are still to come.
#![allow(unused_variables, dead_code)]

use std::{fmt, str::FromStr};

use crate::{Name, Passport, Pattern, Scope, Step, SyntaxError, Tagged, Term, TermId};

/// Flags and terms that satisfy a system. Every term that it gives is ground.
pub struct Solution<T>(Vec<T>);

impl<T: Clone> Solution<T> {
    /// What is known to flow in a term: the join of its alternatives, in which `any` and unknown
    /// tails stay visible. A variable that nothing reaches is `any`.
    pub fn known(&self, term: TermId) -> Term {
        todo!()
    }
    /// The alternatives of a term, each with the tag of the term that it came from.
    pub fn alternatives(&self, term: TermId) -> Vec<Tagged<T>> {
        todo!()
    }
    /// The term with each variable replaced by the meet of all that is needed of it.
    pub fn needed(&self, term: TermId) -> Term {
        todo!()
    }
    /// The term with its flags put in, and each variable replaced by what asks nothing: what a
    /// passport's input needs by itself.
    pub fn own_need(&self, term: TermId) -> Term {
        todo!()
    }
    /// The value of each variable of a scope, by name: what is known, or else what is needed.
    pub fn variables(&self, scope: Scope) -> Vec<(Name, Term)> {
        todo!()
    }
    /// The value of each flag of a scope, by name.
    pub fn flags(&self, scope: Scope) -> Vec<(Name, bool)> {
        todo!()
    }
}

/// Why a term is not well formed, as a plain clause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IllFormed(pub String);

impl Term {
    /// Seniority of ground terms, `self ⊑ senior`. Here `any` is junior only to itself and `nil`.
    pub fn is_junior_to(&self, senior: &Term) -> bool {
        todo!()
    }
    /// Whether the solver accepts a ground `self` where `need` is needed: seniority, with `any`
    /// fitting everything and a missing optional field accepted.
    pub fn fits(&self, need: &Term) -> bool {
        todo!()
    }
    /// Whether every value of a ground `self` is a value of `need`, so that no check is left to run time.
    pub fn guarantees(&self, need: &Term) -> bool {
        todo!()
    }
    /// The least upper bound of ground terms.
    pub fn join(&self, other: &Term) -> Term {
        todo!()
    }
    /// A lower bound of ground terms, if there is one.
    pub fn meet(&self, other: &Term) -> Option<Term> {
        todo!()
    }
    /// The ground term for these flags and variables. A variable without a value is `nil`, or
    /// `any` as the tail of a choice.
    pub fn substitute(
        &self,
        flag: &dyn Fn(&str) -> bool,
        variable: &dyn Fn(&str) -> Option<Term>,
    ) -> Result<Term, IllFormed> {
        todo!()
    }
    /// What each variable must be junior to, if `self` is to fit a ground `need`. A variable of
    /// which nothing is needed is left out.
    pub fn demands(&self, flag: &dyn Fn(&str) -> bool, need: &Term) -> Vec<(Name, Term)> {
        todo!()
    }
}

impl Passport {
    /// Parses the passport that starts at byte `start` of a larger text, after any blanks and
    /// comments. Spans count from the start of `text`, and the passport's own tells where it ends.
    pub fn parse_at(text: &str, start: usize) -> Result<Passport, SyntaxError> {
        todo!()
    }
}

impl FromStr for Term {
    type Err = SyntaxError;
    fn from_str(text: &str) -> Result<Term, SyntaxError> {
        todo!()
    }
}
impl FromStr for Passport {
    type Err = SyntaxError;
    fn from_str(text: &str) -> Result<Passport, SyntaxError> {
        todo!()
    }
}
impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        todo!()
    }
}
impl fmt::Display for Passport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        todo!()
    }
}
impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        todo!()
    }
}
/// `.name`, `?name`, `[2]` or `[]`.
impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        todo!()
    }
}

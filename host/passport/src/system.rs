//! A system of constraints, as its caller builds it.

use crate::solver::{self, CallerTerm, Combination, Equation, Probe, Problem, Subtyping};
use crate::{Conflict, Constraint, Passport, Pattern, Relation, Solution, Span, Spanned, Term};

/// Terms and constraints, each with a tag of the caller's.
pub struct System<T> {
    tags: Vec<T>,
    scopes: u32,
    problem: Problem,
}

/// A name space: variables and flags of one name are the same only within one scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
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
        System {
            tags: Vec::new(),
            scopes: 0,
            problem: Problem::default(),
        }
    }
}

impl<T: Clone> System<T> {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn scope(&mut self) -> Scope {
        self.scopes += 1;
        Scope(self.scopes)
    }

    /// Adds a term, which must then be well formed.
    pub fn term(&mut self, scope: Scope, term: &Term, tag: T) -> TermId {
        let tag = self.tag(tag);
        self.give(scope, term.clone(), tag)
    }

    /// Adds a variable that has no name, such as a channel.
    pub fn variable(&mut self, tag: T) -> TermId {
        let scope = self.scope();
        self.term(scope, &Term::variable("_"), tag)
    }

    /// Adds a passport's terms and constraints in a new scope.
    pub fn passport(
        &mut self,
        passport: &Passport,
        mut tag: impl FnMut(Part, Span) -> T,
    ) -> Instance {
        let scope = self.scope();
        let inputs = self.terms(scope, &passport.inputs, |index, span| {
            tag(Part::Input(index), span)
        });
        let outputs = self.terms(scope, &passport.outputs, |index, span| {
            tag(Part::Output(index), span)
        });
        for (index, constraint) in passport.constraints.iter().enumerate() {
            self.constraint(scope, constraint, |span| tag(Part::Constraint(index), span));
        }
        Instance {
            scope,
            inputs,
            outputs,
        }
    }

    /// Requires `sent ⊑ needed`.
    pub fn junior(&mut self, sent: TermId, needed: TermId, tag: T) {
        let tag = self.tag(tag);
        self.link(sent, needed, tag);
    }

    /// Requires each term to be junior to the other.
    pub fn equal(&mut self, left: TermId, right: TermId, tag: T) {
        let tag = self.tag(tag);
        self.link(left, right, tag);
        self.link(right, left, tag);
    }

    /// Requires that, if anything is sent, some alternative of it can match one of the patterns.
    pub fn can_match(&mut self, sent: TermId, patterns: &[Pattern], tag: T) {
        let (tag, patterns) = (self.tag(tag), patterns.to_vec());
        self.problem.probes.push(Probe {
            sent,
            patterns,
            tag,
        });
    }

    /// Finds a solution, or at least one conflict.
    pub fn solve(self) -> Result<Solution<T>, Vec<Conflict<T>>> {
        let graph = solver::solve(&self.problem, &self.tags)?;
        Ok(Solution::new(graph, self.problem, self.tags))
    }

    fn tag(&mut self, tag: T) -> usize {
        self.tags.push(tag);
        self.tags.len() - 1
    }

    fn give(&mut self, scope: Scope, term: Term, tag: usize) -> TermId {
        self.problem.terms.push(CallerTerm { scope, term, tag });
        TermId(self.problem.terms.len() as u32 - 1)
    }

    fn link(&mut self, sent: TermId, need: TermId, tag: usize) {
        self.problem.links.push(Subtyping { sent, need, tag });
    }

    fn terms(
        &mut self,
        scope: Scope,
        terms: &[Spanned],
        mut tag: impl FnMut(usize, Span) -> T,
    ) -> Vec<TermId> {
        let add = |(index, Spanned { term, span }): (usize, &Spanned)| {
            self.term(scope, term, tag(index, span.clone()))
        };
        terms.iter().enumerate().map(add).collect()
    }

    fn constraint(
        &mut self,
        scope: Scope,
        constraint: &Constraint,
        mut tag: impl FnMut(Span) -> T,
    ) {
        let left = self.terms(scope, &constraint.left, |_, span| tag(span));
        let right = self.terms(scope, &constraint.right, |_, span| tag(span));
        let tag = self.tag(tag(constraint.span.clone()));
        for &sent in &left {
            right.iter().for_each(|&need| self.link(sent, need, tag));
        }
        if constraint.relation == Relation::Junior {
            return;
        }
        // For `=`, the meet of the right side must also be junior to the join of the left.
        let other = match (&left[..], &right[..]) {
            (&[left], &[right]) => return self.link(right, left, tag),
            (&[only], _) | (_, &[only]) => only,
            _ => {
                let own_scope = self.scope();
                let both = self.give(own_scope, Term::variable("_"), tag);
                left.iter().for_each(|&sent| self.link(sent, both, tag));
                right.iter().for_each(|&need| self.link(both, need, tag));
                both
            }
        };
        for (combination, terms) in [(Combination::Join, left), (Combination::Meet, right)] {
            if terms.len() > 1 {
                let placeholder = self.give(scope, Term::Nil, tag);
                let (sent, need) = match combination {
                    Combination::Join => (other, placeholder),
                    Combination::Meet => (placeholder, other),
                };
                self.problem.equations.push(Equation {
                    combination,
                    terms,
                    link: Subtyping { sent, need, tag },
                });
            }
        }
    }
}

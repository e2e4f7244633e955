//! The solution of a system: what is sent and what is needed at each of its terms.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use crate::solver::{LeastSolution, Problem, TermGraph, TermRef, Witness, needed};
use crate::{Name, Scope, Tagged, Term, TermId};

/// Flags and terms that satisfy a system. Every term that it gives is ground.
pub struct Solution<T> {
    graph: TermGraph,
    problem: Problem,
    tags: Vec<T>,
    known: OnceLock<LeastSolution>,
}

impl<T: Clone> Solution<T> {
    pub(crate) fn new(graph: TermGraph, problem: Problem, tags: Vec<T>) -> Self {
        Solution {
            graph,
            problem,
            tags,
            known: OnceLock::new(),
        }
    }

    fn least(&self) -> &LeastSolution {
        self.known.get_or_init(|| LeastSolution::new(&self.graph))
    }

    /// What is known to flow in a term: the join of its alternatives, in which `any` and unknown
    /// tails stay visible. A variable that nothing reaches is `any`, and so is one whose value
    /// passes [`MAX_SIZE`](crate::MAX_SIZE) or keeps growing round a loop.
    pub fn known(&self, term: TermId) -> Term {
        self.least().term(&self.graph, self.graph.root(term))
    }

    /// The alternatives of a term, each with the tag of the term that it came from.
    pub fn alternatives(&self, term: TermId) -> Vec<Tagged<T>> {
        self.least()
            .tagged_alternatives(&self.graph, &self.problem, &self.tags, term)
    }

    /// The term with each variable replaced by the meet of all that is needed of it.
    pub fn needed(&self, term: TermId) -> Term {
        needed(&self.graph, self.graph.root(term), true)
    }

    /// What a passport's input needs by itself: the term with its flags put in, and with nothing
    /// asked of its variables.
    pub fn own_need(&self, term: TermId) -> Term {
        needed(&self.graph, self.graph.root(term), false)
    }

    /// The value of each variable of a scope, by name: what is known, or else what is needed.
    pub fn variables(&self, scope: Scope) -> Vec<(Name, Term)> {
        let value = |var: TermRef| {
            if self.least().is_reached(&self.graph, var) {
                self.least().term(&self.graph, var)
            } else {
                needed(&self.graph, var, true)
            }
        };
        in_scope(&self.graph.named, scope)
            .map(|(name, var)| (name, value(var)))
            .collect()
    }

    /// Values for the variables of a scope that prove the system satisfiable: put in for all
    /// variables together, they make each constraint [fit](Term::fits). They say as little as they
    /// can, so a box is better served by [`variables`](Self::variables).
    ///
    /// `None` if writing one out would take more than [`MAX_STEPS`](crate::MAX_STEPS).
    pub fn witness(&self, scope: Scope) -> Option<Vec<(Name, Term)>> {
        in_scope(&self.graph.named, scope)
            .map(|(name, var)| Some((name, Witness::value(&self.graph, var)?)))
            .collect()
    }

    /// The value of each flag of a scope, by name. A free flag is false, unless it guards a member
    /// that is wanted.
    pub fn flags(&self, scope: Scope) -> Vec<(Name, bool)> {
        in_scope(&self.graph.flags, scope)
            .map(|(name, flag)| (name, self.graph.model.holds(flag)))
            .collect()
    }
}

fn in_scope<V: Copy>(
    named: &BTreeMap<(Scope, Name), V>,
    scope: Scope,
) -> impl Iterator<Item = (Name, V)> {
    let from_first = named.range((scope, Name::default())..);
    from_first
        .take_while(move |((of, _), _)| *of == scope)
        .map(|((_, name), value)| (name.clone(), *value))
}

//! Decides whether some flags and finite ground terms satisfy a system.
//!
//! 1. [`lower`] turns terms into nodes, and their well-formedness into clauses.
//! 2. [`closure`] takes constraints apart by the [`rules`]. What is needed of a variable travels
//!    back to all that flows into it, one field at a time, so a tail is never copied.
//! 3. Each derived constraint holds under a literal of the SAT solver, so one closure serves all
//!    values of the flags, and a contradiction is just a clause.
//! 4. [`equations`] adds what a join or a meet requires under the flags found.
//! 5. [`witness`] checks that each variable has a finite value under the flags found.
//!
//! In `{n: int, s(p): string} ⊑ {n: int || $r}` and `$r ⊑ {s: string}`, the need for `s` travels
//! back through `$r`. Under `p` it gives `string ⊑ string`; under `(not p)` it finds nothing, so
//! the solver learns the clause `p`.

mod blame;
mod bounds;
mod closure;
mod equations;
mod flatten;
mod graph;
mod known;
mod logic;
mod lower;
mod matching;
mod needed;
mod operations;
mod reshape;
mod rules;
mod witness;

use std::collections::{BTreeSet, HashMap, HashSet};

use closure::{Closure, SearchResult};
pub(crate) use equations::{Combination, Equation};
pub(crate) use graph::{TermGraph, TermRef};
pub(crate) use known::LeastSolution;
pub(crate) use needed::needed;
pub(crate) use witness::Witness;

use crate::{Conflict, Pattern, Scope, Term, TermId};

/// The solver gives up after this many steps, plus 200 for each part of the terms that it was given.
pub const MAX_STEPS: usize = 20_000_000;
const STEPS_PER_PART: usize = 200;

/// How many parts an inferred term may have. A larger one is `any`, which is checked at run time.
pub const MAX_SIZE: usize = 4096;

/// How many conflicts among flags are reported at once. Each costs a search of its own.
const MAX_CORES: usize = 8;

type FxMap<K, V> = HashMap<K, V, rustc_hash::FxBuildHasher>;
type FxSet<K> = HashSet<K, rustc_hash::FxBuildHasher>;

/// A [`System`](crate::System) as the solver sees it, with each tag replaced by its index.
#[derive(Default)]
pub(crate) struct Problem {
    pub terms: Vec<CallerTerm>,
    pub links: Vec<Subtyping>,
    pub equations: Vec<Equation>,
    pub probes: Vec<Probe>,
}

/// A term that the caller added.
pub(crate) struct CallerTerm {
    pub scope: Scope,
    pub term: Term,
    pub tag: usize,
}

/// A constraint that the caller added: `sent ⊑ need`.
pub(crate) struct Subtyping {
    pub sent: TermId,
    pub need: TermId,
    pub tag: usize,
}

/// The constraint that some alternative of `sent` can match one of the patterns.
pub(crate) struct Probe {
    pub sent: TermId,
    pub patterns: Vec<Pattern>,
    pub tag: usize,
}

impl Problem {
    pub fn given(&self, id: TermId) -> &CallerTerm {
        &self.terms[id.0 as usize]
    }
}

pub(crate) fn solve<T: Clone>(
    problem: &Problem,
    tags: &[T],
) -> Result<TermGraph, Vec<Conflict<T>>> {
    let mut closure = Closure::new(problem, 0);
    match closure.search(&[]) {
        SearchResult::Solved => Ok(closure.graph),
        SearchResult::Failed => Err(blame::conflicts(&mut closure, tags)),
        SearchResult::Unsatisfiable(_) => Err(flag_conflicts(problem, tags)),
        SearchResult::OutOfSteps => Err(vec![Conflict::TooHard {
            tag: tags[closure.current_tag()].clone(),
        }]),
    }
}

/// Solves again with a selector on each term and constraint, to learn which of them conflict.
fn flag_conflicts<T: Clone>(problem: &Problem, tags: &[T]) -> Vec<Conflict<T>> {
    let mut closure = Closure::new(problem, tags.len());
    let mut remaining: Vec<usize> = (0..tags.len()).collect();
    let mut conflicts = Vec::new();
    while conflicts.len() < MAX_CORES
        && let SearchResult::Unsatisfiable(core) = closure.search(&remaining)
    {
        let core = minimise(&mut closure, core);
        remaining.retain(|tag| !core.contains(tag));
        conflicts.push(flag_conflict(problem, &core, tags));
    }
    if conflicts.is_empty() {
        conflicts.push(Conflict::TooHard {
            tag: tags[closure.current_tag()].clone(),
        });
    }
    conflicts
}

/// Shrinks an unsatisfiable core by leaving out each member in turn. It may spend a twentieth of
/// [`MAX_STEPS`].
fn minimise(closure: &mut Closure, mut core: BTreeSet<usize>) -> BTreeSet<usize> {
    let reserve = closure.steps.saturating_sub(MAX_STEPS / 20);
    for candidate in core.clone() {
        if closure.steps <= reserve {
            break;
        }
        let rest: Vec<_> = core
            .iter()
            .copied()
            .filter(|&tag| tag != candidate)
            .collect();
        if rest.len() == core.len() {
            continue;
        }
        match closure.search(&rest) {
            SearchResult::Unsatisfiable(smaller) => core = smaller,
            SearchResult::OutOfSteps => break,
            SearchResult::Solved | SearchResult::Failed => {}
        }
    }
    core
}

fn flag_conflict<T: Clone>(problem: &Problem, core: &BTreeSet<usize>, tags: &[T]) -> Conflict<T> {
    let links = problem.links.iter().filter(|link| core.contains(&link.tag));
    let sides = links.flat_map(|link| [problem.given(link.sent), problem.given(link.need)]);
    let terms = problem
        .terms
        .iter()
        .filter(|given| core.contains(&given.tag));
    let flags: BTreeSet<_> = sides
        .chain(terms)
        .flat_map(|given| given.term.flags())
        .collect();
    Conflict::Flags {
        core: core.iter().map(|&tag| tags[tag].clone()).collect(),
        flags: flags.into_iter().collect(),
    }
}

//! Derives all that follows from the constraints, and searches for flags that contradict none of it.

use std::collections::{BTreeSet, VecDeque};

use super::bounds::Polarity;
use super::equations::Equations;
use super::graph::{FactId, LabelId, PathStep, Provenance, TermGraph, TermRef};
use super::logic::{Lit, Logic, SatResult};
use super::operations::Operations;
use super::witness::Witness;
use super::{FxMap, MAX_STEPS, Problem, STEPS_PER_PART};
use crate::{IllFormed, TermId};

/// For the first so many SAT models, a field or variant is propagated only if the model says that
/// it is present. After that all are, which bounds the number of rounds.
const LAZY_ROUNDS: usize = 12;

/// A constraint, given or derived: `sent ⊑ need` must hold if the condition `when` does.
#[derive(Clone, Copy)]
pub(super) struct SubtypeFact {
    pub sent: TermRef,
    pub need: TermRef,
    pub when: Lit,
    pub id: FactId,
}

/// A contradiction that no flag can avoid.
pub(super) enum Contradiction {
    Mismatch(SubtypeFact),
    IllFormed(TermId, IllFormed),
    Grows(TermId),
    /// No alternative can match the probe with this index.
    NoMatch(usize),
}

pub(super) enum SearchResult {
    Solved,
    /// See [`Closure::failures`].
    Failed,
    /// No flags satisfy the selected constraints with these tags.
    Unsatisfiable(BTreeSet<usize>),
    OutOfSteps,
}

pub(super) struct Closure<'a> {
    pub problem: &'a Problem,
    pub graph: TermGraph,
    pub logic: Logic,
    pub operations: Operations,
    pub failures: Vec<Contradiction>,
    pub steps: usize,
    selectors: Vec<Lit>,
    /// Unconditional facts. They are applied first, so that none is recorded as conditional.
    certain: VecDeque<SubtypeFact>,
    conditional: VecDeque<SubtypeFact>,
    pub deferred: Vec<SubtypeFact>,
    pub lazy_rounds: usize,
    /// The condition of each bound of a variable.
    pub bounds: FxMap<(TermRef, TermRef), Lit>,
    /// For each variable and label, the variable that merges its conditional fields or variants.
    pub merged: FxMap<(usize, LabelId, Polarity), TermRef>,
    pub equations: Equations,
    latest: Option<FactId>,
}

impl<'a> Closure<'a> {
    /// The first `selectable` tags each get a selector literal. A term or constraint with such a
    /// tag counts only in a search that selects it.
    pub fn new(problem: &'a Problem, selectable: usize) -> Self {
        let mut logic = Logic::new();
        let parts: usize = problem
            .terms
            .iter()
            .map(|given| given.term.size_and_depth().0)
            .sum();
        let mut closure = Closure {
            problem,
            graph: TermGraph::new(),
            selectors: (0..selectable).map(|_| logic.flag(true)).collect(),
            logic,
            operations: Operations::default(),
            failures: Vec::new(),
            steps: MAX_STEPS + STEPS_PER_PART * parts,
            certain: VecDeque::new(),
            conditional: VecDeque::new(),
            deferred: Vec::new(),
            lazy_rounds: LAZY_ROUNDS,
            bounds: FxMap::default(),
            merged: FxMap::default(),
            equations: Equations::default(),
            latest: None,
        };
        closure.lower_problem();
        if !closure.operations.is_empty() {
            // An operation must know whether anything at all can reach it, so no fact may be
            // deferred.
            closure.lazy_rounds = 0;
        }
        closure
    }

    pub fn selector(&self, tag: usize) -> Lit {
        self.selectors.get(tag).copied().unwrap_or(Lit::TRUE)
    }

    /// The tag of what the solver last worked on.
    pub fn current_tag(&self) -> usize {
        self.latest.map_or(0, |fact| {
            self.problem
                .given(self.graph.sender(self.problem, fact))
                .tag
        })
    }

    pub fn search(&mut self, selected: &[usize]) -> SearchResult {
        let assumptions: Vec<_> = selected.iter().map(|&tag| self.selector(tag)).collect();
        loop {
            self.close();
            if !self.failures.is_empty() {
                return SearchResult::Failed;
            }
            if self.steps == 0 {
                return SearchResult::OutOfSteps;
            }
            match self.logic.solve(&assumptions, &mut self.steps) {
                SatResult::Satisfiable => {}
                SatResult::OutOfSteps => return SearchResult::OutOfSteps,
                SatResult::Unsatisfiable(core) => {
                    let tags = core
                        .iter()
                        .filter_map(|lit| self.selectors.binary_search(lit).ok());
                    return SearchResult::Unsatisfiable(tags.collect());
                }
            }
            self.graph.model = self.logic.model.clone();
            if !self.resume_deferred() && !self.tighten_equations() && self.has_witness() {
                return SearchResult::Solved;
            }
        }
    }

    fn close(&mut self) {
        loop {
            while let Some(fact) = self
                .certain
                .pop_front()
                .or_else(|| self.conditional.pop_front())
            {
                if self.steps == 0 {
                    return;
                }
                self.latest = Some(fact.id);
                self.apply(fact);
            }
            if !self.open_unreached() {
                return self.check_probes();
            }
        }
    }

    /// Queues the deferred facts if the new model makes any of them true. Returns whether it did.
    fn resume_deferred(&mut self) -> bool {
        if !self
            .deferred
            .iter()
            .any(|fact| self.logic.model.holds(fact.when))
        {
            return false;
        }
        self.lazy_rounds = self.lazy_rounds.saturating_sub(1);
        self.conditional.extend(self.deferred.drain(..));
        true
    }

    fn has_witness(&mut self) -> bool {
        let (errors, steps) = Witness::errors(&self.graph, self.steps);
        self.steps = steps;
        let has_witness = errors.is_empty() && steps > 0;
        for (conditions, failure) in errors {
            self.forbid(&conditions, failure);
        }
        has_witness
    }

    pub fn spend(&mut self, steps: usize) {
        self.steps = self.steps.saturating_sub(steps);
    }

    /// Rules out that all the conditions hold together.
    pub fn forbid(&mut self, conditions: &[Lit], failure: Contradiction) {
        if conditions.iter().all(|&lit| lit == Lit::TRUE) {
            self.failures.push(failure);
        } else {
            self.logic
                .require(&conditions.iter().map(|&lit| !lit).collect::<Vec<_>>());
        }
    }

    fn fact(
        &mut self,
        sent: TermRef,
        need: TermRef,
        when: Lit,
        cause: Provenance,
    ) -> Option<SubtypeFact> {
        self.spend(1);
        if when == Lit::FALSE || need == TermRef::NIL && sent != TermRef::ABSENT || self.steps == 0
        {
            return None;
        }
        self.graph.causes.push(cause);
        Some(SubtypeFact {
            sent,
            need,
            when,
            id: self.graph.causes.len() as FactId - 1,
        })
    }

    pub fn require(&mut self, sent: TermRef, need: TermRef, when: Lit, cause: Provenance) {
        match self.fact(sent, need, when, cause) {
            Some(fact) if when == Lit::TRUE => self.certain.push_back(fact),
            Some(fact) => self.conditional.push_back(fact),
            None => {}
        }
    }

    /// Makes `sent` flow into the result of an operation, which no constraint can do.
    pub fn flow_into(&mut self, var: usize, sent: TermRef, when: Lit, cause: Provenance) {
        if let Some(fact) = self.fact(sent, self.graph.vars[var].node, when, cause) {
            self.add_lower(var, fact);
        }
    }

    /// Requires `sent ⊑ need` as a part of the fact `whole`, if `guard` holds too.
    pub fn part(
        &mut self,
        whole: SubtypeFact,
        sent: TermRef,
        need: TermRef,
        guard: Lit,
        down: PathStep,
    ) {
        let when = self.logic.and(whole.when, guard);
        self.require(sent, need, when, Provenance::Part(whole.id, down));
    }

    /// Requires `sent ⊑ need` for the case that no member with the label of `whole` is `present`.
    /// The SAT solver is asked to prefer that one is, since following the tail may be costly.
    pub fn part_unless(&mut self, whole: SubtypeFact, sent: TermRef, need: TermRef, present: Lit) {
        let is_wanted = !present.is_constant() && self.logic.model.holds(whole.when);
        if is_wanted && self.logic.prefer(present) && self.lazy_rounds > 0 {
            let when = self.logic.and(whole.when, !present);
            let fact = self.fact(sent, need, when, Provenance::Part(whole.id, PathStep::Same));
            return self.deferred.extend(fact);
        }
        self.part(whole, sent, need, !present, PathStep::Same);
    }
}

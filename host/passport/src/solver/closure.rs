//! Derives all that follows from the constraints, and searches for flags that contradict none of it.

use std::collections::{BTreeSet, VecDeque};

use super::bounds::Side;
use super::graph::{Cause, Down, FactId, Graph, Id, Label};
use super::logic::{Answer, Lit, Logic};
use super::operations::Operations;
use super::witness::Witness;
use super::{MAX_STEPS, Map, Problem, STEPS_PER_PART};
use crate::{IllFormed, TermId};

/// For this many models, a field or a variant travels only if the model says that it is there.
/// After that everything does, which bounds the number of rounds.
const LAZY_ROUNDS: usize = 12;

/// `sent ⊑ need`, wherever `when` holds.
#[derive(Clone, Copy)]
pub(super) struct Fact {
    pub sent: Id,
    pub need: Id,
    pub when: Lit,
    pub id: FactId,
}

/// A contradiction that no flag can avoid.
pub(super) enum Failure {
    Mismatch(Fact),
    IllFormed(TermId, IllFormed),
    Grows(TermId),
    /// Of the probe with this index.
    NoMatch(usize),
}

pub(super) enum Verdict {
    Solved,
    /// See [`Closure::failures`].
    Failed,
    /// With the selected tags that are to blame.
    Unsatisfiable(BTreeSet<usize>),
    OutOfSteps,
}

pub(super) struct Closure<'a> {
    pub problem: &'a Problem,
    pub graph: Graph,
    pub logic: Logic,
    pub operations: Operations,
    pub failures: Vec<Failure>,
    pub steps: usize,
    selectors: Vec<Lit>,
    /// Facts that need no flag go first, so that they are never taken for conditional ones.
    certain: VecDeque<Fact>,
    conditional: VecDeque<Fact>,
    pub dormant: Vec<Fact>,
    pub lazy_rounds: usize,
    /// The condition of each bound of a variable.
    pub bounds: Map<(Id, Id), Lit>,
    /// The variable that gathers the conditional fields needed of a variable, or variants sent to it.
    pub gathered: Map<(usize, Label, Side), Id>,
    latest: Option<FactId>,
}

impl<'a> Closure<'a> {
    /// The first `selectable` tags get a selector each: what has that tag counts only when selected.
    pub fn new(problem: &'a Problem, selectable: usize) -> Self {
        let mut logic = Logic::new();
        let parts: usize = problem
            .terms
            .iter()
            .map(|given| given.term.size_and_depth().0)
            .sum();
        let mut closure = Closure {
            problem,
            graph: Graph::new(),
            selectors: (0..selectable).map(|_| logic.flag(true)).collect(),
            logic,
            operations: Operations::default(),
            failures: Vec::new(),
            steps: MAX_STEPS + STEPS_PER_PART * parts,
            certain: VecDeque::new(),
            conditional: VecDeque::new(),
            dormant: Vec::new(),
            lazy_rounds: LAZY_ROUNDS,
            bounds: Map::default(),
            gathered: Map::default(),
            latest: None,
        };
        closure.lower_problem();
        if !closure.operations.is_empty() {
            // An operation asks whether anything at all can reach it.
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

    pub fn search(&mut self, selected: &[usize]) -> Verdict {
        let assumptions: Vec<_> = selected.iter().map(|&tag| self.selector(tag)).collect();
        loop {
            self.close();
            if !self.failures.is_empty() {
                return Verdict::Failed;
            }
            if self.steps == 0 {
                return Verdict::OutOfSteps;
            }
            match self.logic.solve(&assumptions, &mut self.steps) {
                Answer::Satisfiable => {}
                Answer::OutOfSteps => return Verdict::OutOfSteps,
                Answer::Unsatisfiable(core) => {
                    let tags = core
                        .iter()
                        .filter_map(|lit| self.selectors.binary_search(lit).ok());
                    return Verdict::Unsatisfiable(tags.collect());
                }
            }
            if !self.wake() && self.has_witness() {
                return Verdict::Solved;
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

    /// Queues the dormant facts that the new model makes true. Returns whether there were any.
    fn wake(&mut self) -> bool {
        if !self
            .dormant
            .iter()
            .any(|fact| self.logic.model.holds(fact.when))
        {
            return false;
        }
        self.lazy_rounds = self.lazy_rounds.saturating_sub(1);
        self.conditional.extend(self.dormant.drain(..));
        true
    }

    fn has_witness(&mut self) -> bool {
        self.graph.model = self.logic.model.clone();
        let (obstacles, steps) = Witness::obstacles(&self.graph, self.steps);
        self.steps = steps;
        let has_witness = obstacles.is_empty() && steps > 0;
        for (conditions, failure) in obstacles {
            self.forbid(&conditions, failure);
        }
        has_witness
    }

    pub fn spend(&mut self, steps: usize) {
        self.steps = self.steps.saturating_sub(steps);
    }

    /// Rules out that all the conditions hold together.
    pub fn forbid(&mut self, conditions: &[Lit], failure: Failure) {
        if conditions.iter().all(|&lit| lit == Lit::TRUE) {
            self.failures.push(failure);
        } else {
            self.logic
                .require(&conditions.iter().map(|&lit| !lit).collect::<Vec<_>>());
        }
    }

    fn fact(&mut self, sent: Id, need: Id, when: Lit, cause: Cause) -> Option<Fact> {
        self.spend(1);
        if when == Lit::FALSE || need == Id::NIL && sent != Id::ABSENT || self.steps == 0 {
            return None;
        }
        self.graph.causes.push(cause);
        Some(Fact {
            sent,
            need,
            when,
            id: self.graph.causes.len() as FactId - 1,
        })
    }

    pub fn require(&mut self, sent: Id, need: Id, when: Lit, cause: Cause) {
        match self.fact(sent, need, when, cause) {
            Some(fact) if when == Lit::TRUE => self.certain.push_back(fact),
            Some(fact) => self.conditional.push_back(fact),
            None => {}
        }
    }

    /// Makes `sent` flow into the result of an operation, which no constraint can do.
    pub fn flow_into(&mut self, var: usize, sent: Id, when: Lit, cause: Cause) {
        if let Some(fact) = self.fact(sent, self.graph.vars[var].node, when, cause) {
            self.add_lower(var, fact);
        }
    }

    /// Requires a part of `whole`, wherever `guard` holds too.
    pub fn part(&mut self, whole: Fact, sent: Id, need: Id, guard: Lit, down: Down) {
        let when = self.logic.and(whole.when, guard);
        self.require(sent, need, when, Cause::Part(whole.id, down));
    }

    /// Requires what `whole` comes to when no member with its label is present. It is better
    /// that one is, since the rest of the search may go a long way.
    pub fn part_unless(&mut self, whole: Fact, sent: Id, need: Id, present: Lit) {
        let is_wanted = !present.is_constant() && self.logic.model.holds(whole.when);
        if is_wanted && self.logic.prefer(present) && self.lazy_rounds > 0 {
            let when = self.logic.and(whole.when, !present);
            let fact = self.fact(sent, need, when, Cause::Part(whole.id, Down::Same));
            return self.dormant.extend(fact);
        }
        self.part(whole, sent, need, !present, Down::Same);
    }
}

//! What synchronisers do to messages. An operation is a variable, into which flows its result
//! for each alternative of its argument.

use std::rc::Rc;

use super::closure::{Closure, Fact, Failure};
use super::flatten::{Prefix, Watch};
use super::graph::{Cause, Down, Id, Label, Node, labelled};
use super::logic::Lit;
use super::lower::Place;
use super::matching::{Path, Test};
use super::{Map, Set};
use crate::{IllFormed, Operation};

/// Past these bounds an operation's result is `any`, as in a loop that appends for ever.
const MAX_RESULTS: usize = 256;
const MAX_WATCHES: usize = 4096;
pub(super) const MAX_LIST: usize = 64;

#[derive(Default)]
pub(super) struct Operations {
    all: Vec<State>,
    pub watches: Vec<Watch>,
    watch_ids: Map<Watch, usize>,
    /// The alternatives whose tails have been followed.
    pub flat: Set<Id>,
    /// Watches on variables that may turn out to be unreached.
    pub waiting: Vec<(usize, Fact)>,
    /// The flag that says whether an unreached variable lacks a label.
    pub lacks: Map<(Id, Label), Lit>,
}

struct State {
    action: Rc<Action>,
    place: Place,
    var: usize,
    results: Set<Id>,
    watches: usize,
    /// For a probe: when each alternative is sent, and when it can match.
    seen: Vec<(Lit, Lit)>,
}

enum Action {
    /// With the later part. It is exact if neither part has a variable.
    Union {
        later: Id,
        is_exact: bool,
    },
    Matching(Test),
    Unmatched(Vec<Test>),
    Without(Vec<Label>),
    Inside(Label),
    Probe(usize, Vec<Test>),
}

/// What to do with an alternative.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Then {
    Apply,
    /// It is the later part of a union with this one.
    Append(Id),
    /// It is the member at this path of an alternative that could not be tested without it.
    Replace(Id, Path),
}

impl Operations {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }
}

impl Closure<'_> {
    pub fn lower_operation(&mut self, operation: &Operation, place: Place) -> Id {
        let (of, action) = match operation {
            Operation::Union(parts) => {
                let is_exact = !parts.iter().any(|part| part.has_variables());
                let parts: Vec<_> = parts.iter().map(|part| self.lower(part, place)).collect();
                let union =
                    |earlier, later| self.start(earlier, Action::Union { later, is_exact }, place);
                return parts.into_iter().reduce(union).unwrap_or(Id::NIL);
            }
            Operation::Matching(of, pattern) => (of, Action::Matching(self.test_for(pattern))),
            Operation::Unmatched(of, patterns) => (
                of,
                Action::Unmatched(
                    patterns
                        .iter()
                        .map(|pattern| self.test_for(pattern))
                        .collect(),
                ),
            ),
            Operation::Without(of, labels) => (
                of,
                Action::Without(labels.iter().map(|label| self.graph.label(label)).collect()),
            ),
            Operation::Inside(of, label) => (of, Action::Inside(self.graph.label(label))),
        };
        let of = self.lower(of, place);
        self.start(of, action, place)
    }

    pub fn lower_probe(&mut self, index: usize) {
        let probe = &self.problem.probes[index];
        let tests = probe
            .patterns
            .iter()
            .map(|pattern| self.test_for(pattern))
            .collect();
        let place = Place {
            term: probe.sent,
            live: self.selector(probe.tag),
        };
        self.start(
            self.graph.root(probe.sent),
            Action::Probe(index, tests),
            place,
        );
    }

    fn start(&mut self, argument: Id, action: Action, place: Place) -> Id {
        let (var, operation) = (self.graph.vars.len(), self.operations.all.len());
        let result = self.graph.variable(place.term);
        self.graph.vars[var].as_need = match action {
            Action::Union { is_exact: true, .. } => self.graph.variable(place.term),
            _ => Id::ANY,
        };
        self.operations.all.push(State {
            action: action.into(),
            place,
            var,
            results: Set::default(),
            watches: 0,
            seen: Vec::new(),
        });
        let cause = Cause::Term(place.term);
        self.flow_into(var, Id::NEVER, Lit::TRUE, cause);
        if let Some(watch) = self.watch(Watch {
            operation,
            then: Then::Apply,
            prefix: Prefix::Nothing,
        }) {
            self.require(argument, watch, place.live, cause);
        }
        result
    }

    /// The node of a watch, unless its operation has too many.
    pub fn watch(&mut self, watch: Watch) -> Option<Id> {
        self.spend(match &watch.prefix {
            Prefix::Nothing => 0,
            Prefix::Record(entries) => entries.len() / 8,
            Prefix::List(members) => members.len() / 8,
        });
        let Operations {
            all,
            watches,
            watch_ids,
            ..
        } = &mut self.operations;
        let state = &mut all[watch.operation];
        if state.watches == MAX_WATCHES && !watch_ids.contains_key(&watch) {
            self.give_up(watch.operation);
            return None;
        }
        let index = *watch_ids.entry(watch).or_insert_with_key(|watch| {
            state.watches += 1;
            watches.push(watch.clone());
            watches.len() - 1
        });
        Some(self.graph.add(Node::Watch(index)))
    }

    fn give_up(&mut self, operation: usize) {
        let state = &mut self.operations.all[operation];
        state.seen.push((Lit::FALSE, Lit::TRUE));
        let (var, place) = (state.var, state.place);
        self.flow_into(var, Id::ANY, place.live, Cause::Term(place.term));
    }

    pub fn deliver(&mut self, operation: usize, then: Then, alternative: Id, fact: Fact) {
        let alternative = match then {
            Then::Replace(outer, path) => self.replace(outer, path, alternative),
            _ => alternative,
        };
        let action = self.operations.all[operation].action.clone();
        let tests = match &*action {
            Action::Matching(test) => std::slice::from_ref(test),
            Action::Unmatched(tests) | Action::Probe(_, tests) => tests,
            _ => &[],
        };
        if let Some((member, path)) = tests
            .iter()
            .find_map(|test| self.unresolved(alternative, test))
        {
            return self.follow(operation, Then::Replace(alternative, path), member, fact);
        }
        let (mut can, mut surely, mut refined) = (Lit::FALSE, Lit::FALSE, alternative);
        for test in tests {
            let outcome = self.test(alternative, test);
            (can, surely) = (
                self.logic.or(can, outcome.can),
                self.logic.or(surely, outcome.surely),
            );
            refined = outcome.refined;
        }
        match (&*action, then) {
            (Action::Union { is_exact, .. }, Then::Append(earlier)) => {
                let place = self.operations.all[operation].place;
                let union = self.union(earlier, alternative, fact.when, place);
                if union.is_none() && *is_exact {
                    self.forbid(
                        &[fact.when],
                        Failure::IllFormed(place.term, IllFormed::union()),
                    );
                }
                self.result(
                    operation,
                    union.unwrap_or(Id::ANY),
                    fact.when,
                    Cause::Term(place.term),
                );
            }
            (Action::Union { later, .. }, _) => {
                self.follow(operation, Then::Append(alternative), *later, fact)
            }
            (Action::Matching(_), _) => self.result_of(operation, refined, fact, can),
            (Action::Unmatched(_), _) => self.result_of(operation, alternative, fact, !surely),
            (Action::Without(labels), _) => {
                let rest = self.without(alternative, labels);
                self.result_of(operation, rest, fact, Lit::TRUE);
            }
            (Action::Inside(label), _) => {
                let (entries, tail) = self.as_record(alternative).unwrap_or((Vec::new(), Id::ANY));
                let entries = labelled(&entries, *label);
                entries
                    .iter()
                    .for_each(|entry| self.result_of(operation, entry.term, fact, entry.guard));
                if entries.is_empty() && tail != Id::NIL {
                    self.result_of(operation, Id::ANY, fact, Lit::TRUE);
                }
            }
            (Action::Probe(..), _) => self.operations.all[operation].seen.push((fact.when, can)),
        }
    }

    fn follow(&mut self, operation: usize, then: Then, node: Id, fact: Fact) {
        if let Some(watch) = self.watch(Watch {
            operation,
            then,
            prefix: Prefix::Nothing,
        }) {
            self.same(fact, node, watch);
        }
    }

    fn result_of(&mut self, operation: usize, result: Id, fact: Fact, guard: Lit) {
        let when = self.logic.and(fact.when, guard);
        self.result(operation, result, when, Cause::Part(fact.id, Down::Same));
    }

    fn result(&mut self, operation: usize, result: Id, when: Lit, cause: Cause) {
        if when == Lit::FALSE {
            return;
        }
        let result = match self.graph.node(result) {
            Node::Record(entries, tail) if entries.is_empty() => *tail,
            _ => result,
        };
        let state = &mut self.operations.all[operation];
        if state.results.len() == MAX_RESULTS && !state.results.contains(&result) {
            return self.give_up(operation);
        }
        state.results.insert(result);
        let var = state.var;
        self.flow_into(var, result, when, cause);
        let as_need = self.graph.vars[var].as_need;
        if as_need != Id::ANY {
            self.require(as_need, result, when, cause);
        }
    }

    /// Requires of each probe that, if anything is sent, something can match.
    pub fn check_probes(&mut self) {
        for operation in 0..self.operations.all.len() {
            let state = &mut self.operations.all[operation];
            let Action::Probe(index, _) = *state.action else {
                continue;
            };
            let seen = std::mem::take(&mut state.seen);
            let can = seen
                .iter()
                .fold(Lit::FALSE, |some, &(_, can)| self.logic.or(some, can));
            if can != Lit::TRUE {
                seen.iter()
                    .for_each(|&(sent, _)| self.forbid(&[sent, !can], Failure::NoMatch(index)));
            }
        }
    }
}

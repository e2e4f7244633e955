//! What synchronisers do to messages. An operation is a variable, into which flows its result
//! for each alternative of its argument.

use std::rc::Rc;

use super::closure::{Closure, Contradiction, SubtypeFact};
use super::flatten::{PassedMembers, Watcher};
use super::graph::{LabelId, PathStep, Provenance, TermNode, TermRef, labelled};
use super::logic::Lit;
use super::lower::Occurrence;
use super::matching::{MemberPath, PatternTest};
use super::{FxMap, FxSet};
use crate::{IllFormed, Operation};

/// Past these bounds an operation's result is `any`, as in a loop that appends for ever.
const MAX_RESULTS: usize = 256;
const MAX_WATCHES: usize = 4096;
pub(super) const MAX_LIST: usize = 64;

#[derive(Default)]
pub(super) struct Operations {
    all: Vec<OperationState>,
    pub watches: Vec<Watcher>,
    watch_ids: FxMap<Watcher, usize>,
    /// The alternatives whose tails have been followed.
    pub flat: FxSet<TermRef>,
    /// Watchers on variables that may turn out to be unreached.
    pub waiting: Vec<(usize, SubtypeFact)>,
    /// The flag that says whether an unreached variable lacks a label.
    pub lacks: FxMap<(TermRef, LabelId), Lit>,
}

struct OperationState {
    action: Rc<OperationKind>,
    place: Occurrence,
    var: usize,
    results: FxSet<TermRef>,
    watches: usize,
    /// For a probe: when each alternative is sent, and when it can match.
    seen: Vec<(Lit, Lit)>,
}

enum OperationKind {
    /// A union of the argument with `later`. It is exact if neither part has a variable.
    Union {
        later: TermRef,
        is_exact: bool,
    },
    Matching(PatternTest),
    Unmatched(Vec<PatternTest>),
    Without(Vec<LabelId>),
    Inside(LabelId),
    Probe(usize, Vec<PatternTest>),
}

/// What a watcher does with each alternative that it finds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum OnAlternative {
    Apply,
    /// The alternative is the later part of a union, and this node is the earlier.
    Append(TermRef),
    /// The alternative is the member at this path of this outer node, which could not be tested
    /// without it.
    Replace(TermRef, MemberPath),
}

impl Operations {
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }
}

impl Closure<'_> {
    pub fn lower_operation(&mut self, operation: &Operation, place: Occurrence) -> TermRef {
        let (of, action) = match operation {
            Operation::Union(parts) => {
                let is_exact = !parts.iter().any(|part| part.has_variables());
                let parts: Vec<_> = parts.iter().map(|part| self.lower(part, place)).collect();
                let union = |earlier, later| {
                    self.start(earlier, OperationKind::Union { later, is_exact }, place)
                };
                return parts.into_iter().reduce(union).unwrap_or(TermRef::NIL);
            }
            Operation::Matching(of, pattern) => {
                (of, OperationKind::Matching(self.test_for(pattern)))
            }
            Operation::Unmatched(of, patterns) => (
                of,
                OperationKind::Unmatched(
                    patterns
                        .iter()
                        .map(|pattern| self.test_for(pattern))
                        .collect(),
                ),
            ),
            Operation::Without(of, labels) => (
                of,
                OperationKind::Without(
                    labels.iter().map(|label| self.graph.label(label)).collect(),
                ),
            ),
            Operation::Inside(of, label) => (of, OperationKind::Inside(self.graph.label(label))),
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
        let place = Occurrence {
            term: probe.sent,
            live: self.selector(probe.tag),
        };
        self.start(
            self.graph.root(probe.sent),
            OperationKind::Probe(index, tests),
            place,
        );
    }

    fn start(&mut self, argument: TermRef, action: OperationKind, place: Occurrence) -> TermRef {
        let (var, operation) = (self.graph.vars.len(), self.operations.all.len());
        let result = self.graph.variable(place.term);
        self.graph.vars[var].as_need = match action {
            OperationKind::Union { is_exact: true, .. } => self.graph.variable(place.term),
            _ => TermRef::ANY,
        };
        self.operations.all.push(OperationState {
            action: action.into(),
            place,
            var,
            results: FxSet::default(),
            watches: 0,
            seen: Vec::new(),
        });
        let cause = Provenance::Term(place.term);
        self.flow_into(var, TermRef::NEVER, Lit::TRUE, cause);
        if let Some(watch) = self.watch(Watcher {
            operation,
            then: OnAlternative::Apply,
            prefix: PassedMembers::Nothing,
        }) {
            self.require(argument, watch, place.live, cause);
        }
        result
    }

    /// The node of a watcher, or `None` if its operation has too many.
    pub fn watch(&mut self, watch: Watcher) -> Option<TermRef> {
        self.spend(match &watch.prefix {
            PassedMembers::Nothing => 0,
            PassedMembers::Record(entries) => entries.len() / 8,
            PassedMembers::List(members) => members.len() / 8,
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
        Some(self.graph.add(TermNode::Watcher(index)))
    }

    fn give_up(&mut self, operation: usize) {
        let state = &mut self.operations.all[operation];
        state.seen.push((Lit::FALSE, Lit::TRUE));
        let (var, place) = (state.var, state.place);
        self.flow_into(var, TermRef::ANY, place.live, Provenance::Term(place.term));
    }

    pub fn deliver(
        &mut self,
        operation: usize,
        then: OnAlternative,
        alternative: TermRef,
        fact: SubtypeFact,
    ) {
        let alternative = match then {
            OnAlternative::Replace(outer, path) => self.replace(outer, path, alternative),
            _ => alternative,
        };
        let action = self.operations.all[operation].action.clone();
        let tests = match &*action {
            OperationKind::Matching(test) => std::slice::from_ref(test),
            OperationKind::Unmatched(tests) | OperationKind::Probe(_, tests) => tests,
            _ => &[],
        };
        if let Some((member, path)) = tests
            .iter()
            .find_map(|test| self.unresolved(alternative, test))
        {
            return self.follow(
                operation,
                OnAlternative::Replace(alternative, path),
                member,
                fact,
            );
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
            (OperationKind::Union { is_exact, .. }, OnAlternative::Append(earlier)) => {
                let place = self.operations.all[operation].place;
                let union = self.union(earlier, alternative, fact.when, place);
                if union.is_none() && *is_exact {
                    self.forbid(
                        &[fact.when],
                        Contradiction::IllFormed(place.term, IllFormed::union()),
                    );
                }
                self.result(
                    operation,
                    union.unwrap_or(TermRef::ANY),
                    fact.when,
                    Provenance::Term(place.term),
                );
            }
            (OperationKind::Union { later, .. }, _) => {
                self.follow(operation, OnAlternative::Append(alternative), *later, fact)
            }
            (OperationKind::Matching(_), _) => self.result_of(operation, refined, fact, can),
            (OperationKind::Unmatched(_), _) => {
                self.result_of(operation, alternative, fact, !surely)
            }
            (OperationKind::Without(labels), _) => {
                let rest = self.without(alternative, labels);
                self.result_of(operation, rest, fact, Lit::TRUE);
            }
            (OperationKind::Inside(label), _) => {
                let (entries, tail) = self
                    .as_record(alternative)
                    .unwrap_or((Vec::new(), TermRef::ANY));
                let entries = labelled(&entries, *label);
                entries
                    .iter()
                    .for_each(|entry| self.result_of(operation, entry.term, fact, entry.guard));
                if entries.is_empty() && tail != TermRef::NIL {
                    self.result_of(operation, TermRef::ANY, fact, Lit::TRUE);
                }
            }
            (OperationKind::Probe(..), _) => {
                self.operations.all[operation].seen.push((fact.when, can))
            }
        }
    }

    fn follow(&mut self, operation: usize, then: OnAlternative, node: TermRef, fact: SubtypeFact) {
        if let Some(watch) = self.watch(Watcher {
            operation,
            then,
            prefix: PassedMembers::Nothing,
        }) {
            self.same(fact, node, watch);
        }
    }

    fn result_of(&mut self, operation: usize, result: TermRef, fact: SubtypeFact, guard: Lit) {
        let when = self.logic.and(fact.when, guard);
        self.result(
            operation,
            result,
            when,
            Provenance::Part(fact.id, PathStep::Same),
        );
    }

    fn result(&mut self, operation: usize, result: TermRef, when: Lit, cause: Provenance) {
        if when == Lit::FALSE {
            return;
        }
        let result = match self.graph.node(result) {
            TermNode::Record(entries, tail) if entries.is_empty() => *tail,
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
        if as_need != TermRef::ANY {
            self.require(as_need, result, when, cause);
        }
    }

    /// Requires of each probe that, if anything is sent, something can match.
    pub fn check_probes(&mut self) {
        for operation in 0..self.operations.all.len() {
            let state = &mut self.operations.all[operation];
            let OperationKind::Probe(index, _) = *state.action else {
                continue;
            };
            let seen = std::mem::take(&mut state.seen);
            let can = seen
                .iter()
                .fold(Lit::FALSE, |some, &(_, can)| self.logic.or(some, can));
            if can != Lit::TRUE {
                seen.iter().for_each(|&(sent, _)| {
                    self.forbid(&[sent, !can], Contradiction::NoMatch(index))
                });
            }
        }
    }
}

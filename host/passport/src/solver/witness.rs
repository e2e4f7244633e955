//! Finds a finite value for each variable, once every lower bound is known to fit every upper one.
//!
//! The value is the smallest term that meets all the needs: it has the fields that are needed and
//! the variants that are sent. There is none if two needs clash, or if they go on for ever.

mod shapes;

use super::closure::Contradiction;
use super::graph::{LabelId, PathStep, TermGraph, TermNode, TermRef, labelled};
use super::logic::Lit;
use super::{FxMap, FxSet, MAX_STEPS};
use crate::{IllFormed, Term};

/// An index into [`Witness::reasons`]. Index 0 is the reason that depends on no flag.
type ReasonId = usize;

/// A bound on some part of a variable's value. With a label, it bounds just that member.
#[derive(Clone, Copy)]
struct WitnessBound {
    node: TermRef,
    label: Option<LabelId>,
    why: ReasonId,
}

enum WitnessError {
    Clash(WitnessBound, WitnessBound),
    Endless(ReasonId),
    OutOfSteps,
    /// `any` is sent at the path of this length, so nothing below it can fail.
    Unknown(usize),
}

type WitnessResult<T> = Result<T, WitnessError>;

pub(crate) struct Witness<'a> {
    graph: &'a TermGraph,
    /// Whether to build the value, or just to check that there is one.
    builds: bool,
    steps: usize,
    root: TermRef,
    path: Vec<PathStep>,
    /// Why each bound applies: a condition, and two earlier reasons.
    reasons: Vec<(Lit, ReasonId, ReasonId)>,
    /// A cache of the sets of needs that can be met whatever is sent, each with the greatest depth
    /// at which it was met.
    met: FxMap<Vec<(TermRef, Option<LabelId>)>, usize>,
    lookups_of_sent: usize,
}

impl<'a> Witness<'a> {
    fn new(graph: &'a TermGraph, builds: bool, steps: usize) -> Self {
        Witness {
            graph,
            builds,
            steps,
            root: TermRef::NIL,
            path: Vec::new(),
            reasons: vec![(Lit::TRUE, 0, 0)],
            met: FxMap::default(),
            lookups_of_sent: 0,
        }
    }

    pub fn value(graph: &'a TermGraph, var: TermRef) -> Option<Term> {
        Witness::new(graph, true, MAX_STEPS).of(var).ok()
    }

    /// Why some variables have no value, each with the conditions to blame, and the steps left.
    pub(super) fn errors(
        graph: &'a TermGraph,
        steps: usize,
    ) -> (Vec<(Vec<Lit>, Contradiction)>, usize) {
        let mut witness = Witness::new(graph, false, steps);
        let mut errors = Vec::new();
        for (var, is_covered) in graph.vars.iter().zip(covered(graph)) {
            if is_covered || var.uppers.is_empty() {
                continue;
            }
            errors.push(match witness.of(var.node) {
                Ok(_) | Err(WitnessError::Unknown(_)) => continue,
                Err(WitnessError::OutOfSteps) => break,
                Err(WitnessError::Endless(why)) => {
                    (witness.conditions(&[why]), Contradiction::Grows(var.owner))
                }
                Err(WitnessError::Clash(a, b)) => {
                    let reason = format!(
                        "nothing can be both {} and {}",
                        witness.describe(a),
                        witness.describe(b)
                    );
                    (
                        witness.conditions(&[a.why, b.why]),
                        Contradiction::IllFormed(var.owner, IllFormed(reason)),
                    )
                }
            });
        }
        (errors, witness.steps)
    }

    fn of(&mut self, var: TermRef) -> WitnessResult<Term> {
        self.root = var;
        self.path.clear();
        self.reasons.truncate(1);
        self.meet(
            vec![WitnessBound {
                node: var,
                label: None,
                why: 0,
            }],
            0,
        )
    }

    fn describe(&self, item: WitnessBound) -> String {
        match (item.label, self.graph.node(item.node)) {
            (Some(label), _) => {
                format!("a record with `{}`", self.graph.name(label).escape_debug())
            }
            (_, TermNode::SomeChoice) => "a choice".into(),
            _ => format!("`{}`", super::needed(self.graph, item.node, false)),
        }
    }

    fn step(&mut self) -> WitnessResult<()> {
        self.steps = self.steps.checked_sub(1).ok_or(WitnessError::OutOfSteps)?;
        Ok(())
    }

    fn because(&mut self, condition: Lit, why: ReasonId, also: ReasonId) -> ReasonId {
        if condition == Lit::TRUE && also == 0 {
            return why;
        }
        self.reasons.push((condition, why, also));
        self.reasons.len() - 1
    }

    fn under(
        &mut self,
        item: WitnessBound,
        condition: Lit,
        node: TermRef,
        label: Option<LabelId>,
    ) -> WitnessBound {
        WitnessBound {
            node,
            label,
            why: self.because(condition, item.why, 0),
        }
    }

    fn conditions(&self, whys: &[ReasonId]) -> Vec<Lit> {
        let (mut pending, mut seen, mut conditions) = (whys.to_vec(), FxSet::default(), Vec::new());
        while let Some(why) = pending.pop() {
            if seen.insert(why) {
                let (condition, first, second) = self.reasons[why];
                conditions.push(condition);
                pending.extend([first, second]);
            }
        }
        conditions
    }

    /// Expands variables, switches and records, down to single needs.
    fn needs(&mut self, mut pending: Vec<WitnessBound>) -> WitnessResult<Vec<WitnessBound>> {
        let (graph, mut seen, mut needs) = (self.graph, FxSet::default(), Vec::new());
        while let Some(item) = pending.pop() {
            self.step()?;
            match graph.node(item.node) {
                _ if !seen.insert((item.node, item.label)) => {}
                _ if item.label.is_some() => needs.push(item),
                TermNode::Var(var)
                    if graph.vars[*var].as_need != item.node && !self.path.is_empty() =>
                {
                    pending.push(WitnessBound {
                        node: graph.vars[*var].as_need,
                        ..item
                    });
                }
                TermNode::Var(var) => pending.extend(
                    graph
                        .active(&graph.vars[*var].uppers)
                        .map(|upper| self.under(item, upper.when, upper.node, None)),
                ),
                TermNode::Switch(branches) => pending.extend(
                    graph
                        .selected(branches)
                        .map(|(guard, branch)| self.under(item, guard, branch, None)),
                ),
                TermNode::Record(entries, tail) => {
                    pending.extend(
                        graph.present(entries).map(|entry| {
                            self.under(item, entry.guard, entry.term, Some(entry.label))
                        }),
                    );
                    pending.push(WitnessBound {
                        node: *tail,
                        ..item
                    });
                }
                TermNode::Field(label, term) => pending.push(WitnessBound {
                    node: *term,
                    label: Some(*label),
                    ..item
                }),
                TermNode::Nil | TermNode::Any | TermNode::Refusing(_) | TermNode::Watcher(_) => {}
                _ => needs.push(item),
            }
        }
        needs.sort_by_key(|item| (item.label, item.node));
        Ok(needs)
    }

    /// Expands variables, switches, options and choices, down to single alternatives.
    fn alternatives(&mut self, mut pending: Vec<WitnessBound>) -> WitnessResult<Vec<WitnessBound>> {
        let (graph, mut seen, mut sent) = (self.graph, FxSet::default(), Vec::new());
        while let Some(item) = pending.pop() {
            self.step()?;
            match graph.node(item.node) {
                _ if !seen.insert((item.node, item.label)) => {}
                _ if item.label.is_some() => sent.push(item),
                TermNode::Var(var) => pending.extend(
                    graph
                        .active(&graph.vars[*var].lowers)
                        .map(|lower| self.under(item, lower.when, lower.node, None)),
                ),
                TermNode::Switch(branches) => pending.extend(
                    graph
                        .selected(branches)
                        .map(|(guard, branch)| self.under(item, guard, branch, None)),
                ),
                TermNode::Choice(entries, tail) => {
                    pending.extend(
                        graph.present(entries).map(|entry| {
                            self.under(item, entry.guard, entry.term, Some(entry.label))
                        }),
                    );
                    pending.push(WitnessBound {
                        node: *tail,
                        ..item
                    });
                }
                TermNode::Variant(label, term) => pending.push(WitnessBound {
                    node: *term,
                    label: Some(*label),
                    ..item
                }),
                TermNode::Option(value) => pending.push(WitnessBound {
                    node: *value,
                    ..item
                }),
                _ => sent.push(item),
            }
        }
        Ok(sent)
    }

    /// What is sent at the current path. Few values depend on that, so it is worked out on demand.
    fn sent(&mut self) -> WitnessResult<Vec<WitnessBound>> {
        self.lookups_of_sent += 1;
        let mut sent = vec![WitnessBound {
            node: self.root,
            label: None,
            why: 0,
        }];
        for steps in 0..=self.path.len() {
            sent = self.alternatives(sent)?;
            let is_unknown =
                |item: &WitnessBound| item.label.is_none() && item.node == TermRef::ANY;
            // An operation with no result leaves its variable as free as `any` does.
            let is_void = |item: &WitnessBound| item.label.is_none() && item.node == TermRef::NEVER;
            if sent.iter().any(is_unknown)
                || sent.iter().any(is_void)
                    && sent
                        .iter()
                        .all(|item| is_void(item) || !self.graph.is_sent(item.node))
            {
                return Err(WitnessError::Unknown(steps));
            }
            if let Some(&down) = self.path.get(steps) {
                sent = self.members(sent, down, Self::alternatives)?;
            }
        }
        Ok(sent)
    }

    /// The members of the items one step down. `open` is how to look into a row's tail.
    fn members(
        &mut self,
        mut items: Vec<WitnessBound>,
        down: PathStep,
        open: fn(&mut Self, Vec<WitnessBound>) -> WitnessResult<Vec<WitnessBound>>,
    ) -> WitnessResult<Vec<WitnessBound>> {
        let (graph, mut seen, mut members) = (self.graph, FxSet::default(), Vec::new());
        while let Some(item) = items.pop() {
            let member = match (item.label, graph.node(item.node), down) {
                _ if !seen.insert((item.node, item.label)) => continue,
                (Some(label), _, PathStep::Variant(wanted)) if label == wanted => item.node,
                (Some(_), ..) => continue,
                (_, TermNode::Record(entries, tail), PathStep::Field(label))
                | (_, TermNode::Choice(entries, tail), PathStep::Variant(label)) => {
                    let entries = labelled(entries, label);
                    if let Some(entry) = graph.present(entries).next() {
                        members.push(self.under(item, entry.guard, entry.term, None));
                    } else {
                        let tail = entries.iter().fold(
                            WitnessBound {
                                node: *tail,
                                ..item
                            },
                            |tail, entry| self.under(tail, !entry.guard, tail.node, None),
                        );
                        items.extend(open(self, vec![tail])?);
                    }
                    continue;
                }
                (_, TermNode::Cons(member, _), PathStep::Head)
                | (_, TermNode::Cons(_, member), PathStep::Rest)
                | (_, TermNode::Array(member), PathStep::Element) => *member,
                (_, TermNode::Tuple(members), PathStep::Index(index)) => {
                    members.get(index as usize).copied().unwrap_or(TermRef::NIL)
                }
                (_, TermNode::Any | TermNode::Never, _) => item.node,
                _ => continue,
            };
            members.push(WitnessBound {
                node: member,
                label: None,
                ..item
            });
        }
        Ok(members)
    }
}

/// For each variable, true if it needs no check of its own because just one other variable flows
/// into it. That one has the same lower bounds and at least the same needs.
fn covered(graph: &TermGraph) -> Vec<bool> {
    let source = |var: usize| {
        let mut lowers = graph
            .active(&graph.vars[var].lowers)
            .filter(|lower| graph.is_sent(lower.node));
        match (
            lowers.next().map(|lower| graph.node(lower.node)),
            lowers.next(),
        ) {
            (Some(TermNode::Var(source)), None) if graph.vars[*source].lacks.is_empty() => {
                Some(*source)
            }
            _ => None,
        }
    };
    let (mut covered, mut walk_of) = (vec![false; graph.vars.len()], vec![None; graph.vars.len()]);
    for start in 0..graph.vars.len() {
        let mut var = start;
        while walk_of[var].is_none() {
            walk_of[var] = Some(start);
            let Some(source) = source(var) else { break };
            // One variable of a cycle is left uncovered.
            covered[var] = walk_of[source] != Some(start);
            var = source;
        }
    }
    covered
}

//! The least solution: for each variable, the join of what flows into it.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::Arc;

use super::graph::{FactId, RowEntry, TermGraph, TermNode, TermRef, VarBound};
use super::{FxSet, MAX_SIZE};
use crate::substitute::{TailKind, labelled, prepend};
use crate::{MAX_DEPTH, Name, Term};

/// A variable that still changes after this many rounds of a loop is `any`.
const MAX_CHANGES: u8 = 24;

/// Once all values together have this many parts, only those of [`SMALL`] size are kept.
const MAX_TOTAL_SIZE: usize = 4_000_000;
const SMALL: usize = 64;

pub(crate) struct LeastSolution {
    /// Each variable's value and its size, or `None` if no message flows into it.
    values: Vec<Option<(Arc<Term>, usize)>>,
    /// If true, a member into which nothing flows is `any`. Otherwise the term around it has no
    /// value yet.
    fills_gaps: bool,
    /// The value of a variable that nothing reaches.
    unreached: Option<Term>,
}

impl LeastSolution {
    pub fn new(graph: &TermGraph) -> Self {
        Self::with(graph, Some(Term::Any))
    }

    /// Like [`Self::new`], but a variable that nothing reaches adds nothing to those that it flows
    /// into.
    pub fn lower_bounds(graph: &TermGraph) -> Self {
        Self::with(graph, None)
    }

    fn with(graph: &TermGraph, unreached: Option<Term>) -> Self {
        let sources: Vec<_> = (0..graph.vars.len())
            .map(|var| sources(graph, var))
            .collect();
        let order = sources_first(&sources);
        let mut users = vec![Vec::new(); order.len()];
        for (rank, &var) in order.iter().enumerate() {
            sources[var]
                .iter()
                .for_each(|&source| users[source].push(rank));
        }
        let mut known = LeastSolution {
            values: vec![None; order.len()],
            fills_gaps: false,
            unreached,
        };
        let (mut changes, mut total_size) = (vec![0; order.len()], 0);
        let mut gaps: BTreeSet<usize> = (0..order.len()).collect();
        for fills_gaps in [false, true] {
            known.fills_gaps = fills_gaps;
            let mut pending = std::mem::take(&mut gaps);
            while let Some(rank) = pending.pop_first() {
                let var = order[rank];
                if sources[var]
                    .iter()
                    .any(|&source| known.values[source].is_none())
                {
                    gaps.insert(rank);
                }
                let limit = if total_size < MAX_TOTAL_SIZE {
                    MAX_SIZE
                } else {
                    SMALL
                };
                let value = known.evaluate(graph, var, limit);
                if changes[var] < MAX_CHANGES && value != known.values[var] {
                    changes[var] += 1;
                    total_size += value.as_ref().map_or(0, |(_, size)| *size);
                    known.values[var] = if changes[var] < MAX_CHANGES {
                        value
                    } else {
                        Some((Term::Any.into(), 1))
                    };
                    pending.extend(&users[var]);
                }
            }
        }
        known
    }

    fn evaluate(&self, graph: &TermGraph, var: usize, limit: usize) -> Option<(Arc<Term>, usize)> {
        let lowers: Vec<_> = sent_to(graph, var).collect();
        let is_tail = graph.active(&graph.vars[var].lowers).count() > lowers.len();
        if let [only] = lowers[..]
            && let TermNode::Var(source) = graph.node(only.node)
            && !is_tail
        {
            return self.values[*source].clone();
        }
        let terms = lowers
            .iter()
            .filter_map(|lower| self.read(graph, lower.node, limit));
        // `any` stays visible even beside `nil`, which would absorb it.
        let join = |join: Term, term: Term| {
            if join == Term::Any || term == Term::Any {
                Term::Any
            } else {
                join.join(&term)
            }
        };
        let term = if lowers.is_empty() {
            self.unreached.clone()?
        } else {
            as_tail(graph, var, terms.reduce(join)?)
        };
        let (size, depth) = term.size_and_depth();
        Some(if size > limit || depth > MAX_DEPTH {
            (Term::Any.into(), 1)
        } else {
            (term.into(), size)
        })
    }

    fn read(&self, graph: &TermGraph, node: TermRef, limit: usize) -> Option<Term> {
        TermReader {
            graph,
            known: self,
            room: Cell::new(limit),
        }
        .term(node, 0)
    }

    pub fn term(&self, graph: &TermGraph, node: TermRef) -> Term {
        self.read(graph, node, MAX_SIZE).unwrap_or(Term::Any)
    }

    pub fn is_reached(&self, graph: &TermGraph, node: TermRef) -> bool {
        !matches!(*graph.node(node), TermNode::Var(var) if self.values[var].is_none() || sent_to(graph, var).next().is_none())
    }

    /// The alternatives that flow into a node, each with the fact that brought it there. The node
    /// itself has no such fact.
    pub fn alternatives(&self, graph: &TermGraph, node: TermRef) -> Vec<(Term, Option<FactId>)> {
        let (mut pending, mut seen, mut found) = (vec![(node, None)], FxSet::default(), Vec::new());
        while let Some((id, fact)) = pending.pop() {
            match *graph.node(id) {
                _ if !seen.insert(id) => {}
                TermNode::Var(var)
                    if graph.vars[var].lacks.is_empty() && sent_to(graph, var).next().is_some() =>
                {
                    let lowers: Vec<_> = sent_to(graph, var).collect();
                    pending.extend(
                        lowers
                            .iter()
                            .rev()
                            .map(|lower| (lower.node, Some(lower.fact))),
                    );
                }
                TermNode::None if fact.is_some() => {}
                _ => found.extend(self.read(graph, id, MAX_SIZE).map(|term| (term, fact))),
            }
        }
        found
    }
}

fn sent_to(graph: &TermGraph, var: usize) -> impl Iterator<Item = &VarBound> {
    graph
        .active(&graph.vars[var].lowers)
        .filter(|lower| graph.is_sent(lower.node))
}

/// The variables that occur in what flows into a variable.
fn sources(graph: &TermGraph, var: usize) -> Vec<usize> {
    let mut pending: Vec<_> = sent_to(graph, var).map(|lower| lower.node).collect();
    let (mut seen, mut sources) = (FxSet::default(), Vec::new());
    while let Some(id) = pending.pop() {
        match graph.node(id) {
            _ if !graph.has_variables(id) || !seen.insert(id) => {}
            TermNode::Var(source) => sources.push(*source),
            node => pending.extend(node.children()),
        }
    }
    sources
}

/// The variables in an order in which each comes after its sources, except round a loop.
fn sources_first(sources: &[Vec<usize>]) -> Vec<usize> {
    let mut stack: Vec<_> = (0..sources.len()).rev().map(|var| (var, false)).collect();
    let (mut is_seen, mut order) = (vec![false; sources.len()], Vec::new());
    while let Some((var, is_ready)) = stack.pop() {
        if is_ready {
            order.push(var);
        } else if !std::mem::replace(&mut is_seen[var], true) {
            stack.push((var, true));
            stack.extend(sources[var].iter().map(|&source| (source, false)));
        }
    }
    order
}

/// The part of `term` that `var` can hold, if `var` is the tail of a record or a list.
fn as_tail(graph: &TermGraph, var: usize, term: Term) -> Term {
    let var = &graph.vars[var];
    let is_tail_of = |kind| {
        graph
            .active(&var.lowers)
            .any(|lower| *graph.node(lower.node) == TermNode::Tail(kind))
    };
    match term {
        Term::Record(row) if !is_tail_of(TailKind::List) => {
            let lacks = var
                .lacks
                .iter()
                .filter(|(_, when)| graph.model.holds(**when));
            let lacks: FxSet<_> = lacks.map(|(&label, _)| graph.name(label)).collect();
            let members = row
                .members
                .into_iter()
                .filter(|member| lacks.is_empty() || !lacks.contains(&member.label));
            Term::record(members.map(labelled), row.tail.map(|tail| *tail))
        }
        Term::List(..) if !is_tail_of(TailKind::Record) => term,
        Term::Any => term,
        _ if is_tail_of(TailKind::Record) || is_tail_of(TailKind::List) => Term::Nil,
        _ => term,
    }
}

struct TermReader<'a> {
    graph: &'a TermGraph,
    known: &'a LeastSolution,
    /// How many more parts may be copied from the values of variables.
    room: Cell<usize>,
}

impl TermReader<'_> {
    fn term(&self, id: TermRef, depth: usize) -> Option<Term> {
        let graph = self.graph;
        let inner = |id: TermRef| {
            self.term(id, depth + 1)
                .or(self.known.fills_gaps.then_some(Term::Any))
        };
        let members = |entries: &[RowEntry]| -> Option<Vec<(Name, Term)>> {
            graph
                .present(entries)
                .map(|entry| Some((graph.name(entry.label), inner(entry.term)?)))
                .collect()
        };
        Some(match graph.node(id) {
            _ if depth > MAX_DEPTH => Term::Any,
            TermNode::Never => return None,
            TermNode::Any => Term::Any,
            TermNode::None => Term::NONE,
            TermNode::Atom(atom) => (**atom).clone(),
            TermNode::Var(var) => {
                let (term, size) = self.known.values[*var].as_ref()?;
                let Some(room) = self.room.get().checked_sub(*size) else {
                    return Some(Term::Any);
                };
                self.room.set(room);
                (**term).clone()
            }
            TermNode::Array(element) => Term::Array(Box::new(inner(*element)?)),
            TermNode::Option(value) => inner(*value)?.optional(),
            TermNode::Tuple(members) => Term::Tuple(
                members
                    .iter()
                    .map(|&member| inner(member))
                    .collect::<Option<_>>()?,
            ),
            TermNode::Cons(..) => {
                let (members, tail) = graph.cells(id);
                prepend(
                    members.into_iter().map(inner).collect::<Option<_>>()?,
                    inner(tail)?,
                )
                .unwrap_or(Term::Any)
            }
            TermNode::Variant(label, term) => {
                Term::choice([(graph.name(*label), inner(*term)?)], None)
            }
            TermNode::Record(entries, tail) => {
                let (members, tail) = with_tail(members(entries)?, inner(*tail)?);
                Term::record(members, tail)
            }
            TermNode::Choice(entries, tail) => {
                let (members, tail) = with_tail(members(entries)?, inner(*tail)?);
                Term::choice(members, tail)
            }
            TermNode::Switch(branches) => inner(graph.selected(branches)?.1)?,
            _ => Term::Nil,
        })
    }
}

fn with_tail(mut members: Vec<(Name, Term)>, tail: Term) -> (Vec<(Name, Term)>, Option<Term>) {
    let (Term::Record(mut rest) | Term::Choice(mut rest)) = tail else {
        return (members, Some(tail).filter(|tail| *tail == Term::Any));
    };
    rest.members
        .retain(|member| members.iter().all(|(label, _)| *label != member.label));
    members.extend(rest.members.into_iter().map(labelled));
    (members, rest.tail.map(|tail| *tail))
}

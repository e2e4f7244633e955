//! The least solution: for each variable, the join of what flows into it.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::Arc;

use super::graph::{Bound, Entry, FactId, Graph, Id, Node};
use super::{MAX_SIZE, Set};
use crate::substitute::{Kind, labelled, prepend};
use crate::{MAX_DEPTH, Name, Term};

/// A variable that still changes after this many rounds of a loop is `any`.
const MAX_CHANGES: u8 = 24;

/// Once all values together have this many parts, only those of [`SMALL`] size are kept.
const MAX_TOTAL_SIZE: usize = 4_000_000;
const SMALL: usize = 64;

pub(crate) struct Known {
    /// Each value with its size, or `None` where no message flows.
    values: Vec<Option<(Arc<Term>, usize)>>,
    /// Whether a member in which nothing flows is `any`, rather than a reason to wait.
    fills_gaps: bool,
}

impl Known {
    pub fn new(graph: &Graph) -> Self {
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
        let mut known = Known {
            values: vec![None; order.len()],
            fills_gaps: false,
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

    fn evaluate(&self, graph: &Graph, var: usize, limit: usize) -> Option<(Arc<Term>, usize)> {
        let lowers: Vec<_> = sent_to(graph, var).collect();
        let is_tail = graph.active(&graph.vars[var].lowers).count() > lowers.len();
        if let [only] = lowers[..]
            && let Node::Var(source) = graph.node(only.node)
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
            Term::Any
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

    fn read(&self, graph: &Graph, node: Id, limit: usize) -> Option<Term> {
        Reader {
            graph,
            known: self,
            room: Cell::new(limit),
        }
        .term(node, 0)
    }

    pub fn term(&self, graph: &Graph, node: Id) -> Term {
        self.read(graph, node, MAX_SIZE).unwrap_or(Term::Any)
    }

    pub fn is_reached(&self, graph: &Graph, node: Id) -> bool {
        !matches!(*graph.node(node), Node::Var(var) if self.values[var].is_none() || sent_to(graph, var).next().is_none())
    }

    /// What flows in a node, each with the fact that brought it there unless it is the node itself.
    pub fn alternatives(&self, graph: &Graph, node: Id) -> Vec<(Term, Option<FactId>)> {
        let (mut pending, mut seen, mut found) = (vec![(node, None)], Set::default(), Vec::new());
        while let Some((id, fact)) = pending.pop() {
            match *graph.node(id) {
                _ if !seen.insert(id) => {}
                Node::Var(var)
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
                Node::None if fact.is_some() => {}
                _ => found.extend(self.read(graph, id, MAX_SIZE).map(|term| (term, fact))),
            }
        }
        found
    }
}

fn sent_to(graph: &Graph, var: usize) -> impl Iterator<Item = &Bound> {
    graph
        .active(&graph.vars[var].lowers)
        .filter(|lower| graph.is_sent(lower.node))
}

/// The variables that occur in what flows into a variable.
fn sources(graph: &Graph, var: usize) -> Vec<usize> {
    let mut pending: Vec<_> = sent_to(graph, var).map(|lower| lower.node).collect();
    let (mut seen, mut sources) = (Set::default(), Vec::new());
    while let Some(id) = pending.pop() {
        match graph.node(id) {
            _ if !graph.has_variables(id) || !seen.insert(id) => {}
            Node::Var(source) => sources.push(*source),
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

/// What is left of a term in a variable that is the tail of a record or a list.
fn as_tail(graph: &Graph, var: usize, term: Term) -> Term {
    let var = &graph.vars[var];
    let is_tail_of = |kind| {
        graph
            .active(&var.lowers)
            .any(|lower| *graph.node(lower.node) == Node::Tail(kind))
    };
    match term {
        Term::Record(row) if !is_tail_of(Kind::List) => {
            let lacks = var
                .lacks
                .iter()
                .filter(|(_, when)| graph.model.holds(**when));
            let lacks: Set<_> = lacks.map(|(&label, _)| graph.name(label)).collect();
            let members = row
                .members
                .into_iter()
                .filter(|member| lacks.is_empty() || !lacks.contains(&member.label));
            Term::record(members.map(labelled), row.tail.map(|tail| *tail))
        }
        Term::List(..) if !is_tail_of(Kind::Record) => term,
        Term::Any => term,
        _ if is_tail_of(Kind::Record) || is_tail_of(Kind::List) => Term::Nil,
        _ => term,
    }
}

struct Reader<'a> {
    graph: &'a Graph,
    known: &'a Known,
    /// How many more parts may be copied from the values of variables.
    room: Cell<usize>,
}

impl Reader<'_> {
    fn term(&self, id: Id, depth: usize) -> Option<Term> {
        let graph = self.graph;
        let inner = |id: Id| {
            self.term(id, depth + 1)
                .or(self.known.fills_gaps.then_some(Term::Any))
        };
        let members = |entries: &[Entry]| -> Option<Vec<(Name, Term)>> {
            graph
                .present(entries)
                .map(|entry| Some((graph.name(entry.label), inner(entry.term)?)))
                .collect()
        };
        Some(match graph.node(id) {
            _ if depth > MAX_DEPTH => Term::Any,
            Node::Never => return None,
            Node::Any => Term::Any,
            Node::None => Term::NONE,
            Node::Atom(atom) => (**atom).clone(),
            Node::Var(var) => {
                let (term, size) = self.known.values[*var].as_ref()?;
                let Some(room) = self.room.get().checked_sub(*size) else {
                    return Some(Term::Any);
                };
                self.room.set(room);
                (**term).clone()
            }
            Node::Array(element) => Term::Array(Box::new(inner(*element)?)),
            Node::Option(value) => inner(*value)?.optional(),
            Node::Tuple(members) => Term::Tuple(
                members
                    .iter()
                    .map(|&member| inner(member))
                    .collect::<Option<_>>()?,
            ),
            Node::Cons(..) => {
                let (members, tail) = graph.cells(id);
                prepend(
                    members.into_iter().map(inner).collect::<Option<_>>()?,
                    inner(tail)?,
                )
                .unwrap_or(Term::Any)
            }
            Node::Variant(label, term) => Term::choice([(graph.name(*label), inner(*term)?)], None),
            Node::Record(entries, tail) => {
                let (members, tail) = with_tail(members(entries)?, inner(*tail)?);
                Term::record(members, tail)
            }
            Node::Choice(entries, tail) => {
                let (members, tail) = with_tail(members(entries)?, inner(*tail)?);
                Term::choice(members, tail)
            }
            Node::Switch(branches) => inner(graph.selected(branches)?.1)?,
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

//! Works out the ground term that a node needs of its senders.

use super::MAX_SIZE;
use super::graph::{RowEntry, TermGraph, TermNode, TermRef};
use crate::substitute::{labelled, prepend};
use crate::{MAX_DEPTH, Name, Term};

/// What a node needs. If `follows` is true, that includes what is needed of its variables, as far
/// as the limits on depth and size allow. Otherwise its variables need nothing.
pub(crate) fn needed(graph: &TermGraph, node: TermRef, follows: bool) -> Term {
    NeedReader {
        graph,
        visits: if follows { MAX_SIZE } else { 0 },
        inside: Vec::new(),
    }
    .term(node, 0)
}

struct NeedReader<'a> {
    graph: &'a TermGraph,
    /// How many more upper bounds may be followed.
    visits: usize,
    inside: Vec<usize>,
}

impl NeedReader<'_> {
    fn term(&mut self, id: TermRef, depth: usize) -> Term {
        let graph = self.graph;
        match graph.node(id) {
            _ if depth > MAX_DEPTH => Term::Nil,
            TermNode::Any => Term::Any,
            TermNode::None => Term::NONE,
            TermNode::Atom(atom) => (**atom).clone(),
            TermNode::Var(var) => self.variable(*var, depth),
            TermNode::Array(element) => Term::Array(Box::new(self.term(*element, depth + 1))),
            TermNode::Option(value) => self.term(*value, depth + 1).optional(),
            TermNode::Tuple(members) => Term::Tuple(
                members
                    .iter()
                    .map(|&member| self.term(member, depth + 1))
                    .collect(),
            ),
            TermNode::Cons(..) => {
                let (members, tail) = graph.cells(id);
                let members = members
                    .into_iter()
                    .map(|member| self.term(member, depth + 1))
                    .collect();
                let tail =
                    Some(self.term(tail, depth + 1)).filter(|tail| matches!(tail, Term::List(..)));
                prepend(members, tail.unwrap_or(Term::Nil)).unwrap_or(Term::Nil)
            }
            TermNode::Field(label, term) => {
                Term::record([(graph.name(*label), self.term(*term, depth + 1))], None)
            }
            TermNode::Record(entries, tail) => {
                let own = Term::record(self.members(entries, depth), None);
                own.meet(&self.term(*tail, depth + 1))
                    .filter(|all| *all != Term::Any)
                    .unwrap_or(own)
            }
            TermNode::Choice(entries, tail) => {
                let mut members = self.members(entries, depth);
                let Term::Choice(mut rest) = self.term(*tail, depth + 1) else {
                    return Term::choice(members, Some(Term::Any));
                };
                rest.members
                    .retain(|member| members.iter().all(|(label, _)| *label != member.label));
                members.extend(rest.members.into_iter().map(labelled));
                Term::choice(members, rest.tail.map(|tail| *tail))
            }
            TermNode::Switch(branches) => graph
                .selected(branches)
                .map_or(Term::Nil, |(_, branch)| self.term(branch, depth + 1)),
            _ => Term::Nil,
        }
    }

    fn members(&mut self, entries: &[RowEntry], depth: usize) -> Vec<(Name, Term)> {
        let graph = self.graph;
        graph
            .present(entries)
            .map(|entry| (graph.name(entry.label), self.term(entry.term, depth + 1)))
            .collect()
    }

    fn variable(&mut self, var: usize, depth: usize) -> Term {
        let (graph, mut need, mut fields) = (self.graph, Term::Nil, Vec::new());
        if self.inside.contains(&var) {
            return need;
        }
        self.inside.push(var);
        for upper in graph.active(&graph.vars[var].uppers) {
            let Some(visits) = self.visits.checked_sub(1) else {
                break;
            };
            self.visits = visits;
            match graph.node(upper.node) {
                TermNode::Field(label, term) => fields.push((*label, self.term(*term, depth + 1))),
                // Two needs can clash only where `any` is sent. No message meets both, so keeping
                // one is enough.
                _ => need = need.meet(&self.term(upper.node, depth)).unwrap_or(need),
            }
        }
        self.inside.pop();
        fields.sort_by_key(|(label, _)| *label);
        let fields = fields.chunk_by(|a, b| a.0 == b.0).map(|field| {
            let meet = field
                .iter()
                .fold(Term::Nil, |meet, (_, term)| meet.meet(term).unwrap_or(meet));
            (graph.name(field[0].0), meet)
        });
        need.meet(&Term::record(fields, None)).unwrap_or(need)
    }
}

//! Turns terms into nodes, and requires that they are well formed wherever they are present.

use std::collections::BTreeMap;

use super::closure::{Closure, Contradiction};
use super::graph::{LabelId, Provenance, RowEntry, TermNode, TermRef};
use super::logic::Lit;
use crate::substitute::TailKind;
use crate::{Guard, IllFormed, MAX_DEPTH, Row, Term, TermId};

/// The caller's term that is being lowered, and the condition under which this part of it is
/// present.
#[derive(Clone, Copy)]
pub(super) struct Occurrence {
    pub term: TermId,
    pub live: Lit,
}

impl Closure<'_> {
    pub fn lower_problem(&mut self) {
        let problem = self.problem;
        for (index, given) in problem.terms.iter().enumerate() {
            let place = Occurrence {
                term: TermId(index as u32),
                live: self.selector(given.tag),
            };
            let root = if given.term.size_and_depth().1 > MAX_DEPTH {
                self.forbid(&[place.live], Contradiction::Grows(place.term));
                TermRef::ANY
            } else {
                self.lower(&given.term, place)
            };
            self.graph.roots.push(root);
        }
        for (index, link) in problem.links.iter().enumerate() {
            let (sent, need) = (self.graph.root(link.sent), self.graph.root(link.need));
            self.require(
                sent,
                need,
                self.selector(link.tag),
                Provenance::Link(index as u32),
            );
        }
        (0..problem.probes.len()).for_each(|index| self.lower_probe(index));
    }

    pub fn lower(&mut self, term: &Term, place: Occurrence) -> TermRef {
        let node = match term {
            Term::Nil => TermNode::Nil,
            Term::Any => TermNode::Any,
            Term::Symbol(_) | Term::Number(_) | Term::String(_) => {
                TermNode::Atom(term.clone().into())
            }
            Term::Variable(name) => {
                let key = (self.problem.given(place.term).scope, name.clone());
                let known = self.graph.named.get(&key).copied();
                let var = known.unwrap_or_else(|| self.graph.variable(place.term));
                self.graph.named.insert(key, var);
                return var;
            }
            Term::Array(element) => TermNode::Array(self.lower(element, place)),
            Term::Option(value) => TermNode::Option(self.lower(value, place)),
            Term::Tuple(members) => TermNode::Tuple(
                members
                    .iter()
                    .map(|member| self.lower(member, place))
                    .collect(),
            ),
            Term::List(members, tail) => {
                let members: Vec<_> = members
                    .iter()
                    .map(|member| self.lower(member, place))
                    .collect();
                let tail = tail
                    .as_ref()
                    .map_or(TermRef::NIL, |tail| self.lower(tail, place));
                self.check_tail(tail, TailKind::List, &BTreeMap::new(), place);
                return self.graph.list(&members, tail);
            }
            Term::Record(row) => return self.lower_row(row, TailKind::Record, place),
            Term::Choice(row) => return self.lower_row(row, TailKind::Choice, place),
            Term::Switch(branches) => self.lower_switch(branches, place),
            Term::Operation(operation) => return self.lower_operation(operation, place),
        };
        self.graph.add(node)
    }

    fn within(&mut self, place: Occurrence, guard: Lit) -> Occurrence {
        Occurrence {
            live: self.logic.and(place.live, guard),
            ..place
        }
    }

    fn ill_formed(
        &mut self,
        place: Occurrence,
        guards: [Lit; 2],
        reason: impl FnOnce(&Self) -> IllFormed,
    ) {
        if !guards.contains(&Lit::FALSE) {
            let failure = Contradiction::IllFormed(place.term, reason(self));
            self.forbid(&[place.live, guards[0], guards[1]], failure);
        }
    }

    fn guard(&mut self, guard: &Guard, place: Occurrence) -> Lit {
        match guard {
            Guard::Constant(true) => Lit::TRUE,
            Guard::Constant(false) => Lit::FALSE,
            Guard::Flag(name) => {
                let key = (self.problem.given(place.term).scope, name.clone());
                *self
                    .graph
                    .flags
                    .entry(key)
                    .or_insert_with(|| self.logic.flag(false))
            }
            Guard::Not(guard) => !self.guard(guard, place),
            Guard::And(guards) => guards.iter().fold(Lit::TRUE, |all, guard| {
                let guard = self.guard(guard, place);
                self.logic.and(all, guard)
            }),
            Guard::Or(guards) => guards.iter().fold(Lit::FALSE, |some, guard| {
                let guard = self.guard(guard, place);
                self.logic.or(some, guard)
            }),
        }
    }

    fn lower_switch(&mut self, branches: &[(Guard, Term)], place: Occurrence) -> TermNode {
        let (mut lowered, mut earlier) = (Vec::new(), Lit::FALSE);
        for (guard, term) in branches {
            let guard = self.guard(guard, place);
            self.ill_formed(place, [earlier, guard], |_| IllFormed::switch());
            earlier = self.logic.or(earlier, guard);
            let inside = self.within(place, guard);
            lowered.push((guard, self.lower(term, inside)));
        }
        self.ill_formed(place, [!earlier, Lit::TRUE], |_| IllFormed::switch());
        TermNode::Switch(lowered.into())
    }

    fn lower_row(&mut self, row: &Row, kind: TailKind, place: Occurrence) -> TermRef {
        let (mut entries, mut labels) = (Vec::new(), BTreeMap::new());
        for member in &row.members {
            let (label, guard) = (
                self.graph.label(&member.label),
                self.guard(&member.guard, place),
            );
            let earlier = labels.get(&label).copied().unwrap_or(Lit::FALSE);
            self.ill_formed(place, [earlier, guard], |_| {
                IllFormed::repeated(&member.label)
            });
            labels.insert(label, self.logic.or(earlier, guard));
            let inside = self.within(place, guard);
            entries.push(RowEntry {
                label,
                guard,
                term: self.lower(&member.term, inside),
            });
        }
        entries.sort_by_key(|entry| entry.label);
        let empty = if kind == TailKind::Choice {
            TermRef::NONE
        } else {
            TermRef::NIL
        };
        let tail = row
            .tail
            .as_ref()
            .map_or(empty, |tail| self.lower(tail, place));
        self.check_tail(tail, kind, &labels, place);
        match kind {
            _ if entries.is_empty() => tail,
            TailKind::Choice => self.graph.add(TermNode::Choice(entries.into(), tail)),
            _ => self.graph.add(TermNode::Record(entries.into(), tail)),
        }
    }

    /// Requires a tail to be of its kind, and to have none of the labels that are present before it.
    fn check_tail(
        &mut self,
        tail: TermRef,
        kind: TailKind,
        labels: &BTreeMap<LabelId, Lit>,
        place: Occurrence,
    ) {
        match (self.graph.node(tail).clone(), kind) {
            (TermNode::Any, _)
            | (TermNode::Nil, TailKind::Record | TailKind::List)
            | (TermNode::None, TailKind::Choice)
            | (TermNode::Cons(..), TailKind::List) => {}
            (TermNode::Record(entries, rest), TailKind::Record)
            | (TermNode::Choice(entries, rest), TailKind::Choice) => {
                for entry in entries.iter() {
                    let earlier = labels.get(&entry.label).copied().unwrap_or(Lit::FALSE);
                    self.ill_formed(place, [earlier, entry.guard], |closure| {
                        IllFormed::repeated(&closure.graph.name(entry.label))
                    });
                }
                self.check_tail(rest, kind, labels, place);
            }
            (TermNode::Switch(branches), _) => {
                for &(guard, branch) in branches.iter() {
                    let inside = self.within(place, guard);
                    self.check_tail(branch, kind, labels, inside);
                }
            }
            (TermNode::Var(var), _) => self.check_variable_tail(var, kind, labels, place),
            // A record or a list whose members all vanish is `nil`, and so of both kinds.
            (TermNode::Record(..), TailKind::List) | (TermNode::Cons(..), TailKind::Record) => {
                let other = self.graph.add(TermNode::Tail(kind));
                self.require(other, tail, place.live, Provenance::Term(place.term));
            }
            _ => self.ill_formed(place, [Lit::TRUE; 2], |_| IllFormed::tail(kind)),
        }
    }

    fn check_variable_tail(
        &mut self,
        var: usize,
        kind: TailKind,
        labels: &BTreeMap<LabelId, Lit>,
        place: Occurrence,
    ) {
        let (tail, cause) = (self.graph.vars[var].node, Provenance::Term(place.term));
        let of_its_kind = self.graph.add(TermNode::Tail(kind));
        self.require(of_its_kind, tail, place.live, cause);
        if kind == TailKind::Choice {
            let some_choice = self.graph.add(TermNode::SomeChoice);
            self.require(tail, some_choice, place.live, cause);
        }
        for (&label, &guard) in labels {
            let when = self.logic.and(place.live, guard);
            if kind == TailKind::Choice {
                let refusing = self.graph.add(TermNode::Refusing(label));
                self.require(tail, refusing, when, cause);
            } else {
                let lacks = self.graph.vars[var]
                    .lacks
                    .entry(label)
                    .or_insert(Lit::FALSE);
                *lacks = self.logic.or(*lacks, when);
            }
        }
    }
}

//! Turns terms into nodes, and requires that they are well formed wherever they are present.

use std::collections::BTreeMap;

use super::closure::{Closure, Failure};
use super::graph::{Cause, Entry, Id, Label, Node};
use super::logic::Lit;
use crate::substitute::Kind;
use crate::{Guard, IllFormed, MAX_DEPTH, Row, Term, TermId};

/// The given term that is being lowered, and the condition under which this part of it is present.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub term: TermId,
    pub live: Lit,
}

impl Closure<'_> {
    pub fn lower_problem(&mut self) {
        let problem = self.problem;
        for (index, given) in problem.terms.iter().enumerate() {
            let place = Place {
                term: TermId(index as u32),
                live: self.selector(given.tag),
            };
            let root = if given.term.size_and_depth().1 > MAX_DEPTH {
                self.forbid(&[place.live], Failure::Grows(place.term));
                Id::ANY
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
                Cause::Link(index as u32),
            );
        }
        (0..problem.probes.len()).for_each(|index| self.lower_probe(index));
    }

    pub fn lower(&mut self, term: &Term, place: Place) -> Id {
        let node = match term {
            Term::Nil => Node::Nil,
            Term::Any => Node::Any,
            Term::Symbol(_) | Term::Number(_) | Term::String(_) => Node::Atom(term.clone().into()),
            Term::Variable(name) => {
                let key = (self.problem.given(place.term).scope, name.clone());
                let known = self.graph.named.get(&key).copied();
                let var = known.unwrap_or_else(|| self.graph.variable(place.term));
                self.graph.named.insert(key, var);
                return var;
            }
            Term::Array(element) => Node::Array(self.lower(element, place)),
            Term::Option(value) => Node::Option(self.lower(value, place)),
            Term::Tuple(members) => Node::Tuple(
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
                    .map_or(Id::NIL, |tail| self.lower(tail, place));
                self.check_tail(tail, Kind::List, &BTreeMap::new(), place);
                return self.graph.list(&members, tail);
            }
            Term::Record(row) => return self.lower_row(row, Kind::Record, place),
            Term::Choice(row) => return self.lower_row(row, Kind::Choice, place),
            Term::Switch(branches) => self.lower_switch(branches, place),
            Term::Operation(operation) => return self.lower_operation(operation, place),
        };
        self.graph.add(node)
    }

    fn within(&mut self, place: Place, guard: Lit) -> Place {
        Place {
            live: self.logic.and(place.live, guard),
            ..place
        }
    }

    fn ill_formed(
        &mut self,
        place: Place,
        guards: [Lit; 2],
        reason: impl FnOnce(&Self) -> IllFormed,
    ) {
        if !guards.contains(&Lit::FALSE) {
            let failure = Failure::IllFormed(place.term, reason(self));
            self.forbid(&[place.live, guards[0], guards[1]], failure);
        }
    }

    fn guard(&mut self, guard: &Guard, place: Place) -> Lit {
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

    fn lower_switch(&mut self, branches: &[(Guard, Term)], place: Place) -> Node {
        let (mut lowered, mut earlier) = (Vec::new(), Lit::FALSE);
        for (guard, term) in branches {
            let guard = self.guard(guard, place);
            self.ill_formed(place, [earlier, guard], |_| IllFormed::switch());
            earlier = self.logic.or(earlier, guard);
            let inside = self.within(place, guard);
            lowered.push((guard, self.lower(term, inside)));
        }
        self.ill_formed(place, [!earlier, Lit::TRUE], |_| IllFormed::switch());
        Node::Switch(lowered.into())
    }

    fn lower_row(&mut self, row: &Row, kind: Kind, place: Place) -> Id {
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
            entries.push(Entry {
                label,
                guard,
                term: self.lower(&member.term, inside),
            });
        }
        entries.sort_by_key(|entry| entry.label);
        let empty = if kind == Kind::Choice {
            Id::NONE
        } else {
            Id::NIL
        };
        let tail = row
            .tail
            .as_ref()
            .map_or(empty, |tail| self.lower(tail, place));
        self.check_tail(tail, kind, &labels, place);
        match kind {
            _ if entries.is_empty() => tail,
            Kind::Choice => self.graph.add(Node::Choice(entries.into(), tail)),
            _ => self.graph.add(Node::Record(entries.into(), tail)),
        }
    }

    /// Requires a tail to be of its kind, and to have none of the labels that are present before it.
    fn check_tail(&mut self, tail: Id, kind: Kind, labels: &BTreeMap<Label, Lit>, place: Place) {
        match (self.graph.node(tail).clone(), kind) {
            (Node::Any, _)
            | (Node::Nil, Kind::Record | Kind::List)
            | (Node::None, Kind::Choice)
            | (Node::Cons(..), Kind::List) => {}
            (Node::Record(entries, rest), Kind::Record)
            | (Node::Choice(entries, rest), Kind::Choice) => {
                for entry in entries.iter() {
                    let earlier = labels.get(&entry.label).copied().unwrap_or(Lit::FALSE);
                    self.ill_formed(place, [earlier, entry.guard], |closure| {
                        IllFormed::repeated(&closure.graph.name(entry.label))
                    });
                }
                self.check_tail(rest, kind, labels, place);
            }
            (Node::Switch(branches), _) => {
                for &(guard, branch) in branches.iter() {
                    let inside = self.within(place, guard);
                    self.check_tail(branch, kind, labels, inside);
                }
            }
            (Node::Var(var), _) => self.check_variable_tail(var, kind, labels, place),
            // A record or a list whose members all vanish is `nil`, and so of both kinds.
            (Node::Record(..), Kind::List) | (Node::Cons(..), Kind::Record) => {
                let other = self.graph.add(Node::Tail(kind));
                self.require(other, tail, place.live, Cause::Term(place.term));
            }
            _ => self.ill_formed(place, [Lit::TRUE; 2], |_| IllFormed::tail(kind)),
        }
    }

    fn check_variable_tail(
        &mut self,
        var: usize,
        kind: Kind,
        labels: &BTreeMap<Label, Lit>,
        place: Place,
    ) {
        let (tail, cause) = (self.graph.vars[var].node, Cause::Term(place.term));
        let of_its_kind = self.graph.add(Node::Tail(kind));
        self.require(of_its_kind, tail, place.live, cause);
        if kind == Kind::Choice {
            let some_choice = self.graph.add(Node::SomeChoice);
            self.require(tail, some_choice, place.live, cause);
        }
        for (&label, &guard) in labels {
            let when = self.logic.and(place.live, guard);
            if kind == Kind::Choice {
                let refusing = self.graph.add(Node::Refusing(label));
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

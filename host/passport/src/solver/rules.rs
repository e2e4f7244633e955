//! The rules of seniority: what `sent ⊑ need` comes to, for each pair of nodes.

use super::closure::{Closure, Fact, Failure};
use super::graph::{Down, Entry, Id, Label, Node, labelled};
use super::logic::Lit;
use crate::order::atom_below;
use crate::substitute::Kind;

impl Closure<'_> {
    pub fn apply(&mut self, fact: Fact) {
        let Fact { sent, need, .. } = fact;
        match (self.graph.node(sent).clone(), self.graph.node(need).clone()) {
            _ if sent == need => {}
            (_, Node::Switch(branches)) => {
                for &(guard, branch) in branches.iter() {
                    self.part(fact, sent, branch, guard, Down::Same);
                }
            }
            (Node::Absent, Node::Option(_)) => {}
            (Node::Absent, _) => self.mismatch(fact),
            (_, Node::Any) => {}
            (Node::Switch(branches), _) => {
                for &(guard, branch) in branches.iter() {
                    self.part(fact, branch, need, guard, Down::Same);
                }
            }
            (_, Node::Record(entries, tail)) => {
                for entry in entries.iter() {
                    let field = self.graph.add(Node::Field(entry.label, entry.term));
                    self.part(fact, sent, field, entry.guard, Down::Same);
                }
                self.same(fact, sent, tail);
            }
            (Node::Choice(entries, tail), _) => {
                for entry in entries.iter() {
                    let variant = self.graph.add(Node::Variant(entry.label, entry.term));
                    self.part(fact, variant, need, entry.guard, Down::Same);
                }
                self.same(fact, tail, need);
            }
            (_, Node::Var(var)) => match self.graph.vars[var].as_need {
                as_need if as_need == need || !self.graph.is_sent(sent) => {
                    self.add_lower(var, fact)
                }
                as_need => self.same(fact, sent, as_need),
            },
            (Node::Var(var), _) => self.add_upper(var, fact),
            (_, Node::Watch(watch)) => self.flatten(watch, fact),
            (Node::Any | Node::Never, need) => self.spread(fact, &need),
            (sent, need) => self.apply_to_constructors(fact, sent, need),
        }
    }

    fn apply_to_constructors(&mut self, fact: Fact, sent: Node, need: Node) {
        match (sent, need) {
            (Node::Lacking(lacking), Node::Field(label, term)) if lacking == label => {
                self.absent(fact, label, term)
            }
            (Node::Lacking(_), _) => {}

            (Node::Option(value), Node::Option(_)) => self.same(fact, value, fact.need),
            (_, Node::Option(value)) => self.same(fact, fact.sent, value),

            (Node::Record(entries, tail), Node::Field(label, term)) => {
                let present = self.members(
                    fact,
                    labelled(&entries, label),
                    |member| (member, term),
                    Down::Field(label),
                );
                self.part_unless(fact, tail, fact.need, present);
            }
            (Node::Tail(Kind::Record), Node::Field(..)) => {}
            (
                Node::Nil | Node::None | Node::Variant(..) | Node::Tail(_),
                Node::Field(label, term),
            ) => self.absent(fact, label, term),

            (Node::Cons(head, tail), Node::Cons(..)) => self.cell(fact, head, tail),
            (Node::Tail(Kind::List), Node::Cons(..)) => {}
            (_, Node::Cons(..)) => self.cell(fact, Id::NIL, Id::NIL),

            (Node::Variant(label, term), Node::Choice(entries, tail)) => {
                let present = self.members(
                    fact,
                    labelled(&entries, label),
                    |member| (term, member),
                    Down::Variant(label),
                );
                self.part_unless(fact, fact.sent, tail, present);
                self.same(fact, Id::NONE, tail);
            }
            (Node::None, Node::Choice(_, tail)) => self.same(fact, Id::NONE, tail),
            (Node::Tail(Kind::Choice), Node::Choice(..) | Node::None) => {}
            (Node::Variant(..) | Node::None | Node::Tail(Kind::Choice), Node::SomeChoice) => {}
            (Node::Variant(label, _), Node::Refusing(refused)) if label == refused => {
                self.mismatch(fact)
            }
            (_, Node::Refusing(_)) => {}

            (Node::Array(element), Node::Array(need)) => {
                self.part(fact, element, need, Lit::TRUE, Down::Element)
            }
            (Node::Tuple(members), Node::Tuple(needs)) if members.len() == needs.len() => {
                for (index, (&member, &need)) in (0..).zip(members.iter().zip(needs.iter())) {
                    self.part(fact, member, need, Lit::TRUE, Down::Index(index));
                }
            }
            (Node::Atom(atom), Node::Atom(need)) if atom_below(&atom, &need) => {}
            _ => self.mismatch(fact),
        }
    }

    /// `any` fits everything, and each variable inside the need is then `any` too. Likewise no message.
    fn spread(&mut self, fact: Fact, need: &Node) {
        if !self.graph.has_variables(fact.need) {
            return;
        }
        if let Node::Choice(entries, tail) = need {
            for entry in entries.iter() {
                self.part(fact, fact.sent, entry.term, entry.guard, Down::Same);
            }
            return self.same(fact, fact.sent, *tail);
        }
        need.children()
            .into_iter()
            .for_each(|child| self.same(fact, fact.sent, child));
    }

    /// Relates each entry's term as `pair` says. Returns the condition that one of them is present.
    fn members(
        &mut self,
        fact: Fact,
        entries: &[Entry],
        pair: impl Fn(Id) -> (Id, Id),
        down: Down,
    ) -> Lit {
        entries.iter().fold(Lit::FALSE, |present, entry| {
            let (sent, need) = pair(entry.term);
            self.part(fact, sent, need, entry.guard, down);
            self.logic.or(present, entry.guard)
        })
    }

    fn cell(&mut self, fact: Fact, head: Id, tail: Id) {
        if let Node::Cons(needed_head, needed_tail) = *self.graph.node(fact.need) {
            self.part(fact, head, needed_head, Lit::TRUE, Down::Head);
            self.part(fact, tail, needed_tail, Lit::TRUE, Down::Rest);
        }
    }

    fn absent(&mut self, fact: Fact, label: Label, need: Id) {
        self.part(fact, Id::ABSENT, need, Lit::TRUE, Down::Field(label));
    }

    pub fn same(&mut self, fact: Fact, sent: Id, need: Id) {
        self.part(fact, sent, need, Lit::TRUE, Down::Same);
    }

    fn mismatch(&mut self, fact: Fact) {
        self.forbid(&[fact.when], Failure::Mismatch(fact));
    }
}

//! The subtyping rules: how `sent ⊑ need` is decomposed, for each pair of nodes.

use super::closure::{Closure, Contradiction, SubtypeFact};
use super::graph::{LabelId, PathStep, RowEntry, TermNode, TermRef, labelled};
use super::logic::Lit;
use crate::order::atom_below;
use crate::substitute::TailKind;

impl Closure<'_> {
    pub fn apply(&mut self, fact: SubtypeFact) {
        let SubtypeFact { sent, need, .. } = fact;
        match (self.graph.node(sent).clone(), self.graph.node(need).clone()) {
            _ if sent == need => {}
            (_, TermNode::Switch(branches)) => {
                for &(guard, branch) in branches.iter() {
                    self.part(fact, sent, branch, guard, PathStep::Same);
                }
            }
            (TermNode::Absent, TermNode::Option(_)) => {}
            (TermNode::Absent, _) => self.mismatch(fact),
            (_, TermNode::Any) => {}
            (TermNode::Switch(branches), _) => {
                for &(guard, branch) in branches.iter() {
                    self.part(fact, branch, need, guard, PathStep::Same);
                }
            }
            (_, TermNode::Record(entries, tail)) => {
                for entry in entries.iter() {
                    let field = self.graph.add(TermNode::Field(entry.label, entry.term));
                    self.part(fact, sent, field, entry.guard, PathStep::Same);
                }
                self.same(fact, sent, tail);
            }
            (TermNode::Choice(entries, tail), _) => {
                for entry in entries.iter() {
                    let variant = self.graph.add(TermNode::Variant(entry.label, entry.term));
                    self.part(fact, variant, need, entry.guard, PathStep::Same);
                }
                self.same(fact, tail, need);
            }
            (_, TermNode::Var(var)) => match self.graph.vars[var].as_need {
                as_need if as_need == need || !self.graph.is_sent(sent) => {
                    self.add_lower(var, fact)
                }
                as_need => self.same(fact, sent, as_need),
            },
            (TermNode::Var(var), _) => self.add_upper(var, fact),
            (_, TermNode::Watcher(watch)) => self.flatten(watch, fact),
            (TermNode::Any | TermNode::Never, need) => self.spread(fact, &need),
            (sent, need) => self.apply_to_constructors(fact, sent, need),
        }
    }

    fn apply_to_constructors(&mut self, fact: SubtypeFact, sent: TermNode, need: TermNode) {
        match (sent, need) {
            (TermNode::Lacking(lacking), TermNode::Field(label, term)) if lacking == label => {
                self.absent(fact, label, term)
            }
            (TermNode::Lacking(_), _) => {}

            (TermNode::Option(value), TermNode::Option(_)) => self.same(fact, value, fact.need),
            (_, TermNode::Option(value)) => self.same(fact, fact.sent, value),

            (TermNode::Record(entries, tail), TermNode::Field(label, term)) => {
                let present = self.members(
                    fact,
                    labelled(&entries, label),
                    |member| (member, term),
                    PathStep::Field(label),
                );
                self.part_unless(fact, tail, fact.need, present);
            }
            (TermNode::Tail(TailKind::Record), TermNode::Field(..)) => {}
            (
                TermNode::Nil | TermNode::None | TermNode::Variant(..) | TermNode::Tail(_),
                TermNode::Field(label, term),
            ) => self.absent(fact, label, term),

            (TermNode::Cons(head, tail), TermNode::Cons(..)) => self.cell(fact, head, tail),
            (TermNode::Tail(TailKind::List), TermNode::Cons(..)) => {}
            (_, TermNode::Cons(..)) => self.cell(fact, TermRef::NIL, TermRef::NIL),

            (TermNode::Variant(label, term), TermNode::Choice(entries, tail)) => {
                let present = self.members(
                    fact,
                    labelled(&entries, label),
                    |member| (term, member),
                    PathStep::Variant(label),
                );
                self.part_unless(fact, fact.sent, tail, present);
                self.same(fact, TermRef::NONE, tail);
            }
            (TermNode::None, TermNode::Choice(_, tail)) => self.same(fact, TermRef::NONE, tail),
            (TermNode::Tail(TailKind::Choice), TermNode::Choice(..) | TermNode::None) => {}
            (
                TermNode::Variant(..) | TermNode::None | TermNode::Tail(TailKind::Choice),
                TermNode::SomeChoice,
            ) => {}
            (TermNode::Variant(label, _), TermNode::Refusing(refused)) if label == refused => {
                self.mismatch(fact)
            }
            (_, TermNode::Refusing(_)) => {}

            (TermNode::Array(element), TermNode::Array(need)) => {
                self.part(fact, element, need, Lit::TRUE, PathStep::Element)
            }
            (TermNode::Tuple(members), TermNode::Tuple(needs)) if members.len() == needs.len() => {
                for (index, (&member, &need)) in (0..).zip(members.iter().zip(needs.iter())) {
                    self.part(fact, member, need, Lit::TRUE, PathStep::Index(index));
                }
            }
            (TermNode::Atom(atom), TermNode::Atom(need)) if atom_below(&atom, &need) => {}
            _ => self.mismatch(fact),
        }
    }

    /// Handles a sent `any` or `Never`. Both fit everything, and flow into each variable inside the
    /// need.
    fn spread(&mut self, fact: SubtypeFact, need: &TermNode) {
        if !self.graph.has_variables(fact.need) {
            return;
        }
        if let TermNode::Choice(entries, tail) = need {
            for entry in entries.iter() {
                self.part(fact, fact.sent, entry.term, entry.guard, PathStep::Same);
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
        fact: SubtypeFact,
        entries: &[RowEntry],
        pair: impl Fn(TermRef) -> (TermRef, TermRef),
        down: PathStep,
    ) -> Lit {
        entries.iter().fold(Lit::FALSE, |present, entry| {
            let (sent, need) = pair(entry.term);
            self.part(fact, sent, need, entry.guard, down);
            self.logic.or(present, entry.guard)
        })
    }

    fn cell(&mut self, fact: SubtypeFact, head: TermRef, tail: TermRef) {
        if let TermNode::Cons(needed_head, needed_tail) = *self.graph.node(fact.need) {
            self.part(fact, head, needed_head, Lit::TRUE, PathStep::Head);
            self.part(fact, tail, needed_tail, Lit::TRUE, PathStep::Rest);
        }
    }

    fn absent(&mut self, fact: SubtypeFact, label: LabelId, need: TermRef) {
        self.part(
            fact,
            TermRef::ABSENT,
            need,
            Lit::TRUE,
            PathStep::Field(label),
        );
    }

    pub fn same(&mut self, fact: SubtypeFact, sent: TermRef, need: TermRef) {
        self.part(fact, sent, need, Lit::TRUE, PathStep::Same);
    }

    fn mismatch(&mut self, fact: SubtypeFact) {
        self.forbid(&[fact.when], Contradiction::Mismatch(fact));
    }
}

//! Records the bounds of variables, and confronts each lower bound with each upper one.

use super::closure::{Closure, Fact};
use super::graph::{Bound, Cause, Down, Id, Label, Node};
use super::logic::Lit;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Side {
    Sent,
    Needed,
}

impl Closure<'_> {
    /// `sent ⊑ $var`
    pub fn add_lower(&mut self, var: usize, mut fact: Fact) {
        if let Node::Variant(label, term) = *self.graph.node(fact.sent) {
            if self.sleeps(fact) {
                return;
            }
            if let Some(gathered) = self.gatherer(var, label, Side::Sent, term, fact) {
                self.part(fact, term, gathered, Lit::TRUE, Down::Same);
                fact.sent = self.graph.add(Node::Variant(label, gathered));
            }
        }
        let Some(when) = self.new_bound(fact) else {
            return;
        };
        let lower = Bound {
            node: fact.sent,
            when,
            fact: fact.id,
        };
        self.graph.vars[var].lowers.push(lower);
        for index in 0..self.graph.vars[var].uppers.len() {
            self.through(lower, self.graph.vars[var].uppers[index]);
        }
    }

    /// `$var ⊑ need`
    pub fn add_upper(&mut self, var: usize, mut fact: Fact) {
        if let Node::Field(label, term) = *self.graph.node(fact.need) {
            if self.sleeps(fact) {
                return;
            }
            if let Some(&lacks) = self.graph.vars[var].lacks.get(&label) {
                self.part(fact, Id::ABSENT, term, lacks, Down::Field(label));
                fact.when = self.logic.and(fact.when, !lacks);
            }
            let may_be_optional =
                matches!(self.graph.node(term), Node::Option(_) | Node::Switch(_));
            if !may_be_optional
                && let Some(gathered) = self.gatherer(var, label, Side::Needed, term, fact)
            {
                self.part(fact, gathered, term, Lit::TRUE, Down::Field(label));
                fact.need = self.graph.add(Node::Field(label, gathered));
            }
        }
        if let Node::Watch(watch) = *self.graph.node(fact.need) {
            let Some(inside) = self.watch_inside(var, watch) else {
                return;
            };
            fact.need = inside;
        }
        let Some(when) = self.new_bound(fact) else {
            return;
        };
        let upper = Bound {
            node: fact.need,
            when,
            fact: fact.id,
        };
        self.graph.vars[var].uppers.push(upper);
        if matches!(self.graph.node(fact.need), Node::Watch(_)) {
            self.operations.waiting.push((var, Fact { when, ..fact }));
        }
        for index in 0..self.graph.vars[var].lowers.len() {
            self.through(self.graph.vars[var].lowers[index], upper);
        }
    }

    fn sleeps(&mut self, fact: Fact) -> bool {
        let sleeps = self.lazy_rounds > 0 && !self.logic.model.holds(fact.when);
        if sleeps {
            self.dormant.push(fact);
        }
        sleeps
    }

    /// Guarded members with one label would each travel the whole length of a chain, so at every
    /// variable they become one member.
    fn gatherer(
        &mut self,
        var: usize,
        label: Label,
        side: Side,
        term: Id,
        fact: Fact,
    ) -> Option<Id> {
        if fact.when.is_constant() || !self.graph.has_variables(term) {
            return None;
        }
        let key = (var, label, side);
        if let Some(&gathered) = self.gathered.get(&key) {
            return Some(gathered);
        }
        // A gatherer's own members are not gathered again, or a recursive term would make new ones for ever.
        if self.graph.vars[var].gathers {
            return None;
        }
        let gathered = self.graph.variable(self.graph.vars[var].owner);
        self.graph.vars.last_mut()?.gathers = true;
        self.gathered.insert(key, gathered);
        Some(gathered)
    }

    /// The condition of a bound, if the bound is new.
    fn new_bound(&mut self, fact: Fact) -> Option<Lit> {
        if fact.when == Lit::FALSE {
            return None;
        }
        let mut is_new = false;
        let when = *self
            .bounds
            .entry((fact.sent, fact.need))
            .or_insert_with(|| {
                is_new = true;
                if fact.when == Lit::TRUE {
                    Lit::TRUE
                } else {
                    self.logic.derived()
                }
            });
        self.logic.derive(fact.when, when);
        is_new.then_some(when)
    }

    fn through(&mut self, lower: Bound, upper: Bound) {
        let when = self.logic.and(lower.when, upper.when);
        self.require(
            lower.node,
            upper.node,
            when,
            Cause::Through {
                lower: lower.fact,
                upper: upper.fact,
            },
        );
    }
}

//! Records the bounds of variables, and requires each lower bound to fit each upper one.

use super::closure::{Closure, SubtypeFact};
use super::graph::{LabelId, PathStep, Provenance, TermNode, TermRef, VarBound};
use super::logic::Lit;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Polarity {
    Sent,
    Needed,
}

impl Closure<'_> {
    /// Records the lower bound `sent ⊑ $var`.
    pub fn add_lower(&mut self, var: usize, mut fact: SubtypeFact) {
        if let TermNode::Variant(label, term) = *self.graph.node(fact.sent) {
            if self.defer_if_inactive(fact) {
                return;
            }
            if let Some(merged) = self.merge_variable(var, label, Polarity::Sent, term, fact) {
                self.part(fact, term, merged, Lit::TRUE, PathStep::Same);
                fact.sent = self.graph.add(TermNode::Variant(label, merged));
            }
        }
        let Some(when) = self.new_bound(fact) else {
            return;
        };
        let lower = VarBound {
            node: fact.sent,
            when,
            fact: fact.id,
        };
        self.graph.vars[var].lowers.push(lower);
        for index in 0..self.graph.vars[var].uppers.len() {
            self.through(lower, self.graph.vars[var].uppers[index]);
        }
    }

    /// Records the upper bound `$var ⊑ need`.
    pub fn add_upper(&mut self, var: usize, mut fact: SubtypeFact) {
        if let TermNode::Field(label, term) = *self.graph.node(fact.need) {
            if self.defer_if_inactive(fact) {
                return;
            }
            if let Some(&lacks) = self.graph.vars[var].lacks.get(&label) {
                self.part(fact, TermRef::ABSENT, term, lacks, PathStep::Field(label));
                fact.when = self.logic.and(fact.when, !lacks);
            }
            let may_be_optional = matches!(
                self.graph.node(term),
                TermNode::Option(_) | TermNode::Switch(_)
            );
            if !may_be_optional
                && let Some(merged) = self.merge_variable(var, label, Polarity::Needed, term, fact)
            {
                self.part(fact, merged, term, Lit::TRUE, PathStep::Field(label));
                fact.need = self.graph.add(TermNode::Field(label, merged));
            }
        }
        if let TermNode::Watcher(watch) = *self.graph.node(fact.need) {
            let Some(inside) = self.watch_inside(var, watch) else {
                return;
            };
            fact.need = inside;
        }
        let Some(when) = self.new_bound(fact) else {
            return;
        };
        let upper = VarBound {
            node: fact.need,
            when,
            fact: fact.id,
        };
        self.graph.vars[var].uppers.push(upper);
        if matches!(self.graph.node(fact.need), TermNode::Watcher(_)) {
            self.operations
                .waiting
                .push((var, SubtypeFact { when, ..fact }));
        }
        for index in 0..self.graph.vars[var].lowers.len() {
            self.through(self.graph.vars[var].lowers[index], upper);
        }
    }

    /// Puts a fact aside if its condition is false in the current model. Returns whether it did.
    fn defer_if_inactive(&mut self, fact: SubtypeFact) -> bool {
        let defer_if_inactive = self.lazy_rounds > 0 && !self.logic.model.holds(fact.when);
        if defer_if_inactive {
            self.deferred.push(fact);
        }
        defer_if_inactive
    }

    /// The variable that merges all guarded members with this label at `var`. Unmerged, each of
    /// them would be propagated along the whole of a chain of variables.
    fn merge_variable(
        &mut self,
        var: usize,
        label: LabelId,
        side: Polarity,
        term: TermRef,
        fact: SubtypeFact,
    ) -> Option<TermRef> {
        if fact.when.is_constant() || !self.graph.has_variables(term) {
            return None;
        }
        let key = (var, label, side);
        if let Some(&merged) = self.merged.get(&key) {
            return Some(merged);
        }
        // A merge variable's own members are not merged again, or a recursive term would make new
        // variables for ever.
        if self.graph.vars[var].is_merge {
            return None;
        }
        let merged = self.graph.variable(self.graph.vars[var].owner);
        self.graph.vars.last_mut()?.is_merge = true;
        self.merged.insert(key, merged);
        Some(merged)
    }

    /// Records a bound, and returns its condition if the bound is new.
    fn new_bound(&mut self, fact: SubtypeFact) -> Option<Lit> {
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

    fn through(&mut self, lower: VarBound, upper: VarBound) {
        let when = self.logic.and(lower.when, upper.when);
        self.require(
            lower.node,
            upper.node,
            when,
            Provenance::Through {
                lower: lower.fact,
                upper: upper.fact,
            },
        );
    }
}

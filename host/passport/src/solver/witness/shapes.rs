//! The smallest term that meets a set of needs, for each shape that they can ask for.

use super::{ReasonId, Witness, WitnessBound, WitnessError, WitnessResult};
use crate::solver::FxSet;
use crate::solver::graph::{LabelId, PathStep, TermNode, TermRef, labelled};
use crate::solver::logic::Lit;
use crate::{MAX_DEPTH, Term};

fn key(needs: &[WitnessBound]) -> Vec<(TermRef, Option<LabelId>)> {
    needs.iter().map(|item| (item.node, item.label)).collect()
}

impl Witness<'_> {
    pub(super) fn meet(&mut self, needs: Vec<WitnessBound>, depth: usize) -> WitnessResult<Term> {
        let needs = self.needs(needs)?;
        let (key, place, lookups) = (key(&needs), self.path.len(), self.lookups_of_sent);
        if self.is_met(&key, depth) {
            return Ok(Term::Nil);
        }
        match self.shape(needs, depth) {
            Ok(term) => {
                if lookups == self.lookups_of_sent {
                    self.met.insert(key, depth);
                }
                Ok(term)
            }
            Err(WitnessError::Unknown(steps)) if steps >= place => {
                self.path.truncate(place);
                Ok(Term::Any)
            }
            Err(error) => Err(error),
        }
    }

    fn is_met(&self, key: &[(TermRef, Option<LabelId>)], depth: usize) -> bool {
        key.is_empty() || !self.builds && self.met.get(key).is_some_and(|&met| met >= depth)
    }

    fn inside(
        &mut self,
        down: PathStep,
        needs: Vec<WitnessBound>,
        depth: usize,
    ) -> WitnessResult<Term> {
        self.path.push(down);
        let term = self.meet(needs, depth + 1)?;
        self.path.pop();
        Ok(term)
    }

    fn member(
        &mut self,
        down: PathStep,
        needs: &[WitnessBound],
        depth: usize,
    ) -> WitnessResult<Term> {
        let members = self.members(needs.to_vec(), down, Self::needs)?;
        self.inside(down, members, depth)
    }

    /// Fails with `error`, unless `any` is sent here, which excuses it.
    fn fail<T>(&mut self, error: WitnessError) -> WitnessResult<T> {
        self.sent()?;
        Err(error)
    }

    fn shape(&mut self, needs: Vec<WitnessBound>, depth: usize) -> WitnessResult<Term> {
        let (needs, is_optional) = self.required(needs)?;
        let mut binding = Vec::new();
        for &item in &needs {
            binding.extend(
                self.rules_out_nil(item)?
                    .map(|why| WitnessBound { why, ..item }),
            );
        }
        let Some(&first) = binding.first() else {
            return Ok(Term::Nil);
        };
        if depth > MAX_DEPTH {
            return self.fail(WitnessError::Endless(first.why));
        }
        if let Some(&other) = binding
            .iter()
            .find(|&&other| !self.is_same_shape(first, other))
        {
            return self.fail(WitnessError::Clash(first, other));
        }
        let term = match self.graph.node(first.node) {
            _ if first.label.is_some() => self.record(&needs, depth)?,
            TermNode::Atom(_) => self.atom(&binding)?,
            TermNode::Array(_) => {
                Term::Array(Box::new(self.member(PathStep::Element, &binding, depth)?))
            }
            TermNode::Tuple(members) => {
                let indices = 0..members.len() as u32;
                Term::Tuple(
                    indices
                        .map(|index| self.member(PathStep::Index(index), &binding, depth))
                        .collect::<WitnessResult<_>>()?,
                )
            }
            TermNode::Cons(..) => self.list(needs, depth)?,
            _ => self.choice(&binding, depth)?,
        };
        Ok(if is_optional { term.optional() } else { term })
    }

    /// The needs without their `option`s, and whether every one of them was optional.
    fn required(
        &mut self,
        mut needs: Vec<WitnessBound>,
    ) -> WitnessResult<(Vec<WitnessBound>, bool)> {
        let (graph, mut opened, mut is_optional) = (self.graph, FxSet::default(), true);
        let value = |item: &WitnessBound| match graph.node(item.node) {
            TermNode::Option(value) if item.label.is_none() => Some(*value),
            _ => None,
        };
        for &item in &needs {
            is_optional =
                is_optional && (value(&item).is_some() || self.rules_out_nil(item)?.is_none());
        }
        while let Some((at, node)) = needs
            .iter()
            .enumerate()
            .find_map(|(at, item)| Some((at, value(item)?)))
        {
            let option = needs.swap_remove(at);
            if opened.insert(node) {
                needs.extend(self.needs(vec![WitnessBound { node, ..option }])?);
            }
        }
        needs.sort_by_key(|item| (item.label, item.node));
        Ok((needs, is_optional))
    }

    /// The reason why `nil` does not meet a need, or `None` if it does. `nil` meets an optional
    /// field, and a list whose members may all be `nil`.
    fn rules_out_nil(&mut self, need: WitnessBound) -> WitnessResult<Option<ReasonId>> {
        let (graph, mut pending, mut seen) = (self.graph, vec![need], FxSet::default());
        while let Some(mut item) = pending.pop() {
            if item.label.is_some() {
                while let TermNode::Switch(branches) = graph.node(item.node)
                    && let Some((guard, branch)) = graph.selected(branches)
                {
                    item = self.under(item, guard, branch, item.label);
                }
            }
            match graph.node(item.node) {
                TermNode::Option(_) if item.label.is_some() => {}
                node @ (TermNode::Cons(..) | TermNode::Option(_)) if item.label.is_none() => {
                    if seen.insert(item.node) {
                        for node in node.children().into_iter().rev() {
                            pending.extend(self.needs(vec![WitnessBound { node, ..item }])?);
                        }
                    }
                }
                _ => return Ok(Some(item.why)),
            }
        }
        Ok(None)
    }

    fn is_same_shape(&self, a: WitnessBound, b: WitnessBound) -> bool {
        let is_choice = |node: &TermNode| {
            matches!(
                node,
                TermNode::Choice(..) | TermNode::None | TermNode::SomeChoice
            )
        };
        match (self.graph.node(a.node), self.graph.node(b.node)) {
            _ if a.label.is_some() || b.label.is_some() => a.label.is_some() == b.label.is_some(),
            (TermNode::Tuple(a), TermNode::Tuple(b)) => a.len() == b.len(),
            (a, b) => {
                is_choice(a) && is_choice(b)
                    || std::mem::discriminant(a) == std::mem::discriminant(b)
            }
        }
    }

    fn atom(&mut self, needs: &[WitnessBound]) -> WitnessResult<Term> {
        let (mut least, mut least_atom) = (needs[0], &Term::Nil);
        for &item in needs {
            match self.graph.node(item.node) {
                TermNode::Atom(atom) if atom.is_junior_to(least_atom) => {
                    (least, least_atom) = (item, atom)
                }
                TermNode::Atom(atom) if least_atom.is_junior_to(atom) => {}
                _ => return self.fail(WitnessError::Clash(least, item)),
            }
        }
        Ok(least_atom.clone())
    }

    fn record(&mut self, needs: &[WitnessBound], depth: usize) -> WitnessResult<Term> {
        let mut members = Vec::new();
        for field in needs.chunk_by(|a, b| a.label == b.label) {
            let Some(label) = field[0].label else {
                continue;
            };
            let mut present = None;
            for &item in field {
                present = present.or(self.rules_out_nil(item)?);
            }
            let Some(present) = present else { continue };
            let needs = field
                .iter()
                .map(|item| WitnessBound {
                    node: item.node,
                    label: None,
                    why: self.because(Lit::TRUE, item.why, present),
                })
                .collect();
            let term = self.inside(PathStep::Field(label), needs, depth)?;
            if self.builds {
                members.push((self.graph.name(label), term));
            }
        }
        Ok(Term::record(members, None))
    }

    fn list(&mut self, mut needs: Vec<WitnessBound>, depth: usize) -> WitnessResult<Term> {
        let (place, lookups) = (self.path.len(), self.lookups_of_sent);
        let (mut members, mut cells) = (Vec::new(), FxSet::default());
        loop {
            let (mut binding, mut why) = (Vec::new(), 0);
            for &item in &needs {
                binding.extend(
                    self.rules_out_nil(item)?
                        .map(|why| WitnessBound { why, ..item }),
                );
            }
            if binding.is_empty() || self.is_met(&key(&needs), depth) {
                break;
            }
            if !cells.insert(key(&needs)) {
                binding
                    .iter()
                    .for_each(|item| why = self.because(Lit::TRUE, why, item.why));
                return self.fail(WitnessError::Endless(why));
            }
            members.push(self.member(PathStep::Head, &needs, depth)?);
            let tails = self.members(needs, PathStep::Rest, Self::needs)?;
            // A tail is a list or `nil`, so the closure has already refused every other need of it.
            needs = self.needs(tails)?;
            needs = self.required(needs)?.0;
            needs.retain(|item| {
                item.label.is_none() && matches!(self.graph.node(item.node), TermNode::Cons(..))
            });
            self.path.push(PathStep::Rest);
        }
        self.path.truncate(place);
        if lookups == self.lookups_of_sent {
            self.met.extend(cells.into_iter().map(|key| (key, depth)));
        }
        Ok(Term::list(members, None))
    }

    fn choice(&mut self, needs: &[WitnessBound], depth: usize) -> WitnessResult<Term> {
        let mut variants = self.sent()?;
        variants.sort_by_key(|item| item.label);
        variants.dedup_by_key(|item| item.label);
        let mut members = Vec::new();
        for variant in variants {
            let Some(label) = variant.label else { continue };
            if !self.builds && self.is_left_to_a_tail(needs, label) {
                continue;
            }
            let mut inner =
                self.members(needs.to_vec(), PathStep::Variant(label), Self::choice_needs)?;
            inner
                .iter_mut()
                .for_each(|item| item.why = self.because(Lit::TRUE, item.why, variant.why));
            members.push((
                self.graph.name(label),
                self.inside(PathStep::Variant(label), inner, depth)?,
            ));
        }
        Ok(Term::choice(members, None))
    }

    /// Whether a variant only goes on into one tail variable. It is checked there, rather than
    /// followed from every variable of a chain.
    fn is_left_to_a_tail(&self, needs: &[WitnessBound], label: LabelId) -> bool {
        let graph = self.graph;
        let mut needs = needs
            .iter()
            .map(|item| graph.node(item.node))
            .filter(|node| **node != TermNode::SomeChoice);
        let (Some(TermNode::Choice(entries, tail)), None) = (needs.next(), needs.next()) else {
            return false;
        };
        matches!(graph.node(*tail), TermNode::Var(_))
            && graph.present(labelled(entries, label)).next().is_none()
    }

    fn choice_needs(&mut self, tail: Vec<WitnessBound>) -> WitnessResult<Vec<WitnessBound>> {
        let needs = self.needs(tail)?;
        let (mut needs, _) = self.required(needs)?;
        needs.retain(|item| item.label.is_none());
        Ok(needs)
    }
}

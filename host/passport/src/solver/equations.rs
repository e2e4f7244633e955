//! Decides the half of `A; B = C` that is no plain constraint: `C ⊑ A ⊔ B`, and likewise
//! `A ⊓ B ⊑ C` for `C = A; B`.
//!
//! A join is as senior as it can be when each variable is all that is needed of it, and a meet
//! as junior as it can be when each is just what is sent to it. Whatever that gives, `C` must
//! fit. Requiring so may move the variables, so it is repeated until nothing is new. For
//! `$x <= a. $y <= a. $x; $y = nil.` the join is at most `a`, and `nil ⊑ a` fails.

use super::closure::Closure;
use super::graph::{Provenance, TermNode, TermRef};
use super::logic::Lit;
use super::lower::Occurrence;
use super::{FxMap, FxSet, LeastSolution, Subtyping, needed};
use crate::{Row, Term, TermId};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Combination {
    Join,
    Meet,
}

pub(crate) struct Equation {
    pub combination: Combination,
    pub terms: Vec<TermId>,
    /// Relates the other side of the equation to a placeholder for the join or meet.
    pub link: Subtyping,
}

#[derive(Default)]
pub(super) struct Equations {
    /// The constraints that equations have added so far: the equation's index, the sent and needed
    /// nodes, and the condition.
    required: FxSet<(usize, TermRef, TermRef, Lit)>,
    /// The latest value of each placeholder for a join or a meet.
    pub values: FxMap<TermId, Term>,
}

impl Closure<'_> {
    /// Adds what each equation requires under the current model. Returns whether any of it is new.
    pub fn tighten_equations(&mut self) -> bool {
        let equations = &self.problem.equations;
        let has_meets = (equations.iter()).any(|it| it.combination == Combination::Meet);
        let least = has_meets.then(|| LeastSolution::lower_bounds(&self.graph));
        self.spend(least.as_ref().map_or(0, |_| self.graph.vars.len()));
        let before = self.equations.required.len();
        // Every equation is evaluated before any adds a constraint, since that makes conditions
        // which the model has no value for.
        let readings = Vec::from_iter(equations.iter().map(|equation| {
            let values = equation.terms.iter().map(|&term| {
                self.without_variables(term).unwrap_or_else(|| {
                    let (graph, node) = (&self.graph, self.graph.root(term));
                    match (equation.combination, &least) {
                        (Combination::Meet, Some(least)) => least.term(graph, node),
                        _ => needed(graph, node, true),
                    }
                })
            });
            (Vec::from_iter(values), self.premises(equation))
        }));
        for (index, (values, (premises, steps))) in readings.into_iter().enumerate() {
            self.spend(steps + values.iter().map(|it| it.size_and_depth().0).sum::<usize>());
            let selector = self.selector(equations[index].link.tag);
            let when = (premises.into_iter()).fold(selector, |all, it| self.logic.and(all, it));
            match equations[index].combination {
                Combination::Join => self.require_join(index, &values, when),
                Combination::Meet => self.require_meet(index, &values, when),
            }
        }
        self.equations.required.len() > before
    }

    /// The exact value of a term that has no variables, unions worked out.
    fn without_variables(&self, id: TermId) -> Option<Term> {
        let given = Some(self.problem.given(id)).filter(|it| !it.term.has_variables())?;
        let flag = |name: &str| {
            let flag = self.graph.flags.get(&(given.scope, name.into()));
            flag.is_some_and(|&flag| self.graph.model.holds(flag))
        };
        given.term.substitute(&flag, &|_| None).ok()
    }

    /// The conditions that the values of an equation's terms rest on, and the steps taken to find
    /// them.
    fn premises(&self, equation: &Equation) -> (Vec<Lit>, usize) {
        if !self.logic.has_conditions() {
            return (Vec::new(), 0);
        }
        let (graph, mut premises, mut seen) = (&self.graph, Vec::new(), FxSet::default());
        let as_it_is = |lit: Lit| if graph.model.holds(lit) { lit } else { !lit };
        for given in equation.terms.iter().map(|&term| self.problem.given(term)) {
            let flags = given.term.flags().into_iter();
            let flags = flags.filter_map(|name| graph.flags.get(&(given.scope, name)));
            premises.extend(flags.map(|&flag| as_it_is(flag)));
        }
        let mut pending = Vec::from_iter(equation.terms.iter().map(|&term| graph.root(term)));
        while let Some(id) = pending.pop() {
            match graph.node(id) {
                _ if !seen.insert(id) => continue,
                TermNode::Var(var) => {
                    let var = &graph.vars[*var];
                    let bounds = match equation.combination {
                        Combination::Join => &var.uppers,
                        Combination::Meet => &var.lowers,
                    };
                    // A bound that is not active could only make the requirement stricter.
                    premises.extend(graph.active(bounds).map(|bound| bound.when));
                    pending.extend(graph.active(bounds).map(|bound| bound.node));
                    premises.extend(var.lacks.values().map(|&lacks| as_it_is(lacks)));
                }
                TermNode::Record(entries, _) | TermNode::Choice(entries, _) => {
                    premises.extend(entries.iter().map(|entry| as_it_is(entry.guard)));
                }
                TermNode::Switch(branches) => {
                    premises.extend(branches.iter().map(|&(guard, _)| as_it_is(guard)));
                }
                _ => {}
            }
            pending.extend(graph.node(id).children());
        }
        premises.sort_unstable();
        premises.dedup();
        (premises, seen.len())
    }

    fn require_join(&mut self, index: usize, values: &[Term], when: Lit) {
        let Subtyping { sent, need, .. } = self.problem.equations[index].link;
        let join = (values[1..].iter()).fold(values[0].clone(), |join, term| join.join(term));
        let join = self.placeholder(need, join, when);
        self.require_once(index, self.graph.root(sent), join, when);
    }

    fn require_meet(&mut self, index: usize, values: &[Term], when: Lit) {
        let Subtyping { sent, need, .. } = self.problem.equations[index].link;
        match (values[1..].iter())
            .try_fold(values[0].clone(), |meet, term| meet_of_bounds(&meet, term))
        {
            Some(Term::Any) => {}
            Some(meet) => {
                let meet = self.placeholder(sent, meet, when);
                self.require_once(index, meet, self.graph.root(need), when);
            }
            None => self.require_a_meet_to_exist(index, values, when),
        }
    }

    /// Two of the values have no meet, so one of them must become more senior where they clash.
    /// A new flag says which.
    fn require_a_meet_to_exist(&mut self, index: usize, values: &[Term], when: Lit) {
        let equation = &self.problem.equations[index];
        let mut pairs = (0..values.len()).flat_map(|one| (0..one).map(move |other| (one, other)));
        let Some((one, other)) =
            pairs.find(|&(a, b)| meet_of_bounds(&values[a], &values[b]).is_none())
        else {
            return;
        };
        let [first, second] = [(one, other), (other, one)].map(|(own, rival)| {
            let widened = widened(&values[own], &values[rival]);
            let widened = self.placeholder(equation.link.sent, widened, when);
            (widened, self.graph.root(equation.terms[own]))
        });
        if self
            .equations
            .required
            .insert((index, first.0, second.0, when))
        {
            let flag = self.logic.flag(false);
            for ((widened, term), choice) in [(first, flag), (second, !flag)] {
                let when = self.logic.and(when, choice);
                self.require(widened, term, when, Provenance::Equation(index as u32));
            }
        }
    }

    fn placeholder(&mut self, term: TermId, value: Term, live: Lit) -> TermRef {
        let node = self.lower(&value, Occurrence { term, live });
        self.equations.values.insert(term, value);
        node
    }

    fn require_once(&mut self, index: usize, sent: TermRef, need: TermRef, when: Lit) {
        if self.equations.required.insert((index, sent, need, when)) {
            self.require(sent, need, when, Provenance::Equation(index as u32));
        }
    }
}

/// The meet of two lower bounds. A part that is `any` in either has no lower bound, so it is `any`
/// in the meet.
fn meet_of_bounds(a: &Term, b: &Term) -> Option<Term> {
    match (a, b) {
        _ if !has_any(a) && !has_any(b) => a.meet(b),
        (Term::Record(a), Term::Record(b)) => {
            let field = |row: &Row, label| {
                let found = row.get(label).or(row.tail.as_deref());
                found.cloned().unwrap_or(Term::Nil)
            };
            let only_of_b = b.members.iter().filter(|it| a.get(&it.label).is_none());
            let members = a.members.iter().chain(only_of_b).map(|member| {
                let label = &member.label;
                Some((
                    label.clone(),
                    meet_of_bounds(&field(a, label), &field(b, label))?,
                ))
            });
            let tail = a.tail.as_deref().or(b.tail.as_deref()).cloned();
            Some(Term::record(members.collect::<Option<Vec<_>>>()?, tail))
        }
        _ => Some(Term::Any),
    }
}

fn has_any(term: &Term) -> bool {
    let mut has_any = false;
    term.walk(|part, _| has_any |= *part == Term::Any);
    has_any
}

/// Widens `own` to its join with `rival`, in the first place where the two have no meet.
fn widened(own: &Term, rival: &Term) -> Term {
    let widen_first = |own: &[Term], rival: &[Term]| {
        let mut members = own.to_vec();
        let mut pairs = members.iter_mut().zip(rival);
        if let Some((own, rival)) = pairs.find(|(own, rival)| meet_of_bounds(own, rival).is_none())
        {
            *own = widened(own, rival);
        }
        members
    };
    match (own, rival) {
        (Term::Tuple(a), Term::Tuple(b)) if a.len() == b.len() => Term::Tuple(widen_first(a, b)),
        (Term::List(a, _), Term::List(b, _)) => Term::list(widen_first(a, b), None),
        (Term::Array(a), Term::Array(b)) => Term::Array(widened(a, b).into()),
        (Term::Record(a), Term::Record(b)) => {
            let mut row = a.clone();
            let clashes = row.members.iter_mut().filter_map(|member| {
                let rival = b.get(&member.label)?;
                meet_of_bounds(&member.term, rival)
                    .is_none()
                    .then_some((member, rival))
            });
            // By label, so that both sides are raised in the same place.
            if let Some((member, rival)) = clashes.min_by_key(|(member, _)| member.label.clone()) {
                member.term = widened(&member.term, rival);
            }
            Term::Record(row)
        }
        _ => own.join(rival),
    }
}

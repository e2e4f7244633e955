//! Turns contradictions into [`Conflict`]s, by following each fact back to the caller's constraints
//! behind it.

use super::closure::{Closure, Contradiction, SubtypeFact};
use super::graph::{FactId, PathStep, Provenance, TermGraph, TermNode, TermRef};
use super::{FxMap, FxSet, LeastSolution, Problem, needed};
use crate::substitute::TailKind;
use crate::{Conflict, IllFormed, Mismatch, Step, Tagged, Term, TermId};

/// How many conflicts are reported at once.
const MAX_CONFLICTS: usize = 100;

impl TermGraph {
    /// The caller's term from which the sent side of a fact comes.
    pub fn sender(&self, problem: &Problem, mut fact: FactId) -> TermId {
        loop {
            match self.causes[fact as usize] {
                Provenance::Link(link) => return problem.links[link as usize].sent,
                Provenance::Equation(index) => return problem.equations[index as usize].link.sent,
                Provenance::Term(term) => return term,
                Provenance::Part(earlier, _) | Provenance::Through { lower: earlier, .. } => {
                    fact = earlier
                }
            }
        }
    }

    /// The caller's term from which the needed side of a fact comes, and the path inside it.
    fn receiver(&self, problem: &Problem, mut fact: FactId) -> (TermId, Vec<Step>) {
        let mut downs = Vec::new();
        let term = loop {
            match self.causes[fact as usize] {
                Provenance::Link(link) => break problem.links[link as usize].need,
                Provenance::Equation(index) => break problem.equations[index as usize].link.need,
                Provenance::Term(term) => break term,
                Provenance::Through { upper, .. } => fact = upper,
                Provenance::Part(whole, down) => {
                    downs.push(down);
                    fact = whole;
                }
            }
        };
        let (mut path, mut index) = (Vec::new(), 0);
        for down in downs.into_iter().rev() {
            match down {
                PathStep::Same => {}
                PathStep::Rest => index += 1,
                PathStep::Head => path.push(Step::Index(std::mem::take(&mut index))),
                PathStep::Index(index) => path.push(Step::Index(index as usize)),
                PathStep::Field(label) => path.push(Step::Field(self.name(label))),
                PathStep::Variant(label) => path.push(Step::Variant(self.name(label))),
                PathStep::Element => path.push(Step::Element),
            }
        }
        (term, path)
    }

    /// The tags of the constraints behind a fact, from the sender's end on.
    fn through(&self, problem: &Problem, fact: FactId) -> Vec<usize> {
        let (mut pending, mut seen, mut tags) = (vec![fact], FxSet::default(), Vec::new());
        while let Some(fact) = pending.pop() {
            match self.causes[fact as usize] {
                _ if !seen.insert(fact) => {}
                Provenance::Link(link) => tags.push(problem.links[link as usize].tag),
                Provenance::Equation(index) => {
                    tags.push(problem.equations[index as usize].link.tag)
                }
                Provenance::Term(_) => {}
                Provenance::Part(whole, _) => pending.push(whole),
                Provenance::Through { lower, upper } => pending.extend([upper, lower]),
            }
        }
        tags
    }
}

struct Blame<'a, T> {
    graph: &'a TermGraph,
    problem: &'a Problem,
    tags: &'a [T],
    known: LeastSolution,
    /// The value of each placeholder for a join or a meet.
    placeholders: &'a FxMap<TermId, Term>,
}

/// One conflict for each pair of terms at fault.
pub(super) fn conflicts<T: Clone>(closure: &mut Closure, tags: &[T]) -> Vec<Conflict<T>> {
    closure.graph.model = closure.logic.model.clone();
    let (graph, problem) = (&closure.graph, closure.problem);
    let blame = Blame {
        graph,
        problem,
        tags,
        known: LeastSolution::new(graph),
        placeholders: &closure.equations.values,
    };
    let (mut reported, mut receivers, mut conflicts) =
        (FxSet::default(), FxSet::default(), Vec::new());
    // A mismatch that only a tail's kind causes is reported last, and only if no sender is at
    // fault.
    let is_of_a_tail = |failure: &&Contradiction| matches!(failure, Contradiction::Mismatch(fact) if !graph.is_sent(fact.sent));
    let (of_tails, others): (Vec<_>, Vec<_>) = closure.failures.iter().partition(is_of_a_tail);
    for failure in others.into_iter().chain(of_tails).take(100 * MAX_CONFLICTS) {
        let is_new = match failure {
            Contradiction::Mismatch(fact) => {
                let (sender, (receiver, _)) = (
                    graph.sender(problem, fact.id),
                    graph.receiver(problem, fact.id),
                );
                let is_first = receivers.insert(receiver);
                (is_first || graph.is_sent(fact.sent))
                    && reported.insert((Some(sender), receiver.0 as usize))
            }
            Contradiction::IllFormed(term, _) | Contradiction::Grows(term) => {
                reported.insert((None, problem.given(*term).tag))
            }
            Contradiction::NoMatch(probe) => reported.insert((None, problem.probes[*probe].tag)),
        };
        if is_new && conflicts.len() < MAX_CONFLICTS {
            conflicts.push(blame.conflict(failure));
        }
    }
    conflicts
}

impl<T: Clone> Blame<'_, T> {
    fn conflict(&self, failure: &Contradiction) -> Conflict<T> {
        match failure {
            Contradiction::Mismatch(fact) => self.mismatch(*fact),
            Contradiction::IllFormed(term, reason) => self.ill_formed(*term, reason.clone()),
            Contradiction::Grows(term) => Conflict::Grows {
                term: self.as_written(*term),
            },
            Contradiction::NoMatch(probe) => {
                let probe = &self.problem.probes[*probe];
                let sent =
                    self.known
                        .tagged_alternatives(self.graph, self.problem, self.tags, probe.sent);
                Conflict::NoMatch {
                    tag: self.tags[probe.tag].clone(),
                    sent,
                }
            }
        }
    }

    fn tagged(&self, id: TermId, term: Term) -> Tagged<T> {
        Tagged {
            term: self.placeholders.get(&id).cloned().unwrap_or(term),
            tag: self.tags[self.problem.given(id).tag].clone(),
        }
    }

    fn as_written(&self, id: TermId) -> Tagged<T> {
        self.tagged(id, self.problem.given(id).term.clone())
    }

    fn ill_formed(&self, id: TermId, IllFormed(reason): IllFormed) -> Conflict<T> {
        Conflict::IllFormed {
            term: self.as_written(id),
            reason,
        }
    }

    fn mismatch(&self, fact: SubtypeFact) -> Conflict<T> {
        let graph = self.graph;
        let sender = graph.sender(self.problem, fact.id);
        let (receiver, mut path) = graph.receiver(self.problem, fact.id);
        let mut expected = Some(needed(graph, fact.need, false));
        match (graph.node(fact.sent), graph.node(fact.need)) {
            (TermNode::Tail(kind), _) => return self.ill_formed(sender, IllFormed::tail(*kind)),
            (_, TermNode::SomeChoice) => {
                return self.ill_formed(receiver, IllFormed::tail(TailKind::Choice));
            }
            (_, TermNode::Refusing(label)) => {
                return self.ill_formed(receiver, IllFormed::repeated(&graph.name(*label)));
            }
            (TermNode::Variant(label, _), TermNode::None) => {
                path.push(Step::Variant(graph.name(*label)));
                expected = None;
            }
            (_, TermNode::Var(_)) => expected = Some(Term::Any),
            _ => {}
        }
        let is_missing = fact.sent == TermRef::ABSENT
            || fact.sent == TermRef::NIL && matches!(path.last(), Some(Step::Index(_)));
        Conflict::Mismatch(Box::new(Mismatch {
            sent: self.tagged(sender, self.known.term(graph, graph.root(sender))),
            needed: self.as_written(receiver),
            path,
            found: (!is_missing).then(|| self.known.term(graph, fact.sent)),
            expected,
            through: graph
                .through(self.problem, fact.id)
                .into_iter()
                .map(|tag| self.tags[tag].clone())
                .collect(),
        }))
    }
}

impl LeastSolution {
    pub fn tagged_alternatives<T: Clone>(
        &self,
        graph: &TermGraph,
        problem: &Problem,
        tags: &[T],
        of: TermId,
    ) -> Vec<Tagged<T>> {
        let tagged = |(term, fact): (Term, Option<FactId>)| {
            let sender = fact.map_or(of, |fact| graph.sender(problem, fact));
            Tagged {
                term,
                tag: tags[problem.given(sender).tag].clone(),
            }
        };
        self.alternatives(graph, graph.root(of))
            .into_iter()
            .map(tagged)
            .collect()
    }
}

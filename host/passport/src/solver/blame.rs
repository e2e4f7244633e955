//! Tells failures in the caller's tags, by following each fact back to the constraints behind it.

use super::closure::{Closure, Fact, Failure};
use super::graph::{Cause, Down, FactId, Graph, Id, Node};
use super::{Known, Problem, Set, needed};
use crate::substitute::Kind;
use crate::{Conflict, IllFormed, Mismatch, Step, Tagged, Term, TermId};

/// How many conflicts are told at once.
const MAX_CONFLICTS: usize = 100;

impl Graph {
    /// The given term from which the junior side of a fact comes.
    pub fn sender(&self, problem: &Problem, mut fact: FactId) -> TermId {
        loop {
            match self.causes[fact as usize] {
                Cause::Link(link) => return problem.links[link as usize].sent,
                Cause::Term(term) => return term,
                Cause::Part(earlier, _) | Cause::Through { lower: earlier, .. } => fact = earlier,
            }
        }
    }

    /// The given term from which the senior side of a fact comes, and the way into it.
    fn needer(&self, problem: &Problem, mut fact: FactId) -> (TermId, Vec<Step>) {
        let mut downs = Vec::new();
        let term = loop {
            match self.causes[fact as usize] {
                Cause::Link(link) => break problem.links[link as usize].need,
                Cause::Term(term) => break term,
                Cause::Through { upper, .. } => fact = upper,
                Cause::Part(whole, down) => {
                    downs.push(down);
                    fact = whole;
                }
            }
        };
        let (mut path, mut index) = (Vec::new(), 0);
        for down in downs.into_iter().rev() {
            match down {
                Down::Same => {}
                Down::Rest => index += 1,
                Down::Head => path.push(Step::Index(std::mem::take(&mut index))),
                Down::Index(index) => path.push(Step::Index(index as usize)),
                Down::Field(label) => path.push(Step::Field(self.name(label))),
                Down::Variant(label) => path.push(Step::Variant(self.name(label))),
                Down::Element => path.push(Step::Element),
            }
        }
        (term, path)
    }

    /// The tags of the constraints behind a fact, from the sender's end on.
    fn through(&self, problem: &Problem, fact: FactId) -> Vec<usize> {
        let (mut pending, mut seen, mut tags) = (vec![fact], Set::default(), Vec::new());
        while let Some(fact) = pending.pop() {
            match self.causes[fact as usize] {
                _ if !seen.insert(fact) => {}
                Cause::Link(link) => tags.push(problem.links[link as usize].tag),
                Cause::Term(_) => {}
                Cause::Part(whole, _) => pending.push(whole),
                Cause::Through { lower, upper } => pending.extend([upper, lower]),
            }
        }
        tags
    }
}

struct Blame<'a, T> {
    graph: &'a Graph,
    problem: &'a Problem,
    tags: &'a [T],
    known: Known,
}

/// One conflict for each pair of terms at fault.
pub(super) fn conflicts<T: Clone>(closure: &mut Closure, tags: &[T]) -> Vec<Conflict<T>> {
    closure.graph.model = closure.logic.model.clone();
    let (graph, problem) = (&closure.graph, closure.problem);
    let blame = Blame {
        graph,
        problem,
        tags,
        known: Known::new(graph),
    };
    let (mut told, mut needers, mut conflicts) = (Set::default(), Set::default(), Vec::new());
    // What a tail's kind rules out is told only if no sender was found to be at fault.
    let is_of_a_tail = |failure: &&Failure| matches!(failure, Failure::Mismatch(fact) if !graph.is_sent(fact.sent));
    let (of_tails, others): (Vec<_>, Vec<_>) = closure.failures.iter().partition(is_of_a_tail);
    for failure in others.into_iter().chain(of_tails).take(100 * MAX_CONFLICTS) {
        let is_new = match failure {
            Failure::Mismatch(fact) => {
                let (sender, (needer, _)) = (
                    graph.sender(problem, fact.id),
                    graph.needer(problem, fact.id),
                );
                let is_first = needers.insert(needer);
                (is_first || graph.is_sent(fact.sent))
                    && told.insert((Some(sender), needer.0 as usize))
            }
            Failure::IllFormed(term, _) | Failure::Grows(term) => {
                told.insert((None, problem.given(*term).tag))
            }
            Failure::NoMatch(probe) => told.insert((None, problem.probes[*probe].tag)),
        };
        if is_new && conflicts.len() < MAX_CONFLICTS {
            conflicts.push(blame.conflict(failure));
        }
    }
    conflicts
}

impl<T: Clone> Blame<'_, T> {
    fn conflict(&self, failure: &Failure) -> Conflict<T> {
        match failure {
            Failure::Mismatch(fact) => self.mismatch(*fact),
            Failure::IllFormed(term, reason) => self.ill_formed(*term, reason.clone()),
            Failure::Grows(term) => Conflict::Grows {
                term: self.as_written(*term),
            },
            Failure::NoMatch(probe) => {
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
            term,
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

    fn mismatch(&self, fact: Fact) -> Conflict<T> {
        let graph = self.graph;
        let sender = graph.sender(self.problem, fact.id);
        let (needer, mut path) = graph.needer(self.problem, fact.id);
        let mut expected = Some(needed(graph, fact.need, false));
        match (graph.node(fact.sent), graph.node(fact.need)) {
            (Node::Tail(kind), _) => return self.ill_formed(sender, IllFormed::tail(*kind)),
            (_, Node::SomeChoice) => return self.ill_formed(needer, IllFormed::tail(Kind::Choice)),
            (_, Node::Refusing(label)) => {
                return self.ill_formed(needer, IllFormed::repeated(&graph.name(*label)));
            }
            (Node::Variant(label, _), Node::None) => {
                path.push(Step::Variant(graph.name(*label)));
                expected = None;
            }
            (_, Node::Var(_)) => expected = Some(Term::Any),
            _ => {}
        }
        let is_missing = fact.sent == Id::ABSENT
            || fact.sent == Id::NIL && matches!(path.last(), Some(Step::Index(_)));
        Conflict::Mismatch(Box::new(Mismatch {
            sent: self.tagged(sender, self.known.term(graph, graph.root(sender))),
            needed: self.as_written(needer),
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

impl Known {
    pub fn tagged_alternatives<T: Clone>(
        &self,
        graph: &Graph,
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

//! Takes members out of flat alternatives, and puts alternatives together.

use super::closure::Closure;
use super::flatten::extended;
use super::graph::{Cause, Entry, Id, Label, Node};
use super::logic::Lit;
use super::lower::Place;
use super::operations::MAX_LIST;

impl Closure<'_> {
    pub fn without(&mut self, alternative: Id, labels: &[Label]) -> Id {
        if labels.is_empty() {
            return alternative;
        }
        if let Some((mut entries, tail)) = self.as_record(alternative) {
            entries.retain(|entry| !labels.contains(&entry.label));
            return self.flat_record(entries, tail);
        }
        match self.graph.node(alternative) {
            Node::Array(_) => alternative,
            Node::Cons(..) => {
                let (members, tail) = self.graph.cells(alternative);
                self.graph
                    .list(members.get(labels.len()..).unwrap_or_default(), tail)
            }
            _ => Id::ANY,
        }
    }

    /// `None` for a record with a list or a scalar.
    pub fn union(&mut self, earlier: Id, later: Id, when: Lit, place: Place) -> Option<Id> {
        let is_null = |id| *self.graph.node(id) == Node::Option(Id::NEVER);
        if earlier == Id::NIL || is_null(earlier) {
            return Some(later);
        }
        if later == Id::NIL || is_null(later) {
            return Some(earlier);
        }
        if let (Some((mut entries, tail)), Some((winners, last))) =
            (self.as_record(earlier), self.as_record(later))
        {
            match last {
                Id::NIL => {}
                Id::ANY => entries.iter_mut().for_each(|entry| entry.term = Id::ANY),
                open => entries
                    .iter_mut()
                    .for_each(|entry| self.unless_overridden(entry, open, when, place)),
            }
            let entries = self.visible(&extended(&winners, &entries));
            let tail = if last == Id::NIL || tail == Id::ANY {
                tail
            } else {
                last
            };
            return Some(self.flat_record(entries, tail));
        }
        let ((members, tail), (more, last)) = (self.as_list(earlier)?, self.as_list(later)?);
        Some(if tail != Id::NIL || members.len() >= MAX_LIST {
            self.graph.list(&members, Id::ANY)
        } else {
            self.graph.list(&[members, more].concat(), last)
        })
    }

    /// A variable that nothing reaches either lacks a label or supplies it: a new flag says which.
    fn unless_overridden(&mut self, entry: &mut Entry, open: Id, when: Lit, place: Place) {
        let lacking = self.graph.add(Node::Lacking(entry.label));
        let lacks = *self
            .operations
            .lacks
            .entry((open, entry.label))
            .or_insert_with(|| self.logic.flag(false));
        self.logic.prefer(lacks);
        let when = self.logic.and(when, lacks);
        self.require(lacking, open, when, Cause::Term(place.term));
        entry.guard = self.logic.and(entry.guard, lacks);
    }

    /// A flat alternative as the entries and tail of a record, if its values can be records.
    pub fn as_record(&self, alternative: Id) -> Option<(Vec<Entry>, Id)> {
        match *self.graph.node(alternative) {
            Node::Nil | Node::Any => Some((Vec::new(), alternative)),
            Node::Record(ref entries, tail) => Some((entries.to_vec(), tail)),
            Node::Variant(label, term) => Some((
                vec![Entry {
                    label,
                    guard: Lit::TRUE,
                    term,
                }],
                Id::NIL,
            )),
            _ => None,
        }
    }

    fn as_list(&self, alternative: Id) -> Option<(Vec<Id>, Id)> {
        match self.graph.node(alternative) {
            Node::Any | Node::Array(_) => Some((Vec::new(), Id::ANY)),
            Node::Cons(..) => Some(self.graph.cells(alternative)),
            Node::Record(entries, tail) if entries.is_empty() => Some((Vec::new(), *tail)),
            Node::Record(..) | Node::Variant(..) => None,
            _ => Some((vec![alternative], Id::NIL)),
        }
    }
}

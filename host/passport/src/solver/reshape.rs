//! Takes members out of flat alternatives, and puts alternatives together.

use super::closure::Closure;
use super::flatten::extended;
use super::graph::{LabelId, Provenance, RowEntry, TermNode, TermRef};
use super::logic::Lit;
use super::lower::Occurrence;
use super::operations::MAX_LIST;

impl Closure<'_> {
    pub fn without(&mut self, alternative: TermRef, labels: &[LabelId]) -> TermRef {
        if labels.is_empty() {
            return alternative;
        }
        if let Some((mut entries, tail)) = self.as_record(alternative) {
            entries.retain(|entry| !labels.contains(&entry.label));
            return self.flat_record(entries, tail);
        }
        match self.graph.node(alternative) {
            TermNode::Array(_) => alternative,
            TermNode::Cons(..) => {
                let (members, tail) = self.graph.cells(alternative);
                self.graph
                    .list(members.get(labels.len()..).unwrap_or_default(), tail)
            }
            _ => TermRef::ANY,
        }
    }

    /// The union of two flat alternatives, or `None` if one is a record and the other a list or
    /// scalar.
    pub fn union(
        &mut self,
        earlier: TermRef,
        later: TermRef,
        when: Lit,
        place: Occurrence,
    ) -> Option<TermRef> {
        let is_null = |id| *self.graph.node(id) == TermNode::Option(TermRef::NEVER);
        if earlier == TermRef::NIL || is_null(earlier) {
            return Some(later);
        }
        if later == TermRef::NIL || is_null(later) {
            return Some(earlier);
        }
        if let (Some((mut entries, tail)), Some((winners, last))) =
            (self.as_record(earlier), self.as_record(later))
        {
            match last {
                TermRef::NIL => {}
                TermRef::ANY => entries
                    .iter_mut()
                    .for_each(|entry| entry.term = TermRef::ANY),
                open => entries
                    .iter_mut()
                    .for_each(|entry| self.unless_overridden(entry, open, when, place)),
            }
            let entries = self.visible(&extended(&winners, &entries));
            let tail = if last == TermRef::NIL || tail == TermRef::ANY {
                tail
            } else {
                last
            };
            return Some(self.flat_record(entries, tail));
        }
        let ((members, tail), (more, last)) = (self.as_list(earlier)?, self.as_list(later)?);
        Some(if tail != TermRef::NIL || members.len() >= MAX_LIST {
            self.graph.list(&members, TermRef::ANY)
        } else {
            self.graph.list(&[members, more].concat(), last)
        })
    }

    /// A variable that nothing reaches either lacks a label or supplies it: a new flag says which.
    fn unless_overridden(
        &mut self,
        entry: &mut RowEntry,
        open: TermRef,
        when: Lit,
        place: Occurrence,
    ) {
        let lacking = self.graph.add(TermNode::Lacking(entry.label));
        let lacks = *self
            .operations
            .lacks
            .entry((open, entry.label))
            .or_insert_with(|| self.logic.flag(false));
        self.logic.prefer(lacks);
        let when = self.logic.and(when, lacks);
        self.require(lacking, open, when, Provenance::Term(place.term));
        entry.guard = self.logic.and(entry.guard, lacks);
    }

    /// A flat alternative as the entries and tail of a record, if its values can be records.
    pub fn as_record(&self, alternative: TermRef) -> Option<(Vec<RowEntry>, TermRef)> {
        match *self.graph.node(alternative) {
            TermNode::Nil | TermNode::Any => Some((Vec::new(), alternative)),
            TermNode::Record(ref entries, tail) => Some((entries.to_vec(), tail)),
            TermNode::Variant(label, term) => Some((
                vec![RowEntry {
                    label,
                    guard: Lit::TRUE,
                    term,
                }],
                TermRef::NIL,
            )),
            _ => None,
        }
    }

    fn as_list(&self, alternative: TermRef) -> Option<(Vec<TermRef>, TermRef)> {
        match self.graph.node(alternative) {
            TermNode::Any | TermNode::Array(_) => Some((Vec::new(), TermRef::ANY)),
            TermNode::Cons(..) => Some(self.graph.cells(alternative)),
            TermNode::Record(entries, tail) if entries.is_empty() => Some((Vec::new(), *tail)),
            TermNode::Record(..) | TermNode::Variant(..) => None,
            _ => Some((vec![alternative], TermRef::NIL)),
        }
    }
}

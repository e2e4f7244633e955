//! Hands an operation each alternative of its argument, with the tails followed to their end.
//!
//! A *watcher* is a need that stands for an operation. It is propagated back to the senders like
//! any other need. At `{a: int || $r}` it notes `a` and goes on into `$r`.

use super::closure::{Closure, SubtypeFact};
use super::graph::{RowEntry, TermNode, TermRef, labelled};
use super::logic::Lit;
use super::operations::{MAX_LIST, OnAlternative};
use crate::substitute::TailKind;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Watcher {
    pub operation: usize,
    pub then: OnAlternative,
    pub prefix: PassedMembers,
}

/// The members that a watcher has passed on its way into a tail.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum PassedMembers {
    Nothing,
    /// Of entries with one label, the first that is present counts. An absent term hides a label.
    Record(Vec<RowEntry>),
    List(Vec<TermRef>),
}

impl Closure<'_> {
    /// The watcher that goes on inside a tail variable. Labels that the variable may not have are
    /// hidden from it.
    pub fn watch_inside(&mut self, var: usize, watch: usize) -> Option<TermRef> {
        let Watcher {
            operation,
            then,
            prefix,
        } = self.operations.watches[watch].clone();
        let lacks = self.graph.vars[var].lacks.iter();
        let hidden: Vec<_> = lacks
            .map(|(&label, &guard)| RowEntry {
                label,
                guard,
                term: TermRef::ABSENT,
            })
            .collect();
        let prefix = match prefix {
            PassedMembers::Nothing if !hidden.is_empty() => PassedMembers::Record(hidden),
            PassedMembers::Record(entries) => PassedMembers::Record(extended(&entries, &hidden)),
            prefix => prefix,
        };
        self.watch(Watcher {
            operation,
            then,
            prefix,
        })
    }

    pub fn flatten(&mut self, watch: usize, fact: SubtypeFact) {
        let Watcher {
            operation,
            then,
            prefix,
        } = self.operations.watches[watch].clone();
        let (prefix, rest) = match (self.graph.node(fact.sent).clone(), prefix) {
            (TermNode::Never | TermNode::Tail(_) | TermNode::Lacking(_), _)
            | (TermNode::None, PassedMembers::Nothing) => {
                return;
            }
            (TermNode::Record(entries, tail), PassedMembers::Nothing) => {
                (PassedMembers::Record(entries.to_vec()), tail)
            }
            (TermNode::Record(entries, tail), PassedMembers::Record(earlier)) => {
                (PassedMembers::Record(extended(&earlier, &entries)), tail)
            }
            (TermNode::Cons(..), PassedMembers::Nothing) => {
                let (members, tail) = self.graph.cells(fact.sent);
                (PassedMembers::List(members), tail)
            }
            (TermNode::Cons(..), PassedMembers::List(earlier)) if earlier.len() < MAX_LIST => {
                let (members, tail) = self.graph.cells(fact.sent);
                (PassedMembers::List([earlier, members].concat()), tail)
            }
            (TermNode::Cons(..), PassedMembers::List(_)) | (TermNode::Any, _) => {
                return self.finish(watch, TermRef::ANY, fact);
            }
            (TermNode::Option(value), PassedMembers::Nothing) => {
                let null = self.graph.add(TermNode::Option(TermRef::NEVER));
                self.same(fact, value, fact.need);
                return self.finish(watch, null, fact);
            }
            (_, PassedMembers::Nothing) => return self.finish(watch, fact.sent, fact),
            _ => return self.finish(watch, TermRef::NIL, fact),
        };
        if let Some(watch) = self.watch(Watcher {
            operation,
            then,
            prefix,
        }) {
            self.same(fact, rest, watch);
        }
    }

    /// Hands each watched variable that nothing can reach to its operation as it is, so that what
    /// is needed of the result is needed of the variable. Returns whether there was such a
    /// variable.
    pub fn open_unreached(&mut self) -> bool {
        let mut opened = false;
        for (var, fact) in std::mem::take(&mut self.operations.waiting) {
            let says_nothing = |node| {
                !self.graph.is_sent(node)
                    && *self.graph.node(node) != TermNode::Tail(TailKind::Choice)
            };
            if let TermNode::Watcher(watch) = *self.graph.node(fact.need)
                && self.graph.vars[var]
                    .lowers
                    .iter()
                    .all(|lower| says_nothing(lower.node))
            {
                self.finish(watch, fact.sent, fact);
                opened = true;
            }
        }
        opened
    }

    fn finish(&mut self, watch: usize, end: TermRef, fact: SubtypeFact) {
        let Watcher {
            operation,
            then,
            prefix,
        } = self.operations.watches[watch].clone();
        let alternative = match prefix {
            PassedMembers::Nothing if !matches!(self.graph.node(end), TermNode::Var(_)) => end,
            PassedMembers::Nothing => self.flat_record(Vec::new(), end),
            PassedMembers::List(members) => self.graph.list(&members, end),
            PassedMembers::Record(entries) => {
                let visible = self.visible(&entries);
                self.flat_record(visible, end)
            }
        };
        self.operations.flat.insert(alternative);
        self.deliver(operation, then, alternative, fact);
    }

    /// A record whose tail is `nil`, `any`, or a variable that nothing reaches.
    pub fn flat_record(&mut self, mut entries: Vec<RowEntry>, tail: TermRef) -> TermRef {
        if entries.is_empty() && matches!(tail, TermRef::NIL | TermRef::ANY) {
            return tail;
        }
        self.spend(entries.len() / 8);
        entries.sort_by_key(|entry| entry.label);
        self.graph.add(TermNode::Record(entries.into(), tail))
    }

    /// The entries that no earlier one hides, under guards that exclude each other.
    pub fn visible(&mut self, entries: &[RowEntry]) -> Vec<RowEntry> {
        let mut visible = Vec::new();
        for same_label in entries.chunk_by(|a, b| a.label == b.label) {
            let mut hidden = Lit::FALSE;
            for &entry in same_label {
                let guard = self.logic.and(entry.guard, !hidden);
                hidden = self.logic.or(hidden, entry.guard);
                if guard != Lit::FALSE && entry.term != TermRef::ABSENT {
                    visible.push(RowEntry { guard, ..entry });
                }
            }
        }
        visible
    }
}

/// `first`, then the entries of `second` that it does not plainly hide, in the order of their labels.
pub(super) fn extended(first: &[RowEntry], second: &[RowEntry]) -> Vec<RowEntry> {
    let is_hidden = |entry: &RowEntry| {
        labelled(first, entry.label)
            .iter()
            .any(|earlier| [Lit::TRUE, entry.guard].contains(&earlier.guard))
    };
    let mut entries = first.to_vec();
    entries.extend(second.iter().filter(|entry| !is_hidden(entry)));
    entries.sort_by_key(|entry| entry.label);
    entries
}

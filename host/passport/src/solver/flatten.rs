//! Hands an operation each alternative of its argument, with the tails followed to their end.
//!
//! A watch travels back like any need. At `{a: int || $r}` it notes `a` and goes on into `$r`.

use super::closure::{Closure, Fact};
use super::graph::{Entry, Id, Node, labelled};
use super::logic::Lit;
use super::operations::{MAX_LIST, Then};
use crate::substitute::Kind;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Watch {
    pub operation: usize,
    pub then: Then,
    pub prefix: Prefix,
}

/// The members that come before what the watch is looking at.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Prefix {
    Nothing,
    /// Of entries with one label, the first that is present counts. An absent term hides a label.
    Record(Vec<Entry>),
    List(Vec<Id>),
}

impl Closure<'_> {
    /// The watch that goes on inside a tail variable, where the labels that it lacks are hidden.
    pub fn watch_inside(&mut self, var: usize, watch: usize) -> Option<Id> {
        let Watch {
            operation,
            then,
            prefix,
        } = self.operations.watches[watch].clone();
        let lacks = self.graph.vars[var].lacks.iter();
        let hidden: Vec<_> = lacks
            .map(|(&label, &guard)| Entry {
                label,
                guard,
                term: Id::ABSENT,
            })
            .collect();
        let prefix = match prefix {
            Prefix::Nothing if !hidden.is_empty() => Prefix::Record(hidden),
            Prefix::Record(entries) => Prefix::Record(extended(&entries, &hidden)),
            prefix => prefix,
        };
        self.watch(Watch {
            operation,
            then,
            prefix,
        })
    }

    pub fn flatten(&mut self, watch: usize, fact: Fact) {
        let Watch {
            operation,
            then,
            prefix,
        } = self.operations.watches[watch].clone();
        let (prefix, rest) = match (self.graph.node(fact.sent).clone(), prefix) {
            (Node::Never | Node::Tail(_) | Node::Lacking(_), _) | (Node::None, Prefix::Nothing) => {
                return;
            }
            (Node::Record(entries, tail), Prefix::Nothing) => {
                (Prefix::Record(entries.to_vec()), tail)
            }
            (Node::Record(entries, tail), Prefix::Record(earlier)) => {
                (Prefix::Record(extended(&earlier, &entries)), tail)
            }
            (Node::Cons(..), Prefix::Nothing) => {
                let (members, tail) = self.graph.cells(fact.sent);
                (Prefix::List(members), tail)
            }
            (Node::Cons(..), Prefix::List(earlier)) if earlier.len() < MAX_LIST => {
                let (members, tail) = self.graph.cells(fact.sent);
                (Prefix::List([earlier, members].concat()), tail)
            }
            (Node::Cons(..), Prefix::List(_)) | (Node::Any, _) => {
                return self.finish(watch, Id::ANY, fact);
            }
            (Node::Option(value), Prefix::Nothing) => {
                let null = self.graph.add(Node::Option(Id::NEVER));
                self.same(fact, value, fact.need);
                return self.finish(watch, null, fact);
            }
            (_, Prefix::Nothing) => return self.finish(watch, fact.sent, fact),
            _ => return self.finish(watch, Id::NIL, fact),
        };
        if let Some(watch) = self.watch(Watch {
            operation,
            then,
            prefix,
        }) {
            self.same(fact, rest, watch);
        }
    }

    /// Lets each watched variable that nothing can reach stand for itself, so that what is needed
    /// of an operation's result is needed of it. Returns whether there was one.
    pub fn open_unreached(&mut self) -> bool {
        let mut opened = false;
        for (var, fact) in std::mem::take(&mut self.operations.waiting) {
            let says_nothing = |node| {
                !self.graph.is_sent(node) && *self.graph.node(node) != Node::Tail(Kind::Choice)
            };
            if let Node::Watch(watch) = *self.graph.node(fact.need)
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

    fn finish(&mut self, watch: usize, end: Id, fact: Fact) {
        let Watch {
            operation,
            then,
            prefix,
        } = self.operations.watches[watch].clone();
        let alternative = match prefix {
            Prefix::Nothing if !matches!(self.graph.node(end), Node::Var(_)) => end,
            Prefix::Nothing => self.flat_record(Vec::new(), end),
            Prefix::List(members) => self.graph.list(&members, end),
            Prefix::Record(entries) => {
                let visible = self.visible(&entries);
                self.flat_record(visible, end)
            }
        };
        self.operations.flat.insert(alternative);
        self.deliver(operation, then, alternative, fact);
    }

    /// A record whose tail is `nil`, `any`, or a variable that nothing reaches.
    pub fn flat_record(&mut self, mut entries: Vec<Entry>, tail: Id) -> Id {
        if entries.is_empty() && matches!(tail, Id::NIL | Id::ANY) {
            return tail;
        }
        self.spend(entries.len() / 8);
        entries.sort_by_key(|entry| entry.label);
        self.graph.add(Node::Record(entries.into(), tail))
    }

    /// The entries that no earlier one hides, under guards that exclude each other.
    pub fn visible(&mut self, entries: &[Entry]) -> Vec<Entry> {
        let mut visible = Vec::new();
        for same_label in entries.chunk_by(|a, b| a.label == b.label) {
            let mut hidden = Lit::FALSE;
            for &entry in same_label {
                let guard = self.logic.and(entry.guard, !hidden);
                hidden = self.logic.or(hidden, entry.guard);
                if guard != Lit::FALSE && entry.term != Id::ABSENT {
                    visible.push(Entry { guard, ..entry });
                }
            }
        }
        visible
    }
}

/// `first`, then the entries of `second` that it does not plainly hide, in the order of their labels.
pub(super) fn extended(first: &[Entry], second: &[Entry]) -> Vec<Entry> {
    let is_hidden = |entry: &Entry| {
        labelled(first, entry.label)
            .iter()
            .any(|earlier| [Lit::TRUE, entry.guard].contains(&earlier.guard))
    };
    let mut entries = first.to_vec();
    entries.extend(second.iter().filter(|entry| !is_hidden(entry)));
    entries.sort_by_key(|entry| entry.label);
    entries
}

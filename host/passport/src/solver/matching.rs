//! Tests a flat alternative against a synchroniser's pattern.

use super::closure::Closure;
use super::graph::{Entry, Id, Label, Node, labelled};
use super::logic::Lit;
use crate::order::atom_below;
use crate::{Number, Pattern, Term};

pub(super) struct Test {
    variant: Option<Label>,
    fields: Vec<Label>,
}

/// The position of a member, and of a member inside that one.
pub(super) type Path = (usize, Option<usize>);

pub(super) struct Outcome {
    pub can: Lit,
    pub surely: Lit,
    /// What is known of the values that do match.
    pub refined: Id,
}

impl Outcome {
    fn of(refined: Id, can: bool, surely: bool) -> Self {
        let lit = |value| if value { Lit::TRUE } else { Lit::FALSE };
        Outcome {
            can: lit(can),
            surely: lit(surely),
            refined,
        }
    }
}

impl Closure<'_> {
    pub fn test_for(&mut self, pattern: &Pattern) -> Test {
        Test {
            variant: pattern.variant.as_ref().map(|name| self.graph.label(name)),
            fields: pattern
                .fields
                .iter()
                .map(|name| self.graph.label(name))
                .collect(),
        }
    }

    /// A member that the test looks at, and whose own alternatives have yet to be told apart.
    pub fn unresolved(&self, alternative: Id, test: &Test) -> Option<(Id, Path)> {
        let is_open = |&(_, member): &(usize, Id)| {
            matches!(self.graph.node(member), Node::Var(_) | Node::Switch(_))
        };
        let Some(variant) = test.variant else {
            let (at, member) = self
                .looked_at(alternative, &test.fields)
                .into_iter()
                .find(is_open)?;
            return Some((member, (at, None)));
        };
        if test.fields.is_empty() || self.as_record(alternative).is_none() {
            return None;
        }
        let (at, inside) = self.looked_at(alternative, &[variant]).pop()?;
        if !self.operations.flat.contains(&inside) {
            return Some((inside, (at, None)));
        }
        let (inner, member) = self
            .looked_at(inside, &test.fields)
            .into_iter()
            .find(is_open)?;
        Some((member, (at, Some(inner))))
    }

    /// The unguarded members with these labels, or as many leading members, with their positions.
    fn looked_at(&self, alternative: Id, labels: &[Label]) -> Vec<(usize, Id)> {
        let Some((entries, _)) = self.as_record(alternative) else {
            return self
                .graph
                .cells(alternative)
                .0
                .into_iter()
                .take(labels.len())
                .enumerate()
                .collect();
        };
        let entries = entries
            .iter()
            .enumerate()
            .filter(|(_, entry)| entry.guard == Lit::TRUE && labels.contains(&entry.label));
        entries.map(|(at, entry)| (at, entry.term)).collect()
    }

    pub fn replace(&mut self, alternative: Id, (at, inner): Path, member: Id) -> Id {
        let with = |closure: &mut Self, old| {
            inner.map_or(member, |inner| closure.replace(old, (inner, None), member))
        };
        let replaced = match self.graph.node(alternative).clone() {
            Node::Variant(label, old) => {
                let variant = Node::Variant(label, with(self, old));
                self.graph.add(variant)
            }
            Node::Record(entries, tail) => {
                let mut entries = entries.to_vec();
                entries[at].term = with(self, entries[at].term);
                self.flat_record(entries, tail)
            }
            _ => {
                let (mut members, tail) = self.graph.cells(alternative);
                members[at] = with(self, members[at]);
                self.graph.list(&members, tail)
            }
        };
        self.operations.flat.insert(replaced);
        replaced
    }

    pub fn test(&mut self, alternative: Id, test: &Test) -> Outcome {
        let Some(variant) = test.variant else {
            return self.test_fields(alternative, &test.fields);
        };
        let Some((entries, tail)) = self.as_record(alternative) else {
            return Outcome::of(alternative, self.is_abstract(alternative), false);
        };
        // The variant must be the only field.
        let mut outcome = Outcome::of(alternative, tail != Id::NIL, false);
        let (mut must_have_other, mut may_have_other) = (Lit::FALSE, Lit::FALSE);
        for (at, entry) in entries.iter().enumerate() {
            if entry.label != variant {
                may_have_other = self.logic.or(may_have_other, entry.guard);
                if !matches!(
                    self.graph.node(entry.term),
                    Node::Option(_) | Node::Var(_) | Node::Switch(_)
                ) {
                    must_have_other = self.logic.or(must_have_other, entry.guard);
                }
                continue;
            }
            let inside = match test.fields[..] {
                [] => Outcome::of(
                    entry.term,
                    true,
                    !matches!(self.graph.node(entry.term), Node::Option(_)),
                ),
                _ if self.operations.flat.contains(&entry.term) => {
                    self.test_fields(entry.term, &test.fields)
                }
                _ => Outcome::of(entry.term, true, false),
            };
            let (can, surely) = (
                self.logic.and(entry.guard, inside.can),
                self.logic.and(entry.guard, inside.surely),
            );
            outcome = Outcome {
                can: self.logic.or(outcome.can, can),
                surely: self.logic.or(outcome.surely, surely),
                refined: self.replace(outcome.refined, (at, None), inside.refined),
            };
        }
        outcome.can = self.logic.and(outcome.can, !must_have_other);
        outcome.surely = if tail == Id::NIL {
            self.logic.and(outcome.surely, !may_have_other)
        } else {
            Lit::FALSE
        };
        outcome
    }

    fn test_fields(&mut self, alternative: Id, fields: &[Label]) -> Outcome {
        match *self.graph.node(alternative) {
            Node::Any => Outcome::of(alternative, true, false),
            Node::Nil => Outcome::of(alternative, fields.is_empty(), false),
            Node::Record(ref entries, tail) => self.test_record(entries.to_vec(), tail, fields),
            Node::Variant(label, term) if fields == [label] => {
                let int = self.test_int(term);
                Outcome {
                    refined: self.graph.add(Node::Variant(label, int.refined)),
                    ..int
                }
            }
            Node::Variant(..) => Outcome::of(alternative, fields.is_empty(), fields.is_empty()),
            Node::Array(element) => {
                let can = fields.is_empty() || self.test_int(element).can == Lit::TRUE;
                Outcome::of(alternative, can, fields.is_empty())
            }
            Node::Cons(..) => {
                let (mut members, tail) = self.graph.cells(alternative);
                let mut outcome = Outcome::of(
                    alternative,
                    members.len() >= fields.len() || tail != Id::NIL,
                    true,
                );
                members.resize(members.len().max(fields.len()), Id::ANY);
                for member in &mut members[..fields.len()] {
                    let int = self.test_int(*member);
                    outcome.can = self.logic.and(outcome.can, int.can);
                    outcome.surely = self.logic.and(outcome.surely, int.surely);
                    *member = int.refined;
                }
                Outcome {
                    refined: self.graph.list(&members, tail),
                    ..outcome
                }
            }
            _ => Outcome::of(alternative, self.is_abstract(alternative), false),
        }
    }

    fn test_record(&mut self, mut entries: Vec<Entry>, tail: Id, fields: &[Label]) -> Outcome {
        let (mut can, mut surely) = (Lit::TRUE, Lit::TRUE);
        for &label in fields {
            let mut field = Outcome::of(self.int(), false, false);
            let mut present = Lit::FALSE;
            for entry in labelled(&entries, label) {
                let int = self.test_int(entry.term);
                let (can, surely) = (
                    self.logic.and(entry.guard, int.can),
                    self.logic.and(entry.guard, int.surely),
                );
                (field.can, field.surely) = (
                    self.logic.or(field.can, can),
                    self.logic.or(field.surely, surely),
                );
                present = self.logic.or(present, entry.guard);
                if entry.guard == Lit::TRUE {
                    field.refined = int.refined;
                }
            }
            if tail != Id::NIL {
                field.can = self.logic.or(field.can, !present);
            }
            (can, surely) = (
                self.logic.and(can, field.can),
                self.logic.and(surely, field.surely),
            );
            entries.retain(|entry| entry.label != label);
            entries.insert(
                entries.partition_point(|entry| entry.label < label),
                Entry {
                    label,
                    guard: Lit::TRUE,
                    term: field.refined,
                },
            );
        }
        Outcome {
            can,
            surely,
            refined: self.flat_record(entries, tail),
        }
    }

    fn test_int(&mut self, member: Id) -> Outcome {
        let (int, mut value) = (self.int(), member);
        while let Node::Option(inner) = *self.graph.node(value) {
            value = inner;
        }
        match self.graph.node(value) {
            _ if self.is_abstract(value) => Outcome::of(value, true, false),
            Node::Atom(atom) if atom_below(atom, &Term::symbol("int")) => {
                Outcome::of(value, true, value == member)
            }
            Node::Atom(atom) => {
                Outcome::of(int, atom_below(&Term::Number(Number::Int(0)), atom), false)
            }
            Node::Record(entries, _) => Outcome::of(int, entries.is_empty(), false),
            node => Outcome::of(
                int,
                matches!(node, Node::Nil | Node::Any | Node::Var(_) | Node::Switch(_)),
                false,
            ),
        }
    }

    fn int(&mut self) -> Id {
        self.graph.add(Node::Atom(Term::symbol("int").into()))
    }

    /// Whether a term says nothing of its values, so that they may match any pattern.
    fn is_abstract(&self, term: Id) -> bool {
        match self.graph.node(term) {
            Node::Atom(atom) => {
                matches!(&**atom, Term::Symbol(name) if !matches!(&**name, "int" | "float" | "bool" | "string" | "bytes"))
            }
            node => matches!(node, Node::Tuple(_)),
        }
    }
}

//! Tests a flat alternative against a synchroniser's pattern.

use super::closure::Closure;
use super::graph::{LabelId, RowEntry, TermNode, TermRef, labelled};
use super::logic::Lit;
use crate::order::atom_below;
use crate::{Number, Pattern, Term};

pub(super) struct PatternTest {
    variant: Option<LabelId>,
    fields: Vec<LabelId>,
}

/// The position of a member, and of a member inside that one.
pub(super) type MemberPath = (usize, Option<usize>);

pub(super) struct MatchResult {
    pub can: Lit,
    pub surely: Lit,
    /// The alternative, narrowed to the values that do match.
    pub refined: TermRef,
}

impl MatchResult {
    fn of(refined: TermRef, can: bool, surely: bool) -> Self {
        let lit = |value| if value { Lit::TRUE } else { Lit::FALSE };
        MatchResult {
            can: lit(can),
            surely: lit(surely),
            refined,
        }
    }
}

impl Closure<'_> {
    pub fn test_for(&mut self, pattern: &Pattern) -> PatternTest {
        PatternTest {
            variant: pattern.variant.as_ref().map(|name| self.graph.label(name)),
            fields: pattern
                .fields
                .iter()
                .map(|name| self.graph.label(name))
                .collect(),
        }
    }

    /// A member that the pattern looks at, and that must first be split into its own alternatives.
    pub fn unresolved(
        &self,
        alternative: TermRef,
        test: &PatternTest,
    ) -> Option<(TermRef, MemberPath)> {
        let is_open = |&(_, member): &(usize, TermRef)| {
            matches!(
                self.graph.node(member),
                TermNode::Var(_) | TermNode::Switch(_)
            )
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

    /// The members that a pattern with these labels reads, with their positions: a record's
    /// unguarded fields, or as many leading members of a list.
    fn looked_at(&self, alternative: TermRef, labels: &[LabelId]) -> Vec<(usize, TermRef)> {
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

    pub fn replace(
        &mut self,
        alternative: TermRef,
        (at, inner): MemberPath,
        member: TermRef,
    ) -> TermRef {
        let with = |closure: &mut Self, old| {
            inner.map_or(member, |inner| closure.replace(old, (inner, None), member))
        };
        let replaced = match self.graph.node(alternative).clone() {
            TermNode::Variant(label, old) => {
                let variant = TermNode::Variant(label, with(self, old));
                self.graph.add(variant)
            }
            TermNode::Record(entries, tail) => {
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

    pub fn test(&mut self, alternative: TermRef, test: &PatternTest) -> MatchResult {
        let Some(variant) = test.variant else {
            return self.test_fields(alternative, &test.fields);
        };
        let Some((entries, tail)) = self.as_record(alternative) else {
            return MatchResult::of(alternative, self.is_abstract(alternative), false);
        };
        // The variant must be the only field.
        let mut outcome = MatchResult::of(alternative, tail != TermRef::NIL, false);
        let (mut must_have_other, mut may_have_other) = (Lit::FALSE, Lit::FALSE);
        for (at, entry) in entries.iter().enumerate() {
            if entry.label != variant {
                may_have_other = self.logic.or(may_have_other, entry.guard);
                if !matches!(
                    self.graph.node(entry.term),
                    TermNode::Option(_) | TermNode::Var(_) | TermNode::Switch(_)
                ) {
                    must_have_other = self.logic.or(must_have_other, entry.guard);
                }
                continue;
            }
            let inside = match test.fields[..] {
                [] => MatchResult::of(
                    entry.term,
                    true,
                    !matches!(self.graph.node(entry.term), TermNode::Option(_)),
                ),
                _ if self.operations.flat.contains(&entry.term) => {
                    self.test_fields(entry.term, &test.fields)
                }
                _ => MatchResult::of(entry.term, true, false),
            };
            let (can, surely) = (
                self.logic.and(entry.guard, inside.can),
                self.logic.and(entry.guard, inside.surely),
            );
            outcome = MatchResult {
                can: self.logic.or(outcome.can, can),
                surely: self.logic.or(outcome.surely, surely),
                refined: self.replace(outcome.refined, (at, None), inside.refined),
            };
        }
        outcome.can = self.logic.and(outcome.can, !must_have_other);
        outcome.surely = if tail == TermRef::NIL {
            self.logic.and(outcome.surely, !may_have_other)
        } else {
            Lit::FALSE
        };
        outcome
    }

    fn test_fields(&mut self, alternative: TermRef, fields: &[LabelId]) -> MatchResult {
        match *self.graph.node(alternative) {
            TermNode::Any => MatchResult::of(alternative, true, false),
            TermNode::Nil => MatchResult::of(alternative, fields.is_empty(), false),
            TermNode::Record(ref entries, tail) => self.test_record(entries.to_vec(), tail, fields),
            TermNode::Variant(label, term) if fields == [label] => {
                let int = self.test_int(term);
                MatchResult {
                    refined: self.graph.add(TermNode::Variant(label, int.refined)),
                    ..int
                }
            }
            TermNode::Variant(..) => {
                MatchResult::of(alternative, fields.is_empty(), fields.is_empty())
            }
            TermNode::Array(element) => {
                let can = fields.is_empty() || self.test_int(element).can == Lit::TRUE;
                MatchResult::of(alternative, can, fields.is_empty())
            }
            TermNode::Cons(..) => {
                let (mut members, tail) = self.graph.cells(alternative);
                let mut outcome = MatchResult::of(
                    alternative,
                    members.len() >= fields.len() || tail != TermRef::NIL,
                    true,
                );
                members.resize(members.len().max(fields.len()), TermRef::ANY);
                for member in &mut members[..fields.len()] {
                    let int = self.test_int(*member);
                    outcome.can = self.logic.and(outcome.can, int.can);
                    outcome.surely = self.logic.and(outcome.surely, int.surely);
                    *member = int.refined;
                }
                MatchResult {
                    refined: self.graph.list(&members, tail),
                    ..outcome
                }
            }
            _ => MatchResult::of(alternative, self.is_abstract(alternative), false),
        }
    }

    fn test_record(
        &mut self,
        mut entries: Vec<RowEntry>,
        tail: TermRef,
        fields: &[LabelId],
    ) -> MatchResult {
        let (mut can, mut surely) = (Lit::TRUE, Lit::TRUE);
        for &label in fields {
            let mut field = MatchResult::of(self.int(), false, false);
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
            if tail != TermRef::NIL {
                field.can = self.logic.or(field.can, !present);
            }
            (can, surely) = (
                self.logic.and(can, field.can),
                self.logic.and(surely, field.surely),
            );
            entries.retain(|entry| entry.label != label);
            entries.insert(
                entries.partition_point(|entry| entry.label < label),
                RowEntry {
                    label,
                    guard: Lit::TRUE,
                    term: field.refined,
                },
            );
        }
        MatchResult {
            can,
            surely,
            refined: self.flat_record(entries, tail),
        }
    }

    fn test_int(&mut self, member: TermRef) -> MatchResult {
        let (int, mut value) = (self.int(), member);
        while let TermNode::Option(inner) = *self.graph.node(value) {
            value = inner;
        }
        match self.graph.node(value) {
            _ if self.is_abstract(value) => MatchResult::of(value, true, false),
            TermNode::Atom(atom) if atom_below(atom, &Term::symbol("int")) => {
                MatchResult::of(value, true, value == member)
            }
            TermNode::Atom(atom) => {
                MatchResult::of(int, atom_below(&Term::Number(Number::Int(0)), atom), false)
            }
            TermNode::Record(entries, _) => MatchResult::of(int, entries.is_empty(), false),
            node => MatchResult::of(
                int,
                matches!(
                    node,
                    TermNode::Nil | TermNode::Any | TermNode::Var(_) | TermNode::Switch(_)
                ),
                false,
            ),
        }
    }

    fn int(&mut self) -> TermRef {
        self.graph.add(TermNode::Atom(Term::symbol("int").into()))
    }

    /// Whether a term says nothing of its values, so that they may match any pattern.
    fn is_abstract(&self, term: TermRef) -> bool {
        match self.graph.node(term) {
            TermNode::Atom(atom) => {
                matches!(&**atom, Term::Symbol(name) if !matches!(&**name, "int" | "float" | "bool" | "string" | "bytes"))
            }
            node => matches!(node, TermNode::Tuple(_)),
        }
    }
}

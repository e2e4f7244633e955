//! Walks over terms.

use std::collections::HashMap;

use ak_passport::{Guard, Member, Name, Operation, Passport, Pattern, Relation, Row, Term};

/// How often a passport's constraints are gone through for what they need of its variables.
const MOST_PASSES: usize = 4;

/// Where a term stands in another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Position {
    Whole,
    ListTail,
    ChoiceTail,
    RecordTail,
}

pub fn int() -> Term {
    Term::symbol("int")
}

/// A term with no alternative. A variable that is merely not reached could be anything.
pub fn nothing() -> Term {
    let variant = Some("never".into());
    let fields = Vec::new();
    Operation::Matching(int(), Pattern { variant, fields }).into()
}

/// A record of integer fields.
pub fn integers<'a>(labels: impl IntoIterator<Item = &'a str>) -> Term {
    let mut labels: Vec<_> = labels.into_iter().collect();
    labels.sort_unstable();
    labels.dedup();
    Term::record(labels.into_iter().map(|it| (it.into(), int())), None)
}

/// The term with `change` applied to each term directly inside it.
pub fn map(term: &Term, change: &mut dyn FnMut(&Term, Position) -> Term) -> Term {
    let mut whole = |term: &Term| change(term, Position::Whole);
    match term {
        Term::Nil
        | Term::Any
        | Term::Symbol(_)
        | Term::Number(_)
        | Term::String(_)
        | Term::Variable(_) => term.clone(),
        Term::Array(element) => Term::Array(whole(element).into()),
        Term::Option(value) => Term::Option(whole(value).into()),
        Term::Tuple(members) => Term::Tuple(members.iter().map(whole).collect()),
        Term::List(members, tail) => {
            let members = members.iter().map(whole).collect();
            let tail = tail.as_ref().map(|it| change(it, Position::ListTail));
            Term::list(members, tail)
        }
        Term::Record(row) => Term::Record(map_row(row, Position::RecordTail, change)),
        Term::Choice(row) => Term::Choice(map_row(row, Position::ChoiceTail, change)),
        Term::Switch(branches) => {
            let branches = branches
                .iter()
                .map(|(guard, it)| (guard.clone(), whole(it)));
            Term::Switch(branches.collect())
        }
        Term::Operation(operation) => Term::from(match &**operation {
            Operation::Union(parts) => Operation::Union(parts.iter().map(whole).collect()),
            Operation::Matching(of, pattern) => Operation::Matching(whole(of), pattern.clone()),
            Operation::Unmatched(of, patterns) => Operation::Unmatched(whole(of), patterns.clone()),
            Operation::Without(of, labels) => Operation::Without(whole(of), labels.clone()),
            Operation::Inside(of, label) => Operation::Inside(whole(of), label.clone()),
        }),
    }
}

fn map_row(row: &Row, tail: Position, change: &mut dyn FnMut(&Term, Position) -> Term) -> Row {
    let members = row.members.iter().map(|member| Member {
        label: member.label.clone(),
        guard: member.guard.clone(),
        term: change(&member.term, Position::Whole),
    });
    Row {
        members: members.collect(),
        tail: row.tail.as_ref().map(|it| change(it, tail).into()),
    }
}

/// Calls `look` on the term and on every term inside it.
pub fn visit(term: &Term, position: Position, look: &mut dyn FnMut(&Term, Position)) {
    look(term, position);
    map(term, &mut |inner, position| {
        visit(inner, position, look);
        Term::Nil
    });
}

/// The variables of some terms, each with the most telling position that it has.
pub fn variables<'a>(terms: impl IntoIterator<Item = &'a Term>) -> HashMap<Name, Position> {
    let mut found = HashMap::new();
    for term in terms {
        visit(term, Position::Whole, &mut |term, position| {
            if let Term::Variable(name) = term {
                let known = found.entry(name.clone()).or_insert(position);
                *known = position.max(*known);
            }
        });
    }
    found
}

/// The flags of some terms, in the order of their names.
pub fn flags<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Vec<Name> {
    fn add(guard: &Guard, found: &mut Vec<Name>) {
        match guard {
            Guard::Constant(_) => {}
            Guard::Flag(name) => found.push(name.clone()),
            Guard::Not(inner) => add(inner, found),
            Guard::And(all) | Guard::Or(all) => all.iter().for_each(|it| add(it, found)),
        }
    }
    let mut found = Vec::new();
    for term in terms {
        visit(term, Position::Whole, &mut |term, _| match term {
            Term::Record(row) | Term::Choice(row) => {
                row.members.iter().for_each(|it| add(&it.guard, &mut found));
            }
            Term::Switch(branches) => branches.iter().for_each(|it| add(&it.0, &mut found)),
            _ => {}
        });
    }
    found.sort_unstable();
    found.dedup();
    found
}

/// The term with some of its variables replaced.
pub fn replace(term: &Term, value: &dyn Fn(&Name) -> Option<Term>) -> Term {
    match term {
        Term::Variable(name) => value(name).unwrap_or_else(|| term.clone()),
        _ => map(term, &mut |inner, _| replace(inner, value)),
    }
}

/// The part of a ground term that can be checked on a value. What holds of every value becomes
/// `nil`.
pub fn observable(term: &Term) -> Term {
    match term {
        Term::Symbol(name) if !matches!(&**name, "int" | "float" | "bool" | "string" | "bytes") => {
            Term::Nil
        }
        Term::Any | Term::Tuple(_) => Term::Nil,
        Term::Option(value) => match observable(value) {
            Term::Nil => Term::Option(Term::Nil.into()),
            value => Term::Option(value.into()),
        },
        Term::Record(row) => {
            let members = row.members.iter();
            let members = members.map(|it| (it.label.clone(), observable(&it.term)));
            Term::record(
                members.filter(|(_, term)| !is_optional_anything(term)),
                None,
            )
        }
        _ => map(term, &mut |inner, position| match position {
            Position::ChoiceTail => inner.clone(),
            _ => observable(inner),
        }),
    }
}

fn is_optional_anything(term: &Term) -> bool {
    matches!(term, Term::Option(value) if **value == Term::Nil)
}

/// An [`observable`] term as a fault should show it, unless it holds of everything.
pub fn as_check(term: &Term) -> Option<Term> {
    fn shown(term: &Term) -> Term {
        map(term, &mut |inner, position| match (inner, position) {
            (Term::Nil, Position::Whole) => Term::Any,
            _ => shown(inner),
        })
    }
    (*term != Term::Nil && !is_optional_anything(term)).then(|| shown(term))
}

/// What one use of a passport needs of its variables, by itself and for what follows it.
pub struct Demands<'a> {
    passport: &'a Passport,
    flags: HashMap<Name, bool>,
    bounds: HashMap<Name, Term>,
}

impl<'a> Demands<'a> {
    pub fn new(passport: &'a Passport, flags: Vec<(Name, bool)>) -> Self {
        Self {
            passport,
            flags: flags.into_iter().collect(),
            bounds: HashMap::new(),
        }
    }

    /// Records that a term of the passport must fit a ground `need`.
    pub fn add(&mut self, term: &Term, need: &Term) {
        let flag = |name: &str| self.flags.get(name) == Some(&true);
        for (name, bound) in term.demands(&flag, need) {
            let known = self.bounds.get(&name).unwrap_or(&Term::Nil);
            if let Some(both) = known.meet(&bound) {
                self.bounds.insert(name, both);
            }
        }
    }

    /// Adds what the passport's constraints need.
    pub fn constrained(mut self) -> Self {
        let constraints = &self.passport.constraints;
        for _ in 0..constraints.len().min(MOST_PASSES) {
            for constraint in constraints.iter().rev() {
                let (left, right) = (&constraint.left, &constraint.right);
                let both_ways = (constraint.relation == Relation::Equal).then_some((right, left));
                for (juniors, seniors) in [(left, right)].into_iter().chain(both_ways) {
                    for senior in seniors {
                        let need = self.of(&senior.term);
                        juniors.iter().for_each(|it| self.add(&it.term, &need));
                    }
                }
            }
        }
        self
    }

    /// A term of the passport, with all that is needed of its variables put in.
    pub fn of(&self, term: &Term) -> Term {
        let flag = |name: &str| self.flags.get(name) == Some(&true);
        term.substitute(&flag, &|name| self.bounds.get(name).cloned())
            .or_else(|_| term.substitute(&flag, &|_| None))
            .unwrap_or(Term::Nil)
    }

    /// The term that a message on an input must fit.
    pub fn of_input(&self, index: usize) -> Term {
        observable(&self.of(&self.passport.inputs[index].term))
    }
}

//! What `#[derive(Describe)]` makes a term of.

use std::cell::{Cell, RefCell};

use super::{Direction, Rest, Term};

/// How many types deep a term goes. With `Option`s and `Vec`s between them, it then stays
/// within what the host reads.
const DEEPEST: usize = 8;
/// How many types a term spells out. Those that refer to each other could give very many.
const MOST_TYPES: usize = 256;

thread_local! {
    static ENCLOSING: RefCell<Vec<&'static str>> = const { RefCell::new(Vec::new()) };
    static SPELT_OUT: Cell<usize> = const { Cell::new(0) };
}

/// The term of the type `name`, or `any` where that recurs within itself.
pub fn named(name: &'static str, direction: Direction, term: fn(Direction) -> Term) -> Term {
    let may_enter = ENCLOSING.with_borrow(|enclosing| {
        SPELT_OUT.set(if enclosing.is_empty() {
            0
        } else {
            SPELT_OUT.get() + 1
        });
        enclosing.len() < DEEPEST && SPELT_OUT.get() < MOST_TYPES && !enclosing.contains(&name)
    });
    if !may_enter {
        return Term::Any;
    }
    ENCLOSING.with_borrow_mut(|enclosing| enclosing.push(name));
    let term = term(direction);
    ENCLOSING.with_borrow_mut(Vec::pop);
    term
}

/// A variant that goes by any of these names.
pub fn choice(names: &[&str], content: Term) -> Term {
    let variant = |&name: &&str| (name.to_owned(), content.clone());
    Term::Choice(names.iter().map(variant).collect())
}

/// A record in the making.
pub struct Fields {
    direction: Direction,
    fields: Vec<(String, Term)>,
    rest: Rest,
}

impl Fields {
    pub fn new(direction: Direction) -> Self {
        Self {
            direction,
            fields: Vec::new(),
            rest: Rest::Absent,
        }
    }

    /// Adds a field that goes by any of these names.
    pub fn field(mut self, names: &[&str], term: Term) -> Self {
        // An unknown type may be an `Option`, which serde reads from an absent field.
        let is_unknown = self.direction == Direction::Read && term == Term::Any;
        let term = if is_unknown || names.len() > 1 {
            term.optional()
        } else {
            term
        };
        for &name in names {
            self.fields.push((name.to_owned(), term.clone()));
        }
        self
    }

    /// Adds the field that names a variant. serde also reads a variant's number there.
    pub fn tag(mut self, name: &str) -> Self {
        let term = match self.direction {
            Direction::Read => Term::Any,
            Direction::Write => Term::String,
        };
        self.fields.push((name.to_owned(), term));
        self
    }

    pub fn flatten(mut self, term: Term) -> Self {
        match term {
            Term::Record(fields, rest) => {
                self.fields.extend(fields);
                self.rest = self.rest.max(rest);
            }
            _ => self.rest = Rest::Unknown,
        }
        self
    }

    /// Nothing is said of a name that two fields share.
    pub fn finish(self) -> Term {
        let uses = |name: &str| {
            self.fields
                .iter()
                .filter(|(other, _)| other == name)
                .count()
        };
        let unique = self.fields.iter().filter(|(name, _)| uses(name) == 1);
        let unique: Vec<_> = unique.cloned().collect();
        let is_whole = unique.len() == self.fields.len();
        Term::Record(unique, if is_whole { self.rest } else { Rest::Unknown })
    }
}

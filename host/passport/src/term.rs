//! The syntax tree of terms.

use std::sync::Arc;

/// How deep a term may nest, whether written or inferred.
pub const MAX_DEPTH: usize = 64;

/// A symbol, a label, a flag, a string, or a variable without its `$`.
pub type Name = Arc<str>;

/// A term of MDL. `Display` and `FromStr` agree on it.
///
/// A term is *ground* if it has no variable, switch or operation, every guard is true, and every
/// tail is absent or `any`. A tail of `any` stands for members that are not known.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    /// `nil`: the empty record, the empty list, and the most senior term.
    Nil,
    /// `any`: a value of unknown type.
    Any,
    /// `int`, `float`, `bool`, `string` and `bytes` describe values; other symbols are abstract.
    Symbol(Name),
    Number(Number),
    String(Name),
    Variable(Name),
    /// `(array T)`
    Array(Box<Term>),
    /// `(option T)`: a `T`, null, or absent.
    Option(Box<Term>),
    /// `(a b)`, with two members or more.
    Tuple(Vec<Term>),
    /// `[a, b || tail]`
    List(Vec<Term>, Option<Box<Term>>),
    /// `{a: x, b(p): y || tail}`
    Record(Row),
    /// `(: a: x, b(p): y || tail :)`. With no member and no tail it is `none`.
    Choice(Row),
    /// `<p: x, (not p): y>`
    Switch(Vec<(Guard, Term)>),
    Operation(Box<Operation>),
}

/// A number literal. `1` and `1.0` are different terms.
#[derive(Clone, Copy, Debug)]
pub enum Number {
    Int(i128),
    /// Always finite.
    Float(f64),
}

/// The inside of a record or a choice.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Row {
    pub members: Vec<Member>,
    pub tail: Option<Box<Term>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Member {
    pub label: Name,
    pub guard: Guard,
    pub term: Term,
}

/// A Boolean expression over flags.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Guard {
    Constant(bool),
    Flag(Name),
    Not(Box<Guard>),
    And(Vec<Guard>),
    Or(Vec<Guard>),
}

/// What a synchroniser does to messages. It acts on each alternative of its arguments.
///
/// Only `union` has a syntax, so the other names stay free for users' symbols. The others belong
/// on the junior side of a constraint; on the senior side they need nothing.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// `(union A B …)`: records merge, the later winning, lists append, and `nil` is the unit.
    Union(Vec<Term>),
    /// The alternatives that can match the pattern, refined by it.
    Matching(Term, Pattern),
    /// The alternatives, less those that surely match one of the patterns.
    Unmatched(Term, Vec<Pattern>),
    /// A record without these labels, or a list without as many leading members.
    Without(Term, Vec<Name>),
    /// What the variant with this label holds.
    Inside(Term, Name),
}

/// A synchroniser's test of a message: `?variant`, `(x, y)`, or `?variant(x, y)`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Pattern {
    pub variant: Option<Name>,
    /// Integers: the fields of a record, or as many leading members of a list.
    pub fields: Vec<Name>,
}

impl Term {
    /// `none`, the choice with no member.
    pub const NONE: Term = Term::Choice(Row {
        members: Vec::new(),
        tail: None,
    });

    pub fn symbol(name: &str) -> Term {
        Term::Symbol(name.into())
    }

    /// The variable `$name`.
    pub fn variable(name: &str) -> Term {
        Term::Variable(name.into())
    }

    /// A record of unguarded members, or its tail if there is no member.
    pub fn record(members: impl IntoIterator<Item = (Name, Term)>, tail: Option<Term>) -> Term {
        let row = Row::new(members, tail.filter(|tail| *tail != Term::Nil));
        if row.members.is_empty() {
            return row.tail.map_or(Term::Nil, |tail| *tail);
        }
        Term::Record(row)
    }

    /// A choice of unguarded members, or its tail if there is no member.
    pub fn choice(members: impl IntoIterator<Item = (Name, Term)>, tail: Option<Term>) -> Term {
        let row = Row::new(members, tail.filter(|tail| *tail != Term::NONE));
        if row.members.is_empty() {
            return row.tail.map_or(Term::NONE, |tail| *tail);
        }
        Term::Choice(row)
    }

    /// A list without its trailing `nil`s, or its tail if there is no member.
    pub fn list(mut members: Vec<Term>, tail: Option<Term>) -> Term {
        let tail = tail.filter(|tail| *tail != Term::Nil);
        while tail.is_none() && members.last() == Some(&Term::Nil) {
            members.pop();
        }
        if members.is_empty() {
            return tail.unwrap_or(Term::Nil);
        }
        Term::List(members, tail.map(Box::new))
    }
}

impl From<Operation> for Term {
    fn from(operation: Operation) -> Term {
        Term::Operation(Box::new(operation))
    }
}

impl Row {
    fn new(members: impl IntoIterator<Item = (Name, Term)>, tail: Option<Term>) -> Row {
        let unguarded = |(label, term)| Member {
            label,
            guard: Guard::Constant(true),
            term,
        };
        Row {
            members: members.into_iter().map(unguarded).collect(),
            tail: tail.map(Box::new),
        }
    }

    /// The term of the first member with this label.
    pub fn get(&self, label: &str) -> Option<&Term> {
        let member = self.members.iter().find(|member| &*member.label == label);
        member.map(|member| &member.term)
    }
}

impl Number {
    fn identity(self) -> (bool, i128) {
        match self {
            Number::Int(value) => (false, value),
            // Adding zero makes -0.0 and 0.0 one number.
            Number::Float(value) => (true, (value + 0.0).to_bits().into()),
        }
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Number) -> bool {
        self.identity() == other.identity()
    }
}

impl Eq for Number {}

impl std::hash::Hash for Number {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.identity().hash(state);
    }
}

impl Term {
    /// Calls `visit` on this term and on each term inside it, with how deep it lies.
    pub(crate) fn walk<'a>(&'a self, mut visit: impl FnMut(&'a Term, usize)) {
        let mut pending = vec![(self, 0)];
        while let Some((term, depth)) = pending.pop() {
            visit(term, depth);
            let mut push = |inner: &'a Term| pending.push((inner, depth + 1));
            match term {
                Term::Array(inner) | Term::Option(inner) => push(inner),
                Term::Tuple(members) => members.iter().for_each(push),
                Term::List(members, tail) => members.iter().chain(tail.as_deref()).for_each(push),
                Term::Record(row) | Term::Choice(row) => {
                    let members = row.members.iter().map(|member| &member.term);
                    members.chain(row.tail.as_deref()).for_each(push);
                }
                Term::Switch(branches) => branches.iter().for_each(|(_, term)| push(term)),
                Term::Operation(operation) => match &**operation {
                    Operation::Union(parts) => parts.iter().for_each(push),
                    Operation::Matching(of, _)
                    | Operation::Unmatched(of, _)
                    | Operation::Without(of, _)
                    | Operation::Inside(of, _) => push(of),
                },
                _ => {}
            }
        }
    }

    /// How many parts this term has, and how deep they nest.
    pub(crate) fn size_and_depth(&self) -> (usize, usize) {
        let (mut size, mut deepest) = (0, 0);
        self.walk(|_, depth| (size, deepest) = (size + 1, depth.max(deepest)));
        (size, deepest)
    }

    pub(crate) fn has_variables(&self) -> bool {
        let mut found = false;
        self.walk(|term, _| found |= matches!(term, Term::Variable(_)));
        found
    }

    /// The flags in this term's guards, each as often as it occurs.
    pub(crate) fn flags(&self) -> Vec<Name> {
        let (mut guards, mut flags) = (Vec::new(), Vec::new());
        self.walk(|term, _| match term {
            Term::Record(row) | Term::Choice(row) => {
                guards.extend(row.members.iter().map(|member| &member.guard))
            }
            Term::Switch(branches) => guards.extend(branches.iter().map(|(guard, _)| guard)),
            _ => {}
        });
        while let Some(guard) = guards.pop() {
            match guard {
                Guard::Constant(_) => {}
                Guard::Flag(name) => flags.push(name.clone()),
                Guard::Not(inner) => guards.push(inner),
                Guard::And(inner) | Guard::Or(inner) => guards.extend(inner),
            }
        }
        flags
    }
}

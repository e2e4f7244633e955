//! The terms of MDL that describe values.

use std::fmt::{self, Display};

/// A set of messages, as a passport describes it. `Display` gives its MDL text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Term {
    /// `any`: a value of which nothing is known.
    Any,
    /// `int`
    Int,
    /// `float`, which an integer fits too.
    Float,
    /// `bool`
    Bool,
    /// `string`
    String,
    /// `bytes`
    Bytes,
    /// `(option T)`: a `T` or null, or a field that may be absent.
    Option(Box<Term>),
    /// `(array T)`: a list of any length.
    Array(Box<Term>),
    /// `[A, B]`: a list with a term for each position.
    List(Vec<Term>),
    /// `{a: A, b: B}`
    Record(Vec<(String, Term)>, Rest),
    /// `(: a: A, b: B :)`: a record with just one of these fields.
    Choice(Vec<(String, Term)>),
}

/// The fields of a record beyond those that its term names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rest {
    /// They are ignored in reading, and there are none in writing.
    Absent,
    /// Those that were read are written again. A box that takes and sends the type has `$rest`.
    Kept,
    /// There may be any.
    Unknown,
}

impl Term {
    /// A record of these fields.
    pub fn record<'a>(fields: impl IntoIterator<Item = (&'a str, Term)>, rest: Rest) -> Self {
        let own = |(label, term): (&str, Term)| (label.to_owned(), term);
        Self::Record(fields.into_iter().map(own).collect(), rest)
    }

    /// The term of a record's field, or of a choice's variant.
    pub fn field(&self, label: &str) -> Option<&Term> {
        match self {
            Self::Record(members, _) | Self::Choice(members) => find(members, label),
            _ => None,
        }
    }

    /// This, or null, or absent.
    #[must_use]
    pub fn optional(self) -> Self {
        match self {
            Self::Option(_) => self,
            _ => Self::Option(Box::new(self)),
        }
    }

    /// A term for the values of either. Where they differ it leaves things unknown, so that
    /// they are checked at run time: a box may well send only one of the two.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        match (self, other) {
            (this, other) if this == other => this,
            (Self::Int, Self::Float) | (Self::Float, Self::Int) => Self::Float,
            (Self::Option(this), Self::Option(other)) => this.or(*other).optional(),
            (Self::Array(this), Self::Array(other)) => Self::Array(Box::new(this.or(*other))),
            (Self::Record(these, rest), Self::Record(others, other_rest)) => {
                let most = these.len().max(others.len());
                let common = common_fields(these, &others);
                let is_alike = common.len() == most && rest == other_rest;
                Self::Record(common, if is_alike { rest } else { Rest::Unknown })
            }
            (Self::Choice(mut variants), Self::Choice(others)) => {
                for (label, term) in others {
                    match variants.iter_mut().find(|(known, _)| *known == label) {
                        Some((_, known)) => *known = known.clone().or(term),
                        None => variants.push((label, term)),
                    }
                }
                Self::Choice(variants)
            }
            _ => Self::Any,
        }
    }

    /// Writes the term. `tail` follows `||` in a record that may have more fields, and
    /// `inner_tail` in such records within it.
    pub(super) fn text(&self, tail: Option<&str>, inner_tail: Option<&str>) -> String {
        let inner = |term: &Term| term.text(inner_tail, inner_tail);
        let members = |members: &[(String, Term)]| {
            let member =
                |(name, term): &(String, Term)| format!("{}: {}", label(name), inner(term));
            members.iter().map(member).collect::<Vec<_>>().join(", ")
        };
        match self {
            Self::Any => "any".into(),
            Self::Int => "int".into(),
            Self::Float => "float".into(),
            Self::Bool => "bool".into(),
            Self::String => "string".into(),
            Self::Bytes => "bytes".into(),
            Self::Option(term) => format!("(option {})", inner(term)),
            Self::Array(term) => format!("(array {})", inner(term)),
            Self::List(terms) if terms.is_empty() => "any".into(),
            Self::List(terms) => {
                let terms: Vec<_> = terms.iter().map(inner).collect();
                format!("[{}]", terms.join(", "))
            }
            Self::Record(fields, rest) => match tail.filter(|_| *rest != Rest::Absent) {
                tail if fields.is_empty() => tail.unwrap_or("any").into(),
                Some(tail) => format!("{{{} || {tail}}}", members(fields)),
                None => format!("{{{}}}", members(fields)),
            },
            Self::Choice(variants) if variants.is_empty() => "any".into(),
            Self::Choice(variants) => format!("(: {} :)", members(variants)),
        }
    }
}

impl Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text(Some("any"), Some("any")))
    }
}

pub(super) fn find<'a>(members: &'a [(String, Term)], label: &str) -> Option<&'a Term> {
    let member = members.iter().find(|(known, _)| known == label);
    member.map(|(_, term)| term)
}

/// The fields that both records must have, or that both may have.
fn common_fields(these: Vec<(String, Term)>, others: &[(String, Term)]) -> Vec<(String, Term)> {
    let is_optional = |term: &Term| matches!(term, Term::Option(_));
    let common = |(label, term): (String, Term)| {
        let other = find(others, &label)?;
        (is_optional(&term) == is_optional(other)).then(|| (label, term.or(other.clone())))
    };
    these.into_iter().filter_map(common).collect()
}

/// A name that is no symbol goes in quotes. JSON's escapes are all MDL's too.
fn label(name: &str) -> String {
    let is_symbol = name.starts_with(|first: char| !first.is_ascii_digit())
        && name
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    match is_symbol {
        true => name.to_owned(),
        false => serde_json::Value::from(name).to_string(),
    }
}

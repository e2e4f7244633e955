//! Puts values for flags and variables into a term, and works out what a need asks of a term's
//! variables.

use std::collections::HashSet;
use std::fmt;

use crate::{Guard, Member, Name, Operation, Row, Term};

/// Why a term is not well formed, as a plain clause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IllFormed(pub String);

impl fmt::Display for IllFormed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for IllFormed {}

/// The kinds of term that can have a tail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TailKind {
    Record,
    List,
    Choice,
}

impl IllFormed {
    pub(crate) fn repeated(label: &str) -> Self {
        IllFormed(format!("the label `{}` occurs twice", label.escape_debug()))
    }

    pub(crate) fn tail(kind: TailKind) -> Self {
        IllFormed(String::from(match kind {
            TailKind::Record => "the tail of a record must be a record or `nil`",
            TailKind::List => "the tail of a list must be a list or `nil`",
            TailKind::Choice => "the tail of a choice must be a choice or `none`",
        }))
    }

    pub(crate) fn switch() -> Self {
        IllFormed("exactly one guard of a switch must be true".into())
    }

    pub(crate) fn union() -> Self {
        IllFormed("a union cannot put a record together with a list or a scalar".into())
    }
}

type Flags<'a> = &'a dyn Fn(&str) -> bool;

impl Guard {
    pub fn holds(&self, flag: &dyn Fn(&str) -> bool) -> bool {
        match self {
            Guard::Constant(value) => *value,
            Guard::Flag(name) => flag(name),
            Guard::Not(guard) => !guard.holds(flag),
            Guard::And(guards) => guards.iter().all(|guard| guard.holds(flag)),
            Guard::Or(guards) => guards.iter().any(|guard| guard.holds(flag)),
        }
    }
}

impl Term {
    /// The ground term for these flags and variables. A variable without a value is `nil`, or
    /// `any` as the tail of a choice. So is an operation other than `union`.
    pub fn substitute(
        &self,
        flag: &dyn Fn(&str) -> bool,
        variable: &dyn Fn(&str) -> Option<Term>,
    ) -> Result<Term, IllFormed> {
        Substitution { flag, variable }.ground(self, &Term::Nil)
    }

    /// What each variable must be junior to, if `self` is to fit a ground `need`. A variable of
    /// which nothing is needed is left out.
    pub fn demands(&self, flag: &dyn Fn(&str) -> bool, need: &Term) -> Vec<(Name, Term)> {
        let mut demands = Vec::new();
        demand(self, need, flag, &mut demands);
        demands
    }
}

struct Substitution<'a> {
    flag: Flags<'a>,
    variable: &'a dyn Fn(&str) -> Option<Term>,
}

impl Substitution<'_> {
    fn ground(&self, term: &Term, unknown: &Term) -> Result<Term, IllFormed> {
        Ok(match term {
            Term::Variable(name) => (self.variable)(name).unwrap_or_else(|| unknown.clone()),
            Term::Array(element) => Term::Array(Box::new(self.ground(element, &Term::Nil)?)),
            Term::Option(value) => self.ground(value, &Term::Nil)?.optional(),
            Term::Tuple(members) => Term::Tuple(self.all(members)?),
            Term::List(members, tail) => {
                let tail = self.ground(tail.as_deref().unwrap_or(&Term::Nil), &Term::Nil)?;
                prepend(self.all(members)?, tail).ok_or_else(|| IllFormed::tail(TailKind::List))?
            }
            Term::Record(row) => self.row(row, TailKind::Record)?,
            Term::Choice(row) => self.row(row, TailKind::Choice)?,
            Term::Switch(branches) => self.ground(
                selected(branches, self.flag).ok_or_else(IllFormed::switch)?,
                unknown,
            )?,
            Term::Operation(operation) => match &**operation {
                Operation::Union(parts) => {
                    self.all(parts)?.into_iter().try_fold(Term::Nil, union)?
                }
                _ => unknown.clone(),
            },
            leaf => leaf.clone(),
        })
    }

    fn all(&self, terms: &[Term]) -> Result<Vec<Term>, IllFormed> {
        terms
            .iter()
            .map(|term| self.ground(term, &Term::Nil))
            .collect()
    }

    fn row(&self, row: &Row, kind: TailKind) -> Result<Term, IllFormed> {
        let mut members = Vec::new();
        for member in present(row, self.flag) {
            members.push((member.label.clone(), self.ground(&member.term, &Term::Nil)?));
        }
        let unknown = if kind == TailKind::Choice {
            Term::Any
        } else {
            Term::Nil
        };
        let tail = row
            .tail
            .as_ref()
            .map(|tail| self.ground(tail, &unknown))
            .transpose()?;
        let tail = match (kind, tail) {
            (TailKind::Record, Some(Term::Record(rest)))
            | (TailKind::Choice, Some(Term::Choice(rest))) => {
                members.extend(rest.members.into_iter().map(labelled));
                rest.tail.map(|tail| *tail)
            }
            (TailKind::Record, Some(Term::Nil)) | (_, None) => None,
            (_, Some(Term::Any)) => Some(Term::Any),
            _ => return Err(IllFormed::tail(kind)),
        };
        let mut seen = HashSet::new();
        if let Some((label, _)) = members.iter().find(|(label, _)| !seen.insert(label)) {
            return Err(IllFormed::repeated(label));
        }
        Ok(if kind == TailKind::Choice {
            Term::choice(members, tail)
        } else {
            Term::record(members, tail)
        })
    }
}

pub(crate) fn labelled(member: Member) -> (Name, Term) {
    (member.label, member.term)
}

/// `[members || tail]` as one ground list, if the tail is a list.
pub(crate) fn prepend(mut members: Vec<Term>, tail: Term) -> Option<Term> {
    match tail {
        Term::List(rest, tail) => {
            members.extend(rest);
            Some(Term::list(members, tail.map(|tail| *tail)))
        }
        Term::Nil | Term::Any => Some(Term::list(members, Some(tail))),
        _ => None,
    }
}

fn union(earlier: Term, later: Term) -> Result<Term, IllFormed> {
    let as_list = |term| match term {
        Term::List(..) => term,
        scalar => Term::List(vec![scalar], None),
    };
    match (earlier, later) {
        (Term::Nil, term) | (term, Term::Nil) => Ok(term),
        (Term::Any, _) | (_, Term::Any) => Ok(Term::Any),
        (Term::Record(mut earlier), Term::Record(later)) => {
            earlier
                .members
                .retain(|member| later.tail.is_none() && later.get(&member.label).is_none());
            earlier.members.extend(later.members);
            earlier.tail = earlier.tail.or(later.tail);
            Ok(Term::Record(earlier))
        }
        (Term::Record(_), _) | (_, Term::Record(_)) => Err(IllFormed::union()),
        (earlier, later) => match as_list(earlier) {
            Term::List(members, None) => {
                prepend(members, as_list(later)).ok_or_else(IllFormed::union)
            }
            of_unknown_length => Ok(of_unknown_length),
        },
    }
}

fn selected<'a>(branches: &'a [(Guard, Term)], flag: Flags) -> Option<&'a Term> {
    let mut selected = branches.iter().filter(|(guard, _)| guard.holds(flag));
    let (_, term) = selected.next()?;
    selected.next().is_none().then_some(term)
}

fn present<'a>(row: &'a Row, flag: Flags<'a>) -> impl Iterator<Item = &'a Member> {
    row.members
        .iter()
        .filter(move |member| member.guard.holds(flag))
}

fn demand(sent: &Term, need: &Term, flag: Flags, demands: &mut Vec<(Name, Term)>) {
    let mut ask = |sent: &Term, need: &Term| demand(sent, need, flag, demands);
    match (sent, need) {
        (_, Term::Nil | Term::Any) => {}
        (Term::Variable(name), _) => match demands.iter_mut().find(|(other, _)| other == name) {
            // Where no term meets both, no message does, so either one is a true demand.
            Some((_, earlier)) => *earlier = earlier.meet(need).unwrap_or_else(|| need.clone()),
            None => demands.push((name.clone(), need.clone())),
        },
        (Term::Switch(branches), _) => selected(branches, flag)
            .into_iter()
            .for_each(|sent| ask(sent, need)),
        (Term::Option(sent), _) => ask(sent, need),
        (_, Term::Option(need)) => ask(sent, need),
        (Term::Array(sent), Term::Array(need)) => ask(sent, need),
        (Term::Tuple(sent), Term::Tuple(needs)) => sent
            .iter()
            .zip(needs)
            .for_each(|(sent, need)| ask(sent, need)),
        (Term::List(sent, tail), Term::List(needs, _)) => {
            sent.iter()
                .zip(needs)
                .for_each(|(sent, need)| ask(sent, need));
            if let (Some(tail), Some(rest)) = (tail, needs.get(sent.len()..)) {
                ask(tail, &Term::list(rest.to_vec(), None));
            }
        }
        (Term::Record(row), Term::Record(needs)) | (Term::Choice(row), Term::Choice(needs)) => {
            let mut rest = Vec::new();
            for need in &needs.members {
                match present(row, flag).find(|member| member.label == need.label) {
                    Some(member) => ask(&member.term, &need.term),
                    None => rest.push(labelled(need.clone())),
                }
            }
            match (&row.tail, need) {
                (Some(tail), Term::Record(_)) => ask(tail, &Term::record(rest, None)),
                (Some(tail), _) => ask(tail, &Term::choice(rest, needs.tail.as_deref().cloned())),
                (None, _) => {}
            }
        }
        _ => {}
    }
}

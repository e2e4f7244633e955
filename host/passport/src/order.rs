//! Subtyping of ground terms, with its join and meet. The report calls it seniority: a *junior*
//! term is a subtype, written `junior ⊑ senior`.

use crate::{Member, Name, Number, Row, Term};

/// How a comparison treats parts that are not known before the run.
#[derive(Clone, Copy, PartialEq)]
enum Strictness {
    Order,
    /// A part that is not known is accepted, and left to be checked at run time.
    Lenient,
    /// A part that is not known is rejected, so that no check is left to run time.
    Certain,
}

impl Term {
    /// Seniority of ground terms, `self ⊑ senior`. Here `any` is junior only to itself and `nil`.
    pub fn is_junior_to(&self, senior: &Term) -> bool {
        below(self, senior, Strictness::Order)
    }

    /// Whether the solver accepts a ground `self` where `need` is needed: seniority, with `any`
    /// fitting everything and a missing optional field accepted.
    pub fn fits(&self, need: &Term) -> bool {
        below(self, need, Strictness::Lenient)
    }

    /// Whether every value of a ground `self` is a value of `need`, so that no check is left to run time.
    pub fn guarantees(&self, need: &Term) -> bool {
        below(self, need, Strictness::Certain)
    }

    /// The least upper bound of ground terms.
    pub fn join(&self, other: &Term) -> Term {
        match (self, other) {
            _ if self == other => self.clone(),
            (Term::Nil, _) | (_, Term::Nil) => Term::Nil,
            (Term::Any, _) | (_, Term::Any) => Term::Any,
            (Term::Option(a), b) | (b, Term::Option(a)) => a.join(b.required()).optional(),
            (Term::Array(a), Term::Array(b)) => Term::Array(Box::new(a.join(b))),
            (Term::Tuple(a), Term::Tuple(b)) if a.len() == b.len() => Term::Tuple(joins(a, b)),
            (Term::List(a, a_tail), Term::List(b, b_tail)) => Term::list(
                joins(a, b),
                unknown_if(a_tail.is_some() || b_tail.is_some()),
            ),
            (Term::Record(a), Term::Record(b)) => {
                let common = a.members.iter().filter_map(|member| {
                    let joined = member.term.join(b.get(&member.label)?);
                    Some((member.label.clone(), joined))
                });
                Term::record(common, unknown_if(a.tail.is_some() || b.tail.is_some()))
            }
            (Term::Choice(a), Term::Choice(b)) => {
                let all = every_member(a, b).map(|(label, term, other)| {
                    let is_unknown = [a, b]
                        .iter()
                        .any(|row| row.tail.is_some() && row.get(label).is_none());
                    let other = if is_unknown {
                        &Term::Any
                    } else {
                        other.unwrap_or(term)
                    };
                    (label.clone(), term.join(other))
                });
                Term::choice(all, unknown_if(a.tail.is_some() || b.tail.is_some()))
            }
            _ => {
                let types = ["int", "float", "string"].map(Term::symbol);
                let common = types
                    .into_iter()
                    .find(|ty| atom_below(self, ty) && atom_below(other, ty));
                common.unwrap_or(Term::Nil)
            }
        }
    }

    /// A lower bound of ground terms, if there is one. It is the greatest: two choices meet in
    /// the variants that both can carry, which may be `none`.
    pub fn meet(&self, other: &Term) -> Option<Term> {
        Some(match (self, other) {
            (Term::Nil, term) | (term, Term::Nil) | (Term::Any, term) | (term, Term::Any) => {
                term.clone()
            }
            (Term::Option(a), Term::Option(b)) => a.meet(b)?.optional(),
            (Term::Option(a), b) | (b, Term::Option(a)) => a.meet(b)?,
            (Term::Array(a), Term::Array(b)) => Term::Array(Box::new(a.meet(b)?)),
            (Term::Tuple(a), Term::Tuple(b)) if a.len() == b.len() => Term::Tuple(meets(a, b)?),
            (Term::List(a, _), Term::List(b, _)) => Term::list(meets(a, b)?, None),
            (Term::Record(a), Term::Record(b)) => {
                let all = every_member(a, b).map(|(label, term, other)| {
                    Some((label.clone(), term.meet(other.unwrap_or(&Term::Nil))?))
                });
                Term::record(all.collect::<Option<Vec<_>>>()?, None)
            }
            (Term::Choice(a), Term::Choice(b)) => {
                let carried = |row: &Row, label| row.get(label).or(row.tail.as_deref()).cloned();
                let common = every_member(a, b).filter_map(|(label, ..)| {
                    Some((label.clone(), carried(a, label)?.meet(&carried(b, label)?)?))
                });
                Term::choice(common, unknown_if(a.tail.is_some() && b.tail.is_some()))
            }
            _ if atom_below(self, other) => self.clone(),
            _ if atom_below(other, self) => other.clone(),
            _ => return None,
        })
    }

    /// `(option self)`, which does not nest.
    pub(crate) fn optional(self) -> Term {
        match self {
            Term::Option(_) => self,
            term => Term::Option(Box::new(term)),
        }
    }

    fn required(&self) -> &Term {
        match self {
            Term::Option(term) => term.required(),
            term => term,
        }
    }
}

pub(crate) fn atom_below(junior: &Term, senior: &Term) -> bool {
    let Term::Symbol(senior_name) = senior else {
        return junior == senior;
    };
    match (junior, &**senior_name) {
        (Term::Number(Number::Int(_)), "int")
        | (Term::Number(_), "float")
        | (Term::String(_), "string") => true,
        (Term::Symbol(name), _) => {
            name == senior_name || (&**name, &**senior_name) == ("int", "float")
        }
        _ => false,
    }
}

fn below(junior: &Term, senior: &Term, strictness: Strictness) -> bool {
    let is_lenient = strictness == Strictness::Lenient;
    let below = |junior: &Term, senior: &Term| below(junior, senior, strictness);
    match (junior, senior) {
        (_, Term::Nil) => true,
        (_, Term::Any) => strictness != Strictness::Order || *junior != Term::Nil,
        (Term::Any, _) if is_lenient => true,
        (_, Term::Option(senior)) => below(junior.required(), senior),
        (Term::Array(junior), Term::Array(senior)) => below(junior, senior),
        (Term::Tuple(a), Term::Tuple(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| below(a, b))
        }
        (_, Term::List(needed, _)) => {
            let (members, tail) = match junior {
                Term::List(members, tail) => (&members[..], tail.as_deref()),
                _ => (&[][..], None),
            };
            let member = |index| members.get(index).or(tail).unwrap_or(&Term::Nil);
            let is_long_enough = is_lenient || members.len() >= needed.len();
            is_long_enough
                && needed
                    .iter()
                    .enumerate()
                    .all(|(index, need)| below(member(index), need))
        }
        (Term::Record(row), Term::Record(needed)) => {
            needed
                .members
                .iter()
                .all(|need| match row.get(&need.label) {
                    Some(term) => below(term, &need.term),
                    None => {
                        is_lenient && (row.tail.is_some() || matches!(need.term, Term::Option(_)))
                    }
                })
        }
        (Term::Nil | Term::Choice(_), Term::Record(needed)) => {
            is_lenient
                && needed
                    .members
                    .iter()
                    .all(|need| matches!(need.term, Term::Option(_)))
        }
        (Term::Choice(row), Term::Choice(accepted)) => {
            let has_no_surprise = is_lenient || row.tail.is_none() || accepted.tail.is_some();
            let is_accepted = |member: &Member| match accepted.get(&member.label) {
                Some(need) => below(&member.term, need),
                None => accepted.tail.is_some(),
            };
            // An unknown tail may hold any variant that its own choice does not name.
            let may_be_unknown =
                |need: &Member| row.get(&need.label).is_some() || below(&Term::Any, &need.term);
            has_no_surprise
                && row.members.iter().all(is_accepted)
                && (row.tail.is_none() || accepted.members.iter().all(may_be_unknown))
        }
        _ => atom_below(junior, senior),
    }
}

fn unknown_if(is_unknown: bool) -> Option<Term> {
    is_unknown.then_some(Term::Any)
}

fn joins(a: &[Term], b: &[Term]) -> Vec<Term> {
    a.iter().zip(b).map(|(a, b)| a.join(b)).collect()
}

fn meets(a: &[Term], b: &[Term]) -> Option<Vec<Term>> {
    let member = |index| {
        a.get(index)
            .unwrap_or(&Term::Nil)
            .meet(b.get(index).unwrap_or(&Term::Nil))
    };
    (0..a.len().max(b.len())).map(member).collect()
}

/// Each label of either row, with its term. If both rows have the label, `b`'s term comes too.
fn every_member<'a>(
    a: &'a Row,
    b: &'a Row,
) -> impl Iterator<Item = (&'a Name, &'a Term, Option<&'a Term>)> {
    let of_a = a
        .members
        .iter()
        .map(|member| (&member.label, &member.term, b.get(&member.label)));
    let only_of_b = b
        .members
        .iter()
        .filter(|member| a.get(&member.label).is_none());
    of_a.chain(only_of_b.map(|member| (&member.label, &member.term, None)))
}

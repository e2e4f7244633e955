//! The inside of a net must work for all that its passport lets in.
//!
//! So each variable of the inputs is replaced by a *rigid* term, as a type checker does with a
//! skolem: one that fits only what every value of the variable would. For the tail `$rest` that is
//! a record with one field, whose label `$rest` no program can write. If that field comes out at
//! the other end, so will any other.

use std::collections::HashMap;
use std::sync::Arc;

use ak_passport::{Constraint, Guard, Name, Passport, Relation, Row, Spanned, System, Term};

use super::terms::{self, Demands, Position};
use crate::written_passport::WrittenPassport;

/// Flags of the inputs that are tried both ways. The rest are checked for each use only.
const MOST_FLAGS: usize = 16;

/// The passports to try a net with in place of this one, unless its inputs have only one form.
pub fn hardest_cases(written: &WrittenPassport) -> Option<Vec<Arc<WrittenPassport>>> {
    let inputs = || written.passport.inputs.iter().map(|it| &it.term);
    let (rigid_terms, flags) = (rigid_terms(&written.passport), terms::flags(inputs()));
    if rigid_terms.is_empty() && flags.is_empty() {
        return None;
    }
    let mut rigid = written.passport.clone();
    let sides = rigid.constraints.iter_mut();
    let constrained = sides.flat_map(|it| it.left.iter_mut().chain(&mut it.right));
    for written in (rigid.inputs.iter_mut().chain(&mut rigid.outputs)).chain(constrained) {
        written.term = terms::replace(&written.term, &|name| rigid_terms.get(name).cloned());
    }

    let flags = flags.into_iter().take(MOST_FLAGS).map(Guard::Flag);
    let guards = flags.flat_map(|flag| [Guard::Not(flag.clone().into()), flag]);
    let mut cases: Vec<_> = guards.map(|guard| assuming(&rigid, guard)).collect();
    cases.retain(can_hold);
    if cases.is_empty() {
        cases.push(if can_hold(&rigid) {
            rigid
        } else {
            written.passport.clone()
        });
    }
    let cases = cases.into_iter().map(|passport| WrittenPassport {
        passport,
        declared_at: written.declared_at,
    });
    Some(cases.map(Arc::new).collect())
}

/// Rigid terms for the variables of the inputs that the constraints bound only from above, and by
/// no flag.
fn rigid_terms(passport: &Passport) -> HashMap<Name, Term> {
    let mut variables = terms::variables(passport.inputs.iter().map(|it| &it.term));
    for Constraint {
        left,
        relation,
        right,
        ..
    } in &passport.constraints
    {
        let both = || left.iter().chain(right).map(|it| &it.term);
        let tied = if *relation == Relation::Junior && terms::flags(both()).is_empty() {
            terms::variables(right.iter().map(|it| &it.term))
        } else {
            terms::variables(both())
        };
        variables.retain(|name, _| !tied.contains_key(name));
    }
    let demands = Demands::new(passport, Vec::new()).constrained();
    let rigid_term = |(name, position): (Name, Position)| {
        let label: Name = format!("${name}").into();
        let itself = Term::Symbol(label.clone());
        let term = match (demands.of(&Term::Variable(name.clone())), position) {
            (Term::Nil, Position::Whole) => itself,
            (Term::Nil, Position::ListTail) => Term::list(vec![itself], None),
            (Term::Nil, Position::ChoiceTail) => Term::choice([(label, itself)], None),
            (bound @ (Term::Nil | Term::Record(_)), _) => {
                Term::record([(label, itself)], Some(bound))
            }
            (bound, _) => bound,
        };
        (name, term)
    };
    variables.into_iter().map(rigid_term).collect()
}

/// A switch with one branch is well formed only if its guard holds.
fn assuming(passport: &Passport, guard: Guard) -> Passport {
    let span = passport.span.clone();
    let side = |term| {
        let span = span.clone();
        vec![Spanned { term, span }]
    };
    let mut passport = passport.clone();
    passport.constraints.push(Constraint {
        left: side(Term::Switch(vec![(guard, Term::Nil)])),
        relation: Relation::Junior,
        right: side(Term::Nil),
        span: span.clone(),
    });
    passport
}

fn can_hold(passport: &Passport) -> bool {
    let mut system = System::new();
    system.passport(passport, |_, _| ());
    system.solve().is_ok()
}

pub fn has_rigid_terms(passport: &Passport) -> bool {
    let mut inputs = passport.inputs.iter();
    inputs.any(|it| !terms::variables([&it.term]).is_empty() || restored(&it.term) != it.term)
}

/// The variable that the label or symbol of a rigid term replaces.
pub fn variable_of(label: &str) -> Option<&str> {
    label.strip_prefix('$')
}

/// The term as its author would write it, with variables in place of rigid terms.
pub fn restored(term: &Term) -> Term {
    let row = |row: &Row| {
        let mut row = row.clone();
        let mut rigid_terms = row
            .members
            .extract_if(.., |it| variable_of(&it.label).is_some());
        let last = rigid_terms.next().map(|it| it.term.into());
        rigid_terms.for_each(drop);
        row.tail = last.or(row.tail);
        row
    };
    match terms::map(term, &mut |inner, _| restored(inner)) {
        Term::Symbol(name) => variable_of(&name).map_or_else(|| term.clone(), Term::variable),
        // The fresh copy of a variable has a suffix.
        Term::Variable(name) => Term::variable(name.split('.').next().unwrap_or(&name)),
        Term::Record(all) => match row(&all) {
            Row {
                members,
                tail: Some(tail),
            } if members.is_empty() => *tail,
            row => Term::Record(row),
        },
        Term::Choice(all) => Term::Choice(row(&all)),
        other => other,
    }
}

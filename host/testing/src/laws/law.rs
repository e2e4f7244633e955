//! The laws, and what one case can say about one of them.

use std::collections::BTreeSet;

use ak_lang::Category;

use super::subject::Subject;
use super::trial::Trial;
use super::{Case, algebra, resumable, stateless};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Law {
    Stateless,
    Resumable,
    Associative,
    Commutative,
    /// Of the `b`s of a dyadic reductor.
    OrderFree,
}

pub(super) enum Verdict {
    /// In this many comparisons.
    Held(usize),
    /// The two sides differ by no more than rounding.
    Rounded,
    Broken(Breach),
}

/// Why a case says nothing, as a clause: "it refused a message: 7 is odd".
pub(super) struct Undecided(pub String);

pub(super) struct Breach {
    /// As much of the case as it took.
    pub case: Case,
    /// The fields in which the results differ, where a smaller case must differ in one of them.
    pub fields: BTreeSet<String>,
    /// The messages and both sides' results, each with a label.
    pub rows: Vec<(String, String)>,
}

impl Law {
    /// A box with several outputs is never split or reordered today. It is held to its
    /// category all the same, on its result alone, since that is what the category promises.
    pub fn of(category: Category) -> &'static [Self] {
        use Law::{Associative, Commutative, OrderFree, Resumable, Stateless};
        match category {
            Category::Transductor => &[Stateless],
            Category::Inductor | Category::DyadicOrdered | Category::MonadicOrdered => {
                &[Stateless, Resumable]
            }
            Category::DyadicUnordered => &[Stateless, Resumable, OrderFree],
            Category::MonadicSegmented => &[Stateless, Resumable, Associative],
            Category::MonadicUnordered => &[Stateless, Resumable, Associative, Commutative],
        }
    }

    pub fn adjective(self) -> &'static str {
        match self {
            Self::Stateless => "stateless",
            Self::Resumable => "resumable",
            Self::Associative => "associative",
            Self::Commutative => "commutative",
            Self::OrderFree => "order-free",
        }
    }

    pub fn is_algebraic(self) -> bool {
        !matches!(self, Self::Stateless | Self::Resumable)
    }

    pub fn cases(self, subject: &Subject) -> Vec<Case> {
        match self {
            Self::Stateless => stateless::cases(subject),
            Self::Resumable => resumable::cases(subject),
            _ => algebra::cases(self, subject),
        }
    }

    /// What an example must give a box for there to be a case.
    pub fn needs(self, subject: &Subject) -> &'static str {
        match (self, subject.category.is_dyadic()) {
            (Self::Resumable, true) => "an `a` with a list of two messages",
            (Self::Stateless, true) => "an `a` with a list that is not empty",
            (Self::Resumable, false) => "a list of three messages",
            (Self::Commutative | Self::OrderFree, _) => "a list with two different messages",
            _ => "a list of two messages",
        }
    }

    /// Whether what is left of a case is still one.
    pub fn fits(self, subject: &Subject, case: &Case) -> bool {
        let lengths: Vec<_> = case.iter().map(Vec::len).collect();
        let least = 1 + usize::from(subject.is_reductor());
        match (self, &lengths[..]) {
            (Self::Stateless, [_, _, ..]) | (Self::Resumable, [_]) => {
                lengths.iter().all(|length| *length >= least)
            }
            (Self::Associative, &[front, back]) => front > 0 && back > 1,
            (Self::Commutative, &[front, back]) | (Self::OrderFree, &[1, front, back]) => {
                front > 0 && back > 0
            }
            _ => false,
        }
    }

    pub fn judge(self, trial: &mut Trial<'_>, case: &Case) -> Result<Verdict, Undecided> {
        match self {
            Self::Stateless => stateless::judge(trial, case),
            Self::Resumable => resumable::judge(trial, &case[0]),
            _ => algebra::judge(self, trial, case),
        }
    }
}

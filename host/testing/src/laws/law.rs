//! The laws, and what one case can say about one of them.

use std::collections::BTreeSet;

use ak_lang::Category;

use super::runner::LawRunner;
use super::subject::Subject;
use super::{Case, algebra, resumable, stateless};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Law {
    Stateless,
    Resumable,
    Associative,
    Commutative,
    /// The order of a dyadic reductor's `b`s makes no difference.
    OrderFree,
}

pub(super) enum CaseResult {
    /// The law held, in this many comparisons.
    Held(usize),
    /// The two sides differ by no more than rounding.
    Rounded,
    Broken(CounterExample),
}

/// Why a case says nothing, as a clause: "it refused a message: 7 is odd".
pub(super) struct Undecided(pub String);

pub(super) struct CounterExample {
    /// The part of the case that it took to break the law.
    pub case: Case,
    /// The fields in which the two results differ. A shrunk case must still differ in one of them.
    pub fields: BTreeSet<String>,
    /// The messages and both sides' results, each with a label.
    pub rows: Vec<(String, String)>,
}

impl Law {
    /// The laws that a category claims. A box with several outputs is never split or reordered, but
    /// its result is held to them all the same, since its category promises that.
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

    /// Whether a case that has been shrunk still has the shape that this law needs.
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

    pub fn check_case(
        self,
        runner: &mut LawRunner<'_>,
        case: &Case,
    ) -> Result<CaseResult, Undecided> {
        match self {
            Self::Stateless => stateless::check_case(runner, case),
            Self::Resumable => resumable::check_case(runner, &case[0]),
            _ => algebra::check_case(self, runner, case),
        }
    }
}

//! Bags of words, which are what `tally` adds up.
//!
//! The host may hand a monadic reductor its own results as operands, and passes a list of one
//! by it altogether. So operands and results are one type of message, here a choice of two forms.

use std::borrow::Cow;

use astrakahn::{Describe, Direction, Term};
use serde::{Deserialize, Deserializer, Serialize};

use crate::counts::Counts;

#[derive(Serialize, Deserialize, Describe)]
#[serde(rename_all = "lowercase")]
pub enum Bag<'a> {
    /// Words with a space between them: far cheaper than a map for every line.
    Words(#[serde(borrow)] Cow<'a, str>),
    Counts(Counts),
}

/// A bag that is read from either form, and written as [`Bag::Counts`].
#[derive(Default, Serialize)]
pub struct Counted {
    pub counts: Counts,
}

impl Counted {
    pub fn add(&mut self, bag: Bag<'_>) {
        match bag {
            Bag::Words(words) => self.counts.add_words(&words),
            Bag::Counts(other) => self.counts.merge(other),
        }
    }
}

impl Describe for Counted {
    fn term(direction: Direction) -> Term {
        Bag::term(direction)
    }
}

impl<'de> Deserialize<'de> for Counted {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut counted = Self::default();
        counted.add(Bag::deserialize(deserializer)?);
        Ok(counted)
    }
}

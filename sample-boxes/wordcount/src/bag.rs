//! Bags of words, which are what `tally` adds up.
//!
//! The host may hand a monadic reductor its own results as operands, and passes a list of one
//! by it altogether. So operands and results are one type of message, here a choice of two forms.

use std::borrow::Cow;
use std::collections::HashMap;
use std::mem;

use astrakahn::{Describe, Direction, Term};
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Deserializer, Serialize};

type Counts = HashMap<Box<str>, u64, FxBuildHasher>;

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
            Bag::Words(words) => {
                for word in words.split_ascii_whitespace() {
                    // Most words have been seen before, and those need no copy.
                    match self.counts.get_mut(word) {
                        Some(count) => *count += 1,
                        None => _ = self.counts.insert(word.into(), 1),
                    }
                }
            }
            Bag::Counts(mut other) => {
                if other.len() > self.counts.len() {
                    mem::swap(&mut self.counts, &mut other);
                }
                for (word, count) in other {
                    *self.counts.entry(word).or_default() += count;
                }
            }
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

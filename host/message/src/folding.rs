//! Lets a source that has columns add up rows for the aggregate that they would reach.
//!
//! Of the rows of one key in a batch, the source sends those that matter by themselves: the first,
//! and any that has a least, greatest, first or last value. The others are *folded* into a subtotal,
//! which rides on the first: `{"":"+410,409:5120.75 0:17","region":"North","amount":12.5}` stands for
//! 410 more rows, of which 409 have an amount. It is a real row, so it passes the real filters.

use std::cmp::Ordering;
use std::sync::atomic::{AtomicBool, AtomicU64};

/// What a network does with an input that leads only through filters to an aggregate.
#[derive(Debug, Default)]
pub struct Folding {
    pub filters: Vec<Condition>,
    pub key: Vec<String>,
    /// The fields that are counted, each with whether it is summed too.
    pub totals: Vec<(String, bool)>,
    pub picks: Vec<(String, Pick)>,
    /// Set by the source before its first subtotal. Until then no message is one, however it looks.
    pub is_used: AtomicBool,
    /// For the statistics: how many more messages each channel on the way would have had.
    pub unsent: Vec<AtomicU64>,
}

/// A filter that cannot fail on values of the kinds that it compares with.
#[derive(Clone, Debug)]
pub enum Condition {
    /// The field is less than the constant, equal to it or greater, as these allow.
    Compare(String, [bool; 3], Constant),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Not(Box<Condition>),
}

#[derive(Clone, Debug)]
pub enum Constant {
    Null,
    Bool(bool),
    Number(f64),
    Text(String),
}

#[derive(Clone, Copy, Debug)]
pub enum Pick {
    /// The first value that no other beats in this way.
    Extreme(Ordering),
    First,
    Last,
}

/// The text of a subtotal.
#[derive(Clone, Copy)]
pub struct Subtotal<'a>(&'a str);

impl<'a> Subtotal<'a> {
    /// A message with a subtotal starts with this, and the subtotal ends at a space.
    pub const OPENING: &'static str = r#"{"":"+"#;

    #[inline]
    pub fn of(message: &'a [u8]) -> Option<Self> {
        let rest = message.strip_prefix(Self::OPENING.as_bytes())?;
        let text = &rest[..memchr::memchr(b' ', rest)?];
        str::from_utf8(text).ok().map(Self)
    }

    pub fn rows(self) -> u64 {
        number(self.0.split(',').next())
    }

    /// For the total with this index: how many of the rows have a value, and their sum as JSON.
    pub fn total(self, index: usize) -> (u64, &'a str) {
        let parts = self
            .0
            .split(',')
            .nth(index + 1)
            .and_then(|it| it.split_once(':'));
        (number(parts.map(|it| it.0)), parts.map_or("", |it| it.1))
    }
}

fn number(digits: Option<&str>) -> u64 {
    digits
        .and_then(|it| it.parse().ok())
        .expect("a source writes its subtotals well")
}

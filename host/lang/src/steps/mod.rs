//! The host's own steps, and `by`: what their parameters mean once they have been checked.

mod functions;
mod parameters;
mod read;

use std::time::Duration;

use jiff::tz::TimeZone;
use regex::Regex;
use serde_json::Value as Json;

pub use functions::{Function, Statistic};
pub(crate) use parameters::{BadParameter, Parameter, Parameters};
pub(crate) use read::BY_PARAMETERS;

/// One place where a step stands in the expanded program.
#[derive(Clone, Debug)]
pub struct StepUse {
    pub step: Step,
    /// The parameters that are not `null`, for showing.
    pub parameters: Vec<(String, Json)>,
}

#[derive(Clone, Debug)]
pub enum Step {
    /// `tumble` and `slide`.
    Windows(Windows),
    /// `aggregate`, `count`, `sum` and `group`.
    Aggregate(Aggregate),
    Lookup(Lookup),
    /// `sort` and `top`.
    Sort(Sort),
    Distinct(Distinct),
    Multiline(Multiline),
}

/// Where a vertex gets the time of a message, and what its clock does while none comes.
#[derive(Clone, Debug, Default)]
pub struct Timing {
    /// `None` is the time of arrival.
    pub field: Option<TimeField>,
    /// How long the input must be quiet before the clock runs on by itself.
    pub idle: Option<Duration>,
}

#[derive(Clone, Debug)]
pub struct TimeField {
    pub name: String,
    /// What the number 1 stands for.
    pub unit: Duration,
    /// A pattern for `strptime`, in place of RFC 3339 and of numbers.
    pub format: Option<String>,
}

/// `by[…]`.
#[derive(Clone, Debug, Default)]
pub struct Keyed {
    pub key: Vec<String>,
    /// The `a` of each key's list, if the reductor is dyadic.
    pub start: Option<Json>,
    pub timing: Timing,
    pub expire: Option<Duration>,
}

#[derive(Clone, Debug)]
pub struct Windows {
    pub size: Duration,
    /// At most `size`.
    pub every: Duration,
    pub late: Duration,
    pub timing: Timing,
    pub zone: Option<TimeZone>,
}

#[derive(Clone, Debug)]
pub struct Aggregate {
    /// With `None`, each list gives one record, even an empty list.
    pub key: Option<Vec<String>>,
    /// Each under its name, in the order in which they are written.
    pub results: Vec<(String, Function)>,
    pub dialect: Dialect,
}

/// `count`, `sum` and `group` need each field that they name, and the sum of nothing is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Sql,
    /// `count` and `sum`, which lower marks as a reductor does.
    Total,
    /// `group`, which spells each key in one way, whatever its first message had.
    Group,
}

#[derive(Clone, Debug)]
pub struct Lookup {
    /// The stream's fields, and as many of the table's.
    pub on: Vec<String>,
    pub to: Vec<String>,
    pub into: Option<String>,
    pub keeps_unmatched: bool,
    pub is_live: bool,
}

#[derive(Clone, Debug)]
pub struct Sort {
    /// Each field, and whether it is descending.
    pub key: Vec<(String, bool)>,
    /// How many messages of each list `top` keeps.
    pub limit: Option<u64>,
}

#[derive(Clone, Debug)]
pub struct Distinct {
    /// `None` is the whole message.
    pub key: Option<Vec<String>>,
    pub timing: Timing,
    pub expire: Option<Duration>,
}

#[derive(Clone, Debug)]
pub struct Multiline {
    pub start: Regex,
    pub field: String,
    pub idle: Option<Duration>,
}

/// The field that `tumble` and `slide` add.
pub const WINDOW_FIELD: &str = "window";

impl Timing {
    fn field_name(&self) -> Option<&String> {
        self.field.as_ref().map(|it| &it.name)
    }
}

impl Keyed {
    /// The fields that each message must have.
    pub fn needs(&self) -> Vec<&String> {
        self.key.iter().chain(self.timing.field_name()).collect()
    }
}

impl Step {
    /// The fields that each message on `input` must have.
    pub fn needs(&self, input: usize) -> Vec<&String> {
        match self {
            Self::Windows(it) => Vec::from_iter(it.timing.field_name()),
            Self::Aggregate(it) => it.key.iter().flatten().collect(),
            Self::Lookup(it) => Vec::from_iter([&it.on, &it.to][input]),
            Self::Sort(it) => it.key.iter().map(|(name, _)| name).collect(),
            Self::Distinct(it) => (it.key.iter().flatten().chain(it.timing.field_name())).collect(),
            Self::Multiline(it) => vec![&it.field],
        }
    }

    /// Whether it is `count`, `sum`, `group` or `top`.
    pub fn is_total(&self) -> bool {
        match self {
            Self::Aggregate(it) => it.dialect != Dialect::Sql,
            Self::Sort(it) => it.limit.is_some(),
            _ => false,
        }
    }
}

//! Where the messages of a batch were read.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// A line of a file or pipe. It prints as `events.jsonl:12`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "(String, u64)", into = "(String, u64)")]
pub struct Origin {
    pub source: Arc<str>,
    pub line: u64,
}

impl From<(String, u64)> for Origin {
    fn from((source, line): (String, u64)) -> Self {
        let source = source.into();
        Self { source, line }
    }
}

impl From<Origin> for (String, u64) {
    fn from(origin: Origin) -> Self {
        (origin.source.to_string(), origin.line)
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source, self.line)
    }
}

/// Stretches of messages from consecutive lines, each under its first message's index.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Origins(Vec<(usize, Option<Origin>)>);

impl Origins {
    /// Says where message `index` came from, and so where those after it do.
    pub fn set(&mut self, index: usize, origin: Option<Origin>) {
        if self.get(index) != origin {
            self.0.push((index, origin));
        }
    }

    pub fn get(&self, index: usize) -> Option<Origin> {
        let stretch = self
            .0
            .partition_point(|(first, _)| *first <= index)
            .checked_sub(1)?;
        let (first, origin) = &self.0[stretch];
        let mut origin = origin.clone()?;
        origin.line += (index - first) as u64;
        Some(origin)
    }

    /// Takes over what `other` knows of `messages`, which now start at index `to`.
    pub fn copy(&mut self, other: &Self, messages: std::ops::Range<usize>, to: usize) {
        self.set(to, other.get(messages.start));
        let skip = other
            .0
            .partition_point(|(first, _)| *first <= messages.start);
        for (first, origin) in other.0[skip..]
            .iter()
            .take_while(|(first, _)| *first < messages.end)
        {
            self.set(first - messages.start + to, origin.clone());
        }
    }
}

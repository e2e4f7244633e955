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

/// An [`Origin`] that costs nothing to make.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OriginRef<'a> {
    pub source: &'a Arc<str>,
    pub line: u64,
}

impl Origin {
    pub(crate) fn as_ref(&self) -> OriginRef<'_> {
        OriginRef {
            source: &self.source,
            line: self.line,
        }
    }
}

impl From<OriginRef<'_>> for Origin {
    fn from(OriginRef { source, line }: OriginRef<'_>) -> Self {
        let source = source.clone();
        Self { source, line }
    }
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
    #[inline]
    pub fn set(&mut self, index: usize, origin: Option<OriginRef<'_>>) {
        let last = self.0.last();
        if last.and_then(|last| follow(last, index)) != origin {
            self.0.push((index, origin.map(Origin::from)));
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<OriginRef<'_>> {
        let after = self.0.partition_point(|(first, _)| *first <= index);
        follow(self.0[..after].last()?, index)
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
            self.set(
                first - messages.start + to,
                origin.as_ref().map(Origin::as_ref),
            );
        }
    }
}

#[inline]
fn follow((first, origin): &(usize, Option<Origin>), index: usize) -> Option<OriginRef<'_>> {
    let Origin { source, line } = origin.as_ref()?;
    let line = line + index.checked_sub(*first)? as u64;
    Some(OriginRef { source, line })
}

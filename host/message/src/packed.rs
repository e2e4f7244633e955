//! Messages as they cross the Box-API: one buffer, and where each message ends.

use std::ops::Range;

use crate::encoding::check_utf8;
use crate::{Bounds, Encoding, Inspector, Malformed, Misfit, Schema, cbor, json};

/// Messages end to end, not yet checked: they may have come from a box.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Packed {
    pub bytes: Vec<u8>,
    pub ends: Vec<u32>,
}

/// Packed messages that are fit for a batch.
#[derive(Debug, Default)]
pub struct Checked {
    pub(crate) encoding: Encoding,
    pub(crate) packed: Packed,
}

/// Why packed messages were not taken.
#[derive(Debug)]
pub enum Unfit {
    Malformed(Malformed),
    Misfit(Box<Misfit>),
}

impl From<Malformed> for Unfit {
    fn from(why: Malformed) -> Self {
        Self::Malformed(why)
    }
}

impl Packed {
    pub fn one(bytes: Vec<u8>) -> Self {
        let ends = vec![offset(bytes.len())];
        Self { bytes, ends }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn push(&mut self, message: &[u8]) {
        self.bytes.extend_from_slice(message);
        self.end_message();
    }

    /// Makes a message of what has been added to `bytes` since the last one.
    #[inline]
    pub fn end_message(&mut self) {
        self.ends.push(offset(self.bytes.len()));
    }

    /// # Panics
    /// If the offsets are unsound, as they may be before [`Packed::check`].
    #[inline]
    pub fn message(&self, index: usize) -> &[u8] {
        self.bytes_of(index..index + 1)
    }

    /// Appends a copy of some of the messages of `other`.
    pub fn extend_from(&mut self, other: &Self, messages: Range<usize>) {
        let (from, to) = (
            offset(other.start(messages.start)),
            offset(self.bytes.len()),
        );
        self.bytes
            .extend_from_slice(other.bytes_of(messages.clone()));
        // Fails here, rather than wrapping below, if the buffer has outgrown its offsets.
        offset(self.bytes.len());
        self.ends
            .extend(other.ends[messages].iter().map(|end| end - from + to));
    }

    pub fn truncate(&mut self, messages: usize) {
        self.bytes.truncate(self.start(messages));
        self.ends.truncate(messages);
    }

    #[inline]
    pub(crate) fn bytes_of(&self, messages: Range<usize>) -> &[u8] {
        &self.bytes[self.start(messages.start)..self.start(messages.end)]
    }

    #[inline]
    pub(crate) fn start(&self, index: usize) -> usize {
        index
            .checked_sub(1)
            .map_or(0, |before| self.ends[before] as usize)
    }

    /// Checks the offsets and every message. JSON is copied only if it is not in lines.
    pub fn check(self, encoding: Encoding, bounds: Bounds) -> Result<Checked, Malformed> {
        self.check_against(None, encoding, bounds)
            .map_err(|why| match why {
                Unfit::Malformed(why) => why,
                Unfit::Misfit(_) => unreachable!("there is no schema to break"),
            })
    }

    /// Like [`Self::check`], and also checks each message against a schema.
    pub fn check_against(
        self,
        schema: Option<&Schema>,
        encoding: Encoding,
        bounds: Bounds,
    ) -> Result<Checked, Unfit> {
        let last = self.ends.last().map_or(0, |end| *end as usize);
        if last != self.bytes.len() || !self.ends.is_sorted() {
            return Err(Malformed::Offsets.into());
        }
        // Valid JSON starts and ends in ASCII, so no character can span two messages.
        if encoding == Encoding::Json {
            check_utf8(&self.bytes)?;
        }
        let mut inspector = Inspector::new(schema, bounds, self.len());
        let (mut as_it_stands, mut start) = (true, 0);
        for end in self.ends.iter().map(|end| *end as usize) {
            let start = std::mem::replace(&mut start, end);
            if inspector.matching_line_end(&self.bytes, start) == Some(end) {
                continue;
            }
            let message = &self.bytes[start..end];
            let is_line = match encoding {
                Encoding::Json => json::scan(message, bounds)?,
                Encoding::Cbor => cbor::check(message, bounds).map(|()| false)?,
            };
            inspector.check(encoding, message).map_err(Unfit::Misfit)?;
            if is_line {
                inspector.learn(message);
            }
            as_it_stands &= is_line || encoding == Encoding::Cbor;
        }
        let packed = if as_it_stands { self } else { self.in_lines() };
        Ok(Checked { encoding, packed })
    }

    pub fn messages(&self) -> impl Iterator<Item = &[u8]> {
        self.ends.iter().scan(0, |start, end| {
            let end = *end as usize;
            Some(&self.bytes[std::mem::replace(start, end)..end])
        })
    }

    fn in_lines(&self) -> Self {
        let mut lines = Self::default();
        for message in self.messages() {
            json::write_json_line(message, &mut lines.bytes);
            lines.end_message();
        }
        lines
    }
}

impl Checked {
    pub fn truncate(&mut self, messages: usize) {
        self.packed.truncate(messages);
    }

    pub fn into_packed(self) -> Packed {
        self.packed
    }
}

impl std::ops::Deref for Checked {
    type Target = Packed;

    fn deref(&self) -> &Packed {
        &self.packed
    }
}

#[inline]
pub(crate) fn offset(bytes: usize) -> u32 {
    u32::try_from(bytes).expect("the limits on messages and jobs keep a batch under 4 GiB")
}

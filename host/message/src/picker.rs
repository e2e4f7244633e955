//! Finds a few named fields in each record of a batch.
//!
//! Records of one stream mostly have the same names in the same order. So the text between the
//! values of one record is compared with the next, and only the values are scanned.

use std::ops::Range;

use crate::value::value_end;
use crate::{Batch, Encoding, Kind, Value};

/// Where a field's value lies in its message. The default stands for a missing field.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    start: u32,
    end: u32,
}

impl Span {
    /// `None` if the field is missing.
    #[inline]
    pub fn range(self) -> Option<Range<usize>> {
        (self.end > 0).then_some(self.start as usize..self.end as usize)
    }

    /// `message` must be the one that the span was found in.
    #[inline]
    pub fn value(self, encoding: Encoding, message: &[u8]) -> Option<Value<'_>> {
        let bytes = &message[self.range()?];
        Some(Value { encoding, bytes })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Picked {
    NoRecord,
    /// It has the names of the last record, in the same order.
    SameNames,
    /// Its names may differ from those of the last record.
    NewNames,
}

pub struct Picker<'a> {
    /// No two are the same.
    names: &'a [String],
    batch: &'a Batch,
    /// What stood before each value of the last JSON record.
    gaps: Vec<Gap<'a>>,
    /// What followed its last value.
    closing: Option<&'a [u8]>,
}

struct Gap<'a> {
    text: &'a [u8],
    /// Its first 16 bytes, and which of those it has.
    word: u128,
    mask: u128,
    /// The index of the field among the names, if it is one of them.
    place: Option<usize>,
}

impl<'a> Picker<'a> {
    pub fn new(names: &'a [String], batch: &'a Batch) -> Self {
        Self {
            names,
            batch,
            gaps: Vec::new(),
            closing: None,
        }
    }

    /// Sets the span of each name that message `index` has. Of two with one name the later counts.
    #[inline]
    pub fn pick(&mut self, index: usize, spans: &mut [Span]) -> Picked {
        // The messages after it let whole words be read near its end.
        let text = self.batch.bytes_of(index..self.batch.message_count());
        if self.pick_as_before(text, spans).is_some() {
            return Picked::SameNames;
        }
        spans.fill(Span::default());
        self.pick_and_learn(self.batch.message(index), spans)
    }

    #[inline]
    fn pick_as_before(&self, text: &[u8], spans: &mut [Span]) -> Option<()> {
        let (closing, mut at) = (self.closing?, 0);
        for gap in &self.gaps {
            let is_same = match text[at..].first_chunk() {
                Some(word) if gap.text.len() <= 16 => {
                    u128::from_le_bytes(*word) & gap.mask == gap.word
                }
                _ => text[at..].starts_with(gap.text),
            };
            let start = at + gap.text.len();
            (is_same && text[start] > b' ').then_some(())?;
            at = value_end(text, start);
            if let Some(place) = gap.place {
                spans[place] = span(start..at);
            }
        }
        let rest = text.get(at..at + closing.len())?;
        let is_same = match (rest, closing) {
            ([a, b], [c, d]) => [a, b] == [c, d],
            _ => rest == closing,
        };
        is_same.then_some(())
    }

    fn pick_and_learn(&mut self, message: &'a [u8], spans: &mut [Span]) -> Picked {
        let record = Value::new(self.batch.encoding(), message);
        if record.kind() != Kind::Record {
            return Picked::NoRecord;
        }
        self.gaps.clear();
        let mut at = 0;
        record.for_each_member(|member| {
            let start = member.value.bytes.as_ptr().addr() - message.as_ptr().addr();
            let is_named = |name: &String| *name.as_bytes() == *member.name;
            let place = self.names.iter().position(is_named);
            let (text, mut word) = (&message[at..start], [0; 16]);
            let length = text.len().min(16);
            word[..length].copy_from_slice(&text[..length]);
            self.gaps.push(Gap {
                text,
                word: u128::from_le_bytes(word),
                mask: u128::MAX >> (8 * (16 - length)),
                place,
            });
            at = start + member.value.bytes.len();
            if let Some(place) = place {
                spans[place] = span(start..at);
            }
        });
        self.closing = (record.encoding == Encoding::Json).then_some(&message[at..]);
        Picked::NewNames
    }
}

#[inline]
fn span(range: Range<usize>) -> Span {
    Span {
        start: range.start as u32,
        end: range.end as u32,
    }
}

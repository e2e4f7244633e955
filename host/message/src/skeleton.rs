//! The skeleton that the JSON lines of one stream nearly always share.
//!
//! From `{"id":7,"name":"x"}` it learns `{"id":` *integer* `,"name":"` *text* `"}`. A line that
//! matches is valid JSON, nests no deeper, and fits any schema that the first one did. Finding
//! that out takes a few word comparisons, and no parsing. A line that does not match may be
//! fine too, and is left to the full check.

use crate::scan::plain_text_end;
use crate::{Bounds, Encoding, Kind, Schema, Value, json};

/// A longer skeleton would seldom repeat, and would cost more to learn than it saves.
const MOST_PIECES: usize = 192;

pub(crate) struct Skeleton {
    pieces: Vec<Piece>,
    most_nesting: usize,
}

/// Up to eight fixed bytes, and what may vary after them.
struct Piece {
    word: u64,
    mask: u64,
    length: u8,
    gap: Gap,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Gap {
    Nothing,
    Integer,
    Number,
    /// The inside of a string.
    Text,
    Boolean,
    /// The inside of a list of one of those.
    Integers,
    Numbers,
    Texts,
    /// Any value, at this depth.
    Value(u16),
}

struct Learner<'a> {
    line: &'a [u8],
    /// How much of the line the pieces cover.
    covered: usize,
    pieces: Vec<Piece>,
}

impl Skeleton {
    /// Learns the skeleton of `line`, which must be a message in a batch's form, and fit `schema`.
    pub fn learn(line: &[u8], schema: &Schema, bounds: Bounds) -> Option<Self> {
        let mut learner = Learner {
            line,
            covered: 0,
            pieces: Vec::new(),
        };
        learner.value(Value::new(Encoding::Json, line), schema, 0)?;
        learner.gap(&line[line.len()..], Gap::Nothing)?;
        Some(Self {
            pieces: learner.pieces,
            most_nesting: bounds.nesting,
        })
    }

    /// The end of the line that starts at `at`, if it matches. This reads a word at a time, so a
    /// line within a few bytes of the end of `text` never matches.
    #[inline]
    pub fn line_end(&self, text: &[u8], mut at: usize) -> Option<usize> {
        for piece in &self.pieces {
            if word_at(text, at)? & piece.mask != piece.word {
                return None;
            }
            at += usize::from(piece.length);
            at = match piece.gap {
                Gap::Nothing => at,
                Gap::Integer => integer_end(text, at)?,
                Gap::Text => text_end(text, at)?,
                Gap::Number => number_end(text, at)?,
                gap => self.rare_end(gap, text, at)?,
            };
        }
        Some(at)
    }

    fn rare_end(&self, gap: Gap, text: &[u8], at: usize) -> Option<usize> {
        let string_end = |text: &[u8], at: usize| {
            let end = text_end(text, at + (*text.get(at)? == b'"').then_some(1)?)?;
            Some(end + 1)
        };
        match gap {
            Gap::Boolean if text[at..].starts_with(b"true") => Some(at + 4),
            Gap::Boolean => text[at..].starts_with(b"false").then_some(at + 5),
            Gap::Integers => elements_end(text, at, integer_end),
            Gap::Numbers => elements_end(text, at, number_end),
            Gap::Texts => elements_end(text, at, string_end),
            Gap::Value(nesting) => {
                json::value_end_in_line(text, at, nesting.into(), self.most_nesting)
            }
            Gap::Nothing | Gap::Integer | Gap::Number | Gap::Text => None,
        }
    }
}

impl<'a> Learner<'a> {
    /// What the schema pins down stays a part of the skeleton.
    fn value(&mut self, value: Value<'a>, schema: &Schema, nesting: u16) -> Option<()> {
        let bytes = value.bytes;
        let inside = || &bytes[1..bytes.len() - 1];
        match (schema, bytes[0]) {
            (Schema::Optional(inner), _) => self.value(value, inner, nesting),
            (Schema::Anything | Schema::String | Schema::Bytes, b'"') => {
                self.gap(inside(), Gap::Text)
            }
            (Schema::Int, b'-' | b'0'..=b'9') => self.gap(bytes, Gap::Integer),
            (Schema::Anything | Schema::Float, b'-' | b'0'..=b'9') => self.gap(bytes, Gap::Number),
            (Schema::Anything | Schema::Bool, b't' | b'f') => self.gap(bytes, Gap::Boolean),
            (Schema::Anything, b'[' | b'n') => self.gap(bytes, Gap::Value(nesting)),
            (Schema::Array(element), b'[') if let Some(gap) = gap_of_many(element) => {
                self.gap(inside(), gap)
            }
            _ if value.kind() == Kind::Scalar => Some(()),
            _ => {
                let (mut index, mut learnt) = (0, Some(()));
                value.for_each_member(|member| {
                    let schema = schema_of_member(schema, &member.name, index);
                    learnt = learnt.and_then(|()| self.value(member.value, schema, nesting + 1));
                    index += 1;
                });
                learnt
            }
        }
    }

    /// Fixes the line up to `part` of it, and lets that vary.
    fn gap(&mut self, part: &'a [u8], gap: Gap) -> Option<()> {
        let start = part.as_ptr().addr() - self.line.as_ptr().addr();
        let mut fixed = &self.line[self.covered..start];
        self.covered = start + part.len();
        while self.pieces.len() < MOST_PIECES {
            let (bytes, rest) = fixed.split_at(fixed.len().min(8));
            let (mut word, mut mask) = ([0; 8], [0; 8]);
            word[..bytes.len()].copy_from_slice(bytes);
            mask[..bytes.len()].fill(u8::MAX);
            self.pieces.push(Piece {
                word: u64::from_le_bytes(word),
                mask: u64::from_le_bytes(mask),
                length: bytes.len() as u8,
                gap: if rest.is_empty() { gap } else { Gap::Nothing },
            });
            if rest.is_empty() {
                return Some(());
            }
            fixed = rest;
        }
        None
    }
}

fn gap_of_many(element: &Schema) -> Option<Gap> {
    match element {
        Schema::Int => Some(Gap::Integers),
        Schema::Float => Some(Gap::Numbers),
        Schema::String => Some(Gap::Texts),
        _ => None,
    }
}

fn schema_of_member<'s>(schema: &'s Schema, name: &[u8], index: usize) -> &'s Schema {
    let found = match schema {
        Schema::Array(element) => Some(&**element),
        Schema::List(elements) => elements.get(index),
        Schema::Record(members)
        | Schema::Choice {
            variants: members, ..
        } => members
            .iter()
            .find(|(label, _)| label.as_bytes() == name)
            .map(|(_, schema)| schema),
        _ => None,
    };
    found.unwrap_or(&Schema::Anything)
}

#[inline(always)]
fn word_at(text: &[u8], at: usize) -> Option<u64> {
    Some(u64::from_le_bytes(*text.get(at..)?.first_chunk()?))
}

/// The end of the digits that start at `at`.
#[inline(always)]
fn digits_end(text: &[u8], mut at: usize) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;
    loop {
        let offsets = word_at(text, at)? ^ (ONES * u64::from(b'0'));
        // A byte's top bit is set if it is above 9. No sum carries into the next byte.
        let others = (((offsets & (ONES * 0x7F)) + ONES * 0x76) | offsets) & (ONES * 0x80);
        if others != 0 {
            return Some(at + others.trailing_zeros() as usize / 8);
        }
        at += 8;
    }
}

/// The end of the integer at `at`, if it is too short to be out of range.
#[inline(always)]
fn integer_end(text: &[u8], at: usize) -> Option<usize> {
    let start = at + usize::from(*text.get(at)? == b'-');
    let end = digits_end(text, start)?;
    let is_plain = end - start == 1
        || (2..=json::SHORT_INTEGER).contains(&(end - start)) && text[start] != b'0';
    is_plain.then_some(end)
}

/// The end of the number at `at`, if it has no exponent.
#[inline(always)]
fn number_end(text: &[u8], at: usize) -> Option<usize> {
    let whole = integer_end(text, at)?;
    match text.get(whole)? {
        b'.' => digits_end(text, whole + 1).filter(|end| *end > whole + 1),
        _ => Some(whole),
    }
}

/// The position of a string's closing quote, if its only escapes are the short ones.
#[inline(always)]
fn text_end(text: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at = plain_text_end(text, at);
        match text.get(at..)? {
            [b'"', ..] => return Some(at),
            [
                b'\\',
                b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't',
                ..,
            ] => at += 2,
            _ => return None,
        }
    }
}

/// The position of a list's closing bracket, if there is one.
fn elements_end(
    text: &[u8],
    mut at: usize,
    element_end: impl Fn(&[u8], usize) -> Option<usize>,
) -> Option<usize> {
    if *text.get(at)? == b']' {
        return Some(at);
    }
    loop {
        at = element_end(text, at)?;
        match text.get(at..)? {
            [b',', b' ', ..] => at += 2,
            [b',', ..] => at += 1,
            _ => return Some(at),
        }
    }
}

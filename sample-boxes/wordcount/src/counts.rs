//! How often each word occurs.
//!
//! In a box, a loop over the bytes of a word costs more than all the rest of counting it. So a
//! short word is packed into one integer, which is cut out, hashed and compared without a loop.

use std::borrow::Cow;
use std::collections::HashMap;
use std::{fmt, mem};

use astrakahn::{Describe, Direction, Term};
use rustc_hash::FxBuildHasher;
use serde::de::{MapAccess, Visitor};
use serde::ser::SerializeMap;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A word is short if it has fewer bytes than this.
const WIDTH: usize = size_of::<u128>();
/// Fills up a short word. UTF-8 never holds this byte.
const FILLER: u8 = 0xff;

#[derive(Default)]
pub struct Counts {
    short: HashMap<u128, u64, FxBuildHasher>,
    long: HashMap<Box<str>, u64, FxBuildHasher>,
}

impl Counts {
    /// Counts words that have a space between them.
    pub fn add_words(&mut self, words: &str) {
        let mut start = 0;
        while start < words.len() {
            let window = window(words.as_bytes(), start);
            let mut length = first_space(window);
            match length {
                0 => {}
                1..WIDTH => *self.short.entry(pack(window, length)).or_default() += 1,
                _ => {
                    let word = words[start..].split(' ').next().unwrap_or_default();
                    self.add(word, 1);
                    length = word.len();
                }
            }
            start += length + 1;
        }
    }

    fn add(&mut self, word: &str, count: u64) {
        if word.len() < WIDTH {
            let packed = pack(window(word.as_bytes(), 0), word.len());
            *self.short.entry(packed).or_default() += count;
        } else {
            *self.long.entry(word.into()).or_default() += count;
        }
    }

    pub fn merge(&mut self, mut other: Self) {
        if other.short.len() > self.short.len() {
            mem::swap(self, &mut other);
        }
        for (word, count) in other.short {
            *self.short.entry(word).or_default() += count;
        }
        for (word, count) in other.long {
            *self.long.entry(word).or_default() += count;
        }
    }

    /// Shows each word and its count to `visit`, in no particular order.
    pub fn for_each(&self, mut visit: impl FnMut(&str, u64)) {
        for (packed, &count) in &self.short {
            let length = WIDTH - packed.leading_ones() as usize / 8;
            let bytes = &packed.to_le_bytes()[..length];
            visit(str::from_utf8(bytes).expect("it was text"), count);
        }
        for (word, &count) in &self.long {
            visit(word, count);
        }
    }
}

/// The bytes from `start` on, the first lowest, with spaces past the end of the text.
#[inline(always)]
fn window(text: &[u8], start: usize) -> u128 {
    const SPACES: u128 = u128::from_le_bytes([b' '; WIDTH]);

    let rest = &text[start..];
    match (rest.first_chunk(), text.last_chunk()) {
        (Some(next), _) => u128::from_le_bytes(*next),
        (None, Some(last)) => {
            let bits = 8 * rest.len() as u32;
            u128::from_le_bytes(*last).unbounded_shr(u128::BITS - bits) | SPACES << bits
        }
        (None, None) => {
            let mut bytes = [b' '; WIDTH];
            bytes[..rest.len()].copy_from_slice(rest);
            u128::from_le_bytes(bytes)
        }
    }
}

/// The place of the first space, or else the width.
fn first_space(window: u128) -> usize {
    let each = |byte| u128::from_le_bytes([byte; WIDTH]);
    // A space becomes a zero, which is the first byte to borrow when one is taken from each.
    let bytes = window ^ each(b' ');
    (bytes.wrapping_sub(each(1)) & !bytes & each(0x80)).trailing_zeros() as usize / 8
}

fn pack(window: u128, length: usize) -> u128 {
    // In a box, to shift an integer this wide is a call.
    const FILLINGS: [u128; WIDTH] = {
        let mut table = [u128::from_le_bytes([FILLER; WIDTH]); WIDTH];
        let mut length = 0;
        while length < WIDTH {
            table[length] <<= 8 * length;
            length += 1;
        }
        table
    };
    window | FILLINGS[length]
}

impl Describe for Counts {
    fn term(direction: Direction) -> Term {
        HashMap::<String, u64>::term(direction)
    }
}

impl Serialize for Counts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut record = serializer.serialize_map(Some(self.short.len() + self.long.len()))?;
        let mut written = Ok(());
        self.for_each(|word, count| {
            if written.is_ok() {
                written = record.serialize_entry(word, &count);
            }
        });
        written.and_then(|()| record.end())
    }
}

impl<'de> Deserialize<'de> for Counts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Counts {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a record of words and their counts")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut fields: A) -> Result<Self, A::Error> {
        /// A bare `Cow` would always be copied.
        #[derive(Deserialize)]
        struct Word<'a>(#[serde(borrow)] Cow<'a, str>);

        while let Some((Word(word), count)) = fields.next_entry()? {
            self.add(&word, count);
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_of_any_length_is_the_same_word_in_any_place() {
        for length in 1..40 {
            let word = "é".repeat(length / 2) + &"\0".repeat(length % 2);
            let mut counts = Counts::default();
            counts.add_words(&word);
            counts.add_words(&format!(" {word}  {word} {word}"));
            counts.add(&word, 10);
            let mut seen = Vec::new();
            counts.for_each(|word, count| seen.push((word.to_owned(), count)));
            assert_eq!(seen, [(word, 14)]);
        }
    }
}

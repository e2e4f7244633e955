//! Joins messages and named integers into one message, copying their parts as they are.
//!
//! Records merge: a named integer beats a message's field, and otherwise the later wins.
//! Lists append. A scalar counts as a list of one, and so then does a named integer.

use std::borrow::Cow;
use std::collections::HashMap;

use minicbor::Encoder;
use smallvec::SmallVec;

use crate::scan::plain_text_end;
use crate::{Encoding, Kind, Member, Value};

/// Up to this many fields are compared pair by pair, which beats hashing them.
const FEW: usize = 24;
const TO_MEMORY: &str = "writing to memory cannot fail";

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a record cannot be joined with a list or a scalar")]
pub struct MixedKinds;

/// Gathers the parts of one message. They must all be in the composer's own encoding.
pub struct Composer<'a> {
    encoding: Encoding,
    entries: SmallVec<[Entry<'a>; 8]>,
    has_record: bool,
    has_list: bool,
}

struct Entry<'a> {
    name: Cow<'a, [u8]>,
    content: Content<'a>,
}

#[derive(Clone, Copy)]
enum Content<'a> {
    /// An integer that any field of its name replaces, and that a list goes without.
    Fallback(i64),
    Encoded(&'a [u8]),
    Integer(i64),
}

impl Content<'_> {
    fn strength(self) -> u8 {
        match self {
            Self::Fallback(_) => 0,
            Self::Encoded(_) => 1,
            Self::Integer(_) => 2,
        }
    }
}

impl<'a> Composer<'a> {
    pub fn new(encoding: Encoding) -> Self {
        Self {
            encoding,
            entries: SmallVec::new(),
            has_record: false,
            has_list: false,
        }
    }

    pub fn add(&mut self, value: Value<'a>) {
        match value.kind() {
            Kind::Scalar => self.add_members(
                Kind::List,
                [Member {
                    name: Cow::Borrowed(&[]),
                    value,
                }],
            ),
            kind => {
                self.add_members(kind, []);
                value.for_each_member(|member| {
                    self.push(member.name, Content::Encoded(member.value.bytes))
                });
            }
        }
    }

    /// Adds a record or a list that has just these members.
    pub fn add_members(&mut self, kind: Kind, members: impl IntoIterator<Item = Member<'a>>) {
        self.has_record |= kind == Kind::Record;
        self.has_list |= kind != Kind::Record;
        members
            .into_iter()
            .for_each(|member| self.push(member.name, Content::Encoded(member.value.bytes)));
    }

    pub fn add_integer(&mut self, name: &'a str, value: i64) {
        self.push(name.as_bytes().into(), Content::Integer(value));
    }

    /// Adds a field, if the result is a record and has none of that name.
    pub fn add_fallback(&mut self, name: &'a str, value: i64) {
        self.push(name.as_bytes().into(), Content::Fallback(value));
    }

    /// Adds a field that holds all of `value`.
    pub fn add_field(&mut self, name: &'a str, value: Value<'a>) {
        // Only a name that is owned is escaped.
        let name = match plain_text_end(name.as_bytes(), 0) == name.len() {
            true => Cow::Borrowed(name.as_bytes()),
            false => Cow::Owned(name.into()),
        };
        self.add_members(Kind::Record, [Member { name, value }]);
    }

    fn push(&mut self, name: Cow<'a, [u8]>, content: Content<'a>) {
        self.entries.push(Entry { name, content });
    }

    /// Appends the message, in the form that it has in a batch.
    pub fn write(mut self, out: &mut Vec<u8>) -> Result<(), MixedKinds> {
        match (self.has_record, self.has_list) {
            (true, true) => return Err(MixedKinds),
            (_, true) => self
                .entries
                .retain(|entry| !matches!(entry.content, Content::Fallback(_))),
            _ => self.drop_beaten(),
        }
        match self.encoding {
            Encoding::Json => self.write_json(out),
            Encoding::Cbor => self.write_cbor(out).expect(TO_MEMORY),
        }
        Ok(())
    }

    fn drop_beaten(&mut self) {
        let entries = &self.entries;
        let is_new = |index: usize| {
            entries[..index]
                .iter()
                .all(|earlier| earlier.name != entries[index].name)
        };
        if entries.len() <= FEW && (1..entries.len()).all(is_new) {
            return;
        }
        let rank = |index: usize| (entries[index].content.strength(), index);
        let wins: SmallVec<[bool; FEW]> = if entries.len() <= FEW {
            let beats = |other: usize, index: usize| {
                rank(other) > rank(index) && entries[other].name == entries[index].name
            };
            (0..entries.len())
                .map(|index| !(0..entries.len()).any(|other| beats(other, index)))
                .collect()
        } else {
            let mut best = HashMap::new();
            for (index, entry) in entries.iter().enumerate() {
                best.entry(&entry.name)
                    .and_modify(|best: &mut (u8, usize)| *best = rank(index).max(*best))
                    .or_insert(rank(index));
            }
            entries
                .iter()
                .enumerate()
                .map(|(index, entry)| best[&entry.name] == rank(index))
                .collect()
        };
        let mut wins = wins.into_iter();
        self.entries.retain(|_| wins.next() == Some(true));
    }

    fn write_json(&self, out: &mut Vec<u8>) {
        out.push(if self.has_list { b'[' } else { b'{' });
        for (index, Entry { name, content }) in self.entries.iter().enumerate() {
            if index > 0 {
                out.push(b',');
            }
            match name {
                _ if self.has_list => {}
                // A name that was read in place had nothing to escape.
                Cow::Borrowed(plain) => {
                    out.push(b'"');
                    out.extend_from_slice(plain);
                    out.extend_from_slice(b"\":");
                }
                Cow::Owned(name) => {
                    serde_json::to_writer(&mut *out, &String::from_utf8_lossy(name))
                        .expect(TO_MEMORY);
                    out.push(b':');
                }
            }
            match content {
                Content::Encoded(bytes) => out.extend_from_slice(bytes),
                Content::Integer(value) | Content::Fallback(value) => {
                    serde_json::to_writer(&mut *out, value).expect(TO_MEMORY)
                }
            }
        }
        out.extend_from_slice(if self.has_list { b"]\n" } else { b"}\n" });
    }

    fn write_cbor(
        &self,
        out: &mut Vec<u8>,
    ) -> Result<(), minicbor::encode::Error<std::convert::Infallible>> {
        let (mut encoder, length) = (Encoder::new(out), self.entries.len() as u64);
        if self.has_list {
            encoder.array(length)?
        } else {
            encoder.map(length)?
        };
        for Entry { name, content } in &self.entries {
            if !self.has_list {
                encoder.str(&String::from_utf8_lossy(name))?;
            }
            match content {
                Content::Encoded(bytes) => encoder.writer_mut().extend_from_slice(bytes),
                Content::Integer(value) | Content::Fallback(value) => {
                    encoder.encode(value)?.ok()?
                }
            }
        }
        Ok(())
    }
}

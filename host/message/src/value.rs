//! Looks inside a checked message without decoding it.

use std::borrow::Cow;

use minicbor::Decoder;
use minicbor::data::Type;
use smallvec::SmallVec;

use crate::Encoding;
use crate::scan::{plain_text_end, word_end};

/// A checked message, or a part of one.
#[derive(Clone, Copy, Debug)]
pub struct Value<'a> {
    pub(crate) encoding: Encoding,
    pub(crate) bytes: &'a [u8],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Record,
    List,
    Scalar,
}

/// A field of a record, or an element of a list.
#[derive(Clone, Debug)]
pub struct Member<'a> {
    /// The field's name as UTF-8, however it is spelt. It is empty in a list.
    pub name: Cow<'a, [u8]>,
    pub value: Value<'a>,
}

/// Most messages have few enough members to need no allocation.
pub type Members<'a> = SmallVec<[Member<'a>; 8]>;

pub(crate) const CHECKED: &str = "a message in a batch has been checked";

impl<'a> Value<'a> {
    /// `message` must come from a batch, or have passed [`Encoding::check`].
    #[inline]
    pub fn new(encoding: Encoding, message: &'a [u8]) -> Self {
        let bytes = if encoding == Encoding::Json {
            message.trim_ascii()
        } else {
            message
        };
        Self { encoding, bytes }
    }

    /// The value as it is spelt, with no spacing around it.
    #[inline]
    pub fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    #[inline]
    pub fn is_null(self) -> bool {
        matches!(
            (self.encoding, self.bytes[0]),
            (Encoding::Json, b'n') | (Encoding::Cbor, 0xF6)
        )
    }

    #[inline]
    pub fn kind(self) -> Kind {
        match (self.encoding, self.bytes[0]) {
            (Encoding::Json, b'{') | (Encoding::Cbor, 0xA0..=0xBF) => Kind::Record,
            (Encoding::Json, b'[') | (Encoding::Cbor, 0x80..=0x9F) => Kind::List,
            _ => Kind::Scalar,
        }
    }

    /// The value, if it is an integer. A double never counts, even a whole one.
    #[inline]
    pub fn integer(self) -> Option<i128> {
        if self.encoding == Encoding::Cbor {
            return Decoder::new(self.bytes).int().ok().map(i128::from);
        }
        let digits = self.bytes.strip_prefix(b"-").unwrap_or(self.bytes);
        // A long run of digits is the start of a double, so what it wraps to is never used.
        let add = |sum: u64, byte: &u8| {
            byte.is_ascii_digit()
                .then(|| sum.wrapping_mul(10).wrapping_add(u64::from(byte - b'0')))
        };
        let size = i128::from(digits.iter().try_fold(0, add)?);
        Some(if digits.len() < self.bytes.len() {
            -size
        } else {
            size
        })
    }

    /// The value as JSON text for a person, as [`Encoding::show`] gives a message.
    pub fn show(self) -> String {
        self.encoding.show(self.bytes)
    }

    #[inline]
    pub fn members(self) -> Members<'a> {
        let mut members = Members::new();
        self.for_each_member(|member| members.push(member));
        members
    }

    /// Gives each field or element to `visit`, in order. A scalar has none.
    #[inline]
    pub fn for_each_member(self, visit: impl FnMut(Member<'a>)) {
        match (self.kind(), self.encoding) {
            (Kind::Scalar, _) => {}
            (kind, Encoding::Json) => self.json_members(kind, visit),
            (kind, Encoding::Cbor) => self.cbor_members(kind, visit).expect(CHECKED),
        }
    }

    #[inline]
    fn json_members(self, kind: Kind, mut visit: impl FnMut(Member<'a>)) {
        let text = self.bytes;
        let skip_space = |mut at: usize| {
            while text[at] <= b' ' {
                at += 1;
            }
            at
        };
        let mut at = skip_space(1);
        while at < text.len() - 1 {
            let mut name = Cow::Borrowed(&[][..]);
            if kind == Kind::Record {
                let mut end = plain_text_end(text, at + 1) + 1;
                name = Cow::Borrowed(&text[at + 1..end - 1]);
                if text[end - 1] == b'\\' {
                    end = string_end(text, at);
                    name = serde_json::from_slice::<String>(&text[at..end])
                        .expect(CHECKED)
                        .into_bytes()
                        .into();
                }
                at = skip_space(skip_space(end) + 1);
            }
            let end = value_end(text, at);
            visit(Member {
                name,
                value: Self {
                    bytes: &text[at..end],
                    ..self
                },
            });
            at = skip_space(end);
            if text[at] == b',' {
                at = skip_space(at + 1);
            }
        }
    }

    fn cbor_members(
        self,
        kind: Kind,
        mut visit: impl FnMut(Member<'a>),
    ) -> Result<(), minicbor::decode::Error> {
        let mut decoder = Decoder::new(self.bytes);
        let length = if kind == Kind::Record {
            decoder.map()?
        } else {
            decoder.array()?
        };
        for _ in 0..length.unwrap_or(u64::MAX) {
            let name = match (decoder.datatype()?, kind) {
                (Type::Break, _) => break,
                (_, Kind::List) => Cow::Borrowed(&[][..]),
                (Type::String, _) => decoder.str()?.as_bytes().into(),
                _ => decoder
                    .str_iter()?
                    .collect::<Result<String, _>>()?
                    .into_bytes()
                    .into(),
            };
            let start = decoder.position();
            decoder.skip()?;
            visit(Member {
                name,
                value: Self {
                    bytes: &self.bytes[start..decoder.position()],
                    ..self
                },
            });
        }
        Ok(())
    }
}

/// Just past the string that starts at `at`.
#[inline(always)]
fn string_end(text: &[u8], at: usize) -> usize {
    let mut at = plain_text_end(text, at + 1);
    while text[at] == b'\\' {
        at = plain_text_end(text, at + 2);
    }
    at + 1
}

/// Just past the value that starts at `at`, inside a record or list.
#[inline(always)]
pub(crate) fn value_end(text: &[u8], at: usize) -> usize {
    match text[at] {
        b'"' => string_end(text, at),
        b'{' | b'[' => container_end(text, at),
        _ => word_end(text, at),
    }
}

fn container_end(text: &[u8], mut at: usize) -> usize {
    let mut nesting = 0;
    loop {
        match text[at] {
            b'"' => at = string_end(text, at) - 1,
            b'{' | b'[' => nesting += 1,
            b'}' | b']' if nesting == 1 => return at + 1,
            b'}' | b']' => nesting -= 1,
            _ => {}
        }
        at += 1;
    }
}

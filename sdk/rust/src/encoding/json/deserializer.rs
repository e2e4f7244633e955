//! Gives serde the values that serde_json would, or else gives up.

use std::borrow::Cow;
use std::{iter, mem};

use serde::de::value::{BorrowedStrDeserializer, MapDeserializer};
use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, Visitor};

use super::key::Key;
use super::reader::{GiveUp, Number, Read, Reader};

/// The name under which a `RawValue` asks for its text.
pub(super) const RAW_VALUE: &str = "$serde_json::private::RawValue";

/// Reads the message in the first `length` bytes. The more text follows it, the less of it has
/// to be scanned byte by byte.
#[inline(always)]
pub(super) fn read<'a, T: Deserialize<'a>>(text: &'a str, length: usize) -> Option<T> {
    // With serde_json's `arbitrary_precision` a number owns its text, which only it can supply.
    if mem::needs_drop::<serde_json::Number>() {
        return None;
    }
    let mut reader = Reader::new(text);
    let value = T::deserialize(&mut reader).ok()?;
    let rest = text.as_bytes().get(text.len() - reader.unread()..length)?;
    (rest == b"\n" || is_blank(rest)).then_some(value)
}

#[inline(never)]
fn is_blank(text: &[u8]) -> bool {
    text.iter().all(|byte| b" \t\r\n".contains(byte))
}

impl Number {
    #[inline(always)]
    pub(super) fn visit<'a, V: Visitor<'a>>(self, visitor: V) -> Read<V::Value> {
        match self {
            Self::Unsigned(number) => visitor.visit_u64(number),
            Self::Negative(number) => visitor.visit_i64(number),
            Self::Double(number) => visitor.visit_f64(number),
        }
    }
}

/// Defines methods that differ only in their names and in arguments that they ignore.
macro_rules! methods {
    ($($($method:ident $(($($ignored:ty),*))?)|+ => |$this:ident, $visitor:pat_param| $body:expr;)*) => {
        $($(
            #[inline(always)]
            fn $method<V: Visitor<'a>>(self, $($(_: $ignored,)*)? $visitor: V) -> Read<V::Value> {
                let $this = self;
                $body
            }
        )+)*
    };
}
pub(super) use methods;

impl<'a> Deserializer<'a> for &mut Reader<'a> {
    type Error = GiveUp;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Read<V::Value> {
        match self.peek()? {
            b'"' => self.deserialize_str(visitor),
            b'[' => self.deserialize_seq(visitor),
            b'{' => self.deserialize_map(visitor),
            b'n' => self.deserialize_unit(visitor),
            b't' | b'f' => self.deserialize_bool(visitor),
            _ => self.deserialize_f64(visitor),
        }
    }

    methods! {
        deserialize_i8 | deserialize_i16 | deserialize_i32 | deserialize_i64 | deserialize_u8
        | deserialize_u16 | deserialize_u32 | deserialize_u64 | deserialize_f64
            => |reader, visitor| reader.number(false)?.visit(visitor);
        deserialize_f32 => |reader, visitor| reader.number(true)?.visit(visitor);
        deserialize_i128 | deserialize_u128 | deserialize_bytes | deserialize_byte_buf
            => |_reader, _| Err(GiveUp);
        deserialize_bool => |reader, visitor| match reader.take(b"true") {
            true => visitor.visit_bool(true),
            false => reader.expect(b"false").and_then(|()| visitor.visit_bool(false)),
        };
        deserialize_char | deserialize_str | deserialize_string | deserialize_identifier
            => |reader, visitor| match reader.string()? {
                Cow::Borrowed(text) => visitor.visit_borrowed_str(text),
                Cow::Owned(text) => visit_unescaped(text, visitor),
            };
        deserialize_option => |reader, visitor| match reader.take(b"null") {
            true => visitor.visit_none(),
            false => visitor.visit_some(reader),
        };
        deserialize_unit | deserialize_unit_struct(&'static str) => |reader, visitor| {
            reader.expect(b"null")?;
            visitor.visit_unit()
        };
        deserialize_seq | deserialize_tuple(usize) | deserialize_tuple_struct(&'static str, usize)
            => |reader, visitor| {
                reader.open(b"[")?;
                let list = visitor.visit_seq(Members { reader, is_first: true })?;
                reader.close(b"]").map(|()| list)
            };
        deserialize_map | deserialize_struct(&'static str, &'static [&'static str])
            => |reader, visitor| {
                reader.open(b"{")?;
                let record = visitor.visit_map(Members { reader, is_first: true })?;
                reader.close(b"}").map(|()| record)
            };
        deserialize_enum(&'static str, &'static [&'static str]) => |reader, visitor| {
            let has_content = reader.peek()? == b'{';
            if has_content {
                reader.open(b"{")?;
            }
            let variant = visitor.visit_enum(Variant { reader, has_content })?;
            if has_content {
                reader.close(b"}")?;
            }
            Ok(variant)
        };
        deserialize_ignored_any => |reader, visitor| {
            reader.skip_value()?;
            visitor.visit_unit()
        };
    }

    #[inline(always)]
    fn deserialize_newtype_struct<V: Visitor<'a>>(self, name: &str, visitor: V) -> Read<V::Value> {
        if name != RAW_VALUE {
            return visitor.visit_newtype_struct(self);
        }
        let text = BorrowedStrDeserializer::new(self.raw_value()?);
        visitor.visit_map(MapDeserializer::new(iter::once((RAW_VALUE, text))))
    }
}

/// Out of line, so that a struct's match on its field names is inlined only once.
#[cold]
#[inline(never)]
fn visit_unescaped<'a, V: Visitor<'a>>(text: String, visitor: V) -> Read<V::Value> {
    visitor.visit_string(text)
}

/// The elements of a list, or the fields of a record.
struct Members<'r, 'a> {
    reader: &'r mut Reader<'a>,
    is_first: bool,
}

impl Members<'_, '_> {
    #[inline(always)]
    fn has_next(&mut self, closing: u8) -> Read<bool> {
        if mem::take(&mut self.is_first) {
            return Ok(self.reader.peek()? != closing);
        }
        Ok(self.reader.separator(b',').is_ok())
    }
}

impl<'a> de::SeqAccess<'a> for Members<'_, 'a> {
    type Error = GiveUp;

    #[inline(always)]
    fn next_element_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Read<Option<S::Value>> {
        if !self.has_next(b']')? {
            return Ok(None);
        }
        seed.deserialize(&mut *self.reader).map(Some)
    }
}

impl<'a> de::MapAccess<'a> for Members<'_, 'a> {
    type Error = GiveUp;

    #[inline(always)]
    fn next_key_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Read<Option<S::Value>> {
        if !self.has_next(b'}')? {
            return Ok(None);
        }
        seed.deserialize(Key(self.reader)).map(Some)
    }

    #[inline(always)]
    fn next_value_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Read<S::Value> {
        self.reader.separator(b':')?;
        seed.deserialize(&mut *self.reader)
    }

    #[inline(always)]
    fn next_key<K: Deserialize<'a>>(&mut self) -> Read<Option<K>> {
        if !self.has_next(b'}')? {
            return Ok(None);
        }
        K::deserialize(Key(self.reader)).map(Some)
    }

    #[inline(always)]
    fn next_value<V: Deserialize<'a>>(&mut self) -> Read<V> {
        self.reader.separator(b':')?;
        V::deserialize(&mut *self.reader)
    }
}

/// A variant is its name, or a record of one field with that name.
struct Variant<'r, 'a> {
    reader: &'r mut Reader<'a>,
    has_content: bool,
}

impl<'r, 'a> Variant<'r, 'a> {
    #[inline(always)]
    fn content(self) -> Read<&'r mut Reader<'a>> {
        if !self.has_content {
            return Err(GiveUp);
        }
        self.reader.separator(b':')?;
        Ok(self.reader)
    }
}

impl<'a> de::EnumAccess<'a> for Variant<'_, 'a> {
    type Error = GiveUp;
    type Variant = Self;

    #[inline(always)]
    fn variant_seed<S: DeserializeSeed<'a>>(self, seed: S) -> Read<(S::Value, Self)> {
        if self.reader.peek()? != b'"' {
            return Err(GiveUp);
        }
        Ok((seed.deserialize(&mut *self.reader)?, self))
    }
}

impl<'a> de::VariantAccess<'a> for Variant<'_, 'a> {
    type Error = GiveUp;

    #[inline]
    fn unit_variant(self) -> Read<()> {
        match self.has_content {
            true => self.content()?.expect(b"null"),
            false => Ok(()),
        }
    }

    #[inline(always)]
    fn newtype_variant_seed<S: DeserializeSeed<'a>>(self, seed: S) -> Read<S::Value> {
        seed.deserialize(self.content()?)
    }

    methods! {
        tuple_variant(usize) => |variant, visitor| variant.content()?.deserialize_seq(visitor);
        struct_variant(&'static [&'static str])
            => |variant, visitor| variant.content()?.deserialize_map(visitor);
    }
}

//! Reads CBOR into the same Rust values as the same message in JSON would give.
//!
//! The message says what it holds and the type takes it or not, so an `f64` accepts an
//! integer, and a mismatch is explained in serde's words and not in those of CBOR.

use minicbor::Decoder;
use minicbor::data::Type;
use serde::de::value::{BorrowedStrDeserializer, MapAccessDeserializer};
use serde::de::{self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, forward_to_deserialize_any};

use super::Error;

/// As in serde_json. It keeps a hostile message from overflowing the stack.
const MAX_NESTING: u8 = 128;

impl From<minicbor::decode::Error> for Error {
    fn from(error: minicbor::decode::Error) -> Self {
        Self::new(error)
    }
}

pub(super) struct Deserializer<'de> {
    decoder: Decoder<'de>,
    nesting: u8,
}

impl<'de> Deserializer<'de> {
    pub(super) fn new(bytes: &'de [u8]) -> Self {
        Self {
            decoder: Decoder::new(bytes),
            nesting: 0,
        }
    }

    pub(super) fn read_all<T: Deserialize<'de>>(mut self) -> Result<T, Error> {
        let value = T::deserialize(&mut self)?;
        if self.decoder.position() < self.decoder.input().len() {
            return Err(Error::new("there are bytes after its end"));
        }
        Ok(value)
    }

    /// The bytes of one field of a record.
    pub(super) fn raw_field(mut self, name: &'static str) -> Result<&'de [u8], Error> {
        let left = self.decoder.map()?;
        let mut fields = Items {
            source: &mut self,
            left,
        };
        while let Some(key) = fields.next_key::<&str>()? {
            let start = fields.source.decoder.position();
            fields.next_value::<IgnoredAny>()?;
            if key == name {
                return Ok(&self.decoder.input()[start..self.decoder.position()]);
            }
        }
        Err(de::Error::missing_field(name))
    }

    /// Lets `visit` read a list or record of the given length, all of which it must take.
    fn nested<T>(
        &mut self,
        length: Option<u64>,
        visit: impl FnOnce(&mut Items<'_, 'de>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if self.nesting == MAX_NESTING {
            return Err(Error::new("it is nested too deeply"));
        }
        self.nesting += 1;
        let mut items = Items {
            source: self,
            left: length,
        };
        let value = visit(&mut items)?;
        if items.advance()? {
            return Err(Error::new("a list or record is longer than expected"));
        }
        self.nesting -= 1;
        Ok(value)
    }
}

impl<'de> de::Deserializer<'de> for &mut Deserializer<'de> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let decoder = &mut self.decoder;
        match decoder.datatype()? {
            Type::Null => {
                decoder.null()?;
                visitor.visit_unit()
            }
            Type::Bool => visitor.visit_bool(decoder.bool()?),
            Type::U8 | Type::U16 | Type::U32 | Type::U64 => visitor.visit_u64(decoder.u64()?),
            Type::I8 | Type::I16 | Type::I32 | Type::I64 => visitor.visit_i64(decoder.i64()?),
            Type::Int => visitor.visit_i128(decoder.int()?.into()),
            Type::F16 | Type::F32 | Type::F64 => visitor.visit_f64(decoder.f64()?),
            Type::String => visitor.visit_borrowed_str(decoder.str()?),
            Type::StringIndef => {
                visitor.visit_string(decoder.str_iter()?.collect::<Result<_, _>>()?)
            }
            Type::Bytes => visitor.visit_borrowed_bytes(decoder.bytes()?),
            Type::BytesIndef => {
                let chunks: Result<Vec<_>, _> = decoder.bytes_iter()?.collect();
                visitor.visit_byte_buf(chunks?.concat())
            }
            Type::Array | Type::ArrayIndef => {
                let length = decoder.array()?;
                self.nested(length, |items| visitor.visit_seq(items))
            }
            Type::Map | Type::MapIndef => {
                let length = decoder.map()?;
                self.nested(length, |items| visitor.visit_map(items))
            }
            other => Err(Error::new(format_args!(
                "a message cannot hold CBOR's {other}"
            ))),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.decoder.datatype()? != Type::Null {
            return visitor.visit_some(self);
        }
        self.decoder.null()?;
        visitor.visit_none()
    }

    fn deserialize_newtype_struct<V>(self, _: &str, visitor: V) -> Result<V::Value, Error>
    where
        V: Visitor<'de>,
    {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Error>
    where
        V: Visitor<'de>,
    {
        match self.decoder.datatype()? {
            Type::String => visitor.visit_enum(BorrowedStrDeserializer::new(self.decoder.str()?)),
            Type::Map | Type::MapIndef => {
                let length = self.decoder.map()?;
                self.nested(length, |items| {
                    visitor.visit_enum(MapAccessDeserializer::new(items))
                })
            }
            _ => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.decoder.skip()?;
        visitor.visit_unit()
    }

    forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf
        unit unit_struct seq tuple tuple_struct map struct identifier
    }
}

/// The elements of a list, or the fields of a record.
struct Items<'a, 'de> {
    source: &'a mut Deserializer<'de>,
    /// `None` until the break that ends an indefinite length.
    left: Option<u64>,
}

impl Items<'_, '_> {
    /// Whether there is another item.
    fn advance(&mut self) -> Result<bool, Error> {
        let decoder = &mut self.source.decoder;
        match self.left {
            Some(0) => return Ok(false),
            Some(left) => self.left = Some(left - 1),
            None if decoder.datatype()? == Type::Break => {
                decoder.set_position(decoder.position() + 1);
                self.left = Some(0);
                return Ok(false);
            }
            None => {}
        }
        Ok(true)
    }
}

impl<'de> SeqAccess<'de> for Items<'_, 'de> {
    type Error = Error;

    fn next_element_seed<T>(&mut self, seed: T) -> Result<Option<T::Value>, Error>
    where
        T: DeserializeSeed<'de>,
    {
        self.advance()?
            .then(|| seed.deserialize(&mut *self.source))
            .transpose()
    }

    fn size_hint(&self) -> Option<usize> {
        self.left?.try_into().ok()
    }
}

impl<'de> MapAccess<'de> for Items<'_, 'de> {
    type Error = Error;

    fn next_key_seed<K>(&mut self, seed: K) -> Result<Option<K::Value>, Error>
    where
        K: DeserializeSeed<'de>,
    {
        if !self.advance()? {
            return Ok(None);
        }
        match self.source.decoder.datatype()? {
            Type::String => seed.deserialize(Key(self.source.decoder.str()?)).map(Some),
            _ => seed.deserialize(&mut *self.source).map(Some),
        }
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, Error> {
        seed.deserialize(&mut *self.source)
    }

    fn size_hint(&self) -> Option<usize> {
        self.left?.try_into().ok()
    }
}

/// The key of a field. It is a string, even in a map from numbers or Booleans.
struct Key<'de>(&'de str);

macro_rules! parse_key {
    ($($method:ident => $visit:ident,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            match self.0.parse() {
                Ok(key) => visitor.$visit(key),
                Err(_) => self.deserialize_any(visitor),
            }
        }
    )*};
}

impl<'de> de::Deserializer<'de> for Key<'de> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_borrowed_str(self.0)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V>(self, _: &str, visitor: V) -> Result<V::Value, Error>
    where
        V: Visitor<'de>,
    {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, Error>
    where
        V: Visitor<'de>,
    {
        visitor.visit_enum(BorrowedStrDeserializer::new(self.0))
    }

    parse_key! {
        deserialize_bool => visit_bool,
        deserialize_i8 => visit_i64,
        deserialize_i16 => visit_i64,
        deserialize_i32 => visit_i64,
        deserialize_i64 => visit_i64,
        deserialize_i128 => visit_i128,
        deserialize_u8 => visit_u64,
        deserialize_u16 => visit_u64,
        deserialize_u32 => visit_u64,
        deserialize_u64 => visit_u64,
        deserialize_u128 => visit_u128,
        deserialize_f32 => visit_f64,
        deserialize_f64 => visit_f64,
    }

    forward_to_deserialize_any! {
        char str string bytes byte_buf unit unit_struct seq tuple tuple_struct map struct
        identifier ignored_any
    }
}

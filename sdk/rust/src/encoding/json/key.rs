//! The key of a field, which is a string but may stand for an integer or a variant.

use std::borrow::Cow;

use serde::de::{Deserializer, Visitor};

use super::deserializer::{RAW_VALUE, methods};
use super::reader::{GiveUp, Read, Reader, integer};

pub(super) struct Key<'r, 'a>(pub(super) &'r mut Reader<'a>);

impl<'a> Deserializer<'a> for Key<'_, 'a> {
    type Error = GiveUp;

    methods! {
        deserialize_any | deserialize_char | deserialize_str | deserialize_string
        | deserialize_identifier | deserialize_ignored_any
            => |key, visitor| key.0.deserialize_str(visitor);
        deserialize_i8 | deserialize_i16 | deserialize_i32 | deserialize_i64 | deserialize_u8
        | deserialize_u16 | deserialize_u32 | deserialize_u64
            => |key, visitor| match key.0.string()? {
                Cow::Borrowed(text) => integer(text).ok_or(GiveUp)?.visit(visitor),
                Cow::Owned(_) => Err(GiveUp),
            };
        deserialize_option => |key, visitor| visitor.visit_some(key);
        deserialize_enum(&'static str, &'static [&'static str])
            => |key, visitor| key.0.deserialize_enum("", &[], visitor);
        deserialize_bool | deserialize_i128 | deserialize_u128 | deserialize_f32 | deserialize_f64
        | deserialize_bytes | deserialize_byte_buf | deserialize_unit | deserialize_seq
        | deserialize_map | deserialize_unit_struct(&'static str) | deserialize_tuple(usize)
        | deserialize_tuple_struct(&'static str, usize)
        | deserialize_struct(&'static str, &'static [&'static str])
            => |_key, _| Err(GiveUp);
    }

    #[inline]
    fn deserialize_newtype_struct<V: Visitor<'a>>(self, name: &str, visitor: V) -> Read<V::Value> {
        match name {
            RAW_VALUE => Err(GiveUp),
            _ => visitor.visit_newtype_struct(self),
        }
    }
}

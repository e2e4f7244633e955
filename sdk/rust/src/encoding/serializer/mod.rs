//! Maps serde's data model on to that of messages, as serde_json does, for either encoding.
//!
//! It departs from serde_json where that would lose something: a NaN is not turned into
//! `null`, a byte string is not turned into a list, and an integer too wide to stay exact
//! is an error.

mod compound;

use std::marker::PhantomData;

use serde::ser::{self, Serialize};

use self::compound::Compound;
use super::Error;
use super::syntax::{Container, Syntax, Written};

/// The prefix of the structs as which serde_json's `RawValue` and `Number` pass their text.
const JSON_TEXT_STRUCT: &str = "$serde_json::private::";

#[inline(always)]
pub(super) fn write<S: Syntax>(out: &mut Vec<u8>, value: &(impl Serialize + ?Sized)) -> Written {
    value.serialize(Serializer::<S> {
        out,
        in_json_text: false,
        syntax: PhantomData,
    })
}

struct Serializer<'a, S> {
    out: &'a mut Vec<u8>,
    /// Whether a string is really the text of a value: see [`JSON_TEXT_STRUCT`].
    in_json_text: bool,
    syntax: PhantomData<S>,
}

/// Defines the methods for values that can always be written.
macro_rules! infallible {
    ($($method:ident($type:ty) => $spelling:ident,)*) => {$(
        #[inline(always)]
        fn $method(self, value: $type) -> Written {
            S::$spelling(self.out, value.into());
            Ok(())
        }
    )*};
}

impl<'a, S: Syntax> ser::Serializer for Serializer<'a, S> {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = Compound<'a, S>;
    type SerializeTuple = Compound<'a, S>;
    type SerializeTupleStruct = Compound<'a, S>;
    type SerializeTupleVariant = Compound<'a, S>;
    type SerializeMap = Compound<'a, S>;
    type SerializeStruct = Compound<'a, S>;
    type SerializeStructVariant = Compound<'a, S>;

    infallible! {
        serialize_bool(bool) => bool,
        serialize_i8(i8) => signed,
        serialize_i16(i16) => signed,
        serialize_i32(i32) => signed,
        serialize_i64(i64) => signed,
        serialize_u8(u8) => unsigned,
        serialize_u16(u16) => unsigned,
        serialize_u32(u32) => unsigned,
        serialize_u64(u64) => unsigned,
        serialize_bytes(&[u8]) => bytes,
    }

    fn serialize_i128(self, value: i128) -> Written {
        match u128::try_from(value) {
            Ok(value) => self.serialize_u128(value),
            Err(_) => self.serialize_i64(value.try_into().map_err(|_| too_wide(value))?),
        }
    }

    fn serialize_u128(self, value: u128) -> Written {
        self.serialize_u64(value.try_into().map_err(|_| too_wide(value))?)
    }

    fn serialize_f32(self, value: f32) -> Written {
        S::single(self.out, value)
    }

    fn serialize_f64(self, value: f64) -> Written {
        S::double(self.out, value)
    }

    fn serialize_char(self, value: char) -> Written {
        self.serialize_str(value.encode_utf8(&mut [0; 4]))
    }

    #[inline(always)]
    fn serialize_str(self, value: &str) -> Written {
        if self.in_json_text {
            return S::json_text(self.out, value);
        }
        S::string(self.out, value);
        Ok(())
    }

    fn serialize_none(self) -> Written {
        self.serialize_unit()
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Written {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Written {
        S::null(self.out);
        Ok(())
    }

    fn serialize_unit_struct(self, _: &str) -> Written {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &str) -> Written {
        self.serialize_str(variant)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &str, value: &T) -> Written {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T>(self, _: &str, _: u32, variant: &str, value: &T) -> Written
    where
        T: Serialize + ?Sized,
    {
        let mut record = self.open(Container::Record, 1);
        record.field(variant, value)?;
        record.close()
    }

    fn serialize_seq(self, length: Option<usize>) -> Result<Compound<'a, S>, Error> {
        self.serialize_tuple(length.unwrap_or(0))
    }

    fn serialize_tuple(self, length: usize) -> Result<Compound<'a, S>, Error> {
        Ok(self.open(Container::List, length))
    }

    fn serialize_tuple_struct(self, _: &str, length: usize) -> Result<Compound<'a, S>, Error> {
        self.serialize_tuple(length)
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        variant: &str,
        length: usize,
    ) -> Result<Compound<'a, S>, Error> {
        Ok(self.open_variant(variant, Container::List, length))
    }

    #[inline(always)]
    fn serialize_map(self, length: Option<usize>) -> Result<Compound<'a, S>, Error> {
        Ok(self.open(Container::Record, length.unwrap_or(0)))
    }

    #[inline(always)]
    fn serialize_struct(self, name: &str, length: usize) -> Result<Compound<'a, S>, Error> {
        let mut record = self.open(Container::Record, length);
        if name.starts_with(JSON_TEXT_STRUCT) {
            record.inner.out.truncate(record.start);
            record.inner.in_json_text = true;
        }
        Ok(record)
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        variant: &str,
        length: usize,
    ) -> Result<Compound<'a, S>, Error> {
        Ok(self.open_variant(variant, Container::Record, length))
    }
}

fn too_wide(integer: impl std::fmt::Display) -> Error {
    Error::new(format_args!("{integer} does not fit in 64 bits"))
}

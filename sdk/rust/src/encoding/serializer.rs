//! Maps serde's data model on to that of messages, as serde_json does, for either encoding.
//!
//! It departs from serde_json where that would lose something: a NaN is not turned into
//! `null`, a byte string is not turned into a list, and an integer too wide to stay exact
//! is an error.

use std::marker::PhantomData;

use serde::ser::{self, Serialize};

use super::syntax::{Container, Syntax, Written};
use super::{Error, Json};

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

impl<'a, S: Syntax> Serializer<'a, S> {
    #[inline(always)]
    fn open(self, container: Container, expected: usize) -> Compound<'a, S> {
        let start = self.out.len();
        S::open(self.out, container, expected);
        Compound {
            inner: self,
            container,
            start,
            expected,
            count: 0,
            variant_start: None,
        }
    }

    /// A variant with content is a record of one field, which is named after it.
    fn open_variant(self, name: &str, container: Container, expected: usize) -> Compound<'a, S> {
        let variant_start = Some(self.out.len());
        S::open(self.out, Container::Record, 1);
        S::string(self.out, name);
        S::colon(self.out);
        Compound {
            variant_start,
            ..self.open(container, expected)
        }
    }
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

/// A list or a record that is being written.
struct Compound<'a, S> {
    inner: Serializer<'a, S>,
    container: Container,
    start: usize,
    expected: usize,
    count: usize,
    /// Where the record starts that holds this as the content of a variant.
    variant_start: Option<usize>,
}

impl<S: Syntax> Compound<'_, S> {
    #[inline(always)]
    fn next(&mut self) -> &mut Vec<u8> {
        if self.count > 0 {
            S::comma(self.inner.out);
        }
        self.count += 1;
        self.inner.out
    }

    #[inline(always)]
    fn field(&mut self, name: &str, value: &(impl Serialize + ?Sized)) -> Written {
        if self.inner.in_json_text {
            return value.serialize(Serializer {
                out: self.inner.out,
                ..self.inner
            });
        }
        S::field_name(self.inner.out, self.count == 0, name);
        self.count += 1;
        write::<S>(self.inner.out, value)
    }

    #[inline(always)]
    fn close(self) -> Written {
        let Serializer {
            out, in_json_text, ..
        } = self.inner;
        if !in_json_text {
            S::close(out, self.container, self.start, self.expected, self.count);
        }
        if let Some(start) = self.variant_start {
            S::close(out, Container::Record, start, 1, 1);
        }
        Ok(())
    }
}

/// Implements serde's traits for lists and structs, which differ only in their names.
macro_rules! compound {
    ($($trait:ident::$method:ident($($name:ident)?),)*) => {$(
        impl<S: Syntax> ser::$trait for Compound<'_, S> {
            type Ok = ();
            type Error = Error;

            #[inline(always)]
            fn $method<T: Serialize + ?Sized>(&mut self, $($name: &str,)? value: &T) -> Written {
                compound!(@write self, value $(, $name)?)
            }

            #[inline(always)]
            fn end(self) -> Written {
                self.close()
            }
        }
    )*};
    (@write $self:ident, $value:ident) => { write::<S>($self.next(), $value) };
    (@write $self:ident, $value:ident, $name:ident) => { $self.field($name, $value) };
}

compound! {
    SerializeSeq::serialize_element(),
    SerializeTuple::serialize_element(),
    SerializeTupleStruct::serialize_field(),
    SerializeTupleVariant::serialize_field(),
    SerializeStruct::serialize_field(name),
    SerializeStructVariant::serialize_field(name),
}

impl<S: Syntax> ser::SerializeMap for Compound<'_, S> {
    type Ok = ();
    type Error = Error;

    #[inline(always)]
    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Written {
        let out = self.next();
        let start = out.len();
        write::<S>(out, key)?;
        if !S::starts_string(out[start]) {
            quote_key::<S>(out, start, key)?;
        }
        S::colon(out);
        Ok(())
    }

    #[inline(always)]
    fn serialize_entry<K, V>(&mut self, key: &K, value: &V) -> Written
    where
        K: Serialize + ?Sized,
        V: Serialize + ?Sized,
    {
        self.serialize_key(key)?;
        self.serialize_value(value)
    }

    #[inline(always)]
    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Written {
        write::<S>(self.inner.out, value)
    }

    #[inline(always)]
    fn end(self) -> Written {
        self.close()
    }
}

/// Keys are strings. Writes a number or a Boolean again at `start`, as the string of its JSON.
#[inline(never)]
fn quote_key<S: Syntax>(
    out: &mut Vec<u8>,
    start: usize,
    key: &(impl Serialize + ?Sized),
) -> Written {
    out.truncate(start);
    write::<Json>(out, key)?;
    let mut buffer = [0; 32];
    let is_scalar = matches!(out[start], b'0'..=b'9' | b'-' | b't' | b'f');
    let Some(text) = buffer.get_mut(..out.len() - start).filter(|_| is_scalar) else {
        return Err(Error::new(
            "the keys of a record must be strings, numbers or Booleans",
        ));
    };
    text.copy_from_slice(&out[start..]);
    out.truncate(start);
    S::string(out, str::from_utf8(text).map_err(Error::new)?);
    Ok(())
}

//! Writes lists and records, a member at a time.

use serde::ser::{self, Serialize};

use super::{Serializer, write};
use crate::encoding::syntax::{Container, Syntax, Written};
use crate::encoding::{Error, Json};

/// A list or a record that is being written.
pub(super) struct Compound<'a, S> {
    pub(super) inner: Serializer<'a, S>,
    container: Container,
    pub(super) start: usize,
    expected: usize,
    count: usize,
    /// Where the record starts that holds this as the content of a variant.
    variant_start: Option<usize>,
}

impl<'a, S: Syntax> Serializer<'a, S> {
    #[inline(always)]
    pub(super) fn open(self, container: Container, expected: usize) -> Compound<'a, S> {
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
    pub(super) fn open_variant(
        self,
        name: &str,
        container: Container,
        expected: usize,
    ) -> Compound<'a, S> {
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
    pub(super) fn field(&mut self, name: &str, value: &(impl Serialize + ?Sized)) -> Written {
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
    pub(super) fn close(self) -> Written {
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

//! Messages as bytes.
//!
//! A message is a value in JSON's data model, plus byte strings. The host converts freely
//! between the two encodings, so a Rust value must be the same message in both. That is why
//! they share one [serializer], and why CBOR is read as leniently as JSON is.

mod cbor;
mod cbor_deserializer;
mod fields;
mod json;
mod serializer;
mod syntax;
#[cfg(test)]
mod tests;

use std::fmt::{self, Display};
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

pub use cbor::Cbor;
pub(crate) use fields::field_names;
pub use json::Json;

use crate::box_api::Batch;

/// An encoding that a box may declare.
pub trait Encoding: Copy + 'static {
    const NAME: &'static str;

    /// The bytes as text, if this is an encoding of text and they are valid.
    fn as_text(bytes: &[u8]) -> Option<&str>;

    fn is_list(message: &[u8]) -> bool;

    fn decode<'a, T: Deserialize<'a>>(message: Encoded<'a, Self>) -> Result<T, String>;

    /// Appends one message. After an error, part of it may have been written.
    fn encode<T: Serialize + ?Sized>(value: &T, out: &mut Vec<u8>) -> Result<(), String>;

    /// Makes the message `{"input": …, "cursor": …}`, with the input's own bytes.
    fn continuation(input: &[u8], cursor: &impl Serialize) -> Result<Vec<u8>, String>;

    /// Finds the input and the cursor in a continuation.
    fn split_continuation(message: Encoded<'_, Self>) -> Result<[Encoded<'_, Self>; 2], String>;
}

/// One message, not yet read.
#[derive(Clone, Copy)]
pub struct Encoded<'a, E> {
    bytes: &'a [u8],
    /// The same bytes and the rest of their batch, when they are already known to be UTF-8.
    text: Option<&'a str>,
    encoding: PhantomData<E>,
}

impl<'a, E: Encoding> Encoded<'a, E> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            text: None,
            encoding: PhantomData,
        }
    }

    pub(crate) fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    /// An error is the reason to refuse the message.
    #[inline(always)]
    pub fn decode<T: Deserialize<'a>>(self) -> Result<T, String> {
        // serde would fill a struct from a list, by position.
        if E::is_list(self.bytes) && field_names::<T>().is_some() {
            return Err("cannot read the message: it is a list, not a record".to_owned());
        }
        E::decode(self).map_err(|reason| format!("cannot read the message: {reason}"))
    }
}

/// The messages of a batch, with their indices. Text is validated once for them all.
#[inline]
pub(crate) fn messages<E: Encoding>(batch: &Batch) -> Messages<'_, E> {
    Messages {
        bytes: &batch.bytes,
        text: E::as_text(&batch.bytes),
        ends: &batch.ends,
        index: 0,
        start: 0,
        encoding: PhantomData,
    }
}

/// A type of its own, since the `next` of an adapter would not be inlined into every driver.
pub(crate) struct Messages<'a, E> {
    bytes: &'a [u8],
    text: Option<&'a str>,
    ends: &'a [u32],
    index: u32,
    start: usize,
    encoding: PhantomData<E>,
}

impl<'a, E: Encoding> Iterator for Messages<'a, E> {
    type Item = (u32, Encoded<'a, E>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let (index, start) = (self.index, self.start);
        let end = *self.ends.get(index as usize)? as usize;
        (self.index, self.start) = (index + 1, end);
        let message = Encoded {
            text: self.text.and_then(|text| text.get(start..)),
            ..Encoded::new(&self.bytes[start..end])
        };
        Some((index, message))
    }
}

/// Why a value is no message, or a message no such value. It is one word wide, so that a
/// `Result<(), Error>` is returned in a register.
#[derive(Debug)]
#[allow(clippy::box_collection, reason = "the box is what makes it narrow")]
struct Error(Box<String>);

impl Error {
    #[cold]
    fn new(reason: impl Display) -> Self {
        Self(Box::new(reason.to_string()))
    }
}

impl From<Error> for String {
    fn from(error: Error) -> Self {
        *error.0
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl std::error::Error for Error {}

impl serde::ser::Error for Error {
    fn custom<T: Display>(reason: T) -> Self {
        Self::new(reason)
    }
}

impl serde::de::Error for Error {
    fn custom<T: Display>(reason: T) -> Self {
        Self::new(reason)
    }
}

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
    /// The same bytes, when they are already known to be UTF-8.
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
    #[inline]
    pub fn decode<T: Deserialize<'a>>(self) -> Result<T, String> {
        // serde would fill a struct from a list, by position.
        if E::is_list(self.bytes) && field_names::<T>().is_some() {
            return Err("cannot read the message: it is a list, not a record".to_owned());
        }
        E::decode(self).map_err(|reason| format!("cannot read the message: {reason}"))
    }
}

/// The messages of a batch, with their indices. Text is validated once for them all.
pub(crate) fn messages<E: Encoding>(batch: &Batch) -> impl Iterator<Item = (u32, Encoded<'_, E>)> {
    let text = E::as_text(&batch.bytes);
    let mut start = 0;
    (0..).zip(&batch.ends).map(move |(index, &end)| {
        let range = start..end as usize;
        start = range.end;
        let message = Encoded {
            text: text.and_then(|text| text.get(range.clone())),
            ..Encoded::new(&batch.bytes[range])
        };
        (index, message)
    })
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

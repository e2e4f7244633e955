//! JSON, a line to a message.
//!
//! The host has checked each message, so a reader of our own goes first, which checks nothing
//! again. Whatever it gives up on is read by serde_json, which also words every refusal.

mod deserializer;
mod key;
mod reader;
mod scan;
mod spell;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::serializer::write;
use super::syntax::{Container, Syntax};
use super::{Encoded, Encoding, Error};

#[derive(Clone, Copy)]
pub struct Json;

impl Encoding for Json {
    const NAME: &'static str = "json";

    fn as_text(bytes: &[u8]) -> Option<&str> {
        simdutf8::basic::from_utf8(bytes).ok()
    }

    #[inline(always)]
    fn is_list(message: &[u8]) -> bool {
        !message.starts_with(b"{") && message.trim_ascii_start().starts_with(b"[")
    }

    #[inline(always)]
    fn decode<'a, T: Deserialize<'a>>(message: Encoded<'a, Self>) -> Result<T, String> {
        let text = message.text.or_else(|| Self::as_text(message.bytes));
        let length = message.bytes.len();
        match text.and_then(|text| deserializer::read(text, length)) {
            Some(value) => Ok(value),
            None => read_with_care(message.bytes),
        }
    }

    #[inline(always)]
    fn encode<T: Serialize + ?Sized>(value: &T, out: &mut Vec<u8>) -> Result<(), String> {
        write::<Self>(out, value)?;
        out.push(b'\n');
        Ok(())
    }

    fn continuation(input: &[u8], cursor: &impl Serialize) -> Result<Vec<u8>, String> {
        let mut out = [b"{\"input\":", input.trim_ascii(), b",\"cursor\":"].concat();
        write::<Self>(&mut out, cursor)?;
        out.extend_from_slice(b"}\n");
        Ok(out)
    }

    fn split_continuation(message: Encoded<'_, Self>) -> Result<[Encoded<'_, Self>; 2], String> {
        #[derive(Deserialize)]
        struct Continuation<'a> {
            #[serde(borrow)]
            input: &'a RawValue,
            cursor: &'a RawValue,
        }

        let Continuation { input, cursor } = Self::decode(message)?;
        Ok([input.get(), cursor.get()].map(|text| Encoded {
            text: Some(text),
            ..Encoded::new(text.as_bytes())
        }))
    }
}

#[cold]
#[inline(never)]
fn read_with_care<'a, T: Deserialize<'a>>(message: &'a [u8]) -> Result<T, String> {
    let text = Json::as_text(message).ok_or("it is not UTF-8")?;
    serde_json::from_str(text).map_err(|error| explain(&error, text))
}

/// Names the field in place of the position, which would be taken for one in a file.
#[cold]
fn explain(error: &serde_json::Error, message: &str) -> String {
    let text = error.to_string();
    let position = format!(" at line {} column {}", error.line(), error.column());
    let mut reason = text.strip_suffix(&position).unwrap_or(&text).to_owned();
    if reason.starts_with("invalid type: string") && reason.ends_with("a borrowed string") {
        reason += "; a `&str` cannot hold text with escapes, so use `Cow<str>`";
    }
    match field_at(message, error.column()).filter(|_| error.line() == 1) {
        Some(name) => format!("field `{name}`: {reason}"),
        None => reason,
    }
}

/// The field of a record in whose value a reader stood after `read` bytes.
fn field_at(record: &str, read: usize) -> Option<String> {
    let fields: BTreeMap<String, &RawValue> = serde_json::from_str(record).ok()?;
    fields.into_iter().find_map(|(name, value)| {
        let start = value.get().as_ptr().addr() - record.as_ptr().addr();
        (start..=start + value.get().len())
            .contains(&read)
            .then_some(name)
    })
}

impl Syntax for Json {
    fn null(out: &mut Vec<u8>) {
        out.extend_from_slice(b"null");
    }

    fn bool(out: &mut Vec<u8>, value: bool) {
        match value {
            true => out.extend_from_slice(b"true"),
            false => out.extend_from_slice(b"false"),
        }
    }

    #[inline(always)]
    fn unsigned(out: &mut Vec<u8>, value: u64) {
        spell::unsigned(out, value);
    }

    #[inline(always)]
    fn signed(out: &mut Vec<u8>, value: i64) {
        spell::signed(out, value);
    }

    fn single(out: &mut Vec<u8>, value: f32) -> Result<(), Error> {
        require_finite(value.into()).map(|()| write_scalar(out, value))
    }

    fn double(out: &mut Vec<u8>, value: f64) -> Result<(), Error> {
        require_finite(value).map(|()| write_scalar(out, value))
    }

    #[inline(always)]
    fn string(out: &mut Vec<u8>, value: &str) {
        spell::string(out, value);
    }

    fn bytes(out: &mut Vec<u8>, value: &[u8]) {
        out.push(b'"');
        let start = out.len();
        out.resize(start + value.len().div_ceil(3) * 4, 0);
        let encoded = BASE64_STANDARD.encode_slice(value, &mut out[start..]);
        encoded.expect("base64 makes four bytes of every three");
        out.push(b'"');
    }

    fn json_text(out: &mut Vec<u8>, json: &str) -> Result<(), Error> {
        out.extend_from_slice(json.as_bytes());
        Ok(())
    }

    #[inline(always)]
    fn starts_string(byte: u8) -> bool {
        byte == b'"'
    }

    #[inline(always)]
    fn open(out: &mut Vec<u8>, container: Container, _: usize) {
        out.push(match container {
            Container::List => b'[',
            Container::Record => b'{',
        });
    }

    #[inline(always)]
    fn comma(out: &mut Vec<u8>) {
        out.push(b',');
    }

    #[inline(always)]
    fn colon(out: &mut Vec<u8>) {
        out.push(b':');
    }

    #[inline(always)]
    fn field_name(out: &mut Vec<u8>, is_first: bool, name: &str) {
        spell::field_name(out, is_first, name);
    }

    #[inline(always)]
    fn close(out: &mut Vec<u8>, container: Container, _: usize, _: usize, _: usize) {
        out.push(match container {
            Container::List => b']',
            Container::Record => b'}',
        });
    }
}

#[inline(never)]
fn write_scalar(out: &mut Vec<u8>, value: impl Serialize) {
    serde_json::to_writer(out, &value).expect("a scalar can be written to memory");
}

fn require_finite(number: f64) -> Result<(), Error> {
    if number.is_finite() {
        return Ok(());
    }
    Err(Error::new(format_args!(
        "JSON has no way to write {number}"
    )))
}

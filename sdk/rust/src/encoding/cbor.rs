//! CBOR. Every length that is written is definite.

use std::convert::Infallible;

use minicbor::Encoder;
use minicbor::data::Type;
use serde::{Deserialize, Serialize};

use super::cbor_deserializer::Deserializer;
use super::serializer::write;
use super::syntax::{Container, Syntax};
use super::{Encoded, Encoding, Error};

#[derive(Clone, Copy)]
pub struct Cbor;

impl Encoding for Cbor {
    const NAME: &'static str = "cbor";

    fn as_text(_: &[u8]) -> Option<&str> {
        None
    }

    fn is_list(message: &[u8]) -> bool {
        let first = minicbor::Decoder::new(message).datatype();
        matches!(first, Ok(Type::Array | Type::ArrayIndef))
    }

    fn decode<'a, T: Deserialize<'a>>(message: Encoded<'a, Self>) -> Result<T, String> {
        Ok(Deserializer::new(message.bytes).read_all()?)
    }

    fn encode<T: Serialize + ?Sized>(value: &T, out: &mut Vec<u8>) -> Result<(), String> {
        Ok(write::<Self>(out, value)?)
    }

    fn continuation(input: &[u8], cursor: &impl Serialize) -> Result<Vec<u8>, String> {
        let mut out = Vec::new();
        Self::open(&mut out, Container::Record, 2);
        Self::string(&mut out, "input");
        out.extend_from_slice(input);
        Self::string(&mut out, "cursor");
        write::<Self>(&mut out, cursor)?;
        Ok(out)
    }

    fn split_continuation(message: Encoded<'_, Self>) -> Result<[Encoded<'_, Self>; 2], String> {
        let field = |name| {
            Deserializer::new(message.bytes)
                .raw_field(name)
                .map(Encoded::new)
        };
        Ok([field("input")?, field("cursor")?])
    }
}

impl Syntax for Cbor {
    fn null(out: &mut Vec<u8>) {
        written(Encoder::new(out).null());
    }

    fn bool(out: &mut Vec<u8>, value: bool) {
        written(Encoder::new(out).bool(value));
    }

    fn unsigned(out: &mut Vec<u8>, value: u64) {
        written(Encoder::new(out).u64(value));
    }

    fn signed(out: &mut Vec<u8>, value: i64) {
        written(Encoder::new(out).i64(value));
    }

    fn single(out: &mut Vec<u8>, value: f32) -> Result<(), Error> {
        written(Encoder::new(out).f32(value));
        Ok(())
    }

    fn double(out: &mut Vec<u8>, value: f64) -> Result<(), Error> {
        written(Encoder::new(out).f64(value));
        Ok(())
    }

    fn string(out: &mut Vec<u8>, value: &str) {
        written(Encoder::new(out).str(value));
    }

    fn bytes(out: &mut Vec<u8>, value: &[u8]) {
        written(Encoder::new(out).bytes(value));
    }

    fn json_text(out: &mut Vec<u8>, json: &str) -> Result<(), Error> {
        match serde_json::from_str(json).map_err(Error::new)? {
            // With serde_json's `arbitrary_precision`, a number would come back here for ever.
            serde_json::Value::Number(number) => {
                if let Some(integer) = number.as_i128() {
                    return write::<Self>(out, &integer);
                }
                let double = number.as_f64();
                Self::double(
                    out,
                    double.ok_or_else(|| Error::new("a number is out of range"))?,
                )
            }
            value => write::<Self>(out, &value),
        }
    }

    fn starts_string(byte: u8) -> bool {
        const MAJOR_TYPE_OF_TEXT: u8 = 3;
        byte >> 5 == MAJOR_TYPE_OF_TEXT
    }

    fn open(out: &mut Vec<u8>, container: Container, expected: usize) {
        match container {
            Container::List => written(Encoder::new(out).array(expected as u64)),
            Container::Record => written(Encoder::new(out).map(expected as u64)),
        }
    }

    #[inline]
    fn comma(_: &mut Vec<u8>) {}

    #[inline]
    fn colon(_: &mut Vec<u8>) {}

    #[inline]
    fn close(out: &mut Vec<u8>, container: Container, start: usize, expected: usize, count: usize) {
        if count != expected {
            correct_length(out, container, start, expected, count);
        }
    }
}

/// Replaces the head of the container at `start`, which may change its width.
fn correct_length(out: &mut Vec<u8>, container: Container, start: usize, old: usize, new: usize) {
    let end = out.len();
    Cbor::open(out, container, old);
    let old_width = out.len() - end;
    out.truncate(end);
    out.drain(start..start + old_width);

    let end = out.len();
    Cbor::open(out, container, new);
    let new_width = out.len() - end;
    out[start..].rotate_right(new_width);
}

fn written<T>(result: Result<T, minicbor::encode::Error<Infallible>>) {
    result.expect("CBOR can be written to memory");
}

//! Spells a value as bytes that are equal when values are, and that sort as values do in jq.
//!
//! `1` and `1.0` have one key, and so do records whose fields differ only in order. No key is the
//! start of another, so keys can stand end to end. Checkpoints hold them, so they must not change.

use crate::compare::Scalar;
use crate::scan::has_escape;
use crate::{Encoding, Kind, Value};

/// It ends a text, a list, or the names of a record.
const END: u8 = 0;
/// It stands before a byte of text that is [`END`] or itself.
const ESCAPE: u8 = 1;

const NULL: u8 = 1;
const FALSE: u8 = 2;
const TRUE: u8 = 3;
const NUMBER: u8 = 4;
const TEXT: u8 = 5;
const BYTES: u8 = 6;
const LIST: u8 = 7;
const RECORD: u8 = 8;

/// From here on, several integers have the same nearest double.
const INEXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

impl Value<'_> {
    /// Appends its key. The first byte of a key is never `0xFF`, even once it is inverted.
    #[inline(always)]
    pub fn write_key(self, out: &mut Vec<u8>) {
        // JSON has no control character in a string but through an escape.
        if let (Encoding::Json, [b'"', text @ .., b'"']) = (self.encoding, self.bytes)
            && !has_escape(text)
        {
            out.reserve(text.len() + 2);
            out.push(TEXT);
            out.extend_from_slice(text);
            return out.push(END);
        }
        self.write_other_key(out);
    }

    fn write_other_key(self, out: &mut Vec<u8>) {
        match self.kind() {
            Kind::Scalar => write_scalar(self.scalar(), out),
            kind => self.write_members(kind, out),
        }
    }

    /// jq compares records by their sorted names, and then by their values.
    fn write_members(self, kind: Kind, out: &mut Vec<u8>) {
        if kind == Kind::List {
            out.push(LIST);
            self.for_each_member(|member| member.value.write_key(out));
            return out.push(END);
        }
        let fields = self.fields();
        out.push(RECORD);
        fields.keys().for_each(|name| write_text(TEXT, name, out));
        out.push(END);
        fields.values().for_each(|value| value.write_key(out));
    }
}

#[inline]
fn write_scalar(scalar: Scalar<'_>, out: &mut Vec<u8>) {
    match scalar {
        Scalar::Null => out.push(NULL),
        Scalar::Bool(value) => out.push(if value { TRUE } else { FALSE }),
        Scalar::Integer(integer) => {
            let nearest = i64::try_from(integer).map_or_else(|_| integer as f64, |it| it as f64);
            write_number(nearest, || (integer - nearest as i128) as i16, out);
        }
        Scalar::Float(float) => write_number(float, || 0, out),
        Scalar::Text(text) => write_text(TEXT, text.as_bytes(), out),
        Scalar::Bytes(bytes) => write_text(BYTES, &bytes, out),
    }
}

/// `excess` is how far the number is above the nearest double.
#[inline]
fn write_number(nearest: f64, excess: impl FnOnce() -> i16, out: &mut Vec<u8>) {
    // Adding zero makes -0 into 0. A NaN is below every number, as in jq.
    let bits = match (nearest + 0.0).to_bits() {
        _ if nearest.is_nan() => 0,
        bits if nearest < 0.0 => !bits,
        bits => bits | 1 << 63,
    };
    out.push(NUMBER);
    out.extend_from_slice(&bits.to_be_bytes());
    if nearest.abs() >= INEXACT {
        out.extend_from_slice(&(excess().cast_unsigned() ^ 1 << 15).to_be_bytes());
    }
}

fn write_text(tag: u8, text: &[u8], out: &mut Vec<u8>) {
    out.push(tag);
    for &byte in text {
        match byte {
            END | ESCAPE => out.extend_from_slice(&[ESCAPE, byte + 1]),
            _ => out.push(byte),
        }
    }
    out.push(END);
}

//! The values of one column, and how each is written as JSON.

use std::collections::HashMap;
use std::io::Write;
use std::sync::Arc;

use ak_message::{Bounds, Packed, check_json_syntax, write_json_string};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::schema::types::Type;

use crate::formats::calendar::{write_date, write_time, write_timestamp};
use crate::formats::write_without_spacing;

/// The values that are not `null`.
pub(super) enum Values {
    Bool(Vec<bool>),
    Int32(Vec<i32>),
    Int64(Vec<i64>),
    /// Old timestamps, as nanoseconds from 1970.
    Int96(Vec<i128>),
    Float(Vec<f32>),
    Double(Vec<f64>),
    /// End to end, and where each ends.
    Bytes(Vec<u8>, Vec<usize>),
    /// Places in a dictionary.
    Coded(Vec<i32>, Arc<Dictionary>),
}

/// The values of a dictionary page, as JSON.
#[derive(Default)]
pub(super) struct Dictionary {
    json: Packed,
    /// The places of those that have none, and why.
    unusual: HashMap<usize, Unusual>,
    longest: usize,
    may_nest: bool,
}

impl Dictionary {
    /// Each value of `page` follows its length.
    pub fn of(mut page: &[u8], count: usize, meaning: Meaning) -> Option<Self> {
        let mut dictionary = Self::default();
        for place in 0..count {
            let (length, rest) = page.split_first_chunk()?;
            let value;
            (value, page) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
            let written = write_bytes(value, meaning, &mut dictionary.json.bytes);
            dictionary
                .unusual
                .extend(written.err().map(|it| (place, it)));
            dictionary.json.end_message();
            dictionary.longest = dictionary.longest.max(value.len());
        }
        dictionary.may_nest = matches!(meaning, Meaning::Json);
        Some(dictionary)
    }

    pub fn len(&self) -> usize {
        self.json.len()
    }

    /// Whether each value is a scalar that can be written, and no longer than that.
    pub fn is_sound(&self, longest: usize) -> bool {
        self.unusual.is_empty() && !self.may_nest && self.longest <= longest
    }
}

/// What the stored values stand for.
#[derive(Clone, Copy, Debug)]
pub(super) enum Meaning {
    Plain,
    Unsigned,
    /// With its scale.
    Decimal(i32),
    Date,
    /// With the nanoseconds in one unit.
    Time(i64),
    /// The same, and whether it is in UTC.
    Timestamp(i64, bool),
    Text,
    Json,
    Uuid,
    Half,
    Interval,
}

/// Why a value has no JSON of its own.
#[derive(Clone, Copy)]
pub(super) enum Unusual {
    /// It has been written as `null`.
    NotFinite,
    /// Nothing has been written.
    Bad(&'static str),
}

impl Meaning {
    pub fn of(leaf: &Type) -> Self {
        use ConvertedType as Old;
        let (info, scale) = (leaf.get_basic_info(), leaf.get_scale());
        let nanos = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1000,
            TimeUnit::NANOS => 1,
        };
        match (info.logical_type_ref(), info.converted_type()) {
            (Some(LogicalType::Time(it)), _) => Self::Time(nanos(&it.unit)),
            (Some(LogicalType::Timestamp(it)), _) => {
                Self::Timestamp(nanos(&it.unit), it.is_adjusted_to_u_t_c)
            }
            (Some(LogicalType::Uuid), _) => Self::Uuid,
            (Some(LogicalType::Float16), _) => Self::Half,
            // The crate derives the old annotation from each new one that has a counterpart.
            (_, Old::UTF8 | Old::ENUM) => Self::Text,
            (_, Old::JSON) => Self::Json,
            (_, Old::DECIMAL) => Self::Decimal(scale.clamp(0, 400)),
            (_, Old::DATE) => Self::Date,
            (_, Old::TIME_MILLIS) => Self::Time(1_000_000),
            (_, Old::TIME_MICROS) => Self::Time(1000),
            (_, Old::TIMESTAMP_MILLIS) => Self::Timestamp(1_000_000, true),
            (_, Old::TIMESTAMP_MICROS) => Self::Timestamp(1000, true),
            (_, Old::UINT_8 | Old::UINT_16 | Old::UINT_32 | Old::UINT_64) => Self::Unsigned,
            (_, Old::INTERVAL) => Self::Interval,
            _ => Self::Plain,
        }
    }
}

impl Values {
    pub fn len(&self) -> usize {
        match self {
            Self::Bool(it) => it.len(),
            Self::Int32(it) | Self::Coded(it, _) => it.len(),
            Self::Int64(it) => it.len(),
            Self::Int96(it) => it.len(),
            Self::Float(it) => it.len(),
            Self::Double(it) => it.len(),
            Self::Bytes(_, ends) => ends.len(),
        }
    }

    /// About how much memory they take.
    pub fn bytes(&self) -> usize {
        let text = if let Self::Bytes(text, _) = self {
            text.len()
        } else {
            0
        };
        text + 8 * self.len()
    }

    #[inline]
    pub fn write(&self, index: usize, meaning: Meaning, out: &mut Vec<u8>) -> Result<(), Unusual> {
        match (self, meaning) {
            (Self::Bool(it), _) => {
                out.extend_from_slice(if it[index] { b"true" } else { b"false" })
            }
            (Self::Int32(it), Meaning::Unsigned) => write_integer(it[index].cast_unsigned(), out),
            (Self::Int64(it), Meaning::Unsigned) => write_integer(it[index].cast_unsigned(), out),
            (Self::Int32(it), _) => write_signed(it[index].into(), meaning, out),
            (Self::Int64(it), _) => write_signed(it[index], meaning, out),
            (Self::Int96(it), _) => quoted(out, |out| write_timestamp(it[index], out)),
            (Self::Float(it), _) => return write_float(it[index], it[index].is_finite(), out),
            (Self::Double(it), _) => return write_float(it[index], it[index].is_finite(), out),
            (Self::Coded(codes, dictionary), _) => {
                let place = codes[index] as usize;
                out.extend_from_slice(dictionary.json.message(place));
                let unusual =
                    (!dictionary.unusual.is_empty()).then(|| dictionary.unusual.get(&place));
                return unusual.flatten().copied().map_or(Ok(()), Err);
            }
            (Self::Bytes(text, ends), _) => {
                let start = index.checked_sub(1).map_or(0, |before| ends[before]);
                return write_bytes(&text[start..ends[index]], meaning, out);
            }
        }
        Ok(())
    }
}

#[inline]
fn write_integer(number: impl itoa::Integer, out: &mut Vec<u8>) {
    out.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
}

#[inline]
fn write_float(
    number: impl serde::Serialize,
    is_finite: bool,
    out: &mut Vec<u8>,
) -> Result<(), Unusual> {
    // That writes `null` for what JSON lacks.
    let _ = serde_json::to_writer(out, &number);
    is_finite.then_some(()).ok_or(Unusual::NotFinite)
}

fn quoted(out: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    out.push(b'"');
    write(out);
    out.push(b'"');
}

#[inline]
fn write_signed(number: i64, meaning: Meaning, out: &mut Vec<u8>) {
    match meaning {
        Meaning::Decimal(scale) => {
            write_short_decimal(itoa::Buffer::new().format(number), scale, out)
        }
        Meaning::Date => quoted(out, |out| write_date(number, out)),
        Meaning::Time(unit) => quoted(out, |out| write_time(number.saturating_mul(unit), out)),
        Meaning::Timestamp(unit, is_utc) => quoted(out, |out| {
            write_timestamp(i128::from(number) * i128::from(unit), out);
            out.extend(is_utc.then_some(b'Z'));
        }),
        _ => write_integer(number, out),
    }
}

/// Every digit is kept. An integer beyond 64 bits is text, as an id of that length is in a table.
fn write_short_decimal(unscaled: &str, scale: i32, out: &mut Vec<u8>) {
    if scale == 0 && unscaled.parse::<i64>().is_err() && unscaled.parse::<u64>().is_err() {
        return write_json_string(unscaled, out);
    }
    write_decimal(unscaled, scale as usize, out);
    while let ([.., b'0'..=b'9', b'0'], 1..) = (&out[..], scale) {
        out.pop();
    }
}

/// With just so many decimal places.
pub(super) fn write_decimal(unscaled: &str, scale: usize, out: &mut Vec<u8>) {
    let digits = unscaled.trim_start_matches('-').as_bytes();
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale));
    out.extend(unscaled.starts_with('-').then_some(b'-'));
    out.extend_from_slice(if whole.is_empty() { b"0" } else { whole });
    out.extend((scale > 0).then_some(b'.'));
    out.extend(std::iter::repeat_n(b'0', scale - fraction.len()));
    out.extend_from_slice(fraction);
}

#[inline]
fn write_bytes(bytes: &[u8], meaning: Meaning, out: &mut Vec<u8>) -> Result<(), Unusual> {
    let text = || str::from_utf8(bytes).map_err(|_| Unusual::Bad("its text is not valid UTF-8"));
    match (meaning, bytes.len()) {
        (Meaning::Text, _) => write_json_string(text()?, out),
        (Meaning::Json, _) => {
            let checked = check_json_syntax(text()?.as_bytes(), Bounds::WIDEST);
            checked.map_err(|_| Unusual::Bad("its JSON is not valid"))?;
            write_without_spacing(bytes, out);
            out.pop();
        }
        (Meaning::Decimal(scale), 1..=64) => write_short_decimal(&big_integer(bytes), scale, out),
        (Meaning::Decimal(_), _) => {
            return Err(Unusual::Bad("its decimal is empty, or has over 64 bytes"));
        }
        (Meaning::Uuid, 16) => quoted(out, |out| {
            for (index, byte) in bytes.iter().enumerate() {
                let dash = if matches!(index, 4 | 6 | 8 | 10) {
                    "-"
                } else {
                    ""
                };
                let _ = write!(out, "{dash}{byte:02x}");
            }
        }),
        (Meaning::Half, 2) => {
            let item = [0xF9, bytes[1], bytes[0]];
            let number = minicbor::Decoder::new(&item).f32().unwrap_or(f32::NAN);
            return write_float(f64::from(number), number.is_finite(), out);
        }
        (Meaning::Interval, 12) => {
            let [months, days, millis] =
                [0, 1, 2].map(|it| u32::from_le_bytes(bytes.as_chunks().0[it]));
            let _ = write!(
                out,
                r#"{{"months":{months},"days":{days},"milliseconds":{millis}}}"#
            );
        }
        _ => quoted(out, |out| {
            out.extend_from_slice(STANDARD.encode(bytes).as_bytes())
        }),
    }
    Ok(())
}

/// The digits of a number in two's complement, highest byte first.
fn big_integer(bytes: &[u8]) -> String {
    let is_negative = bytes[0] >= 0x80;
    if bytes.len() <= 16 {
        let mut word = [if is_negative { 0xFF } else { 0 }; 16];
        word[16 - bytes.len()..].copy_from_slice(bytes);
        return i128::from_be_bytes(word).to_string();
    }
    // The lowest digit is first. A negative number is its complement, plus one.
    let mut digits = vec![0];
    let steps = bytes
        .iter()
        .map(|byte| (256, u32::from(if is_negative { !byte } else { *byte })));
    for (factor, mut carry) in steps.chain(is_negative.then_some((1, 1))) {
        for digit in &mut digits {
            carry += *digit * factor;
            (*digit, carry) = (carry % 10, carry / 10);
        }
        while carry > 0 {
            digits.push(carry % 10);
            carry /= 10;
        }
    }
    let digits = digits
        .iter()
        .rev()
        .filter_map(|it| char::from_digit(*it, 10));
    is_negative
        .then_some('-')
        .into_iter()
        .chain(digits)
        .collect()
}

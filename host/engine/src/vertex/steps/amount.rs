//! A number that is added in decimal, so that 0.1 and 0.2 make 0.3.

use std::io::Write;

use ak_jq::number::short_decimal;
use rust_decimal::Decimal;

const EXACT: u8 = 1;
const ROUGH: u8 = 2;

#[derive(Clone, Copy, Debug)]
pub(super) enum Amount {
    Exact(Decimal),
    /// Too large or too fine for 28 digits.
    Rough(f64),
}

/// It is beyond what a double can hold.
pub(super) struct Overflow;

impl Amount {
    pub const ZERO: Self = Self::Exact(Decimal::ZERO);
    /// The length of an amount in a key's state. Zeros stand for no amount.
    pub const BYTES: usize = 17;

    /// `None` if the JSON value is no number.
    #[inline(always)]
    pub fn of_json(text: &[u8]) -> Option<Self> {
        let digits = &text[usize::from(text.starts_with(b"-"))..];
        digits.first().filter(|it| it.is_ascii_digit())?;
        if let Some((size, scale)) = short_decimal(digits) {
            let is_negative = digits.len() < text.len() && size > 0;
            let (low, high) = (size as u32, (size >> 32) as u32);
            return Some(Self::Exact(Decimal::from_parts(
                low,
                high,
                0,
                is_negative,
                scale,
            )));
        }
        Self::of_long_json(text)
    }

    fn of_long_json(text: &[u8]) -> Option<Self> {
        let text = str::from_utf8(text).ok()?;
        match Decimal::from_str_exact(text) {
            Ok(decimal) => Some(Self::Exact(decimal)),
            Err(_) => text.parse().ok().map(Self::of_float),
        }
    }

    fn of_float(float: f64) -> Self {
        Decimal::from_str_exact(&float.to_string()).map_or(Self::Rough(float), Self::Exact)
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        if let (Self::Exact(a), Self::Exact(b)) = (self, other)
            && let Some(sum) = a.checked_add(b)
        {
            return Self::Exact(sum);
        }
        Self::of_float(self.to_float() + other.to_float())
    }

    /// Rounded down, and `None` if that is too large.
    pub fn times(self, factor: i128) -> Option<i128> {
        match self {
            Self::Exact(it) => {
                let product = it.mantissa().checked_mul(factor)?;
                Some(product.div_euclid(10_i128.pow(it.scale())))
            }
            Self::Rough(float) => {
                (float.abs() < 1.0).then(|| (float * factor as f64).floor() as i128)
            }
        }
    }

    pub fn mean_of(self, count: u64) -> f64 {
        let exact = match self {
            // A quotient has 28 decimal places, too few for the digits of a tiny mean.
            Self::Exact(sum) => sum
                .checked_div(count.into())
                .filter(|it| it.abs() >= Decimal::new(1, 8)),
            Self::Rough(_) => None,
        };
        exact.map_or_else(
            || self.to_float() / count as f64,
            |it| Self::Exact(it).to_float(),
        )
    }

    /// The nearest double.
    #[inline]
    pub fn to_float(self) -> f64 {
        match self {
            Self::Rough(float) => float,
            // Both operands are exact, so the quotient is rounded only once.
            Self::Exact(it) if it.mantissa().abs() < 1 << 53 && it.scale() <= 18 => {
                it.mantissa() as i64 as f64 / 10_u64.pow(it.scale()) as f64
            }
            Self::Exact(it) => it.to_string().parse().expect("a decimal is a number"),
        }
    }

    pub fn write_json(self, out: &mut Vec<u8>) -> Result<(), Overflow> {
        let integers = i128::from(i64::MIN)..=u64::MAX.into();
        let written = match self {
            Self::Exact(it) if let Ok(mantissa) = i64::try_from(it.mantissa()) => {
                write_short(mantissa, it.scale() as usize, out);
                Ok(())
            }
            Self::Exact(it) if it.scale() > 0 || integers.contains(&it.mantissa()) => {
                write!(out, "{it}")
            }
            Self::Exact(it) => write!(out, "{it}.0"),
            Self::Rough(float) if float.is_finite() => write!(out, "{float:e}"),
            Self::Rough(_) => return Err(Overflow),
        };
        written.map_err(|_| Overflow)
    }

    #[inline]
    pub fn load(bytes: &[u8]) -> Option<Self> {
        let body: &[u8; 16] = bytes[1..].first_chunk()?;
        match bytes[0] {
            EXACT => Some(Self::Exact(Decimal::deserialize(*body))),
            ROUGH => Some(Self::Rough(f64::from_le_bytes(*body.first_chunk()?))),
            _ => None,
        }
    }

    /// Adds it to the sum that is stored in `bytes`, if there is one yet.
    #[inline]
    pub fn add_to(self, bytes: &mut [u8]) {
        Self::load(bytes)
            .map_or(self, |it| it.plus(self))
            .store(bytes);
    }

    #[inline]
    pub fn store(self, bytes: &mut [u8]) {
        match self {
            Self::Exact(it) => {
                bytes[0] = EXACT;
                bytes[1..17].copy_from_slice(&it.serialize());
            }
            Self::Rough(float) => {
                bytes[0] = ROUGH;
                bytes[1..9].copy_from_slice(&float.to_le_bytes());
            }
        }
    }
}

/// `Decimal` would divide 96 bits for each digit.
fn write_short(mantissa: i64, places: usize, out: &mut Vec<u8>) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(mantissa.unsigned_abs()).as_bytes();
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(places));
    out.extend((mantissa < 0).then_some(b'-'));
    out.extend_from_slice(if whole.is_empty() { b"0" } else { whole });
    if places > 0 {
        out.push(b'.');
        out.resize(out.len() + places - fraction.len(), b'0');
        out.extend_from_slice(fraction);
    }
}

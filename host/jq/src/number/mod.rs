//! Numbers are jq's doubles, except that integers stay exact.

mod spelling;

use std::cmp::Ordering;

pub use spelling::{
    is_plainly_spelt, is_short_json, negate_spelling, respell, respell_exponent, short_decimal,
};

#[derive(Clone, Copy, Debug)]
pub enum Number {
    /// It is wider than a message allows, so that `a * b % c` works for any that one can hold.
    Integer(i128),
    Double(f64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

/// Why an operation has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Undefined {
    Overflow,
    ZeroDivisor,
}

use Number::{Double, Integer};

impl Number {
    #[inline]
    pub fn to_f64(self) -> f64 {
        match self {
            Integer(it) => i64::try_from(it).map_or_else(|_| wide_to_f64(it), |it| it as f64),
            Double(it) => it,
        }
    }

    /// Whether a message can hold it. NaN is written as `null`.
    #[inline]
    pub fn fits_a_message(self) -> bool {
        match self {
            Integer(it) => (i64::MIN.into()..=u64::MAX.into()).contains(&it),
            Double(it) => !it.is_infinite(),
        }
    }

    #[inline]
    pub fn apply(self, operator: Arithmetic, other: Self) -> Result<Self, Undefined> {
        if let (Integer(a), Integer(b)) = (self, other) {
            let exact = match operator {
                Arithmetic::Add => a.checked_add(b),
                Arithmetic::Subtract => a.checked_sub(b),
                Arithmetic::Multiply => a.checked_mul(b),
                Arithmetic::Remainder => Some(divide(a, b)?.1),
                Arithmetic::Divide => match divide(a, b)? {
                    (quotient, 0) => Some(quotient),
                    _ => return Ok(Double(self.to_f64() / other.to_f64())),
                },
            };
            return exact.map(Integer).ok_or(Undefined::Overflow);
        }
        let (a, b) = (self.to_f64(), other.to_f64());
        Ok(Double(match operator {
            Arithmetic::Add => a + b,
            Arithmetic::Subtract => a - b,
            Arithmetic::Multiply => a * b,
            Arithmetic::Divide if b == 0.0 => return Err(Undefined::ZeroDivisor),
            Arithmetic::Divide => a / b,
            Arithmetic::Remainder if a.is_nan() || b.is_nan() => f64::NAN,
            Arithmetic::Remainder => return Ok(Integer(divide(self.whole(), other.whole())?.1)),
        }))
    }

    /// As jq makes an operand of `%`.
    fn whole(self) -> i128 {
        match self {
            Integer(it) => it,
            Double(it) => (it as i64).into(),
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Integer(it) => it.checked_neg().map_or(Double(-(it as f64)), Integer),
            Double(it) => Double(-it),
        }
    }

    /// The result of `floor` and its kin is an integer, if 64 bits hold it.
    #[inline]
    pub fn rounded(self, round: impl FnOnce(f64) -> f64) -> Self {
        match self {
            Integer(_) => self,
            Double(it) if it.abs() < i64::MAX as f64 => Integer((round(it) as i64).into()),
            Double(it) => Double(round(it)),
        }
    }

    /// As in jq, NaN is less than every number, itself included.
    #[inline(always)]
    pub fn compare(self, other: Self) -> Ordering {
        if let (Integer(a), Integer(b)) = (self, other) {
            return a.cmp(&b);
        }
        let (a, b) = (self.to_f64(), other.to_f64());
        match (a.partial_cmp(&b), self, other) {
            // Several large integers have the same nearest double.
            (Some(Ordering::Equal), Integer(a), _) => a.cmp(&(b as i128)),
            (Some(Ordering::Equal), _, Integer(b)) => (a as i128).cmp(&b),
            (Some(order), ..) => order,
            (None, ..) if a.is_nan() => Ordering::Less,
            (None, ..) => Ordering::Greater,
        }
    }
}

/// Out of line, or the compiler would call its library for every integer, to save a branch.
#[cold]
#[inline(never)]
fn wide_to_f64(integer: i128) -> f64 {
    integer as f64
}

/// The quotient and the remainder.
#[inline]
fn divide(a: i128, b: i128) -> Result<(i128, i128), Undefined> {
    match (i64::try_from(a), i64::try_from(b)) {
        (_, Ok(0)) => Err(Undefined::ZeroDivisor),
        (Ok(a), Ok(b @ 1..)) => Ok(((a / b).into(), (a % b).into())),
        _ => (a.checked_div(b).zip(a.checked_rem(b))).ok_or(Undefined::Overflow),
    }
}

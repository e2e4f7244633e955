//! A flat column with a value for every row, in the forms that folding works on.

use std::borrow::Cow;
use std::collections::HashMap;

use super::super::columns::Column;
use super::super::values::{Meaning, Values};

/// Up to here a double has every integer, and no two decimals are the same double.
const EXACT: f64 = 1e15;
const MOST_SCALE: u32 = 9;
const MOST_CODES: usize = 1 << 16;
const LONGEST_VALUE: usize = 1 << 10;

#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub column: &'a Column,
    pub meaning: Meaning,
    pub rows: usize,
}

/// Numbers as multiples of a power of ten. A `null` is 0.
pub(super) struct Amounts {
    pub multiples: Vec<i64>,
    pub scale: u32,
    /// The least scale that JSON gives one of them.
    pub least_scale: u32,
}

/// Each row's value as a small number, of which 0 is `null`.
pub(super) struct Codes {
    pub codes: Vec<u32>,
    pub count: usize,
}

impl<'a> View<'a> {
    pub fn has_nulls(&self) -> bool {
        self.column.value_count < self.rows
    }

    #[inline]
    pub fn is_known(&self, row: usize) -> bool {
        !self.has_nulls() || self.column.definitions[row] > 0
    }

    /// Gives a `null` the default value.
    fn spread<T: Copy + Default>(&self, values: Cow<'a, [T]>) -> Cow<'a, [T]> {
        if !self.has_nulls() {
            return values;
        }
        let mut values = values.iter().copied();
        let value = |level: &i16| {
            if *level > 0 {
                values.next().unwrap_or_default()
            } else {
                T::default()
            }
        };
        self.column.definitions.iter().map(value).collect()
    }

    /// With their scale.
    fn integers(&self) -> Option<(Vec<i64>, u32)> {
        let scale = match self.meaning {
            Meaning::Plain | Meaning::Unsigned => 0,
            Meaning::Decimal(scale) => {
                Some(scale.cast_unsigned()).filter(|it| *it <= MOST_SCALE)?
            }
            _ => return None,
        };
        let integers = self.raw_integers()?;
        let least = if matches!(self.meaning, Meaning::Unsigned) {
            0
        } else {
            -(EXACT as i64)
        };
        let is_exact = integers
            .iter()
            .fold(true, |all, it| all & (least..EXACT as i64).contains(it));
        is_exact.then_some((integers, scale))
    }

    fn raw_integers(&self) -> Option<Vec<i64>> {
        Some(match &self.column.values {
            Values::Int32(it) => it.iter().copied().map(i64::from).collect(),
            Values::Int64(it) => it.clone(),
            Values::Bool(it) => it.iter().copied().map(i64::from).collect(),
            _ => return None,
        })
    }

    pub fn is_boolean(&self) -> bool {
        matches!(self.column.values, Values::Bool(_))
    }

    /// The doubles that its JSON would give, if it has numbers and they compare as those do.
    pub fn doubles(&self) -> Option<Cow<'a, [f64]>> {
        if let Values::Double(doubles) = &self.column.values {
            let are_finite = doubles.iter().fold(true, |all, it| all & it.is_finite());
            return are_finite.then(|| self.spread(doubles.into()));
        }
        let (integers, scale) = self.integers().filter(|_| !self.is_boolean())?;
        let unit = 10_f64.powi(scale as i32);
        Some(self.spread(integers.into_iter().map(|it| it as f64 / unit).collect()))
    }

    /// `None` unless each is a short decimal, since only those add up alike in any order.
    pub fn amounts(&self) -> Option<Amounts> {
        let (multiples, scale, least_scale) = match &self.column.values {
            Values::Bool(_) => return None,
            Values::Double(doubles) => {
                let fitting = (1..=MOST_SCALE)
                    .filter(|it| multiples(&doubles[..doubles.len().min(64)], *it).is_some());
                let (multiples, scale) = fitting
                    .map(|it| (multiples(doubles, it), it))
                    .find(|it| it.0.is_some())?;
                (multiples?, scale, 1)
            }
            _ => self
                .integers()
                .map(|(integers, scale)| (integers, scale, scale.min(1)))?,
        };
        Some(Amounts {
            multiples: self.spread(multiples.into()).into_owned(),
            scale,
            least_scale,
        })
    }

    /// Rows with one code have the same JSON, which is short and valid.
    pub fn codes(&self) -> Option<Codes> {
        let (codes, count): (Vec<u32>, _) = match &self.column.values {
            Values::Coded(codes, dictionary) if dictionary.is_sound(LONGEST_VALUE) => (
                codes.iter().map(|it| it.cast_unsigned() + 1).collect(),
                dictionary.len(),
            ),
            Values::Bytes(text, ends) if matches!(self.meaning, Meaning::Text) => {
                let (mut known, mut start) = (HashMap::new(), 0);
                let code = |end: &usize| {
                    let (value, next) = (
                        &text[std::mem::replace(&mut start, *end)..*end],
                        known.len() as u32 + 1,
                    );
                    let code = *known.entry(value).or_insert(next);
                    let is_sound = || value.len() <= LONGEST_VALUE && str::from_utf8(value).is_ok();
                    (code < next || 4 * known.len() < self.rows && is_sound()).then_some(code)
                };
                (ends.iter().map(code).collect::<Option<_>>()?, known.len())
            }
            _ => {
                let integers = self.raw_integers()?;
                let least = integers.iter().copied().min().unwrap_or(0);
                let span = integers.iter().copied().max().unwrap_or(0).abs_diff(least);
                (span < MOST_CODES as u64).then_some(())?;
                (
                    integers
                        .iter()
                        .map(|it| it.abs_diff(least) as u32 + 1)
                        .collect(),
                    span as usize + 1,
                )
            }
        };
        (count <= MOST_CODES).then(|| Codes {
            codes: self.spread(codes.into()).into_owned(),
            count: count + 1,
        })
    }
}

/// `None` unless each double is the one nearest to such a multiple.
fn multiples(doubles: &[f64], scale: u32) -> Option<Vec<i64>> {
    /// Adding this leaves a number rounded in the low bits, which is quicker than a call of `round`.
    const SHIFT: f64 = (3_u64 << 51) as f64;
    let (unit, mut are_exact) = (10_f64.powi(scale as i32), true);
    let multiples = Vec::from_iter(doubles.iter().map(|double| {
        let shifted = double * unit + SHIFT;
        are_exact &= ((shifted - SHIFT) / unit == *double) & ((shifted - SHIFT).abs() < EXACT);
        shifted
            .to_bits()
            .wrapping_sub(SHIFT.to_bits())
            .cast_signed()
    }));
    are_exact.then_some(multiples)
}

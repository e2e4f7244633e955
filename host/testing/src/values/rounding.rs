//! Tells the rounding of floating-point arithmetic from a broken law.
//!
//! `(0.1 + 0.2) + 0.3` and `0.1 + (0.2 + 0.3)` differ in their last digit. Where terms cancel,
//! the error is small only beside the operands: `(1e16 + 1) − 1e16` is 0.

use std::collections::HashMap;

use super::{Difference, Tree};

/// The tolerance, relative to the result and to the operands.
const OF_RESULT: f64 = 1e-9;
const OF_OPERANDS: f64 = 1e-12;
/// The relative tolerance for results that may have been worked out in 32 bits.
const OF_SINGLES: f64 = 2e-6;

/// How large the operands of a reduction are.
#[derive(Default)]
pub(crate) struct Rounding {
    by_field: HashMap<String, Magnitude>,
    largest_double: f64,
}

#[derive(Clone, Copy, Default)]
struct Magnitude {
    sum: f64,
    has_double: bool,
}

impl Rounding {
    pub fn of(operands: impl IntoIterator<Item = Tree>) -> Self {
        let mut rounding = Self::default();
        operands
            .into_iter()
            .for_each(|each| rounding.add(&each, ""));
        rounding
    }

    fn add(&mut self, value: &Tree, field: &str) {
        match value {
            Tree::List(elements) => {
                let field = format!("{field}[]");
                elements.iter().for_each(|each| self.add(each, &field));
            }
            Tree::Record(fields) => {
                (fields.iter()).for_each(|(name, each)| self.add(each, &format!("{field}.{name}")));
            }
            _ => {
                let Some((number, is_double)) = number(value).filter(|(x, _)| x.is_finite()) else {
                    return;
                };
                let size = self.by_field.entry(field.to_owned()).or_default();
                size.sum += number.abs();
                if is_double {
                    size.has_double = true;
                    self.largest_double = self.largest_double.max(number.abs());
                }
            }
        }
    }

    pub fn explains(&self, difference: &Difference<'_>) -> bool {
        let [Some((left, left_is_double)), Some((right, right_is_double))] =
            difference.sides.map(|side| side.and_then(number))
        else {
            return false;
        };
        let operands = self
            .by_field
            .get(&difference.field)
            .copied()
            .unwrap_or_default();
        // JavaScript writes a whole double as an integer.
        if !(left_is_double || right_is_double || operands.has_double) {
            return false;
        }
        let result = left.abs().max(right.abs());
        let mut allowed =
            (OF_RESULT * result).max(OF_OPERANDS * operands.sum.max(self.largest_double));
        if is_single(left) && is_single(right) {
            allowed = allowed.max(OF_SINGLES * result.max(operands.sum));
        }
        // An overflow on one side passes too. In JSON it would be a refusal, which breaks no law.
        (left - right).abs() <= allowed
    }
}

/// A numeric value, and whether it is a double.
fn number(value: &Tree) -> Option<(f64, bool)> {
    match value {
        Tree::Integer(whole) => Some((*whole as f64, false)),
        Tree::Double(double) => Some((*double, true)),
        _ => None,
    }
}

/// Whether `number` is a 32-bit float, widened or written with the fewest digits.
fn is_single(number: f64) -> bool {
    let single = number as f32;
    f64::from(single) == number || single.to_string().parse() == Ok(number)
}

#[cfg(test)]
mod tests {
    use super::super::differences;
    use super::super::tree::json;
    use super::*;

    fn is_rounding(operands: &[&str], left: &str, right: &str) -> bool {
        let rounding = Rounding::of(operands.iter().map(|text| json(text)));
        let (left, right) = (json(left), json(right));
        rounding.explains(&differences(&left, &right)[0])
    }

    #[test]
    fn a_last_digit_or_a_cancelled_term_is_rounding() {
        assert!(is_rounding(
            &["0.1", "0.2", "0.3"],
            "0.6000000000000001",
            "0.6"
        ));
        assert!(is_rounding(
            &["0.1", "0.2", "0.7"],
            "1",
            "0.9999999999999999"
        ));
        assert!(is_rounding(&["1e16", "1.0", "-1e16"], "0.0", "1.0"));
        assert!(is_rounding(&["0.1", "0.2", "0.4"], "0.70000005", "0.7"));
    }

    #[test]
    fn integers_are_exact_and_small_numbers_count() {
        assert!(!is_rounding(
            &["1000000000000000"],
            "1000000000000001",
            "1000000000000000"
        ));
        assert!(!is_rounding(&["1e-20", "3e-20"], "-2e-20", "2e-20"));
        assert!(!is_rounding(&["500.005"], "1000.01", "1000.02"));
        let stamped = r#"{"at":1700000000000,"x":0.25}"#;
        assert!(!is_rounding(&[stamped], r#"{"x":0.25}"#, r#"{"x":-0.25}"#));
    }
}

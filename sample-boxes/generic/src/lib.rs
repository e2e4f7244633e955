//! A box that is generic over its numbers, and learns at set-up which kind it will be given.

use astrakahn::Term;
use serde::{Deserialize, Serialize};
use serde_json::Number;

#[derive(Deserialize)]
struct Numbers {
    xs: Vec<Number>,
}

#[derive(Serialize)]
struct Sum {
    sum: Number,
}

/// The box has no parameters, but this is the place to prepare something once.
#[derive(Deserialize)]
struct SetUp {
    #[serde(skip, default = "adder")]
    add_up: Adder,
}

type Adder = fn(&[Number]) -> Option<Number>;

fn adder() -> Adder {
    match astrakahn::solution("number") {
        Some(Term::Int) => exactly,
        _ => with_compensation,
    }
}

/// Sums xs: exactly if they are known to be integers, and otherwise as compensated floats.
#[astrakahn::transductor(passport = "<{xs: (array $number)} | $number <= float. | {sum: $number}>")]
fn sum(numbers: Numbers, set_up: &SetUp) -> Result<Sum, &'static str> {
    let sum = (set_up.add_up)(&numbers.xs).ok_or("the sum is too large")?;
    Ok(Sum { sum })
}

fn exactly(xs: &[Number]) -> Option<Number> {
    Number::from_i128(xs.iter().map(Number::as_i128).sum::<Option<_>>()?)
}

/// Neumaier's method: what each addition rounds away is summed on the side.
fn with_compensation(xs: &[Number]) -> Option<Number> {
    let (mut sum, mut lost) = (0.0_f64, 0.0);
    for x in xs {
        let x = x.as_f64()?;
        let (large, small) = if sum.abs() >= x.abs() {
            (sum, x)
        } else {
            (x, sum)
        };
        sum += x;
        lost += (large - sum) + small;
    }
    Number::from_f64(sum + lost)
}

#[cfg(test)]
mod tests {
    use astrakahn::testing::{Outcome, TestBox, Value, json};

    fn sum(number: &str, xs: Value) -> Outcome {
        let mut sum = TestBox::with_variables("sum", json!({}), &[("number", number)]).unwrap();
        sum.run([json!({"xs": xs})])
    }

    #[test]
    fn the_variable_decides_how_the_same_numbers_are_summed() {
        let xs = json!([1_u64 << 53, 1]);
        assert_eq!(
            sum("int", xs.clone()).outputs,
            [[json!({"sum": (1_u64 << 53) + 1})]]
        );
        assert_eq!(sum("float", xs).outputs, [[json!({"sum": 2_f64.powi(53)})]]);
    }

    #[test]
    fn a_sum_that_no_message_can_hold_is_refused() {
        for (number, xs) in [
            ("int", json!([u64::MAX, 1])),
            ("float", json!([1e308, 1e308])),
        ] {
            assert_eq!(sum(number, xs).reasons(), ["the sum is too large"]);
        }
    }
}

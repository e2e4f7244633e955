//! `+`, `-`, `*`, `/` and `%`, on values of every type.

use std::rc::Rc;

use ak_jq::number::{self, Arithmetic, Undefined};
use ak_jq::text;

use super::error::{Outcome, both_unfit, fail, unfit};
use crate::value::{Fields, Value};

#[inline]
pub fn apply(left: Value, operator: Arithmetic, right: Value) -> Outcome {
    let Some((a, b)) = left.number().zip(right.number()) else {
        return apply_to_others(left, operator, right);
    };
    a.apply(operator, b).map(Value::from).map_err(|why| {
        let cause = match why {
            Undefined::Overflow => "the result overflows",
            Undefined::ZeroDivisor => "the divisor is zero",
        };
        let complaint = format!("{} because {cause}", complaint(operator));
        both_unfit(&left, &right, &complaint)
    })
}

fn apply_to_others(left: Value, operator: Arithmetic, right: Value) -> Outcome {
    use Arithmetic::{Add, Divide, Multiply, Subtract};
    use Value::{List, Null, Record, Text};
    Ok(match (left, operator, right) {
        (Null, Add, other) | (other, Add, Null) => other,
        (Text(a), Add, Text(b)) => [&*a, &*b].concat().into(),
        (List(mut a), Add, List(b)) => {
            Rc::make_mut(&mut a).extend_from_slice(&b);
            List(a)
        }
        (Record(mut a), Add, Record(b)) => {
            Rc::make_mut(&mut a).extend(b.iter().map(|(name, it)| (name.clone(), it.clone())));
            Record(a)
        }
        (List(a), Subtract, List(b)) => a.iter().filter(|it| !b.contains(it)).cloned().collect(),
        (Text(text), Multiply, count) | (count, Multiply, Text(text))
            if count.number().is_some() =>
        {
            repeat(&text, count.double().unwrap_or_default())?
        }
        (Record(mut a), Multiply, Record(b)) => {
            merge(Rc::make_mut(&mut a), &b);
            Record(a)
        }
        (Text(a), Divide, Text(b)) => split(&a, &b),
        (left, _, right) => return Err(both_unfit(&left, &right, complaint(operator))),
    })
}

pub fn split(text: &str, separator: &str) -> Value {
    let mut pieces = Vec::new();
    text::split(text, separator, |piece| pieces.push(piece.into()));
    Value::List(pieces.into())
}

fn complaint(operator: Arithmetic) -> &'static str {
    match operator {
        Arithmetic::Add => "cannot be added",
        Arithmetic::Subtract => "cannot be subtracted",
        Arithmetic::Multiply => "cannot be multiplied",
        Arithmetic::Divide => "cannot be divided",
        Arithmetic::Remainder => "cannot be divided (remainder)",
    }
}

fn repeat(text: &str, count: f64) -> Outcome {
    match count {
        0.0.. if text.len() as f64 * count < f64::from(i32::MAX) => {
            Ok(text.repeat(count as usize).into())
        }
        0.0.. => fail("Repeat string result too long"),
        _ => Ok(Value::Null),
    }
}

fn merge(into: &mut Fields, from: &Fields) {
    for (name, value) in from {
        match (into.get_mut(name), value) {
            (Some(Value::Record(inner)), Value::Record(more)) => merge(Rc::make_mut(inner), more),
            _ => drop(into.insert(name.clone(), value.clone())),
        }
    }
}

pub fn negate(value: Value) -> Outcome {
    match (&value, value.number()) {
        (Value::Spelt(it), _) => Ok(Value::of_number(&number::negate_spelling(&it.1))),
        (_, Some(number)) => Ok(number.negated().into()),
        _ => Err(unfit(&value, "cannot be negated")),
    }
}

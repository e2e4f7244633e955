//! Functions of numbers.

use ak_jq::number::Number;

use super::Entry;
use crate::jq::arithmetic::negate;
use crate::jq::error::{Outcome, unfit};
use crate::value::Value;

/// The entries that are written out, and then C's functions of one double and of two.
macro_rules! table {
    ([$($entry:expr,)*] [$($unary:ident)*] [$($binary:ident)*]) => {
        &[
            $($entry,)*
            $((stringify!($unary), 0, |it, _, _| of_one(&it, libm::$unary)),)*
            $((stringify!($binary), 2, |_, with, _| of_two(with, libm::$binary)),)*
        ]
    };
}

pub const ALL: &[Entry] = table! {
    [
        ("_negate", 0, |it, _, _| negate(it)),
        ("abs", 0, |it, _, _| abs(it)),
        ("floor", 0, |it, _, _| Ok(number(&it)?.rounded(f64::floor).into())),
        ("ceil", 0, |it, _, _| Ok(number(&it)?.rounded(f64::ceil).into())),
        ("round", 0, |it, _, _| Ok(number(&it)?.rounded(f64::round).into())),
        ("trunc", 0, |it, _, _| Ok(number(&it)?.rounded(f64::trunc).into())),
        ("nan", 0, |_, _, _| Ok(Value::Double(f64::NAN))),
        ("infinite", 0, |_, _, _| Ok(Value::Double(f64::INFINITY))),
        ("isnan", 0, |it, _, _| Ok(it.double().is_some_and(f64::is_nan).into())),
        ("isinfinite", 0, |it, _, _| Ok(it.double().is_some_and(f64::is_infinite).into())),
        ("isfinite", 0, |it, _, _| Ok(it.double().is_some_and(|x| !x.is_infinite()).into())),
        ("isnormal", 0, |it, _, _| Ok(it.double().is_some_and(f64::is_normal).into())),
        ("gamma", 0, |it, _, _| of_one(&it, libm::lgamma)),
        ("nearbyint", 0, |it, _, _| of_one(&it, libm::rint)),
        ("ilogb", 0, |it, _, _| of_one(&it, |x| libm::ilogb(x).into())),
        ("logb", 0, |it, _, _| of_one(&it, logb)),
        ("significand", 0, |it, _, _| of_one(&it, |x| 2.0 * libm::frexp(x).0)),
        ("frexp", 0, |it, _, _| Ok(pair(libm::frexp(double(&it)?)))),
        ("modf", 0, |it, _, _| Ok(pair(libm::modf(double(&it)?)))),
        ("lgamma_r", 0, |it, _, _| Ok(pair(libm::lgamma_r(double(&it)?)))),
        ("drem", 2, |_, with, _| of_two(with, libm::remainder)),
        ("nexttoward", 2, |_, with, _| of_two(with, libm::nextafter)),
        ("ldexp", 2, |_, with, _| of_two(with, scaled)),
        ("scalb", 2, |_, with, _| of_two(with, scaled)),
        ("scalbln", 2, |_, with, _| of_two(with, scaled)),
        ("jn", 2, |_, with, _| of_two(with, |order, x| libm::jn(order as i32, x))),
        ("yn", 2, |_, with, _| of_two(with, |order, x| libm::yn(order as i32, x))),
        ("fma", 3, |_, with, _| {
            let [a, b, c] = [0, 1, 2].map(|it| double(&with[it]));
            Ok(Value::Double(libm::fma(a?, b?, c?)))
        }),
    ]
    [
        acos acosh asin asinh atan atanh cbrt cos cosh erf erfc exp exp10 exp2 expm1 fabs j0 j1
        lgamma log log10 log1p log2 rint sin sinh sqrt tan tanh tgamma y0 y1
    ]
    [atan2 copysign fdim fmax fmin fmod hypot nextafter pow remainder]
};

pub fn abs(value: Value) -> Outcome {
    match value.compare(&Value::Integer(0)).is_lt() {
        true => negate(value),
        false => Ok(value),
    }
}

fn number(value: &Value) -> Outcome<Number> {
    (value.number()).ok_or_else(|| unfit(value, "number required"))
}

fn double(value: &Value) -> Outcome<f64> {
    number(value).map(Number::to_f64)
}

fn of_one(value: &Value, function: fn(f64) -> f64) -> Outcome {
    double(value).map(function).map(Value::Double)
}

fn of_two(values: &[Value], function: fn(f64, f64) -> f64) -> Outcome {
    Ok(Value::Double(function(
        double(&values[0])?,
        double(&values[1])?,
    )))
}

fn pair((first, second): (f64, impl Into<f64>)) -> Value {
    Value::from_iter([first, second.into()].map(Value::Double))
}

fn scaled(number: f64, power: f64) -> f64 {
    libm::ldexp(number, power as i32)
}

fn logb(number: f64) -> f64 {
    match number {
        0.0 => f64::NEG_INFINITY,
        _ if number.is_finite() => libm::ilogb(number).into(),
        _ => number.abs(),
    }
}

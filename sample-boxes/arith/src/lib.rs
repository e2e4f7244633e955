//! Small boxes of every category, over integers, strings and lists.
//!
//! Integers are signed and have 64 bits. A result that does not fit is refused.

mod open;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::fmt;
use std::num::NonZeroU32;

use astrakahn::{Describe, inductor, reductor, transductor};
use serde::{Deserialize, Serialize};

use open::OpenNumber;

#[derive(Clone, Copy, Serialize, Deserialize, Describe)]
struct Number {
    n: i64,
}

#[derive(Serialize, Deserialize, Describe)]
struct Orbit {
    n: i64,
    steps: i64,
}

#[derive(Serialize, Deserialize, Describe)]
struct Text {
    s: String,
}

#[derive(Deserialize, Describe)]
struct BorrowedText<'a> {
    #[serde(borrow)]
    s: Cow<'a, str>,
}

#[derive(Serialize, Deserialize, Describe)]
struct List<Xs = Vec<i64>> {
    xs: Xs,
}

#[derive(Deserialize, Describe)]
struct Divisible {
    xs: Vec<i64>,
    parts: NonZeroU32,
}

struct Overflow;

impl fmt::Display for Overflow {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("the result overflows a 64-bit integer")
    }
}

fn number(checked: Option<i64>) -> Result<Number, Overflow> {
    checked.map(|n| Number { n }).ok_or(Overflow)
}

/// Adds one to n, and keeps the other fields.
#[transductor]
fn inc(mut record: OpenNumber<'_>) -> Result<OpenNumber<'_>, Overflow> {
    record.n = record.n.checked_add(1).ok_or(Overflow)?;
    Ok(record)
}

/// Sends a message to output 1 if its n is even, and to output 2 if it is odd.
#[transductor]
fn parity(record: OpenNumber<'_>) -> (Option<OpenNumber<'_>>, Option<OpenNumber<'_>>) {
    match record.n % 2 {
        0 => (Some(record), None),
        _ => (None, Some(record)),
    }
}

/// Halves n, and refuses an odd one.
#[transductor]
fn half(Number { n }: Number) -> Result<Number, String> {
    match n % 2 {
        0 => Ok(Number { n: n / 2 }),
        _ => Err(format!("{n} is odd")),
    }
}

/// Takes one step of the Collatz sequence, and counts it.
#[transductor]
fn collatz(Orbit { n, steps }: Orbit) -> Result<Orbit, Overflow> {
    let next = match n % 2 {
        0 => Some(n / 2),
        _ => n.checked_mul(3).and_then(|triple| triple.checked_add(1)),
    };
    Ok(Orbit {
        n: next.ok_or(Overflow)?,
        steps: steps.checked_add(1).ok_or(Overflow)?,
    })
}

/// Counts from 1 to n.
#[inductor]
fn range(limit: &Number, sent: &mut i64) -> Option<Number> {
    (*sent < limit.n).then(|| {
        *sent += 1;
        Number { n: *sent }
    })
}

/// Sums a list.
#[reductor(category = "MU")]
fn add(a: Number, b: Number) -> Result<Number, Overflow> {
    number(a.n.checked_add(b.n))
}

/// Reads a list as the decimal digits of a number, modulo 1000000007.
#[reductor(category = "MO")]
fn digits(a: Number, b: Number) -> Result<Number, Overflow> {
    let appended =
        a.n.checked_mul(10)
            .and_then(|shifted| shifted.checked_add(b.n));
    number(appended.map(|n| n.rem_euclid(1_000_000_007)))
}

/// Sums a list, and sends each sum on the way to output 2.
#[reductor(category = "MO")]
fn running(a: Number, b: Number) -> Result<(Number, Number), Overflow> {
    add(a, b).map(|sum| (sum, sum))
}

/// Joins a list of strings.
#[reductor(category = "MS")]
fn concat(a: Text, b: BorrowedText<'_>) -> Text {
    Text { s: a.s + &b.s }
}

/// Multiplies a by every element of a list.
#[reductor(category = "DU")]
fn mul(a: Number, b: Number) -> Result<Number, Overflow> {
    number(a.n.checked_mul(b.n))
}

/// Adds a list to a in two bits, and sends the carry of each step to output 2.
#[reductor(category = "DO")]
fn sum2(a: Number, b: Number) -> Result<(Number, Number), Overflow> {
    let Number { n } = add(a, b)?;
    Ok((Number { n: n.rem_euclid(4) }, Number { n: n.div_euclid(4) }))
}

/// Cuts xs into `parts` consecutive slices, as equal as can be.
#[inductor]
fn chop<'a>(whole: &'a Divisible, sent: &mut u32) -> Option<List<&'a [i64]>> {
    let (length, parts) = (whole.xs.len() as u64, whole.parts.get());
    let start_of = |part: u32| (length * u64::from(part) / u64::from(parts)) as usize;
    (*sent < parts).then(|| {
        *sent += 1;
        List {
            xs: &whole.xs[start_of(*sent - 1)..start_of(*sent)],
        }
    })
}

/// Squares each integer of xs.
#[transductor]
fn squares(mut list: List) -> Result<List, Overflow> {
    for x in &mut list.xs {
        *x = x.checked_mul(*x).ok_or(Overflow)?;
    }
    Ok(list)
}

/// Joins a list of lists.
#[reductor(category = "MS")]
fn glue(mut a: List, b: List) -> List {
    a.xs.extend(b.xs);
    a
}

//! Boxes that give the right output in a small run, and yet break a law of their category.

mod innocent;

use std::collections::BTreeSet;
use std::sync::Mutex;

use astrakahn::{Bytes, inductor, reductor, transductor};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Number<N = i64> {
    n: N,
}

#[derive(Serialize, Deserialize)]
struct Keyed {
    key: String,
    n: i64,
}

/// Is neither associative nor commutative.
#[reductor(category = "MU")]
fn subtract(a: Number, b: Number) -> Number {
    Number { n: a.n - b.n }
}

/// Is wrong by more than rounding.
#[reductor(category = "MS")]
fn average(a: Number<f64>, b: Number<f64>) -> Number<f64> {
    let n = a.n.midpoint(b.n);
    Number { n }
}

/// Subtracts within a group, whose key it keeps.
#[reductor(category = "MU")]
fn subtract_keyed(a: Keyed, b: Keyed) -> Keyed {
    Keyed { n: a.n - b.n, ..a }
}

/// Subtracts, and sends each `b` on.
#[reductor(category = "MS")]
fn subtract_aloud(a: Number, b: Number) -> (Number, Number) {
    (subtract(a, b), b)
}

/// Sends the digits of n as a byte string.
#[transductor(encoding = "cbor")]
fn bytes_of(Number { n }: Number) -> Number<Bytes> {
    let n = Bytes(n.to_string().into_bytes());
    Number { n }
}

/// Is associative, and not commutative.
#[reductor(category = "MU", encoding = "cbor")]
fn splice(a: Number<Bytes>, b: Number<Bytes>) -> Number<Bytes> {
    let n = Bytes([a.n.0, b.n.0].concat());
    Number { n }
}

/// Depends on the order of its list.
#[reductor(category = "DU")]
fn shift(a: Number, b: Number) -> Number {
    Number { n: 2 * a.n + b.n }
}

#[derive(Serialize, Deserialize)]
struct Weighted {
    n: i64,
    #[serde(skip)]
    steps: i64,
}

/// Weighs each `b` by its place, which its encoded result leaves out.
#[reductor(category = "MO")]
fn weigh(a: Weighted, b: Number) -> Weighted {
    let steps = a.steps + 1;
    let n = a.n + steps * b.n;
    Weighted { n, steps }
}

#[derive(Default, Serialize, Deserialize)]
struct Sums {
    sent: i64,
    #[serde(skip)]
    sum: i64,
}

/// Sends 1, 3, 6 and so on, n in all, with a sum that its continuation leaves out.
#[inductor]
fn triangles(limit: &Number, sums: &mut Sums) -> Option<Number> {
    sums.sent += 1;
    sums.sum += sums.sent;
    (sums.sent <= limit.n).then_some(Number { n: sums.sum })
}

#[derive(Default, Serialize, Deserialize)]
struct Narrow(#[serde(serialize_with = "low_byte")] i64);

fn low_byte<S: serde::Serializer>(n: &i64, to: S) -> Result<S::Ok, S::Error> {
    to.serialize_u8(*n as u8)
}

/// Counts from 1 to n, with a continuation that is wrong from 256 on.
#[inductor]
fn narrow_range(limit: &Number, Narrow(sent): &mut Narrow) -> Option<Number> {
    *sent += 1;
    (*sent <= limit.n).then_some(Number { n: *sent })
}

#[derive(Default, Serialize, Deserialize)]
struct Search {
    /// Makes each continuation differ from the last, as the contract asks.
    rounds: u32,
    #[serde(skip)]
    tried: i64,
}

/// Sends n after as many silent steps, which its continuation forgets.
#[inductor]
fn dawdle(limit: &Number, search: &mut Search) -> Option<Option<Number>> {
    search.rounds += 1;
    search.tried += 1;
    (search.tried <= limit.n).then(|| (search.tried == limit.n).then_some(*limit))
}

/// Drops a number that its instance has seen.
#[transductor]
fn distinct(number: Number) -> Option<Number> {
    static SEEN: Mutex<BTreeSet<i64>> = Mutex::new(BTreeSet::new());
    let mut seen = SEEN.lock().expect("a panic ends the instance");
    seen.insert(number.n).then_some(number)
}

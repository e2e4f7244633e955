//! These keep something between messages, and yet always mean the same.

use std::collections::{BTreeMap, HashMap};
use std::sync::Mutex;

use astrakahn::transductor;

use crate::{Number, ticket};

/// Squares n, remembers that, and logs whenever it had to work.
#[transductor]
fn cached_square(Number { n }: Number) -> Number {
    static SQUARES: Mutex<BTreeMap<i64, i64>> = Mutex::new(BTreeMap::new());
    let mut squares = SQUARES.lock().expect("a panic ends the instance");
    let square = squares.entry(n).or_insert_with(|| {
        eprintln!("squaring {n}.");
        n * n
    });
    Number { n: *square }
}

/// Sends one record, with its fields in the order of a hash table.
#[transductor]
fn scattered(_: Number) -> HashMap<char, bool> {
    ('a'..='z').map(|name| (name, true)).collect()
}

/// Sends a NaN with a ticket for its payload.
#[transductor(encoding = "cbor")]
fn marked_nan(_: Number) -> Number<f64> {
    let n = f64::from_bits(f64::NAN.to_bits() | ticket().cast_unsigned());
    Number { n }
}

/// Sends the payload of a NaN.
#[transductor(encoding = "cbor")]
fn payload(nan: Number<f64>) -> Number<u64> {
    let n = nan.n.to_bits() ^ f64::NAN.to_bits();
    Number { n }
}

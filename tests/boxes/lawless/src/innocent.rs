//! Lawful boxes that a careless test would condemn, or never finish with.

use astrakahn::{inductor, reductor};

use crate::{Keyed, Number};

/// Is associative only up to rounding.
#[reductor(category = "MU")]
fn add_doubles(a: Number<f64>, b: Number<f64>) -> Number<f64> {
    Number { n: a.n + b.n }
}

/// Rounds more coarsely.
#[reductor(category = "MU")]
fn add_singles(a: Number<f32>, b: Number<f32>) -> Number<f32> {
    Number { n: a.n + b.n }
}

/// Is commutative only within a group, whose key it keeps.
#[reductor(category = "MU")]
fn add_keyed(a: Keyed, b: Keyed) -> Keyed {
    Keyed { n: a.n + b.n, ..a }
}

/// Counts on from n for ever.
#[inductor]
fn count_on(start: &Number, sent: &mut i64) -> Option<Number> {
    *sent += 1;
    Some(Number { n: start.n + *sent })
}

/// Sends n, and then nothing for ever.
#[inductor]
fn fall_silent(start: &Number, steps: &mut u64) -> Option<Option<Number>> {
    *steps += 1;
    Some((*steps == 1).then_some(*start))
}

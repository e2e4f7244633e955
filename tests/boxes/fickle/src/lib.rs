//! Boxes that keep state, boxes that only seem to, and boxes that trap.

mod fragile;
mod harmless;
mod stateful;

use std::sync::atomic::{AtomicI64, Ordering};

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
struct Number<N = i64> {
    n: N,
}

/// 1 the first time that an instance asks, then 2, and so on.
fn ticket() -> i64 {
    static ISSUED: AtomicI64 = AtomicI64::new(0);
    ISSUED.fetch_add(1, Ordering::Relaxed) + 1
}

/// Declares one function as a reductor of several categories, under a name for each.
macro_rules! reductors {
    ($step:ident($message:ty): $($name:ident $category:tt),+) => {$(
        #[astrakahn::reductor(category = $category)]
        fn $name(a: $message, b: $message) -> $message {
            $step(a, b)
        }
    )+};
}
use reductors;

//! What these send depends on what their instance has done before.

use std::collections::HashSet;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::{SystemTime, UNIX_EPOCH};

use astrakahn::{inductor, transductor};

use crate::{Number, reductors, ticket};

/// Sends a ticket.
#[transductor]
fn stamp(_: Number) -> Number {
    Number { n: ticket() }
}

/// Sends one ticket.
#[inductor]
fn stamp_once(_: &Number, has_sent: &mut bool) -> Option<Number> {
    (!std::mem::replace(has_sent, true)).then(|| Number { n: ticket() })
}

/// Counts from 1 to n, with a cursor that its continuation leaves out.
#[inductor]
fn global_range(limit: &Number, _: &mut bool) -> Option<Number> {
    static CURSOR: AtomicI64 = AtomicI64::new(0);
    let next = CURSOR.load(Ordering::Relaxed) + 1;
    let is_within = next <= limit.n;
    CURSOR.store(if is_within { next } else { 0 }, Ordering::Relaxed);
    is_within.then_some(Number { n: next })
}

/// Adds truly on an instance's first step only.
fn drift(a: Number, b: Number) -> Number {
    let n = a.n + b.n + ticket() - 1;
    Number { n }
}

reductors!(drift(Number): drift_mo "MO", drift_ms "MS", drift_mu "MU", drift_do "DO", drift_du "DU");

/// Sends the time.
#[transductor]
fn clock(_: Number) -> Number<String> {
    let n = format!("{:?}", SystemTime::now().duration_since(UNIX_EPOCH));
    Number { n }
}

/// Sends random bytes.
#[transductor]
fn dice(_: Number) -> Number<[u8; 16]> {
    unsafe extern "C" {
        fn getentropy(buffer: *mut u8, length: usize) -> i32;
    }
    let mut n = [0; 16];
    // SAFETY: the pointer and the length are those of one array.
    assert_eq!(unsafe { getentropy(n.as_mut_ptr(), n.len()) }, 0);
    Number { n }
}

/// Sends some numbers in the order of a hash table.
#[transductor]
fn shuffle(_: Number) -> Number<Vec<u8>> {
    let n = HashSet::<u8>::from_iter(0..30).into_iter().collect();
    Number { n }
}

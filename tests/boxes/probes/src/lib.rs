//! Boxes with which the end-to-end tests probe the host. Most go wrong when `n` is 13.

mod any;
mod appetite;
mod reach;
#[cfg(test)]
mod tests;

use std::hint::black_box;
use std::time::Duration;
use std::{env, fs, thread};

use astrakahn::{Blame, Bytes, inductor, reductor, transductor};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use any::Any;

const UNLUCKY: i64 = 13;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Number<T = i64> {
    n: T,
}

/// A message that is passed on whole.
#[derive(Serialize, Deserialize)]
struct Message<T = i64> {
    n: T,
    #[serde(flatten)]
    others: Map<String, Value>,
}

#[derive(Deserialize)]
struct Effort {
    rounds: u64,
}

impl Effort {
    fn spend(&self) {
        let mut state = 1_u64;
        for round in 0..self.rounds {
            state = black_box(state.wrapping_mul(0x5851_f42d_4c95_7f2d) ^ round);
        }
    }
}

#[derive(Deserialize)]
struct Factor {
    by: i64,
}

#[derive(Serialize)]
struct Blob {
    data: Bytes,
}

/// Writes "saw N" to stdout and "warned N" to stderr.
#[transductor]
fn shout(message: Message) -> Message {
    println!("saw {}", message.n);
    eprintln!("warned {}", message.n);
    message
}

/// Panics when n is 13.
#[transductor]
fn boom(message: Message) -> Message {
    assert!(message.n != UNLUCKY, "unlucky");
    message
}

/// Writes "saw N" to stdout, and then panics when n is 13.
#[transductor]
fn last_words(message: Message) -> Message {
    println!("saw {}", message.n);
    boom(message)
}

/// Loops for ever when n is 13.
#[transductor]
fn forever(message: Message) -> Message {
    while black_box(message.n) == UNLUCKY {}
    message
}

/// Fills ever more memory when n is 13.
#[transductor]
fn glutton(message: Message) -> Message {
    let mut hoard = Vec::new();
    while black_box(message.n) == UNLUCKY {
        hoard.push(black_box(vec![1_u8; 1 << 20]));
    }
    message
}

/// Sleeps for an hour when n is 13.
#[transductor]
fn doze(message: Message) -> Message {
    if message.n == UNLUCKY {
        thread::sleep(Duration::from_secs(60 * 60));
    }
    message
}

/// Sends how many environment variables it sees, and whether it can list the root folder.
#[transductor]
fn peek(_: serde::de::IgnoredAny) -> Value {
    json!({"env": env::vars_os().count(), "root": fs::read_dir("/").is_ok()})
}

/// Does `rounds` rounds of arithmetic for each message.
#[transductor]
fn burn(message: Value, effort: &Effort) -> Value {
    effort.spend();
    message
}

/// Multiplies n by `by`.
#[transductor]
fn scale(mut message: Message, factor: &Factor) -> Result<Message, &'static str> {
    message.n = message
        .n
        .checked_mul(factor.by)
        .ok_or("the product overflows")?;
    Ok(message)
}

/// Tries to send {n: NaN} when n is 13.
#[transductor]
fn nan(Message { n, others }: Message) -> Message<Any> {
    let n = if n == UNLUCKY {
        Any::Double(f64::NAN)
    } else {
        Any::Signed(n)
    };
    Message { n, others }
}

/// Sends {s: n bytes of x}.
#[transductor]
fn pad(length: Number<usize>) -> Value {
    json!({"s": "x".repeat(length.n)})
}

/// Passes on any value, in CBOR.
#[transductor(encoding = "cbor")]
fn echo_cbor(message: Any) -> Any {
    message
}

/// Sends {data: the n bytes 0, 1, 2, …}, which start again after 255.
#[transductor(encoding = "cbor")]
fn blob(length: Number<usize>) -> Blob {
    Blob {
        data: (0..=u8::MAX).cycle().take(length.n).collect(),
    }
}

/// Counts from n down to 1 in CBOR, but panics instead of sending 13.
#[inductor(encoding = "cbor")]
fn countdown(start: &Number, sent: &mut i64) -> Option<Number> {
    let n = start.n - *sent;
    assert!(n != UNLUCKY, "unlucky");
    *sent += 1;
    (n > 0).then_some(Number { n })
}

/// Counts from 1 to n on output 1, and sends the even numbers to output 2 as well.
#[inductor]
fn both(limit: &Number, sent: &mut i64) -> Option<(Number, Option<Number>)> {
    (*sent < limit.n).then(|| {
        *sent += 1;
        let next = Number { n: *sent };
        (next, (next.n % 2 == 0).then_some(next))
    })
}

/// Sums a list, but panics at a b of 13, refuses a b of 14 and refuses an a of 15.
#[reductor(category = "MO")]
fn risky_add(a: Number, b: Number) -> Result<Number, Blame<&'static str>> {
    match (a.n, b.n) {
        (_, UNLUCKY) => panic!("unlucky"),
        (_, 14) => Err(Blame::B("b is 14")),
        (15, _) => Err(Blame::A("a is 15")),
        _ => Ok(sum(a, b)?),
    }
}

/// Sums a list, with `rounds` rounds of arithmetic for each step.
#[reductor(category = "MU")]
fn burn_add(a: Number, b: Number, effort: &Effort) -> Result<Number, &'static str> {
    effort.spend();
    sum(a, b)
}

fn sum(a: Number, b: Number) -> Result<Number, &'static str> {
    Ok(Number {
        n: a.n.checked_add(b.n).ok_or("the sum overflows")?,
    })
}

/// Sends the solution of `$item`.
#[transductor(passport = "<$item | | {item: string}>")]
fn solved(_: Any) -> Value {
    json!({"item": astrakahn::variables()["item"]})
}

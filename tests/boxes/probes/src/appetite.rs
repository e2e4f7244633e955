//! Boxes that use as much of something as they are told to.

use std::fs::File;
use std::hint::black_box;
use std::mem::MaybeUninit;

use astrakahn::transductor;
use serde_json::{Value, json};

use crate::Number;

/// Recurses n deep, with nothing on the stack in its own memory.
#[transductor]
fn recurse(depth: Number<u32>) -> Number<u32> {
    fn descend(depth: u32) -> u32 {
        match depth {
            0 => 0,

            _ => descend(depth - 1).rotate_left(depth) ^ depth,
        }
    }
    black_box(descend(depth.n));
    depth
}

/// Recurses n deep, with 4 KiB a frame on the stack in its own memory.
#[transductor]
fn pile(depth: Number<u32>) -> Number<u32> {
    fn descend(depth: u32) {
        let mut frame = [MaybeUninit::uninit(); 4096];
        frame[0].write(depth as u8);
        if depth > 0 {
            black_box(&mut frame);
            descend(depth - 1);
        }
        black_box(&mut frame);
    }
    descend(depth.n);
    depth
}

/// Fills n MiB, and frees them.
#[transductor]
fn feast(size: Number<usize>) -> Number<usize> {
    black_box(vec![1_u8; size.n << 20]);
    size
}

/// Leaks `by` bytes for each message.
#[transductor]
fn leak(message: Number, bytes: &crate::Factor) -> Number {
    black_box(vec![1_u8; bytes.by as usize].leak());
    message
}

/// Sends lists that lie n deep.
#[transductor]
fn nest(depth: Number<usize>) -> Value {
    (0..depth.n).fold(json!(0), |inner, _| Value::Array(vec![inner]))
}

/// Holds `/data/a.txt` open n times at once.
#[transductor]
fn hold(times: Number<usize>) -> std::io::Result<Number<usize>> {
    let files = (0..times.n).map(|_| File::open("/data/a.txt"));
    let n = files.collect::<Result<Vec<_>, _>>()?.len();
    Ok(Number { n })
}

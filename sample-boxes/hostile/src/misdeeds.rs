//! What each box does. Most pass their message on unchanged unless its `n` is 13.

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use std::{env, ptr, thread};

use serde_json::Value;

use crate::{Batch, host, output};

/// Loops for ever.
pub fn spin(message: &[u8]) -> Vec<u8> {
    at_13(message, || {
        loop {
            black_box(());
        }
    })
}

/// Allocates without end.
pub fn hog(message: &[u8]) -> Vec<u8> {
    at_13(message, || {
        loop {
            // `black_box` keeps the optimiser from dropping memory that nothing reads.
            black_box(vec![1_u8; 1 << 20].leak());
        }
    })
}

/// Recurses without end.
pub fn dive(message: &[u8]) -> Vec<u8> {
    // The optimiser cannot see through the pointer, and there is work after the call, so it
    // stays a call.
    static NEXT: fn() = descend;
    fn descend() {
        // SAFETY: the pointer comes from a reference.
        let next = unsafe { ptr::read_volatile(&NEXT) };
        next();
        black_box(());
    }
    at_13(message, descend)
}

/// Panics.
pub fn crash(message: &[u8]) -> Vec<u8> {
    at_13(message, || panic!("unlucky"))
}

/// Sleeps for an hour.
pub fn nap(message: &[u8]) -> Vec<u8> {
    at_13(message, || thread::sleep(Duration::from_secs(3600)))
}

/// Sends bytes that are no message.
pub fn garbage(message: &[u8]) -> Vec<u8> {
    match is_13(message) {
        true => b"{\xff no message".to_vec(),
        false => message.to_vec(),
    }
}

/// Sends how many messages this instance has seen.
pub fn tally(_: &[u8]) -> Vec<u8> {
    static SEEN: AtomicU64 = AtomicU64::new(0);
    let seen = SEEN.fetch_add(1, Ordering::Relaxed) + 1;
    format!("{{\"n\":{seen}}}\n").into_bytes()
}

/// Sends how many variables and open folders WASI shows it.
pub fn snoop(_: &[u8]) -> Vec<u8> {
    let (env, dirs) = (env::vars_os().count(), open_folders());
    format!("{{\"env\":{env},\"dirs\":{dirs}}}\n").into_bytes()
}

/// Goes on sending its first input when it has no credit.
pub fn greedy(inputs: &Batch) -> Option<Vec<u8>> {
    let message = inputs.messages().next()?;
    loop {
        let _ignored_credit = host::emit(&[output([(message.to_vec(), 0)])], &[], 0);
    }
}

/// Sends nothing, and returns its input as the continuation.
pub fn stall(inputs: &Batch) -> Option<Vec<u8>> {
    inputs.messages().next().map(<[u8]>::to_vec)
}

fn at_13(message: &[u8], misdeed: fn()) -> Vec<u8> {
    if is_13(message) {
        misdeed();
    }
    message.to_vec()
}

fn is_13(message: &[u8]) -> bool {
    serde_json::from_slice::<Value>(message).is_ok_and(|value| value["n"] == 13)
}

/// WASI numbers them from 3, after the standard streams.
fn open_folders() -> usize {
    #[cfg_attr(
        target_family = "wasm",
        link(wasm_import_module = "wasi_snapshot_preview1")
    )]
    unsafe extern "C" {
        /// Returns 0 for an open folder, and writes eight bytes about it.
        safe fn fd_prestat_get(descriptor: u32, about: &mut [u32; 2]) -> i32;
    }
    (3..)
        .take_while(|descriptor| fd_prestat_get(*descriptor, &mut [0; 2]) == 0)
        .count()
}

//! Waiting for what another process does.

use std::thread;
use std::time::{Duration, Instant};

/// Far longer than any case needs, even on a busy machine with an empty cache.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// Tries until `attempt` gives something.
#[track_caller]
pub fn eventually<T>(goal: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = attempt() {
            return found;
        }
        assert!(start.elapsed() < PATIENCE, "waited in vain: {goal}");
        thread::sleep(Duration::from_millis(5));
    }
}

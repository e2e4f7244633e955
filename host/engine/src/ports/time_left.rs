//! A deadline is saved as the nanoseconds that are left.

use std::time::{Duration, Instant};

pub(crate) fn time_left(deadline: Instant) -> u64 {
    let left = deadline.saturating_duration_since(Instant::now());
    left.as_nanos().try_into().unwrap_or(u64::MAX)
}

pub(crate) fn deadline_in(nanoseconds: u64) -> Instant {
    Instant::now() + Duration::from_nanos(nanoseconds)
}

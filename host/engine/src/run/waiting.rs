//! Lets a thread wait for what the engine only offers to poll.

use std::sync::Arc;
use std::task::{Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::Instant;

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

thread_local! {
    static WAKER: Waker = Arc::new(Unpark(thread::current())).into();
}

/// Polls whenever woken, and at the time that the last poll asked for, if it did.
pub(super) fn block_on<T>(mut poll: impl FnMut(&Waker) -> (Poll<T>, Option<Instant>)) -> T {
    WAKER.with(|waker| {
        loop {
            match poll(waker) {
                (Poll::Ready(value), _) => return value,
                (Poll::Pending, Some(time)) => {
                    thread::park_timeout(time.saturating_duration_since(Instant::now()))
                }
                (Poll::Pending, None) => thread::park(),
            }
        }
    })
}

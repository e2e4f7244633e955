//! Lets a thread wait for what the engine only offers to poll.

use std::io;
use std::panic::resume_unwind;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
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

/// Runs a future on this thread, with no runtime.
pub fn wait_for<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    block_on(|waker| (future.as_mut().poll(&mut Context::from_waker(waker)), None))
}

/// Does `work` on a new thread and waits for it, for work that must not be inside whatever async
/// runtime the caller is in. A panic is passed on.
pub fn on_own_thread<T: Send>(work: impl FnOnce() -> T + Send) -> io::Result<T> {
    thread::scope(|scope| {
        let done = thread::Builder::new().spawn_scoped(scope, work)?.join();
        Ok(done.unwrap_or_else(|panic| resume_unwind(panic)))
    })
}

/// Polls whenever woken, and at the time that the last poll asked for, if it did.
pub fn block_on<T>(mut poll: impl FnMut(&Waker) -> (Poll<T>, Option<Instant>)) -> T {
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

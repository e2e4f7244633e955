//! Interrupts running boxes at intervals, so that their time can be checked.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::{self, Thread};
use std::time::Duration;

use wasmtime::Engine;

const TICK: Duration = Duration::from_millis(10);

/// A thread that advances wasmtime's epoch. It sleeps while no box runs, so an idle network uses no
/// processor time.
pub(crate) struct Ticker {
    /// How many calls are running. The thread ends once this has been dropped.
    calls: Option<Arc<AtomicUsize>>,
    thread: Thread,
}

impl Ticker {
    pub fn start(engine: Engine) -> io::Result<Self> {
        let calls = Arc::new(AtomicUsize::new(0));
        let watched = Arc::downgrade(&calls);
        let tick = move || {
            while let Some(calls) = watched.upgrade().map(|calls| calls.load(Ordering::SeqCst)) {
                if calls == 0 {
                    thread::park();
                }
                thread::sleep(TICK);
                engine.increment_epoch();
            }
        };
        let thread = thread::Builder::new()
            .name("ticker".into())
            .spawn(tick)?
            .thread()
            .clone();
        Ok(Self {
            calls: Some(calls),
            thread,
        })
    }

    /// Keeps the ticks coming for as long as `call` runs.
    pub fn during<T>(&self, call: impl FnOnce() -> T) -> T {
        let calls = self.calls.as_ref().expect("only dropping takes this");
        if calls.fetch_add(1, Ordering::SeqCst) == 0 {
            self.thread.unpark();
        }
        let result = call();
        calls.fetch_sub(1, Ordering::SeqCst);
        result
    }
}

impl Drop for Ticker {
    fn drop(&mut self) {
        self.calls = None;
        self.thread.unpark();
    }
}

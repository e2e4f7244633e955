//! How the caller of a run hears from it, and stops it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Wake, Waker};

use ak_streams::nats::Notice;
use parking_lot::Mutex;

/// Clones control the same run.
#[derive(Clone)]
pub struct Controls {
    pub(crate) notice: Notice,
    bell: Arc<Bell>,
}

/// Wakes whoever watches the run.
#[derive(Default)]
struct Bell {
    is_stopped: AtomicBool,
    watcher: Mutex<Option<Waker>>,
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.watcher.lock().iter().for_each(Waker::wake_by_ref);
    }
}

impl Default for Controls {
    fn default() -> Self {
        Self::new(|_| {})
    }
}

impl Controls {
    /// `notice` takes a line for the user, such as that a connection has been lost.
    pub fn new(notice: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self {
            notice: Arc::new(notice),
            bell: Arc::default(),
        }
    }

    /// A run with checkpoints takes one and stops. A member of a group finishes what it has in
    /// hand. Any other run is cancelled.
    pub fn stop(&self) {
        self.bell.is_stopped.store(true, SeqCst);
        self.waker().wake();
    }

    pub(crate) fn waker(&self) -> Waker {
        self.bell.clone().into()
    }

    /// `watcher` hears of it if that changes.
    pub(crate) fn is_stopped(&self, watcher: &Waker) -> bool {
        *self.bell.watcher.lock() = Some(watcher.clone());
        self.bell.is_stopped.load(SeqCst)
    }
}

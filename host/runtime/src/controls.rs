//! How the caller of a run hears from it, and stops it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Wake, Waker};

use ak_streams::{MakeWay, Notice};
use parking_lot::Mutex;

/// Clones control the same run.
#[derive(Clone)]
pub struct Controls {
    pub(crate) notice: Notice,
    pub(crate) make_way: MakeWay,
    pub(crate) progress: Option<Arc<dyn Fn(InputProgress) + Send + Sync>>,
    signal: Arc<StopSignal>,
}

/// How much of its inputs a run has read.
#[derive(Clone, Copy, Debug)]
pub struct InputProgress {
    /// How many have gone into the network.
    pub messages: u64,
    /// What has been read and what there is, if all the inputs are files.
    pub bytes: Option<(u64, u64)>,
}

/// Wakes the run's driver.
#[derive(Default)]
struct StopSignal {
    is_stopped: AtomicBool,
    driver: Mutex<Option<Waker>>,
}

impl Wake for StopSignal {
    fn wake(self: Arc<Self>) {
        self.driver.lock().iter().for_each(Waker::wake_by_ref);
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
            make_way: Arc::new(|| {}),
            progress: None,
            signal: Arc::default(),
        }
    }

    /// `show` is called a few times a second, once a run has lasted a second. `hide` is called
    /// before an output first writes to a terminal.
    pub fn with_progress(
        self,
        show: impl Fn(InputProgress) + Send + Sync + 'static,
        hide: impl Fn() + Send + Sync + 'static,
    ) -> Self {
        Self {
            progress: Some(Arc::new(show)),
            make_way: Arc::new(hide),
            ..self
        }
    }

    /// A run with checkpoints takes one and stops. A member of a group finishes what it has in
    /// hand. Any other run is cancelled.
    pub fn stop(&self) {
        self.signal.is_stopped.store(true, SeqCst);
        self.waker().wake();
    }

    pub(crate) fn waker(&self) -> Waker {
        self.signal.clone().into()
    }

    /// `driver` is woken when the run is told to stop.
    pub(crate) fn is_stopped(&self, driver: &Waker) -> bool {
        *self.signal.driver.lock() = Some(driver.clone());
        self.signal.is_stopped.load(SeqCst)
    }
}

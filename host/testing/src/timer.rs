//! A one-shot timer, for cutting short work that has had its time.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

/// Calls a function after a delay. Dropping the timer cancels the call.
pub(crate) struct Timer {
    _until_dropped: Sender<()>,
}

impl Timer {
    pub fn after(time: Duration, on_expiry: impl FnOnce() + Send + 'static) -> io::Result<Self> {
        let (sender, receiver) = mpsc::channel();
        thread::Builder::new().name("alarm".into()).spawn(move || {
            if receiver.recv_timeout(time) == Err(RecvTimeoutError::Timeout) {
                on_expiry();
            }
        })?;
        Ok(Self {
            _until_dropped: sender,
        })
    }
}

//! Cuts short work that has had its time.

use std::io;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

/// Dropping it calls it off.
pub(crate) struct Alarm {
    _until_dropped: Sender<()>,
}

impl Alarm {
    pub fn after(time: Duration, ring: impl FnOnce() + Send + 'static) -> io::Result<Self> {
        let (sender, receiver) = mpsc::channel();
        thread::Builder::new().name("alarm".into()).spawn(move || {
            if receiver.recv_timeout(time) == Err(RecvTimeoutError::Timeout) {
                ring();
            }
        })?;
        Ok(Self {
            _until_dropped: sender,
        })
    }
}

//! What the boxes of one run print, kept for its client if that has asked for it.

use std::sync::Arc;
use std::task::Waker;

use ak_runtime::Log;
use parking_lot::Mutex;
use serde_json::json;

use crate::child::advice::reword;

/// The `log-size` limit bounds what it holds.
#[derive(Clone, Default)]
pub(super) struct BoxLog(Arc<Mutex<Option<Unsent>>>);

#[derive(Default)]
struct Unsent {
    lines: Vec<u8>,
    reader: Option<Waker>,
}

impl BoxLog {
    pub fn writer(&self) -> Log {
        let log = self.clone();
        Arc::new(move |name, line| {
            if let Some(unsent) = &mut *log.0.lock() {
                let entry = json!({"log": {"box": name, "line": reword(line)}});
                unsent.lines.extend(format!("{entry}\n").bytes());
                unsent.reader.take().into_iter().for_each(Waker::wake);
            }
        })
    }

    /// Starts keeping lines. Until then they are dropped.
    pub fn keep(&self) {
        *self.0.lock() = Some(Unsent::default());
    }

    /// Lines of the answer. `waker` hears when there are more.
    pub fn take(&self, waker: &Waker) -> Vec<u8> {
        self.0.lock().as_mut().map_or_else(Vec::new, |unsent| {
            unsent.reader = Some(waker.clone());
            std::mem::take(&mut unsent.lines)
        })
    }
}

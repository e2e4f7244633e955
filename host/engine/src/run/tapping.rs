//! Hands the tap what vertices have taken, in order, once the graph's lock has been released.

use std::sync::Arc;

use ak_lang::Port;
use ak_message::Batch;
use parking_lot::Mutex;

use crate::Tap;

pub(super) struct TapQueue {
    tap: Arc<dyn Tap>,
    pending: Mutex<Vec<(Port, Batch)>>,
    /// Held while the tap is called. A thread that has added to `pending` waits for it, so a slow
    /// tap slows its vertices down, and the queue stays short.
    delivering: Mutex<()>,
}

impl TapQueue {
    pub fn new(tap: Arc<dyn Tap>) -> Self {
        Self {
            tap,
            pending: Mutex::default(),
            delivering: Mutex::default(),
        }
    }

    /// Call it under the graph's lock, which gives the order.
    pub fn add(&self, taken: Vec<(Port, Batch)>) {
        self.pending.lock().extend(taken);
    }

    /// Returns once the tap has had all that has been added.
    pub fn deliver(&self) {
        let _delivering = self.delivering.lock();
        let taken = std::mem::take(&mut *self.pending.lock());
        for (input, batch) in taken {
            self.tap.taken(input, &batch);
        }
    }
}

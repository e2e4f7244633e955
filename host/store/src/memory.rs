//! Shares one amount of memory among all the tables and queues of a run.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::Disk;

/// What the tables and queues of one run share.
#[derive(Debug)]
pub struct Store {
    disk: Arc<Disk>,
    limit: usize,
    used: AtomicUsize,
    /// How many shares hold any memory.
    holders: AtomicUsize,
}

impl Store {
    /// State goes to `disk` once all of it takes more than `memory` bytes.
    pub fn new(disk: Arc<Disk>, memory: usize) -> Arc<Self> {
        Arc::new(Self {
            disk,
            limit: memory,
            used: AtomicUsize::new(0),
            holders: AtomicUsize::new(0),
        })
    }

    pub fn disk(&self) -> &Arc<Disk> {
        &self.disk
    }

    pub(crate) fn limit(&self) -> usize {
        self.limit
    }
}

/// The memory that one table or queue could free by spilling.
pub(crate) struct Share {
    pub store: Arc<Store>,
    held: usize,
}

impl Share {
    pub fn new(store: Arc<Store>) -> Self {
        Self { store, held: 0 }
    }

    /// Says how much it holds now, and returns whether it should spill.
    ///
    /// A holder that is idle never spills. So each may keep a quarter of an even share even when
    /// the store is full, or the others would write runs of one entry.
    pub fn hold(&mut self, bytes: usize) -> bool {
        let Store {
            limit,
            used,
            holders,
            ..
        } = &*self.store;
        let before = std::mem::replace(&mut self.held, bytes);
        if before != bytes {
            used.fetch_add(bytes.wrapping_sub(before), Relaxed);
            let joined = usize::from(bytes > 0).wrapping_sub(usize::from(before > 0));
            holders.fetch_add(joined, Relaxed);
        }
        used.load(Relaxed) > *limit && bytes > limit / 4 / holders.load(Relaxed).max(1)
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.hold(0);
    }
}

//! The queues of nodes that are dirty or ready.

use std::collections::VecDeque;

use super::NodeKey;

/// A queue in which a key stands at most once.
#[derive(Default)]
pub(crate) struct KeyQueue {
    pub keys: VecDeque<NodeKey>,
    is_queued: Vec<bool>,
}

impl KeyQueue {
    pub fn add(&mut self, key: NodeKey) {
        if key >= self.is_queued.len() {
            self.is_queued.resize(key + 1, false);
        }
        if !std::mem::replace(&mut self.is_queued[key], true) {
            self.keys.push_back(key);
        }
    }

    pub fn pop(&mut self) -> Option<NodeKey> {
        self.remove(0)
    }

    pub fn remove(&mut self, index: usize) -> Option<NodeKey> {
        let key = self.keys.remove(index)?;
        self.is_queued[key] = false;
        Some(key)
    }
}

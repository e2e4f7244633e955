//! Chooses which ready vertex runs next.
//!
//! A vertex under negative pressure goes first. A starved vertex has room and no input, so
//! the pressure travels upstream to the nearest vertex that can relieve it. In a chain this
//! runs one batch through all the boxes while it is in cache.

use super::Graph;
use crate::ports::{NodeKey, Task};

/// How far down the queue a vertex under negative pressure can jump it from.
const LOOKAHEAD: usize = 8;
/// Every so many jobs go to the longest waiting vertex, so that none waits for ever.
const FAIR_TURN: usize = 4;
/// Every so many jobs go to a deferred vertex, for the same reason.
const DEFERRED_TURN: usize = 256;

impl Graph {
    /// Whether a worker would find a job.
    pub fn has_work(&mut self) -> bool {
        for queue in [&mut self.ready, &mut self.deferred] {
            let is_stale = |key: &NodeKey| self.nodes.get(*key).is_none_or(|node| !node.is_ready);
            while queue.keys.front().is_some_and(is_stale) {
                queue.pop();
            }
        }
        let is_deferred_turn = self.running == 0 && !self.deferred.keys.is_empty();
        (!self.ready.keys.is_empty() || is_deferred_turn)
            && !self.common.is_paused()
            && self.snapshot_waker.is_none()
    }

    pub fn is_idle(&mut self) -> bool {
        self.running == 0 && !self.has_work()
    }

    pub fn start_job(&mut self) -> Option<(NodeKey, Box<dyn Task>)> {
        while self.has_work() {
            let key = self.choose()?;
            if !self.nodes.get(key).is_some_and(|node| node.is_ready) {
                continue;
            }
            let task = self
                .call(key, |vertex, cx| vertex.start(cx))
                .flatten()
                .expect("a ready vertex has a job");
            self.nodes[key].links.running += 1;
            self.running += 1;
            self.jobs_started += 1;
            self.common.dirty.add(key);
            self.settle();
            return Some((key, task));
        }
        None
    }

    fn choose(&mut self) -> Option<NodeKey> {
        if self.ready.keys.is_empty() || self.jobs_started.is_multiple_of(DEFERRED_TURN) {
            return self.deferred.pop().or_else(|| self.ready.pop());
        }
        let is_in_demand = |key: &NodeKey| {
            let outputs = self
                .nodes
                .get(*key)
                .into_iter()
                .flat_map(|node| node.links.outputs.iter().flatten());
            outputs
                .into_iter()
                .any(|output| self.common.channels[*output].starved)
        };
        let lookahead = if self.jobs_started.is_multiple_of(FAIR_TURN) {
            0
        } else {
            LOOKAHEAD
        };
        let index = self
            .ready
            .keys
            .iter()
            .take(lookahead)
            .position(is_in_demand);
        self.ready.remove(index.unwrap_or(0))
    }

    pub fn finish_job(&mut self, key: NodeKey, task: Box<dyn Task>) {
        let node = &mut self.nodes[key];
        node.links.running -= 1;
        self.running -= 1;
        self.common.wakers.extend(self.snapshot_waker.clone());
        let usage = task.usage();
        match node.scope.map(|scope| &mut self.scopes[scope]) {
            Some(scope) if node.is_overhead => scope.overhead += usage.busy,
            Some(scope) => scope.work += usage.busy,
            None => {}
        }
        if let Some(stats_row) = node.stats_row {
            let stats = &mut self.stats.vertices[stats_row];
            stats.calls += usage.calls;
            stats.audits += usage.audits;
            stats.continuations += usage.continuations;
            stats.busy_seconds += usage.busy.as_secs_f64();
            stats.peak_state_bytes = stats.peak_state_bytes.max(usage.state.memory as u64);
            stats.peak_disk_bytes = stats.peak_disk_bytes.max(usage.state.disk);
        }
        if self
            .call(key, |vertex, cx| vertex.finish(task, &mut cx.ports()))
            .is_some()
        {
            self.common.dirty.add(key);
        } else {
            self.free_node(key);
        }
        self.settle();
    }
}

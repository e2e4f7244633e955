//! How vertices end, and with them the run.
//!
//! An end travels downstream behind the last message, and a fault travels the same way: it
//! fails the run only if it reaches an output or a discard. Loss of interest travels
//! upstream at once, so an endless producer stops when its readers do.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::{ChannelKey, End, Graph, NodeKey};
use crate::queue::Queue;
use crate::vertex::Vertex;
use crate::{ChannelStats, Fault, Stats};

impl Graph {
    /// Whether all the consumers that matter have ended. A discard keeps a vertex going
    /// only if that has no way to an output at all.
    pub(super) fn is_unwanted(&self, key: NodeKey) -> bool {
        let outputs = || {
            self.nodes[key]
                .links
                .outputs
                .iter()
                .flatten()
                .map(|key| &self.fabric.channels[*key])
        };
        let leads_out = outputs().any(|channel| channel.leads_out);
        outputs().next().is_some()
            && outputs().all(|channel| channel.abandoned || channel.leads_out != leads_out)
    }

    pub(super) fn finish_node(&mut self, key: NodeKey, end: End) {
        let Some(vertex) = self.nodes[key].vertex.take() else {
            return;
        };
        self.clear_waits(key);
        self.note_waits(key);
        self.fabric.wakers.extend(match vertex {
            Vertex::Input(input) => input.sender,
            Vertex::Output(output) => output.receiver,
            _ => None,
        });
        let node = &mut self.nodes[key];
        node.is_ready = false;
        node.links.held_back = None;
        node.links.unwanted.store(true, Ordering::Relaxed);
        if let Some(account) = node.account {
            self.stats.vertices[account].messages_in += node.links.messages_in;
            self.stats.vertices[account].messages_out += node.links.messages_out;
        }
        let inputs = std::mem::take(&mut node.links.inputs);
        let outputs: Vec<_> = std::mem::take(&mut node.links.outputs)
            .into_iter()
            .flatten()
            .collect();
        if let (End::Broken(fault), []) = (&end, &outputs[..]) {
            self.fail(fault.clone());
        }
        for key in inputs.into_iter().flatten() {
            let channel = &mut self.fabric.channels[key];
            channel.abandoned = true;
            channel.queue = Queue::default();
            self.hang_up(key, self.fabric.channels[key].producer);
        }
        for key in outputs {
            self.fabric.channels[key].end = Some(end.clone());
            self.hang_up(key, self.fabric.channels[key].consumer);
        }
        self.free_node(key);
        self.unfinished -= 1;
        if self.is_finished() {
            self.fabric.wakers.extend(self.fabric.watcher.take());
            self.fabric
                .wakers
                .extend(self.fabric.dead_letter_reader.take());
        }
    }

    /// One end of a channel has finished. Tells the `other`, or frees it if that has too.
    fn hang_up(&mut self, key: ChannelKey, other: NodeKey) {
        let channel = &self.fabric.channels[key];
        if !channel.abandoned || channel.end.is_none() {
            return self.fabric.stirred.add(other);
        }
        let channel = self.fabric.channels.remove(key);
        if let Some(account) = channel.account {
            add_up(&mut self.stats.channels[account], &channel.stats);
        }
    }

    /// Frees a finished node, once no job will come back to it.
    pub(super) fn free_node(&mut self, key: NodeKey) {
        if self.nodes[key].links.running == 0 && !self.nodes[key].is_boundary {
            self.nodes.remove(key);
        }
    }

    pub fn is_finished(&self) -> bool {
        self.unfinished == 0
    }

    pub(super) fn fail(&mut self, fault: Arc<Fault>) {
        if !self.faults.iter().any(|known| Arc::ptr_eq(known, &fault)) {
            self.faults.push(fault);
        }
        self.fabric.doom();
    }

    /// Fails the run and ends every vertex now.
    pub fn abort(&mut self, fault: Fault) {
        if !self.is_finished() {
            let fault = Arc::new(fault);
            self.fail(fault.clone());
            self.break_all(&fault, |_| true);
        }
    }

    /// When the time of grace that a fault has begun is over.
    pub fn deadline(&self) -> Option<Instant> {
        Some(self.fabric.doomed_at? + self.fabric.settings.grace)
    }

    /// Ends the time of grace: nothing new enters the network, and what is in it drains.
    pub fn stop_generators(&mut self) {
        let held_back = self
            .nodes
            .iter()
            .find_map(|(_, node)| node.links.held_back.as_ref());
        if let Some(fault) = self.faults.first().or(held_back).cloned() {
            self.break_all(&fault, Vertex::is_generator);
        }
        self.fabric.doomed_at = None;
    }

    fn break_all(&mut self, fault: &Arc<Fault>, chosen: impl Fn(&Vertex) -> bool) {
        let is_chosen = |vertex: &Option<Vertex>| vertex.as_ref().is_some_and(&chosen);
        let keys: Vec<_> = self
            .nodes
            .iter()
            .filter(|(_, node)| is_chosen(&node.vertex))
            .map(|(key, _)| key)
            .collect();
        for key in keys {
            self.finish_node(key, End::Broken(fault.clone()));
        }
        self.settle();
    }

    pub fn faults(&self) -> Vec<Fault> {
        self.faults
            .iter()
            .map(|fault| Fault::clone(fault))
            .collect()
    }

    /// The statistics of all that has finished.
    pub fn stats(&self) -> Stats {
        let mut stats = self.stats.clone();
        stats.seconds = self.started.elapsed().as_secs_f64();
        stats.dead_letters = self.fabric.dead_letter_count;
        for (vertex, place) in stats.vertices.iter_mut().zip(&self.places) {
            vertex.peak_instances = place.peak_instances();
        }
        stats
    }
}

fn add_up(total: &mut ChannelStats, part: &ChannelStats) {
    total.messages += part.messages;
    total.peak_length = total.peak_length.max(part.peak_length);
    total.growths += part.growths;
    total.positive_pressure_seconds += part.positive_pressure_seconds;
    total.negative_pressure_seconds += part.negative_pressure_seconds;
}

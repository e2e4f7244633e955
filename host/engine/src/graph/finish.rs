//! How vertices end, and with them the run.
//!
//! An end travels downstream behind the last message, and a fault travels the same way: it
//! fails the run only if it reaches an output or a discard. Loss of interest travels
//! upstream at once, so an endless producer stops when its readers do.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::Graph;
use super::outcome::add_up_channel;
use super::stall::flood;
use crate::Fault;
use crate::ports::{Channel, Common, Context, End, NodeKey, Scopes, Vertex};

impl Graph {
    /// Whether all the consumers that matter have ended. A discard keeps a vertex going
    /// only if that has no way to an output at all.
    pub(super) fn is_unwanted(&self, key: NodeKey) -> bool {
        let node = &self.nodes[key];
        let mut outputs = self.own_outputs(key).peekable();
        outputs.peek().is_some()
            && outputs.all(|channel| !channel.is_wanted() || channel.leads_out != node.leads_out)
    }

    fn own_outputs(&self, key: NodeKey) -> impl Iterator<Item = &Channel> {
        let links = &self.nodes[key].links;
        let keys = links.outputs.iter().take(links.own_outputs).flatten();
        keys.map(|key| &self.common.channels[*key])
    }

    /// The vertices of a loop are each other's consumers, so they have to be stopped together
    /// once none of them leads to an output. Returns whether any were.
    pub(super) fn stop_unread_loops(&mut self) -> bool {
        if !std::mem::take(&mut self.common.has_lost_interest) || !self.has_loops {
            return false;
        }
        let (nodes, channels) = (&self.nodes, &self.common.channels);
        let producers = |key: NodeKey| {
            let inputs = nodes[key]
                .links
                .inputs
                .iter()
                .flatten()
                .map(|key| &channels[*key]);
            let helpers = nodes[key].vertex.iter().flat_map(|it| it.helpers());
            inputs
                .filter(|channel| !channel.is_released && !channel.is_entry)
                .map(|channel| channel.producer)
                .chain(helpers)
        };
        let mut is_read = vec![false; nodes.capacity()];
        let candidates = || {
            nodes
                .iter()
                .filter(|(_, node)| node.vertex.is_some() && node.leads_out)
        };
        for (key, _) in candidates() {
            let mut outputs = self.own_outputs(key).peekable();
            let is_read_outside = |channel: &Channel| {
                channel.awaits_stragglers || channel.is_exit && channel.is_open()
            };
            if outputs.peek().is_none() || outputs.any(is_read_outside) {
                flood(key, &mut is_read, producers);
            }
        }
        let unread: Vec<_> = candidates()
            .map(|(key, _)| key)
            .filter(|key| !is_read[*key])
            .collect();
        unread
            .iter()
            .for_each(|key| self.end_node(*key, End::Stopped));
        !unread.is_empty()
    }

    pub(super) fn end_node(&mut self, key: NodeKey, end: End) {
        let Some(mut vertex) = self.nodes.get_mut(key).and_then(|node| node.vertex.take()) else {
            return;
        };
        let is_as_fresh = matches!(end, End::Closed) && vertex.would_end_if_fresh();
        vertex.close(&mut Context {
            node: key,
            scopes: self,
        });
        self.clear_waits(key);
        self.leave_scope(key, !is_as_fresh);
        let node = &mut self.nodes[key];
        node.is_ready = false;
        node.is_broken = matches!(end, End::Broken(_));
        node.links.held_back = None;
        node.links.watched.clear();
        node.links.unwanted.store(true, Ordering::Relaxed);
        if !self.is_suspending {
            node.add_up(&*vertex, &mut self.stats, &mut self.losses);
        }
        let activation = node.links.policy.activation;
        let inputs = std::mem::take(&mut node.links.inputs);
        let outputs: Vec<_> = std::mem::take(&mut node.links.outputs)
            .into_iter()
            .flatten()
            .collect();
        // A fault that has nowhere to go, or only round a loop, fails the activation or the run here.
        let goes_on = |channel: &Channel| {
            channel.end.is_none()
                && !channel.is_entry
                && (channel.leads_out || channel.wraps.is_none())
        };
        if let End::Broken(fault) = &end
            && !outputs
                .iter()
                .any(|key| goes_on(&self.common.channels[*key]))
        {
            match activation.filter(|_| fault.of_one_message) {
                Some(scope) => drop(
                    self.scopes[scope]
                        .fault
                        .get_or_insert_with(|| fault.clone()),
                ),
                None => self.fail(fault.clone()),
            }
        }
        inputs
            .into_iter()
            .flatten()
            .for_each(|key| self.common.abandon(key));
        outputs
            .into_iter()
            .for_each(|key| self.common.release(key, &end));
        self.free_channels();
        self.free_node(key);
        self.unfinished -= 1;
        if self.is_finished() {
            self.common.wakers.extend(self.common.watcher.take());
            self.common
                .wakers
                .extend(self.common.dead_letter_reader.take());
        }
    }

    pub(super) fn free_channels(&mut self) {
        while let Some(key) = self.common.finished_channels.pop() {
            let channel = self.common.channels.remove(key);
            add_up_channel(&channel, &mut self.stats);
            for gate in channel.gates {
                self.nodes
                    .get_mut(gate)
                    .into_iter()
                    .for_each(|gate| gate.links.watched.retain(|watched| *watched != key));
            }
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
        if !self.has_failed_with(&fault) {
            self.faults.push(fault);
        }
        self.common.begin_failing();
    }

    /// Fails the run and ends every vertex now.
    pub fn abort(&mut self, fault: Fault) {
        if !self.is_finished() {
            let fault = Arc::new(fault);
            self.fail(fault.clone());
            self.break_all(&fault, |_, _| true);
        }
    }

    /// Does what was to be done by now, and returns when there will be more.
    pub fn pass_time(&mut self) -> Option<Instant> {
        let now = Instant::now();
        let end_of_grace = |common: &Common| Some(common.failing_since? + common.settings.grace);
        if end_of_grace(&self.common).is_some_and(|end| end <= now) {
            self.stop_generators();
        }
        let Common { alarms, dirty, .. } = &mut self.common;
        alarms
            .extract_if(.., |(time, _)| *time <= now)
            .for_each(|(_, key)| dirty.add(key));
        self.settle();
        self.common
            .alarms
            .iter()
            .map(|(time, _)| *time)
            .chain(end_of_grace(&self.common))
            .min()
    }

    /// Ends the time of grace: nothing new enters the network, and what is in it drains.
    fn stop_generators(&mut self) {
        let held_back = self
            .nodes
            .iter()
            .find_map(|(_, node)| node.links.held_back.as_ref());
        if let Some(fault) = self.faults.first().or(held_back).cloned() {
            self.break_all(&fault, |vertex, closes_loop| {
                vertex.is_generator() || closes_loop
            });
        }
        self.common.failing_since = None;
    }

    fn break_all(&mut self, fault: &Arc<Fault>, chosen: impl Fn(&dyn Vertex, bool) -> bool) {
        let nodes = self.nodes.iter().filter(|(_, node)| {
            node.vertex
                .as_ref()
                .is_some_and(|vertex| chosen(&**vertex, node.links.closes_loop))
        });
        for key in nodes.map(|(key, _)| key).collect::<Vec<_>>() {
            self.end_node(key, End::Broken(fault.clone()));
        }
        self.settle();
    }
}

//! How vertices end, and with them the run.
//!
//! An end travels downstream behind the last message, and a fault travels the same way: it
//! fails the run only if it reaches an output or a discard. Loss of interest travels
//! upstream at once, so an endless producer stops when its readers do.

use std::collections::btree_map::Entry;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Instant;

use super::stall::flood;
use super::{Channel, ChannelKey, End, Fabric, Graph, NodeKey};
use crate::queue::Queue;
use crate::vertex::{Losses, Vertex};
use crate::{ChannelStats, Fault, Outcome};

impl Fabric {
    /// The producer of a channel has finished with it.
    pub(super) fn release(&mut self, key: ChannelKey, end: &End) {
        self.set_blocked(key, false);
        let channel = &mut self.channels[key];
        channel.is_released = true;
        channel.end.get_or_insert_with(|| end.clone());
        self.hang_up(key, self.channels[key].consumer);
    }

    /// The consumer of a channel has finished with it.
    pub(super) fn abandon(&mut self, key: ChannelKey) {
        let channel = &mut self.channels[key];
        channel.abandoned = true;
        channel.starved = false;
        channel.queue = Queue::default();
        self.has_lost_interest |= !channel.is_released;
        self.hang_up(key, self.channels[key].producer);
    }

    /// Tells the `other` end of a channel, or sees that it is freed if that has finished too.
    fn hang_up(&mut self, key: ChannelKey, other: NodeKey) {
        let channel = &mut self.channels[key];
        channel.time_pressure();
        channel
            .gates
            .iter()
            .for_each(|gate| self.stirred.add(*gate));
        if channel.abandoned && channel.is_released {
            self.spent_channels.push(key);
        } else {
            self.stirred.add(other);
        }
    }
}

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
        keys.map(|key| &self.fabric.channels[*key])
    }

    /// The vertices of a loop are each other's consumers, so they have to be stopped together
    /// once none of them leads to an output. Returns whether any were.
    pub(super) fn stop_unread_loops(&mut self) -> bool {
        if !std::mem::take(&mut self.fabric.has_lost_interest) || !self.has_loops {
            return false;
        }
        let (nodes, channels) = (&self.nodes, &self.fabric.channels);
        let producers = |key: NodeKey| {
            let inputs = nodes[key]
                .links
                .inputs
                .iter()
                .flatten()
                .map(|key| &channels[*key]);
            let helpers = nodes[key].vertex.iter().flat_map(Vertex::helpers);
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
            .for_each(|key| self.finish_node(*key, End::Stopped));
        !unread.is_empty()
    }

    pub fn finish_node(&mut self, key: NodeKey, end: End) {
        let Some(mut vertex) = self.nodes.get_mut(key).and_then(|node| node.vertex.take()) else {
            return;
        };
        let is_as_fresh = matches!(end, End::Closed) && vertex.has_ended_as_fresh();
        vertex.dismantle(key, self);
        self.clear_waits(key);
        self.leave_scope(key, !is_as_fresh);
        let node = &mut self.nodes[key];
        node.is_ready = false;
        node.is_broken = matches!(end, End::Broken(_));
        node.links.held_back = None;
        node.links.watched.clear();
        node.links.unwanted.store(true, Ordering::Relaxed);
        if let Some(account) = node.account {
            let stats = &mut self.stats.vertices[account];
            stats.messages_in += node.links.messages_in;
            stats.messages_out += node.links.messages_out;
            if let Some(mut losses) = vertex.losses() {
                stats.discarded += losses.discarded();
                if node.links.conduct.drops_the_rest {
                    losses.forgive_unread();
                }
                match self.tallies.entry(account) {
                    Entry::Occupied(earlier) => earlier.into_mut().add(&losses),
                    Entry::Vacant(first) => drop(first.insert(losses)),
                }
            }
        }
        match vertex {
            Vertex::Input(input) => self.fabric.wakers.extend(input.sender),
            Vertex::Output(output) => self.fabric.wakers.extend(output.receiver),
            _ => {}
        }
        let activation = node.links.conduct.activation;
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
                .any(|key| goes_on(&self.fabric.channels[*key]))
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
            .for_each(|key| self.fabric.abandon(key));
        outputs
            .into_iter()
            .for_each(|key| self.fabric.release(key, &end));
        self.free_channels();
        self.free_node(key);
        self.unfinished -= 1;
        if self.is_finished() {
            self.fabric.wakers.extend(self.fabric.watcher.take());
            self.fabric
                .wakers
                .extend(self.fabric.dead_letter_reader.take());
        }
    }

    pub(super) fn free_channels(&mut self) {
        while let Some(key) = self.fabric.spent_channels.pop() {
            let channel = self.fabric.channels.remove(key);
            if let Some(account) = channel.account {
                add_up(&mut self.stats.channels[account], &channel.stats);
            }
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
        self.fabric.doom();
    }

    pub fn has_failed_with(&self, fault: &Arc<Fault>) -> bool {
        self.faults.contains(fault)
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
        let end_of_grace = |fabric: &Fabric| Some(fabric.doomed_at? + fabric.settings.grace);
        if end_of_grace(&self.fabric).is_some_and(|end| end <= now) {
            self.stop_generators();
        }
        let Fabric {
            alarms, stirred, ..
        } = &mut self.fabric;
        alarms
            .extract_if(.., |(time, _)| *time <= now)
            .for_each(|(_, key)| stirred.add(key));
        self.settle();
        self.fabric
            .alarms
            .iter()
            .map(|(time, _)| *time)
            .chain(end_of_grace(&self.fabric))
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
        self.fabric.doomed_at = None;
    }

    fn break_all(&mut self, fault: &Arc<Fault>, chosen: impl Fn(&Vertex, bool) -> bool) {
        let nodes = self.nodes.iter().filter(|(_, node)| {
            node.vertex
                .as_ref()
                .is_some_and(|vertex| chosen(vertex, node.links.closes_loop))
        });
        for key in nodes.map(|(key, _)| key).collect::<Vec<_>>() {
            self.finish_node(key, End::Broken(fault.clone()));
        }
        self.settle();
    }

    /// The statistics in it cover what has finished.
    pub fn outcome(&self) -> Outcome {
        let mut stats = self.stats.clone();
        stats.seconds = self.started.elapsed().as_secs_f64();
        stats.dead_letters = self.fabric.dead_letter_count;
        for (account, place) in &self.places {
            stats.vertices[*account].peak_instances = place.peak_instances();
        }
        let faults = self
            .faults
            .iter()
            .map(|fault| Fault::clone(fault))
            .collect();
        let losses = self.tallies.values().flat_map(Losses::warnings);
        Outcome {
            faults,
            warnings: losses.chain(self.fabric.warnings.clone()).collect(),
            stats,
        }
    }
}

fn add_up(total: &mut ChannelStats, part: &ChannelStats) {
    total.messages += part.messages;
    total.peak_length = total.peak_length.max(part.peak_length);
    total.growths += part.growths;
    total.positive_pressure_seconds += part.positive_pressure_seconds;
    total.negative_pressure_seconds += part.negative_pressure_seconds;
}

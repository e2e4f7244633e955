//! The state behind [`Ports`](super::Ports). The graph owns it, and no vertex sees it.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::task::Waker;
use std::time::Instant;

use ak_lang::{Port, VertexId};
use ak_message::Batch;
use slab::Slab;

use super::{Channel, ChannelKey, End, KeyQueue, NodeKey, Policy, ScopeKey};
use crate::queue::{Queue, Size};
use crate::{Fault, Settings};

/// The part of a node that its vertex works on through its ports.
#[derive(Default)]
pub(crate) struct Links {
    pub key: NodeKey,
    pub inputs: Vec<Option<ChannelKey>>,
    pub outputs: Vec<Vec<ChannelKey>>,
    /// Any outputs after these are entries of its scopes.
    pub own_outputs: usize,
    /// The vertex of the program, if the tap watches it.
    pub tapped: Option<VertexId>,
    pub policy: Policy,
    pub closes_loop: bool,
    /// The wrap-around channels whose pressure is transferred to it, and whether it waits on them.
    pub watched: Vec<ChannelKey>,
    pub is_gated: bool,
    pub running: usize,
    pub waits_outside: bool,
    /// A fault that has reached the vertex, and that it passes on only later.
    pub held_back: Option<Arc<Fault>>,
    /// Inside an activation, when the vertex must stop holding that fault back.
    pub held_until: Option<Instant>,
    /// The last time that it asked to be woken at.
    pub alarm: Option<Instant>,
    /// Tells running jobs that the vertex has finished without them.
    pub unwanted: Arc<AtomicBool>,
    pub messages_in: u64,
    pub messages_out: u64,
}

/// The part of the graph that all vertices share: the channels, and what changes to them cause.
#[derive(Default)]
pub(crate) struct Common {
    pub settings: Settings,
    pub workers: usize,
    pub channels: Slab<Channel>,
    /// How many channels are holding up their producers.
    pub blocked: usize,
    /// The nodes for which something has changed, and which must be settled again.
    pub dirty: KeyQueue,
    /// Channels that both ends have finished with.
    pub finished_channels: Vec<ChannelKey>,
    /// Whether a reader has gone since loops were last checked for having one.
    pub has_lost_interest: bool,
    /// Whether one thing holds so much that the budget should be checked now.
    pub nears_budget: bool,
    pub alarms: Vec<(Instant, NodeKey)>,
    pub warnings: Vec<String>,
    pub dead_letters: Queue,
    /// Those that the owner of a scope passes on itself.
    pub held_letters: HashMap<ScopeKey, Queue>,
    pub dead_letter_count: u64,
    pub dead_letter_reader: Option<Waker>,
    /// When the first sign came that the run has failed.
    pub failing_since: Option<Instant>,
    /// Waits for the end of the run, for the first sign of its failure, or for an earlier alarm.
    pub watcher: Option<Waker>,
    /// What the tap is to be shown once the lock has been released.
    pub tapped: Vec<(Port, Batch)>,
    /// To be woken once the lock has been released.
    pub wakers: Vec<Waker>,
}

impl Common {
    pub fn capacity(&self) -> Size {
        Size {
            items: self.settings.capacity.max(1),
            bytes: self.settings.capacity_bytes.max(1),
        }
    }

    pub fn set_blocked(&mut self, key: ChannelKey, is_blocked: bool) {
        let was_blocked = std::mem::replace(&mut self.channels[key].blocked, is_blocked);
        self.blocked = self.blocked + usize::from(is_blocked) - usize::from(was_blocked);
    }

    pub fn set_aside(&mut self, letters: Queue) {
        if !letters.is_empty() {
            self.dead_letter_count += letters.size().items as u64;
            self.dead_letters.append(letters);
            self.wakers.extend(self.dead_letter_reader.take());
        }
    }

    /// Dead letters have no channel to push back through, so too many pause the whole run.
    pub fn is_paused(&self) -> bool {
        self.dead_letters.footprint() >= Settings::default().capacity_bytes
    }

    /// Starts the time of grace, in which the rest of the network may drain.
    pub fn begin_failing(&mut self) {
        self.failing_since.get_or_insert_with(Instant::now);
        self.wakers.extend(self.watcher.take());
    }

    /// The producer of a channel has finished with it.
    pub fn release(&mut self, key: ChannelKey, end: &End) {
        self.set_blocked(key, false);
        let channel = &mut self.channels[key];
        channel.is_released = true;
        channel.end.get_or_insert_with(|| end.clone());
        self.notify_other_end(key, self.channels[key].consumer);
    }

    /// The consumer of a channel has finished with it.
    pub fn abandon(&mut self, key: ChannelKey) {
        let channel = &mut self.channels[key];
        channel.abandoned = true;
        channel.starved = false;
        channel.queue = Queue::default();
        self.has_lost_interest |= !channel.is_released;
        self.notify_other_end(key, self.channels[key].producer);
    }

    /// Tells the `other` end of a channel, or sees that it is freed if that has finished too.
    fn notify_other_end(&mut self, key: ChannelKey, other: NodeKey) {
        let channel = &mut self.channels[key];
        channel.time_pressure();
        channel.gates.iter().for_each(|gate| self.dirty.add(*gate));
        if channel.abandoned && channel.is_released {
            self.finished_channels.push(key);
        } else {
            self.dirty.add(other);
        }
    }
}

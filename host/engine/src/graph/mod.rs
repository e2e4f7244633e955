//! The state of a run: vertices, the channels between them, and what can happen next.
//!
//! It has no thread and no clock that matters. Every change is followed by [`Graph::settle`],
//! after which each vertex is ready, finished, or has said what it waits for. Vertices and
//! channels live in slabs, and are freed as they finish.

mod budget;
mod build;
mod channel;
mod ending;
mod outside;
mod ports;
mod schedule;
mod scope;
mod snapshot;
mod stall;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::task::Waker;
use std::time::Instant;

use ak_lang::VertexId;
use serde::{Deserialize, Serialize};
use slab::Slab;

pub(crate) use build::{Boundary, Feed};
use channel::Channel;
pub(crate) use channel::End;
pub(crate) use ports::Ports;
pub(crate) use scope::{Conduct, Scope, ScopeKey};
pub use snapshot::Snapshot;

use crate::boxes::BoxPlace;
use crate::plan::{PartId, Plan};
use crate::queue::{Queue, Size};
use crate::vertex::{Losses, Status, Vertex};
use crate::{Fault, Settings, Stats};

pub(crate) type NodeKey = usize;
type ChannelKey = usize;

pub(crate) struct Graph {
    nodes: Slab<Node>,
    scopes: Slab<Scope>,
    /// For each that is due: its depth among scopes, the node that does it, and its subject.
    reviews: BTreeSet<(u32, NodeKey, u64)>,
    fabric: Fabric,
    ready: KeyQueue,
    reluctant: KeyQueue,
    unfinished: usize,
    running: usize,
    has_loops: bool,
    /// Whether it has had a synchroniser or a series, which only the budget bounds.
    is_elastic: bool,
    /// The budget is checked again when there are more nodes than this.
    nodes_in_budget: usize,
    jobs_started: usize,
    /// Counts towards the next search for stalls.
    events: usize,
    /// The faults that have failed the run.
    faults: Vec<Arc<Fault>>,
    /// What the copies of each synchroniser did not pass on, by its account.
    tallies: BTreeMap<usize, Losses>,
    stats: Stats,
    /// The boxes, each with its place in the statistics.
    places: Vec<(usize, Arc<BoxPlace>)>,
    started: Instant,
    plan: Arc<Plan>,
    /// Whether the plan has morphisms.
    fragments: bool,
    /// Waits for the jobs that are running, to take a snapshot. No other starts meanwhile.
    freezer: Option<Waker>,
}

#[derive(Serialize, Deserialize)]
struct Node {
    /// How an error refers to it.
    #[serde(with = "crate::saving::shared")]
    title: Arc<str>,
    /// `None` once it has finished.
    #[serde(skip)]
    vertex: Option<Vertex>,
    links: Links,
    /// Whether it has a job to start.
    is_ready: bool,
    /// Whether its scope counts it as ready or running.
    is_busy: bool,
    is_overhead: bool,
    scope: Option<ScopeKey>,
    /// Its place in the plan of its scope.
    part: Option<PartId>,
    /// Inputs and outputs of the network are never freed, since handles outside name them.
    is_boundary: bool,
    /// Whether it has finished in a fault.
    is_broken: bool,
    /// Whether it is an output of the network, or has one downstream.
    leads_out: bool,
    /// Its place in the statistics, if the program has it.
    account: Option<usize>,
}

/// The part of a node that its vertex works on through [`Ports`].
#[derive(Clone, Default, Serialize, Deserialize)]
struct Links {
    key: NodeKey,
    inputs: Vec<Option<ChannelKey>>,
    outputs: Vec<Vec<ChannelKey>>,
    /// Any outputs after these are entries of its scopes.
    own_outputs: usize,
    source: Option<VertexId>,
    conduct: Conduct,
    closes_loop: bool,
    /// The wrap-around channels whose pressure is transferred to it, and whether it waits on them.
    watched: Vec<ChannelKey>,
    is_gated: bool,
    running: usize,
    waits_outside: bool,
    #[serde(with = "crate::saving::maybe_shared")]
    held_back: Option<Arc<Fault>>,
    /// Inside an activation, when it must stop holding that back.
    #[serde(with = "crate::saving::maybe_time_left")]
    held_until: Option<Instant>,
    /// The last time that it asked to be woken at.
    #[serde(skip)]
    alarm: Option<Instant>,
    /// Tells running jobs that the vertex has finished without them.
    #[serde(skip)]
    unwanted: Arc<AtomicBool>,
    messages_in: u64,
    messages_out: u64,
}

/// The part of the graph that all vertices share.
#[derive(Default)]
struct Fabric {
    settings: Settings,
    workers: usize,
    channels: Slab<Channel>,
    /// How many channels are holding up their producers.
    blocked: usize,
    /// The vertices for which something has changed.
    stirred: KeyQueue,
    /// Channels that both ends have finished with.
    spent_channels: Vec<ChannelKey>,
    /// Whether a reader has gone since loops were last checked for having one.
    has_lost_interest: bool,
    /// Whether one thing holds so much that the budget should be checked now.
    nears_budget: bool,
    alarms: Vec<(Instant, NodeKey)>,
    warnings: Vec<String>,
    dead_letters: Queue,
    dead_letter_count: u64,
    dead_letter_reader: Option<Waker>,
    /// When the first sign came that the run has failed.
    doomed_at: Option<Instant>,
    /// Waits for the end of the run, or for its doom.
    watcher: Option<Waker>,
    /// To be woken once the lock has been released.
    wakers: Vec<Waker>,
}

impl Fabric {
    fn capacity(&self) -> Size {
        Size {
            items: self.settings.capacity.max(1),
            bytes: self.settings.capacity_bytes.max(1),
        }
    }

    fn set_blocked(&mut self, key: ChannelKey, is_blocked: bool) {
        let was_blocked = std::mem::replace(&mut self.channels[key].blocked, is_blocked);
        self.blocked = self.blocked + usize::from(is_blocked) - usize::from(was_blocked);
    }

    fn set_aside(&mut self, letters: Queue) {
        if !letters.is_empty() {
            self.dead_letter_count += letters.size().items as u64;
            self.dead_letters.append(letters);
            self.wakers.extend(self.dead_letter_reader.take());
        }
    }

    /// Dead letters have no channel to push back through, so too many pause the whole run.
    fn is_paused(&self) -> bool {
        self.dead_letters.footprint() >= Settings::default().capacity_bytes
    }

    fn doom(&mut self) {
        self.doomed_at.get_or_insert_with(Instant::now);
        self.wakers.extend(self.watcher.take());
    }
}

impl Graph {
    /// Lets every change take its effect, and deals with any stall that results.
    pub fn settle(&mut self) {
        /// While jobs run, the whole graph is inspected after this many events, or one for
        /// each node if that is more. So an inspection costs a constant amount for each event.
        const LEAST_EVENTS: usize = 64;
        self.events += 1;
        loop {
            while let Some(key) = self.fabric.stirred.pop() {
                self.settle_node(key);
            }
            self.free_channels();
            if self.review_one() {
                continue;
            }
            let is_due = self.events >= LEAST_EVENTS.max(self.nodes.len())
                || (self.running == 0 && !self.has_work());
            let checks_budget = std::mem::take(&mut self.fabric.nears_budget) || is_due;
            if (is_due && self.stop_unread_loops())
                || (checks_budget && self.enforce_budget())
                || (is_due && self.resolve_stall())
            {
                continue;
            }
            if is_due {
                self.events = 0;
            }
            return;
        }
    }

    fn settle_node(&mut self, key: NodeKey) {
        if self.nodes.get(key).is_none_or(|node| node.vertex.is_none()) {
            return;
        }
        if self.is_unwanted(key) {
            return self.finish_node(key, End::Stopped);
        }
        let links = &self.nodes[key].links;
        if let (Some(fault), Some(time)) = (&links.held_back, links.held_until)
            && time <= Instant::now()
        {
            return self.finish_node(key, End::Broken(fault.clone()));
        }
        self.clear_waits(key);
        let status = self.lend(key, |vertex, graph| vertex.settle(key, graph));
        self.note_waits(key);
        self.free_channels();
        let elastic = self.nodes[key]
            .vertex
            .as_ref()
            .map_or(0, Vertex::elastic_footprint);
        self.fabric.nears_budget |= elastic > self.fabric.settings.budget / 8;
        let is_ready = matches!(status, Some(Status::Ready | Status::Reluctant));
        self.nodes[key].is_ready = is_ready;
        self.note_activity(key, is_ready || self.nodes[key].links.running > 0);
        match status {
            Some(Status::Ready) => self.ready.add(key),
            Some(Status::Reluctant) => self.reluctant.add(key),
            Some(Status::Finished(end)) => self.finish_node(key, end),
            Some(Status::Waiting) | None => {}
        }
    }

    fn clear_waits(&mut self, key: NodeKey) {
        let links = &mut self.nodes[key].links;
        links.waits_outside = false;
        links.is_gated = false;
        for input in links.inputs.iter().flatten() {
            self.fabric.channels[*input].starved = false;
        }
        for output in links.outputs.iter().flatten() {
            self.fabric.set_blocked(*output, false);
        }
    }

    fn note_waits(&mut self, key: NodeKey) {
        let links = &self.nodes[key].links;
        let outputs = links.outputs.iter().flatten();
        for channel in links.inputs.iter().flatten().chain(outputs) {
            self.fabric.channels[*channel].time_pressure();
        }
    }
}

/// A queue in which a key stands at most once.
#[derive(Default)]
struct KeyQueue {
    keys: VecDeque<NodeKey>,
    is_queued: Vec<bool>,
}

impl KeyQueue {
    fn add(&mut self, key: NodeKey) {
        if key >= self.is_queued.len() {
            self.is_queued.resize(key + 1, false);
        }
        if !std::mem::replace(&mut self.is_queued[key], true) {
            self.keys.push_back(key);
        }
    }

    fn pop(&mut self) -> Option<NodeKey> {
        self.remove(0)
    }

    fn remove(&mut self, index: usize) -> Option<NodeKey> {
        let key = self.keys.remove(index)?;
        self.is_queued[key] = false;
        Some(key)
    }
}

//! The state of a run: vertices, the channels between them, and what can happen next.
//!
//! It has no thread and no clock that matters. Every change is followed by [`Graph::settle`],
//! after which each vertex is ready, finished, or has said what it waits for. Vertices and
//! channels live in slabs, and are freed as they finish.

mod budget;
mod build;
mod finish;
mod outcome;
mod outside;
mod quiet;
mod restore;
mod save;
mod schedule;
mod scope;
mod stall;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::task::Waker;
use std::time::Instant;

use ak_store::Piece;
use slab::Slab;

pub(crate) use build::Boundary;

use crate::plan::Plans;
use crate::ports::{
    Common, Context, End, KeyQueue, Links, Losses, NodeKey, PartId, Scope, ScopeKey, Scopes,
    Status, Vertex,
};
use crate::{Fault, Stats};

pub(crate) struct Graph {
    nodes: Slab<Node>,
    scopes: Slab<Scope>,
    /// For each review that is due: its depth among scopes, the node that does it, and its subject.
    reviews: BTreeSet<(u32, NodeKey, u64)>,
    common: Common,
    ready: KeyQueue,
    deferred: KeyQueue,
    unfinished: usize,
    running: usize,
    has_loops: bool,
    /// Whether it has had a vertex that only the budget bounds.
    is_elastic: bool,
    /// The budget is checked again when there are more nodes than this.
    nodes_in_budget: usize,
    jobs_started: usize,
    /// Counts towards the next search for stalls.
    events: usize,
    /// The faults that have failed the run.
    faults: Vec<Arc<Fault>>,
    /// What the copies of each vertex did not pass on, by its row in the statistics.
    losses: BTreeMap<usize, Losses>,
    stats: Stats,
    started: Instant,
    plans: Arc<Plans>,
    /// How many scopes have been filled. The started net is copy 0.
    copies: u64,
    /// Waits for the jobs that are running, to take a snapshot. No other starts meanwhile.
    snapshot_waker: Option<Waker>,
    /// The keyed state of the records that are being restored.
    pieces: Vec<Arc<Piece>>,
    /// Whether the nodes that end now have been saved, and so have not finished counting.
    is_suspending: bool,
}

/// One copy of a vertex, and what the graph knows about it.
struct Node {
    /// How an error refers to it.
    title: Arc<str>,
    /// `None` once it has finished.
    vertex: Option<Box<dyn Vertex>>,
    links: Links,
    /// Whether it has a job to start.
    is_ready: bool,
    /// Whether its scope counts it as ready or running.
    is_busy: bool,
    is_overhead: bool,
    scope: Option<ScopeKey>,
    /// Its place in the plan of its scope. A helper has none.
    part: Option<PartId>,
    /// Inputs and outputs of the network are never freed, since handles outside name them.
    is_boundary: bool,
    /// Whether it has finished in a fault.
    is_broken: bool,
    /// Whether it is an output of the network, or has one downstream.
    leads_out: bool,
    /// Its row in the statistics, if the program has it.
    stats_row: Option<usize>,
}

impl Graph {
    /// Lets every change take its effect, and deals with any stall that results.
    pub fn settle(&mut self) {
        /// While jobs run, the whole graph is inspected after this many events, or one for
        /// each node if that is more. So an inspection costs a constant amount for each event.
        const LEAST_EVENTS: usize = 64;
        self.events += 1;
        loop {
            while let Some(key) = self.common.dirty.pop() {
                self.settle_node(key);
            }
            self.free_channels();
            if self.review_one() {
                continue;
            }
            let is_due = self.events >= LEAST_EVENTS.max(self.nodes.len())
                || (self.running == 0 && !self.has_work());
            let checks_budget = std::mem::take(&mut self.common.nears_budget) || is_due;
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
            return self.end_node(key, End::Stopped);
        }
        let links = &self.nodes[key].links;
        if let (Some(fault), Some(time)) = (&links.held_back, links.held_until)
            && time <= Instant::now()
        {
            return self.end_node(key, End::Broken(fault.clone()));
        }
        self.clear_waits(key);
        let status = self.call(key, |vertex, cx| vertex.settle(cx));
        self.note_waits(key);
        self.free_channels();
        let elastic = self.nodes[key]
            .vertex
            .as_ref()
            .map_or(0, |vertex| vertex.elastic_footprint());
        self.common.nears_budget |= elastic > self.common.settings.budget / 8;
        let is_ready = matches!(status, Some(Status::Ready | Status::Deferred));
        self.nodes[key].is_ready = is_ready;
        self.note_activity(key, is_ready || self.nodes[key].links.running > 0);
        match status {
            Some(Status::Ready) => self.ready.add(key),
            Some(Status::Deferred) => self.deferred.add(key),
            Some(Status::Finished(end)) => self.end_node(key, end),
            Some(Status::Waiting) | None => {}
        }
    }

    /// Lets `act` work on a vertex, unless that has finished.
    fn call<T>(
        &mut self,
        node: NodeKey,
        act: impl FnOnce(&mut dyn Vertex, &mut Context<'_>) -> T,
    ) -> Option<T> {
        let scopes: &mut dyn Scopes = self;
        scopes.with_vertex(node, |vertex, scopes| {
            act(vertex, &mut Context { node, scopes })
        })
    }

    fn clear_waits(&mut self, key: NodeKey) {
        let links = &mut self.nodes[key].links;
        links.waits_outside = false;
        links.is_gated = false;
        for input in links.inputs.iter().flatten() {
            self.common.channels[*input].starved = false;
        }
        for output in links.outputs.iter().flatten() {
            self.common.set_blocked(*output, false);
        }
    }

    fn note_waits(&mut self, key: NodeKey) {
        let links = &self.nodes[key].links;
        let outputs = links.outputs.iter().flatten();
        for channel in links.inputs.iter().flatten().chain(outputs) {
            self.common.channels[*channel].time_pressure();
        }
    }
}

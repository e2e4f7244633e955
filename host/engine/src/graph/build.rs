//! Makes nodes and channels from plans.

use std::sync::Arc;
use std::time::Instant;

use ak_lang::{Network, VertexId};
use ak_message::Encoding;
use slab::Slab;

use super::{Graph, Node};
use crate::Settings;
use crate::boxes::BoxFactory;
use crate::plan::{self, Part, Plan, Plans, WireId};
use crate::ports::{
    Channel, ChannelKey, Common, Feed, Links, NodeKey, PartState, PlanId, ScopeKey, Vertex, WireEnd,
};
use crate::vertex::boundary::{InputBlueprint, InputVertex};

/// The network's own inputs and outputs, in the order of its header.
#[derive(Default)]
pub(crate) struct Boundary {
    /// Each has its node, what the network needs of its messages, and their encoding.
    pub inputs: Vec<(NodeKey, Arc<InputBlueprint>, Encoding)>,
    pub outputs: Vec<NodeKey>,
}

impl Graph {
    /// Plans a network. The graph is empty until it is [started](Self::start) or [restored](Self::restore).
    pub fn new(
        network: &Network,
        factories: impl FnMut(VertexId) -> Arc<dyn BoxFactory>,
        settings: Settings,
        workers: usize,
        fragments: bool,
    ) -> Self {
        let settings = settings.fitted_to(network);
        let plans = plan::plan(network, factories, &settings, fragments);
        Self {
            nodes: Slab::new(),
            scopes: Slab::new(),
            reviews: Default::default(),
            common: Common {
                settings,
                workers,
                ..Common::default()
            },
            ready: Default::default(),
            deferred: Default::default(),
            unfinished: 0,
            running: 0,
            has_loops: network
                .channels
                .iter()
                .any(|channel| channel.wraps.is_some()),
            is_elastic: false,
            nodes_in_budget: 0,
            jobs_started: 0,
            events: 0,
            faults: Vec::new(),
            losses: Default::default(),
            stats: plans.stats.clone(),
            started: Instant::now(),
            plans: Arc::new(plans),
            copies: 0,
            snapshot_waker: None,
            pieces: Vec::new(),
            is_suspending: false,
        }
    }

    pub fn settings(&self) -> &Settings {
        &self.common.settings
    }

    pub fn plans(&self) -> &Plans {
        &self.plans
    }

    pub fn start(&mut self) -> Boundary {
        self.copy(self.plans.root, 0, None, &[], &[]);
        self.launch()
    }

    /// Finds the inputs and outputs of a graph that has just been filled, and settles it.
    pub(super) fn launch(&mut self) -> Boundary {
        let (mut boundary, plan) = (Boundary::default(), &self.plans.all[self.plans.root]);
        let Common {
            settings, channels, ..
        } = &mut self.common;
        // No node has been freed yet, so they are in the order of their parts.
        for (key, node) in self.nodes.iter_mut().filter(|(_, node)| node.is_boundary) {
            let part = &plan.parts[node.part.expect("an input or output is no helper")];
            let Some(input) = part.kind::<InputBlueprint>() else {
                boundary.outputs.push(key);
                continue;
            };
            let is_prompt = settings.prompt_inputs.contains(&boundary.inputs.len());
            if let Some(vertex) = node
                .vertex
                .as_mut()
                .and_then(|it| it.downcast_mut::<InputVertex>())
            {
                (vertex.is_prompt, vertex.has_more) = (is_prompt, is_prompt);
            }
            // A copied input may be held up by its other readers.
            if let Some([only]) = node.links.outputs.first().map(Vec::as_slice) {
                channels[*only].is_prompt = is_prompt;
            }
            let encoding = match part
                .source
                .is_some_and(|id| settings.cbor_ends.contains(&id))
            {
                true => Encoding::Cbor,
                false => Encoding::Json,
            };
            boundary.inputs.push((key, input, encoding));
        }
        self.settle();
        boundary
    }

    pub(super) fn copy(
        &mut self,
        plan: PlanId,
        copy: u64,
        scope: Option<ScopeKey>,
        feeders: &[NodeKey],
        exits: &[(NodeKey, usize)],
    ) -> (Vec<PartState>, Vec<Feed>) {
        let plans = self.plans.clone();
        let plan = &plans.all[plan];
        let add = |(index, part)| self.add_part(index, part, scope);
        let keys: Vec<_> = plan.parts.iter().enumerate().map(add).collect();
        let mut feeds: Vec<_> = feeders.iter().map(|_| Feed::default()).collect();
        let mut channels = Vec::with_capacity(plan.wires.len());
        for (id, wire) in plan.wires.iter().enumerate() {
            let key = self.common.channels.vacant_key();
            let producer = match wire.from {
                WireEnd::Border(entry) => {
                    feeds[entry].0.push(key);
                    feeders[entry]
                }
                WireEnd::Part(part, output) => {
                    self.nodes[keys[part]].links.outputs[output].push(key);
                    keys[part]
                }
            };
            let (consumer, input) = match wire.to {
                WireEnd::Border(exit) => exits[exit],
                WireEnd::Part(part, input) => (keys[part], input),
            };
            self.nodes[consumer].links.inputs[input] = Some(key);
            channels.push(self.add_channel(plan, (copy, id), producer, consumer));
        }
        for (part, key) in plan.parts.iter().zip(&keys) {
            for wire in &part.watched {
                self.transfer_pressure(channels[*wire], *key);
            }
        }
        (keys.into_iter().map(PartState::Alive).collect(), feeds)
    }

    /// Leaves it to the caller to tell the two nodes.
    pub(super) fn add_channel(
        &mut self,
        plan: &Plan,
        (copy, id): (u64, WireId),
        producer: NodeKey,
        consumer: NodeKey,
    ) -> ChannelKey {
        let wire = &plan.wires[id];
        let mut channel = Channel::new(
            wire.label.name.clone(),
            producer,
            consumer,
            self.common.capacity(),
        );
        (channel.copy, channel.wire) = (copy, id);
        (channel.wraps, channel.stats_row) = (wire.label.wraps, wire.label.stats_row);
        channel.leads_out = wire.leads_out;
        channel.is_entry = matches!(wire.from, WireEnd::Border(_));
        channel.is_exit = matches!(wire.to, WireEnd::Border(_));
        self.common.channels.insert(channel)
    }

    pub(super) fn transfer_pressure(&mut self, channel: ChannelKey, gate: NodeKey) {
        self.nodes[gate].links.watched.push(channel);
        self.common.channels[channel].gates.push(gate);
    }

    pub(super) fn add_part(
        &mut self,
        index: usize,
        part: &Part,
        scope: Option<ScopeKey>,
    ) -> NodeKey {
        let key = self.add_node(
            &part.title,
            part.blueprint.clone().instantiate(),
            scope,
            part.stats_row,
        );
        let node = &mut self.nodes[key];
        node.part = Some(index);
        node.is_boundary = part.is_boundary;
        node.is_overhead = part.is_overhead;
        node.leads_out = part.leads_out;
        node.links.closes_loop = part.closes_loop;
        node.links.tapped = part.source.filter(|_| part.is_tapped);
        node.links.inputs.resize(part.inputs, None);
        node.links.outputs.resize(part.outputs.len(), Vec::new());
        node.links.own_outputs = part.outputs.len();
        key
    }

    /// The node starts with no inputs or outputs.
    pub(super) fn add_node(
        &mut self,
        title: &Arc<str>,
        vertex: Box<dyn Vertex>,
        scope: Option<ScopeKey>,
        stats_row: Option<usize>,
    ) -> NodeKey {
        let key = self.nodes.vacant_key();
        let policy = scope.map(|scope| self.scopes[scope].policy);
        self.is_elastic |= vertex.is_elastic();
        self.nodes.insert(Node {
            title: title.clone(),
            vertex: Some(vertex),
            links: Links {
                key,
                policy: policy.unwrap_or_default(),
                ..Links::default()
            },
            is_boundary: false,
            leads_out: false,
            is_broken: false,
            is_ready: false,
            is_busy: false,
            is_overhead: false,
            scope,
            part: None,
            stats_row,
        });
        self.unfinished += 1;
        self.common.nears_budget |= self.nodes.len() > self.nodes_in_budget;
        self.common.dirty.add(key);
        key
    }
}

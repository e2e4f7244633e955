//! Makes nodes and channels from plans, and rewires them.

use std::sync::Arc;
use std::time::Instant;

use ak_lang::{Network, VertexId};
use ak_message::Batch;
use serde::{Deserialize, Serialize};
use slab::Slab;

use super::{Channel, ChannelKey, End, Fabric, Graph, Links, Node, NodeKey, ScopeKey};
use crate::Settings;
use crate::boxes::BoxFactory;
use crate::plan::{self, Kind, Part, Plan, Planned, Tip};
use crate::vertex::{Requirement, Vertex};

/// The nodes of the network's own inputs and outputs, in the order of its header.
#[derive(Default)]
pub(crate) struct Boundary {
    pub inputs: Vec<(NodeKey, Option<Arc<Requirement>>)>,
    pub outputs: Vec<NodeKey>,
}

/// The channels of an entry, while no node has them as an output. It must be attached or ended.
#[derive(Clone, Default, Serialize, Deserialize)]
#[must_use]
pub(crate) struct Feed(Vec<ChannelKey>);

impl Graph {
    pub fn new(
        network: &Network,
        factories: impl FnMut(VertexId) -> Arc<dyn BoxFactory>,
        settings: Settings,
        workers: usize,
        fragments: bool,
    ) -> (Self, Boundary) {
        let settings = settings.fitted_to(network);
        let Planned {
            plan,
            stats,
            places,
        } = plan::plan(network, factories, &settings, fragments);
        let plan = Arc::new(plan);
        let mut graph = Self {
            nodes: Slab::new(),
            scopes: Slab::new(),
            reviews: Default::default(),
            fabric: Fabric {
                settings,
                workers,
                ..Fabric::default()
            },
            ready: Default::default(),
            reluctant: Default::default(),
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
            tallies: Default::default(),
            stats,
            places,
            started: Instant::now(),
            plan: plan.clone(),
            fragments,
            freezer: None,
        };
        let (keys, _) = graph.copy(&plan, None, &[], &[]);
        let mut boundary = Boundary::default();
        for (part, key) in plan.parts.iter().zip(keys) {
            match &part.kind {
                Kind::Input(requirement) => boundary.inputs.push((key, requirement.clone())),
                Kind::Output => boundary.outputs.push(key),
                _ => {}
            }
        }
        for (index, (key, _)) in boundary.inputs.iter().enumerate() {
            // A copied input may be held up by its other readers.
            if let [only] = graph.nodes[*key].links.outputs[0][..] {
                graph.fabric.channels[only].is_prompt =
                    graph.fabric.settings.prompt_inputs.contains(&index);
            }
        }
        graph.settle();
        (graph, boundary)
    }

    /// Fills a scope with a copy of `plan`. `feeders` will feed its entries, and its exits become
    /// these inputs of these nodes.
    pub fn fill_scope(
        &mut self,
        scope: ScopeKey,
        plan: &Plan,
        feeders: &[NodeKey],
        exits: &[(NodeKey, usize)],
    ) -> Vec<Feed> {
        let (keys, feeds) = self.copy(plan, Some(scope), feeders, exits);
        self.scopes[scope].set_nodes(keys);
        feeds
    }

    fn copy(
        &mut self,
        plan: &Plan,
        scope: Option<ScopeKey>,
        feeders: &[NodeKey],
        exits: &[(NodeKey, usize)],
    ) -> (Vec<NodeKey>, Vec<Feed>) {
        let add = |(index, part)| self.add_part(index, part, scope);
        let keys: Vec<_> = plan.parts.iter().enumerate().map(add).collect();
        let mut feeds: Vec<_> = feeders.iter().map(|_| Feed::default()).collect();
        let mut channels = Vec::with_capacity(plan.wires.len());
        for wire in &plan.wires {
            let key = self.fabric.channels.vacant_key();
            let producer = match wire.from {
                Tip::Border(entry) => {
                    feeds[entry].0.push(key);
                    feeders[entry]
                }
                Tip::Part(part, output) => {
                    let node = &mut self.nodes[keys[part]];
                    node.leads_out |= wire.leads_out;
                    node.links.closes_loop |= wire.label.wraps.is_some();
                    node.links.outputs[output].push(key);
                    keys[part]
                }
            };
            let (consumer, input) = match wire.to {
                Tip::Border(exit) => exits[exit],
                Tip::Part(part, input) => (keys[part], input),
            };
            self.nodes[consumer].links.inputs[input] = Some(key);
            let channel = Channel::new(wire, producer, consumer, self.fabric.capacity());
            channels.push(self.fabric.channels.insert(channel));
        }
        for (part, key) in plan.parts.iter().zip(&keys) {
            if let Kind::Merge(watched) = &part.kind {
                for channel in watched.iter().map(|wire| channels[*wire]) {
                    self.nodes[*key].links.watched.push(channel);
                    self.fabric.channels[channel].gates.push(*key);
                }
            }
        }
        (keys, feeds)
    }

    fn add_part(&mut self, index: usize, part: &Part, scope: Option<ScopeKey>) -> NodeKey {
        let key = self.add_node(&part.title, Vertex::new(&part.kind), scope, part.account);
        let node = &mut self.nodes[key];
        node.part = Some(index);
        node.is_overhead = part.is_overhead;
        node.links.source = part.source;
        node.links.inputs.resize(part.inputs, None);
        node.links.outputs.resize(part.outputs.len(), Vec::new());
        node.links.own_outputs = part.outputs.len();
        key
    }

    /// It starts with no inputs or outputs.
    fn add_node(
        &mut self,
        title: &Arc<str>,
        vertex: Vertex,
        scope: Option<ScopeKey>,
        account: Option<usize>,
    ) -> NodeKey {
        let key = self.nodes.vacant_key();
        self.is_elastic |= matches!(vertex, Vertex::Synchroniser(_) | Vertex::Series(_));
        self.nodes.insert(Node {
            title: title.clone(),
            is_boundary: matches!(vertex, Vertex::Input(_) | Vertex::Output(_)),
            leads_out: matches!(vertex, Vertex::Output(_)),
            vertex: Some(vertex),
            links: Links {
                key,
                conduct: scope
                    .map(|scope| self.scopes[scope].conduct)
                    .unwrap_or_default(),
                ..Links::default()
            },
            is_broken: false,
            is_ready: false,
            is_busy: false,
            is_overhead: false,
            scope,
            part: None,
            account,
        });
        self.unfinished += 1;
        self.fabric.nears_budget |= self.nodes.len() > self.nodes_in_budget;
        self.fabric.stirred.add(key);
        key
    }

    /// Adds a node that goes by the name of `owner`, with one input and one output, both unwired.
    pub fn add_helper(&mut self, owner: NodeKey, vertex: Vertex, scope: ScopeKey) -> NodeKey {
        let (title, account) = (self.nodes[owner].title.clone(), self.nodes[owner].account);
        let key = self.add_node(&title, vertex, Some(scope), account);
        self.nodes[key].links.inputs.push(None);
        self.nodes[key].links.outputs.push(Vec::new());
        key
    }

    /// Gives a node at least this many inputs. The new ones have ended.
    pub fn add_inputs(&mut self, key: NodeKey, inputs: usize) {
        let own = &mut self.nodes[key].links.inputs;
        own.resize(own.len().max(inputs), None);
    }

    /// Hands an input, with what is queued on it, to another node.
    pub fn move_input(&mut self, (from, input): (NodeKey, usize), to: NodeKey) {
        if let Some(channel) = self.nodes[from].links.inputs[input].take() {
            self.fabric.channels[channel].consumer = to;
            self.nodes[to].links.inputs[0] = Some(channel);
            self.stir(to);
        }
    }

    /// Makes an entry an output of the node that was named as its feeder.
    pub fn attach(&mut self, feed: Feed, key: NodeKey, output: usize) {
        let outputs = &mut self.nodes[key].links.outputs;
        outputs.resize(outputs.len().max(output + 1), Vec::new());
        outputs[output] = feed.0;
    }

    pub fn detach(&mut self, key: NodeKey, output: usize) -> Feed {
        let outputs = self.nodes[key].links.outputs.get_mut(output);
        let feed = Feed(outputs.map(std::mem::take).unwrap_or_default());
        for channel in &feed.0 {
            self.fabric.set_blocked(*channel, false);
        }
        feed
    }

    /// Sends on an entry, whether or not there is room.
    pub fn push_to(&mut self, feed: &Feed, batch: &Batch) {
        for channel in &feed.0 {
            self.fabric.channels[*channel].push(batch.clone());
        }
    }

    pub fn end_feed(&mut self, feed: Feed, end: &End) {
        for channel in feed.0 {
            self.fabric.release(channel, end);
        }
    }
}

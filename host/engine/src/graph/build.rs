//! Makes the graph of a checked network. Its vertices keep their ids as their keys.

use std::sync::Arc;
use std::time::Instant;

use ak_lang::{Category, ChannelId, Network, VertexId, VertexKind};
use ak_message::Encoding;
use slab::Slab;

use super::{Channel, ChannelKey, Fabric, Graph, KeyQueue, Links, Node, NodeKey};
use crate::boxes::{AuditBudget, BoxFactory, BoxPlace, Shape, Transcoder};
use crate::vertex::{Identity, Input, Merge, Output, Productor, Reductor, Synchroniser, Vertex};
use crate::{ChannelStats, Settings, Stats, VertexStats};

impl Graph {
    pub fn new(
        network: &Network,
        mut factories: impl FnMut(VertexId) -> Arc<dyn BoxFactory>,
        settings: Settings,
        workers: usize,
    ) -> Self {
        let mut graph = Self::empty(settings, workers, network.channels.len());
        let factory = |(id, vertex): (_, &ak_lang::Vertex)| {
            matches!(vertex.kind, VertexKind::Box(_)).then(|| factories(id))
        };
        let factories: Vec<_> = network.vertices.iter().enumerate().map(factory).collect();
        let encodings: Vec<_> = factories
            .iter()
            .map(|factory| Some(factory.as_ref()?.encoding()))
            .collect();
        let carries_cbor = channels_carrying_cbor(network, &encodings);
        for (vertex, factory) in network.vertices.iter().zip(factories) {
            let sees_cbor = vertex
                .inputs
                .iter()
                .flatten()
                .any(|channel| carries_cbor[*channel]);
            graph.add_vertex(
                network,
                vertex,
                factory,
                if sees_cbor {
                    Encoding::Cbor
                } else {
                    Encoding::Json
                },
            );
        }
        let leads_out = channels_leading_out(network);
        let mut keys = Vec::new();
        for (id, channel) in network.channels.iter().enumerate() {
            let consumer = channel.consumer.vertex;
            let reads_json = encodings[consumer] == Some(Encoding::Json)
                || matches!(network.vertices[consumer].kind, VertexKind::Output);
            keys.push(graph.add_channel(
                network,
                channel,
                leads_out[id],
                carries_cbor[id] && reads_json,
            ));
        }
        for (id, vertex) in network.vertices.iter().enumerate() {
            if let VertexKind::Gate(watched) = &vertex.kind {
                graph.nodes[id].links.watched =
                    watched.iter().map(|channel| keys[*channel]).collect();
                watched
                    .iter()
                    .for_each(|channel| graph.fabric.channels[keys[*channel]].gates.push(id));
            }
        }
        for (index, (_, input)) in network.inputs().enumerate() {
            // A copied input may be held up by its other readers.
            if let [only] = input.outputs[0][..] {
                graph.fabric.channels[keys[only]].is_prompt =
                    graph.fabric.settings.prompt_inputs.contains(&index);
            }
        }
        graph.settle();
        graph
    }

    fn empty(mut settings: Settings, workers: usize, channels: usize) -> Self {
        settings.batch = settings.batch.max(1);
        // Full channels should leave most of the budget to what has no bound of its own.
        settings.capacity_bytes = settings
            .capacity_bytes
            .min(settings.budget / 4 / channels.max(1));
        Self {
            nodes: Slab::new(),
            audits: AuditBudget::new(settings.audit_time),
            fabric: Fabric {
                settings,
                workers,
                ..Fabric::default()
            },
            ready: KeyQueue::default(),
            reluctant: KeyQueue::default(),
            unfinished: 0,
            running: 0,
            blocked: 0,
            has_loops: false,
            has_synchronisers: false,
            jobs_started: 0,
            events: 0,
            faults: Vec::new(),
            stats: Stats::default(),
            places: Vec::new(),
            started: Instant::now(),
        }
    }

    /// A synchroniser works in `encoding`.
    fn add_vertex(
        &mut self,
        network: &Network,
        source: &ak_lang::Vertex,
        factory: Option<Arc<dyn BoxFactory>>,
        encoding: Encoding,
    ) {
        let (identity, account) = (Identity::of(source), self.stats.vertices.len());
        let vertex = match (&source.kind, factory) {
            (VertexKind::Box(used), Some(factory)) => {
                let (reads, writes) = (factory.encoding(), factory.encoding());
                let mut rules = factory.rules();
                rules.is_audited &= self.fabric.settings.audits;
                let shape = Shape {
                    category: used.category,
                    outputs: source.outputs.len(),
                    reads,
                    writes,
                    rules,
                };
                let place = Arc::new(BoxPlace::new(
                    identity.clone(),
                    shape,
                    factory,
                    &self.audits,
                ));
                self.places.push((account, place.clone()));
                match used.category {
                    Category::Transductor | Category::Inductor => {
                        Vertex::Productor(Productor::new(place))
                    }
                    _ => Vertex::Reductor(Box::new(Reductor::new(place))),
                }
            }
            (VertexKind::Synchroniser(machine), _) => {
                self.has_synchronisers = true;
                let name = |(channel, own): (&Option<ChannelId>, &String)| {
                    channel.map_or(own, |id| &network.channels[id].name).clone()
                };
                let channels = source
                    .inputs
                    .iter()
                    .zip(&machine.inputs)
                    .map(name)
                    .collect();
                Vertex::Synchroniser(Box::new(Synchroniser::new(
                    identity.clone(),
                    machine.clone(),
                    encoding,
                    self.fabric.settings.message,
                    channels,
                )))
            }
            (VertexKind::Input { .. }, _) => Vertex::Input(Input::default()),
            (VertexKind::Output, _) => Vertex::Output(Output::default()),
            _ => Vertex::Merge(Merge::default()),
        };
        let key = self.add_node(
            identity.title,
            vertex,
            source.inputs.len(),
            source.outputs.len(),
        );
        if matches!(
            source.kind,
            VertexKind::Box(_) | VertexKind::Synchroniser(_)
        ) {
            self.nodes[key].account = Some(account);
            self.stats.vertices.push(VertexStats {
                name: source.name.clone(),
                path: source.path.clone(),
                place: source.place.to_string(),
                ..VertexStats::default()
            });
        }
    }

    fn add_node(
        &mut self,
        title: String,
        vertex: Vertex,
        inputs: usize,
        outputs: usize,
    ) -> NodeKey {
        let key = self.nodes.vacant_key();
        self.nodes.insert(Node {
            title,
            is_boundary: matches!(vertex, Vertex::Input(_) | Vertex::Output(_)),
            leads_out: matches!(vertex, Vertex::Output(_)),
            vertex: Some(vertex),
            links: Links {
                key,
                inputs: vec![None; inputs],
                outputs: vec![Vec::new(); outputs],
                ..Links::default()
            },
            is_ready: false,
            account: None,
        });
        self.unfinished += 1;
        self.fabric.stirred.add(key);
        key
    }

    fn add_channel(
        &mut self,
        network: &Network,
        source: &ak_lang::Channel,
        leads_out: bool,
        needs_json: bool,
    ) -> ChannelKey {
        let (from, to) = (source.producer, source.consumer);
        let consumer = &network.vertices[to.vertex];
        let mut end = (to.vertex, to.index);
        if needs_json {
            let identity = Identity::of(consumer);
            let place = Arc::new(BoxPlace::new(
                identity.clone(),
                Transcoder::SHAPE,
                Arc::new(Transcoder),
                &self.audits,
            ));
            let transcoder = self.add_node(
                identity.title,
                Vertex::Productor(Productor::new(place)),
                1,
                1,
            );
            self.connect((transcoder, 0), end, &source.name, leads_out);
            end = (transcoder, 0);
        }
        let key = self.connect((from.vertex, from.index), end, &source.name, leads_out);
        self.fabric.channels[key].account = Some(self.stats.channels.len());
        self.fabric.channels[key].wraps = source.wraps;
        self.nodes[from.vertex].links.closes_loop |= source.wraps.is_some();
        self.has_loops |= source.wraps.is_some();
        self.stats.channels.push(ChannelStats {
            name: source.name.clone(),
            from: network.vertices[from.vertex].name.clone(),
            to: consumer.name.clone(),
            depth: source.depth,
            ..ChannelStats::default()
        });
        key
    }

    fn connect(
        &mut self,
        from: (NodeKey, usize),
        to: (NodeKey, usize),
        name: &str,
        leads_out: bool,
    ) -> ChannelKey {
        let mut channel = Channel::new(from.0, to.0, self.fabric.capacity());
        channel.stats.name = name.to_owned();
        channel.leads_out = leads_out;
        let key = self.fabric.channels.insert(channel);
        self.nodes[from.0].leads_out |= leads_out;
        self.nodes[from.0].links.outputs[from.1].push(key);
        self.nodes[to.0].links.inputs[to.1] = Some(key);
        key
    }
}

fn channels_leading_out(network: &Network) -> Vec<bool> {
    let inputs = |vertex: VertexId| {
        network.vertices[vertex]
            .inputs
            .iter()
            .flatten()
            .copied()
            .collect()
    };
    let last = network.outputs().flat_map(|(id, _)| inputs(id)).collect();
    spread(network, last, |channel| inputs(channel.producer.vertex))
}

/// A box sends only its own encoding, and other vertices pass on what they get.
fn channels_carrying_cbor(network: &Network, encodings: &[Option<Encoding>]) -> Vec<bool> {
    let outputs = |vertex: VertexId| network.vertices[vertex].outputs.concat();
    let first = (0..encodings.len())
        .filter(|id| encodings[*id] == Some(Encoding::Cbor))
        .flat_map(outputs)
        .collect();
    spread(network, first, |channel| {
        match encodings[channel.consumer.vertex] {
            None => outputs(channel.consumer.vertex),
            Some(_) => Vec::new(),
        }
    })
}

/// Which channels can be reached from those in `pending`.
fn spread(
    network: &Network,
    mut pending: Vec<ChannelId>,
    next: impl Fn(&ak_lang::Channel) -> Vec<ChannelId>,
) -> Vec<bool> {
    let mut reached = vec![false; network.channels.len()];
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut reached[id], true) {
            pending.extend(next(&network.channels[id]));
        }
    }
    reached
}

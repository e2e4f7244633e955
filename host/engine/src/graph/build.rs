//! Makes the graph of a checked network. Its vertices keep their ids as their keys.

use std::sync::Arc;
use std::time::Instant;

use ak_lang::{Category, ChannelId, Network, VertexId, VertexKind};
use ak_message::Encoding;
use slab::Slab;

use super::{Channel, Fabric, Graph, KeyQueue, Links, Node, NodeKey};
use crate::boxes::{BoxFactory, BoxPlace, Shape, Transcoder};
use crate::queue::Queue;
use crate::vertex::{Input, Merge, Output, Productor, Reductor, Vertex};
use crate::{ChannelStats, Settings, Stats, VertexStats};

impl Graph {
    pub fn new(
        network: &Network,
        mut factories: impl FnMut(VertexId) -> Arc<dyn BoxFactory>,
        settings: Settings,
        workers: usize,
    ) -> Self {
        let mut graph = Self::empty(settings, workers);
        let mut encodings = Vec::new();
        for (id, vertex) in network.vertices.iter().enumerate() {
            let factory = matches!(vertex.kind, VertexKind::Box(_)).then(|| factories(id));
            encodings.push(factory.as_ref().map(|factory| factory.encoding()));
            graph.add_vertex(vertex, factory);
        }
        let leads_out = channels_leading_out(network);
        let carries_cbor = channels_carrying_cbor(network, &encodings);
        for (id, channel) in network.channels.iter().enumerate() {
            let (from, to) = (channel.producer, channel.consumer);
            let consumer = &network.vertices[to.vertex];
            let reads_json = encodings[to.vertex] == Some(Encoding::Json)
                || matches!(consumer.kind, VertexKind::Output);
            let mut end = (to.vertex, to.index);
            if carries_cbor[id] && reads_json {
                let transcoder = graph.add_transcoder(consumer);
                graph.connect((transcoder, 0), end, &channel.name).leads_out = leads_out[id];
                end = (transcoder, 0);
            }
            let made = graph.connect((from.vertex, from.index), end, &channel.name);
            made.leads_out = leads_out[id];
            made.account = Some(id);
            graph.stats.channels.push(ChannelStats {
                name: channel.name.clone(),
                from: network.vertices[from.vertex].name.clone(),
                to: consumer.name.clone(),
                depth: channel.depth,
                ..ChannelStats::default()
            });
        }
        graph.settle();
        graph
    }

    fn empty(settings: Settings, workers: usize) -> Self {
        let fabric = Fabric {
            settings: Settings {
                batch: settings.batch.max(1),
                ..settings
            },
            workers,
            channels: Slab::new(),
            stirred: KeyQueue::default(),
            dead_letters: Queue::default(),
            dead_letter_count: 0,
            dead_letter_reader: None,
            doomed_at: None,
            watcher: None,
            wakers: Vec::new(),
        };
        Self {
            nodes: Slab::new(),
            fabric,
            ready: KeyQueue::default(),
            reluctant: KeyQueue::default(),
            unfinished: 0,
            running: 0,
            blocked: 0,
            jobs_started: 0,
            events: 0,
            faults: Vec::new(),
            stats: Stats::default(),
            places: Vec::new(),
            started: Instant::now(),
        }
    }

    fn add_vertex(&mut self, source: &ak_lang::Vertex, factory: Option<Arc<dyn BoxFactory>>) {
        let ports = (source.inputs.len(), source.outputs.len());
        let (kind, vertex) = match (&source.kind, factory) {
            (VertexKind::Box(used), Some(factory)) => {
                let encoding = factory.encoding();
                let shape = Shape {
                    category: used.category,
                    outputs: ports.1,
                    reads: encoding,
                    writes: encoding,
                };
                let place = Arc::new(BoxPlace::new(source, shape, factory));
                let key = self.add_box(&place);
                self.nodes[key].account = Some(self.places.len());
                self.places.push(place);
                return self.stats.vertices.push(VertexStats {
                    name: source.name.clone(),
                    path: source.path.clone(),
                    place: source.place.to_string(),
                    ..VertexStats::default()
                });
            }
            (VertexKind::Input { .. }, _) => ("input", Vertex::Input(Input::default())),
            (VertexKind::Output, _) => ("output", Vertex::Output(Output::default())),
            _ => ("merge", Vertex::Merge(Merge::default())),
        };
        self.add_node(
            format!("{kind} `{}` ({})", source.name, source.place),
            vertex,
            ports,
        );
    }

    fn add_transcoder(&mut self, consumer: &ak_lang::Vertex) -> NodeKey {
        self.add_box(&Arc::new(BoxPlace::new(
            consumer,
            Transcoder::SHAPE,
            Arc::new(Transcoder),
        )))
    }

    fn add_box(&mut self, place: &Arc<BoxPlace>) -> NodeKey {
        let Shape {
            category, outputs, ..
        } = place.shape;
        let vertex = match category {
            Category::Transductor | Category::Inductor => {
                Vertex::Productor(Productor::new(place.clone()))
            }
            _ => Vertex::Reductor(Box::new(Reductor::new(place.clone()))),
        };
        self.add_node(place.title.clone(), vertex, (category.inputs(), outputs))
    }

    fn add_node(
        &mut self,
        title: String,
        vertex: Vertex,
        (inputs, outputs): (usize, usize),
    ) -> NodeKey {
        let is_boundary = matches!(vertex, Vertex::Input(_) | Vertex::Output(_));
        let links = Links {
            inputs: vec![None; inputs],
            outputs: vec![Vec::new(); outputs],
            ..Links::default()
        };
        let key = self.nodes.insert(Node {
            title,
            vertex: Some(vertex),
            links,
            is_ready: false,
            is_boundary,
            account: None,
        });
        self.unfinished += 1;
        self.fabric.stirred.add(key);
        key
    }

    fn connect(
        &mut self,
        from: (NodeKey, usize),
        to: (NodeKey, usize),
        name: &str,
    ) -> &mut Channel {
        let mut channel = Channel::new(from.0, to.0, self.fabric.capacity());
        channel.stats.name = name.to_owned();
        let key = self.fabric.channels.insert(channel);
        self.nodes[from.0].links.outputs[from.1].push(key);
        self.nodes[to.0].links.inputs[to.1] = Some(key);
        &mut self.fabric.channels[key]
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

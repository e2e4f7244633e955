//! Takes vertices and channels out of a network, and numbers the rest afresh.

use crate::{ChannelId, Network, Vertex, VertexId, VertexKind};

pub struct Pruning {
    kept_vertices: Vec<bool>,
    kept_channels: Vec<bool>,
}

impl Pruning {
    pub fn new(network: &Network) -> Self {
        Self {
            kept_vertices: vec![true; network.vertices.len()],
            kept_channels: vec![true; network.channels.len()],
        }
    }

    /// Adds a vertex to the network that is being pruned.
    pub fn add_vertex(&mut self, network: &mut Network, vertex: Vertex) -> VertexId {
        self.kept_vertices.push(true);
        network.vertices.push(vertex);
        network.vertices.len() - 1
    }

    /// The caller must remove the vertex's channels too, or connect them elsewhere.
    pub fn remove_vertex(&mut self, vertex: VertexId) {
        self.kept_vertices[vertex] = false;
    }

    /// The channel's consumer is left with an input that has ended.
    pub fn remove_channel(&mut self, channel: ChannelId) {
        self.kept_channels[channel] = false;
    }

    pub fn keeps_channel(&self, channel: ChannelId) -> bool {
        self.kept_channels[channel]
    }

    pub fn apply(self, network: &mut Network) {
        let vertex_ids = retain(&mut network.vertices, &self.kept_vertices);
        let channel_ids = retain(&mut network.channels, &self.kept_channels);
        let renumber = |channel: &mut ChannelId| {
            let is_kept = self.kept_channels[*channel];
            *channel = channel_ids[*channel];
            is_kept
        };
        for vertex in &mut network.vertices {
            for input in &mut vertex.inputs {
                input.take_if(|channel| !renumber(channel));
            }
            for copies in &mut vertex.outputs {
                copies.retain_mut(renumber);
            }
            if let VertexKind::Gate(watched) = &mut vertex.kind {
                watched.retain_mut(renumber);
            }
            for named in named_vertices(vertex) {
                *named = vertex_ids[*named];
            }
        }
        for channel in &mut network.channels {
            channel.producer.vertex = vertex_ids[channel.producer.vertex];
            channel.consumer.vertex = vertex_ids[channel.consumer.vertex];
        }
    }
}

/// Every id of another vertex that `vertex` holds.
fn named_vertices(vertex: &mut Vertex) -> Vec<&mut VertexId> {
    let mut named: Vec<_> = vertex.within.iter_mut().collect();
    match &mut vertex.kind {
        VertexKind::Series(series) => {
            let carried = series.carried.iter_mut();
            named.extend(carried.flat_map(|it| [&mut it.entry, &mut it.exit]));
            let streamlined = series.lists.iter_mut().chain(&mut series.results);
            named.extend(streamlined.map(|it| &mut it.inner));
        }
        VertexKind::Pure(pure) => named.extend(pure.entries.iter_mut().chain(&mut pure.exits)),
        _ => {}
    }
    if let Some(morphism) = &mut vertex.morphism {
        named.extend([&mut morphism.split, &mut morphism.join]);
        named.extend(morphism.overrides.iter_mut().map(|it| &mut it.vertex));
    }
    named
}

/// Gives the new index of each item that is kept, by its old one.
fn retain<T>(items: &mut Vec<T>, is_kept: &[bool]) -> Vec<usize> {
    let mut indices = Vec::with_capacity(items.len());
    let mut kept = 0;
    items.retain(|_| {
        let keeps = is_kept[indices.len()];
        indices.push(kept);
        kept += usize::from(keeps);
        keeps
    });
    indices
}

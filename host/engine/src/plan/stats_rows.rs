//! Gives each vertex and channel of the program one row in the statistics, for all its copies.

use std::sync::Arc;

use ak_lang::{ChannelId, Network, Port, VertexKind};

use super::Names;
use crate::identity::VertexIdentity;
use crate::{ChannelStats, Stats, VertexStats};

/// What a snapshot and a warning call a vertex that has a row in the statistics.
pub(crate) struct VertexRow {
    pub name: Arc<str>,
    pub title: Arc<str>,
    /// The names that the wiring gives its inputs.
    pub inputs: Vec<String>,
}

pub(super) fn vertex_rows(network: &Network, stats: &Stats, names: &Names) -> Vec<VertexRow> {
    let row = |VertexStats { id, .. }: &VertexStats| {
        let vertex = &network.vertices[*id];
        let name = |(index, channel): (usize, &Option<ChannelId>)| match (channel, &vertex.kind) {
            (Some(channel), _) => network.channels[*channel].name.clone(),
            (None, VertexKind::Synchroniser(machine)) => machine.inputs[index].clone(),
            (None, _) => format!("_{}", index + 1),
        };
        VertexRow {
            name: names.of_vertex(*id).clone(),
            title: VertexIdentity::of(vertex).title,
            inputs: vertex.inputs.iter().enumerate().map(name).collect(),
        }
    };
    stats.vertices.iter().map(row).collect()
}

/// Also gives the row of each vertex that has one.
pub(super) fn empty_stats(network: &Network) -> (Stats, Vec<Option<usize>>) {
    let mut stats = Stats::default();
    let open = |(id, vertex): (usize, &ak_lang::Vertex)| {
        let is_counted = !matches!(
            vertex.kind,
            VertexKind::Input { .. }
                | VertexKind::Output
                | VertexKind::Merge
                | VertexKind::Gate(_)
                | VertexKind::Entry
                | VertexKind::Exit
        );
        is_counted.then(|| {
            stats.vertices.push(VertexStats {
                id,
                name: vertex.name.clone(),
                path: vertex.path.clone(),
                place: vertex.place.to_string(),
                ..VertexStats::default()
            });
            stats.vertices.len() - 1
        })
    };
    let stats_rows = network.vertices.iter().enumerate().map(open).collect();
    let name = |port: Port| network.vertices[port.vertex].name.clone();
    stats
        .channels
        .extend(network.channels.iter().map(|channel| ChannelStats {
            name: channel.name.clone(),
            from: name(channel.producer),
            to: name(channel.consumer),
            depth: channel.depth,
            ..ChannelStats::default()
        }));
    (stats, stats_rows)
}

//! Gives each vertex and channel of the program its one place in the statistics.

use ak_lang::{Network, Port, VertexKind};

use crate::{ChannelStats, Stats, VertexStats};

pub(super) fn open_accounts(network: &Network) -> (Stats, Vec<Option<usize>>) {
    let mut stats = Stats::default();
    let open = |(id, vertex): (usize, &ak_lang::Vertex)| {
        let is_counted = vertex.category().is_some()
            || matches!(
                vertex.kind,
                VertexKind::Synchroniser(_) | VertexKind::Series(_)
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
    let accounts = network.vertices.iter().enumerate().map(open).collect();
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
    (stats, accounts)
}

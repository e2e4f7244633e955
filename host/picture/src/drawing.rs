//! What is drawn of a network, whatever the notation.

use std::collections::HashSet;

use ak_lang::{Category, ChannelId, Network, Vertex, VertexId, VertexKind, channel_types};
use ak_message::excerpt;

const MAX_LINE_CHARS: usize = 44;
const MAX_LINES: usize = 4;

/// A network as labelled nodes and edges.
pub struct Drawing {
    pub(crate) name: String,
    pub(crate) nodes: Vec<DrawnNode>,
    pub(crate) edges: Vec<Edge>,
}

pub(crate) struct DrawnNode {
    pub vertex: VertexId,
    pub shape: NodeShape,
    /// The node's text. The first line is the vertex's name.
    pub lines: Vec<String>,
    pub tooltip: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum NodeShape {
    /// An input or output of the program.
    Port,
    Box,
    Synchroniser,
    /// A merge or a gate.
    Junction,
    /// Where a series or a pure net begins or ends.
    Border,
}

pub(crate) struct Edge {
    pub from: usize,
    pub to: usize,
    /// `None` for the edge from one replica of a series to the next.
    pub channel: Option<ChannelId>,
    pub wraps: bool,
    pub lines: Vec<String>,
    pub tooltip: String,
}

impl Drawing {
    pub fn of(network: &Network) -> Self {
        let (mut nodes, mut edges) = (Vec::new(), Vec::new());
        // For each vertex that is drawn, the nodes where its channels arrive and leave.
        let mut ends = vec![None; network.vertices.len()];
        let hidden = morphism_parts(network);
        for (id, vertex) in network.vertices.iter().enumerate() {
            let mut around = std::iter::successors(Some(id), |it| network.vertices[*it].within);
            let Some((shape, what)) =
                describe(vertex).filter(|_| !around.any(|it| hidden.contains(&it)))
            else {
                continue;
            };
            let first = nodes.len();
            let node = |lines| DrawnNode {
                vertex: id,
                shape,
                lines,
                tooltip: format!("{} ({})", vertex.path, vertex.place),
            };
            let name = excerpt(&vertex.name, MAX_LINE_CHARS);
            nodes.push(node(
                [name.clone(), what]
                    .into_iter()
                    .chain(details(network, vertex))
                    .collect(),
            ));
            if shape == NodeShape::Border {
                nodes.push(node(vec![name, "end".to_owned()]));
            }
            ends[id] = Some((first, nodes.len() - 1));
            if matches!(vertex.kind, VertexKind::Series(_)) {
                let lines = vec!["next replica".to_owned()];
                edges.push(Edge {
                    from: first + 1,
                    to: first,
                    channel: None,
                    wraps: true,
                    lines,
                    tooltip: String::new(),
                });
            }
        }
        let node_at = |id: VertexId, is_leaving: bool| match &network.vertices[id] {
            Vertex {
                kind: VertexKind::Entry,
                within,
                ..
            } => Some(ends[(*within)?]?.0),
            Vertex {
                kind: VertexKind::Exit,
                within,
                ..
            } => Some(ends[(*within)?]?.1),
            _ => ends[id].map(|(arrive, leave)| if is_leaving { leave } else { arrive }),
        };
        for ((id, channel), term) in network
            .channels
            .iter()
            .enumerate()
            .zip(channel_types(network))
        {
            if let (Some(from), Some(to)) = (
                node_at(channel.producer.vertex, true),
                node_at(channel.consumer.vertex, false),
            ) {
                let heading = match channel.name.starts_with('_') {
                    true => format!("depth {}", channel.depth),
                    false => format!(
                        "{}, depth {}",
                        excerpt(&channel.name, MAX_LINE_CHARS),
                        channel.depth
                    ),
                };
                let lines = [heading].into_iter().chain(wrapped(&term)).collect();
                edges.push(Edge {
                    from,
                    to,
                    channel: Some(id),
                    wraps: channel.wraps.is_some(),
                    lines,
                    tooltip: term,
                });
            }
        }
        Self {
            name: network.name.clone(),
            nodes,
            edges,
        }
    }
}

/// The splitters, joiners and overrides of morphisms. They have no channels, so they get no node,
/// and are named on the vertex that they serve.
fn morphism_parts(network: &Network) -> HashSet<VertexId> {
    let morphisms = network
        .vertices
        .iter()
        .filter_map(|vertex| vertex.morphism.as_ref());
    morphisms
        .flat_map(|it| {
            it.overrides
                .iter()
                .map(|it| it.vertex)
                .chain([it.split, it.join])
        })
        .collect()
}

pub(crate) fn describe(vertex: &Vertex) -> Option<(NodeShape, String)> {
    Some(match &vertex.kind {
        VertexKind::Input { .. } => (NodeShape::Port, "input".to_owned()),
        VertexKind::Output => (NodeShape::Port, "output".to_owned()),
        VertexKind::Box(it) => (NodeShape::Box, in_words(it.category)),
        VertexKind::Step(_) => (NodeShape::Box, "step".to_owned()),
        VertexKind::Merge if vertex.outputs.iter().all(Vec::is_empty) => {
            (NodeShape::Junction, "discard".to_owned())
        }
        VertexKind::Merge => (NodeShape::Junction, "merge".to_owned()),
        VertexKind::Gate(_) => (NodeShape::Junction, "gate".to_owned()),
        VertexKind::Synchroniser(machine) if machine.indices.is_empty() => {
            (NodeShape::Synchroniser, "synchroniser".to_owned())
        }
        VertexKind::Synchroniser(_) => (NodeShape::Synchroniser, "table".to_owned()),
        VertexKind::Series(_) => (NodeShape::Border, "series".to_owned()),
        VertexKind::Pure(it) => (NodeShape::Border, format!("pure {}", in_words(it.category))),
        VertexKind::Entry | VertexKind::Exit => return None,
    })
}

fn in_words(category: Category) -> String {
    let kind = match category {
        Category::Transductor => "transductor",
        Category::Inductor => "inductor",
        _ => "reductor",
    };
    format!("{kind} ({category})")
}

fn details(network: &Network, vertex: &Vertex) -> Vec<String> {
    let mut lines = Vec::new();
    if let VertexKind::Box(it) = &vertex.kind {
        lines.extend((it.name != vertex.name).then(|| format!("its part {}", it.name)));
        lines.extend(
            it.parameters
                .iter()
                .take(MAX_LINES)
                .map(|(name, value)| format!("{name} = {value}")),
        );
    }
    if let VertexKind::Step(it) = &vertex.kind {
        let parameters = it.parameters.iter().take(MAX_LINES);
        lines.extend(parameters.map(|(name, value)| format!("{name} = {value}")));
    }
    lines.extend((vertex.keyed.iter()).map(|it| format!("by {}", it.key.join(", "))));
    if let Some(morphism) = &vertex.morphism {
        let [split, join] = [morphism.split, morphism.join].map(|it| &network.vertices[it].name);
        lines.push(format!("fragments: {split} / {join}"));
    }
    lines
        .iter()
        .map(|line| excerpt(line, MAX_LINE_CHARS))
        .collect()
}

fn wrapped(term: &str) -> Vec<String> {
    let mut lines = vec![String::new()];
    for part in term.split_inclusive(", ") {
        match lines.last_mut() {
            Some(last)
                if last.is_empty()
                    || last.chars().count() + part.chars().count() <= MAX_LINE_CHARS =>
            {
                *last += part
            }
            _ => lines.push(part.to_owned()),
        }
    }
    if lines.len() > MAX_LINES {
        lines.truncate(MAX_LINES);
        lines[MAX_LINES - 1].push('…');
    }
    lines
        .iter()
        .map(|line| excerpt(line.trim_end(), MAX_LINE_CHARS + 1))
        .collect()
}

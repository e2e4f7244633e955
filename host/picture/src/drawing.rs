//! What is drawn of a network, whatever the notation.

use std::collections::HashSet;

use ak_lang::{Category, ChannelId, Network, Vertex, VertexId, VertexKind, channel_types};
use ak_message::excerpt;

const LONGEST_LINE: usize = 44;
const MOST_LINES: usize = 4;

/// A network as labelled nodes and edges.
pub struct Drawing {
    pub(crate) name: String,
    pub(crate) nodes: Vec<Node>,
    pub(crate) edges: Vec<Edge>,
}

pub(crate) struct Node {
    pub vertex: VertexId,
    pub shape: Shape,
    /// The first is its name.
    pub lines: Vec<String>,
    pub tooltip: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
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
    /// `None` for the way from one replica of a series to the next.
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
        let hidden = spares(network);
        for (id, vertex) in network.vertices.iter().enumerate() {
            let mut around = std::iter::successors(Some(id), |it| network.vertices[*it].within);
            let Some((shape, what)) =
                describe(vertex).filter(|_| !around.any(|it| hidden.contains(&it)))
            else {
                continue;
            };
            let first = nodes.len();
            let node = |lines| Node {
                vertex: id,
                shape,
                lines,
                tooltip: format!("{} ({})", vertex.path, vertex.place),
            };
            let name = excerpt(&vertex.name, LONGEST_LINE);
            nodes.push(node(
                [name.clone(), what]
                    .into_iter()
                    .chain(details(network, vertex))
                    .collect(),
            ));
            if shape == Shape::Border {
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
                        excerpt(&channel.name, LONGEST_LINE),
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

/// The parts of morphisms have no channels, so they are named on the vertex that they serve.
fn spares(network: &Network) -> HashSet<VertexId> {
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

pub(crate) fn describe(vertex: &Vertex) -> Option<(Shape, String)> {
    Some(match &vertex.kind {
        VertexKind::Input { .. } => (Shape::Port, "input".to_owned()),
        VertexKind::Output => (Shape::Port, "output".to_owned()),
        VertexKind::Box(it) => (Shape::Box, in_words(it.category)),
        VertexKind::Merge if vertex.outputs.iter().all(Vec::is_empty) => {
            (Shape::Junction, "discard".to_owned())
        }
        VertexKind::Merge => (Shape::Junction, "merge".to_owned()),
        VertexKind::Gate(_) => (Shape::Junction, "gate".to_owned()),
        VertexKind::Synchroniser(machine) if machine.indices.is_empty() => {
            (Shape::Synchroniser, "synchroniser".to_owned())
        }
        VertexKind::Synchroniser(_) => (Shape::Synchroniser, "table".to_owned()),
        VertexKind::Series(_) => (Shape::Border, "series".to_owned()),
        VertexKind::Pure(it) => (Shape::Border, format!("pure {}", in_words(it.category))),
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
                .take(MOST_LINES)
                .map(|(name, value)| format!("{name} = {value}")),
        );
    }
    if let Some(morphism) = &vertex.morphism {
        let [split, join] = [morphism.split, morphism.join].map(|it| &network.vertices[it].name);
        lines.push(format!("fragments: {split} / {join}"));
    }
    lines
        .iter()
        .map(|line| excerpt(line, LONGEST_LINE))
        .collect()
}

fn wrapped(term: &str) -> Vec<String> {
    let mut lines = vec![String::new()];
    for part in term.split_inclusive(", ") {
        match lines.last_mut() {
            Some(last)
                if last.is_empty()
                    || last.chars().count() + part.chars().count() <= LONGEST_LINE =>
            {
                *last += part
            }
            _ => lines.push(part.to_owned()),
        }
    }
    if lines.len() > MOST_LINES {
        lines.truncate(MOST_LINES);
        lines[MOST_LINES - 1].push('…');
    }
    lines
        .iter()
        .map(|line| excerpt(line.trim_end(), LONGEST_LINE + 1))
        .collect()
}

//! A checked program with its nets expanded: what the engine runs.
//!
//! Every channel has one producer and one consumer. A copy is an output with several
//! channels, and a merge is a vertex.

use std::sync::Arc;

use crate::machine::Machine;
use crate::{Category, Place};

/// An index into [`Network::vertices`].
pub type VertexId = usize;
/// An index into [`Network::channels`].
pub type ChannelId = usize;

#[derive(Clone, Debug, Default)]
pub struct Network {
    /// The net that was started.
    pub name: String,
    pub vertices: Vec<Vertex>,
    pub channels: Vec<Channel>,
}

#[derive(Clone, Debug)]
pub struct Vertex {
    /// The name of the box, `~` for a merge, or the header's name for an input or output.
    pub name: String,
    /// The nets around it, outermost first: `main/twice`.
    pub path: String,
    pub place: Place,
    pub kind: VertexKind,
    /// The channel on each input. `None` is an input that has ended from the start.
    pub inputs: Vec<Option<ChannelId>>,
    /// The channels that each output is copied to.
    pub outputs: Vec<Vec<ChannelId>>,
}

#[derive(Clone, Debug)]
pub enum VertexKind {
    /// An input of the started net. It has one output, and takes marks up to `depth`.
    Input { depth: u32 },
    /// An output of the started net. It has one input.
    Output,
    /// It has as many outputs as the box declares.
    Box(BoxUse),
    /// It has any number of inputs and one output. With no output, it discards.
    Merge,
    /// A synchroniser or table, with the inputs and outputs of its header.
    Synchroniser(Arc<Machine>),
    /// Pressure transfer. It has one input and one output, and passes messages on only
    /// while none of these wrap-around channels is full.
    Gate(Vec<ChannelId>),
}

/// One place where a box stands in the expanded program.
#[derive(Clone, Debug)]
pub struct BoxUse {
    pub category: Category,
    pub parameters: serde_json::Map<String, serde_json::Value>,
}

#[derive(Clone, Debug)]
pub struct Channel {
    /// The name under which the program wires it.
    pub name: String,
    /// The highest mark that it may carry.
    pub depth: u32,
    pub producer: Port,
    pub consumer: Port,
    /// For a wrap-around channel, how many other loops lie around the one that it closes.
    pub wraps: Option<u32>,
}

/// An input or output of a vertex, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Port {
    pub vertex: VertexId,
    pub index: usize,
}

impl Network {
    /// The inputs of the started net, in header order.
    pub fn inputs(&self) -> impl Iterator<Item = (VertexId, &Vertex)> {
        self.vertices
            .iter()
            .enumerate()
            .filter(|(_, vertex)| matches!(vertex.kind, VertexKind::Input { .. }))
    }

    /// The outputs of the started net, in header order.
    pub fn outputs(&self) -> impl Iterator<Item = (VertexId, &Vertex)> {
        self.vertices
            .iter()
            .enumerate()
            .filter(|(_, vertex)| matches!(vertex.kind, VertexKind::Output))
    }
}

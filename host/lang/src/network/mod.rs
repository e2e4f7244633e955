//! A checked program with its nets expanded: what the engine runs.
//!
//! Every channel has one producer and one consumer. A copy is an output with several
//! channels, and a merge is a vertex.
//!
//! The inside of a series or a pure net is a pattern, which the engine copies as it runs. Its
//! vertices are listed with all the others, and no channel crosses its border.

pub(crate) mod borders;

use std::collections::BTreeMap;
use std::sync::Arc;

use ak_passport::Term;

use borders::{Borders, CrossingId};

use crate::machine::Machine;
use crate::steps::{Keyed, StepUse};
use crate::written_passport::WrittenPassport;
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
    /// The entries of the prelude that the network uses, each with its version.
    pub prelude_entries: BTreeMap<String, u32>,
    /// What the started net's passport says of each output. It may be shorter than those.
    pub output_terms: Vec<Option<Arc<Term>>>,
    pub(crate) borders: Borders,
}

#[derive(Clone, Debug)]
pub struct Vertex {
    /// The name of the box, `~` for a merge, or the header's name for an input or output.
    pub name: String,
    /// The nets around the vertex, outermost first: `main/twice`.
    pub path: String,
    pub place: Place,
    pub kind: VertexKind,
    /// The channel on each input. `None` is an input that has ended from the start.
    pub inputs: Vec<Option<ChannelId>>,
    /// The channels that each output is copied to.
    pub outputs: Vec<Vec<ChannelId>>,
    /// The series or pure net that the vertex is directly inside.
    pub within: Option<VertexId>,
    /// How a transductor's messages may be fragmented.
    pub morphism: Option<Morphism>,
    /// For a reductor under `by`. It reads only its last input, and marks pass it unchanged.
    pub keyed: Option<Arc<Keyed>>,
    pub checks: Checks,
}

/// What the passports leave to run time: ground terms that each message on a port must fit.
///
/// Either list may be shorter than the ports. Only boxes, pure nets, steps, and the inputs and
/// outputs of the started net have any.
#[derive(Clone, Debug, Default)]
pub struct Checks {
    pub inputs: Vec<Option<Arc<Term>>>,
    pub outputs: Vec<Option<Arc<Term>>>,
}

#[derive(Clone, Debug)]
pub enum VertexKind {
    /// An input of the started net. It has one output, and takes marks up to `depth`.
    Input {
        depth: u32,
    },
    /// An output of the started net. It has one input.
    Output,
    /// A box, with as many outputs as it declares.
    Box(BoxUse),
    /// A step of the host, such as `sort`. It has one output.
    Step(Arc<StepUse>),
    /// A merge has any number of inputs and one output. With no output, it discards.
    Merge,
    /// A synchroniser or table, with the inputs and outputs of its header.
    Synchroniser(Arc<Machine>),
    /// Pressure transfer. It has one input and one output, and passes messages on only
    /// while none of these wrap-around channels is full.
    Gate(Vec<ChannelId>),
    Series(Series),
    /// A pure net has the inputs of its category, and the outputs of its header.
    Pure(PureNet),
    /// Where a stream comes into a replica or an activation. It has one output.
    Entry,
    /// Where a stream leaves a replica or an activation. It has one input.
    Exit,
}

/// `A*`, by the free channels of `A`.
#[derive(Clone, Debug, Default)]
pub struct Series {
    /// The channels that are both an input and an output, and so go from each replica to the next.
    pub carried: Vec<Carried>,
    /// The channels that are only an input. Each replica gets one top-level segment.
    pub lists: Vec<Streamlined>,
    /// The channels that are only an output. What any replica sends there leaves the series.
    pub results: Vec<Streamlined>,
}

#[derive(Clone, Debug)]
pub struct Carried {
    pub name: String,
    /// The input of the series that feeds the first replica.
    pub input: usize,
    pub entry: VertexId,
    pub exit: VertexId,
    /// The output of the series, if the channel has a forward fixed point.
    pub output: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Streamlined {
    pub name: String,
    /// The input or output of the series.
    pub port: usize,
    /// The entry or exit of a replica.
    pub inner: VertexId,
}

#[derive(Clone, Debug)]
pub struct PureNet {
    pub category: Category,
    /// True if the host has put this pure net round a net, only to tell what each message causes.
    pub only_separates: bool,
    /// The entry for each input.
    pub entries: Vec<VertexId>,
    /// The exit for each output.
    pub exits: Vec<VertexId>,
}

/// How a transductor's messages are split and joined. The vertices named here are *spares*: they
/// have no channels, and are wired in only for a message that is fragmented.
#[derive(Clone, Debug)]
pub struct Morphism {
    /// The field that holds the number of fragments.
    pub size: String,
    /// An inductor with one output.
    pub split: VertexId,
    /// A monadic reductor with one output, which serves every output of the transductor.
    pub join: VertexId,
    pub overrides: Vec<Override>,
}

/// What stands in for a join followed by a split.
#[derive(Clone, Debug)]
pub struct Override {
    /// This output has one channel, which is no wrap-around channel, and whose consumer has
    /// a morphism too.
    pub output: usize,
    /// A spare synchroniser or table, with one input and one output.
    pub vertex: VertexId,
    /// The size field of the declaration that has the override.
    pub size: String,
}

/// One place where a box stands in the expanded program.
#[derive(Clone, Debug)]
pub struct BoxUse {
    /// The name of the box. In the prelude it differs from the vertex's name, which is the one that
    /// the user wrote.
    pub name: String,
    pub category: Category,
    pub parameters: serde_json::Map<String, serde_json::Value>,
    /// The variables of the box's passports, without `$`, and then their flags, each with its
    /// solution as MDL text.
    pub variables: Vec<(String, String)>,
    /// The passport from the box's component, and then one that the program declares.
    pub(crate) passports: Vec<Arc<WrittenPassport>>,
}

#[derive(Clone, Debug)]
pub struct Channel {
    /// The name under which the program wires the channel.
    pub name: String,
    /// The highest mark that the channel may carry.
    pub depth: u32,
    pub producer: Port,
    pub consumer: Port,
    /// For a wrap-around channel, how many other loops lie around the one that it closes.
    pub wraps: Option<u32>,
    /// The last border of a net that the channel's stream has crossed.
    pub(crate) crossing: Option<CrossingId>,
}

/// An input or output of a vertex, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Port {
    pub vertex: VertexId,
    pub index: usize,
}

impl Vertex {
    /// The category, if the vertex is a box or a pure net.
    pub fn category(&self) -> Option<Category> {
        match &self.kind {
            VertexKind::Box(BoxUse { category, .. })
            | VertexKind::Pure(PureNet { category, .. }) => Some(*category),
            _ => None,
        }
    }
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

//! A net with its names resolved and its channels wired: what all of its uses share.

use std::sync::Arc;

use super::blueprint::Blueprint;
use crate::syntax::tree::{Name, NetId, Sign};
use crate::written_passport::WrittenPassport;
use crate::{BoxSignature, Span};

/// An index into [`Body::nodes`].
pub type NodeId = usize;
/// An index into [`Body::junctions`].
pub type JunctionId = usize;

#[derive(Debug, Default)]
pub struct Template {
    /// The default of each parameter.
    pub defaults: Vec<Option<Expression>>,
    pub input_depths: Vec<Option<DeclaredDepth>>,
    pub output_depths: Vec<Option<DeclaredDepth>>,
    /// How many variables the header's depths have.
    pub depth_variables: usize,
    /// Empty for a synchroniser.
    pub body: Body,
    /// Set for a synchroniser that could be read.
    pub blueprint: Option<Blueprint>,
    /// The overrides of a morphism, whose nodes are its splits, joins and overrides.
    pub overrides: Vec<Replacement>,
    /// The passport that holds for the net when it is started.
    pub passport: Option<Arc<WrittenPassport>>,
    /// Set for a passport declaration that has no error.
    pub declaration: Option<Declaration>,
}

#[derive(Debug)]
pub struct Declaration {
    /// The net that the passport is about. `None` if it is about a box.
    pub net: Option<NetId>,
    pub passport: Arc<WrittenPassport>,
}

/// An override, by the nodes of its declaration.
#[derive(Debug)]
pub struct Replacement {
    /// From the join to the split.
    pub span: Span,
    pub join: NodeId,
    pub split: NodeId,
    pub synchroniser: NodeId,
}

/// The morphism of a transductor, by the nodes of its declaration.
#[derive(Clone, Copy, Debug)]
pub struct Mapping {
    pub declaration: NetId,
    pub split: NodeId,
    pub join: NodeId,
}

/// What a name stands for, wherever it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee<'a> {
    Box(&'a str),
    Net(NetId),
}

#[derive(Debug)]
pub struct DeclaredDepth {
    pub span: Span,
    pub base: DepthBase,
    pub shift: Option<(Sign, Expression)>,
}

#[derive(Debug)]
pub enum DepthBase {
    Variable(usize),
    Value(Expression),
}

#[derive(Debug, Default)]
pub struct Body {
    /// In the order of the text, in which each node comes after those that feed it.
    pub nodes: Vec<Node>,
    pub junctions: Vec<Junction>,
    /// Where each input of the header goes. It may be shorter than the header.
    pub inputs: Vec<Option<JunctionId>>,
    /// What feeds each output of the header. It may be shorter than the header.
    pub outputs: Vec<Option<Feed>>,
    /// The outputs that go nowhere, which is an error unless they are cancelled.
    pub unwired: Vec<(Source, Name)>,
    /// Whether no error has cost the body a connection.
    pub is_whole: bool,
}

/// One use of a box, a net, a synchroniser or `~`, or one part of a loop or series.
#[derive(Debug)]
pub struct Node {
    pub name: Name,
    pub kind: NodeKind,
    pub inputs: Vec<Option<Feed>>,
    /// Where each output goes, up to the last one that is wired.
    pub outputs: Vec<Option<JunctionId>>,
    pub mapping: Option<Mapping>,
    pub by: Option<ByArguments>,
    /// The passport from the box's component, and then one that the program declares.
    pub passports: Vec<Arc<WrittenPassport>>,
}

/// What a reductor's `by` is given.
#[derive(Debug)]
pub struct ByArguments {
    /// The word `by`.
    pub span: Span,
    pub arguments: Vec<(&'static str, Expression)>,
}

impl Node {
    pub fn callee(&self) -> Option<Callee<'_>> {
        match self.kind {
            NodeKind::Box { .. } => Some(Callee::Box(&self.name.text)),
            NodeKind::Net { net, .. } => Some(Callee::Net(net)),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub enum NodeKind {
    Box {
        signature: BoxSignature,
        arguments: Vec<(String, Expression)>,
    },
    /// There is an argument for each parameter. `None` takes the default.
    Net {
        net: NetId,
        arguments: Vec<Option<Expression>>,
    },
    /// The synchroniser of an override.
    Override {
        net: NetId,
        arguments: Vec<Option<Expression>>,
    },
    /// The step that the entry of the prelude around it is named for.
    Step,
    Merge,
    Discard,
    /// Opens a loop. It has this many outputs: the streams that come round.
    LoopEntry(usize),
    /// Transfers the pressure of the innermost open loop to its input.
    Gate,
    /// Closes the innermost open loop. Its inputs are the outputs of this, the loop's entry.
    LoopExit(NodeId),
    /// Opens a series. Its inputs are those of the series, and its outputs those of a replica.
    SeriesEntry(Box<Replica>),
    /// Closes the innermost open series. It takes the outputs of a replica, and has those of the series.
    SeriesExit,
    /// A vertex about which an error has been reported.
    Unknown,
}

/// The free channels of the operand of a series, in the order in which they are written.
#[derive(Debug)]
pub struct Replica {
    pub inputs: Vec<ReplicaInput>,
    pub outputs: Vec<ReplicaOutput>,
    /// The node that closes the series.
    pub exit: NodeId,
}

#[derive(Debug)]
pub struct ReplicaInput {
    pub name: String,
    /// The output of the same name.
    pub partner: Option<usize>,
}

#[derive(Debug)]
pub struct ReplicaOutput {
    pub name: String,
    /// The input of the same name.
    pub partner: Option<usize>,
    /// The output of the series, if it has a forward fixed point.
    pub port: Option<usize>,
}

/// How an input is wired.
#[derive(Clone, Copy, Debug)]
pub struct Feed {
    pub junction: JunctionId,
    /// Where the input gets its name.
    pub span: Span,
}

/// Outputs of one name meeting inputs of that name: they are merged, and then copied.
#[derive(Debug)]
pub struct Junction {
    pub name: String,
    /// Each source, with the place where it gets its name.
    pub sources: Vec<(Source, Span)>,
    pub sinks: Vec<Sink>,
}

#[derive(Clone, Copy, Debug)]
pub enum Sink {
    /// An output of the header.
    Header(usize),
    Node {
        node: NodeId,
        index: usize,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Source {
    /// An input of the header.
    Header(usize),
    /// An `index` past the outputs that the node really has is a surplus output.
    Node { node: NodeId, index: usize },
}

/// A value that may depend on parameters.
#[derive(Debug)]
pub struct Expression {
    pub span: Span,
    pub kind: ExpressionKind,
}

#[derive(Debug)]
pub enum ExpressionKind {
    Scalar(serde_json::Value),
    List(Vec<Expression>),
    Record(Vec<(String, Expression)>),
    Parameter {
        net: NetId,
        index: usize,
    },
    /// A value about which an error has been reported.
    Unknown,
}

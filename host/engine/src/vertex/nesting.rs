//! What series and activations ask of a vertex, and what the graph asks of those.

use super::Vertex;
use super::series::Chain;
use crate::graph::{Graph, NodeKey};

/// What a vertex waits for, beyond what it has written on its channels.
pub(crate) enum Awaited {
    /// Work that is going on.
    Progress,
    Nodes(Vec<NodeKey>),
}

impl Vertex {
    /// Whether it holds nothing, and remembers nothing that a new one would not know.
    pub fn is_pristine(&self, graph: &Graph) -> bool {
        match self {
            Self::Productor(productor) => productor.is_pristine(),
            Self::Reductor(reductor) => reductor.is_pristine(),
            Self::Synchroniser(synchroniser) => synchroniser.is_pristine(),
            Self::Series(series) => series.chain().is_none_or(|chain| chain.is_pristine(graph)),
            Self::Joint(joint) => joint.is_empty(),
            Self::Activations(activations) => activations.is_pristine(),
            Self::Customs(customs) => customs.is_pristine(),
            Self::Merge(_) => true,
            Self::Input(_) | Self::Output(_) | Self::Gather(_) | Self::Lent => false,
        }
    }

    /// Whether a new one would end too, given that its inputs have ended.
    pub fn has_ended_as_fresh(&self) -> bool {
        match self {
            Self::Synchroniser(synchroniser) => synchroniser.is_pristine(),
            _ => true,
        }
    }

    /// The output, if from now on it only passes `input` on to that.
    pub(super) fn relays(&self, input: usize) -> Option<usize> {
        match self {
            Self::Synchroniser(synchroniser) => synchroniser.relays(input),
            _ => None,
        }
    }

    pub(super) fn chain(&self) -> Option<&Chain> {
        match self {
            Self::Series(series) => series.chain(),
            _ => None,
        }
    }

    pub(super) fn chain_mut(&mut self) -> Option<&mut Chain> {
        match self {
            Self::Series(series) => series.chain_mut(),
            _ => None,
        }
    }

    pub fn replicas(&self) -> usize {
        self.chain().map_or(0, Chain::replicas)
    }

    /// The nodes that read its inputs for it.
    pub fn helpers(&self) -> impl Iterator<Item = NodeKey> {
        self.chain().into_iter().flat_map(Chain::joints)
    }

    pub fn review(&mut self, subject: u64, graph: &mut Graph) {
        if let Some(chain) = self.chain_mut() {
            chain.review(subject, graph);
        }
    }

    pub fn awaited(&self, graph: &Graph) -> Awaited {
        match self {
            Self::Series(series) if let Some(chain) = series.chain() => chain.awaited(graph),
            Self::Joint(joint) => joint.awaited(graph),
            Self::Activations(activations) => activations.awaited(graph),
            _ => Awaited::Nodes(Vec::new()),
        }
    }

    /// Lifts a bound that it has set itself. Returns whether it was waiting on one.
    pub fn let_further_ahead(&mut self) -> bool {
        match self {
            Self::Joint(joint) => joint.let_further_ahead(),
            _ => false,
        }
    }

    /// Closes its scopes, as it finishes.
    pub fn dismantle(&mut self, key: NodeKey, graph: &mut Graph) {
        match self {
            Self::Series(_) => self
                .chain_mut()
                .into_iter()
                .for_each(|chain| chain.dismantle(graph)),
            Self::Activations(activations) => activations.dismantle(key, graph),
            _ => {}
        }
    }
}

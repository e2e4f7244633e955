//! What a vertex that makes copies of a plan may ask of the graph.
//!
//! A *scope* is a set of nodes that comes and goes as a whole: a replica, or an activation. Its
//! nodes are scheduled, pressed and searched for stalls like any others. The node that owns it gets
//! a *review* when none of them has anything to do. Reviews wait until every change has taken
//! effect, and go innermost first, so what they see is not a passing state.

use std::cell::RefMut;
use std::sync::Arc;
use std::time::Duration;

use ak_message::Batch;
use ak_store::{Piece, Pieces};

use super::{ChannelKey, End, NodeKey, Ports, Vertex};
use crate::queue::Queue;
use crate::records::{self, Mismatch};
use crate::{Fault, VertexStats};

pub(crate) type ScopeKey = usize;
/// One of the plans of a run. A vertex can have it copied, and cannot look inside.
pub(crate) type PlanId = usize;
/// A vertex's place in its plan.
pub(crate) type PartId = usize;

/// One end of a wire in a plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WireEnd {
    /// An input or output of a part.
    Part(PartId, usize),
    /// An entry or an exit of the plan.
    Border(usize),
}

/// What a vertex is given to work with: its own node, and the way to its scopes.
pub(crate) struct Context<'a> {
    pub node: NodeKey,
    pub scopes: &'a mut dyn Scopes,
}

impl Context<'_> {
    pub fn ports(&mut self) -> Ports<'_> {
        self.scopes.ports(self.node)
    }
}

pub(crate) trait Scopes {
    /// Opens a scope of a series, inside `parent` or else inside the scope of its owner.
    fn open_scope(&mut self, owner: NodeKey, parent: Option<ScopeKey>, subject: u64) -> ScopeKey;

    fn open_activation(&mut self, owner: NodeKey, policy: Policy) -> ScopeKey;

    /// Fills a scope with a copy of `plan`. `feeders` will feed its entries, and its exits become
    /// these inputs of these nodes.
    fn fill_scope(
        &mut self,
        scope: ScopeKey,
        plan: PlanId,
        feeders: &[NodeKey],
        exits: &[(NodeKey, usize)],
    ) -> Vec<Feed>;

    /// Like [`Self::fill_scope`], from a record. An exit that nothing reads any more is `None`.
    fn restore_scope(
        &mut self,
        scope: ScopeKey,
        plan: PlanId,
        feeders: &[NodeKey],
        exits: &[Option<(NodeKey, usize)>],
        record: records::Scope,
    ) -> Result<Vec<Feed>, Mismatch>;

    /// Stops the nodes of its plan. Any helpers in it must have finished.
    fn close_scope(&mut self, scope: ScopeKey);

    /// Saves a scope in which no job is running, and closes it.
    fn suspend_scope(&mut self, scope: ScopeKey) -> records::Suspended;

    /// The keyed state that the records being restored refer to.
    fn pieces(&self) -> &[Arc<Piece>];

    fn replace_pieces(&mut self, pieces: Vec<Arc<Piece>>) -> Vec<Arc<Piece>>;

    /// The dead letters whose [`Policy`] sent them to this scope.
    fn take_letters(&mut self, scope: ScopeKey) -> Queue;

    /// True if all that an empty input waits for is itself waiting, for sources that have no data.
    fn is_quiet_before(&self, node: NodeKey, input: usize) -> bool;

    fn scope(&self, scope: ScopeKey) -> &Scope;

    fn scope_mut(&mut self, scope: ScopeKey) -> &mut Scope;

    /// True if a fresh copy would do just what this one will.
    fn is_inactive(&self, scope: ScopeKey) -> bool;

    /// True if a node of the scope could go on for ever. With `only_dead_ends`, one that leads to
    /// an exit does not count.
    fn has_generator(&self, scope: ScopeKey, only_dead_ends: bool) -> bool;

    /// Asks for a review of something that lies directly inside `scope`.
    fn ask_for_review(&mut self, scope: ScopeKey, subject: u64);

    /// Asks for a review of a scope itself.
    fn review_again(&mut self, scope: ScopeKey);

    /// Adds a node that goes by the name of `owner`, with one input and one output, both unwired.
    /// The owner saves and restores it.
    fn add_helper(&mut self, owner: NodeKey, vertex: Box<dyn Vertex>, scope: ScopeKey) -> NodeKey;

    fn finish_node(&mut self, node: NodeKey, end: End);

    fn ports(&mut self, node: NodeKey) -> Ports<'_>;

    /// Has a node settled again.
    fn mark_dirty(&mut self, node: NodeKey);

    /// `None` if the node has finished.
    fn vertex(&self, node: NodeKey) -> Option<&dyn Vertex>;

    /// `None` if the node has finished. A vertex that is taken out of its box must be put back.
    fn vertex_mut(&mut self, node: NodeKey) -> Option<&mut Box<dyn Vertex>>;

    /// True if a node has nothing queued, running or remembered.
    fn is_pristine(&self, node: NodeKey) -> bool;

    fn has_queued(&self, node: NodeKey) -> bool;

    /// Gives a node at least this many inputs. The new ones have ended.
    fn add_inputs(&mut self, node: NodeKey, inputs: usize);

    /// Hands an input, with what is queued on it, to a helper.
    fn move_input(&mut self, from: (NodeKey, usize), to: NodeKey);

    /// Makes an entry an output of the node that was named as its feeder.
    fn attach(&mut self, feed: Feed, node: NodeKey, output: usize);

    fn detach(&mut self, node: NodeKey, output: usize) -> Feed;

    /// Sends on an entry, whether or not there is room.
    fn push_to(&mut self, feed: &Feed, batch: &Batch);

    fn end_feed(&mut self, feed: Feed, end: &End);

    fn idle_workers(&self) -> usize;

    fn has_failed_with(&self, fault: &Arc<Fault>) -> bool;

    fn stats_row(&mut self, row: usize) -> &mut VertexStats;

    /// Counts one more replica or activation of a node, which makes `alive` of them.
    fn count_copy(&mut self, node: NodeKey, alive: usize);
}

impl dyn Scopes + '_ {
    /// Lets `act` work on a vertex and on the rest of the graph, unless the vertex has finished.
    pub fn with_vertex<T>(
        &mut self,
        node: NodeKey,
        act: impl FnOnce(&mut dyn Vertex, &mut dyn Scopes) -> T,
    ) -> Option<T> {
        let mut vertex = std::mem::replace(self.vertex_mut(node)?, Box::new(Placeholder));
        let result = act(&mut *vertex, self);
        *self.vertex_mut(node)? = vertex;
        Some(result)
    }
}

/// Stands in for a vertex that is at work on the graph. It has no size, so it is never allocated.
struct Placeholder;

impl Vertex for Placeholder {
    fn settle(&mut self, _: &mut Context<'_>) -> super::Status {
        unreachable!("no vertex settles another")
    }

    fn save(&self, _: &dyn Saver) -> records::State {
        unreachable!("a snapshot is taken of a settled graph")
    }

    fn restore(&mut self, _: &records::State, _: &mut Context<'_>) -> Result<(), Mismatch> {
        unreachable!("no vertex restores another")
    }

    fn is_pristine(&self, _: &dyn Scopes) -> bool {
        false
    }
}

/// What a vertex may ask while it is saved.
pub(crate) trait Saver {
    fn save_scope(&self, scope: ScopeKey) -> records::Scope;

    /// Where keyed state is put, which its record then refers to.
    fn pieces(&self) -> RefMut<'_, Pieces>;

    fn vertex(&self, node: NodeKey) -> Option<&dyn Vertex>;

    /// True if a helper reads an input of its owner, rather than an exit or nothing.
    fn reads_owners_input(&self, helper: NodeKey) -> bool;
}

/// The channels of an entry, while no node has them as an output. It must be attached or ended.
#[derive(Default)]
#[must_use]
pub(crate) struct Feed(pub Vec<ChannelKey>);

pub(crate) struct Scope {
    pub owner: NodeKey,
    /// What its reviews are about. With `None`, the owner hears only once all has finished.
    pub subject: Option<u64>,
    pub parent: Option<ScopeKey>,
    pub depth: u32,
    pub policy: Policy,
    /// Its plan once it has been filled, and the number of this copy among all of the run's.
    pub copy: Option<(PlanId, u64)>,
    /// For each part of its plan.
    pub parts: Vec<PartState>,
    pub alive: usize,
    /// How many of its nodes, and of the scopes inside it, are ready or running.
    pub busy: usize,
    /// Whether a node has finished in a way that a fresh one would not.
    pub is_used: bool,
    /// The first fault of a message that had no way to an exit.
    pub fault: Option<Arc<Fault>>,
    /// The time in its jobs: on the work itself, and on splitting and joining.
    pub work: Duration,
    pub overhead: Duration,
}

#[derive(Clone, Copy)]
pub(crate) enum PartState {
    Alive(NodeKey),
    Finished { messages_in: u64, messages_out: u64 },
}

/// How the activations around a node change what becomes of its faults and leftovers.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Policy {
    /// The innermost activation, which is where the node's faults go.
    pub activation: Option<ScopeKey>,
    /// Whether a fault is one of the activation's message, and so not the node's to set aside.
    pub is_strict: bool,
    /// Whether what is left when it goes quiet is meant to be dropped, as in a pure transductor.
    pub drops_the_rest: bool,
    /// The scope whose owner takes the node's dead letters, to pass them on in order or not at all.
    pub letters_go_to: Option<ScopeKey>,
}

impl Scope {
    pub fn has_finished(&self) -> bool {
        self.alive == 0
    }

    /// The nodes that have not finished.
    pub fn nodes(&self) -> impl Iterator<Item = NodeKey> {
        (0..self.parts.len()).filter_map(|part| self.node(part))
    }

    pub fn node(&self, part: PartId) -> Option<NodeKey> {
        self.parts[part].node()
    }

    /// How many messages a part sent, once it has finished.
    pub fn sent_by(&self, part: PartId) -> Option<u64> {
        match self.parts[part] {
            PartState::Alive(_) => None,
            PartState::Finished { messages_out, .. } => Some(messages_out),
        }
    }
}

impl PartState {
    pub fn node(self) -> Option<NodeKey> {
        match self {
            Self::Alive(key) => Some(key),
            Self::Finished { .. } => None,
        }
    }
}

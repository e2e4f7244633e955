//! A scope is a set of nodes that comes and goes as a whole: a replica, or an activation.
//!
//! Its nodes are scheduled, pressed and searched for stalls like any others. The node that owns
//! it gets a *review* when none of them has anything to do. Reviews wait until every change has
//! taken effect, and go innermost first, so what they see is not a passing state.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{End, Graph, NodeKey, Ports};
use crate::plan::PartId;
use crate::vertex::Vertex;
use crate::{Fault, VertexStats};

pub(crate) type ScopeKey = usize;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Scope {
    owner: NodeKey,
    /// What its reviews are about. With `None`, the owner is only stirred once all has finished.
    subject: Option<u64>,
    parent: Option<ScopeKey>,
    depth: u32,
    pub(super) conduct: Conduct,
    /// For each part of its plan.
    parts: Vec<Member>,
    alive: usize,
    /// How many of its nodes, and of the scopes inside it, are ready or running.
    pub busy: usize,
    /// Whether a node has finished in a way that a fresh one would not.
    pub is_spent: bool,
    /// The first fault of a message that had no way to an exit.
    #[serde(with = "crate::saving::maybe_shared")]
    pub fault: Option<Arc<Fault>>,
    /// The time in its jobs.
    pub work: Duration,
    pub overhead: Duration,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Member {
    Alive(NodeKey),
    Finished { messages_in: u64, messages_out: u64 },
}

/// What the activations around a node change for it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Conduct {
    /// The innermost one, which is where its faults go.
    pub(super) activation: Option<ScopeKey>,
    /// Whether a fault is one of the activation's message, and so not the node's to set aside.
    pub is_strict: bool,
    /// Whether what is left when it goes quiet is meant to be dropped, as in a pure transductor.
    pub drops_the_rest: bool,
}

impl Conduct {
    pub fn new(is_strict: bool, drops_the_rest: bool) -> Self {
        Self {
            activation: None,
            is_strict,
            drops_the_rest,
        }
    }
}

impl Scope {
    pub(super) fn set_nodes(&mut self, keys: Vec<NodeKey>) {
        self.alive = keys.len();
        self.parts = keys.into_iter().map(Member::Alive).collect();
    }

    pub fn has_finished(&self) -> bool {
        self.alive == 0
    }

    /// Those that have not finished.
    pub fn nodes(&self) -> impl Iterator<Item = NodeKey> {
        (0..self.parts.len()).filter_map(|part| self.node(part))
    }

    pub fn node(&self, part: PartId) -> Option<NodeKey> {
        match self.parts[part] {
            Member::Alive(key) => Some(key),
            Member::Finished { .. } => None,
        }
    }

    /// How many messages a part took and sent, once it has finished.
    pub fn flow(&self, part: PartId) -> Option<(u64, u64)> {
        match self.parts[part] {
            Member::Alive(_) => None,
            Member::Finished {
                messages_in,
                messages_out,
            } => Some((messages_in, messages_out)),
        }
    }
}

impl Graph {
    /// A scope of a series. It lies inside `parent`, or else in the scope of its owner.
    pub fn open_scope(
        &mut self,
        owner: NodeKey,
        parent: Option<ScopeKey>,
        subject: u64,
    ) -> ScopeKey {
        let scope = self.new_scope(owner, parent);
        self.scopes[scope].subject = Some(subject);
        scope
    }

    pub fn open_activation(&mut self, owner: NodeKey, own: Conduct) -> ScopeKey {
        let scope = self.new_scope(owner, None);
        let conduct = &mut self.scopes[scope].conduct;
        conduct.activation = Some(scope);
        conduct.is_strict |= own.is_strict;
        conduct.drops_the_rest |= own.drops_the_rest;
        scope
    }

    fn new_scope(&mut self, owner: NodeKey, parent: Option<ScopeKey>) -> ScopeKey {
        let parent = parent.or(self.nodes[owner].scope);
        self.scopes.insert(Scope {
            owner,
            subject: None,
            parent,
            depth: parent.map_or(0, |parent| self.scopes[parent].depth + 1),
            conduct: self.nodes[owner].links.conduct,
            parts: Vec::new(),
            alive: 0,
            busy: 0,
            is_spent: false,
            fault: None,
            work: Duration::ZERO,
            overhead: Duration::ZERO,
        })
    }

    /// Stops the nodes of its plan. Any others in it must have finished.
    pub fn close_scope(&mut self, key: ScopeKey) {
        for part in 0..self.scopes[key].parts.len() {
            if let Some(node) = self.scopes[key].node(part) {
                self.finish_node(node, End::Stopped);
            }
        }
        let scope = self.scopes.remove(key);
        if let Some(parent) = scope.parent {
            self.scopes[parent].work += scope.work + scope.overhead;
        }
    }

    pub fn scope(&self, key: ScopeKey) -> &Scope {
        &self.scopes[key]
    }

    pub fn scope_mut(&mut self, key: ScopeKey) -> &mut Scope {
        &mut self.scopes[key]
    }

    /// Whether a fresh copy would do just as this one will.
    pub fn is_inactive(&self, key: ScopeKey) -> bool {
        let scope = &self.scopes[key];
        !scope.is_spent && scope.busy == 0 && scope.nodes().all(|node| self.is_pristine(node))
    }

    /// Whether a node has nothing queued, running or remembered.
    pub fn is_pristine(&self, key: NodeKey) -> bool {
        let node = &self.nodes[key];
        node.links.running == 0
            && !self.has_queued(key)
            && node
                .vertex
                .as_ref()
                .is_none_or(|vertex| vertex.is_pristine(self))
    }

    pub fn has_queued(&self, key: NodeKey) -> bool {
        let mut inputs = self.nodes[key].links.inputs.iter().flatten();
        inputs.any(|channel| !self.fabric.channels[*channel].queue.is_empty())
    }

    /// Asks for a review of something that lies directly inside `scope`.
    pub fn ask_for_review(&mut self, scope: ScopeKey, subject: u64) {
        let Scope { depth, owner, .. } = self.scopes[scope];
        self.reviews.insert((depth + 1, owner, subject));
    }

    /// Asks for a review of a scope itself.
    pub fn review_again(&mut self, scope: ScopeKey) {
        let Scope {
            depth,
            owner,
            subject,
            ..
        } = self.scopes[scope];
        self.reviews
            .extend(subject.map(|subject| (depth, owner, subject)));
    }

    /// Returns whether there was one to do.
    pub(super) fn review_one(&mut self) -> bool {
        let Some((_, owner, subject)) = self.reviews.pop_last() else {
            return false;
        };
        self.lend(owner, |vertex, graph| vertex.review(subject, graph));
        true
    }

    /// Keeps the count of the node's scope, and of those around that.
    pub(super) fn note_activity(&mut self, key: NodeKey, is_busy: bool) {
        let node = &mut self.nodes[key];
        let mut changes = std::mem::replace(&mut node.is_busy, is_busy) != is_busy;
        let mut at = node.scope;
        while let Some(scope) = at.map(|key| &mut self.scopes[key]) {
            if changes {
                scope.busy = if is_busy {
                    scope.busy + 1
                } else {
                    scope.busy - 1
                };
                changes = scope.busy == usize::from(is_busy);
            }
            match scope.subject {
                Some(subject) if scope.busy == 0 => {
                    self.reviews.insert((scope.depth, scope.owner, subject));
                }
                _ if !changes && scope.busy > 0 => break,
                _ => {}
            }
            at = scope.parent;
        }
    }

    /// Takes a node that is finishing out of its scope.
    pub(super) fn leave_scope(&mut self, key: NodeKey, is_spent: bool) {
        self.note_activity(key, false);
        let node = &mut self.nodes[key];
        let (Some(scope), Some(part)) = (node.scope.take(), node.part) else {
            return;
        };
        let scope = &mut self.scopes[scope];
        scope.parts[part] = Member::Finished {
            messages_in: node.links.messages_in,
            messages_out: node.links.messages_out,
        };
        scope.is_spent |= is_spent;
        scope.alive -= 1;
        if scope.has_finished() && scope.subject.is_none() {
            self.fabric.stirred.add(scope.owner);
        }
    }

    /// The outermost series that a node is a part of.
    pub(super) fn series_around(&self, key: NodeKey) -> Option<NodeKey> {
        let around = std::iter::successors(self.nodes[key].scope, |key| self.scopes[*key].parent);
        let of_series = around
            .map(|key| &self.scopes[key])
            .filter(|it| it.subject.is_some());
        of_series.last().map(|scope| scope.owner)
    }

    /// Lets `act` work on a vertex and on the rest of the graph, unless the vertex has finished.
    pub fn lend<T>(
        &mut self,
        key: NodeKey,
        act: impl FnOnce(&mut Vertex, &mut Self) -> T,
    ) -> Option<T> {
        let mut vertex = std::mem::replace(self.nodes.get_mut(key)?.vertex.as_mut()?, Vertex::Lent);
        let result = act(&mut vertex, self);
        self.nodes[key].vertex = Some(vertex);
        Some(result)
    }

    pub fn vertex(&self, key: NodeKey) -> Option<&Vertex> {
        self.nodes.get(key)?.vertex.as_ref()
    }

    pub fn vertex_mut(&mut self, key: NodeKey) -> Option<&mut Vertex> {
        self.nodes.get_mut(key)?.vertex.as_mut()
    }

    pub fn ports(&mut self, key: NodeKey) -> Ports<'_> {
        Ports {
            fabric: &mut self.fabric,
            links: &mut self.nodes[key].links,
        }
    }

    /// Has a node settled again.
    pub fn stir(&mut self, key: NodeKey) {
        self.fabric.stirred.add(key);
    }

    pub fn idle_workers(&self) -> usize {
        self.fabric.workers.saturating_sub(self.running)
    }

    pub fn account(&mut self, account: usize) -> &mut VertexStats {
        &mut self.stats.vertices[account]
    }

    /// Counts one more replica or activation, which makes `alive` of them.
    pub fn count_copy(&mut self, key: NodeKey, alive: usize) {
        if let Some(stats) = self.nodes[key].account.map(|account| self.account(account)) {
            stats.calls += 1;
            stats.peak_instances = stats.peak_instances.max(alive);
        }
    }
}

//! The graph's side of [`Scopes`], and the counts that tell when a scope has gone quiet.

use std::sync::Arc;
use std::time::Duration;

use ak_message::Batch;
use ak_store::Piece;

use super::Graph;
use crate::ports::{
    End, Feed, NodeKey, PartState, PlanId, Policy, Ports, Scope, ScopeKey, Scopes, Vertex,
};
use crate::queue::Queue;
use crate::records::{self, Mismatch};
use crate::{Fault, VertexStats};

impl Scopes for Graph {
    fn open_scope(&mut self, owner: NodeKey, parent: Option<ScopeKey>, subject: u64) -> ScopeKey {
        let scope = self.new_scope(owner, parent);
        self.scopes[scope].subject = Some(subject);
        scope
    }

    fn open_activation(&mut self, owner: NodeKey, own: Policy) -> ScopeKey {
        let scope = self.new_scope(owner, None);
        let policy = &mut self.scopes[scope].policy;
        policy.activation = Some(scope);
        policy.is_strict |= own.is_strict;
        policy.drops_the_rest |= own.drops_the_rest;
        scope
    }

    fn fill_scope(
        &mut self,
        scope: ScopeKey,
        plan: PlanId,
        feeders: &[NodeKey],
        exits: &[(NodeKey, usize)],
    ) -> Vec<Feed> {
        let copy = self.number_copy(scope, plan);
        let (parts, feeds) = self.copy(plan, copy, Some(scope), feeders, exits);
        self.set_parts(scope, parts);
        feeds
    }

    fn restore_scope(
        &mut self,
        scope: ScopeKey,
        plan: PlanId,
        feeders: &[NodeKey],
        exits: &[Option<(NodeKey, usize)>],
        mut record: records::Scope,
    ) -> Result<Vec<Feed>, Mismatch> {
        let copy = self.number_copy(scope, plan);
        self.scopes[scope].is_used = record.is_used;
        self.scopes[scope].fault = record.fault.take().map(Arc::new);
        let (parts, feeds) = self.restore_copy(plan, copy, Some(scope), feeders, exits, record)?;
        self.set_parts(scope, parts);
        Ok(feeds)
    }

    fn close_scope(&mut self, key: ScopeKey) {
        for part in 0..self.scopes[key].parts.len() {
            if let Some(node) = self.scopes[key].node(part) {
                self.finish_node(node, End::Stopped);
            }
        }
        self.take_letters(key);
        let scope = self.scopes.remove(key);
        if let Some(parent) = scope.parent {
            self.scopes[parent].work += scope.work + scope.overhead;
        }
    }

    fn suspend_scope(&mut self, key: ScopeKey) -> records::Suspended {
        let suspended = self.suspended(key);
        self.is_suspending = true;
        self.close_scope(key);
        self.is_suspending = false;
        suspended
    }

    fn pieces(&self) -> &[Arc<Piece>] {
        &self.pieces
    }

    fn replace_pieces(&mut self, pieces: Vec<Arc<Piece>>) -> Vec<Arc<Piece>> {
        std::mem::replace(&mut self.pieces, pieces)
    }

    fn take_letters(&mut self, key: ScopeKey) -> Queue {
        self.common.held_letters.remove(&key).unwrap_or_default()
    }

    fn is_quiet_before(&self, key: NodeKey, input: usize) -> bool {
        self.nodes[key].links.inputs[input].is_none_or(|it| self.is_quiet_behind(it))
    }

    fn scope(&self, key: ScopeKey) -> &Scope {
        &self.scopes[key]
    }

    fn scope_mut(&mut self, key: ScopeKey) -> &mut Scope {
        &mut self.scopes[key]
    }

    fn is_inactive(&self, key: ScopeKey) -> bool {
        let scope = &self.scopes[key];
        !scope.is_used && scope.busy == 0 && scope.nodes().all(|node| self.is_pristine(node))
    }

    fn is_pristine(&self, key: NodeKey) -> bool {
        let node = &self.nodes[key];
        node.links.running == 0
            && !self.has_queued(key)
            && node
                .vertex
                .as_ref()
                .is_none_or(|vertex| vertex.is_pristine(self))
    }

    fn has_queued(&self, key: NodeKey) -> bool {
        let mut inputs = self.nodes[key].links.inputs.iter().flatten();
        inputs.any(|channel| !self.common.channels[*channel].queue.is_empty())
    }

    fn ask_for_review(&mut self, scope: ScopeKey, subject: u64) {
        let Scope { depth, owner, .. } = self.scopes[scope];
        self.reviews.insert((depth + 1, owner, subject));
    }

    fn review_again(&mut self, scope: ScopeKey) {
        let Scope {
            depth,
            owner,
            subject,
            ..
        } = self.scopes[scope];
        self.reviews
            .extend(subject.map(|subject| (depth, owner, subject)));
    }

    fn ports(&mut self, key: NodeKey) -> Ports<'_> {
        Ports::new(&mut self.common, &mut self.nodes[key].links)
    }

    fn mark_dirty(&mut self, key: NodeKey) {
        self.common.dirty.add(key);
    }

    fn idle_workers(&self) -> usize {
        self.common.workers.saturating_sub(self.running)
    }

    fn stats_row(&mut self, stats_row: usize) -> &mut VertexStats {
        &mut self.stats.vertices[stats_row]
    }

    fn count_copy(&mut self, key: NodeKey, alive: usize) {
        if let Some(stats) = self.nodes[key]
            .stats_row
            .map(|stats_row| self.stats_row(stats_row))
        {
            stats.calls += 1;
            stats.peak_instances = stats.peak_instances.max(alive);
        }
    }

    fn add_helper(&mut self, owner: NodeKey, vertex: Box<dyn Vertex>, scope: ScopeKey) -> NodeKey {
        let (title, stats_row) = (self.nodes[owner].title.clone(), self.nodes[owner].stats_row);
        let key = self.add_node(&title, vertex, Some(scope), stats_row);
        self.nodes[key].links.inputs.push(None);
        self.nodes[key].links.outputs.push(Vec::new());
        key
    }

    fn add_inputs(&mut self, key: NodeKey, inputs: usize) {
        let own = &mut self.nodes[key].links.inputs;
        own.resize(own.len().max(inputs), None);
    }

    fn move_input(&mut self, (from, input): (NodeKey, usize), to: NodeKey) {
        if let Some(channel) = self.nodes[from].links.inputs[input].take() {
            self.common.channels[channel].consumer = to;
            self.nodes[to].links.inputs[0] = Some(channel);
            self.mark_dirty(to);
        }
    }

    fn attach(&mut self, feed: Feed, key: NodeKey, output: usize) {
        let outputs = &mut self.nodes[key].links.outputs;
        outputs.resize(outputs.len().max(output + 1), Vec::new());
        outputs[output] = feed.0;
    }

    fn detach(&mut self, key: NodeKey, output: usize) -> Feed {
        let outputs = self.nodes[key].links.outputs.get_mut(output);
        let feed = Feed(outputs.map(std::mem::take).unwrap_or_default());
        for channel in &feed.0 {
            self.common.set_blocked(*channel, false);
        }
        feed
    }

    fn push_to(&mut self, feed: &Feed, batch: &Batch) {
        for channel in &feed.0 {
            self.common.channels[*channel].push(batch.clone());
        }
    }

    fn end_feed(&mut self, feed: Feed, end: &End) {
        for channel in feed.0 {
            self.common.release(channel, end);
        }
    }

    fn has_failed_with(&self, fault: &Arc<Fault>) -> bool {
        self.faults.contains(fault)
    }

    fn has_generator(&self, key: ScopeKey, only_dead_ends: bool) -> bool {
        let nodes = self.scopes[key].nodes().map(|key| &self.nodes[key]);
        nodes
            .filter(|node| !(only_dead_ends && node.leads_out))
            .any(|node| {
                node.links.closes_loop || node.vertex.as_ref().is_some_and(|it| it.is_generator())
            })
    }

    fn finish_node(&mut self, key: NodeKey, end: End) {
        self.end_node(key, end);
    }

    fn vertex(&self, key: NodeKey) -> Option<&dyn Vertex> {
        self.nodes.get(key)?.vertex.as_deref()
    }

    fn vertex_mut(&mut self, key: NodeKey) -> Option<&mut Box<dyn Vertex>> {
        self.nodes.get_mut(key)?.vertex.as_mut()
    }
}

impl Graph {
    fn new_scope(&mut self, owner: NodeKey, parent: Option<ScopeKey>) -> ScopeKey {
        let parent = parent.or(self.nodes[owner].scope);
        self.scopes.insert(Scope {
            owner,
            subject: None,
            parent,
            depth: parent.map_or(0, |parent| self.scopes[parent].depth + 1),
            policy: self.nodes[owner].links.policy,
            copy: None,
            parts: Vec::new(),
            alive: 0,
            busy: 0,
            is_used: false,
            fault: None,
            work: Duration::ZERO,
            overhead: Duration::ZERO,
        })
    }

    fn number_copy(&mut self, scope: ScopeKey, plan: PlanId) -> u64 {
        self.copies += 1;
        self.scopes[scope].copy = Some((plan, self.copies));
        self.copies
    }

    fn set_parts(&mut self, scope: ScopeKey, parts: Vec<PartState>) {
        let scope = &mut self.scopes[scope];
        scope.parts = parts;
        scope.alive = scope.nodes().count();
    }

    /// Does the innermost review that is due. Returns whether there was one.
    pub(super) fn review_one(&mut self) -> bool {
        let Some(&(_, owner, subject)) = self.reviews.last() else {
            return false;
        };
        if self
            .vertex(owner)
            .is_some_and(|it| it.reviews_after_stalls())
            && self.may_be_stalled_inside()
            && self.resolve_stall()
        {
            return true;
        }
        self.reviews.pop_last();
        self.call(owner, |vertex, cx| vertex.review(subject, cx.scopes));
        true
    }

    fn may_be_stalled_inside(&self) -> bool {
        let mut channels = self.common.channels.iter();
        self.has_loops || channels.any(|(_, channel)| channel.blocked && channel.copy > 0)
    }

    /// Updates `busy` in the node's scope and in those around it, and asks for the reviews now due.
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
    pub(super) fn leave_scope(&mut self, key: NodeKey, is_used: bool) {
        self.note_activity(key, false);
        let node = &mut self.nodes[key];
        let (Some(scope), Some(part)) = (node.scope.take(), node.part) else {
            return;
        };
        let scope = &mut self.scopes[scope];
        scope.parts[part] = PartState::Finished {
            messages_in: node.links.messages_in,
            messages_out: node.links.messages_out,
        };
        scope.is_used |= is_used;
        scope.alive -= 1;
        if scope.has_finished() && scope.subject.is_none() {
            self.common.dirty.add(scope.owner);
        }
    }

    /// The outermost series that a node is a part of.
    pub(super) fn series_around(&self, key: NodeKey) -> Option<NodeKey> {
        let around = std::iter::successors(self.nodes[key].scope, |key| self.scopes[*key].parent);
        let is_of_series = |key: &ScopeKey| {
            let scope = &self.scopes[*key];
            scope.subject.is_some() && scope.policy.activation != Some(*key)
        };
        around
            .filter(is_of_series)
            .last()
            .map(|key| self.scopes[key].owner)
    }
}

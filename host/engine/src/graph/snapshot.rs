//! The whole state of a run, at a moment when no job is running.
//!
//! Taking one copies no message in a channel, and it is written out with no lock held.

use std::sync::Arc;
use std::task::{Poll, Waker};

use serde::{Deserialize, Serialize};

use super::{Channel, ChannelKey, End, Graph, Node, NodeKey, Scope, ScopeKey};
use crate::Stats;
use crate::plan::Catalogue;
use crate::queue::Queue;
use crate::saving::Mismatch;
use crate::vertex::{Losses, SavedLosses, SavedVertex};

/// It fits only the same network, with the same boxes. The settings may differ.
#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    /// Whether its plans have morphisms, which a run that resumes it must keep to.
    pub(crate) fragments: bool,
    parts: usize,
    nodes: Vec<(NodeKey, Node, Option<SavedVertex>)>,
    channels: Vec<(ChannelKey, Channel)>,
    scopes: Vec<(ScopeKey, Scope)>,
    is_elastic: bool,
    has_lost_interest: bool,
    tallies: Vec<(usize, SavedLosses)>,
    warnings: Vec<String>,
    dead_letters: Queue,
    dead_letter_count: u64,
    stats: Stats,
}

impl Graph {
    /// Starts no job until [`Self::thaw`]. It gives `None` if the run is failing.
    pub fn poll_snapshot(&mut self, waker: &Waker) -> Poll<Option<Snapshot>> {
        self.freezer = Some(waker.clone());
        match self.running {
            _ if self.is_failing() => Poll::Ready(None),
            0 => Poll::Ready(Some(self.snapshot())),
            _ => Poll::Pending,
        }
    }

    pub fn thaw(&mut self) {
        self.freezer = None;
    }

    /// A fault that was saved would come back, even once its cause had been put right.
    fn is_failing(&self) -> bool {
        let is_broken =
            |key: &ChannelKey| matches!(self.fabric.channels[*key].end, Some(End::Broken(_)));
        let holds_fault = |node: &Node| {
            let own_inputs = node.links.inputs.iter().flatten();
            let mut own_inputs = own_inputs.filter(|key| !self.fabric.channels[**key].is_exit);
            node.links.conduct.activation.is_none()
                && (node.vertex.as_ref())
                    .is_some_and(|vertex| vertex.holds_fault() || own_inputs.any(is_broken))
        };
        !self.faults.is_empty()
            || self.fabric.doomed_at.is_some()
            || self.nodes.iter().any(|(_, node)| holds_fault(node))
    }

    fn snapshot(&self) -> Snapshot {
        let catalogue = Catalogue::of(&self.plan);
        let nodes = self.nodes.iter().map(|(key, node)| {
            let bare = Node {
                title: node.title.clone(),
                links: node.links.clone(),
                vertex: None,
                ..*node
            };
            (
                key,
                bare,
                node.vertex.as_ref().map(|vertex| vertex.save(&catalogue)),
            )
        });
        let tallies = self.tallies.iter();
        Snapshot {
            fragments: self.fragments,
            parts: catalogue.kinds.len(),
            nodes: nodes.collect(),
            channels: self.fabric.channels.clone().into_iter().collect(),
            scopes: self.scopes.clone().into_iter().collect(),
            is_elastic: self.is_elastic,
            has_lost_interest: self.fabric.has_lost_interest,
            tallies: tallies
                .map(|(account, losses)| (*account, losses.save(&catalogue)))
                .collect(),
            warnings: self.fabric.warnings.clone(),
            dead_letters: self.fabric.dead_letters.clone(),
            dead_letter_count: self.fabric.dead_letter_count,
            stats: self.stats.clone(),
        }
    }

    /// Takes the place of all that a new graph holds.
    pub fn restore(&mut self, mut saved: Snapshot) -> Result<(), Mismatch> {
        let catalogue = Catalogue::of(&self.plan);
        let shape = |stats: &Stats| (stats.vertices.len(), stats.channels.len());
        if saved.parts != catalogue.kinds.len() || shape(&saved.stats) != shape(&self.stats) {
            return Err(Mismatch);
        }
        let nodes = saved.nodes.into_iter().map(|(key, mut node, vertex)| {
            let sets_aside = self.fabric.settings.dead_letters && !node.links.conduct.is_strict;
            node.vertex = vertex
                .map(|it| it.restore(&catalogue, sets_aside))
                .transpose()?;
            (node.links.unwanted, node.links.alarm) = (Arc::default(), None);
            Ok((key, node))
        });
        self.nodes = nodes.collect::<Result<_, _>>()?;
        let tallies = saved.tallies.into_iter();
        let tallies =
            tallies.map(|(account, losses)| Ok((account, Losses::restore(losses, &catalogue)?)));
        self.tallies = tallies.collect::<Result<_, _>>()?;
        self.scopes = saved.scopes.into_iter().collect();
        for (old, new) in saved.stats.vertices.iter_mut().zip(&self.stats.vertices) {
            old.id = new.id;
        }
        (self.is_elastic, self.stats) = (saved.is_elastic, saved.stats);

        let fabric = &mut self.fabric;
        fabric.channels = saved.channels.into_iter().collect();
        fabric.blocked = fabric.channels.iter().filter(|(_, it)| it.blocked).count();
        fabric.alarms.clear();
        (fabric.has_lost_interest, fabric.warnings) = (saved.has_lost_interest, saved.warnings);
        (fabric.dead_letters, fabric.dead_letter_count) =
            (saved.dead_letters, saved.dead_letter_count);

        (self.ready, self.reluctant) = Default::default();
        let unfinished = self.nodes.iter().filter(|(_, node)| node.vertex.is_some());
        let unfinished = Vec::from_iter(unfinished.map(|(key, node)| (key, node.links.held_until)));
        self.unfinished = unfinished.len();
        for (key, held_until) in unfinished {
            held_until
                .into_iter()
                .for_each(|time| self.ports(key).wake_at(time));
            self.stir(key);
        }
        self.settle();
        Ok(())
    }
}

//! Plans a transductor that has a morphism, in two ways: whole, and in fragments.
//!
//! Transductors that overrides tie together are planned as one, since they share a number of
//! fragments. With `glue .. chop = swap`, the wiring `f .. g` is fragmented as
//! `chop .. f .. (number) .. swap .. (sort) .. g .. glue`.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use ak_lang::{ChannelId, Morphism, Override, Port, VertexId};

use super::planner::{Planner, Tips};
use super::{Kind, Label, Part, Plan, Tip};
use crate::vertex::{Duty, Gathering, Identity, Morphing, Pace, Protocol, Recipe};

/// A plan that is being wired from its entry onwards.
struct Draft {
    plan: Plan,
    /// What feeds each transductor that is still to come, and whether that may send CBOR.
    feeds: HashMap<VertexId, (Tip, bool)>,
}

impl<'a> Planner<'a> {
    /// The transductors that an override leads to.
    pub(super) fn followers(&self, vertices: &[VertexId]) -> HashSet<VertexId> {
        vertices
            .iter()
            .flat_map(|id| self.followers_of(*id))
            .collect()
    }

    fn followers_of(&self, id: VertexId) -> impl Iterator<Item = VertexId> {
        let network = self.network;
        let overrides = network.vertices[id]
            .morphism
            .iter()
            .flat_map(|it| &it.overrides);
        overrides.map(move |it| network.channels[self.overridden(id, it)].consumer.vertex)
    }

    fn overridden(&self, id: VertexId, replacement: &Override) -> ChannelId {
        self.network.vertices[id].outputs[replacement.output][0]
    }

    fn morphism(&self, id: VertexId) -> &'a Morphism {
        let morphism = self.network.vertices[id].morphism.as_ref();
        morphism.expect("an override joins two transductors that have morphisms")
    }

    fn override_of(&self, port: Port) -> Option<&'a Override> {
        let mut overrides = self.morphism(port.vertex).overrides.iter();
        overrides.find(|it| it.output == port.index)
    }

    fn outputs_of(&self, vertex: VertexId) -> impl Iterator<Item = Port> + use<> {
        (0..self.network.vertices[vertex].outputs.len()).map(move |index| Port { vertex, index })
    }

    pub(super) fn add_morphism(&mut self, first: VertexId, plan: &mut Plan, tips: &mut Tips) {
        let mut members = vec![first];
        let mut visited = 0;
        while let Some(&member) = members.get(visited) {
            members.extend(self.followers_of(member));
            visited += 1;
        }
        let outputs = members.iter().flat_map(|id| self.outputs_of(*id));
        let exits: Vec<_> = outputs
            .filter(|port| self.override_of(*port).is_none())
            .collect();

        let identity = Identity::of(&self.network.vertices[first]);
        let (title, outputs) = (identity.title.clone(), exits.len());
        let (fragmented, duties) = self.fragmented(&members);
        let morphing = Morphing {
            size: self.morphism(first).size.clone(),
            whole: self.whole(&members),
            fragmented,
            duties,
            accounts: members.iter().filter_map(|id| self.accounts[*id]).collect(),
            costs: Default::default(),
        };
        let recipe = Recipe {
            identity,
            outputs,
            start: None,
            protocol: Protocol::Morphism(morphing),
        };
        let part = plan.add(Part::new(
            title,
            Kind::Activations(Arc::new(recipe)),
            1,
            outputs,
        ));
        let input = Port {
            vertex: first,
            index: 0,
        };
        tips.inputs.insert(input, Tip::Part(part, 0));
        tips.outputs.extend(
            exits
                .into_iter()
                .zip((0..).map(|index| Tip::Part(part, index))),
        );
    }

    fn whole(&mut self, members: &[VertexId]) -> Plan {
        let mut plan = Plan::with_entries(1);
        let mut feeds = HashMap::from([(members[0], (Tip::Border(0), Label::new("_1")))]);
        let mut exits = (0..).map(Tip::Border);
        for &id in members {
            let part = plan.add(self.part(id));
            let (from, label) = feeds.remove(&id).expect("a member follows what feeds it");
            self.connect(
                &mut plan,
                from,
                Tip::Part(part, 0),
                label,
                self.cbor.sees[id],
            );
            for port in self.outputs_of(id) {
                let from = Tip::Part(part, port.index);
                if let Some(channel) = self.override_of(port).map(|it| self.overridden(id, it)) {
                    let follower = self.network.channels[channel].consumer.vertex;
                    feeds.insert(follower, (from, self.label(channel)));
                } else if let Some(exit) = exits.next() {
                    plan.connect(from, exit, Label::new("_1"));
                }
            }
        }
        plan.finished()
    }

    /// Its first two parts are [`Morphing::SIZER`] and [`Morphing::SPLITTER`].
    fn fragmented(&mut self, members: &[VertexId]) -> (Plan, Vec<Duty>) {
        let mut draft = Draft {
            plan: Plan::with_entries(1),
            feeds: HashMap::new(),
        };
        let (first, mut duties) = (members[0], Vec::new());
        let Morphism { size, split, .. } = self.morphism(first);
        let entry = (Tip::Border(0), self.cbor.sees[first]);
        let sized = self.gather(&mut draft, entry, first, |it| {
            Gathering::Size(it, size.clone())
        });
        let fragments = self.spare(&mut draft, sized, *split);
        draft.feeds.insert(first, fragments);

        let mut exits = (0..).map(Tip::Border);
        for &id in members {
            let mut part = self.part(id);
            if let Kind::Box(_, pace) = &mut part.kind {
                *pace = Pace::one_by_one();
            }
            let feed = draft.feeds[&id];
            let part = self.append(&mut draft, feed, part);
            duties.push(Duty::OneOnEachOutput(part));
            for port in self.outputs_of(id) {
                let output = (Tip::Part(part, port.index), self.cbor.sends[id]);
                if let Some(replacement @ Override { vertex, size, .. }) = self.override_of(port) {
                    let number = |identity| Gathering::Number(identity, size.clone());
                    let numbered = self.gather(&mut draft, output, id, number);
                    let exchanged = self.spare(&mut draft, numbered, *vertex);
                    duties.push(Duty::AsManyAsGiven(draft.plan.parts.len() - 1));
                    let sorted = self.gather(&mut draft, exchanged, *vertex, Gathering::Sort);
                    let channel = &self.network.channels[self.overridden(id, replacement)];
                    draft.feeds.insert(channel.consumer.vertex, sorted);
                } else if let Some(exit) = exits.next() {
                    let (joined, _) = self.spare(&mut draft, output, self.morphism(id).join);
                    draft.plan.connect(joined, exit, Label::new("_1"));
                }
            }
        }
        (draft.plan.finished(), duties)
    }

    fn append(&self, draft: &mut Draft, (from, is_cbor): (Tip, bool), part: Part) -> usize {
        let part = draft.plan.add(part);
        let (to, label) = (Tip::Part(part, 0), Label::new("fragments"));
        self.connect(&mut draft.plan, from, to, label, is_cbor);
        part
    }

    fn spare(&mut self, draft: &mut Draft, feed: (Tip, bool), id: VertexId) -> (Tip, bool) {
        let part = Part {
            is_overhead: true,
            ..self.part(id)
        };
        (
            Tip::Part(self.append(draft, feed, part), 0),
            self.cbor.sends[id],
        )
    }

    /// Its faults are laid on `blamed`, which sent what it reads.
    fn gather(
        &self,
        draft: &mut Draft,
        feed: (Tip, bool),
        blamed: VertexId,
        gathering: impl FnOnce(Identity) -> Gathering,
    ) -> (Tip, bool) {
        let identity = Identity::of(&self.network.vertices[blamed]);
        let title = identity.title.clone();
        let part = Part {
            is_overhead: true,
            ..Part::new(title, Kind::Gather(Arc::new(gathering(identity))), 1, 1)
        };
        (Tip::Part(self.append(draft, feed, part), 0), feed.1)
    }
}

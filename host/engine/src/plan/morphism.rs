//! Plans a transductor that has a morphism, in two ways: whole, and in fragments.
//!
//! Transductors that overrides tie together are planned as one, since they share a number of
//! fragments. With `glue .. chop = swap`, the wiring `f .. g` is fragmented as
//! `chop .. f .. (number) .. swap .. (sort) .. g .. glue`.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use ak_lang::{ChannelId, Morphism, Override, Port, VertexId};

use super::planner::{Planner, WireEnds};
use super::{Label, Part, Plan};
use crate::identity::VertexIdentity;
use crate::ports::{PartId, PlanId, WireEnd};
use crate::vertex::JobSizer;
use crate::vertex::activations::{CountRule, Fragmenter, NetBlueprint, Protocol};
use crate::vertex::gather::Gathering;
use crate::vertex::productor::ProductorBlueprint;

/// A plan that is being wired from its entry onwards.
struct Draft {
    plan: Plan,
    /// What feeds each transductor that is still to come, and whether that may send CBOR.
    feeds: HashMap<VertexId, (WireEnd, bool)>,
}

impl Draft {
    fn count_rule(&self, part: PartId, is_override: bool) -> CountRule {
        let Part { title, outputs, .. } = &self.plan.parts[part];
        CountRule {
            part,
            title: title.clone(),
            outputs: outputs.len(),
            is_override,
        }
    }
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

    pub(super) fn add_morphism(&mut self, first: VertexId, plan: &mut Plan, ends: &mut WireEnds) {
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

        let identity = VertexIdentity::of(&self.network.vertices[first]);
        let (title, outputs) = (identity.title.clone(), exits.len());
        let (fragmented, count_rules) = self.fragmented(&members);
        let fragmenter = Fragmenter {
            size: self.morphism(first).size.clone(),
            whole: self.whole(&members),
            fragmented,
            count_rules,
            stats_rows: members
                .iter()
                .filter_map(|id| self.stats_rows[*id])
                .collect(),
            costs: Default::default(),
        };
        let blueprint = NetBlueprint {
            identity,
            outputs,
            start: None,
            protocol: Protocol::Morphism(fragmenter),
        };
        let part = plan.add(Part::new(
            self.names.of_helper(first, "morphism"),
            title,
            Arc::new(blueprint),
            1,
            outputs,
        ));
        let input = Port {
            vertex: first,
            index: 0,
        };
        ends.inputs.insert(input, WireEnd::Part(part, 0));
        ends.outputs.extend(
            exits
                .into_iter()
                .zip((0..).map(|index| WireEnd::Part(part, index))),
        );
    }

    fn whole(&mut self, members: &[VertexId]) -> PlanId {
        let mut plan = Plan::with_entries(1);
        let mut feeds = HashMap::from([(members[0], (WireEnd::Border(0), Label::new("_1")))]);
        let mut exits = (0..).map(WireEnd::Border);
        for &id in members {
            let part = plan.add(self.part(id));
            let (from, label) = feeds.remove(&id).expect("a member follows what feeds it");
            self.connect(
                &mut plan,
                from,
                WireEnd::Part(part, 0),
                label,
                self.cbor.sees[id],
            );
            for port in self.outputs_of(id) {
                let from = WireEnd::Part(part, port.index);
                if let Some(channel) = self.override_of(port).map(|it| self.overridden(id, it)) {
                    let follower = self.network.channels[channel].consumer.vertex;
                    feeds.insert(follower, (from, self.label(channel)));
                } else if let Some(exit) = exits.next() {
                    plan.connect(from, exit, Label::new("_1"));
                }
            }
        }
        self.complete(plan)
    }

    /// The first two parts of the plan are [`Fragmenter::SIZE_STEP`] and [`Fragmenter::SPLITTER`].
    fn fragmented(&mut self, members: &[VertexId]) -> (PlanId, Vec<CountRule>) {
        let mut draft = Draft {
            plan: Plan::with_entries(1),
            feeds: HashMap::new(),
        };
        let (first, mut count_rules) = (members[0], Vec::new());
        let Morphism { size, split, .. } = self.morphism(first);
        let entry = (WireEnd::Border(0), self.cbor.sees[first]);
        let sized = self.gather(&mut draft, entry, first, |it| {
            Gathering::Size(it, size.clone())
        });
        let fragments = self.spare(&mut draft, sized, *split);
        draft.feeds.insert(first, fragments);

        let mut exits = (0..).map(WireEnd::Border);
        for &id in members {
            let mut part = self.part(id);
            if let Some(productor) = part.kind::<ProductorBlueprint>() {
                let (hosted, sizer) = (productor.hosted.clone(), JobSizer::one_by_one());
                part.blueprint = Arc::new(ProductorBlueprint { hosted, sizer });
            }
            let feed = draft.feeds[&id];
            let part = self.append(&mut draft, feed, part);
            count_rules.push(draft.count_rule(part, false));
            for port in self.outputs_of(id) {
                let output = (WireEnd::Part(part, port.index), self.cbor.sends[id]);
                if let Some(replacement @ Override { vertex, size, .. }) = self.override_of(port) {
                    let number = |identity| Gathering::Number(identity, size.clone());
                    let numbered = self.gather(&mut draft, output, id, number);
                    let exchanged = self.spare(&mut draft, numbered, *vertex);
                    count_rules.push(draft.count_rule(draft.plan.parts.len() - 1, true));
                    let sorted = self.gather(&mut draft, exchanged, *vertex, Gathering::Sort);
                    let channel = &self.network.channels[self.overridden(id, replacement)];
                    draft.feeds.insert(channel.consumer.vertex, sorted);
                } else if let Some(exit) = exits.next() {
                    let (joined, _) = self.spare(&mut draft, output, self.morphism(id).join);
                    draft.plan.connect(joined, exit, Label::new("_1"));
                }
            }
        }
        (self.complete(draft.plan), count_rules)
    }

    fn append(&self, draft: &mut Draft, (from, is_cbor): (WireEnd, bool), part: Part) -> usize {
        let part = draft.plan.add(part);
        let (to, label) = (WireEnd::Part(part, 0), Label::new("fragments"));
        self.connect(&mut draft.plan, from, to, label, is_cbor);
        part
    }

    fn spare(&mut self, draft: &mut Draft, feed: (WireEnd, bool), id: VertexId) -> (WireEnd, bool) {
        let part = Part {
            name: self.names.of_helper(id, "spare"),
            is_overhead: true,
            ..self.part(id)
        };
        (
            WireEnd::Part(self.append(draft, feed, part), 0),
            self.cbor.sends[id],
        )
    }

    /// Adds a step of the host's own. Its faults are laid on `blamed`, which sent what it reads.
    fn gather(
        &mut self,
        draft: &mut Draft,
        feed: (WireEnd, bool),
        blamed: VertexId,
        gathering: impl FnOnce(VertexIdentity) -> Gathering,
    ) -> (WireEnd, bool) {
        let identity = VertexIdentity::of(&self.network.vertices[blamed]);
        let title = identity.title.clone();
        let part = Part {
            is_overhead: true,
            ..Part::new(
                self.names.of_helper(blamed, "gather"),
                title,
                Arc::new(gathering(identity)),
                1,
                1,
            )
        };
        (WireEnd::Part(self.append(draft, feed, part), 0), feed.1)
    }
}

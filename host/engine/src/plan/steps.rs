//! Plans the host's own steps, and reductors under `by`.

use std::sync::Arc;

use ak_lang::steps::{Keyed, Step};
use ak_lang::{Category, VertexId, VertexKind};
use ak_message::Encoding;

use super::planner::Planner;
use super::{Label, Part, Plan};
use crate::identity::VertexIdentity;
use crate::ports::WireEnd;
use crate::vertex::steps::{KeyedReductor, Site, StepBlueprint};

impl Planner<'_> {
    pub(super) fn step(
        &self,
        id: VertexId,
        identity: VertexIdentity,
        step: &Step,
    ) -> StepBlueprint {
        let has_finite_table =
            matches!(step, Step::Lookup(it) if it.is_live && self.has_finite_table(id));
        StepBlueprint::of_step(self.site(id, identity), step, has_finite_table)
    }

    pub(super) fn keyed(
        &mut self,
        id: VertexId,
        identity: VertexIdentity,
        keyed: &Keyed,
    ) -> StepBlueprint {
        let (site, vertex) = (self.site(id, identity.clone()), &self.network.vertices[id]);
        let reductor = match &vertex.kind {
            VertexKind::Box(used) => KeyedReductor::Box(self.host_box(id, identity, used)),
            VertexKind::Pure(net) => {
                let (name, title) = (self.names.of_helper(id, "each"), identity.title.clone());
                let (inputs, outputs) = (vertex.inputs.len(), vertex.outputs.len());
                let blueprint = Arc::new(self.pure_net(id, identity, net));
                let inside = self.plans.last().expect("the inside is planned last");
                let has_endless_branch = inside
                    .parts
                    .iter()
                    .any(|it| !it.leads_out && self.may_be_endless(it));

                let mut plan = Plan::with_entries(inputs);
                let part = plan.add(Part::new(name, title, blueprint, inputs, outputs));
                let ends = |index| (WireEnd::Border(index), WireEnd::Part(part, index));
                let wires = (0..inputs)
                    .map(ends)
                    .chain((0..outputs).map(ends).map(|it| (it.1, it.0)));
                wires.for_each(|(from, to)| _ = plan.connect(from, to, Label::new("_1")));
                KeyedReductor::Net {
                    plan: self.complete(plan),
                    outputs,
                    start: self.start_requirement(id),
                    has_endless_branch,
                }
            }
            _ => unreachable!("only a reductor stands under `by`"),
        };
        StepBlueprint::of_by(site, keyed, reductor)
    }

    fn site(&self, id: VertexId, identity: VertexIdentity) -> Site {
        let passed_on = if self.cbor.sends[id] {
            Encoding::Cbor
        } else {
            Encoding::Json
        };
        Site {
            identity,
            encoding: self.box_encoding(id).unwrap_or(passed_on),
            store: self.store.clone(),
            partition: self.partition_of(id),
        }
    }

    fn may_be_endless(&self, part: &Part) -> bool {
        let category = part
            .source
            .and_then(|id| self.network.vertices[id].category());
        part.closes_loop || category == Some(Category::Inductor)
    }

    /// Whether the table of a `lookup` comes from files alone, through nothing that could be endless.
    fn has_finite_table(&self, lookup: VertexId) -> bool {
        let (vertices, channels) = (&self.network.vertices, &self.network.channels);
        let inputs =
            (0..vertices.len()).filter(|id| matches!(vertices[*id].kind, VertexKind::Input { .. }));
        let prompt = inputs
            .enumerate()
            .filter(|(place, _)| self.settings.prompt_inputs.contains(place));
        let prompt = Vec::from_iter(prompt.map(|(_, id)| id));
        let mut is_seen = vec![false; channels.len()];
        let mut pending = Vec::from_iter(vertices[lookup].inputs[1]);
        while let Some(id) = pending.pop() {
            let producer = channels[id].producer.vertex;
            let is_finite = match vertices[producer].kind {
                VertexKind::Input { .. } => prompt.contains(&producer),
                VertexKind::Entry | VertexKind::Series(_) => false,
                _ => vertices[producer].category() != Some(Category::Inductor),
            };
            if !is_finite || channels[id].wraps.is_some() {
                return false;
            }
            let earlier = vertices[producer].inputs.iter().flatten();
            pending.extend(earlier.filter(|it| !std::mem::replace(&mut is_seen[**it], true)));
        }
        true
    }
}

//! Places what a plan needs beyond the program: checks of passports, and conversions to JSON.

use std::sync::Arc;

use ak_lang::{Category, Port, VertexId};
use ak_message::Encoding;

use super::planner::{Planner, Tips};
use super::{Kind, Label, Plan, Tip, WireId, schemas};
use crate::boxes::{BoxPlace, RunTimeChecks, Transcoder};
use crate::vertex::{Identity, Pace, Requirement};

impl Planner<'_> {
    /// Puts in what the consumer needs in front of it: a check of its passport, and before that,
    /// as JSON has no NaN, a conversion from CBOR that can refuse.
    pub fn connect(
        &self,
        plan: &mut Plan,
        from: Tip,
        mut to: Tip,
        label: Label,
        is_cbor: bool,
    ) -> WireId {
        if let Tip::Part(consumer, input) = to
            && let Some(vertex) = plan.parts[consumer]
                .source
                .map(|id| &self.network.vertices[id])
        {
            let reads_json = match &plan.parts[consumer].kind {
                Kind::Box(place, _) => place.shape.reads == Encoding::Json,
                Kind::Output => !plan.parts[consumer]
                    .source
                    .is_some_and(|id| self.settings.cbor_ends.contains(&id)),
                _ => false,
            };
            // Setting aside an `a` would give its list to the next, so a reductor checks its own.
            let is_start = input == 0 && vertex.category().is_some_and(Category::is_dyadic);
            if let Some(schema) =
                schemas::of_port(&vertex.checks.inputs, input).filter(|_| !is_start)
            {
                let requirement = Requirement::of_input(Identity::of(vertex), schema);
                to = plan.put_before(to, vertex, Kind::Customs(Arc::new(requirement)), &label);
            }
            if is_cbor && reads_json {
                let (shape, factory) = (Transcoder::SHAPE, Arc::new(Transcoder));
                let place = BoxPlace::new(Identity::of(vertex), shape, factory, &self.audits);
                to = plan.put_before(to, vertex, Kind::Box(Arc::new(place), Pace::new()), &label);
            }
        }
        plan.connect(from, to, label)
    }

    /// Puts a check of a pure net's passport in front of each exit that needs one.
    pub(super) fn exits(
        &self,
        owner: Option<VertexId>,
        exits: &[VertexId],
        plan: &mut Plan,
        tips: &mut Tips,
    ) {
        let pure = owner
            .map(|id| &self.network.vertices[id])
            .filter(|it| it.category().is_some());
        for (index, &vertex) in exits.iter().enumerate() {
            let mut to = Tip::Border(index);
            if let Some(net) = pure
                && let Some(schema) = schemas::of_port(&net.checks.outputs, index)
                && self.network.vertices[vertex].inputs[0].is_some()
            {
                let requirement = Requirement::of_output(Identity::of(net), schema);
                to = plan.put_before(
                    to,
                    net,
                    Kind::Customs(Arc::new(requirement)),
                    &Label::new("_1"),
                );
            }
            tips.inputs.insert(Port { vertex, index: 0 }, to);
        }
    }

    pub(super) fn passport(&self, id: VertexId, identity: &Identity) -> RunTimeChecks {
        let vertex = &self.network.vertices[id];
        let mut outputs = vertex.checks.outputs.clone();
        let is_reductor = !matches!(
            vertex.category(),
            Some(Category::Transductor | Category::Inductor)
        );
        let result = schemas::of_port(&outputs, 0).filter(|_| is_reductor);
        if result.is_some() {
            outputs[0] = None;
        }
        RunTimeChecks {
            outputs: schemas::of_ports(&outputs),
            result: result.map(|it| Requirement::of_output(identity.clone(), it)),
            start: self.start_requirement(id),
        }
    }

    pub(super) fn start_requirement(&self, id: VertexId) -> Option<Requirement> {
        let vertex = &self.network.vertices[id];
        let schema = schemas::of_port(&vertex.checks.inputs, 0)
            .filter(|_| vertex.category().is_some_and(Category::is_dyadic));
        schema.map(|it| Requirement::of_input(Identity::of(vertex), it))
    }
}

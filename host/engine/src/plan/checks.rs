//! Places what a plan needs beyond the program: checks of passports, and conversions to JSON.

use std::sync::Arc;

use ak_lang::{Category, Port, VertexId, VertexKind};
use ak_message::Encoding;

use super::planner::{Planner, WireEnds};
use super::{Label, Plan, WireId, names, schemas};
use crate::boxes::{HostedBox, RunTimeChecks, Transcoder};
use crate::identity::VertexIdentity;
use crate::ports::WireEnd;
use crate::requirement::Requirement;
use crate::vertex::JobSizer;
use crate::vertex::productor::ProductorBlueprint;
use crate::vertex::schema_check::SchemaCheckBlueprint;
use crate::vertex::steps::reads_json;

impl Planner<'_> {
    /// Puts in what the consumer needs in front of it: a check of its passport, and before that,
    /// as JSON has no NaN, a conversion from CBOR that can refuse.
    pub fn connect(
        &self,
        plan: &mut Plan,
        from: WireEnd,
        mut to: WireEnd,
        label: Label,
        is_cbor: bool,
    ) -> WireId {
        if let WireEnd::Part(consumer, input) = to
            && let Some(id) = plan.parts[consumer].source
        {
            let vertex = &self.network.vertices[id];
            let reads_json = match &vertex.kind {
                VertexKind::Step(used) => reads_json(&used.step),
                VertexKind::Output => !self.settings.cbor_ends.contains(&id),
                _ => self.box_encoding(id) == Some(Encoding::Json),
            };
            let port = names::of_port(&plan.parts[consumer].name, input);
            let name = |role| format!("{port}:{role}");
            // Setting aside an `a` would give its list to the next, so a reductor checks its own.
            let is_start = input == 0 && vertex.category().is_some_and(Category::is_dyadic);
            if let Some(schema) =
                schemas::of_port(&vertex.checks.inputs, input).filter(|_| !is_start)
            {
                let requirement = Requirement::of_input(VertexIdentity::of(vertex), schema);
                let check = Arc::new(SchemaCheckBlueprint(Arc::new(requirement)));
                to = plan.put_before(to, (name("check"), vertex), check, &label);
            }
            if is_cbor && reads_json {
                let (shape, factory) = (Transcoder::SHAPE, Arc::new(Transcoder));
                let hosted =
                    HostedBox::new(VertexIdentity::of(vertex), shape, factory, &self.audits);
                let (hosted, sizer) = (Arc::new(hosted), JobSizer::new());
                let transcoder = Arc::new(ProductorBlueprint { hosted, sizer });
                to = plan.put_before(to, (name("to_json"), vertex), transcoder, &label);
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
        ends: &mut WireEnds,
    ) {
        let pure = owner
            .map(|id| &self.network.vertices[id])
            .filter(|it| it.category().is_some());
        for (index, &vertex) in exits.iter().enumerate() {
            let mut to = WireEnd::Border(index);
            if let Some(net) = pure
                && let Some(schema) = schemas::of_port(&net.checks.outputs, index)
                && self.network.vertices[vertex].inputs[0].is_some()
            {
                let requirement = Requirement::of_output(VertexIdentity::of(net), schema);
                let check = Arc::new(SchemaCheckBlueprint(Arc::new(requirement)));
                let name = format!("{}:check", names::of_port("exit", index));
                to = plan.put_before(to, (name, net), check, &Label::new("_1"));
            }
            ends.inputs.insert(Port { vertex, index: 0 }, to);
        }
    }

    pub(super) fn passport(&self, id: VertexId, identity: &VertexIdentity) -> RunTimeChecks {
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
        schema.map(|it| Requirement::of_input(VertexIdentity::of(vertex), it))
    }
}

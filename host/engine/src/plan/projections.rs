//! Finds the inputs of which the network reads only some fields.
//!
//! Such an input leads, through vertices that pass its messages on, to one that makes new messages
//! of named fields. `filter[".a"] .. lookup["b"] .. sum["c"]` reads `a`, `b` and `c`.

use std::collections::HashMap;
use std::sync::Arc;

use ak_expression::Role;
use ak_lang::steps::{Step, WINDOW_FIELD};
use ak_lang::{Network, Vertex, VertexId, VertexKind};
use ak_message::Projection;

use super::foldings;
use crate::Settings;
use crate::boxes::BoxFactory;

/// Gives the projection of each such input, and of each vertex that its messages reach.
pub(super) fn of(
    network: &Network,
    factories: &[Option<Arc<dyn BoxFactory>>],
    settings: &Settings,
) -> HashMap<VertexId, Arc<Projection>> {
    let mut all = HashMap::new();
    // A tap is shown whole messages.
    for (input, _) in network.inputs().filter(|_| settings.tap.is_none()) {
        if let Some((projection, reached)) = follow(input, network, factories, settings) {
            let projection = Arc::new(projection);
            all.extend(reached.into_iter().map(|id| (id, projection.clone())));
        }
    }
    all
}

fn follow(
    input: VertexId,
    network: &Network,
    factories: &[Option<Arc<dyn BoxFactory>>],
    settings: &Settings,
) -> Option<(Projection, Vec<VertexId>)> {
    let (mut fields, mut obstacles, mut reached) = (Vec::new(), Vec::new(), vec![input]);
    let (mut passes_on, mut filters, mut folding) = (true, Some(Vec::new()), None);
    while passes_on {
        let sender = &network.vertices[*reached.last()?];
        let [channel] = sender.outputs.first()?[..] else {
            return None;
        };
        let port = network.channels[channel].consumer;
        let vertex = &network.vertices[port.vertex];
        (port.index == 0 && is_plain(sender, vertex)).then_some(())?;
        reached.push(port.vertex);
        passes_on = match &vertex.kind {
            VertexKind::Step(used) => {
                if let (Step::Aggregate(aggregate), Some(filters)) = (&used.step, filters.take()) {
                    folding = foldings::of(aggregate, filters);
                }
                fields.extend(used.step.needs(0).into_iter().cloned());
                match &used.step {
                    Step::Aggregate(it) => {
                        fields.extend(it.results.iter().filter_map(|it| it.1.field.clone()));
                    }
                    // It would move such a field to the end.
                    Step::Windows(_) => obstacles.push(WINDOW_FIELD.to_owned()),
                    Step::Lookup(_) | Step::Sort(_) => {}
                    Step::Distinct(it) => it.key.as_ref().map(drop)?,
                    Step::Multiline(_) => return None,
                }
                !matches!(used.step, Step::Aggregate(_))
            }
            _ => {
                let factory = factories[port.vertex].as_ref()?;
                let used = factory.expression()?;
                (factory.rules().message == settings.message).then_some(())?;
                fields.extend(used.expression.reads.fields.clone()?);
                filters = (filters.zip(used.expression.condition.clone()))
                    .map(|(all, it)| [all, vec![it]].concat());
                used.expression.role == Role::Filter
            }
        };
    }
    // A projected message uses the empty name itself.
    fields.iter().all(|it| !it.is_empty()).then_some(())?;
    // A step restores a message that it has grown past this, so either form is within the limit.
    let most_bytes = settings.message.bytes / 2;
    let mut projection = Projection::new(fields, obstacles, most_bytes);
    // No row that is folded may be one that the limit would have refused.
    projection.folding = folding.filter(|_| most_bytes >= 1 << 20);
    Some((projection, reached))
}

/// Whether no passport or morphism looks at the messages between the two.
fn is_plain(sender: &Vertex, receiver: &Vertex) -> bool {
    let checks = sender
        .checks
        .outputs
        .iter()
        .chain(receiver.checks.inputs.first());
    checks.flatten().next().is_none() && receiver.morphism.is_none()
}

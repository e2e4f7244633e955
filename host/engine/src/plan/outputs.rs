//! What is known of an output's records before there is any, for a format that has a header or a schema.

use std::sync::Arc;

use ak_expression::{Expression, Role};
use ak_lang::steps::Step;
use ak_lang::{Network, VertexId, VertexKind};
use ak_message::Schema;

use super::schemas;

#[derive(Default)]
pub struct OutputRecords {
    /// What the nearest passport says of them.
    pub schema: Option<Schema>,
    /// Their fields in order, if the program says what those are.
    pub fields: Option<Vec<String>>,
    /// The input whose messages reach the output unchanged, if there is one.
    pub input: Option<VertexId>,
}

/// `index` counts the outputs in header order. `expression` gives that of a `filter` or a `map`.
pub fn describe_output(
    network: &Network,
    index: usize,
    expression: impl Fn(VertexId) -> Option<Arc<Expression>>,
) -> OutputRecords {
    let mut records = OutputRecords {
        schema: schemas::of_port(&network.output_terms, index),
        ..OutputRecords::default()
    };
    let mut next = network.outputs().nth(index).map(|it| it.1);
    // A loop has a merge of two inputs, which ends the search.
    while let Some(&[Some(channel)]) = next.take().map(|vertex| &vertex.inputs[..]) {
        let port = network.channels[channel].producer;
        let vertex = &network.vertices[port.vertex];
        records.schema =
            (records.schema).or_else(|| schemas::of_port(&vertex.checks.outputs, port.index));
        match &vertex.kind {
            VertexKind::Input { .. } => records.input = Some(port.vertex),
            VertexKind::Merge => next = Some(vertex),
            VertexKind::Step(used) => match &used.step {
                Step::Sort(_) | Step::Distinct(_) => next = Some(vertex),
                Step::Aggregate(it) => {
                    let results = it.results.iter().map(|(name, _)| name);
                    records.fields =
                        Some(it.key.iter().flatten().chain(results).cloned().collect());
                }
                _ => {}
            },
            VertexKind::Box(_) => match expression(port.vertex) {
                Some(it) if it.role == Role::Filter => next = Some(vertex),
                it => records.fields = it.and_then(|it| it.makes.clone()),
            },
            _ => {}
        }
    }
    if let (None, Some(Schema::Record(fields))) = (&records.fields, &records.schema) {
        records.fields =
            (records.input.is_none()).then(|| fields.iter().map(|it| it.0.clone()).collect());
    }
    records
}

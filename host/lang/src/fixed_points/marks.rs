//! What becomes of marks in a series: whether they get in, and whether they ever get out.

use std::collections::HashSet;

use crate::diagnostic::Report;
use crate::machine::{Machine, Part, Pattern, Payload, Transition};
use crate::{Carried, Category, Diagnostic, Network, Port, VertexId, VertexKind};

/// A mark leaves a series at an inactive replica, and a replica with no state is always inactive in
/// the end. So no mark enters such a series, nor any series inside it.
pub fn series_that_no_mark_enters(network: &Network) -> HashSet<VertexId> {
    let vertices = &network.vertices;
    let around =
        |id: VertexId| std::iter::successors(vertices[id].within, |id| vertices[*id].within);
    let mut stateful = HashSet::new();
    for (id, vertex) in vertices.iter().enumerate() {
        let has_state = match &vertex.kind {
            VertexKind::Synchroniser(machine) => !machine.is_stateless(),
            VertexKind::Series(series) => !series.lists.is_empty(),
            VertexKind::Step(_) => true,
            _ => vertex
                .category()
                .is_some_and(|it| it != Category::Transductor),
        };
        if has_state {
            stateful.extend(around(id).take_while(|id| vertices[*id].category().is_none()));
        }
    }
    let lets_marks_out = |id: &VertexId| match &vertices[*id].kind {
        VertexKind::Series(series) => {
            series.lists.is_empty()
                && series.carried.iter().all(|it| it.output.is_some())
                && !stateful.contains(id)
        }
        _ => false,
    };
    (0..vertices.len()).filter(lets_marks_out).collect()
}

pub fn warn_of_stray_marks(network: &Network, report: &mut Report) {
    let markless = series_that_no_mark_enters(network);
    for (id, vertex) in network.vertices.iter().enumerate() {
        let (VertexKind::Series(series), Some(span)) = (&vertex.kind, vertex.place.span) else {
            continue;
        };
        let depth_at = |exit: VertexId| {
            network.vertices[exit].inputs[0].map_or(0, |it| network.channels[it].depth)
        };
        let is_trapped = |it: &&Carried| {
            it.output.is_none() && depth_at(it.exit) > 0 && passes_marks(network, it)
        };
        let warning = if let Some(Carried { name, .. }) = series.carried.iter().find(is_trapped) {
            Diagnostic::warning(format!("a mark on `{name}` may go from replica to replica for ever"))
                .with_label(span, format!("`{name}` has no fixed point, so a mark cannot leave there"))
                .with_hint("have a synchroniser take it, or put the series in a pure net, which marks go round")
        } else if let Some(result) = series
            .results
            .iter()
            .find(|it| depth_at(it.inner) > 0 && !markless.contains(&id))
        {
            Diagnostic::warning(format!(
                "streams of depth {} are merged",
                depth_at(result.inner)
            ))
            .with_label(span, format!("every replica sends on `{}`", result.name))
            .with_hint("marks pass as they come, so the replicas' lists will be mixed")
        } else {
            continue;
        };
        report.add_once((span, None), warning);
    }
}

/// Whether a mark could get from the entry of a new replica to its exit.
fn passes_marks(network: &Network, carried: &Carried) -> bool {
    let mut seen = HashSet::new();
    let mut pending = vec![Port {
        vertex: carried.entry,
        index: 0,
    }];
    while let Some(Port { vertex, index }) = pending.pop() {
        for channel in network.vertices[vertex].outputs[index]
            .iter()
            .filter(|it| seen.insert(**it))
        {
            let Port { vertex, index } = network.channels[*channel].consumer;
            let outputs = match &network.vertices[vertex].kind {
                _ if vertex == carried.exit => return true,
                _ if network.channels[*channel].depth == 0 => Vec::new(),
                VertexKind::Synchroniser(machine) => outputs_for_a_mark(machine, index),
                _ => (0..network.vertices[vertex].outputs.len()).collect(),
            };
            pending.extend(outputs.into_iter().map(|index| Port { vertex, index }));
        }
    }
    false
}

fn outputs_for_a_mark(machine: &Machine, input: usize) -> Vec<usize> {
    let takers = |wanted: fn(&Pattern) -> bool| {
        let takes = move |it: &&Transition| {
            it.on
                .as_ref()
                .is_some_and(|on| on.input == input && wanted(&on.pattern))
        };
        machine.states[0]
            .transitions
            .iter()
            .filter(takes)
            .collect::<Vec<_>>()
    };
    let mut chosen =
        takers(|it| matches!(it, Pattern::Any | Pattern::AnyMark(_) | Pattern::Mark(1..)));
    if chosen.is_empty() {
        chosen = takers(|it| matches!(it, Pattern::Else));
    }
    let sends = chosen.into_iter().flat_map(|transition| &transition.sends);
    let marks = sends.filter(|send| match &send.payload {
        Payload::Mark(_) => true,
        Payload::Message(message) => matches!(message.parts[..], [Part::This]),
    });
    marks.map(|send| send.output).collect()
}

//! One series: its vertex, and the entries and exits of the replica that stands for all.

use super::budget::Exhausted;
use super::depths::within;
use super::instance::NetInstance;
use super::solver::{Conflict, Depth};
use super::{Expansion, Inflow, Stream};
use crate::resolve::template::Replica;
use crate::{Carried, Diagnostic, Series, Span, Streamlined, VertexId, VertexKind};

/// A series whose operand is being expanded.
pub(super) struct Open<'a> {
    vertex: VertexId,
    replica: &'a Replica,
    /// The entry of a replica for each input of the series, with its depth.
    entries: Vec<(VertexId, Depth)>,
}

impl<'a> Expansion<'a> {
    /// Opens a series, and returns the streams that come into a replica.
    pub(super) fn enter_series(
        &mut self,
        replica: &'a Replica,
        star: Span,
        inflows: &[Inflow],
        instance: &NetInstance,
    ) -> Result<Vec<Stream>, Exhausted> {
        let kind = VertexKind::Series(Series::default());
        let outputs = replica.outputs.iter().filter_map(|it| it.port).count();
        let vertex = self.add_vertex("*", star, &instance.path, kind, inflows, outputs)?;
        self.open_pattern(vertex, star)?;

        let (mut entries, mut streams) = (Vec::new(), Vec::new());
        for (input, Inflow { stream, .. }) in replica.inputs.iter().zip(inflows) {
            let entry = self.add_entry(&input.name, star, &instance.path)?;
            let stream = match (input.partner, stream.producer) {
                (Some(_), _) => Stream::of(entry, 0, stream.depth),
                (None, Some(_)) => Stream::of(entry, 0, self.solver.lowered(stream.depth)),
                // No replica will get a list, so the input may be one that is cancelled.
                (None, None) => self.ended_stream(),
            };
            entries.push((entry, stream.depth));
            streams.push(stream);
        }
        self.open_series.push(Open {
            vertex,
            replica,
            entries,
        });
        Ok(streams)
    }

    /// Takes what leaves a replica, and gives what leaves the series.
    pub(super) fn exit_series(
        &mut self,
        star: Span,
        outflows: &[Inflow],
        instance: &NetInstance,
    ) -> Result<Vec<Stream>, Exhausted> {
        let open = self.open_series.pop().expect("an exit follows its entry");
        let (mut series, mut streams) = (Series::default(), Vec::new());
        for (output, outflow) in open.replica.outputs.iter().zip(outflows) {
            let exit = self.add_exit(&output.name, star, &instance.path, *outflow)?;
            let (name, mut depth) = (output.name.clone(), outflow.stream.depth);
            if let Some(input) = output.partner {
                let (entry, arriving) = open.entries[input];
                if let Err(conflict) = self.solver.equate(depth, arriving) {
                    let diagnostic =
                        within(unsteady_depth(outflow, star, conflict), instance.used_at);
                    self.report_conflict((star, Some(outflow.span)), diagnostic, conflict);
                    depth = self.solver.unknown();
                }
                series.carried.push(Carried {
                    name,
                    input,
                    entry,
                    exit,
                    output: output.port,
                });
            } else if let Some(port) = output.port {
                let inner = exit;
                series.results.push(Streamlined { name, port, inner });
            }
            streams.extend(output.port.map(|port| Stream::of(open.vertex, port, depth)));
        }
        for (port, input) in open.replica.inputs.iter().enumerate() {
            if input.partner.is_none() {
                let (name, inner) = (input.name.clone(), open.entries[port].0);
                series.lists.push(Streamlined { name, port, inner });
            }
        }
        series.carried.sort_by_key(|carried| carried.input);
        self.close_pattern();
        self.network.vertices[open.vertex].kind = VertexKind::Series(series);
        Ok(streams)
    }
}

fn unsteady_depth(outflow: &Inflow, star: Span, conflict: Conflict) -> Diagnostic {
    let ([leaving, arriving], name) = (conflict.depths, outflow.name);
    Diagnostic::error(format!(
        "`{name}` would change its depth from one replica to the next"
    ))
    .with_label(outflow.span, format!("it leaves with depth {leaving}"))
    .with_label(star, format!("it went in with depth {arriving}"))
    .with_hint("a replica must take away as many levels as it adds")
}

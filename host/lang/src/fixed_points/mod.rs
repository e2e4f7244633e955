//! The fixed points of the series in a checked network, for the user to read.
//!
//! `resolve` has decided which channels have a forward fixed point, and the engine tries each
//! message. This says what that comes to once the parameters are known. `paths` finds the ways
//! through a replica, and `forward` and `reverse` say what each synchroniser on them asks.

mod forward;
mod marks;
mod paths;
mod quote;
mod reverse;

use std::fmt::Write;

pub use marks::{series_that_no_mark_enters, warn_of_stray_marks};
use paths::{Graph, Hop, Rule, Steps};
use quote::{MOST_SHOWN, Quoter};

use crate::diagnostic::Report;
use crate::machine::Machine;
use crate::{Carried, Diagnostic, Network, Series, Sources, Vertex, VertexKind};

type Condition = fn(&Machine, usize, usize, Quoter) -> Option<String>;

/// What has been found out about each series, as lines of text that each end with a line break.
///
/// ```
/// use std::collections::BTreeMap;
/// use ak_lang::{Start, check_text, describe_fixed_points};
///
/// let text = "synch zero (x | x) { start: on x.(n) & n = 0 send this => x; }
///             net main (x | x) connect zero* end";
/// let checked = check_text("app.ak", text, &BTreeMap::new(), &Start::default());
/// let found = describe_fixed_points(&checked.network.unwrap(), &checked.sources);
/// assert!(found[0].contains("`x.(n) & n = 0` (app.ak:1:29)"));
/// ```
pub fn describe_fixed_points(network: &Network, sources: &Sources) -> Vec<String> {
    let mut describer = Describer {
        network,
        quoter: Quoter(sources),
        steps: Steps::default(),
    };
    let all = all_series(network).map(|(vertex, series)| describer.series(vertex, series));
    all.collect()
}

fn all_series(network: &Network) -> impl Iterator<Item = (&Vertex, &Series)> {
    network.vertices.iter().filter_map(|it| match &it.kind {
        VertexKind::Series(series) => Some((it, series)),
        _ => None,
    })
}

struct Describer<'a> {
    network: &'a Network,
    quoter: Quoter<'a>,
    steps: Steps,
}

impl Describer<'_> {
    fn series(&mut self, vertex: &Vertex, series: &Series) -> String {
        let mut text = format!("series at {}, in {}\n", vertex.place, vertex.path);
        for carried in &series.carried {
            let forward = match carried.output {
                Some(_) => self.fixed_point(carried, &forward::RULE, forward::condition),
                None => " none, so it is no output of the series".to_owned(),
            };
            let reverse = self.fixed_point(carried, &reverse::RULE, reverse::condition);
            _ = writeln!(
                text,
                "  `{}` goes from each replica to the next",
                carried.name
            );
            _ = writeln!(text, "    forward fixed point:{forward}");
            _ = writeln!(text, "    reverse fixed point:{reverse}");
        }
        for list in &series.lists {
            let how = "each replica gets one top-level segment";
            _ = writeln!(text, "  `{}` is only an input: {how}", list.name);
        }
        for result in &series.results {
            let how = "what any replica sends there leaves the series";
            _ = writeln!(text, "  `{}` is only an output: {how}", result.name);
        }
        text
    }

    fn fixed_point(&mut self, carried: &Carried, rule: &Rule, condition: Condition) -> String {
        self.conditions(carried, rule, condition)
            .unwrap_or_else(|| " not shown, since there is too much to search".to_owned())
    }

    /// A line for each vertex that asks something, path by path. `None` if the steps run out.
    fn conditions(
        &mut self,
        carried: &Carried,
        rule: &Rule,
        condition: Condition,
    ) -> Option<String> {
        let graph = Graph::new(self.network, carried, rule, &mut self.steps)?;
        let paths = graph.paths(MOST_SHOWN, &mut self.steps)?;
        let mut text = String::new();
        for path in paths.found {
            let mut lead = if text.is_empty() { "when" } else { "or when" };
            for hop in path {
                if let Some(asked) = self.asked_at(hop, condition)? {
                    self.steps.take(asked.len())?;
                    _ = write!(text, "\n      {lead}, in {asked}");
                    lead = "  and";
                }
            }
            if lead.ends_with("when") {
                return Some(" always".to_owned());
            }
        }
        if paths.has_more {
            text += "\n      or along further paths";
        }
        Some(if text.is_empty() {
            " none".to_owned()
        } else {
            text
        })
    }

    /// The outer `None` is for steps that have run out, and the inner for a vertex that asks nothing.
    fn asked_at(&mut self, hop: Hop, condition: Condition) -> Option<Option<String>> {
        let Vertex {
            name, place, kind, ..
        } = &self.network.vertices[hop.vertex];
        self.steps.take(paths::cost(kind))?;
        Some(match kind {
            VertexKind::Synchroniser(machine) => {
                let transitions = machine.states.iter().flat_map(|it| &it.transitions);
                self.steps.take(transitions.map(Quoter::cost).sum())?;
                let asked = condition(machine, hop.input, hop.output, self.quoter);
                asked.map(|asked| format!("`{name}`: {asked}"))
            }
            VertexKind::Series(series) => {
                let carried = series.carried.iter().find(|it| it.input == hop.input);
                carried.map(|it| format!("the series at {place}: the condition of `{}`", it.name))
            }
            _ => None,
        })
    }
}

/// Warns of each forward fixed point that no message can reach with these parameters.
pub(crate) fn warn_of_shut_channels(network: &Network, report: &mut Report) {
    let mut steps = Steps::default();
    for (vertex, series) in all_series(network) {
        for carried in series.carried.iter().filter(|it| it.output.is_some()) {
            let Some(graph) = Graph::new(network, carried, &forward::RULE, &mut steps) else {
                return;
            };
            if let (false, Some(star)) = (graph.has_path(), vertex.place.span) {
                let warning = shut_channel(network, vertex, carried, &graph);
                let cause = warning.labels.get(1).map(|label| label.span);
                report.add_once((star, cause), warning);
            }
        }
    }
}

fn shut_channel(
    network: &Network,
    series: &Vertex,
    carried: &Carried,
    graph: &Graph,
) -> Diagnostic {
    let title = format!("no message can leave this series on `{}`", carried.name);
    let warning = Diagnostic::warning(title)
        .at(&series.place, "its fixed point is never reached")
        .with_hint("check the parameters that the guards depend on");
    let candidates = graph.channels.iter().flat_map(|&channel| {
        let consumer = network.channels[channel].consumer;
        match &network.vertices[consumer.vertex].kind {
            VertexKind::Synchroniser(machine) => forward::data_transitions(machine, consumer.index),
            _ => Vec::new(),
        }
    });
    let shut = candidates.filter(|it| it.passes_to.is_some() && !it.can_fire());
    shut.take(MOST_SHOWN).fold(warning, |warning, candidate| {
        let label = match candidate.holds {
            Some(false) => "its guard is always false here",
            _ => "another transition takes every message first",
        };
        warning.at(&candidate.transition.place, label)
    })
}

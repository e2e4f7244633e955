//! The fixed-point series: `A*` is `A .. A .. A ..` without end.
//!
//! Its inputs are those of `A`. Its outputs are those of `A` that no replica reads, and those
//! on which a message can pass through a replica untouched, and so through all of them.

use std::collections::{HashMap, HashSet};

use super::Resolver;
use super::passages::{Obstacle, Program, Reach};
use super::template::{JunctionId, NodeId, NodeKind, Replica, ReplicaInput, ReplicaOutput};
use super::wiring::{End, FreeChannels, FreePorts};
use crate::syntax::tree::Name;
use crate::{Diagnostic, Span, limits};

const MOST_OBSTACLES_SHOWN: usize = 4;

type Channels = [(String, Vec<End>)];

impl Resolver<'_> {
    /// Adds the series' entry node, unless the program has too many parts.
    pub(super) fn open_series(&mut self, span: Span) -> Option<NodeId> {
        let text = "*".to_owned();
        let star = Name { text, span };
        // Until the channels of the operand are known, the entry is a `~` that vanishes.
        self.has_room(0, &star)
            .then(|| self.add_node(&star, NodeKind::Merge, 0))
    }

    pub(super) fn close_series(&mut self, entry: NodeId, operand: FreePorts) -> FreePorts {
        let star = self.body.nodes[entry].name.clone();
        let FreePorts { inputs, outputs } = operand;
        let ports = inputs.ends.len() + outputs.ends.len();
        if inputs.unknown || outputs.unknown || !self.has_room(ports, &star) {
            return FreePorts::unknown();
        }
        let (inputs, outputs) = (inputs.in_order(), outputs.in_order());

        self.body.nodes[entry].inputs = vec![None; inputs.len()];
        let mut arrivals = Vec::new();
        for (index, (name, consumers)) in inputs.iter().enumerate() {
            let arrival = self.junction_of(name, &[stand_in(entry, index, consumers)]);
            self.feed(arrival, consumers);
            arrivals.push(arrival);
        }
        let exit = self.add_node(&star, NodeKind::SeriesExit, outputs.len());
        for (index, (name, producers)) in outputs.iter().enumerate() {
            let departure = self.junction_of(name, producers);
            self.feed(departure, &[stand_in(exit, index, producers)]);
        }

        let mut replica = Replica {
            inputs: partners(&inputs, &outputs)
                .map(|(name, partner)| ReplicaInput { name, partner })
                .collect(),
            outputs: partners(&outputs, &inputs)
                .map(|(name, partner)| ReplicaOutput {
                    name,
                    partner,
                    port: None,
                })
                .collect(),
            exit,
        };
        let is_certain = self.number_outputs(&mut replica, &arrivals, star.span);

        let inputs = inputs.into_iter().enumerate();
        let inputs =
            inputs.map(|(index, (name, ends))| (name, vec![stand_in(entry, index, &ends)]));
        let outputs = outputs.into_iter().zip(&replica.outputs);
        let outputs = outputs
            .filter_map(|((name, ends), it)| Some((name, vec![stand_in(exit, it.port?, &ends)])));
        let mut outputs = FreeChannels::of(outputs);
        outputs.unknown = !is_certain;
        self.body.nodes[entry].kind = NodeKind::SeriesEntry(Box::new(replica));
        FreePorts {
            inputs: FreeChannels::of(inputs),
            outputs,
        }
    }

    /// Gives a port to each output with a forward fixed point, and says whether there are
    /// certainly no others.
    fn number_outputs(
        &mut self,
        replica: &mut Replica,
        arrivals: &[JunctionId],
        star: Span,
    ) -> bool {
        let (mut ports, mut is_certain, mut obstacles) = (0, true, Vec::new());
        for (index, output) in replica.outputs.iter_mut().enumerate() {
            if let Some(input) = output.partner {
                let reach = self.reach(arrivals[input], star);
                if !reach.outputs.contains(&index) {
                    is_certain &= !reach.is_uncertain;
                    let stray = reach
                        .outputs
                        .first()
                        .and_then(|&other| self.stray_path(&output.name, replica.exit, other));
                    obstacles.extend(reach.obstacles.into_iter().chain(stray));
                    continue;
                }
            }
            output.port = Some(ports);
            ports += 1;
        }
        if ports == 0 && is_certain {
            self.report.add(no_fixed_point(star, replica, obstacles));
            return false;
        }
        is_certain
    }

    fn reach(&mut self, arrival: JunctionId, star: Span) -> Reach {
        let had_steps = self.passages.has_steps_left();
        let program = Program {
            syntax: self.program,
            templates: &self.templates,
        };
        let reach = self.passages.search(program, &self.body, arrival);
        if had_steps && !self.passages.has_steps_left() {
            let most = limits::SEARCH_STEPS;
            self.report.add(
                Diagnostic::error(format!(
                    "the search for fixed points takes more than {most} steps"
                ))
                .with_label(star, "the limit is reached here")
                .with_hint("each channel of each series is followed through all that it can pass"),
            );
        }
        reach
    }

    fn stray_path(&self, name: &str, exit: NodeId, other: usize) -> Option<Obstacle> {
        let feed = self.body.nodes[exit].inputs[other]?;
        let other = &self.body.junctions[feed.junction].name;
        Some((
            feed.span,
            format!("`{name}` gets through, but comes out as `{other}`"),
        ))
    }
}

/// A port of the series, which is shown and ordered as the `ends` inside it are.
fn stand_in(node: NodeId, index: usize, ends: &[End]) -> End {
    let first = ends.iter().min_by_key(|end| end.written);
    let first = first.expect("a free channel has an end");
    End {
        written: first.written,
        ..End::new(node, index, first.span)
    }
}

/// Each name in `own`, with its position in `others`.
fn partners<'a>(
    own: &'a Channels,
    others: &'a Channels,
) -> impl Iterator<Item = (String, Option<usize>)> {
    let positions: HashMap<_, _> = others.iter().map(|(name, _)| name).zip(0..).collect();
    own.iter()
        .map(move |(name, _)| (name.clone(), positions.get(name).copied()))
}

fn no_fixed_point(star: Span, replica: &Replica, mut obstacles: Vec<Obstacle>) -> Diagnostic {
    let diagnostic = Diagnostic::error("this series has no forward fixed point")
        .with_label(star, "nothing could ever leave it");
    if replica.outputs.is_empty() {
        return diagnostic.with_hint("its operand has no free output");
    }
    let mut seen = HashSet::new();
    obstacles.retain(|&(span, _)| seen.insert(span));
    let shown = obstacles.into_iter().take(MOST_OBSTACLES_SHOWN);
    let name = &replica.outputs[0].name;
    shown
        .fold(diagnostic, |it, (span, label)| it.with_label(span, label))
        .with_hint(format!(
            "a message leaves when it can go from input `{name}` to output `{name}` untouched: \
             past no box or copy, and through a synchroniser only by a transition of `start` \
             such as `on {name}.(n) & n = 0 send this => {name}`, which changes no variable \
             and does not rebuild the message"
        ))
}

//! Where a message can go untouched while every synchroniser is in `start`.
//!
//! A guard counts only if it is false for every use, so what is found holds for any. It is the rule of
//! [`Transition::passes_on`](crate::machine::Transition::passes_on), put to blueprints.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use super::blueprint::{Action, Blueprint, Message, Part, Payload, START, Transition};
use super::template::{Body, JunctionId, NodeId, NodeKind, Sink, Template};
use crate::machine::Pattern;
use crate::syntax::tree::{self, Name, NetId};
use crate::{Span, limits};

const MOST_OBSTACLES_KEPT: usize = 4;

/// What stops a message, as the label of a diagnostic.
pub type Obstacle = (Span, String);

/// What becomes of the messages on one input of a net or a replica.
#[derive(Default)]
pub struct Reach {
    /// The outputs by which a message may leave untouched.
    pub outputs: BTreeSet<usize>,
    /// An error hides part of the way, so there may be more outputs.
    pub is_uncertain: bool,
    pub obstacles: Vec<Obstacle>,
}

#[derive(Clone, Copy)]
pub struct Program<'a> {
    pub syntax: &'a tree::Program,
    pub templates: &'a [Template],
}

#[derive(Default)]
pub struct Passages {
    /// What has been found so far, by net and input.
    known: HashMap<(NetId, usize), Rc<Reach>>,
    /// How many nets the search is inside.
    nesting: usize,
    steps: usize,
}

impl Reach {
    fn uncertain() -> Self {
        Self {
            is_uncertain: true,
            ..Self::default()
        }
    }

    fn stop(&mut self, span: Span, label: impl Into<String>) {
        if self.obstacles.len() < MOST_OBSTACLES_KEPT {
            self.obstacles.push((span, label.into()));
        }
    }
}

impl Passages {
    pub fn has_steps_left(&self) -> bool {
        self.steps <= limits::SEARCH_STEPS
    }

    /// Follows a stream to the header of its net, or to the exit of the series that it is in.
    pub fn search(&mut self, program: Program, body: &Body, start: JunctionId) -> Reach {
        let mut reach = Reach::default();
        let (mut seen, mut pending) = (HashSet::from([start]), vec![start]);
        while let Some(junction) = pending.pop() {
            self.steps += 1;
            if !self.has_steps_left() {
                return Reach::uncertain();
            }
            let junction = &body.junctions[junction];
            match junction.sinks[..] {
                [] => reach.is_uncertain = true,
                [Sink::Header(output)] => _ = reach.outputs.insert(output),
                [Sink::Node { node, index }] => {
                    let onward = self.cross(program, body, (node, index), &mut reach);
                    let onward = onward.into_iter().filter_map(|(node, output)| {
                        body.nodes[node].outputs.get(output).copied().flatten()
                    });
                    pending.extend(onward.filter(|&next| seen.insert(next)));
                }
                _ => reach.stop(
                    junction.sources[0].1,
                    format!("`{}` is copied", junction.name),
                ),
            }
        }
        reach
    }

    /// The outputs of nodes at which a message may be next, if it comes to this input.
    fn cross(
        &mut self,
        program: Program,
        body: &Body,
        (id, input): (NodeId, usize),
        reach: &mut Reach,
    ) -> Vec<(NodeId, usize)> {
        let node = &body.nodes[id];
        let Name { text: name, span } = &node.name;
        match &node.kind {
            NodeKind::Merge if node.outputs.len() > 1 => reach.stop(*span, "this makes a copy"),
            NodeKind::Merge | NodeKind::Gate => return vec![(id, 0)],
            NodeKind::LoopExit(entry) => return vec![(*entry, input)],
            NodeKind::SeriesEntry(replica) => {
                let partner = replica.inputs[input].partner;
                match partner.and_then(|output| replica.outputs[output].port) {
                    Some(port) => return vec![(replica.exit, port)],
                    None => reach.stop(*span, "this series has no fixed point on that channel"),
                }
            }
            // The search steps over nested series, so this exit is that of the series being
            // searched.
            NodeKind::SeriesExit => _ = reach.outputs.insert(input),
            NodeKind::Box { .. } => reach.stop(*span, "a box is on the path"),
            NodeKind::Step => reach.stop(*span, "a step is on the path"),
            NodeKind::Net { net, .. } if program.syntax.nets[*net].purity.is_some() => {
                reach.stop(*span, "a pure net is on the path");
            }
            NodeKind::Net { net, .. } => {
                let inner = self.through(program, *net, input);
                self.steps += inner.outputs.len();
                reach.is_uncertain |= inner.is_uncertain;
                if !program.syntax.is_in_prelude(*net) {
                    let obstacles = inner.obstacles.iter();
                    obstacles.for_each(|(span, label)| reach.stop(*span, label));
                } else if inner.outputs.is_empty() {
                    reach.stop(*span, format!("`{name}` does more than pass messages on"));
                }
                return inner.outputs.iter().map(|&output| (id, output)).collect();
            }
            NodeKind::Discard => reach.stop(*span, "this discards it"),
            NodeKind::LoopEntry(_) | NodeKind::Override { .. } | NodeKind::Unknown => {
                reach.is_uncertain = true
            }
        }
        Vec::new()
    }

    fn through(&mut self, program: Program, net: NetId, input: usize) -> Rc<Reach> {
        if let Some(known) = self.known.get(&(net, input)) {
            return known.clone();
        }
        // Nets that contain themselves, or lie too deep, have errors of their own.
        if self.nesting == limits::NESTING {
            return Rc::new(Reach::uncertain());
        }
        self.known.insert((net, input), Rc::new(Reach::uncertain()));
        let Template {
            body, blueprint, ..
        } = &program.templates[net];
        let reach = match (blueprint, body.inputs.get(input)) {
            (Some(blueprint), _) if !blueprint.has_holes => {
                self.through_synchroniser(blueprint, input)
            }
            (None, Some(&Some(start))) if body.is_whole => {
                self.nesting += 1;
                let reach = self.search(program, body, start);
                self.nesting -= 1;
                reach
            }
            _ => Reach::uncertain(),
        };
        let reach = Rc::new(reach);
        self.known.insert((net, input), reach.clone());
        reach
    }

    fn through_synchroniser(&mut self, blueprint: &Blueprint, input: usize) -> Reach {
        let start = &blueprint.states[START];
        self.steps += start.transitions.len();
        let mut reach = Reach::default();
        if let Some(eager) = start.transitions.iter().find(|it| it.on.is_none()) {
            reach.stop(eager.span, "this fires without waiting for a message");
            return reach;
        }
        for transition in &start.transitions {
            let takes_data = transition.on.as_ref().is_some_and(|on| {
                on.input == input && !matches!(on.pattern, Pattern::Mark(_) | Pattern::AnyMark(_))
            });
            let guard = transition.on.as_ref().and_then(|on| on.guard.as_ref());
            match takes_data.then(|| passed_on(transition)) {
                Some(Ok(_)) if guard.is_some_and(|it| blueprint.value_at_start(it) == Some(0)) => {
                    reach.stop(transition.span, "its guard is false in a new replica");
                }
                Some(Ok(output)) => _ = reach.outputs.insert(output),
                Some(Err(label)) => reach.stop(transition.span, label),
                None => {}
            }
        }
        if reach.outputs.is_empty() && reach.obstacles.is_empty() {
            reach.stop(
                start.label.span,
                "this state takes no data from that channel",
            );
        }
        reach
    }
}

/// The output to which a transition of `start` passes data on, or else what more it does.
fn passed_on(transition: &Transition) -> Result<usize, &'static str> {
    let send = match &transition.sends[..] {
        [] => return Err("this sends nothing"),
        [only] => only,
        _ => return Err("this sends more than one message"),
    };
    let is_this = matches!(&send.payload, Payload::Message(Message { variant: None, parts })
        if matches!(parts[..], [Part::This]));
    let is_alias = |action: &Action| matches!(action, Action::SetLocal(..));
    if !is_this {
        Err("this sends something other than `this`")
    } else if !transition.actions.iter().all(is_alias) {
        Err("this changes a variable")
    } else if transition.next != START {
        Err("this leaves `start`")
    } else {
        Ok(send.output)
    }
}

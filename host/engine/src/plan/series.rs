//! Plans a series, and works out what its vertex needs to know about the inside of a replica.

use ak_lang::machine::{Machine, Pattern, Transition};
use ak_lang::{Series, VertexId};

use super::planner::Planner;
use super::{Part, Plan};
use crate::ports::WireEnd;
use crate::vertex::merge::MergeBlueprint;
use crate::vertex::series::{Crossing, Hop, Routes, SeriesBlueprint};
use crate::vertex::synchroniser::{FreshMachine, MachineProgram};

impl Planner<'_> {
    /// The carried channels come first, among the entries and among the exits.
    pub(super) fn series(&mut self, id: VertexId, series: &Series) -> SeriesBlueprint {
        let (carried, network) = (series.carried.iter(), self.network);
        let lists = series.lists.iter().map(|it| it.inner);
        let results = series.results.iter().map(|it| it.inner);
        let entries: Vec<_> = carried.clone().map(|it| it.entry).chain(lists).collect();
        let exits: Vec<_> = carried.map(|it| it.exit).chain(results).collect();
        let inputs = series
            .lists
            .iter()
            .map(|list| network.vertices[id].inputs[list.port]);
        let depths = inputs.map(|input| input.map_or(0, |id| network.channels[id].depth));
        let inside = self.region(Some(id), &entries, &exits);
        let plan = &self.plans[inside];
        let programs = || plan.parts.iter().filter_map(Part::kind::<MachineProgram>);
        let mut inner_series = plan.parts.iter().filter_map(Part::kind::<SeriesBlueprint>);
        SeriesBlueprint {
            channels: series.clone(),
            inside,
            list_depths: depths.collect(),
            is_steady: (0..series.carried.len())
                .map(|entry| is_steady(plan, entry))
                .collect(),
            reacts_to_end: programs().any(|it| reacts_to_end(&it.machine))
                || inner_series.any(|it| it.reacts_to_end),
            may_bypass: programs().any(|it| may_come_to_relay(&it.machine)),
            routes: routes(plan),
        }
    }
}

fn routes(plan: &Plan) -> Routes {
    let hop = |(id, part): (usize, &Part)| Hop {
        crossing: match part.kind().and_then(|program| FreshMachine::new(&program)) {
            Some(machine) => Crossing::Machine(Box::new(machine)),
            None if part.kind::<MergeBlueprint>().is_some() => Crossing::Merge,
            None => part.kind().map_or(Crossing::Never, Crossing::Series),
        },
        outputs: (0..part.outputs.len())
            .map(|output| plan.only_consumer(WireEnd::Part(id, output)))
            .collect(),
    };
    Routes {
        entries: (0..plan.entries.len())
            .map(|entry| plan.only_consumer(WireEnd::Border(entry)))
            .collect(),
        parts: plan.parts.iter().enumerate().map(hop).collect(),
        longest: plan.wires.len(),
    }
}

fn reacts_to_end(machine: &Machine) -> bool {
    let start = &machine.states[0].transitions;
    start.iter().any(|transition| transition.reacts_to_end(0))
}

fn may_come_to_relay(machine: &Machine) -> bool {
    let passes_all = |state, transition: &Transition| {
        let pattern = transition.on.as_ref().map(|on| &on.pattern);
        matches!(pattern, Some(Pattern::Any | Pattern::Else))
            && transition.passes_on(state).is_some()
    };
    let mut states = machine.states.iter().enumerate();
    !machine.is_stateless()
        && states.any(|(index, state)| state.transitions.iter().any(|it| passes_all(index, it)))
}

/// True if all that the fixed points of a carried channel pass through is stateless.
fn is_steady(plan: &Plan, entry: usize) -> bool {
    let mut is_seen = vec![false; plan.parts.len()];
    let mut pending = vec![WireEnd::Border(entry)];
    while let Some(from) = pending.pop() {
        let Some(WireEnd::Part(id, _)) = plan.only_consumer(from) else {
            continue;
        };
        let part = &plan.parts[id];
        if std::mem::replace(&mut is_seen[id], true) {
            continue;
        }
        if let Some(program) = part.kind::<MachineProgram>() {
            if !program.machine.is_stateless() {
                return false;
            }
            let transitions = program.machine.states[0].transitions.iter();
            let outputs = transitions.filter_map(|transition| transition.passes_on(0));
            pending.extend(outputs.map(|output| WireEnd::Part(id, output)));
        } else if let Some(inner) = part.kind::<SeriesBlueprint>() {
            if inner.is_steady.contains(&false) {
                return false;
            }
            pending.extend((0..part.outputs.len()).map(|output| WireEnd::Part(id, output)));
        } else if part.kind::<MergeBlueprint>().is_some() {
            pending.push(WireEnd::Part(id, 0));
        }
    }
    true
}

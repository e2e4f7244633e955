//! The data that a machine passes on while it stays in `start`.

use super::paths::Rule;
use super::quote::{MOST_SHOWN, Quoter, abridged};
use crate::integer::truth;
use crate::machine::{Machine, Pattern, Transition, Trigger};

pub const RULE: Rule = Rule {
    through_machine: outputs,
    crosses_series: true,
};

/// A transition of `start` that is written to take data from one input.
#[derive(Clone, Copy)]
pub struct DataTransition<'a> {
    pub transition: &'a Transition,
    on: &'a Trigger,
    pub passes_to: Option<usize>,
    /// Whether the transition's guard holds, if that is the same for every message.
    pub holds: Option<bool>,
    /// Whether another transition takes every message first.
    pub is_hidden: bool,
}

impl DataTransition<'_> {
    pub fn can_fire(&self) -> bool {
        self.holds != Some(false) && !self.is_hidden
    }

    fn is_else(&self) -> bool {
        matches!(self.on.pattern, Pattern::Else)
    }

    fn takes_all(&self) -> bool {
        self.holds == Some(true) && matches!(self.on.pattern, Pattern::Any | Pattern::Else)
    }

    /// Whether this transition gets a message only if `other` does not match it.
    fn yields_to(&self, other: &Self) -> bool {
        !other.is_else() && (self.is_else() || other.transition.group < self.transition.group)
    }
}

/// The transitions of `start` that take data from `input`. None, if `start` does not wait for a
/// message.
pub fn data_transitions(machine: &Machine, input: usize) -> Vec<DataTransition<'_>> {
    let mut data_transitions = Vec::new();
    for transition in &machine.states[0].transitions {
        let Some(on) = &transition.on else {
            return Vec::new();
        };
        if on.input == input && !matches!(on.pattern, Pattern::Mark(_) | Pattern::AnyMark(_)) {
            data_transitions.push(DataTransition {
                transition,
                on,
                passes_to: transition.passes_on(0),
                holds: on.guard.as_ref().map_or(Some(true), truth),
                is_hidden: false,
            });
        }
    }
    if let Some(&catch_all) = data_transitions
        .iter()
        .find(|it| it.takes_all() && !it.is_else())
    {
        for candidate in &mut data_transitions {
            candidate.is_hidden = candidate.yields_to(&catch_all);
        }
    }
    data_transitions
}

fn outputs(machine: &Machine, input: usize) -> Vec<usize> {
    let live = data_transitions(machine, input)
        .into_iter()
        .filter(DataTransition::can_fire);
    let mut outputs: Vec<_> = live.filter_map(|it| it.passes_to).collect();
    outputs.sort_unstable();
    outputs.dedup();
    outputs
}

/// What a message must be like to go from `input` to `output`. `None` if any will do.
pub fn condition(machine: &Machine, input: usize, output: usize, quoter: Quoter) -> Option<String> {
    let live = data_transitions(machine, input)
        .into_iter()
        .filter(DataTransition::can_fire);
    let (ways, rivals): (Vec<_>, Vec<_>) = live.partition(|it| it.passes_to == Some(output));
    let unless = |way| {
        rivals
            .iter()
            .filter(move |rival| DataTransition::yields_to(way, rival))
    };
    let mut catch_alls = ways.iter().filter(|it| it.takes_all()).take(MOST_SHOWN);
    if catch_alls.any(|way| unless(way).next().is_none()) {
        return None;
    }
    let alternatives = ways.iter().map(|way| {
        let own = match (way.takes_all(), way.is_else()) {
            (true, _) => None,
            (false, true) => Some(quoter.guard(way.transition)),
            (false, false) => Some(quoter.trigger(way.transition)),
        };
        let others = unless(way).map(|it| format!("not {}", quoter.trigger(it.transition)));
        abridged(own.into_iter().chain(others), " and ")
    });
    Some(abridged(alternatives, ", or "))
}

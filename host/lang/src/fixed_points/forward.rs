//! The data that a machine passes on while it stays in `start`.

use super::paths::Rule;
use super::quote::{MOST_SHOWN, Quoter, abridged};
use crate::compile::truth;
use crate::machine::{Machine, Pattern, Transition, Trigger};

pub const RULE: Rule = Rule {
    through_machine: outputs,
    crosses_series: true,
};

/// A transition of `start` that is written to take data from one input.
#[derive(Clone, Copy)]
pub struct Taker<'a> {
    pub transition: &'a Transition,
    on: &'a Trigger,
    pub passes_to: Option<usize>,
    /// What its guard says, if that is the same for every message.
    pub holds: Option<bool>,
    /// Another transition takes everything first.
    pub is_hidden: bool,
}

impl Taker<'_> {
    pub fn can_fire(&self) -> bool {
        self.holds != Some(false) && !self.is_hidden
    }

    fn is_else(&self) -> bool {
        matches!(self.on.pattern, Pattern::Else)
    }

    fn takes_all(&self) -> bool {
        self.holds == Some(true) && matches!(self.on.pattern, Pattern::Any | Pattern::Else)
    }

    /// Whether it gets a message only if `other` does not match it.
    fn yields_to(&self, other: &Self) -> bool {
        !other.is_else() && (self.is_else() || other.transition.group < self.transition.group)
    }
}

/// There are none if `start` does not wait for a message.
pub fn takers(machine: &Machine, input: usize) -> Vec<Taker<'_>> {
    let mut takers = Vec::new();
    for transition in &machine.states[0].transitions {
        let Some(on) = &transition.on else {
            return Vec::new();
        };
        if on.input == input && !matches!(on.pattern, Pattern::Mark(_) | Pattern::AnyMark(_)) {
            takers.push(Taker {
                transition,
                on,
                passes_to: transition.passes_on(0),
                holds: on.guard.as_ref().map_or(Some(true), truth),
                is_hidden: false,
            });
        }
    }
    if let Some(&catch_all) = takers.iter().find(|it| it.takes_all() && !it.is_else()) {
        for taker in &mut takers {
            taker.is_hidden = taker.yields_to(&catch_all);
        }
    }
    takers
}

fn outputs(machine: &Machine, input: usize) -> Vec<usize> {
    let live = takers(machine, input).into_iter().filter(Taker::can_fire);
    let mut outputs: Vec<_> = live.filter_map(|it| it.passes_to).collect();
    outputs.sort_unstable();
    outputs.dedup();
    outputs
}

/// What a message must be like to go from `input` to `output`. `None` if any will do.
pub fn condition(machine: &Machine, input: usize, output: usize, quoter: Quoter) -> Option<String> {
    let live = takers(machine, input).into_iter().filter(Taker::can_fire);
    let (ways, rivals): (Vec<_>, Vec<_>) = live.partition(|it| it.passes_to == Some(output));
    let unless = |way| {
        rivals
            .iter()
            .filter(move |rival| Taker::yields_to(way, rival))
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

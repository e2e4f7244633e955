//! Which transitions can fire in one use, and which do so whenever their message comes.

use std::collections::HashMap;

use super::fold::ConstantFolder;
use crate::integer::truth;
use crate::machine::Pattern;
use crate::resolve::blueprint::{START, State, Transition, Trigger};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Chance {
    Never,
    /// The outcome depends on a guard that is decided at run time.
    Maybe,
    Sure,
}

#[derive(Clone, Copy)]
pub struct Firing {
    /// Whether the transition's guard is evaluated.
    pub is_tried: Chance,
    pub fires: Chance,
}

/// A firing for each transition of each state. A transition that waits for a mark that
/// `cannot_come` never fires.
pub fn of_all(
    states: &[State],
    folder: &ConstantFolder,
    cannot_come: &dyn Fn(&Trigger) -> bool,
) -> Vec<Vec<Firing>> {
    let mut firings: Vec<_> = states
        .iter()
        .map(|state| within(state, folder, cannot_come))
        .collect();
    let mut entered = vec![Chance::Never; states.len()];
    let mut pending = vec![(START, Chance::Sure)];
    while let Some((state, chance)) = pending.pop() {
        if entered.get(state).is_some_and(|&before| chance > before) {
            entered[state] = chance;
            let exits = states[state].transitions.iter().zip(&firings[state]);
            pending.extend(exits.map(|(exit, firing)| (exit.next, chance.min(firing.fires))));
        }
    }
    for (firings, entered) in firings.iter_mut().zip(entered) {
        for firing in firings {
            firing.is_tried = firing.is_tried.min(entered);
            firing.fires = firing.fires.min(entered);
        }
    }
    firings
}

/// For one input, the first priority groups with a transition that may take a message before later
/// groups see it.
#[derive(Clone, Copy, Default)]
struct Rivals {
    /// The first group with a transition that takes everything but `@0`.
    catch_all: Option<usize>,
    guarded: Option<usize>,
}

/// The firings of a state that has been entered.
fn within(
    state: &State,
    folder: &ConstantFolder,
    cannot_come: &dyn Fn(&Trigger) -> bool,
) -> Vec<Firing> {
    let guards: Vec<_> = state
        .transitions
        .iter()
        .map(|it| guard(it, folder))
        .collect();
    let mut at_once = None;
    let mut rivals = HashMap::<_, Rivals>::new();
    for (transition, &holds) in state.transitions.iter().zip(&guards) {
        let group = Some(transition.group);
        let Some(trigger) = &transition.on else {
            at_once = at_once.or(group);
            continue;
        };
        let rivals = rivals.entry(trigger.input).or_default();
        match (holds, &trigger.pattern) {
            _ if cannot_come(trigger) => {}
            (Some(Chance::Never), _) => {}
            (Some(Chance::Sure) | None, Pattern::Any) => {
                rivals.catch_all = rivals.catch_all.or(group)
            }
            _ if trigger.guard.is_some() => rivals.guarded = rivals.guarded.or(group),
            _ => {}
        }
    }

    let firing = |(transition, holds): (&Transition, Option<Chance>)| {
        let is_earlier = |group: Option<usize>| group.is_some_and(|it| it < transition.group);
        let is_tried = match &transition.on {
            _ if is_earlier(at_once) => Chance::Never,
            None => Chance::Sure,
            Some(trigger) if cannot_come(trigger) => Chance::Never,
            Some(trigger) => {
                let Rivals { catch_all, guarded } = rivals[&trigger.input];
                let is_else = matches!(trigger.pattern, Pattern::Else);
                let takes_end = matches!(trigger.pattern, Pattern::Mark(0) | Pattern::AnyMark(_));
                let precedes =
                    |rival: Option<usize>| is_earlier(rival) || is_else && rival.is_some();
                if precedes(catch_all) && !takes_end {
                    Chance::Never
                } else if precedes(guarded) {
                    Chance::Maybe
                } else {
                    Chance::Sure
                }
            }
        };
        let fires = is_tried.min(holds.unwrap_or(Chance::Never));
        Firing { is_tried, fires }
    };
    state.transitions.iter().zip(guards).map(firing).collect()
}

/// Whether the guard holds. `None` if that depends on an unknown value, which callers assume to
/// cause no error.
fn guard(transition: &Transition, folder: &ConstantFolder) -> Option<Chance> {
    let Some(guard) = transition.on.as_ref().and_then(|it| it.guard.as_ref()) else {
        return Some(Chance::Sure);
    };
    let mut folder = folder.fresh();
    match truth(&folder.fold(guard, false)) {
        Some(true) => Some(Chance::Sure),
        Some(false) => Some(Chance::Never),
        None => (!folder.met_unknown).then_some(Chance::Maybe),
    }
}

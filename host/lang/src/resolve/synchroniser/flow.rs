//! The states of a synchroniser as a graph. Guards are ignored, so what is found holds for any use.

use super::blueprint::{Action, Blueprint, Message, Part, Payload, START, State, Transition};
use crate::diagnostic::Report;
use crate::{Diagnostic, Span};

pub fn check(blueprint: &Blueprint, report: &mut Report) {
    let states = &blueprint.states;
    let is_reached = reach(states, vec![START], |_| true);
    for (state, _) in states.iter().zip(&is_reached).filter(|(_, is)| !**is) {
        let name = &state.label.text;
        report.add(
            Diagnostic::error(format!("state `{name}` cannot be reached from `start`"))
                .with_label(state.label.span, "")
                .with_hint(format!("add a `goto {name}`, or remove the state")),
        );
    }
    report_empty_reads(blueprint, &is_reached, report);
    report_silent_cycles(states, report);
}

/// Which states can be reached from `pending`, entering only those that pass `may_enter`.
fn reach(states: &[State], mut pending: Vec<usize>, may_enter: fn(usize) -> bool) -> Vec<bool> {
    let mut is_reached = vec![false; states.len()];
    while let Some(state) = pending.pop() {
        if may_enter(state) && !std::mem::replace(&mut is_reached[state], true) {
            pending.extend(states[state].transitions.iter().map(|it| it.next));
        }
    }
    is_reached
}

/// What the transitions do with one store variable.
#[derive(Clone, Default)]
struct StoreAccesses {
    /// The states that are entered with the variable just filled.
    filled: Vec<usize>,
    /// The states in which a transition relies on an earlier one to have filled the variable.
    reads: Vec<(usize, Span)>,
}

fn report_empty_reads(blueprint: &Blueprint, is_reached: &[bool], report: &mut Report) {
    let states = &blueprint.states;
    let mut accesses = vec![StoreAccesses::default(); blueprint.stores.len()];
    for (id, state) in states.iter().enumerate().filter(|&(id, _)| is_reached[id]) {
        for transition in &state.transitions {
            record_traffic(id, transition, &mut accesses);
        }
    }
    for (name, StoreAccesses { filled, reads }) in blueprint.stores.iter().zip(accesses) {
        let is_lost_at_start = !filled.is_empty();
        let may_be_full = reach(states, filled, |state| state != START);
        for (_, span) in reads.into_iter().filter(|&(state, _)| !may_be_full[state]) {
            report.add(
                Diagnostic::error(format!("store variable `{name}` is always empty here"))
                    .with_label(span, "")
                    .with_hint(if is_lost_at_start {
                        "every transition to `start` empties it, even one that stays there"
                    } else {
                        "nothing is ever assigned to it"
                    }),
            );
        }
    }
}

fn record_traffic(state: usize, transition: &Transition, accesses: &mut [StoreAccesses]) {
    let stored = transition.actions.iter().filter_map(|action| match action {
        Action::Store(store, message) => Some((message, Some(*store))),
        _ => None,
    });
    let sent = transition.sends.iter().filter_map(|it| match &it.payload {
        Payload::Message(message) => Some((message, None)),
        Payload::Mark(_) => None,
    });
    let mut filled = Vec::new();
    for (Message { parts, .. }, target) in stored.chain(sent) {
        for part in parts {
            if let Part::Stored(store, span) = *part
                && !filled.contains(&store)
            {
                accesses[store].reads.push((state, span));
            }
        }
        if let Some(store) = target.filter(|store| !filled.contains(store)) {
            filled.push(store);
            accesses[store].filled.push(transition.next);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Visit {
    NotYet,
    OnPath,
    Done,
}

/// Reports each cycle that neither reads nor sends. Nothing could stop one: it waits for no input,
/// and no pressure reaches it.
fn report_silent_cycles(states: &[State], report: &mut Report) {
    let is_silent = |it: &&Transition| it.on.is_none() && it.sends.is_empty();
    let exits = |state: usize| (state, states[state].transitions.iter().filter(is_silent));
    let mut visits = vec![Visit::NotYet; states.len()];
    let mut path = Vec::new();
    for root in 0..states.len() {
        if visits[root] == Visit::NotYet {
            path.push(exits(root));
        }
        while let Some((state, rest)) = path.last_mut() {
            visits[*state] = Visit::OnPath;
            let Some(transition) = rest.next() else {
                visits[*state] = Visit::Done;
                path.pop();
                continue;
            };
            let label = &states[transition.next].label;
            match visits[transition.next] {
                Visit::NotYet => path.push(exits(transition.next)),
                Visit::OnPath => report.add(
                    Diagnostic::error("this would spin for ever, without reading or sending")
                        .with_label(transition.span, "a transition without `on` fires at once")
                        .with_label(label.span, format!("it comes back to `{}`", label.text))
                        .with_hint("give it an `on`, or a `goto` that leaves the cycle"),
                ),
                Visit::Done => {}
            }
        }
    }
}

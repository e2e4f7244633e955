//! The states in which a machine passes on all that comes on an input.

use super::paths::Rule;
use super::quote::{Quoter, abridged};
use crate::Expr;
use crate::integer::truth;
use crate::machine::{Machine, Pattern, Transition};

pub const RULE: Rule = Rule {
    through_machine: outputs,
    crosses_series: false,
};

/// Each output that is tried costs a pass over the transitions of a state.
const MOST_OUTPUTS_TRIED: usize = 16;

/// A state that relays an input, while its variables allow.
struct Relay<'a> {
    output: usize,
    /// If there are any transitions here, the guard of one must hold.
    needs: Vec<&'a Transition>,
    /// The guards of these transitions must all fail.
    unless: Vec<&'a Transition>,
}

/// Each output to which [`Machine::relays`] may say that `state` relays `input`.
fn relays(machine: &Machine, state: usize, input: usize) -> Vec<Relay<'_>> {
    if let Some(output) = machine.relays(state, &[], input) {
        let (needs, unless) = Default::default();
        return vec![Relay {
            output,
            needs,
            unless,
        }];
    }
    // Each transition on the input that does more than close outputs, with its guard.
    let mut readers = Vec::new();
    for transition in &machine.states[state].transitions {
        let Some(on) = &transition.on else {
            return Vec::new();
        };
        let is_harmless =
            matches!(on.pattern, Pattern::Mark(0)) && !transition.reacts_to_end(state);
        let never_holds = on.guard.as_ref().and_then(truth) == Some(false);
        if on.input == input && !is_harmless && !never_holds {
            readers.push((transition, on));
        }
    }
    let catch_alls = readers.iter().filter(|(_, on)| {
        matches!(on.pattern, Pattern::Any | Pattern::Else)
            && on.guard.as_ref().is_none_or(reads_only_variables)
    });
    let catch_alls: Vec<_> = catch_alls.collect();
    let mut outputs: Vec<_> = catch_alls
        .iter()
        .filter_map(|it| it.0.passes_on(state))
        .collect();
    outputs.sort_unstable();
    outputs.dedup();
    outputs.truncate(MOST_OUTPUTS_TRIED);

    let relay = |output| {
        let passes = |it: &Transition| it.passes_on(state) == Some(output);
        let rivals = readers.iter().filter(|it| !passes(it.0));
        let unless = rivals.map(|(transition, on)| {
            reads_only_variables(on.guard.as_ref()?).then_some(*transition)
        });
        let ways = catch_alls.iter().filter(|it| passes(it.0));
        let needs = ways.map(|(transition, on)| on.guard.as_ref().map(|_| *transition));
        Some(Relay {
            output,
            unless: unless.collect::<Option<_>>()?,
            // A transition without a guard sets no condition.
            needs: needs.collect::<Option<_>>().unwrap_or_default(),
        })
    };
    outputs.into_iter().filter_map(relay).collect()
}

fn reads_only_variables(expression: &Expr) -> bool {
    match expression {
        Expr::Constant(_) | Expr::Variable(_) => true,
        Expr::Local(_) | Expr::Index(_) => false,
        Expr::Unary(_, operand) => reads_only_variables(operand),
        Expr::Binary(_, operands) => operands.iter().all(reads_only_variables),
        Expr::Conditional(parts) => parts.iter().all(reads_only_variables),
    }
}

fn outputs(machine: &Machine, input: usize) -> Vec<usize> {
    let relays = (0..machine.states.len()).flat_map(|state| relays(machine, state, input));
    let mut outputs: Vec<_> = relays.map(|it| it.output).collect();
    outputs.sort_unstable();
    outputs.dedup();
    outputs
}

/// The states in which `input` is relayed to `output`. `None` if that is all of them.
pub fn condition(machine: &Machine, input: usize, output: usize, quoter: Quoter) -> Option<String> {
    let mut states = 0..machine.states.len();
    if states.all(|state| machine.relays(state, &[], input) == Some(output)) {
        return None;
    }
    let alternatives = machine.states.iter().enumerate().filter_map(|(id, state)| {
        let relays = relays(machine, id, input);
        let Relay { needs, unless, .. } = relays.iter().find(|it| it.output == output)?;
        let either = abridged(needs.iter().map(|it| quoter.guard(it)), " or ");
        let either = match needs.len() {
            0 => None,
            1 => Some(either),
            _ => Some(format!("({either})")),
        };
        let others = unless.iter().map(|it| format!("not {}", quoter.guard(it)));
        let parts = [format!("state `{}`", state.name)].into_iter();
        Some(abridged(parts.chain(either).chain(others), " and "))
    });
    Some(abridged(alternatives, ", or "))
}

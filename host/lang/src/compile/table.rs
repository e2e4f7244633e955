//! What a table must avoid, since every mark concerns all of its replicas.

use super::firing::{Chance, Firing};
use super::untouched::{self, Distinction};
use crate::machine::{MOST_DISTINCT_REPLICAS, Machine, Pattern, Payload};
use crate::resolve::blueprint::Blueprint;
use crate::{Diagnostic, Expr};

/// What the search copies is freed at once, so it counts for less than a machine, which is kept.
const TRANSIENT_DISCOUNT: usize = 16;

pub struct Table<'a> {
    /// Has the spans of the machine's states and transitions, at the same indices.
    pub blueprint: &'a Blueprint,
    pub machine: &'a Machine,
    pub input_depths: &'a [Option<i64>],
}

impl Table<'_> {
    /// A warning for each mark that is sent on data, or by transitions without `on` after that.
    pub fn marks_in_answer_to_data(&self, firings: &[Vec<Firing>]) -> Vec<Diagnostic> {
        let states = &self.machine.states;
        let live = |state: usize| {
            let transitions = states[state].transitions.iter().enumerate();
            transitions
                .filter(move |&(position, _)| firings[state][position].fires > Chance::Never)
                .map(move |(position, transition)| (state, position, transition))
        };
        let is_mark = |pattern: &Pattern| matches!(pattern, Pattern::Mark(_) | Pattern::AnyMark(_));
        let mut answers: Vec<_> = (0..states.len())
            .flat_map(live)
            .filter(|(.., it)| it.on.as_ref().is_some_and(|on| !is_mark(&on.pattern)))
            .collect();
        let mut is_followed = vec![false; states.len()];
        let mut warnings = Vec::new();
        while let Some((state, position, transition)) = answers.pop() {
            if !std::mem::replace(&mut is_followed[transition.next], true) {
                answers.extend(live(transition.next).filter(|(.., it)| it.on.is_none()));
            }
            let written = &self.blueprint.states[state].transitions[position].sends;
            for (dispatch, written) in transition.sends.iter().zip(written) {
                // With `@0` a replica leaves the barrier.
                if matches!(&dispatch.payload, Payload::Mark(level) if *level != Expr::Constant(0))
                {
                    warnings.push(
                        Diagnostic::warning("a replica sends a mark in answer to data")
                            .with_label(written.span, "this waits until all the others send one")
                            .with_hint("send it in answer to a mark, which every replica gets"),
                    );
                }
            }
        }
        warnings
    }

    /// The error for a table whose replicas are too many to have a state each, yet would need one.
    pub fn refusal(&self, cost: &mut usize) -> Option<Diagnostic> {
        let limits = self.machine.indices.iter().map(|index| index.limit);
        if limits.fold(1, u64::saturating_mul) <= MOST_DISTINCT_REPLICAS {
            return None;
        }
        let mut copied = 0;
        let found = untouched::search(self.machine, self.input_depths, &mut copied);
        *cost += copied / TRANSIENT_DISCOUNT;
        let found = found?;
        let what = match found.distinction {
            Distinction::SendsData => "send data",
            Distinction::ReadsIndex => "read its index",
        };
        let when = match found.mark {
            Some((input, level)) => format!("on `@{level}` from `{}`", self.machine.inputs[input]),
            None => "at its start".to_owned(),
        };
        let transition = &self.blueprint.states[found.state].transitions[found.transition];
        Some(
            Diagnostic::error(format!(
                "a table of more than {MOST_DISTINCT_REPLICAS} replicas cannot have each one {what}"
            ))
            .with_label(
                transition.span,
                format!("a replica that has had no data does so {when}"),
            )
            .with_label(
                self.blueprint.indices[0].name.span,
                "the limits give the number of replicas",
            )
            .with_hint(
                "lower the limits, or start the guard with a state variable that only data sets, \
                 as in `on a.@0 & seen && i > 0`, where `&&` skips the rest and `&` does not",
            ),
        )
    }
}

//! A machine, sorted for running: for each state, which transitions read which input.

use std::sync::Arc;

use ak_lang::machine::{Machine, Pattern, State, Transition};
use ak_message::{Bounds, Encoding};

use super::fast_path::FastInput;
use crate::identity::VertexIdentity;
use crate::{Fault, Partition};

pub(crate) struct MachineProgram {
    pub identity: VertexIdentity,
    pub machine: Arc<Machine>,
    pub encoding: Encoding,
    pub bounds: Bounds,

    pub(super) states: Vec<Choices>,
    /// For each state, what the fast path does with each input.
    pub(super) fast_inputs: Vec<Vec<FastInput>>,
    pub all_inputs: Vec<usize>,
    /// How many things take turns: each transition, and each input's discard in each state.
    pub turns: usize,
    pub partition: Option<Partition>,
}

pub(super) struct Choices {
    /// The inputs that the state reads, and for each the transitions that do.
    pub listens: Vec<usize>,
    pub readers: Vec<Readers>,
    pub spontaneous: Vec<usize>,
    /// The turn of its first transition. Its other transitions follow, and then its discards.
    pub first_turn: usize,
}

#[derive(Default)]
pub(super) struct Readers {
    pub tested: Vec<usize>,
    /// The transitions with `.else`.
    pub fallbacks: Vec<usize>,
    /// Whether one of them takes anything and does nothing: the program's way to drop the input.
    pub drops_all: bool,
}

impl MachineProgram {
    /// All that it reads is converted to `encoding`.
    pub fn new(
        identity: VertexIdentity,
        machine: Arc<Machine>,
        encoding: Encoding,
        bounds: Bounds,
    ) -> Self {
        let mut turns = 0;
        let sort = |(index, state): (usize, &State)| {
            let choices = Choices::new(index, state, turns);
            turns += state.transitions.len() + choices.listens.len();
            choices
        };
        let states: Vec<_> = machine.states.iter().enumerate().map(sort).collect();
        let fast_inputs = states
            .iter()
            .enumerate()
            .map(|(state, choices)| FastInput::of_state(&machine, state, choices));
        Self {
            identity,
            encoding,
            bounds,
            fast_inputs: fast_inputs.collect(),
            states,
            all_inputs: (0..machine.inputs.len()).collect(),
            turns,
            machine,
            partition: None,
        }
    }

    /// Whether this host has the replica of a table.
    pub fn owns(&self, indices: &[i64]) -> bool {
        self.partition
            .is_none_or(|partition| partition.owns(indices))
    }

    /// Whether a machine that ends in `state` means to drop the rest of `input`.
    pub fn drops(&self, state: usize, input: usize) -> bool {
        let Choices {
            listens, readers, ..
        } = &self.states[state];
        listens
            .iter()
            .zip(readers)
            .any(|(listened, readers)| *listened == input && readers.drops_all)
    }

    /// The inputs that are in a higher group than `input`, in every state that reads that.
    pub fn always_preferred_to(&self, input: usize) -> Vec<usize> {
        let groups = |state: &'_ State, input: usize| {
            let reads = |transition: &&Transition| {
                transition.on.as_ref().is_some_and(|on| on.input == input)
            };
            let mut groups = state
                .transitions
                .iter()
                .filter(reads)
                .map(|transition| transition.group);
            groups
                .next()
                .map(|first| (first, groups.next_back().unwrap_or(first)))
        };
        let mut preferred = None;
        for (state, choices) in self.machine.states.iter().zip(&self.states) {
            let Some((highest, _)) = groups(state, input) else {
                continue;
            };
            let candidates: &mut Vec<_> = preferred.get_or_insert_with(|| {
                if highest > 0 {
                    choices.listens.clone()
                } else {
                    Vec::new()
                }
            });
            candidates
                .retain(|other| groups(state, *other).is_some_and(|(_, lowest)| lowest < highest));
        }
        preferred.unwrap_or_default()
    }

    /// A fault that fails the run.
    pub fn failure(&self, transition: &Transition, reason: impl std::fmt::Display) -> Fault {
        self.identity.fault(
            &format!("failed in the transition at {}", transition.place),
            reason.to_string(),
        )
    }
}

impl Choices {
    fn new(own_index: usize, state: &State, first_turn: usize) -> Self {
        let mut choices = Self {
            listens: Vec::new(),
            readers: Vec::new(),
            spontaneous: Vec::new(),
            first_turn,
        };
        for (index, transition) in state.transitions.iter().enumerate() {
            let Some(on) = &transition.on else {
                choices.spontaneous.push(index);
                continue;
            };
            let slot = choices
                .listens
                .iter()
                .position(|input| *input == on.input)
                .unwrap_or_else(|| {
                    choices.listens.push(on.input);
                    choices.readers.push(Readers::default());
                    choices.listens.len() - 1
                });
            let readers = &mut choices.readers[slot];
            match on.pattern {
                Pattern::Else => readers.fallbacks.push(index),
                _ => readers.tested.push(index),
            }
            let does_nothing = transition.actions.is_empty()
                && transition.sends.is_empty()
                && transition.next == own_index;
            readers.drops_all |= does_nothing
                && on.guard.is_none()
                && matches!(on.pattern, Pattern::Any | Pattern::Else);
        }
        choices
    }
}

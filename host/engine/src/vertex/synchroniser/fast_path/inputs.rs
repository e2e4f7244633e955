//! The transitions of a machine that take data, in the form that the fast path runs.

use ak_lang::Expr;
use ak_lang::machine::{Action, Machine, Message, Part, Pattern, Payload, Transition};

use crate::vertex::synchroniser::program::{Choices, Readers};

/// The most fields that the patterns of one input may name.
pub(super) const MOST_FIELDS: usize = 8;

/// What one state does with data on one input.
pub(in crate::vertex::synchroniser) struct FastInput {
    pub(super) input: usize,
    /// `None` if some pattern is beyond the fast path.
    pub(super) candidates: Option<Vec<FastTransition>>,
    /// The fields that the patterns name.
    pub(super) fields: Vec<Box<[u8]>>,
    pub(super) has_patterns: bool,
    /// Whether a transition could take `@0` here.
    pub(super) minds_end: bool,
    /// The output, if every message simply goes there.
    pub(super) relays_to: Option<usize>,
}

pub(super) struct FastTransition {
    pub transition: Transition,
    pub guard: Option<Expr>,
    /// For each field of its pattern, its place among the input's, and the local that it binds.
    pub binds: Vec<(usize, usize)>,
    /// Of two that match, the one with the lower rank wins. With equal ranks they take turns.
    pub rank: (bool, usize),
    pub turn: usize,
    /// Whether the fast path can fire it.
    pub is_simple: bool,
}

impl FastInput {
    /// For each input that a state listens to. There are none if it can act without input.
    pub fn of_state(machine: &Machine, state: usize, choices: &Choices) -> Vec<Self> {
        let fast = |(input, readers): (&usize, &Readers)| {
            Self::new(machine, state, *input, readers, choices.first_turn)
        };
        let fast_inputs = choices.listens.iter().zip(&choices.readers).map(fast);
        fast_inputs
            .filter(|_| choices.spontaneous.is_empty())
            .collect()
    }

    fn new(
        machine: &Machine,
        state: usize,
        input: usize,
        readers: &Readers,
        first_turn: usize,
    ) -> Self {
        let mut fast = Self {
            input,
            candidates: Some(Vec::new()),
            fields: Vec::new(),
            has_patterns: false,
            minds_end: false,
            relays_to: None,
        };
        for &index in readers.tested.iter().chain(&readers.fallbacks) {
            let transition = &machine.states[state].transitions[index];
            let Some(on) = &transition.on else { continue };
            let binds = match &on.pattern {
                Pattern::Mark(_) | Pattern::AnyMark(_) => {
                    fast.minds_end |= !matches!(on.pattern, Pattern::Mark(1..));
                    continue;
                }
                Pattern::Any | Pattern::Else => Vec::new(),
                Pattern::Data { variant, fields } => {
                    fast.has_patterns = true;
                    fast.candidates.take_if(|_| variant.is_some());
                    let fields = fields.iter().flatten();
                    fields
                        .map(|(name, local)| (fast.place_of(name), *local))
                        .collect()
                }
            };
            if let Some(candidates) = &mut fast.candidates {
                candidates.push(FastTransition {
                    transition: transition.clone(),
                    guard: on.guard.clone(),
                    binds,
                    rank: (matches!(on.pattern, Pattern::Else), transition.group),
                    turn: first_turn + index,
                    is_simple: is_simple(machine, transition),
                });
            }
        }
        fast.candidates.take_if(|_| fast.fields.len() > MOST_FIELDS);
        if let Some([only]) = fast.candidates.as_deref()
            && only.guard.is_none()
            && only.transition.actions.is_empty()
            && !fast.has_patterns
        {
            fast.relays_to = only.transition.passes_on(state);
        }
        fast
    }

    fn place_of(&mut self, name: &str) -> usize {
        let known = self
            .fields
            .iter()
            .position(|field| **field == *name.as_bytes());
        known.unwrap_or_else(|| {
            self.fields.push(name.as_bytes().into());
            self.fields.len() - 1
        })
    }
}

/// A transition that fails must have sent nothing, so only its first send may be able to.
fn is_simple(machine: &Machine, transition: &Transition) -> bool {
    let is_this =
        |message: &Message| message.variant.is_none() && matches!(message.parts[..], [Part::This]);
    let has_simple_actions = transition.actions.iter().all(|action| match action {
        Action::Store(_, message) => is_this(message),
        Action::SetVariable(..) | Action::SetLocal(..) => true,
    });
    has_simple_actions
        && transition
            .sends
            .iter()
            .enumerate()
            .all(|(index, send)| match &send.payload {
                Payload::Mark(Expr::Constant(mark)) => {
                    (1..=machine.outputs[send.output].depth.map_or(0, i64::from)).contains(mark)
                }
                Payload::Mark(_) => false,
                Payload::Message(message @ Message { variant, parts }) => {
                    let is_plain = variant.is_none()
                        && !parts.is_empty()
                        && !parts.iter().any(|it| matches!(it, Part::Tail));
                    is_this(message) || index == 0 && is_plain
                }
            })
}

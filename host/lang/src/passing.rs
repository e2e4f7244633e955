//! Where a machine lets messages through untouched. The fixed points of a series are paths
//! made of such steps.

use crate::machine::{Action, Machine, Message, Part, Pattern, Payload, Transition};
use crate::{Expr, Undefined, Values};

impl Transition {
    /// The output, if all that the transition does in `state` is to send there what it has read,
    /// and stay.
    pub fn passes_on(&self, state: usize) -> Option<usize> {
        let [send] = &self.sends[..] else {
            return None;
        };
        let is_unchanged = match (&self.on.as_ref()?.pattern, &send.payload) {
            (_, Payload::Message(Message { variant, parts })) => {
                variant.is_none() && matches!(parts[..], [Part::This])
            }
            (Pattern::Mark(read), Payload::Mark(sent)) => *sent == Expr::Constant((*read).into()),
            (Pattern::AnyMark(read), Payload::Mark(sent)) => {
                *sent == Expr::Local(*read) && self.actions.is_empty()
            }
            (_, Payload::Mark(_)) => false,
        };
        (is_unchanged && self.changes_nothing(state)).then_some(send.output)
    }

    /// Whether the transition can take `@0`, and then does more than close outputs.
    pub fn reacts_to_end(&self, state: usize) -> bool {
        let bound = match self.on.as_ref().map(|on| &on.pattern) {
            Some(Pattern::Mark(0)) => None,
            Some(Pattern::AnyMark(local)) => Some(Expr::Local(*local)),
            _ => return false,
        };
        let closes = |payload: &Payload| match payload {
            Payload::Mark(depth) => *depth == Expr::Constant(0) || Some(depth) == bound.as_ref(),
            Payload::Message(_) => false,
        };
        let only_closes = self.sends.iter().all(|send| closes(&send.payload));
        !(self.passes_on(state).is_some()
            || only_closes && self.actions.is_empty() && self.next == state)
    }

    fn changes_nothing(&self, state: usize) -> bool {
        let is_alias = |action: &Action| matches!(action, Action::SetLocal(..));
        self.next == state && self.actions.iter().all(is_alias)
    }
}

impl Machine {
    /// The output, if in `state` the machine sends there whatever comes on `input`, and stays.
    /// Empty `variables` ask whether that holds whatever their values are.
    pub fn relays(&self, state: usize, variables: &[i64], input: usize) -> Option<usize> {
        let (mut output, mut takes_all) = (None, false);
        for transition in &self.states[state].transitions {
            let on = transition.on.as_ref()?;
            let holds = match &on.guard {
                Some(guard) => verdict(guard, variables),
                None => Some(true),
            };
            if on.input != input || holds == Some(false) {
                continue;
            }
            if transition.reacts_to_end(state) {
                return None;
            }
            if !matches!(on.pattern, Pattern::Mark(0)) {
                let passed = transition.passes_on(state)?;
                if *output.get_or_insert(passed) != passed {
                    return None;
                }
                takes_all |= holds.is_some() && matches!(on.pattern, Pattern::Any | Pattern::Else);
            }
        }
        output.filter(|_| takes_all)
    }

    /// Whether the machine is in the same state before every message.
    pub fn is_stateless(&self) -> bool {
        self.states.len() == 1 && self.variables.is_empty()
    }
}

/// Whether a guard holds, if that does not depend on the message.
fn verdict(guard: &Expr, variables: &[i64]) -> Option<bool> {
    let values = Values {
        variables,
        ..Values::default()
    };
    let value: Result<_, Undefined> = (!reads_locals(guard)).then(|| guard.evaluate(&values))?;
    value.ok().map(|value| value != 0)
}

fn reads_locals(expression: &Expr) -> bool {
    match expression {
        Expr::Local(_) => true,
        Expr::Constant(_) | Expr::Variable(_) | Expr::Index(_) => false,
        Expr::Unary(_, operand) => reads_locals(operand),
        Expr::Binary(_, operands) => operands.iter().any(reads_locals),
        Expr::Conditional(parts) => parts.iter().any(reads_locals),
    }
}

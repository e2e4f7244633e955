//! Runs the state that a table's untouched replicas share, over every sequence of marks.
//!
//! They can share it only while none sends data or reads its index. A machine that counts marks
//! has no end of states, so the search is bounded, and the engine catches what lies beyond.

use std::collections::{HashSet, VecDeque};

use crate::machine::{Action, Machine, Message, Part, Pattern, Payload, Transition};
use crate::resolve::blueprint::START;
use crate::{Expr, Undefined, Values};

/// The bound on the search, in bytes of replicas copied.
const MOST_BYTES: usize = 1 << 20;

#[derive(Clone, Copy)]
pub enum Distinction {
    SendsData,
    ReadsIndex,
}

pub struct Found {
    pub distinction: Distinction,
    pub state: usize,
    pub transition: usize,
    /// The input and level of the last mark, unless there has been none.
    pub mark: Option<(usize, i64)>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct ReplicaState {
    state: usize,
    variables: Vec<i64>,
    stores: Vec<Option<Item>>,
    has_ended: Vec<bool>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Item {
    Mark,
    Data,
}

/// Why a transition is not followed to its next state.
enum Stop {
    Distinct(Distinction),
    /// The run would fail for another reason.
    Fails,
}

/// The shortest sequence of marks after which an untouched replica would differ from the others.
pub fn search(
    machine: &Machine,
    input_depths: &[Option<i64>],
    copied: &mut usize,
) -> Option<Found> {
    let start = ReplicaState {
        state: START,
        variables: machine.variables.iter().map(|it| it.initial).collect(),
        stores: vec![None; machine.stores.len()],
        has_ended: vec![false; machine.inputs.len()],
    };
    let words = machine.variables.len() + machine.locals;
    let bytes = size_of::<ReplicaState>() + 8 * words + machine.stores.len() + machine.inputs.len();
    let mut seen = HashSet::from([start.clone()]);
    let mut pending = VecDeque::from([(start, None)]);
    while let Some((replica, last_mark)) = pending.pop_front() {
        let transitions = &machine.states[replica.state].transitions;
        let open = (0..machine.inputs.len()).filter(|&input| !replica.has_ended[input]);
        let marks = open.flat_map(|input| {
            (0..=input_depths[input].unwrap_or(0)).map(move |level| Some((input, level)))
        });
        // A transition without `on` does not wait for a mark.
        let waits = !transitions.is_empty() && transitions.iter().all(|it| it.on.is_some());
        for mark in std::iter::once(None).chain(marks.take_while(|_| waits)) {
            let mut winner = None;
            for (position, transition) in by_priority(transitions) {
                *copied += bytes;
                if *copied > MOST_BYTES {
                    return None;
                }
                if winner.is_some_and(|winner| winner < priority(transition)) {
                    break;
                }
                match replica.fire(machine, transition, mark) {
                    Ok(None) => continue,
                    Ok(Some(next)) if seen.insert(next.clone()) => {
                        pending.push_back((next, mark.or(last_mark)));
                    }
                    Ok(Some(_)) | Err(Stop::Fails) => {}
                    Err(Stop::Distinct(distinction)) => {
                        return Some(Found {
                            distinction,
                            state: replica.state,
                            transition: position,
                            mark: mark.or(last_mark),
                        });
                    }
                }
                winner = Some(priority(transition));
            }
        }
    }
    None
}

/// The order in which transitions are tried, least first: by group, with `.else` after all the
/// rest.
fn priority(transition: &Transition) -> (bool, usize) {
    let trigger = transition.on.as_ref();
    let is_else = trigger.is_some_and(|it| matches!(it.pattern, Pattern::Else));
    (is_else, transition.group)
}

fn by_priority(transitions: &[Transition]) -> impl Iterator<Item = (usize, &Transition)> {
    [false, true].into_iter().flat_map(|is_else| {
        let numbered = transitions.iter().enumerate();
        numbered.filter(move |(_, transition)| priority(transition).0 == is_else)
    })
}

impl ReplicaState {
    /// The replica after the transition, if that matches this mark, or needs none and there is
    /// none.
    fn fire(
        &self,
        machine: &Machine,
        transition: &Transition,
        mark: Option<(usize, i64)>,
    ) -> Result<Option<Self>, Stop> {
        let mut locals = vec![0; machine.locals];
        if !self.matches(transition, mark, &mut locals)? {
            return Ok(None);
        }
        let mut next = self.clone();
        for action in &transition.actions {
            match action {
                Action::SetVariable(variable, value) => {
                    let value = next.evaluate(value, &locals)?;
                    next.variables[*variable] = machine.variables[*variable].wrap(value);
                }
                Action::SetLocal(local, value) => locals[*local] = next.evaluate(value, &locals)?,
                Action::Store(store, message) => {
                    next.stores[*store] = Some(next.item(message, &locals)?)
                }
            }
        }
        for dispatch in &transition.sends {
            match &dispatch.payload {
                Payload::Mark(level) => _ = next.evaluate(level, &locals)?,
                Payload::Message(message) if next.item(message, &locals)? == Item::Data => {
                    return Err(Stop::Distinct(Distinction::SendsData));
                }
                Payload::Message(_) => {}
            }
        }
        if let Some((input, 0)) = mark {
            next.has_ended[input] = true;
        }
        next.state = transition.next;
        if next.state == START {
            next.stores.fill(None);
        }
        Ok(Some(next))
    }

    fn matches(
        &self,
        transition: &Transition,
        mark: Option<(usize, i64)>,
        locals: &mut [i64],
    ) -> Result<bool, Stop> {
        let (trigger, level) = match (&transition.on, mark) {
            (None, None) => return Ok(true),
            (Some(trigger), Some((input, level))) if trigger.input == input => (trigger, level),
            _ => return Ok(false),
        };
        let fits = match trigger.pattern {
            Pattern::Any | Pattern::Else => level > 0,
            Pattern::Mark(wanted) => level == i64::from(wanted),
            Pattern::AnyMark(local) => {
                locals[local] = level;
                true
            }
            Pattern::Data { .. } => false,
        };
        match &trigger.guard {
            Some(guard) if fits => Ok(self.evaluate(guard, locals)? != 0),
            _ => Ok(fits),
        }
    }

    fn item(&self, message: &Message, locals: &[i64]) -> Result<Item, Stop> {
        for part in &message.parts {
            if let Part::Integer(_, value) = part {
                self.evaluate(value, locals)?;
            }
        }
        match (&message.variant, &message.parts[..]) {
            (None, [Part::This]) => Ok(Item::Mark),
            (None, [Part::Stored(store)]) => self.stores[*store].ok_or(Stop::Fails),
            _ => Ok(Item::Data),
        }
    }

    fn evaluate(&self, expr: &Expr, locals: &[i64]) -> Result<i64, Stop> {
        let values = Values {
            variables: &self.variables,
            locals,
            indices: &[],
        };
        expr.evaluate(&values).map_err(|failure| match failure {
            Undefined::NoIndex => Stop::Distinct(Distinction::ReadsIndex),
            _ => Stop::Fails,
        })
    }
}

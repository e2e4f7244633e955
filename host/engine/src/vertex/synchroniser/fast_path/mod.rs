//! The fast path of a plain synchroniser, for the steps that most of a stream consists of:
//! data on one input, one transition that matches, and room for what that sends.
//!
//! It does just what [`Replica::step`] would, and stops in front of anything else: a mark, a
//! choice between inputs, a tie, a variant. It is quick because nothing is copied until it must
//! be. A stored message stays in its batch, and consecutive messages are passed on together.

mod compose;
mod inputs;

use std::ops::Range;

use ak_lang::machine::{Action, Part, Payload, Transition};
use ak_lang::{Expr, Undefined, Values};
use ak_message::{BatchBuilder, Item, Kind, Value};
use smallvec::SmallVec;

pub(super) use inputs::FastInput;
use inputs::{FastTransition, MOST_FIELDS};

use super::choose::undefined;
use super::job::Cursor;
use super::program::MachineProgram;
use super::replica::{Halt, Head, OwnedItem, Replica, Stored};
use crate::queue::Size;

/// A store variable, while the fast path runs.
#[derive(Clone, Copy)]
struct Borrowed<'a> {
    item: Item<'a>,
    unread_from: Option<u32>,
}

/// Consecutive messages of an input that have been sent on an output, and not yet copied there.
#[derive(Clone, Default)]
struct Forwarded {
    input: usize,
    messages: Range<usize>,
}

struct FastPath<'a> {
    program: &'a MachineProgram,
    replica: &'a mut Replica,
    inputs: &'a [Cursor],
    /// For each input, the data that is left in front of its next mark.
    ahead: SmallVec<[Range<usize>; 4]>,
    outputs: &'a mut [(BatchBuilder, Size)],
    forwarded: SmallVec<[Forwarded; 4]>,
    stores: SmallVec<[Option<Borrowed<'a>>; 2]>,
    locals: &'a mut [i64],
    bytes: &'a mut Vec<u8>,
}

/// Takes as many steps as it can.
pub(super) fn run(
    program: &MachineProgram,
    replica: &mut Replica,
    inputs: &mut [Cursor],
    outputs: &mut [(BatchBuilder, Size)],
    (locals, bytes): (&mut Vec<i64>, &mut Vec<u8>),
) -> Result<(), Halt> {
    let has_data =
        |fast: &FastInput| fast.candidates.is_some() && !inputs[fast.input].data_ahead().is_empty();
    if !program.fast_inputs[replica.state].iter().any(has_data) || replica.has_closed_all(program) {
        return Ok(());
    }
    locals.resize(locals.len().max(program.machine.locals), 0);
    let mut kept = std::mem::take(&mut replica.stores);
    let (outcome, changes, ahead) = {
        let stores = kept.iter().map(|it| it.as_ref().map(Borrowed::new));
        let mut fast_path = FastPath {
            program,
            ahead: inputs.iter().map(Cursor::data_ahead).collect(),
            inputs,
            forwarded: smallvec::smallvec![Forwarded::default(); outputs.len()],
            outputs,
            stores: stores.collect(),
            replica,
            locals,
            bytes,
        };
        let outcome = fast_path.go();
        (0..fast_path.forwarded.len()).for_each(|output| fast_path.flush(output));
        let stores = fast_path.stores.iter().zip(&kept);
        let changes: SmallVec<[_; 2]> = stores
            .map(|(now, before)| now.map(|now| (now.copy_unless(before), now.unread_from)))
            .collect();
        (outcome, changes, std::mem::take(&mut fast_path.ahead))
    };
    for (stored, change) in kept.iter_mut().zip(changes) {
        *stored = change.and_then(|(new, unread_from)| {
            let kept = new.or_else(|| Some(stored.take()?.kept))?;
            Some(Stored { kept, unread_from })
        });
    }
    replica.stores = kept;
    for (cursor, ahead) in inputs.iter_mut().zip(ahead) {
        cursor.skip_to(ahead.start);
    }
    outcome
}

impl<'a> Borrowed<'a> {
    fn new(stored: &'a Stored) -> Self {
        Self {
            item: stored.kept.item(),
            unread_from: stored.unread_from,
        }
    }

    /// A copy of the item, unless it is still the one that was there before.
    fn copy_unless(self, before: &Option<Stored>) -> Option<OwnedItem> {
        let is_same = match (before.as_ref().map(|it| it.kept.item()), self.item) {
            (Some(Item::Message(before)), Item::Message(now)) => std::ptr::eq(before, now),
            (before, now) => before == Some(now),
        };
        (!is_same).then(|| OwnedItem::new(self.item))
    }
}

impl<'a> FastPath<'a> {
    fn go(&mut self) -> Result<(), Halt> {
        while let Some(fast) = self.only_input() {
            let (state, batch) = (self.replica.state, self.inputs[fast.input].batch());
            let Some(candidates) = &fast.candidates else {
                break;
            };
            if let Some(output) = fast.relays_to {
                self.relay(fast.input, output, candidates[0].turn);
                break;
            }
            while self.replica.state == state && !self.ahead[fast.input].is_empty() {
                let message = batch.message(self.ahead[fast.input].start);
                match self.choose(fast, candidates, message) {
                    Some(candidate)
                        if candidate.is_simple && self.can_send(&candidate.transition) =>
                    {
                        self.replica.note_turn(candidate.turn);
                        self.fire(&candidate.transition, fast.input, message)?;
                        self.ahead[fast.input].start += 1;
                    }
                    _ => return Ok(()),
                }
            }
        }
        Ok(())
    }

    /// The input that has data, if no other has anything that the state could take.
    #[inline]
    fn only_input(&self) -> Option<&'a FastInput> {
        let fast_inputs = &self.program.fast_inputs[self.replica.state];
        let chosen = fast_inputs
            .iter()
            .find(|fast| !self.ahead[fast.input].is_empty())?;
        let is_idle = |fast: &FastInput| {
            self.ahead[fast.input].is_empty()
                && match self.inputs[fast.input].after_data() {
                    Head::Nothing | Head::Cut => true,
                    Head::Item(Item::Mark(0)) => {
                        !fast.minds_end || self.replica.has_taken_end(self.program, fast.input)
                    }
                    Head::Item(_) | Head::Unknown => false,
                }
        };
        fast_inputs
            .iter()
            .all(|fast| fast.input == chosen.input || is_idle(fast))
            .then_some(chosen)
    }

    /// Leaves the chosen transition's locals bound.
    #[inline]
    fn choose(
        &mut self,
        fast: &FastInput,
        candidates: &'a [FastTransition],
        message: &[u8],
    ) -> Option<&'a FastTransition> {
        let mut fields = [None; MOST_FIELDS];
        if fast.has_patterns {
            let value = Value::new(self.program.encoding, message);
            (value.kind() == Kind::Record).then_some(())?;
            value.read_integers(&fast.fields, &mut fields)?;
        }
        let bind = |candidate: &FastTransition, locals: &mut [i64]| {
            let bind =
                |&(field, local): &(usize, usize)| fields[field].map(|value| locals[local] = value);
            candidate.binds.iter().try_for_each(bind).is_some()
        };
        let (mut best, mut is_overwritten): (Option<&FastTransition>, _) = (None, false);
        for candidate in candidates {
            if best.is_some_and(|best| best.rank < candidate.rank) {
                break;
            }
            is_overwritten = best.is_some();
            let matches = bind(candidate, self.locals)
                && candidate
                    .guard
                    .as_ref()
                    .map_or(Some(1), |guard| self.evaluate(guard).ok())?
                    != 0;
            if matches && best.replace(candidate).is_some() {
                return None;
            }
        }
        best.filter(|best| !is_overwritten || bind(best, self.locals))
    }

    #[inline]
    fn can_send(&self, transition: &Transition) -> bool {
        let is_open =
            |output: usize| !self.outputs[output].1.is_spent() && !self.replica.has_closed(output);
        transition.sends.iter().all(|send| {
            is_open(send.output)
                && match &send.payload {
                    Payload::Message(message) => self.has_messages_for(&message.parts),
                    Payload::Mark(_) => true,
                }
        })
    }

    #[inline]
    fn fire(
        &mut self,
        transition: &Transition,
        input: usize,
        message: &'a [u8],
    ) -> Result<(), Halt> {
        let (program, this) = (self.program, Item::Message(message));
        let no_value = |why| undefined(program, transition, Some(this), why);
        for action in &transition.actions {
            match action {
                Action::SetVariable(index, value) => {
                    let value = self.evaluate(value).map_err(no_value)?;
                    self.replica.variables[*index] = program.machine.variables[*index].wrap(value);
                }
                Action::SetLocal(index, value) => {
                    self.locals[*index] = self.evaluate(value).map_err(no_value)?
                }
                Action::Store(index, _) => {
                    self.stores[*index] = Some(Borrowed {
                        item: this,
                        unread_from: Some(input as u32),
                    })
                }
            }
        }
        for send in &transition.sends {
            match &send.payload {
                Payload::Mark(depth) => self.send(
                    send.output,
                    Item::Mark(self.evaluate(depth).map_err(no_value)? as u32),
                ),
                Payload::Message(sent) if matches!(sent.parts[..], [Part::This]) => {
                    self.pass_on(input, 1, message.len(), send.output)
                }
                Payload::Message(sent) => {
                    self.compose(transition, &sent.parts, message, send.output)?
                }
            }
        }
        self.replica.state = transition.next;
        if transition.next == 0 {
            self.stores.fill(None);
        }
        Ok(())
    }

    #[inline]
    fn evaluate(&self, expression: &Expr) -> Result<i64, Undefined> {
        expression.evaluate(&Values {
            variables: &self.replica.variables,
            locals: self.locals,
            indices: &[],
        })
    }

    fn relay(&mut self, input: usize, output: usize, turn: usize) {
        let (ahead, room) = (self.ahead[input].clone(), self.outputs[output].1);
        if !room.is_spent() && !self.replica.has_closed(output) {
            let count = ahead.len().min(room.items);
            let bytes = self.inputs[input]
                .batch()
                .bytes_of(ahead.start..ahead.start + count)
                .len();
            self.pass_on(input, count, bytes, output);
            self.ahead[input].start += count;
            self.replica.note_turn(turn);
        }
    }

    /// Sends the messages at the front of an input.
    #[inline]
    fn pass_on(&mut self, input: usize, count: usize, bytes: usize, output: usize) {
        let start = self.ahead[input].start;
        if self.forwarded[output].input != input || self.forwarded[output].messages.end != start {
            self.flush(output);
            self.forwarded[output] = Forwarded {
                input,
                messages: start..start,
            };
        }
        self.forwarded[output].messages.end += count;
        let room = &mut self.outputs[output].1;
        *room = room.minus(Size {
            items: count,
            bytes,
        });
    }

    #[inline]
    fn flush(&mut self, output: usize) {
        let Forwarded { input, messages } = &mut self.forwarded[output];
        if messages.start < messages.end {
            self.outputs[output]
                .0
                .push_from(self.inputs[*input].batch(), messages.clone());
            messages.start = messages.end;
        }
    }

    fn send(&mut self, output: usize, item: Item<'_>) {
        self.flush(output);
        super::job::send(&mut self.outputs[output], item);
    }
}

//! The express loop of a plain synchroniser, for the steps that most of a stream consists of:
//! data on one input, one transition that matches, and room for what that sends.
//!
//! It does just what [`Replica::step`] would, and stops in front of anything else: a mark, a
//! choice between inputs, a tie, a variant. It is quick because nothing is copied until it must
//! be. A stored message stays in its batch, and messages that are passed on go by the run.

mod compose;
mod lanes;

use std::ops::Range;

use ak_lang::machine::{Action, Part, Payload, Transition};
use ak_lang::{Expr, Undefined, Values};
use ak_message::{BatchBuilder, Item, Kind, Value};
use smallvec::SmallVec;

pub(super) use lanes::Lane;
use lanes::{MOST_FIELDS, Taker};

use super::choose::undefined;
use super::job::Cursor;
use super::program::Program;
use super::replica::{Halt, Head, Kept, Replica, Stored};
use crate::queue::Size;

/// A store variable, while the loop runs.
#[derive(Clone, Copy)]
struct Borrowed<'a> {
    item: Item<'a>,
    unread_from: Option<u32>,
}

/// Consecutive messages of an input that have been sent on an output, and not yet copied there.
#[derive(Clone, Default)]
struct Run {
    input: usize,
    messages: Range<usize>,
}

struct Express<'a> {
    program: &'a Program,
    replica: &'a mut Replica,
    inputs: &'a [Cursor],
    /// For each input, the data that is left in front of its next mark.
    ahead: SmallVec<[Range<usize>; 4]>,
    outputs: &'a mut [(BatchBuilder, Size)],
    runs: SmallVec<[Run; 4]>,
    stores: SmallVec<[Option<Borrowed<'a>>; 2]>,
    locals: &'a mut [i64],
    bytes: &'a mut Vec<u8>,
}

/// Takes as many steps as it can.
pub(super) fn run(
    program: &Program,
    replica: &mut Replica,
    inputs: &mut [Cursor],
    outputs: &mut [(BatchBuilder, Size)],
    (locals, bytes): (&mut Vec<i64>, &mut Vec<u8>),
) -> Result<(), Halt> {
    let has_data =
        |lane: &Lane| lane.takers.is_some() && !inputs[lane.input].data_ahead().is_empty();
    if !program.lanes[replica.state].iter().any(has_data) || replica.has_closed_all(program) {
        return Ok(());
    }
    locals.resize(locals.len().max(program.machine.locals), 0);
    let mut kept = std::mem::take(&mut replica.stores);
    let (outcome, changes, ahead) = {
        let stores = kept.iter().map(|it| it.as_ref().map(Borrowed::new));
        let mut express = Express {
            program,
            ahead: inputs.iter().map(Cursor::data_ahead).collect(),
            inputs,
            runs: smallvec::smallvec![Run::default(); outputs.len()],
            outputs,
            stores: stores.collect(),
            replica,
            locals,
            bytes,
        };
        let outcome = express.go();
        (0..express.runs.len()).for_each(|output| express.flush(output));
        let stores = express.stores.iter().zip(&kept);
        let changes: SmallVec<[_; 2]> = stores
            .map(|(now, before)| now.map(|now| (now.copy_unless(before), now.unread_from)))
            .collect();
        (outcome, changes, std::mem::take(&mut express.ahead))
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
    fn copy_unless(self, before: &Option<Stored>) -> Option<Kept> {
        let is_same = match (before.as_ref().map(|it| it.kept.item()), self.item) {
            (Some(Item::Message(before)), Item::Message(now)) => std::ptr::eq(before, now),
            (before, now) => before == Some(now),
        };
        (!is_same).then(|| Kept::new(self.item))
    }
}

impl<'a> Express<'a> {
    fn go(&mut self) -> Result<(), Halt> {
        while let Some(lane) = self.only_lane() {
            let (state, batch) = (self.replica.state, self.inputs[lane.input].batch());
            let Some(takers) = &lane.takers else { break };
            if let Some(output) = lane.relays_to {
                self.relay(lane.input, output, takers[0].turn);
                break;
            }
            while self.replica.state == state && !self.ahead[lane.input].is_empty() {
                let message = batch.message(self.ahead[lane.input].start);
                match self.choose(lane, takers, message) {
                    Some(taker) if taker.is_simple && self.can_send(&taker.transition) => {
                        self.replica.note_turn(taker.turn);
                        self.fire(&taker.transition, lane.input, message)?;
                        self.ahead[lane.input].start += 1;
                    }
                    _ => return Ok(()),
                }
            }
        }
        Ok(())
    }

    /// The lane that has data, if no other has anything that the state could take.
    #[inline]
    fn only_lane(&self) -> Option<&'a Lane> {
        let lanes = &self.program.lanes[self.replica.state];
        let chosen = lanes
            .iter()
            .find(|lane| !self.ahead[lane.input].is_empty())?;
        let is_idle = |lane: &Lane| {
            self.ahead[lane.input].is_empty()
                && match self.inputs[lane.input].after_data() {
                    Head::Nothing | Head::Cut => true,
                    Head::Item(Item::Mark(0)) => {
                        !lane.minds_end || self.replica.has_taken_end(self.program, lane.input)
                    }
                    Head::Item(_) | Head::Unknown => false,
                }
        };
        lanes
            .iter()
            .all(|lane| lane.input == chosen.input || is_idle(lane))
            .then_some(chosen)
    }

    /// Leaves the chosen transition's locals bound.
    #[inline]
    fn choose(&mut self, lane: &Lane, takers: &'a [Taker], message: &[u8]) -> Option<&'a Taker> {
        let mut fields = [None; MOST_FIELDS];
        if lane.has_patterns {
            let value = Value::new(self.program.encoding, message);
            (value.kind() == Kind::Record).then_some(())?;
            value.read_integers(&lane.fields, &mut fields)?;
        }
        let bind = |taker: &Taker, locals: &mut [i64]| {
            let bind =
                |&(field, local): &(usize, usize)| fields[field].map(|value| locals[local] = value);
            taker.binds.iter().try_for_each(bind).is_some()
        };
        let (mut best, mut is_overwritten): (Option<&Taker>, _) = (None, false);
        for taker in takers {
            if best.is_some_and(|best| best.rank < taker.rank) {
                break;
            }
            is_overwritten = best.is_some();
            let matches = bind(taker, self.locals)
                && taker
                    .guard
                    .as_ref()
                    .map_or(Some(1), |guard| self.evaluate(guard).ok())?
                    != 0;
            if matches && best.replace(taker).is_some() {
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
        if self.runs[output].input != input || self.runs[output].messages.end != start {
            self.flush(output);
            self.runs[output] = Run {
                input,
                messages: start..start,
            };
        }
        self.runs[output].messages.end += count;
        let room = &mut self.outputs[output].1;
        *room = room.minus(Size {
            items: count,
            bytes,
        });
    }

    #[inline]
    fn flush(&mut self, output: usize) {
        let Run { input, messages } = &mut self.runs[output];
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

//! One job of a box under `by`. To the box, each turn is a list whose `a` is the state so far.

use std::ops::Range;
use std::sync::Arc;

use ak_message::{Batch, BatchBuilder, Encoding, Origin, OriginRef};

use super::round::{Effect, Event};
use crate::Fault;
use crate::boxes::{PackedLists, Reduced, Runner, Usage};
use crate::ports::Task;
use crate::queue::Size;
use crate::vertex::job_size::JOB_BYTES;
use crate::vertex::reductor::{Accumulator, Caller, Failure};

const GIVEN: u8 = 1;
const STEPPED: u8 = 2;
const ABANDONED: u8 = 3;

/// An [`Accumulator`] as the store holds it: nothing, or a tag and then the rest.
pub(super) enum State<'a> {
    Nothing,
    /// An `a` that may yet be refused. It follows the line and the source that it came from, and
    /// the source follows its length.
    Given(&'a [u8], Option<(&'a str, u64)>),
    Stepped(&'a [u8]),
    Abandoned(&'a str),
}

impl<'a> State<'a> {
    pub fn of(bytes: &'a [u8]) -> Self {
        let text = |bytes| str::from_utf8(bytes).unwrap_or_default();
        match bytes {
            [GIVEN, rest @ ..] => {
                let (line, rest) = rest.split_first_chunk().expect("it has a line");
                let (length, rest) = rest.split_first_chunk().expect("it has a source");
                let (source, a) = rest.split_at(u32::from_le_bytes(*length) as usize);
                let origin =
                    (!source.is_empty()).then(|| (text(source), u64::from_le_bytes(*line)));
                Self::Given(a, origin)
            }
            [STEPPED, a @ ..] => Self::Stepped(a),
            [ABANDONED, reason @ ..] => Self::Abandoned(text(reason)),
            _ => Self::Nothing,
        }
    }

    fn given(batch: &'a Batch, index: usize) -> Self {
        let origin = batch
            .origin_ref(index)
            .map(|OriginRef { source, line }| (&**source, line));
        Self::Given(batch.message(index), origin)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        match *self {
            Self::Nothing => Vec::new(),
            Self::Given(a, origin) => {
                let (source, line) = origin.unwrap_or_default();
                let length = (source.len() as u32).to_le_bytes();
                [
                    &[GIVEN][..],
                    &line.to_le_bytes(),
                    &length,
                    source.as_bytes(),
                    a,
                ]
                .concat()
            }
            Self::Stepped(a) => [&[STEPPED], a].concat(),
            Self::Abandoned(reason) => [&[ABANDONED], reason.as_bytes()].concat(),
        }
    }

    pub fn operand(&self) -> Option<&'a [u8]> {
        match *self {
            Self::Given(a, _) | Self::Stepped(a) => Some(a),
            Self::Nothing | Self::Abandoned(_) => None,
        }
    }

    fn to_accumulator(&self, encoding: Encoding) -> Accumulator {
        let mut a = BatchBuilder::new(encoding);
        if let Self::Given(_, Some((source, line))) = *self {
            a.set_origin(Origin::from((source.to_owned(), line)));
        }
        a.push(self.operand().expect("a step has both its operands"));
        let (a, stepped) = (a.finish(), matches!(self, Self::Stepped(_)));
        Accumulator::Operand { a, stepped }
    }

    fn of_accumulator(accumulator: &'a Accumulator) -> Self {
        match accumulator {
            Accumulator::Nothing => Self::Nothing,
            Accumulator::Operand { a, stepped: true } => Self::Stepped(a.bytes()),
            Accumulator::Operand { a, .. } => Self::given(a, 0),
            Accumulator::Abandoned(reason) => Self::Abandoned(reason),
        }
    }
}

/// A turn, or a part of one.
pub(super) struct List {
    pub turn: usize,
    /// What is left of its place in the order.
    pub rows: Range<usize>,
    pub state: Vec<u8>,
}

pub(super) struct CallTask {
    pub lists: Vec<List>,
    /// Whether it has one list, and gives up at the first fault.
    pub is_speculative: bool,
    /// How many rows it was given, how many steps the box took, and what those sent.
    pub rows: usize,
    pub steps: usize,
    pub bytes_sent: usize,
    runner: Runner,
    run_size: Size,
    input: Batch,
    order: Arc<[usize]>,
    first_row: usize,
    sets_aside_faults: bool,
    events: Vec<Event>,
    /// The earliest row whose fault ends the stream. No later row matters.
    broken_at: Option<usize>,
}

impl CallTask {
    pub fn new(
        runner: Runner,
        (input, order): (&Batch, &Arc<[usize]>),
        lists: Vec<List>,
        most_steps: usize,
        sets_aside_faults: bool,
    ) -> Self {
        Self {
            is_speculative: false,
            rows: lists.iter().map(|it| it.rows.len()).sum(),
            steps: 0,
            bytes_sent: 0,
            runner,
            run_size: Size {
                items: most_steps,
                bytes: JOB_BYTES,
            },
            input: input.clone(),
            order: order.clone(),
            first_row: order[lists[0].rows.start],
            sets_aside_faults,
            events: Vec::new(),
            broken_at: None,
            lists,
        }
    }

    pub fn first_row(&self) -> usize {
        self.first_row
    }

    pub fn speculative_result(&self) -> Option<&[u8]> {
        State::of(&self.lists[0].state)
            .operand()
            .filter(|_| self.broken_at.is_none())
    }

    pub fn take_events(&mut self) -> std::vec::IntoIter<Event> {
        std::mem::take(&mut self.events).into_iter()
    }

    fn report(&mut self, row: usize, fault: Fault) {
        if self.is_speculative || !(self.sets_aside_faults && fault.of_one_message) {
            self.broken_at = Some(self.broken_at.map_or(row, |it| it.min(row)));
        }
        // Doing it again in order will meet the fault of a message, but perhaps not one of the box.
        if !(self.is_speculative && fault.of_one_message) {
            let effect = Effect::Fault(fault.into());
            self.events.push(Event { at: row, effect });
        }
    }

    /// Deals with what of a list needs no box. Returns whether a step is left.
    fn begin(&mut self, index: usize) -> bool {
        let list = &mut self.lists[index];
        if let Some(broken_at) = self.broken_at {
            list.rows.end = list.rows.start
                + self.order[list.rows.clone()].partition_point(|it| *it < broken_at);
        }
        match State::of(&list.state) {
            _ if list.rows.is_empty() => {}
            State::Nothing => {
                list.state = State::given(&self.input, self.order[list.rows.start]).to_bytes();
                list.rows.start += 1;
            }
            State::Abandoned(reason) => {
                let refusal = self.runner.hosted.identity.refusal(reason);
                let places = list.rows.clone();
                list.rows.start = places.end;
                for place in places {
                    let row = self.order[place];
                    self.report(row, refusal.clone().on_message(&self.input, row));
                }
            }
            _ => {}
        }
        !self.lists[index].rows.is_empty()
    }

    fn packed(&self, lists: &[usize]) -> PackedLists {
        let mut packed = PackedLists::default();
        for list in lists.iter().map(|index| &self.lists[*index]) {
            packed.starts.push(packed.messages.len() as u32);
            packed.messages.push(
                State::of(&list.state)
                    .operand()
                    .expect("the list has begun"),
            );
            let rows = self.order[list.rows.clone()].iter();
            rows.for_each(|row| packed.messages.push(self.input.message(*row)));
        }
        packed
    }

    /// Moves through the lists that were packed, as far as the call got.
    fn commit(&mut self, lists: &[usize], starts: &[u32], reduced: &Reduced) {
        let row_at = |task: &Self, position: u32| {
            let list = starts.partition_point(|start| *start < position) - 1;
            task.order[task.lists[lists[list]].rows.start + (position - starts[list] - 1) as usize]
        };
        for (output, (messages, causes)) in reduced.sides.iter().enumerate() {
            self.bytes_sent += messages.bytes.len();
            for (message, cause) in messages.messages().zip(causes) {
                let effect = Effect::Sent(output + 1, message.to_vec().into());
                self.events.push(Event {
                    at: row_at(self, *cause),
                    effect,
                });
            }
        }
        for refusal in &reduced.refusals {
            let (row, fault) = (
                row_at(self, refusal.cause),
                self.runner.hosted.identity.refusal(&refusal.reason),
            );
            self.report(row, fault.on_message(&self.input, row));
        }
        let mut refusals = reduced.refusals.iter().peekable();
        for (result, (index, start)) in lists
            .iter()
            .zip(starts)
            .enumerate()
            .take(reduced.results.message_count())
        {
            let (list, first_b) = (&mut self.lists[*index], *start as usize + 1);
            let steps = list.rows.len().min(reduced.end - first_b);
            let refused =
                std::iter::from_fn(|| refusals.next_if(|it| (it.cause as usize) < first_b + steps));
            if refused.count() < steps {
                list.state = State::Stepped(reduced.results.message(result)).to_bytes();
            }
            list.rows.start += steps;
            self.steps += steps;
        }
    }

    /// Deals with the failure of the next step of a list.
    fn blame(&mut self, index: usize, failure: Failure) {
        let list = &mut self.lists[index];
        let row = self.order[list.rows.start];
        let mut accumulator = State::of(&list.state).to_accumulator(self.input.encoding());
        let (fault, is_of_b) =
            failure.blame(&mut accumulator, &self.input.only(row), &self.runner.hosted);
        list.state = State::of_accumulator(&accumulator).to_bytes();
        list.rows.start += usize::from(is_of_b);
        self.report(row, fault);
    }
}

impl Task for CallTask {
    fn run(&mut self) {
        let mut lists = Vec::from_iter(0..self.lists.len());
        loop {
            lists.retain(|index| self.begin(*index));
            let Some(first) = lists.first().map(|index| &self.lists[*index]) else {
                return;
            };
            let (first_row, packed) = (self.order[first.rows.start], self.packed(&lists));
            let starts = packed.starts.clone();
            let side_room = 4 * JOB_BYTES.max(first.state.len());
            let mut caller = Caller {
                runner: &mut self.runner,
                run_size: self.run_size,
                is_speculative: self.is_speculative,
            };
            let (reduced, failure) = match caller.reduce(packed, side_room) {
                Ok(attempt) => attempt,
                Err(fault) => {
                    // The box itself has failed, so no list goes on.
                    let rows = lists
                        .iter()
                        .map(|index| self.order[self.lists[*index].rows.start]);
                    return self.report(rows.min().unwrap_or(first_row), *fault);
                }
            };
            reduced
                .iter()
                .for_each(|reduced| self.commit(&lists, &starts, reduced));
            let next = lists
                .iter()
                .copied()
                .find(|index| !self.lists[*index].rows.is_empty());
            if let Some((index, failure)) = next.zip(failure) {
                self.blame(index, failure);
            }
        }
    }

    fn usage(&self) -> Usage {
        self.runner.usage
    }
}

//! Answers the `next-b`s of one call of a reductor.

use std::ops::Range;

use ak_message::{Batch, BatchBuilder, Packed};

use super::contract::{self, OutputMeter, Sent, breach, fatal_breach};
use super::{ListRun, Output, Refusal, Shape, Trap};
use crate::queue::Size;
use crate::requirement::Schemas;

/// Lists laid out for a box, each an `a` and at least one `b`. A *position* is an index
/// into `messages`.
#[derive(Debug, Default)]
pub(crate) struct PackedLists {
    pub messages: Packed,
    /// The position of each `a`.
    pub starts: Vec<u32>,
}

impl PackedLists {
    pub fn is_start(&self, position: usize) -> bool {
        self.starts.binary_search(&(position as u32)).is_ok()
    }

    /// Where the step that takes the `b` at `position` begins: at its `a`, if it is the first.
    pub fn step_start(&self, position: usize) -> usize {
        position - usize::from(self.is_start(position - 1))
    }

    /// The position of the first `b` from `position` on.
    pub fn first_b(&self, position: usize) -> usize {
        position + usize::from(self.is_start(position))
    }

    pub fn starts_in(&self, positions: &Range<usize>) -> &[u32] {
        let index = |bound| {
            self.starts
                .partition_point(|start| (*start as usize) < bound)
        };
        &self.starts[index(positions.start)..index(positions.end)]
    }
}

/// What a call made of its lists. Causes are positions.
#[derive(Debug)]
pub(crate) struct Reduced {
    /// The position that the call got to.
    pub end: usize,
    /// One for each list that it reached. The last may be a result so far.
    pub results: Batch,
    /// Outputs 2 and up.
    pub sides: Vec<(Packed, Vec<u32>)>,
    pub refusals: Vec<Refusal>,
}

/// The host's side of one call of a reductor, which is granted its lists a run at a time.
pub(crate) struct Runs {
    shape: Shape,
    /// The schema of each output.
    pub schemas: Schemas,
    pub packed: PackedLists,
    /// The run that the box has in hand.
    pub run: Range<usize>,
    pub denied: bool,
    /// Deny the box at this position.
    pub end: usize,
    /// From this position on grant one step at a time, so that a trap shows which it was.
    pub step_by_step_from: usize,
    /// Deny the box once it has sent this many bytes on outputs 2 and up.
    pub side_room: usize,
    run_size: Size,
    grants: u64,
    meter: OutputMeter,
    results: BatchBuilder,
    sides: Vec<(Packed, Vec<u32>)>,
    refusals: Vec<Refusal>,
}

impl Runs {
    pub fn new(shape: Shape, packed: PackedLists, run_size: Size) -> Self {
        Self {
            shape,
            schemas: Schemas::default(),
            run: 0..0,
            denied: false,
            end: packed.messages.len(),
            packed,
            step_by_step_from: usize::MAX,
            side_room: usize::MAX,
            run_size,
            grants: 0,
            meter: OutputMeter::default(),
            results: BatchBuilder::new(shape.writes),
            sides: vec![Default::default(); shape.outputs - 1],
            refusals: Vec::new(),
        }
    }

    pub fn grants(&self) -> u64 {
        self.grants
    }

    /// Moves on to the next run.
    pub fn grant(&mut self) -> ListRun {
        let start = self.run.end;
        let first_b = self.packed.first_b(start);
        let most_bytes = self.packed.messages.ends[first_b] as usize + self.run_size.bytes;
        let by_bytes = self
            .packed
            .messages
            .ends
            .partition_point(|end| *end as usize <= most_bytes);
        let end = (first_b + self.run_size.items)
            .min(by_bytes)
            .min(self.end)
            .min(self.step_by_step_from);
        // A run has at least one step, and does not end in an `a`.
        self.run = start..self.packed.step_start(end.max(first_b + 1));
        let mut messages = Packed::default();
        messages.extend_from(&self.packed.messages, self.run.clone());
        ListRun {
            messages,
            starts: self.starts_in_run().collect(),
        }
    }

    pub fn next_b(
        &mut self,
        outputs: Vec<Output>,
        refusals: Vec<Refusal>,
    ) -> Result<Option<ListRun>, Trap> {
        if self.denied {
            return Err(fatal_breach("it asked for another `b` after a denial"));
        }
        self.meter.count(self.shape, &outputs, &refusals)?;
        let outputs = self.check(outputs, &refusals)?;
        self.keep(outputs, refusals);
        self.grants += 1;
        self.denied = self.run.end == self.end || self.side_room == 0;
        Ok((!self.denied).then(|| self.grant()))
    }

    /// Checks the result so far that the box returned.
    pub fn finish(&mut self, result: Vec<u8>) -> Result<Reduced, Trap> {
        if !self.denied {
            return Err(breach("it returned before `next-b` was denied"));
        }
        let result = contract::check_messages(self.shape, Packed::one(result), "its result")?;
        let mut results =
            std::mem::replace(&mut self.results, BatchBuilder::new(self.shape.writes));
        results.push(result.message(0));
        Ok(Reduced {
            end: self.run.end,
            results: results.finish(),
            sides: std::mem::take(&mut self.sides),
            refusals: std::mem::take(&mut self.refusals),
        })
    }

    fn check(&self, outputs: Vec<Output>, refusals: &[Refusal]) -> Result<Vec<Sent>, Trap> {
        let causes = 0..self.run.len() as u32;
        let outputs = contract::check_outputs(self.shape, &self.schemas, outputs, causes.clone())?;
        contract::check_refusals(refusals, causes)?;
        contract::check_one_each(&outputs[1..], refusals)?;
        let after_a_list = self.starts_in_run().skip(usize::from(self.run.start == 0));
        if !outputs[0].causes.iter().copied().eq(after_a_list) {
            return Err(breach(
                "the first output carries one result for each list that has ended",
            ));
        }
        let side_causes = outputs[1..]
            .iter()
            .flat_map(|sent| sent.causes.iter().copied());
        let mut of_steps = side_causes.chain(refusals.iter().map(|refusal| refusal.cause));
        if of_steps.any(|cause| self.packed.is_start(self.run.start + cause as usize)) {
            return Err(breach(
                "only a `b` can cause a further output or be skipped",
            ));
        }
        Ok(outputs)
    }

    fn keep(&mut self, outputs: Vec<Sent>, refusals: Vec<Refusal>) {
        let offset = self.run.start as u32;
        outputs[0]
            .messages
            .messages()
            .for_each(|result| self.results.push(result));
        for (sent, (messages, causes)) in outputs[1..].iter().zip(&mut self.sides) {
            self.side_room = self.side_room.saturating_sub(sent.messages.bytes.len());
            messages.extend_from(&sent.messages, 0..sent.messages.len());
            causes.extend(sent.causes.iter().map(|cause| cause + offset));
        }
        let placed = |refusal: Refusal| Refusal {
            cause: refusal.cause + offset,
            ..refusal
        };
        self.refusals.extend(refusals.into_iter().map(placed));
    }

    fn starts_in_run(&self) -> impl Iterator<Item = u32> {
        self.packed
            .starts_in(&self.run)
            .iter()
            .map(|start| start - self.run.start as u32)
    }
}

//! One job of a reductor: takes the lists of a slot, or a chunk of one, through the box.

use ak_message::BatchBuilder;

use super::backlog::{JobInput, Role};
use super::caller::Caller;
use super::lists::{Accumulator, Lists, Outputs};
use crate::boxes::{Runner, Usage};
use crate::ports::{Ports, Task};
use crate::queue::Size;
use crate::vertex::Produced;
use crate::vertex::job_size::{JOB_BYTES, Sample};
use crate::vertex::order::SlotId;

pub(super) struct ReductorTask {
    pub(super) slot: SlotId,
    pub(super) input: JobInput,
    pub(super) produced: Produced,
    pub(super) sample: Sample,
    runner: Runner,
    run_size: Size,
}

impl Task for ReductorTask {
    fn run(&mut self) {
        let hosted = self.runner.hosted.clone();
        let JobInput {
            lists,
            role,
            has_failed,
        } = &mut self.input;
        let is_speculative = !matches!(role, Role::Front);
        let builders = (0..hosted.shape.outputs)
            .map(|_| BatchBuilder::new(hosted.shape.writes))
            .collect();
        let mut outputs = Outputs {
            hosted: &hosted,
            builders,
            produced: &mut self.produced,
            result: hosted.passport.result.as_ref().filter(|_| !is_speculative),
        };

        lists.unpack(&hosted);
        let ((items, bytes), result_bytes) = (lists.remaining(), lists.accumulator.bytes());
        lists.commit(None, &mut outputs);
        let mut caller = Caller {
            runner: &mut self.runner,
            run_size: self.run_size,
            is_speculative,
        };
        while !lists.is_empty() && !outputs.produced.is_broken() {
            reduce(&mut caller, lists, &mut outputs);
            // Only the front of a slot can be left unfinished for a later job.
            if !is_speculative {
                break;
            }
        }

        for (builder, queue) in outputs.builders.into_iter().zip(&mut self.produced.outputs) {
            queue.push(builder.finish());
        }
        if is_speculative {
            *has_failed = self.produced.is_broken();
            // The front will meet the fault of a message again, but perhaps not one of the box.
            self.produced.fault.take_if(|fault| fault.of_one_message);
        } else if self.runner.usage.calls > 0
            && matches!(lists.accumulator, Accumulator::Operand { .. })
        {
            self.runner.usage.continuations += 1;
        }
        // A job that mostly reads and writes a result says nothing about the cost of a step.
        if !matches!(role, Role::Join(..))
            && (bytes >= result_bytes || result_bytes < JOB_BYTES / 32)
        {
            self.sample = Sample {
                items: items - lists.remaining().0,
                cut_short: !lists.is_empty(),
                time: self.runner.usage.busy,
                bytes_out: self.produced.size().bytes,
            };
        }
    }

    fn usage(&self) -> Usage {
        self.runner.usage
    }
}

impl ReductorTask {
    pub(super) fn new(
        slot: SlotId,
        input: JobInput,
        runner: Runner,
        run_size: Size,
        ports: &Ports<'_>,
    ) -> Self {
        let sets_aside = ports.sets_aside() && matches!(input.role, Role::Front);
        let produced = Produced::new(runner.hosted.shape.outputs, sets_aside);
        Self {
            slot,
            input,
            produced,
            sample: Sample::default(),
            runner,
            run_size,
        }
    }
}

/// Gets through the lists, or up to their first failed step and past it.
fn reduce(caller: &mut Caller<'_>, lists: &mut Lists, outputs: &mut Outputs<'_>) {
    let packed = lists.packed(outputs.hosted.shape.category.is_dyadic());
    let side_room = 4 * JOB_BYTES.max(lists.accumulator.bytes());
    let (reduced, failure) = match caller.reduce(packed, side_room) {
        Ok(attempt) => attempt,
        Err(fault) => return outputs.produced.report(*fault),
    };
    if let Some(reduced) = &reduced {
        lists.commit(Some(reduced), outputs);
    }
    if let Some(failure) = failure.filter(|_| !outputs.produced.is_broken()) {
        let b = lists.next_b().expect("a step has both its operands");
        let (fault, is_of_b) = failure.blame(&mut lists.accumulator, &b, outputs.hosted);
        if is_of_b {
            lists.skip_b();
        }
        outputs.produced.report(fault);
        lists.commit(None, outputs);
    }
}

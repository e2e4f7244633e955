//! One job of a reductor: calls the box, and recovers from a failed step.
//!
//! A failed step takes the result so far with it. So the host calls the box again and denies
//! it just before that step. After a trap it first has to find the step, one `b` at a time.

use ak_message::BatchBuilder;

use super::audit;
use super::backlog::{JobInput, Role};
use super::lists::{Accumulator, Lists, Outputs};
use crate::Fault;
use crate::boxes::Usage;
use crate::boxes::{
    CallOptions, Exchange, FailedStep, Operand, PackedLists, Reduced, Reply, Request, Runner, Runs,
    Trap, TrapKind, breach,
};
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

/// What went wrong at a step that is known.
enum Failure {
    Refused(Operand, String),
    Trapped(Trap),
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
            caller.reduce(lists, &mut outputs);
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

struct Caller<'a> {
    runner: &'a mut Runner,
    run_size: Size,
    /// Any fault fails a speculative job as a whole, so there is no need to find it.
    is_speculative: bool,
}

impl Caller<'_> {
    /// Gets through the lists, or up to their first failed step and past it.
    fn reduce(&mut self, lists: &mut Lists, outputs: &mut Outputs<'_>) {
        let shape = outputs.hosted.shape;
        let mut runs = Runs::new(
            shape,
            lists.packed(shape.category.is_dyadic()),
            self.run_size,
        );
        runs.side_room = (4 * JOB_BYTES).max(4 * lists.accumulator.bytes());
        if shape.is_isolated() {
            runs.end = 2;
        }
        let (mut failure, mut options) = (None, CallOptions::default());
        while runs.end > 0 {
            let (ended, outcome) = self.call(runs, options);
            let Runs {
                packed,
                run,
                denied,
                end,
                step_by_step_from,
                ..
            } = ended;
            let failed = match outcome {
                Ok(reduced) if let Some(fault) = audit::audit(self.runner, &packed, &reduced) => {
                    return outputs.produced.report(fault);
                }
                Ok(reduced) => {
                    lists.commit(Some(&reduced), outputs);
                    break;
                }
                Err(Failure::Trapped(trap))
                    if trap.kind == TrapKind::Fatal || self.is_speculative =>
                {
                    return outputs.produced.report(outputs.hosted.fault_of(trap));
                }
                Err(failed) => failed,
            };
            let is_one_step = packed.first_b(run.start) + 1 == run.end;
            let (b, found) = match failed {
                // Get through less, and leave the rest for later, until one step is left alone.
                Failure::Trapped(ref trap)
                    if self.may_be_due_to_earlier_steps(trap, denied, run.end) =>
                {
                    let fewer = if run.start > 0 && !denied {
                        run.start
                    } else {
                        packed.step_start((run.end / 2).max(2))
                    };
                    (failure, options) = (
                        None,
                        CallOptions {
                            is_quiet: true,
                            needs_fresh_instance: true,
                        },
                    );
                    runs = self.replay(packed, fewer);
                    continue;
                }
                Failure::Trapped(trap)
                    if run.start < step_by_step_from
                        && !(is_one_step && trap.kind != TrapKind::Crash) =>
                {
                    // A limit may not be reached again, and then there are new steps to log.
                    options = CallOptions {
                        is_quiet: trap.kind == TrapKind::Crash,
                        needs_fresh_instance: true,
                    };
                    failure = failure.filter(|_| run.end == end);
                    runs = self.replay(packed, run.end);
                    runs.step_by_step_from = run.start;
                    continue;
                }
                other => (run.end - 1, other),
            };
            options = CallOptions {
                is_quiet: true,
                needs_fresh_instance: false,
            };
            failure = Some(found);
            let end = packed.step_start(b);
            runs = self.replay(packed, end);
            runs.step_by_step_from = step_by_step_from;
        }
        if let Some(failure) = failure.filter(|_| !outputs.produced.is_broken()) {
            blame(failure, lists, outputs);
            lists.commit(None, outputs);
        }
    }

    /// Memory may have been used up by any step that the instance has taken. And any step of
    /// a list may have made a result that the box then fails to return.
    fn may_be_due_to_earlier_steps(&self, trap: &Trap, was_denied: bool, reached: usize) -> bool {
        let was_first_step = reached == 2;
        match trap.kind {
            TrapKind::Memory => !(was_first_step && self.runner.was_fresh),
            _ => was_denied && !was_first_step,
        }
    }

    fn replay(&self, packed: PackedLists, end: usize) -> Runs {
        let mut runs = Runs::new(self.runner.hosted.shape, packed, self.run_size);
        runs.end = end;
        runs
    }

    /// After a refused step, the run in hand ends with that step's `b`.
    fn call(&mut self, mut runs: Runs, options: CallOptions) -> (Runs, Result<Reduced, Failure>) {
        let request = Request::Reduce(runs.grant());
        let mut exchange = Exchange::Runs(runs);
        let reply = self.runner.call(request, &mut exchange, options);
        let mut runs = exchange.into_runs();
        let outcome = match reply {
            Ok(Reply::Result(result)) => runs.finish(result).map_err(Failure::Trapped),
            Ok(Reply::Failed(FailedStep { at, blame, reason }))
                if !runs.denied && (at as usize) < runs.run.len() =>
            {
                let position = runs.run.start + at as usize;
                let b = runs.packed.first_b(position);
                runs.run.end = b + 1;
                Err(Failure::Refused(
                    if b == position { blame } else { Operand::A },
                    reason,
                ))
            }
            Ok(_) => Err(Failure::Trapped(breach(
                "a failed step must be in the run in hand",
            ))),
            Err(trap) => Err(Failure::Trapped(trap)),
        };
        (runs, outcome)
    }
}

/// Deals with the failure of the very next step.
fn blame(failure: Failure, lists: &mut Lists, outputs: &mut Outputs<'_>) {
    let (Accumulator::Operand { a, stepped }, Some(b)) =
        (lists.accumulator.clone(), lists.next_b())
    else {
        unreachable!("a step has both its operands");
    };
    let hosted = outputs.hosted;
    let fault = match failure {
        Failure::Refused(Operand::B, reason) => {
            lists.skip_b();
            hosted.identity.refusal(reason).on_message(&b, 0)
        }
        Failure::Trapped(trap) if stepped => {
            lists.skip_b();
            hosted.fault_of(trap).on_message(&b, 0)
        }
        Failure::Refused(Operand::A, reason) => {
            lists.accumulator = match hosted.shape.category.is_dyadic() {
                true => {
                    Accumulator::Abandoned(format!("the `a` of its list was refused: {reason}"))
                }
                false => Accumulator::Nothing,
            };
            hosted.identity.refusal(reason).on_message(&a, 0)
        }
        Failure::Trapped(trap) => {
            let mut fault = hosted.fault_of(trap);
            fault.reason +=
                "; the host cannot tell which operand is to blame, so the list gives no result";
            lists.accumulator = Accumulator::Abandoned(fault.reason.clone());
            let combined_with = Some(b.encoding().show(b.bytes()));
            Fault {
                combined_with,
                ..fault.on_message(&a, 0)
            }
        }
    };
    outputs.produced.report(fault);
}

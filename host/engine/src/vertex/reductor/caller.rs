//! Calls a reductor on some lists, and finds the step that failed if one does.
//!
//! A failed step takes the result so far with it. So the host calls the box again and denies
//! it just before that step. After a trap it first has to find the step, one `b` at a time.

use ak_message::Batch;

use super::audit;
use super::lists::Accumulator;
use crate::Fault;
use crate::boxes::{
    CallOptions, Exchange, FailedStep, HostedBox, Operand, PackedLists, Reduced, Reply, Request,
    Runner, Runs, Trap, TrapKind, breach,
};
use crate::queue::Size;

/// What went wrong at a step that is known.
pub(in crate::vertex) enum Failure {
    Refused(Operand, String),
    Trapped(Trap),
}

/// What the box made of the lists as far as it got, and the failure of the very next step.
pub(in crate::vertex) type Attempt = (Option<Reduced>, Option<Failure>);

pub(in crate::vertex) struct Caller<'a> {
    pub runner: &'a mut Runner,
    pub run_size: Size,
    /// Any fault fails a speculative job as a whole, so there is no need to find it.
    pub is_speculative: bool,
}

impl Caller<'_> {
    /// Gets through the lists, up to their first failed step or until the other outputs have been
    /// sent `side_room` bytes. An error is a fault that lies on no known step.
    pub fn reduce(&mut self, packed: PackedLists, side_room: usize) -> Result<Attempt, Box<Fault>> {
        let shape = self.runner.hosted.shape;
        let mut runs = Runs::new(shape, packed, self.run_size);
        runs.side_room = side_room;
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
                    return Err(fault.into());
                }
                Ok(reduced) => return Ok((Some(reduced), failure)),
                Err(Failure::Trapped(trap))
                    if trap.kind == TrapKind::Fatal || self.is_speculative =>
                {
                    return Err(self.runner.hosted.fault_of(trap).into());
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
        Ok((None, failure))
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

impl Failure {
    /// Lays the failure of the step `accumulator ⊕ b` on an operand. Also returns whether that is
    /// `b`, which is then to be skipped.
    pub fn blame(
        self,
        accumulator: &mut Accumulator,
        b: &Batch,
        hosted: &HostedBox,
    ) -> (Fault, bool) {
        let Accumulator::Operand { a, stepped } = accumulator.clone() else {
            unreachable!("a step has both its operands");
        };
        match self {
            Self::Refused(Operand::B, reason) => {
                (hosted.identity.refusal(reason).on_message(b, 0), true)
            }
            Self::Trapped(trap) if stepped => (hosted.fault_of(trap).on_message(b, 0), true),
            Self::Refused(Operand::A, reason) => {
                *accumulator = match hosted.shape.category.is_dyadic() {
                    true => {
                        Accumulator::Abandoned(format!("the `a` of its list was refused: {reason}"))
                    }
                    false => Accumulator::Nothing,
                };
                (hosted.identity.refusal(reason).on_message(&a, 0), false)
            }
            Self::Trapped(trap) => {
                let mut fault = hosted.fault_of(trap);
                fault.reason +=
                    "; the host cannot tell which operand is to blame, so the list gives no result";
                *accumulator = Accumulator::Abandoned(fault.reason.clone());
                fault.combined_with = Some(b.encoding().show(b.bytes()));
                (fault.on_message(&a, 0), false)
            }
        }
    }
}

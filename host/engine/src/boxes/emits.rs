//! Answers the `emit`s of one call of a transductor or inductor.
//!
//! Credit comes in grants, each sized to last about a millisecond, so that the host
//! hears from the box often enough to stop it on time and within the room that it has.

use std::time::{Duration, Instant};

use ak_lang::Category;
use ak_message::{Bounds, Packed, Value};

use super::contract::{self, OutputMeter, Sent, breach, fatal_breach};
use super::{Output, Refusal, Reply, Request, Shape, Slice, Trap};
use crate::queue::Size;
use crate::requirement::Schemas;

const GRANT_TIME: Duration = Duration::from_millis(1);

/// What one job may still spend.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Allowance {
    /// How much it may send on any one output.
    pub room: Size,
    pub slice: Slice,
    /// The steps in one grant to an inductor, as learned so far.
    pub grant: usize,
    pub largest_grant: usize,
}

impl Allowance {
    pub fn is_spent(&mut self) -> bool {
        self.room.is_spent() || self.slice.is_over()
    }
}

/// What one `emit` handed over.
#[derive(Debug)]
pub(crate) struct Report {
    pub outputs: Vec<Sent>,
    pub refusals: Vec<Refusal>,
    pub done: u32,
}

impl Report {
    /// The bytes that a report takes beside its messages. A box may have hundreds of outputs.
    fn overhead(&self) -> usize {
        size_of::<Self>() + self.outputs.len() * size_of::<Sent>()
    }

    /// Drops all that concerns input `cause` and later.
    pub fn cut_at(&mut self, cause: u32) {
        self.outputs.iter_mut().for_each(|sent| sent.cut_at(cause));
        self.refusals.retain(|refusal| refusal.cause < cause);
        self.done = self.done.min(cause);
    }
}

/// The host's side of one call of a transductor or inductor.
pub(crate) struct Emits {
    shape: Shape,
    /// The schema of each output.
    pub schemas: Schemas,
    pub inputs: u32,
    /// Grant one step at a time, so that a trap shows which step it was.
    step_by_step: bool,
    credit: u32,
    granted_at: Instant,
    meter: OutputMeter,
    /// The sum of all grants: no more steps than this were taken.
    pub granted: usize,
    pub allowance: Allowance,
    /// How many `emit`s it has answered. One that hands over nothing leaves no report.
    answered: u64,
    pub reports: Vec<Report>,
}

impl Emits {
    pub fn new(shape: Shape, inputs: usize, allowance: Allowance, step_by_step: bool) -> Self {
        let mut emits = Self {
            shape,
            schemas: Schemas::default(),
            inputs: inputs as u32,
            step_by_step,
            credit: 0,
            granted_at: Instant::now(),
            meter: OutputMeter::default(),
            granted: 0,
            allowance,
            answered: 0,
            reports: Vec::new(),
        };
        emits.grant();
        emits
    }

    /// What starts the call.
    pub fn request(&self, inputs: Packed, continued: bool) -> Request {
        match self.is_inductor() {
            true => Request::Induce {
                inputs,
                continued,
                credit: self.credit,
            },
            false => Request::Transduce(inputs),
        }
    }

    pub fn grants(&self) -> u64 {
        self.answered
    }

    pub fn done(&self) -> u32 {
        self.reports.last().map_or(0, |report| report.done)
    }

    pub fn emit(
        &mut self,
        outputs: Vec<Output>,
        refusals: Vec<Refusal>,
        done: u32,
    ) -> Result<u32, Trap> {
        let most_sent = outputs
            .iter()
            .map(|output| output.messages.len())
            .max()
            .unwrap_or(0);
        let is_empty = most_sent == 0 && refusals.is_empty() && done == self.done();
        if self.credit == 0 && is_empty {
            return Ok(0);
        }
        if self.credit == 0 || (self.is_inductor() && most_sent > self.credit as usize) {
            return Err(fatal_breach("it went on when it had no credit"));
        }
        self.meter.count(self.shape, &outputs, &refusals)?;
        let report = self.check(outputs, refusals, done)?;
        let bytes = report
            .outputs
            .iter()
            .map(|sent| sent.messages.bytes.len())
            .max()
            .unwrap_or(0);
        // An induction that ends is followed by a mark, which takes room too.
        let marks = if self.is_inductor() {
            (done - self.done()) as usize
        } else {
            0
        };
        if !is_empty {
            self.allowance.room = self.allowance.room.minus(Size {
                items: most_sent + marks,
                bytes: bytes + report.overhead(),
            });
            self.reports.push(report);
        }
        self.answered += 1;
        self.adapt_grant();
        if self.allowance.is_spent() {
            self.credit = 0;
        } else if done == self.inputs {
            // There is nothing left to spend it on.
            self.credit = 1;
        } else {
            self.grant();
        }
        Ok(self.credit)
    }

    fn check(
        &self,
        outputs: Vec<Output>,
        refusals: Vec<Refusal>,
        done: u32,
    ) -> Result<Report, Trap> {
        if !(self.done()..=self.inputs).contains(&done) {
            return Err(breach(
                "`done` must not go down, or pass the number of inputs",
            ));
        }
        let begun = if self.is_inductor() {
            self.inputs.min(done + 1)
        } else {
            done
        };
        let outputs =
            contract::check_outputs(self.shape, &self.schemas, outputs, self.done()..begun)?;
        contract::check_refusals(&refusals, self.done()..done)?;
        if !self.is_inductor() {
            contract::check_one_each(&outputs, &refusals)?;
        }
        Ok(Report {
            outputs,
            refusals,
            done,
        })
    }

    /// Checks how the call ended, and returns the continuation if there is one.
    pub fn check_reply(&self, reply: Reply) -> Result<Option<Vec<u8>>, Trap> {
        match reply {
            Reply::Continuation(rest) if self.is_inductor() && self.done() < self.inputs => {
                self.check_continuation(rest).map(Some)
            }
            Reply::Done if self.has_sent_for(self.done()) => Err(breach(
                "it left an induction unfinished, with no continuation",
            )),
            Reply::Done if self.done() == 0 => {
                Err(breach("it returned without finishing any input"))
            }
            Reply::Done => Ok(None),
            _ => Err(breach("only an unfinished induction has a continuation")),
        }
    }

    /// A continuation holds its input and more, so only the limit on output applies to it.
    fn check_continuation(&self, continuation: Vec<u8>) -> Result<Vec<u8>, Trap> {
        OutputMeter::default().add(self.shape, continuation.len())?;
        let checked = Packed::one(continuation).check(self.shape.reads, Bounds::WIDEST);
        let checked = checked
            .map_err(|why| breach(format!("its continuation is no message, since {why}")))?;
        Ok(checked.into_packed().bytes)
    }

    /// Checks that `continuation` is further on than the `input` that it replaces.
    pub fn check_progress(&self, input: &[u8], continuation: &[u8]) -> Result<(), Trap> {
        let value = |message| Value::new(self.shape.reads, message);
        if self.done() == 0 && !self.has_sent_for(0) && value(input).equals(value(continuation)) {
            return Err(fatal_breach(
                "it sent nothing and returned its input as the continuation",
            ));
        }
        Ok(())
    }

    pub fn has_sent_for(&self, cause: u32) -> bool {
        self.reports
            .iter()
            .flat_map(|report| &report.outputs)
            .any(|sent| sent.has_cause(cause))
    }

    fn is_inductor(&self) -> bool {
        self.shape.category == Category::Inductor
    }

    fn grant(&mut self) {
        let steps = match self.is_inductor() {
            _ if self.step_by_step => 1,
            true => self.allowance.grant.min(self.allowance.room.items),
            false => (self.inputs - self.done()) as usize,
        };
        self.credit = u32::try_from(steps).unwrap_or(u32::MAX).max(1);
        self.granted += self.credit as usize;
    }

    fn adapt_grant(&mut self) {
        let took = std::mem::replace(&mut self.granted_at, Instant::now()).elapsed();
        let was_used_up = self.done() < self.inputs && self.credit as usize >= self.allowance.grant;
        let Allowance {
            grant,
            largest_grant,
            ..
        } = &mut self.allowance;
        if took > 2 * GRANT_TIME {
            *grant = (self.credit as usize).div_ceil(2);
        } else if took < GRANT_TIME / 2 && was_used_up {
            *grant = (*grant * 2).min(*largest_grant);
        }
    }
}

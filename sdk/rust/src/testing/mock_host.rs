//! The host's side of the protocols, for one box and no marks.

use super::codec::{Codec, batch, split};
use super::{Outcome, Refusal};
use crate::box_api::{self, FailedStep, Host, Operand, Output, Run};
use crate::driver::{Induce, Reduce, Transduce};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pace {
    /// One call, with all the inputs and all the credit.
    AtOneGo,
    /// A call for each step.
    StepByStep,
}

pub(super) struct MockHost {
    codec: Codec,
    pace: Pace,
    outcome: Outcome,
    /// What to add to a cause in the current call, to index the inputs of the test.
    offset: usize,
    /// How many inputs of the test are complete.
    done: usize,
}

impl MockHost {
    pub(super) fn new(codec: Codec, outputs: usize, pace: Pace) -> Self {
        let outcome = Outcome {
            outputs: vec![Vec::new(); outputs],
            refusals: Vec::new(),
        };
        Self {
            codec,
            pace,
            outcome,
            offset: 0,
            done: 0,
        }
    }

    pub(super) fn into_outcome(self) -> Outcome {
        self.outcome
    }

    pub(super) fn transduce(&mut self, transduce: &mut Transduce, inputs: &[Vec<u8>]) {
        while self.done < inputs.len() {
            self.offset = self.done;
            let given = batch(inputs[self.done..].iter().take(self.steps() as usize));
            transduce(self, &given);
        }
    }

    pub(super) fn induce(&mut self, induce: &mut Induce, inputs: &[Vec<u8>]) {
        let mut continuation = None;
        while let [next, rest @ ..] = &inputs[self.done..] {
            self.offset = self.done;
            let first = continuation.as_ref().unwrap_or(next);
            let credit = self.steps();
            let given = batch([first].into_iter().chain(rest).take(credit as usize));
            continuation = induce(self, &given, continuation.is_some(), credit);
        }
    }

    pub(super) fn reduce(&mut self, reduce: &mut Reduce, list: &[Vec<u8>], is_monadic: bool) {
        let Some(mut so_far) = list.first().cloned() else {
            return;
        };
        // A failed step is recovered by replay, which is to go step by step.
        if self.pace == Pace::AtOneGo
            && list.len() > 1
            && let Ok(result) = reduce(
                self,
                Run {
                    messages: batch(list),
                    starts: vec![0],
                },
            )
        {
            return self.send(0, &result);
        }
        let mut a_index = 0;
        for (b_index, b) in list.iter().enumerate().skip(1) {
            self.offset = b_index - 1;
            match reduce(
                self,
                Run {
                    messages: batch([&so_far, b]),
                    starts: vec![0],
                },
            ) {
                Ok(result) => so_far = result,
                Err(FailedStep {
                    blame: Operand::B,
                    reason,
                    ..
                }) => self.refuse(b_index, reason),
                Err(FailedStep {
                    blame: Operand::A,
                    reason,
                    ..
                }) => {
                    self.refuse(a_index, reason);
                    if !is_monadic {
                        return;
                    }
                    (a_index, so_far) = (b_index, b.clone());
                }
            }
        }
        self.send(0, &so_far);
    }

    /// How many steps a call may take.
    fn steps(&self) -> u32 {
        match self.pace {
            Pace::AtOneGo => u32::MAX,
            Pace::StepByStep => 1,
        }
    }

    fn send(&mut self, output: usize, message: &[u8]) {
        self.outcome.outputs[output].push(self.codec.decode(message));
    }

    fn refuse(&mut self, input: usize, reason: String) {
        self.outcome.refusals.push(Refusal { input, reason });
    }

    fn accept(&mut self, outputs: &[Output], refusals: &[box_api::Refusal]) {
        for (index, output) in outputs.iter().enumerate() {
            split(&output.messages).for_each(|message| self.send(index, message));
        }
        for refusal in refusals {
            self.refuse(self.offset + refusal.cause as usize, refusal.reason.clone());
        }
    }
}

impl Host for MockHost {
    fn emit(&mut self, outputs: &[Output], refusals: &[box_api::Refusal], done: u32) -> u32 {
        self.accept(outputs, refusals);
        self.done = self.offset + done as usize;
        self.steps() - 1
    }

    fn next_b(&mut self, outputs: &[Output], refusals: &[box_api::Refusal]) -> Option<Run> {
        self.accept(outputs, refusals);
        None
    }

    fn abort(&mut self, reason: &str) -> ! {
        panic!("the box aborted: {reason}")
    }
}

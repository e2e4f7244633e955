//! Calls a box outside any network, for a caller that chooses the instance and where to stop.
//! What the box hands over is held to the same contract as in a run.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;

use ak_lang::Category;
use ak_message::Packed;

use super::{
    Allowance, BoxFactory, BoxInstance, Call, Emits, Exchange, FailedStep, Operand, PackedLists,
    Reply, Request, Runs, Shape, Slice, Trap, breach,
};
use crate::queue::Size;

/// One instance of a box. Its calls log nothing, and after a trap it is of no more use.
pub struct DirectInstance {
    instance: Box<dyn BoxInstance>,
    shape: Shape,
    unwanted: Arc<AtomicBool>,
}

/// How far an inductor may get in one call.
#[derive(Clone, Copy, Debug)]
pub enum Credit {
    /// A single grant.
    Steps(usize),
    /// Grant after grant, until it has sent this much on an output or the time has come.
    Until {
        messages: usize,
        bytes: usize,
        deadline: Instant,
    },
}

/// What one call came to. Messages are in the box's encoding.
#[derive(Clone, Debug)]
pub struct Answer {
    /// The messages on each output. A reductor's first holds its result.
    pub outputs: Vec<Vec<Vec<u8>>>,
    /// The reasons for the refusals that the box got past.
    pub refusals: Vec<String>,
    /// A transductor or inductor took no more steps than this.
    pub granted: usize,
    pub stop: Stop,
}

#[derive(Clone, Debug)]
pub enum Stop {
    Finished,
    /// An inductor ran out of credit, and returned this continuation.
    Paused(Vec<u8>),
    /// A reductor refused the message with this index in its list, and so has no result.
    Refused {
        at: usize,
        reason: String,
    },
    Trapped(Trap),
}

impl DirectInstance {
    /// Setting `unwanted` cuts a call short, with a fatal trap.
    pub fn new(
        factory: &dyn BoxFactory,
        category: Category,
        outputs: usize,
        unwanted: Arc<AtomicBool>,
    ) -> Result<Self, Trap> {
        Ok(Self {
            instance: factory.instantiate()?,
            shape: Shape {
                category,
                outputs,
                reads: factory.encoding(),
                writes: factory.encoding(),
                rules: factory.rules(),
            },
            unwanted,
        })
    }

    /// Runs a transductor or an inductor on one input, or on a continuation.
    pub fn produce(&mut self, input: &[u8], is_continued: bool, credit: Credit) -> Answer {
        let emits = Emits::new(self.shape, 1, credit.allowance(), false);
        let request = emits.request(Packed::one(input.to_vec()), is_continued);
        let (reply, exchange) = self.call(request, Exchange::Emits(emits));
        let emits = exchange.into_emits();
        let stop = reply.and_then(|reply| match emits.check_reply(reply)? {
            Some(rest) => (emits.check_progress(input, &rest)).map(|()| Stop::Paused(rest)),
            None => Ok(Stop::Finished),
        });
        let mut answer = self.answer(stop.unwrap_or_else(Stop::Trapped));
        answer.granted = emits.granted;
        for report in emits.reports {
            for (sent, output) in report.outputs.iter().zip(&mut answer.outputs) {
                output.extend(sent.messages.messages().map(<[u8]>::to_vec));
            }
            let reasons = report.refusals.into_iter().map(|refusal| refusal.reason);
            answer.refusals.extend(reasons);
        }
        answer
    }

    /// Runs a reductor on an `a` and the `b`s that follow it.
    ///
    /// # Panics
    /// If there is no `b`.
    pub fn reduce(&mut self, list: &[impl AsRef<[u8]>]) -> Answer {
        assert!(list.len() > 1, "a reduction has at least one step");
        let mut messages = Packed::default();
        list.iter().for_each(|each| messages.push(each.as_ref()));
        let one_run = Size {
            items: list.len(),
            bytes: messages.bytes.len(),
        };
        let starts = vec![0];
        let mut runs = Runs::new(self.shape, PackedLists { messages, starts }, one_run);
        let request = Request::Reduce(runs.grant());
        let (reply, exchange) = self.call(request, Exchange::Runs(runs));
        let reduced = match reply {
            Ok(Reply::Result(result)) => exchange.into_runs().finish(result),
            Ok(Reply::Failed(FailedStep { at, blame, reason })) if (at as usize) < list.len() => {
                let at = if blame == Operand::A { 0 } else { at as usize };
                return self.answer(Stop::Refused { at, reason });
            }
            Ok(_) => Err(breach("a failed step must be in the run in hand")),
            Err(trap) => Err(trap),
        };
        let reduced = match reduced {
            Ok(reduced) => reduced,
            Err(trap) => return self.answer(Stop::Trapped(trap)),
        };
        let result = vec![reduced.results.message(0).to_vec()];
        let sides = (reduced.sides.iter())
            .map(|(messages, _)| messages.messages().map(<[u8]>::to_vec).collect());
        let reasons = reduced.refusals.into_iter().map(|refusal| refusal.reason);
        Answer {
            outputs: [result].into_iter().chain(sides).collect(),
            refusals: reasons.collect(),
            ..self.answer(Stop::Finished)
        }
    }

    /// Whether it should be replaced, as when it has leaked so much that it nears a limit.
    pub fn is_worn(&self) -> bool {
        self.instance.is_worn()
    }

    fn call(&mut self, request: Request, exchange: Exchange) -> (Result<Reply, Trap>, Exchange) {
        let mut call = Call {
            exchange,
            is_replay: true,
            unwanted: Some(self.unwanted.clone()),
        };
        (self.instance.call(request, &mut call), call.exchange)
    }

    fn answer(&self, stop: Stop) -> Answer {
        Answer {
            outputs: vec![Vec::new(); self.shape.outputs],
            refusals: Vec::new(),
            granted: 0,
            stop,
        }
    }
}

impl Credit {
    fn allowance(self) -> Allowance {
        match self {
            Self::Steps(steps) => Allowance {
                room: Size::ALL,
                slice: Slice::until(Instant::now()),
                grant: steps,
                largest_grant: steps,
            },
            Self::Until {
                messages,
                bytes,
                deadline,
            } => Allowance {
                room: Size {
                    items: messages,
                    bytes,
                },
                slice: Slice::until(deadline),
                grant: 1,
                largest_grant: messages,
            },
        }
    }
}

//! A box that does as the fuzzer's script says. A script of zeros, or one that has run out,
//! makes an honest box, so each breach is a small step from a call that works.

use std::sync::{Arc, Mutex};

use ak_engine::{
    BoxFactory, BoxInstance, Call, FailedStep, ListRun, Operand, Output, Refusal, Reply, Request,
    Rules, Trap, TrapKind,
};
use ak_message::{Encoding, Packed};

#[derive(Clone)]
pub struct Script(Arc<Mutex<std::vec::IntoIter<u8>>>);

impl Script {
    pub fn new(bytes: Vec<u8>) -> Self {
        Self(Arc::new(Mutex::new(bytes.into_iter())))
    }

    fn byte(&self) -> u8 {
        self.0.lock().unwrap().next().unwrap_or(0)
    }

    pub fn below(&self, bound: usize) -> usize {
        usize::from(self.byte()) % bound
    }

    pub fn flag(&self) -> bool {
        self.below(2) == 1
    }

    /// Small, or close to overflow.
    fn number(&self) -> u32 {
        i32::from(self.byte().cast_signed() / 8).cast_unsigned()
    }

    fn several<T>(&self, make: impl Fn() -> T) -> Vec<T> {
        (0..self.below(4)).map(|_| make()).collect()
    }
}

#[derive(Clone)]
pub struct Puppet {
    pub script: Script,
    pub encoding: Encoding,
    pub rules: Rules,
}

impl BoxFactory for Puppet {
    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn rules(&self) -> Rules {
        self.rules
    }

    fn instantiate(&self) -> Result<Box<dyn BoxInstance>, Trap> {
        Ok(Box::new(self.clone()))
    }
}

impl BoxInstance for Puppet {
    fn call(&mut self, request: Request, call: &mut Call) -> Result<Reply, Trap> {
        match request {
            Request::Transduce(inputs) => self.produce(&inputs, inputs.len() as u32, call),
            Request::Induce { inputs, credit, .. } => self.produce(&inputs, credit, call),
            Request::Reduce(first) => self.reduce(first, call),
        }
    }
}

impl Puppet {
    fn produce(&self, inputs: &Packed, mut credit: u32, call: &mut Call) -> Result<Reply, Trap> {
        let (mut done, count) = (0, inputs.len() as u32);
        while (done < count && credit > 0) || self.script.below(16) == 15 {
            let end = count.min(
                done.saturating_add(credit)
                    .saturating_sub(self.script.number()),
            );
            let mut outputs = vec![self.output(done..end), self.output(done..end)];
            let mut refusals = Vec::new();
            done = end;
            if let Some(reply) = self.meddle(&mut outputs, &mut refusals, &mut done)? {
                return Ok(reply);
            }
            credit = call.emit(outputs, refusals, done)?;
        }
        Ok(self.meddle_with_reply()?.unwrap_or(Reply::Done))
    }

    fn reduce(&self, first: ListRun, call: &mut Call) -> Result<Reply, Trap> {
        let mut ended_lists = first.starts[1..].to_vec();
        loop {
            let (mut outputs, mut refusals) = (vec![self.output(ended_lists)], Vec::new());
            if let Some(reply) = self.meddle(&mut outputs, &mut refusals, &mut 0)? {
                return Ok(reply);
            }
            ended_lists = match call.next_b(outputs, refusals)? {
                Some(run) => run.starts,
                None if self.script.below(16) == 15 => Vec::new(),
                None => break,
            };
        }
        let result = Reply::Result(self.encoding.null().to_vec());
        Ok(self.meddle_with_reply()?.unwrap_or(result))
    }

    fn output(&self, causes: impl IntoIterator<Item = u32>) -> Output {
        let mut output = Output::default();
        for cause in causes {
            output.messages.push(self.encoding.null());
            output.causes.push(cause);
        }
        output
    }

    /// Changes what is about to be handed over, or ends the call early.
    fn meddle(
        &self,
        outputs: &mut Vec<Output>,
        refusals: &mut Vec<Refusal>,
        done: &mut u32,
    ) -> Result<Option<Reply>, Trap> {
        let script = &self.script;
        loop {
            match (script.below(12), outputs.last_mut()) {
                (1, _) => *done = script.number(),
                (2, _) => outputs.push(self.output(script.several(|| script.number()))),
                (3, _) => drop(outputs.pop()),
                (4, Some(output)) => output.causes = script.several(|| script.number()),
                (5, Some(output)) => output.messages.ends = script.several(|| script.number()),
                (6, Some(output)) => {
                    output.messages.push(&self.message());
                    output.causes.push(script.number());
                }
                (7, _) => refusals.push(Refusal {
                    cause: script.number(),
                    reason: "refused".into(),
                }),
                (8, _) => return self.meddle_with_reply(),
                _ => return Ok(None),
            }
        }
    }

    fn meddle_with_reply(&self) -> Result<Option<Reply>, Trap> {
        let script = &self.script;
        let trap = |kind| Err(Trap::new(kind, "it trapped"));
        Ok(Some(match script.below(10) {
            1 => Reply::Done,
            2 => Reply::Continuation(self.message()),
            3 => Reply::Result(self.message()),
            4 => Reply::Failed(FailedStep {
                at: script.number(),
                blame: [Operand::A, Operand::B][script.below(2)],
                reason: "refused".into(),
            }),
            5 => return trap(TrapKind::Crash),
            6 => return trap(TrapKind::Time),
            7 => return trap(TrapKind::Memory),
            _ => return Ok(None),
        }))
    }

    fn message(&self) -> Vec<u8> {
        match self.script.flag() {
            true => self.script.several(|| self.script.byte()),
            false => self.encoding.null().to_vec(),
        }
    }
}

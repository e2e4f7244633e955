//! Native boxes over `{"n": integer}`. Several of them fail on purpose.

use ak_engine::{
    BoxFactory, BoxInstance, Call, FailedStep, ListRun, Operand, Output, Refusal, Reply, Request,
    Rules, Trap, TrapKind,
};
use ak_lang::Category;
use ak_message::{Bounds, Encoding, Packed};
use serde_json::{Value, json};

/// What one step does.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// An entry for each output. A reductor's first is its new result.
    Send(Vec<Option<i64>>),
    /// A productor refuses its input, and a reductor skips its `b`.
    Refuse,
    /// A reductor refuses an operand and loses its result so far.
    Blame(Operand),
    Trap,
    /// An inductor has finished with its input.
    Done,
}

#[derive(Clone, Copy, Debug)]
pub struct Definition {
    pub name: &'static str,
    pub category: Category,
    pub outputs: usize,
    pub encoding: Encoding,
    /// Takes a transductor's input and 0, an inductor's input and step number, or `a` and `b`.
    pub step: fn(i64, i64) -> Step,
    /// Bytes of padding in a reductor's result so far, to make it costly to put down.
    pub ballast: usize,
    /// How many steps an instance takes before it runs out of memory.
    pub stamina: usize,
    pub rules: Rules,
}

fn one(n: i64) -> Step {
    Step::Send(vec![Some(n)])
}

/// Negative numbers are bad as either operand, so the laws of `MS` and `MU` still hold.
fn guarded(a: i64, b: i64, result: i64) -> Step {
    match (a, b) {
        (-2, _) => Step::Trap,
        (..0, _) => Step::Blame(Operand::A),
        (_, -1) => Step::Refuse,
        (_, -2) => Step::Trap,
        (_, ..0) => Step::Blame(Operand::B),
        _ => one(result),
    }
}

/// Composes maps `x → mx + c` modulo 97, written `100m + c`. It does not commute.
fn compose(a: i64, b: i64) -> i64 {
    let map = |n: i64| (n / 100 + 1, n % 100);
    let ((m1, c1), (m2, c2)) = (map(a), map(b));
    (m1 * m2 + 96) % 97 * 100 + (c1 * m2 + c2) % 97
}

fn moody(a: i64, b: i64) -> Step {
    match (a % 11, b % 13) {
        (5, _) => Step::Blame(Operand::A),
        (_, 7) => Step::Refuse,
        (_, 8) => Step::Trap,
        (_, 9) => Step::Blame(Operand::B),
        _ => Step::Send(vec![Some((3 * a + b) % 1000), (b % 2 == 0).then_some(a)]),
    }
}

pub fn definitions() -> Vec<Definition> {
    use Category::*;
    let define = |name, category, outputs, step| Definition {
        name,
        category,
        outputs,
        encoding: Encoding::Json,
        step,
        ballast: 0,
        stamina: usize::MAX,
        rules: Rules::default(),
    };
    let in_cbor = |definition| Definition {
        encoding: Encoding::Cbor,
        ..definition
    };
    vec![
        define("inc", Transductor, 1, |n, _| one(n + 1)),
        in_cbor(define("double", Transductor, 1, |n, _| one(2 * n % 1000))),
        define("parity", Transductor, 2, |n, _| {
            Step::Send(vec![(n % 2 == 0).then_some(n), (n % 2 != 0).then_some(n)])
        }),
        define("picky", Transductor, 1, |n, _| match n % 17 {
            3 => Step::Refuse,
            4 => Step::Trap,
            _ => one(n),
        }),
        define("few", Inductor, 1, |n, i| {
            if i < n % 4 { one(n + i) } else { Step::Done }
        }),
        in_cbor(define("flaky", Inductor, 2, |n, i| match (n + i) % 19 {
            _ if i >= n % 5 => Step::Done,
            6 => Step::Refuse,
            7 => Step::Trap,
            k => Step::Send(vec![(k % 3 != 0).then_some(k), (k % 2 == 0).then_some(n)]),
        })),
        define("add", MonadicUnordered, 1, |a, b| guarded(a, b, a + b)),
        Definition {
            ballast: 5000,
            ..define("heavy_add", MonadicUnordered, 1, |a, b| {
                guarded(a, b, a + b)
            })
        },
        in_cbor(define("compose", MonadicSegmented, 1, |a, b| {
            guarded(a, b, compose(a, b))
        })),
        define("digits", MonadicOrdered, 1, |a, b| one((10 * a + b) % 1009)),
        Definition {
            ballast: 5000,
            ..define("moody", MonadicOrdered, 2, moody)
        },
        define("mul", DyadicUnordered, 1, |a, b| one(a * b % 1009)),
        in_cbor(define("moody_pair", DyadicOrdered, 2, moody)),
        // Its output can be vast, so random networks leave this last one out.
        define("range", Inductor, 1, |n, i| {
            if i < n { one(i + 1) } else { Step::Done }
        }),
    ]
}

/// Boxes for morphisms. A message `n` can be split into `n` ones, tripled, and added up again.
pub fn extras() -> Vec<Definition> {
    let like = |model: &str, name, step| Definition {
        name,
        step,
        ..definition(model)
    };
    vec![
        like(
            "range",
            "ones",
            |n, i| if i < n { one(1) } else { Step::Done },
        ),
        like("inc", "triple", |n, _| one(3 * n)),
        like("double", "twice", |n, _| one(2 * n)),
        like("parity", "both", |n, _| {
            Step::Send(vec![Some(n), Some(5 * n)])
        }),
        like("inc", "evens", |n, _| {
            Step::Send(vec![(n % 2 == 0).then_some(n)])
        }),
        like("inc", "slow", |n, _| {
            std::thread::sleep(std::time::Duration::from_millis(n as u64));
            one(n)
        }),
    ]
}

pub fn definition(name: &str) -> Definition {
    let find = |among: Vec<Definition>| among.into_iter().find(|it| it.name == name);
    find(definitions()).or_else(|| find(extras())).unwrap()
}

impl BoxFactory for Definition {
    fn encoding(&self) -> Encoding {
        self.encoding
    }

    fn rules(&self) -> Rules {
        self.rules
    }

    fn instantiate(&self) -> Result<Box<dyn BoxInstance>, Trap> {
        Ok(Box::new(Instance {
            definition: *self,
            outputs: Vec::new(),
            refusals: Vec::new(),
            is_dead: false,
        }))
    }
}

struct Instance {
    definition: Definition,
    outputs: Vec<Output>,
    refusals: Vec<Refusal>,
    is_dead: bool,
}

impl BoxInstance for Instance {
    fn call(&mut self, request: Request, call: &mut Call) -> Result<Reply, Trap> {
        assert!(!self.is_dead, "an instance was used after a trap");
        (self.outputs, self.refusals) = Default::default();
        let reply = match request {
            Request::Transduce(inputs) => self.produce(&inputs, inputs.len() as u32, call),
            Request::Induce { inputs, credit, .. } => self.produce(&inputs, credit, call),
            Request::Reduce(run) => self.reduce(run, call),
        };
        self.is_dead = reply.is_err();
        reply
    }
}

impl Instance {
    fn produce(
        &mut self,
        inputs: &Packed,
        mut credit: u32,
        call: &mut Call,
    ) -> Result<Reply, Trap> {
        for (message, cause) in inputs.messages().zip(0..) {
            let (n, mut index) = self.read(message);
            let mut is_done = false;
            while !is_done {
                let step = self.step(n, index)?;
                index += 1;
                is_done = self.definition.category == Category::Transductor
                    || !matches!(step, Step::Send(_));
                self.apply(step, 0, cause)?;
                credit -= 1;
                let done = cause + u32::from(is_done);
                if credit == 0 || done as usize == inputs.len() {
                    credit = call.emit(
                        std::mem::take(&mut self.outputs),
                        std::mem::take(&mut self.refusals),
                        done,
                    )?;
                }
                match credit {
                    0 if is_done => return Ok(Reply::Done),
                    0 => {
                        return Ok(Reply::Continuation(
                            self.write(json!({"n": n, "step": index})),
                        ));
                    }
                    _ => {}
                }
            }
        }
        Ok(Reply::Done)
    }

    fn reduce(&mut self, mut run: ListRun, call: &mut Call) -> Result<Reply, Trap> {
        let mut result = None;
        loop {
            assert!(
                !run.starts.contains(&(run.messages.len() as u32 - 1)),
                "a run ended in an `a`"
            );
            for (message, at) in run.messages.messages().zip(0..) {
                let (n, _) = self.read(message);
                if run.starts.binary_search(&at).is_ok() {
                    self.apply(Step::Send(vec![result.replace(n)]), 0, at)?;
                    continue;
                }
                match self.step(result.unwrap(), n)? {
                    Step::Blame(blame) => {
                        return Ok(Reply::Failed(FailedStep {
                            at,
                            blame,
                            reason: "no".into(),
                        }));
                    }
                    Step::Send(sent) => {
                        result = sent[0];
                        self.apply(Step::Send(sent[1..].to_vec()), 1, at)?;
                    }
                    other => self.apply(other, 0, at)?,
                }
            }
            match call.next_b(
                std::mem::take(&mut self.outputs),
                std::mem::take(&mut self.refusals),
            )? {
                Some(next) => run = next,
                None => break,
            }
        }
        let mut result = self.write(json!({"n": result.unwrap()}));
        result.splice(1..1, std::iter::repeat_n(b' ', self.definition.ballast));
        Ok(Reply::Result(result))
    }

    fn step(&mut self, a: i64, b: i64) -> Result<Step, Trap> {
        let stamina = self.definition.stamina.checked_sub(1);
        self.definition.stamina = stamina.ok_or(Trap::new(TrapKind::Memory, "out of memory"))?;
        Ok((self.definition.step)(a, b))
    }

    fn apply(&mut self, step: Step, first_output: usize, cause: u32) -> Result<(), Trap> {
        self.outputs
            .resize_with(self.definition.outputs, Output::default);
        match step {
            Step::Send(sent) => {
                for (output, n) in sent
                    .into_iter()
                    .enumerate()
                    .filter_map(|(output, n)| Some((output, n?)))
                {
                    let message = self.write(json!({"n": n}));
                    self.outputs[first_output + output].messages.push(&message);
                    self.outputs[first_output + output].causes.push(cause);
                }
            }
            Step::Refuse => self.refusals.push(Refusal {
                cause,
                reason: "no".into(),
            }),
            Step::Trap => return Err(Trap::new(TrapKind::Crash, "crash")),
            Step::Blame(_) | Step::Done => {}
        }
        Ok(())
    }

    fn read(&self, message: &[u8]) -> (i64, i64) {
        self.definition
            .encoding
            .check(message, Bounds::default())
            .unwrap();
        let value: Value = serde_json::from_str(&self.definition.encoding.show(message)).unwrap();
        (
            value["n"].as_i64().unwrap(),
            value["step"].as_i64().unwrap_or(0),
        )
    }

    fn write(&self, value: Value) -> Vec<u8> {
        self.definition.encoding.encode(&value).unwrap()
    }
}

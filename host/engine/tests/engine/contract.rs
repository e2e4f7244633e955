//! Boxes that break the contract, each in one way.

use std::sync::Arc;

use ak_engine::{
    BoxFactory, BoxInstance, Call, FailedStep, Operand, Output, Refusal, Reply, Request, Trap,
};
use ak_message::{Encoding, Packed};

use crate::harness::{Ran, Schedule, Simulation};

#[derive(Clone, Copy)]
struct Raw(fn(Request, &mut Call) -> Result<Reply, Trap>);

impl BoxFactory for Raw {
    fn encoding(&self) -> Encoding {
        Encoding::Json
    }

    fn instantiate(&self) -> Result<Box<dyn BoxInstance>, Trap> {
        Ok(Box::new(*self))
    }
}

impl BoxInstance for Raw {
    fn call(&mut self, request: Request, call: &mut Call) -> Result<Reply, Trap> {
        self.0(request, call)
    }
}

/// `name` is that of a native box, which gives the category.
fn run(name: &str, raw: Raw, dead_letters: bool) -> Ran {
    let program = format!("net main (a | b) connect <a|{name}|b> end");
    let schedule = Schedule::new(1, 4, 4, 0).with_dead_letters(dead_letters);
    Simulation::with_boxes(&program, &["1 2"], &schedule, |_| Arc::new(raw)).finish()
}

fn output(message: &str, causes: &[u32]) -> Vec<Output> {
    let mut messages = Packed::default();
    causes
        .iter()
        .for_each(|_| messages.push(message.as_bytes()));
    vec![Output {
        messages,
        causes: causes.to_vec(),
    }]
}

fn emit(call: &mut Call, outputs: Vec<Output>, refused: &[u32], done: u32) -> Result<Reply, Trap> {
    let refusals = refused
        .iter()
        .map(|cause| Refusal {
            cause: *cause,
            reason: String::new(),
        })
        .collect();
    call.emit(outputs, refusals, done).map(|_| Reply::Done)
}

fn after_denial(call: &mut Call, reply: Reply) -> Result<Reply, Trap> {
    while call.next_b(Vec::new(), Vec::new())?.is_some() {}
    Ok(reply)
}

#[test]
fn a_malformed_answer_is_a_fault_of_its_message() {
    let cases: [(&str, &str, Raw); 16] = [
        (
            "inc",
            "no message",
            Raw(|_, call| emit(call, output("{", &[0]), &[], 1)),
        ),
        (
            "inc",
            "at most one message",
            Raw(|_, call| emit(call, output("1", &[0, 0]), &[], 1)),
        ),
        (
            "inc",
            "causes must be",
            Raw(|_, call| emit(call, output("1", &[9]), &[], 1)),
        ),
        (
            "inc",
            "one cause",
            Raw(|_, call| {
                emit(
                    call,
                    vec![Output {
                        causes: vec![0],
                        ..Output::default()
                    }],
                    &[],
                    1,
                )
            }),
        ),
        (
            "inc",
            "declares 1",
            Raw(|_, call| emit(call, vec![Output::default(); 2], &[], 1)),
        ),
        (
            "inc",
            "`done`",
            Raw(|_, call| emit(call, Vec::new(), &[], u32::MAX)),
        ),
        (
            "inc",
            "refusals must be",
            Raw(|_, call| emit(call, Vec::new(), &[0, 0], 1)),
        ),
        (
            "inc",
            "causes no output",
            Raw(|_, call| emit(call, output("1", &[0]), &[0], 1)),
        ),
        ("inc", "without finishing", Raw(|_, _| Ok(Reply::Done))),
        (
            "inc",
            "only for a running reductor",
            Raw(|_, call| after_denial(call, Reply::Done)),
        ),
        (
            "range",
            "no continuation",
            Raw(|_, call| emit(call, output("1", &[0]), &[], 0)),
        ),
        (
            "digits",
            "only for a running transductor",
            Raw(|_, call| emit(call, Vec::new(), &[], 0)),
        ),
        (
            "digits",
            "before `next-b` was denied",
            Raw(|_, _| Ok(Reply::Result(b"1".to_vec()))),
        ),
        (
            "digits",
            "its result is no message",
            Raw(|_, call| after_denial(call, Reply::Result(Vec::new()))),
        ),
        (
            "digits",
            "one result for each list",
            Raw(|_, call| {
                call.next_b(output("1", &[1]), Vec::new())
                    .map(|_| Reply::Done)
            }),
        ),
        (
            "digits",
            "in the run in hand",
            Raw(|_, _| {
                Ok(Reply::Failed(FailedStep {
                    at: 9,
                    blame: Operand::B,
                    reason: String::new(),
                }))
            }),
        ),
    ];
    for (name, rule, raw) in cases {
        let errors = run(name, raw, false).errors();
        assert!(
            errors.contains(name) && errors.contains("contract") && errors.contains(rule),
            "{rule}: {errors}"
        );
        let ran = run(name, raw, true);
        assert_eq!(
            (ran.errors().as_str(), ran.dead_letters.len()),
            ("", 2),
            "{rule}"
        );
    }
}

#[test]
fn a_box_that_cannot_be_controlled_fails_the_run_even_with_dead_letters() {
    let greedy = Raw(|_, call| {
        loop {
            emit(call, output("1", &[0]), &[], 0)?;
        }
    });
    let stalled = Raw(|request, _| match request {
        Request::Induce { inputs, .. } => Ok(Reply::Continuation(inputs.message(0).to_vec())),
        _ => unreachable!(),
    });
    let insistent =
        Raw(|_, call| after_denial(call, Reply::Done).and_then(|reply| after_denial(call, reply)));
    for (name, rule, raw) in [
        ("range", "no credit", greedy),
        ("range", "its input as the continuation", stalled),
        ("digits", "after a denial", insistent),
    ] {
        let errors = run(name, raw, true).errors();
        assert!(
            errors.contains("contract") && errors.contains(rule),
            "{rule}: {errors}"
        );
    }
}

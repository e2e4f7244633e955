//! Audits and isolation, against boxes that remember.

use std::sync::Arc;

use ak_engine::{BoxFactory, BoxInstance, Call, Isolation, Output, Reply, Request, Rules, Trap};
use ak_message::{Encoding, Packed};

use crate::behaviour::repeated;
use crate::harness::{Ran, Schedule, Simulation, run};

/// Sends what `answer` makes of the number of steps that its instance has taken before. As an
/// inductor it takes three steps for each input, and leaves its place out of the continuation.
#[derive(Clone, Copy)]
struct Counter {
    answer: fn(usize) -> String,
    steps: usize,
    rules: Rules,
}

impl Counter {
    fn step(&mut self) -> Vec<u8> {
        self.steps += 1;
        (self.answer)(self.steps - 1).into_bytes()
    }
}

impl BoxFactory for Counter {
    fn encoding(&self) -> Encoding {
        Encoding::Json
    }

    fn rules(&self) -> Rules {
        self.rules
    }

    fn instantiate(&self) -> Result<Box<dyn BoxInstance>, Trap> {
        Ok(Box::new(*self))
    }
}

impl BoxInstance for Counter {
    fn call(&mut self, request: Request, call: &mut Call) -> Result<Reply, Trap> {
        match request {
            Request::Transduce(inputs) => {
                let mut output = Output {
                    messages: Packed::default(),
                    causes: (0..inputs.len() as u32).collect(),
                };
                (0..inputs.len()).for_each(|_| output.messages.push(&self.step()));
                call.emit(vec![output], Vec::new(), inputs.len() as u32)
                    .map(|_| Reply::Done)
            }
            Request::Induce { .. } => {
                let output = Output {
                    messages: Packed::one(self.step()),
                    causes: vec![0],
                };
                let is_done = self.steps.is_multiple_of(3);
                call.emit(vec![output], Vec::new(), is_done.into())?;
                Ok(if is_done {
                    Reply::Done
                } else {
                    Reply::Continuation(b"null".to_vec())
                })
            }
            Request::Reduce(_) => {
                while call.next_b(Vec::new(), Vec::new())?.is_some() {}
                Ok(Reply::Result(self.step()))
            }
        }
    }
}

fn count(steps: usize) -> String {
    format!(r#"{{"n":{steps}}}"#)
}

/// `name` is that of a native box, which gives the category.
fn run_counter(name: &str, input: &str, answer: fn(usize) -> String, rules: Rules) -> Ran {
    let program = format!("net main (a | b) connect <a|{name}|b> end");
    let schedule = Schedule::new(1, 64, 64, 0).with_dead_letters(true);
    Simulation::with_boxes(&program, &[input], &schedule, |_| {
        Arc::new(Counter {
            answer,
            steps: 0,
            rules,
        })
    })
    .finish()
}

#[test]
fn hidden_state_fails_the_run_in_every_kind_of_box_and_shows_both_answers() {
    for (name, input) in [
        ("inc", "7 7"),
        ("range", "7"),
        ("digits", "7 7"),
        ("digits", &repeated("7", 500)),
    ] {
        let errors = run_counter(name, input, count, Rules::default()).errors();
        let expected = [
            "has hidden state",
            r#"a used instance: sent {"n":1}"#,
            r#"a fresh instance: sent {"n":0}"#,
            "randomness",
            "clock",
            "hash",
            "audit: false",
        ];
        assert!(
            errors.contains(name) && expected.iter().all(|words| errors.contains(words)),
            "{errors}"
        );
    }
}

#[test]
fn state_that_shows_only_after_a_while_is_found() {
    let errors = run_counter(
        "inc",
        &repeated("7", 2000),
        |steps| count(steps / 1000),
        Rules::default(),
    )
    .errors();
    assert!(errors.contains("hidden state"), "{errors}");
}

#[test]
fn a_different_spelling_is_no_difference() {
    let respell = |steps: usize| {
        if steps == 0 {
            r#"{"a":1.0,"b":"é"}"#
        } else {
            r#"{ "b":"\u00e9", "a":1.00 }"#
        }
        .to_owned()
    };
    let ran = run_counter("inc", "7 7 7", respell, Rules::default());
    assert!(
        ran.errors().is_empty() && ran.outcome.stats.vertices[0].audits > 0,
        "{}",
        ran.errors()
    );
}

#[test]
fn a_box_that_is_not_audited_may_remember() {
    assert_eq!(
        run_counter(
            "inc",
            "7 7 7",
            count,
            Rules {
                is_audited: false,
                ..Rules::default()
            }
        )
        .outputs,
        ["0 1 2"]
    );
}

#[test]
fn under_isolation_nothing_can_be_remembered() {
    let isolated = Rules {
        isolation: Isolation::Message,
        ..Rules::default()
    };
    assert_eq!(
        run_counter("inc", "7 7 7", count, isolated).outputs,
        ["0 0 0"]
    );
    assert_eq!(
        run_counter("digits", &repeated("7", 100), count, isolated).outputs,
        ["0"]
    );
}

#[test]
fn audits_thin_out() {
    let ran = run(
        "net main (a | b) connect <a|range .. inc .. add|b> end",
        &["20000"],
        &Schedule::new(1, 4096, 4096, 0),
    );
    assert!(
        (1..50).contains(&ran.outcome.stats.vertices[1].audits),
        "{:?}",
        ran.outcome.stats.vertices[1]
    );
}

//! A host for the drivers' tests, which answers from a script and logs what it is handed.
//!
//! Messages are written as JSON with spaces between them, and each `a` in brackets. In the
//! log an output is `[cause:message …]`, and a refusal is `cause!reason`.

use std::collections::VecDeque;

use super::Driver;
use crate::box_api::{Batch, FailedStep, Host, Operand, Output, Refusal, Run};
use crate::registry;
use crate::testing::codec::{Codec, batch, split};

pub(super) struct Script {
    driver: Driver,
    codec: Codec,
}

impl Script {
    pub(super) fn of(name: &str) -> Self {
        let definition = registry::find(name).unwrap();
        let codec = Codec::of(definition);
        let instance = definition.instantiate(&codec.encode(&serde_json::json!({})));
        Self {
            driver: instance.unwrap().0,
            codec,
        }
    }

    /// Each emit takes the next of `credits`.
    pub(super) fn transduce(&mut self, inputs: &str, credits: &[u32]) -> Vec<String> {
        let (mut host, inputs) = (self.host(credits, &[]), self.batch(inputs));
        let Driver::Transductor(transduce) = &mut self.driver else {
            panic!("no transductor")
        };
        transduce(&mut host, &inputs);
        host.log
    }

    /// The call takes the first of `credits`. Any continuation ends the log.
    pub(super) fn induce(&mut self, inputs: &str, continued: bool, credits: &[u32]) -> Vec<String> {
        let (mut host, inputs) = (self.host(&credits[1..], &[]), self.batch(inputs));
        let Driver::Inductor(induce) = &mut self.driver else {
            panic!("no inductor")
        };
        if let Some(continuation) = induce(&mut host, &inputs, continued, credits[0]) {
            host.log.push(self.codec.decode(&continuation).to_string());
        }
        host.log
    }

    /// The box is denied after the last of `runs`. What it returns ends the log.
    pub(super) fn reduce(&mut self, runs: &[&str]) -> Vec<String> {
        let (mut host, first) = (self.host(&[], &runs[1..]), self.run(runs[0]));
        let Driver::Reductor(reduce) = &mut self.driver else {
            panic!("no reductor")
        };
        let returned = match reduce(&mut host, first) {
            Ok(result) => self.codec.decode(&result).to_string(),
            Err(FailedStep {
                at,
                blame: Operand::A,
                reason,
            }) => format!("failed at {at}, a: {reason}"),
            Err(FailedStep {
                at,
                blame: Operand::B,
                reason,
            }) => format!("failed at {at}, b: {reason}"),
        };
        host.log.push(returned);
        host.log
    }

    fn host(&self, credits: &[u32], runs: &[&str]) -> ScriptedHost {
        ScriptedHost {
            codec: self.codec,
            credits: credits.iter().copied().collect(),
            runs: runs.iter().map(|run| self.run(run)).collect(),
            log: Vec::new(),
        }
    }

    fn batch(&self, messages: &str) -> Batch {
        batch(messages.split(' ').map(|message| {
            let json = message.trim_matches(['(', ')']);
            self.codec.encode(&serde_json::from_str(json).unwrap())
        }))
    }

    fn run(&self, messages: &str) -> Run {
        let starts = (0..)
            .zip(messages.split(' '))
            .filter(|(_, text)| text.starts_with('('));
        Run {
            messages: self.batch(messages),
            starts: starts.map(|(index, _)| index).collect(),
        }
    }
}

struct ScriptedHost {
    codec: Codec,
    credits: VecDeque<u32>,
    runs: VecDeque<Run>,
    log: Vec<String>,
}

impl ScriptedHost {
    fn describe(&self, outputs: &[Output], refusals: &[Refusal]) -> String {
        let outputs = outputs.iter().map(|Output { messages, causes }| {
            assert_eq!(messages.ends.len(), causes.len());
            assert_eq!(
                messages.ends.last().map_or(0, |&end| end as usize),
                messages.bytes.len()
            );
            let sent: Vec<_> = (causes.iter().zip(split(messages)))
                .map(|(cause, message)| format!("{cause}:{}", self.codec.decode(message)))
                .collect();
            format!("[{}]", sent.join(" "))
        });
        let refusals = refusals
            .iter()
            .map(|Refusal { cause, reason }| format!("{cause}!{reason}"));
        outputs.chain(refusals).collect::<Vec<_>>().join(" ")
    }
}

impl Host for ScriptedHost {
    fn emit(&mut self, outputs: &[Output], refusals: &[Refusal], done: u32) -> u32 {
        self.log
            .push(format!("{} done {done}", self.describe(outputs, refusals)));
        self.credits
            .pop_front()
            .expect("the box emitted once too often")
    }

    fn next_b(&mut self, outputs: &[Output], refusals: &[Refusal]) -> Option<Run> {
        self.log.push(self.describe(outputs, refusals));
        self.runs.pop_front()
    }

    fn abort(&mut self, reason: &str) -> ! {
        panic!("abort: {reason}")
    }
}

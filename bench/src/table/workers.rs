//! Costly boxes, which the host must spread over two workers by itself.

use std::process::Command;

use super::race::{Finisher, write_lines};
use super::row::{Goal, Row};
use super::{Bench, number, short, sum_to};
use crate::Result;

const PROBES: &str = "target/test-boxes/probes";
/// Of arithmetic, for each message.
const ROUNDS: u64 = 200_000;

pub fn run(bench: &Bench) -> Result<Vec<Row>> {
    let messages = bench.scaled(3_000);
    let transductor = compare(bench, "burn", messages)?;
    for run in &transductor {
        run.printed((1..=messages).map(number))?;
    }
    let reductor = compare(bench, "burn_add", messages)?;
    for run in &reductor {
        run.printed([number(sum_to(messages, 0))])?;
    }
    let rows = [("transductor", transductor), ("`MU` list", reductor)];
    let rows = rows.map(|(what, [two, one])| Row {
        work: format!("A costly {what}, {} messages, two workers", short(messages)),
        against: "one worker".into(),
        ours: two.wall_time(),
        theirs: one.wall_time(),
        goal: Goal::AsFast(1.7, 1.95),
    });
    Ok(rows.into())
}

fn compare(bench: &Bench, costly: &str, messages: u64) -> Result<[Finisher; 2]> {
    let input = bench.path("numbers.jsonl");
    write_lines(&input, (1..=messages).map(number))?;
    let host = |workers| -> Result<Command> {
        let mut host = bench.chain("", &[&format!("{costly}[rounds={ROUNDS}]")], PROBES)?;
        host.args(["--workers", workers, "--in"]).arg(&input);
        Ok(host)
    };
    bench.race([("2 workers", host("2")?), ("1 worker", host("1")?)])
}

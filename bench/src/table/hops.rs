//! What it costs a message to pass one vertex, and a list to begin and end.
//!
//! A hop is the difference between `range .. add` with eight vertices in the middle and
//! with none, so it leaves out starting, counting and summing.

use std::iter;
use std::process::Command;

use super::row::{Goal, Row, time};
use super::{ARITH, Bench, number, peers, short, sum_to};
use crate::Result;

const HOPS: u64 = 8;
const SYNCHRONISERS: &str = "
net zipped (_1 | _1) connect <_1,_1|zip|_1> end
synch guarded (_1:d | _1:d) { start: on _1.(n) & n > 0 send this => _1; on _1.else; }";

pub fn against_timely(bench: &Bench) -> Result<Vec<Row>> {
    let messages = bench.scaled(10_000_000);
    let program = peers::native("timely-chain", "timely-chain")?;
    let timely = |maps: u64| {
        let mut timely = Command::new(&program);
        timely.args([messages, maps].map(|count| count.to_string()));
        timely
    };
    let [ours, our_ends, theirs, their_ends] = bench.race([
        ("8 inc", summing(bench, messages, "inc", HOPS)?),
        ("no inc", summing(bench, messages, "inc", 0)?),
        ("8 maps", timely(HOPS)),
        ("no maps", timely(0)),
    ])?;
    ours.printed([number(sum_to(messages, HOPS))])?;
    our_ends.printed([number(sum_to(messages, 0))])?;
    ours.agrees_with(&theirs)?;
    our_ends.agrees_with(&their_ends)?;

    let hops = messages * HOPS;
    let [we, they] = [&ours, &theirs].map(|run| time(run.usage.wall.as_secs_f64() / hops as f64));
    println!("  the whole time divided by the hops is {we}, and timely's {they}");
    Ok(vec![Row {
        work: format!(
            "A hop of `range`, 8 × `inc`, `add`, {} messages",
            short(messages)
        ),
        against: "a hop of timely-dataflow, 8 maps".into(),
        ours: ours.time_beyond(&our_ends, hops),
        theirs: theirs.time_beyond(&their_ends, hops),
        goal: Goal::AtMost(15.0, 3.0),
    }])
}

pub fn short_lists(bench: &Bench) -> Result<Vec<Row>> {
    let lists = bench.scaled(1_000_000);
    let mut in_threes = bench.chain("", &["range", "add"], ARITH)?;
    in_threes.arg("--in").arg(bench.numbers(3, lists)?);
    let [many, one] = bench.race([
        ("short lists", in_threes),
        ("one list", summing(bench, lists * 3, "inc", 0)?),
    ])?;
    many.printed((0..lists).map(|_| number(sum_to(3, 0))))?;
    one.printed([number(sum_to(lists * 3, 0))])?;
    Ok(vec![Row {
        work: format!("{} lists of three through `range .. add`", short(lists)),
        against: "as many messages in one list".into(),
        ours: many.wall_time(),
        theirs: one.wall_time(),
        goal: Goal::AtMost(2.0, 1.2),
    }])
}

pub fn synchronisers(bench: &Bench) -> Result<Vec<Row>> {
    let messages = bench.scaled(1_000_000);
    let [zip, guard, inc, ends] = bench.race([
        ("8 zips", summing(bench, messages, "zipped", HOPS)?),
        ("8 guards", summing(bench, messages, "guarded", HOPS)?),
        ("8 inc", summing(bench, messages, "inc", HOPS)?),
        ("none", summing(bench, messages, "inc", 0)?),
    ])?;
    for (run, added) in [(&zip, 0), (&guard, 0), (&inc, HOPS), (&ends, 0)] {
        run.printed([number(sum_to(messages, added))])?;
    }
    let rows = [("`zip`", zip), ("a guard on one field", guard)].map(|(vertex, run)| Row {
        work: format!("A hop of {vertex}, {} messages", short(messages)),
        against: "a hop of `inc`".into(),
        ours: run.time_beyond(&ends, messages * HOPS),
        theirs: inc.time_beyond(&ends, messages * HOPS),
        goal: Goal::AtMost(2.0, 1.0),
    });
    Ok(rows.into())
}

/// One list through `range`, some copies of a vertex, and `add`.
pub(super) fn summing(bench: &Bench, messages: u64, vertex: &str, copies: u64) -> Result<Command> {
    let middle = iter::repeat_n(vertex, copies as usize);
    let vertices = Vec::from_iter(iter::once("range").chain(middle).chain(["add"]));
    let mut host = bench.chain(SYNCHRONISERS, &vertices, ARITH)?;
    host.arg("--in").arg(bench.numbers(messages, 1)?);
    Ok(host)
}

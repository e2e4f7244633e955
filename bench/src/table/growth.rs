//! Whether costs stay in proportion as the input grows, and as the network does.

use super::hops::summing;
use super::row::{Goal, Row};
use super::{Bench, events, number, short, sum_to};
use crate::Result;

pub fn of_input(bench: &Bench) -> Result<Vec<Row>> {
    let few = bench.scaled(200_000);
    let prepare = |count: u64| -> Result<_> {
        let path = bench.path(&format!("events-{count}.jsonl"));
        let (failures, mut host) = (events::write(&path, count)?, bench.sample("etl")?);
        host.arg("--in").arg(path);
        Ok((host, failures))
    };
    let ((large, many_failures), (small, few_failures)) = (prepare(few * 10)?, prepare(few)?);
    let [large, small] = bench.race([("large", large), ("small", small)])?;
    large.printed_as_many_as(many_failures)?;
    small.printed_as_many_as(few_failures)?;

    let row = |what, [ours, theirs]: [_; 2], goal| Row {
        work: format!("{what} of `etl`, {} events", short(few * 10)),
        against: format!("{} events", short(few)),
        ours,
        theirs,
        goal,
    };
    // What must be reached has some allowance for noise.
    let (times, memories) = (
        [large.wall_time(), small.wall_time()],
        [large.memory(), small.memory()],
    );
    Ok(vec![
        row("Time", times, Goal::AtMost(12.0, 10.0)),
        row("Memory", memories, Goal::AtMost(1.25, 1.05)),
    ])
}

/// Both chains make the same number of hops. A run with one message stands for their starts.
pub fn of_network(bench: &Bench) -> Result<Vec<Row>> {
    let few = bench.scaled(25_000);
    let many = few * 100;
    // `range` and `add` are two of the vertices.
    let (long_middle, short_middle) = (998, 8);
    let [long, long_start, short, short_start] = bench.race([
        ("1,000", summing(bench, few + 1, "inc", long_middle)?),
        ("its start", summing(bench, 1, "inc", long_middle)?),
        ("10", summing(bench, many + 1, "inc", short_middle)?),
        ("its start", summing(bench, 1, "inc", short_middle)?),
    ])?;
    long.printed([number(sum_to(few + 1, long_middle))])?;
    long_start.printed([number(sum_to(1, long_middle))])?;
    short.printed([number(sum_to(many + 1, short_middle))])?;
    short_start.printed([number(sum_to(1, short_middle))])?;
    Ok(vec![Row {
        work: "A hop in a chain of 1,000 vertices".into(),
        against: "a hop in a chain of 10".into(),
        ours: long.time_beyond(&long_start, few * 1_000),
        theirs: short.time_beyond(&short_start, many * 10),
        goal: Goal::AtMost(1.25, 1.05),
    }])
}

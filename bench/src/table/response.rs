//! How soon the host answers when there is little to do, and what it uses when there is nothing.

use std::io::{BufRead, BufReader, Write};
use std::process::{ChildStdin, ChildStdout, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use super::row::{Goal, Row, Side, Unit};
use super::{ARITH, Bench, number, peers};
use crate::Result;
use crate::measure::{Measured, Usage, median};
use crate::report::print_usages;

/// A start lasts milliseconds, so it is repeated this many times as often.
const START_REPEATS: u32 = 20;
const STAGES: usize = 8;
const IDLE_VERTICES: usize = 1_000;
const SETTLING: Duration = Duration::from_millis(500);
const WATCHING: Duration = Duration::from_secs(2);

pub fn start(bench: &Bench) -> Result<Vec<Row>> {
    let mut host = bench.chain("", &["inc"], ARITH)?;
    host.arg("--in").arg(bench.numbers(1, 1)?);
    let (version, mut jq) = peers::jq()?;
    jq.args(["--compact-output", "."]).arg(bench.numbers(2, 1)?);
    let rounds = bench.options.runs.saturating_mul(START_REPEATS);
    let [ours, theirs] = bench.race_for(rounds, [("ak-host", host), ("jq", jq)])?;
    ours.agrees_with(&theirs)?;
    Ok(vec![Row {
        work: "Start to exit, cached, one message".into(),
        against: format!("`jq .` on one line, {version}"),
        ours: ours.wall_time(),
        theirs: theirs.wall_time(),
        goal: Goal::AtMost(1.0, 0.5),
    }])
}

pub fn latency(bench: &Bench) -> Result<Vec<Row>> {
    let messages = bench.scaled(5_000);
    let host = bench.chain("", &["inc"; STAGES], ARITH)?;
    let mut cats = Command::new("sh");
    cats.arg("-c").arg(["cat"; STAGES].join(" | "));

    let mut lanes = [(host, STAGES as u64), (cats, 0)].map(|lane| (lane, Vec::new(), Vec::new()));
    for _ in 0..bench.options.runs {
        for ((command, added), medians, usages) in &mut lanes {
            let mut talk = Conversation::start(command, *added)?;
            let trips = (0..messages).map(|n| talk.round_trip(n));
            medians.push(median(trips.collect::<Result<Vec<_>>>()?));
            usages.push(talk.finish()?);
        }
    }
    let lanes = lanes.map(|(_, medians, usages)| (median(medians), Usage::summarise(&usages)));
    print_usages(&[("ak-host", lanes[0].1), ("cat", lanes[1].1)]);
    let [ours, theirs] =
        lanes.map(|(trip, usage)| Side::new(trip.as_secs_f64(), Unit::Seconds, usage));
    Ok(vec![Row {
        work: "A round trip through 8 boxes, one message at a time".into(),
        against: "a shell pipeline of 8 `cat`".into(),
        ours,
        theirs,
        goal: Goal::AtMost(2.0, 0.5),
    }])
}

pub fn idle(bench: &Bench) -> Result<Vec<Row>> {
    let mut host = bench.chain("", &["inc"; IDLE_VERTICES], ARITH)?;
    let mut talk = Conversation::start(&mut host, IDLE_VERTICES as u64)?;
    talk.round_trip(0)?;
    thread::sleep(SETTLING);
    let before = talk.run.cpu_so_far()?;
    thread::sleep(WATCHING);
    let used = talk.run.cpu_so_far()? - before;
    // A network that had hung would be idle too.
    talk.round_trip(1)?;
    let usage = talk.finish()?;
    Ok(vec![Row {
        work: "CPU time of an idle network of 1,000 vertices".into(),
        against: "the time that it was watched".into(),
        ours: Side::new(used.as_secs_f64(), Unit::Seconds, usage),
        theirs: Side::without_a_run(WATCHING),
        goal: Goal::AtMost(0.001, 0.0),
    }])
}

/// A process that answers each `{"n": n}` with one line.
struct Conversation {
    run: Measured,
    questions: ChildStdin,
    answers: BufReader<ChildStdout>,
    /// What the process should add to `n`.
    added: u64,
}

impl Conversation {
    fn start(command: &mut Command, added: u64) -> Result<Self> {
        let mut run = Measured::start(command.stdin(Stdio::piped()).stdout(Stdio::piped()))?;
        Ok(Self {
            questions: run.child.stdin.take().expect("it is piped"),
            answers: BufReader::new(run.child.stdout.take().expect("it is piped")),
            run,
            added,
        })
    }

    fn round_trip(&mut self, n: u64) -> Result<Duration> {
        let (question, mut answer) = (number(n) + "\n", String::new());
        let start = Instant::now();
        self.questions.write_all(question.as_bytes())?;
        self.answers.read_line(&mut answer)?;
        let time = start.elapsed();
        if answer.trim_end() != number(n + self.added) {
            return Err(format!("the answer to {} was {answer:?}", number(n)).into());
        }
        Ok(time)
    }

    fn finish(self) -> Result<Usage> {
        drop(self.questions);
        self.run.finish()
    }
}

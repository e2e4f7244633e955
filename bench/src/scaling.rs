//! What checkpoints cost, and what more hosts bring.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use ak_tests::nats::Nats;
use ak_tests::stream;

use crate::measure::{Measured, Usage, median};
use crate::report::{Targets, print_usages};
use crate::table::events;
use crate::{Options, Result, host, in_checkout, scratch, with_boxes};

const EVENTS: u64 = 1_000_000;
const COSTLY: &str = "burn[rounds=1000000]";
const COSTLY_MESSAGES: i64 = 2000;
const CHEAP_MESSAGES: i64 = 200_000;

pub fn checkpoints(options: &Options, targets: &mut Targets) -> Result<()> {
    let scratch = scratch()?;
    let path = |name| scratch.path().join(name);
    events::write(
        &path("events.jsonl"),
        (EVENTS as f64 * options.scale) as u64,
    )?;
    let rounds = 12 * options.runs;
    println!("checkpoints: etl, medians of {rounds} runs");
    let modes: [&[&str]; 3] = [
        &[],
        &["--checkpoint=state"],
        &["--checkpoint=state", "--checkpoint-every=100ms"],
    ];
    let (mut runs, mut expected) = (modes.map(|_| Vec::new()), None);
    for _ in 0..rounds {
        for (flags, runs) in modes.iter().zip(&mut runs) {
            let _ = fs::remove_dir_all(path("state"));
            let _ = fs::remove_file(path("out.jsonl"));
            let mut etl = host(&in_checkout("sample-boxes/etl/app.ak"), "etl");
            etl.args(["--in=events.jsonl", "--out=out.jsonl"])
                .args(*flags);
            runs.push(Measured::start(etl.current_dir(scratch.path()))?.finish()?);
            let hash = blake3::Hasher::new()
                .update_reader(fs::File::open(path("out.jsonl"))?)?
                .finalize();
            if *expected.get_or_insert(hash) != hash {
                return Err("checkpoints changed the output".into());
            }
        }
    }
    // The machine's speed drifts by more than the cost, so each run is held against its neighbour.
    let pairs = runs[0].iter().zip(&runs[1]);
    let mut ratios =
        Vec::from_iter(pairs.map(|(without, with)| with.wall.div_duration_f64(without.wall)));
    ratios.sort_by(f64::total_cmp);
    let cost = 100.0 * (ratios[ratios.len() / 2] - 1.0);
    let [without, with, often] = runs.map(|runs| Usage::summarise(&runs));
    print_usages(&[
        ("without", without),
        ("with", with),
        ("every 100 ms", often),
    ]);
    targets.at_most("the cost of checkpoints", cost, 10.0, "%");
    Ok(())
}

pub fn hosts(options: &Options, targets: &mut Targets) -> Result<()> {
    println!(
        "scaling: hosts with one worker and their server on one machine, medians of {} runs",
        options.runs
    );
    let (nats, scratch) = (Nats::start(), scratch()?);
    let stage = Stage {
        nats: &nats,
        folder: scratch.path(),
    };
    stage.fill("costly", COSTLY_MESSAGES)?;
    let (mut one, mut two) = (Vec::new(), Vec::new());
    for round in 0..options.runs {
        one.push(stage.group(COSTLY, "costly", &format!("one{round}"), 1)?.0);
        two.push(stage.group(COSTLY, "costly", &format!("two{round}"), 2)?.0);
    }
    let (one, two) = (median(one), median(two));
    println!(
        "  a costly box on {COSTLY_MESSAGES} messages: one host takes {one:.2?}, and two {two:.2?}"
    );
    targets.at_least(
        "two hosts, against one",
        one.div_duration_f64(two),
        1.6,
        "×",
    );

    let each = |time: Duration| time.as_secs_f64() * 1e6 / CHEAP_MESSAGES as f64;
    let cost = |what: &str, work: &dyn Fn() -> Result<Duration>| -> Result<()> {
        let (before, started) = (nats.cpu_time(), Instant::now());
        let own = each(work()?);
        let (server, wall) = (each(nats.cpu_time() - before), each(started.elapsed()));
        println!(
            "  {what:<12}{:>8.0} a second; CPU for each: host {own:.1} µs, server {server:.1} µs",
            1e6 / wall
        );
        Ok(())
    };
    cost("publish", &|| stage.fill("cheap", CHEAP_MESSAGES))?;
    cost("read", &|| {
        let mut reader = stage.chain("~")?;
        Ok(
            Measured::start(reader.args(["--in", &nats.url("cheap"), "--out=/dev/null"]))?
                .finish()?
                .cpu,
        )
    })?;
    cost("group", &|| {
        Ok(stage.group("burn[rounds=0]", "cheap", "many", 1)?.1)
    })
}

struct Stage<'a> {
    nats: &'a Nats,
    folder: &'a Path,
}

impl Stage<'_> {
    fn chain(&self, wiring: &str) -> Result<Command> {
        let program = self.folder.join("app.ak");
        fs::write(
            &program,
            format!("net main (a | b) connect <a|{wiring}|b> end"),
        )?;
        let mut host = with_boxes("run", &program, "target/test-boxes/probes");
        host.arg("--workers=1");
        Ok(host)
    }

    /// Gives the host's processor time.
    fn fill(&self, subject: &str, messages: i64) -> Result<Duration> {
        let file = self.folder.join("numbers.jsonl");
        fs::write(&file, stream::to_lines(&stream::numbers(0..messages)))?;
        let mut host = self.chain("~")?;
        host.arg("--in")
            .arg(file)
            .args(["--out", &self.nats.url(subject)]);
        Ok(Measured::start(&mut host)?.finish()?.cpu)
    }

    /// Gives the time until all have ended, and their processor time.
    fn group(
        &self,
        wiring: &str,
        input: &str,
        name: &str,
        hosts: usize,
    ) -> Result<(Duration, Duration)> {
        let mut host = self.chain(wiring)?;
        host.args([
            "--group",
            name,
            "--in",
            &self.nats.url(input),
            "--out",
            &self.nats.url(name),
        ]);
        let started = Instant::now();
        let members = (0..hosts)
            .map(|_| Measured::start(&mut host))
            .collect::<Result<Vec<_>>>()?;
        let cpu = members
            .into_iter()
            .map(|member| Ok(member.finish()?.cpu))
            .sum::<Result<_>>()?;
        let wall = started.elapsed();
        match self.nats.count(name) == self.nats.count(input) {
            true => Ok((wall, cpu)),
            false => Err("the group did not give one result for each message".into()),
        }
    }
}

//! Ten million keys in a small budget: the memory that they take, and the pause of a checkpoint.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use super::{host, write_lines};
use crate::measure::Measured;
use crate::report::{Targets, print_usages};
use crate::{Options, Result, in_checkout, scratch};

const KEYS: u64 = 10_000_000;
const TOTALS: &str = r#"aggregate[{rows: "count()", total: "sum(n)"}, by="k"]"#;

/// Every `step`th key, in a scattered order. Each has a number of its own.
fn messages(step: usize) -> impl Iterator<Item = String> {
    let key = |n| n * 7919 % KEYS;
    (0..KEYS)
        .step_by(step)
        .map(move |n| format!(r#"{{"k":"user-{0}","n":{0}}}"#, key(n)))
}

pub fn large(options: &Options, targets: &mut Targets) -> Result<()> {
    let scratch = scratch()?;
    let folder = scratch.path();
    println!("spill: `aggregate .. sort` on {KEYS} keys");
    write_lines(File::create(folder.join("in.jsonl"))?, messages(1))?;
    let mut usages = Vec::new();
    for budget in ["128MiB", "8GiB"] {
        let mut host = host(folder, &format!(r#"{TOTALS} .. sort["-total"]"#));
        host.args(["--budget", budget]).env("TMPDIR", folder);
        usages.push((budget, Measured::start(&mut host)?.finish()?));
        let expected = (0..KEYS)
            .rev()
            .map(|n| format!(r#"{{"k":"user-{n}","rows":1,"total":{n}}}"#));
        let found = BufReader::new(File::open(folder.join("out.jsonl"))?).lines();
        if !found.map_while(std::io::Result::ok).eq(expected) {
            return Err("the totals are wrong, or not in order".into());
        }
    }
    print_usages(&usages);
    targets.at_most(
        "memory, under --budget 128MiB",
        usages[0].1.peak_megabytes,
        400.0,
        "MB",
    );
    for budget in ["128MiB", "8GiB"] {
        let pause = longest_pause(folder, budget, options.runs)?;
        let what = format!("checkpoint of 1%, under {budget}");
        targets.at_most(&what, pause.as_secs_f64() * 1000.0, 200.0, "ms");
    }
    Ok(())
}

/// The keys come through a named pipe that stays open. Beside them, single messages go through the
/// network and back, and the longest that one takes is the pause.
fn longest_pause(folder: &Path, budget: &str, rounds: u32) -> Result<Duration> {
    let (pipe, state) = (
        folder.join(format!("keys-{budget}")),
        folder.join(format!("state-{budget}")),
    );
    let program = format!(
        "net main (keys, ping | totals, pong) connect <keys|{TOTALS}|totals> || <ping|~|pong> end"
    );
    fs::write(folder.join("app.ak"), program)?;
    Measured::start(Command::new("mkfifo").arg(&pipe))?.finish()?;
    let mut host = Command::new(in_checkout("target/release/ak-host"));
    host.current_dir(folder)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null());
    host.args([
        "run",
        "app.ak",
        "--in=ping=-",
        "--out=pong=-",
        "--out=totals=out.jsonl",
    ]);
    host.arg(format!("--in=keys=keys-{budget}"))
        .args(["--budget", budget]);
    host.arg("--checkpoint")
        .arg(&state)
        .args(["--checkpoint-every", "3s"]);
    let mut measured = Measured::start(&mut host)?;
    let mut ping = measured.child.stdin.take().ok_or("it has no stdin")?;
    let mut pong = BufReader::new(measured.child.stdout.take().ok_or("it has no stdout")?).lines();
    let mut until_a_checkpoint = || -> Result<Duration> {
        let written = || {
            fs::metadata(state.join("checkpoint"))
                .and_then(|it| it.modified())
                .ok()
        };
        let (before, mut longest) = (written(), Duration::ZERO);
        while written() == before {
            let sent = Instant::now();
            ping.write_all(b"0\n")?;
            pong.next().ok_or("the host has ended")??;
            longest = longest.max(sent.elapsed());
            thread::sleep(Duration::from_millis(1));
        }
        Ok(longest)
    };
    let keys = File::options().write(true).open(&pipe)?;
    write_lines(&keys, messages(1))?;
    until_a_checkpoint()?;
    until_a_checkpoint()?;
    let mut longest = Duration::ZERO;
    for _ in 0..rounds {
        write_lines(&keys, messages(100))?;
        longest = longest.max(until_a_checkpoint()?);
    }
    Ok(longest)
}

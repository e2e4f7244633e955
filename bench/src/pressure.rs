//! `range` on 10¹², into readers that do not want it all.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Stdio;
use std::thread;
use std::time::{Duration, Instant};

use crate::measure::{Measured, Usage, median};
use crate::report::Targets;
use crate::{Options, Result, host, scratch};

/// Long enough for the channels to fill.
const SETTLING: Duration = Duration::from_secs(1);
const WATCHING: Duration = Duration::from_secs(3);

pub fn run(options: &Options, targets: &mut Targets) -> Result<()> {
    let scratch = scratch()?;
    let folder = scratch.path();
    fs::write(
        folder.join("app.ak"),
        "net main (a | b) connect <a|range|b> end",
    )?;
    fs::write(folder.join("input.jsonl"), r#"{"n": 1000000000000}"#)?;
    println!("pressure: range on 10^12, medians of {} runs", options.runs);

    // The first run may have to compile.
    read_and_leave(folder)?;
    let runs = (0..options.runs).map(|_| read_and_leave(folder));
    let (exits, wholes): (Vec<_>, Vec<_>) = runs.collect::<Result<_>>()?;
    let milliseconds = |times: Vec<_>| median(times).as_secs_f64() * 1e3;
    targets.at_most(
        "reader leaves: the whole run",
        milliseconds(wholes),
        500.0,
        "ms",
    );
    targets.at_most(
        "reader leaves: from then to exit",
        milliseconds(exits),
        100.0,
        "ms",
    );

    let (idle_cpu, usage) = never_read(folder)?;
    targets.memory("never read: peak memory", usage);
    let share = idle_cpu.div_duration_f64(WATCHING) * 100.0;
    targets.at_most("never read: use of a core once idle", share, 1.0, "%");
    Ok(())
}

/// Returns the time from the reader's leaving to the exit, and that of the whole run.
fn read_and_leave(folder: &Path) -> Result<(Duration, Duration)> {
    let mut run = start(folder)?;
    let stdout = run.child.stdout.take().expect("it is piped");
    for line in BufReader::new(stdout).lines().take(10) {
        line?;
    }
    let left = Instant::now();
    let usage = finish_quietly(run, folder)?;
    Ok((left.elapsed(), usage.wall))
}

/// Returns the processor time that the run used while it was watched.
fn never_read(folder: &Path) -> Result<(Duration, Usage)> {
    let mut run = start(folder)?;
    thread::sleep(SETTLING);
    let before = run.cpu_so_far()?;
    thread::sleep(WATCHING);
    let used = run.cpu_so_far()? - before;
    run.child.stdout = None;
    Ok((used, finish_quietly(run, folder)?))
}

fn start(folder: &Path) -> Result<Measured> {
    Measured::start(
        host(&folder.join("app.ak"), "arith")
            .stdin(File::open(folder.join("input.jsonl"))?)
            .stdout(Stdio::piped())
            .stderr(File::create(folder.join("stderr"))?),
    )
}

fn finish_quietly(run: Measured, folder: &Path) -> Result<Usage> {
    let usage = run.finish();
    match fs::read_to_string(folder.join("stderr"))?.trim() {
        "" => usage,
        said => Err(format!("the host did not end quietly: {said}").into()),
    }
}

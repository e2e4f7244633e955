//! The processor time of ten times the input, for jobs whose state or continuation grows with it.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError::Timeout};
use std::thread;
use std::time::Duration;

use tempfile::TempDir;

use super::{host, write_lines};
use crate::measure::{Measured, Usage, median};
use crate::report::Targets;
use crate::{Options, Result, in_checkout, scratch};

const MOST_GROWTH: f64 = 13.0;
/// A starved process runs for the first of these, and is then stopped for the second.
const STARVING: [Duration; 2] = [Duration::from_millis(10), Duration::from_millis(40)];

/// Writes the input of a job of some size, and gives its command and how many lines that must write.
type Job = fn(&Path, u64) -> Result<(Command, u64)>;

/// Each with its smaller size.
const JOBS: [(&str, u64, Job); 5] = [
    ("group", 200_000, group),
    ("top", 200_000, top),
    ("explode", 100_000, explode),
    ("split", 100_000, split),
    ("join", 20_000, join),
];

fn write_input(folder: &Path, lines: impl Iterator<Item = String>) -> Result<()> {
    write_lines(File::create(folder.join("in.jsonl"))?, lines)
}

fn scattered(size: u64) -> impl Iterator<Item = String> {
    (0..size).map(move |n| format!(r#"{{"k":"key-{}","n":{n}}}"#, n * 7919 % size))
}

fn group(folder: &Path, keys: u64) -> Result<(Command, u64)> {
    write_input(folder, scattered(keys))?;
    Ok((host(folder, r#"group["k", sum="n"]"#), keys))
}

fn top(folder: &Path, messages: u64) -> Result<(Command, u64)> {
    write_input(folder, scattered(messages))?;
    Ok((
        host(folder, &format!(r#"top[{}, by="k"]"#, messages / 4)),
        messages / 4,
    ))
}

fn joined(size: u64, gap: &str) -> String {
    (1..size).fold("0".to_owned(), |text, n| text + gap + &n.to_string())
}

fn explode(folder: &Path, elements: u64) -> Result<(Command, u64)> {
    write_input(
        folder,
        [format!(r#"{{"id":1,"xs":[{}]}}"#, joined(elements, ","))].into_iter(),
    )?;
    Ok((host(folder, r#"explode["xs"]"#), elements))
}

fn split(folder: &Path, words: u64) -> Result<(Command, u64)> {
    write_input(
        folder,
        [format!(r#"{{"line":"{}"}}"#, joined(words, " "))].into_iter(),
    )?;
    Ok((host(folder, "split"), words))
}

/// Each list of the first input has a row with no partner.
fn join(folder: &Path, lists: u64) -> Result<(Command, u64)> {
    for (name, rows) in [("a", 3), ("b", 2)] {
        let list = |list| (0..rows).map(move |row| format!(r#"{{"key":{}}}"#, 3 * list + row));
        let lines =
            (0..lists).flat_map(|n| (n > 0).then(|| "@1".to_owned()).into_iter().chain(list(n)));
        write_lines(File::create(folder.join(name))?, lines)?;
    }
    fs::write(
        folder.join("app.ak"),
        "net main (a:1, b:1 | c) connect <a,b|join .. flatten|c> end",
    )?;
    let mut host = Command::new(in_checkout("target/release/ak-host"));
    host.current_dir(folder).stderr(Stdio::null());
    host.args(["run", "app.ak", "--in=a=a", "--in=b=b", "--out=out.jsonl"]);
    Ok((host, 2 * lists))
}

fn starved(command: &mut Command) -> Result<Usage> {
    let measured = Measured::start(command)?;
    let (pid, (running, ended)) = (measured.child.id().cast_signed(), mpsc::channel::<()>());
    let starver = thread::spawn(move || {
        while ended.recv_timeout(STARVING[0]) == Err(Timeout) {
            // SAFETY: these only send signals, to a child that is reaped after this thread has ended.
            unsafe { libc::kill(pid, libc::SIGSTOP) };
            thread::sleep(STARVING[1]);
            // SAFETY: as above.
            unsafe { libc::kill(pid, libc::SIGCONT) };
        }
    });
    measured.wait_without_reaping()?;
    drop(running);
    starver
        .join()
        .map_err(|_| "the thread that stops the host panicked")?;
    measured.finish()
}

/// A job at one size, with its input written.
struct Prepared {
    folder: TempDir,
    command: Command,
    expected_lines: u64,
}

impl Prepared {
    fn new(job: Job, size: u64) -> Result<Self> {
        let folder = scratch()?;
        let (mut command, expected_lines) = job(folder.path(), size)?;
        Measured::start(&mut command)?.finish()?;
        Ok(Self {
            folder,
            command,
            expected_lines,
        })
    }

    fn processor_time(&mut self, is_starved: bool) -> Result<Duration> {
        let usage = match is_starved {
            true => starved(&mut self.command),
            false => Measured::start(&mut self.command)?.finish(),
        }?;
        let output = File::open(self.folder.path().join("out.jsonl"))?;
        match BufReader::new(output).lines().count() as u64 {
            lines if lines == self.expected_lines => Ok(usage.cpu),
            lines => Err(format!("it wrote {lines} lines, not {}", self.expected_lines).into()),
        }
    }
}

pub fn growth(options: &Options, targets: &mut Targets) -> Result<()> {
    println!(
        "linear: processor time for ten times the input, medians of {} runs",
        options.runs
    );
    for (name, size, job) in JOBS {
        let (mut small, mut large) = (Prepared::new(job, size)?, Prepared::new(job, 10 * size)?);
        for (is_starved, how) in [(false, ""), (true, ", starved")] {
            let mut pair = || -> Result<[Duration; 2]> {
                Ok([
                    small.processor_time(is_starved)?,
                    large.processor_time(is_starved)?,
                ])
            };
            let pairs = (0..options.runs)
                .map(|_| pair())
                .collect::<Result<Vec<_>>>()?;
            let [small, large] = [0, 1].map(|index| median(pairs.iter().map(|it| it[index])));
            let what = format!(
                "{name}{how}: {:.2} s, {:.2} s",
                small.as_secs_f64(),
                large.as_secs_f64()
            );
            targets.at_most(&what, large.div_duration_f64(small), MOST_GROWTH, "×");
        }
    }
    Ok(())
}

//! What a box costs in each language: to start, and for each message.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::time::Duration;

use crate::measure::{Measured, Usage};
use crate::report::Targets;
use crate::{Options, Result, host, scratch};

const SAMPLES: [(&str, &str); 5] = [
    ("Rust", "arith"),
    ("C", "arith-c"),
    ("Go", "arith-go"),
    ("Python", "arith-python"),
    ("JavaScript", "arith-js"),
];
const MESSAGES: usize = 1_000_000;
const LONGEST_PYTHON_START: Duration = Duration::from_millis(500);

pub fn run(options: &Options, targets: &mut Targets) -> Result<()> {
    let scratch = scratch()?;
    let folder = scratch.path();
    fs::write(
        folder.join("app.ak"),
        "net main (a | b) connect <a|inc|b> end",
    )?;
    write_numbers(&folder.join("one.jsonl"), 0..1)?;
    write_numbers(&folder.join("many.jsonl"), 0..MESSAGES)?;
    write_numbers(&folder.join("expected.jsonl"), 1..MESSAGES + 1)?;
    println!(
        "languages: `inc` with one worker, medians of {} runs",
        options.runs
    );
    println!(
        "  {:<12}{:>12}{:>14}{:>12}",
        "", "start", "a message", "memory"
    );

    let mut python_start = Duration::MAX;
    for (language, sample) in SAMPLES {
        inc(folder, sample, "many.jsonl")?;
        let same = std::process::Command::new("cmp")
            .args(["--silent", "out.jsonl", "expected.jsonl"])
            .current_dir(folder)
            .status()?;
        if !same.success() {
            return Err(format!("`inc` in {language} gave a wrong result").into());
        }
        let usage = |input| -> Result<Usage> {
            let runs = (0..options.runs).map(|_| inc(folder, sample, input));
            Ok(Usage::summarise(&runs.collect::<Result<Vec<_>>>()?))
        };
        let (one, many) = (usage("one.jsonl")?, usage("many.jsonl")?);
        let start = one.wall.as_secs_f64() * 1e3;
        let each = many.cpu.saturating_sub(one.cpu).as_secs_f64() * 1e6 / MESSAGES as f64;
        let memory = many.peak_megabytes;
        println!("  {language:<12}{start:>9.0} ms{each:>11.2} µs{memory:>9.1} MB");
        if language == "Python" {
            python_start = one.wall;
        }
    }
    let [start, most] = [python_start, LONGEST_PYTHON_START].map(|time| time.as_secs_f64());
    targets.at_most("a cached Python box, start to exit", start, most, "s");
    Ok(())
}

fn write_numbers(path: &Path, numbers: impl Iterator<Item = usize>) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    for n in numbers {
        writeln!(file, r#"{{"n":{n}}}"#)?;
    }
    Ok(file.flush()?)
}

fn inc(folder: &Path, sample: &str, input: &str) -> Result<Usage> {
    let mut host = host(Path::new("app.ak"), sample);
    host.current_dir(folder)
        .args(["--workers", "1", "--in", input, "--out", "out.jsonl"]);
    Measured::start(&mut host)?.finish()
}

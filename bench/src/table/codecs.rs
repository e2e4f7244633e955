//! Conversions between formats, which the host must spread over its workers, and the share of a
//! run that it cannot spread.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::race::output_of;
use super::row::{Goal, Row};
use super::{ARITH, Bench, etl, sales, short};
use crate::Result;
use crate::measure::Measured;
use crate::report::Targets;

const SALES: u64 = 2_000_000;
/// In per cent.
const MOST_SERIAL: f64 = 12.0;
const AIM_SERIAL: f64 = 3.0;

struct Conversion {
    name: &'static str,
    input: PathBuf,
    format: &'static str,
}

pub fn on_two_workers(bench: &Bench) -> Result<Vec<Row>> {
    let (conversions, size) = conversions(bench)?;
    let compare = |conversion: &Conversion| {
        let host = |workers| -> Result<Command> {
            let mut host = conversion.command(bench)?;
            host.args(["--workers", workers]);
            Ok(host)
        };
        let [two, one] = bench.race([("2 workers", host("2")?), ("1 worker", host("1")?)])?;
        if hash_of(&two.output)? != hash_of(&one.output)? {
            return Err("two workers wrote other bytes than one".into());
        }
        if bench.options.sales.is_none() {
            check_round_trip(bench, &two.output, conversion.format, &conversions[1].input)?;
        }
        Ok(Row {
            work: format!("{}, {size}, two workers", conversion.name),
            against: "one worker".into(),
            ours: two.wall_time(),
            theirs: one.wall_time(),
            goal: Goal::AsFast(1.7, 1.95),
        })
    };
    conversions.iter().map(compare).collect()
}

pub fn serial_share(bench: &Bench, targets: &mut Targets) -> Result<()> {
    println!(
        "serial: the processor time of readers, writers and the lock, as a share of the run's"
    );
    for conversion in conversions(bench)?.0 {
        let host = conversion.command(bench)?;
        print_share(bench, conversion.name, host, targets)?;
    }
    let mut host = bench.sample("etl")?;
    host.arg("--in").arg(etl::events_file(bench)?.0);
    print_share(bench, "etl", host, targets)
}

fn print_share(bench: &Bench, name: &str, mut host: Command, targets: &mut Targets) -> Result<()> {
    let (stats, output) = (bench.path("stats.json"), bench.path("output"));
    host.arg("--stats").arg(&stats);
    let mut runs = Vec::new();
    for _ in 0..bench.options.runs {
        let _ = fs::remove_file(&output);
        let usage = Measured::start(host.stdout(File::create(&output)?))?.finish()?;
        let stats: Value = fs::read_to_string(&stats)?.parse()?;
        let share = |key: &str| {
            let seconds = stats["serial"][key].as_f64().filter(|it| *it > 0.0);
            let seconds = seconds.ok_or_else(|| format!("the statistics lack {key}"));
            seconds.map(|it| 100.0 * it / usage.cpu.as_secs_f64())
        };
        runs.push([
            share("reader_seconds")?,
            share("writer_seconds")?,
            share("lock_seconds")?,
        ]);
    }
    let total = |parts: &[f64; 3]| parts.iter().sum::<f64>();
    runs.sort_by(|a, b| total(a).total_cmp(&total(b)));
    let median @ [reader, writer, lock] = runs[runs.len() / 2];
    let share = total(&median);
    targets.at_most(name, share, MOST_SERIAL, "%");
    let aim = if share <= AIM_SERIAL { "met" } else { "missed" };
    println!(
        "    reader {reader:.1} %, writer {writer:.1} %, lock {lock:.1} %; aim {AIM_SERIAL}: {aim}"
    );
    Ok(())
}

/// With the size of the table in words.
fn conversions(bench: &Bench) -> Result<([Conversion; 2], String)> {
    let count = bench.scaled(SALES);
    let generated = bench.path("sales.csv");
    let (table, size) = match &bench.options.sales {
        Some(given) => (given.clone(), etl::size_of(given)?),
        None => (generated.clone(), format!("{} rows", short(count))),
    };
    let lines = bench.path("sales.jsonl");
    if !lines.exists() {
        if table == generated {
            sales::write(&table, count, 0)?;
        }
        output_of(copier(bench, &table)?.arg("--out").arg(&lines))?;
        File::open(&lines)?.sync_all()?;
    }
    let conversion = |name, input, format| Conversion {
        name,
        input,
        format,
    };
    let both = [
        conversion("CSV to JSON Lines", table, "jsonl"),
        conversion("JSON Lines to `.csv.gz`", lines, "csv.gz"),
    ];
    Ok((both, size))
}

impl Conversion {
    fn command(&self, bench: &Bench) -> Result<Command> {
        let mut host = copier(bench, &self.input)?;
        host.args(["--format", &format!("out={}", self.format)]);
        Ok(host)
    }
}

fn copier(bench: &Bench, input: &Path) -> Result<Command> {
    let mut host = bench.chain("", &["~"], ARITH)?;
    host.arg("--in").arg(input);
    Ok(host)
}

/// `output` must read back as `lines`, which must have a line for each sale.
fn check_round_trip(bench: &Bench, output: &Path, format: &str, lines: &Path) -> Result<()> {
    let (back, stats) = (bench.path("back.jsonl"), bench.path("stats.json"));
    let mut host = copier(bench, output)?;
    output_of(
        host.args(["--format", format, "--out"])
            .arg(&back)
            .arg("--stats")
            .arg(&stats),
    )?;
    let stats: Value = fs::read_to_string(&stats)?.parse()?;
    let is_whole = stats["channels"][0]["messages"] == bench.scaled(SALES);
    match is_whole && hash_of(&back)? == hash_of(lines)? {
        true => Ok(()),
        false => Err(format!("the {format} output does not read back as the sales").into()),
    }
}

fn hash_of(path: &Path) -> Result<blake3::Hash> {
    Ok(blake3::Hasher::new()
        .update_reader(File::open(path)?)?
        .finalize())
}

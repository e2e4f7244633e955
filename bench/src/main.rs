//! Benchmarks of the real `ak-host`, run by `cargo xtask bench`.
//!
//! Each prints its figures and says whether it met its targets. To add one, give it a
//! module and a variant of [`Benchmark`].

mod etl;
mod events;
mod join;
mod languages;
mod mandelbrot;
mod measure;
mod passports;
mod pressure;
mod report;
mod series;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use clap::{Parser, ValueEnum};

use report::Targets;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Clone, Copy, ValueEnum)]
enum Benchmark {
    /// Filter and reshape a million JSON events, against jq
    Etl,
    /// An endless stream into a reader that leaves, and into one that never reads
    Pressure,
    /// A table join of 100,000 keys and of 1,000,000, in opposite orders
    Join,
    /// The start of a box in each language, and its cost for each message
    Languages,
    /// One message, fragmented over two workers, and one that is too small for that
    Mandelbrot,
    /// Fixed-point series of up to a million iterations
    Series,
    /// The check of a chain of 1,000 polymorphic vertices, and of 10,000
    Passports,
}

/// Runs benchmarks, and fails if one misses its target.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Options {
    /// Which to run [default: all]
    #[arg(value_name = "NAME")]
    benchmarks: Vec<Benchmark>,
    /// How often to repeat each measurement
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// A JSON Lines file for `etl`, in place of generated events
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
}

fn main() -> ExitCode {
    let options = Options::parse();
    let chosen = match &options.benchmarks[..] {
        [] => Benchmark::value_variants(),
        named => named,
    };
    let mut targets = Targets::default();
    for benchmark in chosen {
        let outcome = match benchmark {
            Benchmark::Etl => etl::run(&options, &mut targets),
            Benchmark::Pressure => pressure::run(&options, &mut targets),
            Benchmark::Join => join::run(&options, &mut targets),
            Benchmark::Languages => languages::run(&options, &mut targets),
            Benchmark::Mandelbrot => mandelbrot::run(&options, &mut targets),
            Benchmark::Series => series::run(&options, &mut targets),
            Benchmark::Passports => passports::run(&options, &mut targets),
        };
        if let Err(error) = outcome {
            eprintln!("error: {error}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::from(u8::from(targets.missed_any()))
}

/// A path from the root of the checkout.
fn in_checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(path)
}

/// A folder for a benchmark's files. It is under `target`, since `/tmp` may be in memory.
fn scratch() -> Result<tempfile::TempDir> {
    Ok(tempfile::tempdir_in(in_checkout("target"))?)
}

/// `ak-host run` on a program, with the boxes of a sample and default settings.
fn host(program: &Path, sample: &str) -> Command {
    subcommand("run", program, sample)
}

fn subcommand(name: &str, program: &Path, sample: &str) -> Command {
    let mut host = Command::new(in_checkout("target/release/ak-host"));
    host.arg(name).arg(program);
    host.arg("--boxes")
        .arg(in_checkout("target/boxes").join(sample));
    host
}

//! Benchmarks of the real `ak-host`, run by `cargo xtask bench`.
//!
//! Each prints its figures and says whether it met its targets. To add one, give it a
//! module and a variant of [`Benchmark`]. The variants up to `Idle` make up the table.

mod hosting;
mod join;
mod languages;
mod mandelbrot;
mod measure;
mod passports;
mod pressure;
mod report;
mod scaling;
mod series;
mod state;
mod table;

use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use clap::{Parser, ValueEnum};

use report::Targets;
use table::{Bench, Row, codecs, etl, everyday, files, growth, hops, response, wordcount, workers};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Clone, Copy, PartialEq, PartialOrd, ValueEnum)]
enum Benchmark {
    /// All from `duckdb` to `idle`
    Table,
    /// Filters, totals, a join, windows, a sort and a log, against DuckDB
    Duckdb,
    /// The first two of those against Miller and jq, and the interpreter against jq
    Tools,
    /// The README's job on Parquet against DuckDB, and memory for ten times the rows
    Parquet,
    /// The same job on 1,000 small files against one large one, and memory for 10,000
    Files,
    /// Filter and reshape a million JSON events, against native Rust
    Etl,
    /// The same, against jq
    Jq,
    /// The same, against Extism
    Extism,
    /// The same with a Python box, against a CPython script
    Python,
    /// A hop through `inc`, against timely-dataflow
    Hop,
    /// A million lists of three, against one long list
    Lists,
    /// A hop through `zip` and through a guard, against `inc`
    Synch,
    /// Count the words of 100 MB, against native Rust
    Wordcount,
    /// A costly transductor and a costly reductor, on two workers against one
    Costly,
    /// CSV to JSON Lines, and JSON Lines to `.csv.gz`, on two workers against one
    Codecs,
    /// Start to exit with one message, against jq
    Start,
    /// One message at a time through 8 boxes, against 8 `cat`
    Latency,
    /// Time and memory for ten times the input
    Growth,
    /// A hop in a network of 1,000 vertices, against one of 10
    Vertices,
    /// The processor time of a network that has nothing to do
    Idle,
    /// The share of those conversions, and of `etl`, that more workers cannot speed up
    Serial,
    /// The README's example, with nothing compiled yet
    First,
    /// An endless stream into a reader that leaves, and into one that never reads
    Pressure,
    /// A table join of 100,000 keys and of 1,000,000, in opposite orders
    Join,
    /// `group`, `top`, `explode`, `split` and `join` on ten times the input, also when starved
    Linear,
    /// Ten million keys under a small budget: memory, and the pause of a checkpoint
    Spill,
    /// A costly reductor under `by`, on two workers against one
    By,
    /// The start of a box in each language, and its cost for each message
    Languages,
    /// One message, fragmented over two workers, and one that is too small for that
    Mandelbrot,
    /// Fixed-point series of up to a million iterations
    Series,
    /// The check of a chain of 1,000 polymorphic vertices, and of 10,000
    Passports,
    /// A server: many tenants, the cost of a run, fair shares, and memory over many runs
    Hosting,
    /// `etl` with checkpoints, against without
    Checkpoints,
    /// Two hosts in a group against one, and the rates of NATS streams
    Scaling,
}

/// Runs benchmarks, and fails if one misses what it must reach.
#[derive(Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Options {
    /// Which to run [default: all]
    #[arg(value_name = "NAME")]
    benchmarks: Vec<Benchmark>,
    /// How often to repeat each measurement
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Multiply the size of the table's inputs, as by 0.1 for a quick trial
    #[arg(long, default_value_t = 1.0, value_name = "FACTOR", value_parser = scale)]
    scale: f64,
    /// A JSON Lines file for `etl`, `jq`, `extism` and `python`, in place of generated events
    #[arg(long, value_name = "FILE")]
    events: Option<PathBuf>,
    /// A CSV file for `codecs` and `serial`, in place of generated sales
    #[arg(long, value_name = "FILE")]
    sales: Option<PathBuf>,
}

fn scale(text: &str) -> std::result::Result<f64, &'static str> {
    let factor = text.parse().ok().filter(|x| *x > 0.0 && *x <= 100.0);
    factor.ok_or("it must be a number above 0, and at most 100")
}

impl Options {
    fn chosen(&self) -> impl Iterator<Item = Benchmark> {
        let is_named = |benchmark| self.benchmarks.contains(&benchmark);
        let all = Benchmark::value_variants().iter().copied();
        all.filter(move |&benchmark| {
            let is_in_table = benchmark <= Benchmark::Idle && is_named(Benchmark::Table);
            let is_chosen = self.benchmarks.is_empty() || is_named(benchmark) || is_in_table;
            is_chosen && benchmark != Benchmark::Table
        })
    }
}

fn main() -> ExitCode {
    run_chosen(&Options::parse()).unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}

fn run_chosen(options: &Options) -> Result<ExitCode> {
    let bench = Bench::new(options)?;
    let (mut targets, mut rows, mut failed) = (Targets::default(), Vec::new(), Vec::new());
    for benchmark in options.chosen() {
        let value = benchmark.to_possible_value().expect("none is hidden");
        let name = value.get_name().to_owned();
        if benchmark <= Benchmark::Idle {
            println!("{name}: {}", value.get_help().expect("each has help"));
        }
        // One missing peer should not cost the figures of all the others.
        match run(benchmark, &bench, options, &mut targets) {
            Ok(new) => rows.extend(new.into_iter().inspect(|row| println!("{row}"))),
            Err(error) => {
                eprintln!("error: {error}");
                failed.push(name);
            }
        }
    }
    if !rows.is_empty() {
        println!("\n{}", table::markdown(&rows));
    }
    if !failed.is_empty() {
        return Err(format!("these did not finish: {}", failed.join(", ")).into());
    }
    let is_well = !targets.missed_any() && rows.iter().all(Row::is_met);
    Ok(ExitCode::from(u8::from(!is_well)))
}

/// Returns the rows that a benchmark adds to the table.
fn run(
    benchmark: Benchmark,
    bench: &Bench,
    options: &Options,
    targets: &mut Targets,
) -> Result<Vec<Row>> {
    let no_rows = |()| Vec::new();
    match benchmark {
        Benchmark::Table => unreachable!("it only stands for others"),
        Benchmark::Duckdb => everyday::against_duckdb(bench, targets),
        Benchmark::Tools => everyday::against_miller_and_jq(bench),
        Benchmark::Parquet => files::parquet(bench),
        Benchmark::Files => files::many_files(bench),
        Benchmark::Etl => etl::against_native(bench, targets),
        Benchmark::Jq => etl::against_jq(bench),
        Benchmark::Extism => etl::against_extism(bench),
        Benchmark::Python => etl::against_cpython(bench),
        Benchmark::Hop => hops::against_timely(bench),
        Benchmark::Lists => hops::short_lists(bench),
        Benchmark::Synch => hops::synchronisers(bench),
        Benchmark::Wordcount => wordcount::run(bench),
        Benchmark::Costly => workers::run(bench),
        Benchmark::Codecs => codecs::on_two_workers(bench),
        Benchmark::Start => response::start(bench),
        Benchmark::Latency => response::latency(bench),
        Benchmark::Growth => growth::of_input(bench),
        Benchmark::Vertices => growth::of_network(bench),
        Benchmark::Idle => response::idle(bench),
        Benchmark::Serial => codecs::serial_share(bench, targets).map(no_rows),
        Benchmark::First => everyday::first_run(bench, targets).map(no_rows),
        Benchmark::Pressure => pressure::run(options, targets).map(no_rows),
        Benchmark::Join => join::run(options, targets).map(no_rows),
        Benchmark::Linear => state::growth(options, targets).map(no_rows),
        Benchmark::Spill => state::large(options, targets).map(no_rows),
        Benchmark::By => state::by(options, targets).map(no_rows),
        Benchmark::Languages => languages::run(options, targets).map(no_rows),
        Benchmark::Mandelbrot => mandelbrot::run(options, targets).map(no_rows),
        Benchmark::Series => series::run(options, targets).map(no_rows),
        Benchmark::Passports => passports::run(options, targets).map(no_rows),
        Benchmark::Hosting => hosting::run(options, targets).map(no_rows),
        Benchmark::Checkpoints => scaling::checkpoints(options, targets).map(no_rows),
        Benchmark::Scaling => scaling::hosts(options, targets).map(no_rows),
    }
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
    with_boxes(name, program, &format!("target/boxes/{sample}"))
}

fn with_boxes(subcommand: &str, program: &Path, boxes: &str) -> Command {
    let mut host = Command::new(in_checkout("target/release/ak-host"));
    host.arg(subcommand).arg(program);
    host.arg("--boxes").arg(in_checkout(boxes));
    host
}

//! The command line.

use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use ak_runtime::{
    Bound, Decimal, Delimiter, Fragment, Isolation, Marks, Options, Partition, Refused,
    TextEncoding, parse_count, parse_duration, parse_fragment, parse_group, parse_isolation,
    parse_partition, parse_size, parse_value, printable, without_secrets,
};
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Args, Parser, Subcommand};

use crate::build::BuildArguments;
use crate::deploy::DeployArguments;
use crate::graph::GraphArguments;
use crate::inspect::InspectArguments;
use crate::limit_flags::LimitFlags;
use crate::new::NewArguments;
use crate::serve::ServeArguments;
use crate::stream_flags::StreamFlags;
use crate::tenant::TenantCommand;
use crate::test::TestArguments;

/// Runs AstraKahn programs over sandboxed WebAssembly boxes.
#[derive(Parser)]
#[command(name = "ak-host", version, after_help = EXIT_CODES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

impl Arguments {
    /// Exits with a message if the command line cannot be read.
    pub fn of_process() -> Self {
        Self::try_parse().unwrap_or_else(|mut error| {
            // Most tools take their input file as a plain argument, so users try that.
            if error.kind() == ErrorKind::UnknownArgument
                && std::env::args_os().nth(1).is_some_and(|word| word == "run")
                && let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidArg)
                && !word.starts_with('-')
            {
                let tip = format!("to read a file, write --in {}", printable(word));
                let tips = ContextValue::StyledStrs(vec![tip.into()]);
                error.insert(ContextKind::Suggested, tips);
            }
            error.exit()
        })
    }
}

const EXIT_CODES: &str =
    "Exit codes: 0 finished, 1 failed while running, 2 refused before running.";

#[derive(Subcommand)]
pub enum Command {
    /// Stream data through a program
    #[command(
        after_help = "Examples:\n  ak-host run -e 'aggregate[{total: \"sum(amount)\"}, by=\"region\"]' --in sales.csv\n  ak-host run app.ak --in sales.csv --out totals.csv\n  ak-host run app.ak --in 'days/*.csv' --split-by region --out 'by-{}.parquet'\n  ak-host run app.ak --boxes boxes --in events.jsonl.gz --report run.html\n  ak-host run app.ak --in big.log --out hits.jsonl --checkpoint state"
    )]
    Run(Box<RunArguments>),
    /// Report every error that can be found without any data
    #[command(after_help = "Example: ak-host check app.ak --types")]
    Check(CheckArguments),
    /// Draw a program's network, with categories, depths and types
    #[command(after_help = "Example: ak-host graph app.ak --out app.svg")]
    Graph(GraphArguments),
    /// Start a folder with working boxes, a program and an example
    #[command(after_help = "Example: ak-host new hello --lang python")]
    New(NewArguments),
    /// Build the boxes in a folder into components, if they have changed
    #[command(after_help = "Example: ak-host build hello")]
    Build(BuildArguments),
    /// Run a folder's examples, and try the laws that its boxes claim
    #[command(after_help = "Example: ak-host test hello")]
    Test(TestArguments),
    /// List the boxes in a component, and what it imports
    #[command(after_help = "Example: ak-host inspect hello/boxes")]
    Inspect(InspectArguments),
    /// Host the programs of many tenants over HTTP
    #[command(after_help = "Example: ak-host serve --data /var/lib/ak-host")]
    Serve(ServeArguments),
    /// Add, list, limit and remove the tenants of a server, which may be running
    #[command(
        subcommand,
        after_help = "Example: ak-host tenant add alice --data /var/lib/ak-host"
    )]
    Tenant(TenantCommand),
    /// Upload a program and its boxes to a server, with the token in AK_TOKEN
    #[command(
        after_help = "Example: ak-host deploy app.ak --boxes boxes --name sums --server http://127.0.0.1:7878"
    )]
    Deploy(DeployArguments),
    /// Print a script that lets a shell complete these commands
    #[command(
        after_help = "Example: ak-host completions bash > ~/.local/share/bash-completion/completions/ak-host"
    )]
    Completions { shell: clap_complete::Shell },
    #[command(name = ak_server::CHILD_COMMAND, hide = true)]
    ServeChild { orders: String },
}

#[derive(Args)]
pub struct ProgramArguments {
    /// The program
    #[arg(value_name = "APP.ak", required_unless_present = "wiring")]
    program: Option<PathBuf>,
    /// A wiring with one input and one output, in place of a program
    #[arg(short = 'e', value_name = "WIRING")]
    wiring: Option<String>,
    /// A folder of components; may be repeated [default: boxes, beside the program]
    #[arg(long, value_name = "DIR")]
    boxes: Vec<PathBuf>,
    /// The net to start [default: main, or the only one]
    #[arg(long, value_name = "NAME")]
    net: Option<String>,
    /// Give a parameter of that net a value: JSON, or else a string
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_setting)]
    set: Vec<(String, serde_json::Value)>,
    /// A settings file that you trust, which may raise limits and make grants [default: ak.yaml beside the program, untrusted]
    #[arg(long, value_name = "FILE.yaml")]
    config: Option<PathBuf>,
    /// `message` gives each message a fresh instance; `shared` keeps instances and audits them [default: shared]
    #[arg(long, value_name = "shared|message", value_parser = parse_isolation)]
    isolation: Option<Isolation>,
    #[command(flatten)]
    limits: LimitFlags,
    /// Share a NATS input with the other hosts that have this name; the net must keep no state
    #[arg(long, value_name = "NAME", value_parser = parse_group, help_heading = "Scaling")]
    group: Option<String>,
    /// Be host I of N, each of which has a share of the net's keys
    #[arg(long, value_name = "I/N", value_parser = parse_partition, help_heading = "Scaling")]
    partition: Option<Partition>,
}

#[derive(Args)]
pub struct CheckArguments {
    #[command(flatten)]
    pub program: ProgramArguments,
    /// Print the fixed points of each series
    #[arg(long)]
    pub fixed_points: bool,
    /// Print the depth and term of each channel, and the passports that are inferred
    #[arg(long)]
    pub types: bool,
}

#[derive(Args)]
pub struct RunArguments {
    #[command(flatten)]
    pub program: ProgramArguments,
    /// Read an input from a file, a folder or a quoted glob, from stdin with `-`, or from nats://HOST:PORT/SUBJECT; may be repeated [default: stdin, if there is one input]
    #[arg(long = "in", value_name = "[CHANNEL=]PATH", help_heading = "Streams")]
    inputs: Vec<Bound<PathBuf>>,
    /// Write an output to a file, to stdout with `-`, or to nats://HOST:PORT/SUBJECT [default: stdout, if there is one output]
    #[arg(long = "out", value_name = "[CHANNEL=]PATH", help_heading = "Streams")]
    outputs: Vec<Bound<PathBuf>>,
    #[command(flatten)]
    streams: StreamFlags,
    /// How an input's text is encoded, such as windows-1250 [default: found out]
    #[arg(long, value_name = "[CHANNEL=]NAME", help_heading = "Formats")]
    encoding: Vec<Bound<TextEncoding>>,
    /// What is between a table's cells: comma, semicolon, tab or a character [default: found out]
    #[arg(long, value_name = "[CHANNEL=]MARK", help_heading = "Formats")]
    delimiter: Vec<Bound<Delimiter>>,
    /// A table's decimal mark [default: found out]
    #[arg(long, value_name = "[CHANNEL=]point|comma", help_heading = "Formats")]
    decimal: Vec<Bound<Decimal>>,
    /// The line of an input that names its columns [default: found out]
    #[arg(long, value_name = "[CHANNEL=]LINE", help_heading = "Formats")]
    header: Vec<Bound<NonZeroU32>>,
    /// The columns of an input with no header, or of an output [default: those of its first record]
    #[arg(long, value_name = "[CHANNEL=]A,B,…", help_heading = "Formats")]
    columns: Vec<Bound<String>>,
    /// Whether outputs have marks [default: keep, where the format can]
    #[arg(long, value_name = "keep|drop", help_heading = "Formats")]
    marks: Option<Marks>,
    /// Set faulty messages aside in this file and carry on
    #[arg(long, value_name = "FILE", help_heading = "Streams")]
    dead_letter: Option<PathBuf>,
    /// Write what each box and channel did to this file, as JSON
    #[arg(long, value_name = "FILE", help_heading = "Seeing a run")]
    stats: Option<PathBuf>,
    /// Write a page that shows the network, where its time went, and its bottleneck
    #[arg(long, value_name = "FILE.html", help_heading = "Seeing a run")]
    report: Option<PathBuf>,
    /// Print a sample of what passes on a channel, or leaves a vertex; may be repeated
    #[arg(long, value_name = "CHANNEL", help_heading = "Seeing a run")]
    tap: Vec<String>,
    /// Save the run in this folder, so that the same command resumes it after a crash
    #[arg(long, value_name = "DIR", help_heading = "Scaling")]
    checkpoint: Option<PathBuf>,
    /// The time between checkpoints [default: 5s, or longer if they are slow]
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, help_heading = "Scaling")]
    checkpoint_every: Option<Duration>,
    /// The memory that the host holds for the run, in channels and state; keyed state goes to disk past half of it [default: 1GiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Limits")]
    budget: Option<usize>,
    /// The disk that keyed state may take, in the checkpoint's folder or else in TMPDIR [default: 64GiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Limits")]
    disk: Option<usize>,
    /// How many boxes run at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = parse_count, help_heading = "Tuning")]
    workers: Option<NonZeroUsize>,
    /// How many messages a channel holds [default: 16384]
    #[arg(long, value_name = "MESSAGES", value_parser = parse_count, help_heading = "Tuning")]
    capacity: Option<NonZeroUsize>,
    /// The most messages that a box is given at once [default: 4096]
    #[arg(long, value_name = "MESSAGES", value_parser = parse_count, help_heading = "Tuning")]
    batch: Option<NonZeroUsize>,
    /// When a morphism splits a message; `auto` is when workers are idle and it pays [default: auto]
    #[arg(long, value_name = "auto|always|never", value_parser = parse_fragment, help_heading = "Tuning")]
    fragment: Option<Fragment>,
}

/// Where the text of a program is.
pub enum ProgramText {
    File(PathBuf),
    Wiring(String),
}

impl ProgramArguments {
    pub fn text(&self) -> Result<ProgramText, Refused> {
        match (&self.program, &self.wiring) {
            (Some(path), Some(_)) => Err(Refused::because(format!(
                "-e takes the place of a program's file; to read a file, write --in {}",
                without_secrets(path)
            ))),
            (Some(path), None) => Ok(ProgramText::File(path.clone())),
            (None, wiring) => Ok(ProgramText::Wiring(wiring.clone().unwrap_or_default())),
        }
    }
}

fn parse_setting(text: &str) -> Result<(String, serde_json::Value), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE")?;
    Ok((name.to_owned(), parse_value(value)))
}

impl From<ProgramArguments> for Options {
    fn from(
        ProgramArguments {
            program: _,
            wiring: _,
            boxes,
            net,
            set,
            config,
            isolation,
            limits,
            group,
            partition,
        }: ProgramArguments,
    ) -> Self {
        Self {
            boxes,
            net,
            set: set.into_iter().collect(),
            config,
            isolation,
            limits: limits.0,
            group,
            partition,
            ..Self::default()
        }
    }
}

impl From<RunArguments> for Options {
    fn from(arguments: RunArguments) -> Self {
        let RunArguments {
            program,
            inputs,
            outputs,
            streams,
            encoding,
            delimiter,
            decimal,
            header,
            columns,
            marks,
            report,
            tap,
            dead_letter,
            stats,
            checkpoint,
            checkpoint_every,
            budget,
            disk,
            workers,
            capacity,
            batch,
            fragment,
        } = arguments;
        let mut options = Self::from(program);
        streams.put_into(options.streams_mut());
        disk.into_iter()
            .for_each(|bytes| options.limits.choose_disk(bytes as u64));
        Self {
            inputs,
            outputs,
            encoding,
            delimiter,
            decimal,
            header,
            columns,
            marks,
            report,
            tap,
            dead_letter,
            stats,
            checkpoint,
            checkpoint_every,
            budget,
            workers,
            capacity,
            batch,
            fragment,
            ..options
        }
    }
}

//! `ak-host test`.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::time::Duration;

use ak_runtime::{Options, Refused, parse_duration, printable};
use ak_testing::{Entry, Event, Plan, Status};
use clap::Args;

use crate::limit_flags::LimitFlags;
use crate::{Exit, build, terminal};

const RED: &str = "31";
const GREEN: &str = "32";
const YELLOW: &str = "33";
/// The width of the longest status, and a space.
const STATUS_WIDTH: usize = 8;

#[derive(Args)]
pub struct TestArguments {
    /// A folder that is an example, or has some in examples/NAME
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
    /// A folder of components; may be repeated [default: DIR/boxes, built first if DIR has source]
    #[arg(long, value_name = "DIR")]
    boxes: Vec<PathBuf>,
    /// Write what the examples send to their expected files
    #[arg(long)]
    update: bool,
    /// A settings file that you trust: an example's own ak.yaml, or one in place of DIR/ak.yaml; may be repeated
    #[arg(long, value_name = "FILE.yaml")]
    config: Vec<PathBuf>,
    /// How long one example may take
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "60s")]
    example_time: Duration,
    /// How long one law of one box is tried at most
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "10s")]
    law_time: Duration,
    #[command(flatten)]
    limits: LimitFlags,
}

pub fn test(arguments: TestArguments) -> Result<Exit, Refused> {
    if arguments.boxes.is_empty() && arguments.folder.is_dir() {
        let Exit::Finished = build::refresh(&arguments.folder)? else {
            return Ok(Exit::Refused);
        };
    }
    let plan = Plan {
        folder: arguments.folder,
        options: Options {
            boxes: arguments.boxes,
            limits: arguments.limits.0,
            ..Options::default()
        },
        configs: arguments.config,
        updates: arguments.update,
        example_time: arguments.example_time,
        law_time: arguments.law_time,
    };
    // Examples that share a program would each repeat its errors.
    let mut said = Vec::new();
    let summary = ak_testing::test(&terminal::host(), &plan, &mut |event| match event {
        Event::Entry(entry) => print(&render(entry)),
        Event::Diagnostics(report) if said.contains(&report.render(false)) => {}
        Event::Diagnostics(report) => {
            said.push(report.render(false));
            terminal::report(report);
        }
    })?;
    if summary.examples_run() > 0 {
        print(&format!("\n{summary}\n"));
    }
    Ok(match summary {
        _ if summary.examples_refused > 0 => Exit::Refused,
        _ if summary.has_failures() => Exit::Failed,
        _ => Exit::Finished,
    })
}

fn render(entry: &Entry) -> String {
    let (word, colour) = match entry.status {
        Status::Passed => ("ok", GREEN),
        Status::Updated => ("updated", YELLOW),
        Status::Failed => ("FAILED", RED),
        Status::Untried => ("untried", YELLOW),
    };
    let status = painted(&format!("{word:STATUS_WIDTH$}"), colour);
    let mut text = format!("{status}{}\n", printable(&entry.headline));
    for detail in entry.details.iter().map(|detail| printable(detail)) {
        let detail = match detail.get(..2) {
            Some("- ") => painted(&detail, RED),
            Some("+ ") => painted(&detail, GREEN),
            _ => detail,
        };
        text += &format!("{:STATUS_WIDTH$}{detail}\n", "");
    }
    text
}

fn painted(text: &str, colour: &str) -> String {
    match io::stdout().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
    {
        true => format!("\x1b[{colour}m{text}\x1b[0m"),
        false => text.to_owned(),
    }
}

/// The exit code gives the verdict even if nobody reads the report.
fn print(text: &str) {
    let _ = io::stdout().write_all(text.as_bytes());
}

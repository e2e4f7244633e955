//! The `etl` sample against `jq`, from a file of events to a file of records.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::measure::{Measured, Usage};
use crate::report::{Targets, print_usages};
use crate::{Options, Result, events, host, in_checkout, scratch};

const EVENTS: u64 = 1_000_000;
const FILTER: &str = "select(.status >= 400) \
    | {id, user: (.user | ascii_upcase), path, kb: (.bytes / 1024 | floor)}";

pub fn run(options: &Options, targets: &mut Targets) -> Result<()> {
    let version = Command::new("jq").arg("--version").output();
    let version =
        version.map_err(|_| "`etl` compares with jq; install that, as by `apt-get install jq`")?;
    let version = String::from_utf8(version.stdout)?;

    let folder = scratch()?;
    let [generated, ours, theirs] =
        ["events.jsonl", "ours", "theirs"].map(|name| folder.path().join(name));
    if options.events.is_none() {
        events::write(&generated, EVENTS)?;
    }
    let events = options.events.as_ref().unwrap_or(&generated);
    let size = fs::metadata(events)
        .map_err(|error| format!("cannot read {}: {error}", events.display()))?;
    println!(
        "etl: {} MB of events, medians of {} runs",
        size.len() / 1_000_000,
        options.runs
    );

    let mut ak_host = host(&in_checkout("sample-boxes/etl/app.ak"), "etl");
    ak_host.arg("--in").arg(events);
    let mut jq = Command::new("jq");
    jq.args(["--compact-output", FILTER]).arg(events);

    // This first round also warms the page cache and the cache of compiled code.
    measure(&mut ak_host, &ours)?;
    measure(&mut jq, &theirs)?;
    println!("  both give the same {} records", compare(&ours, &theirs)?);

    // Taking turns spreads the machine's other load over both.
    let (mut our_runs, mut their_runs) = (Vec::new(), Vec::new());
    for _ in 0..options.runs {
        our_runs.push(measure(&mut ak_host, &ours)?);
        their_runs.push(measure(&mut jq, &theirs)?);
    }
    let (we, they) = (Usage::summarise(&our_runs), Usage::summarise(&their_runs));
    print_usages(&[("ak-host", we), (version.trim(), they)]);
    targets.at_most(
        "wall time, as a share of jq's",
        we.wall.div_duration_f64(they.wall),
        0.25,
        "",
    );
    targets.memory("peak memory", we);
    Ok(())
}

fn measure(command: &mut Command, output: &Path) -> Result<Usage> {
    Measured::start(command.stdout(File::create(output)?))?.finish()
}

/// Returns how many records there are, if the files have the same ones in the same order.
fn compare(ours: &Path, theirs: &Path) -> Result<usize> {
    let records = |path| -> Result<_> {
        let lines = BufReader::new(File::open(path)?).lines();
        Ok(lines.map(|line| -> Result<Value> { Ok(serde_json::from_str(&line?)?) }))
    };
    let (mut ours, mut theirs, mut count) = (records(ours)?, records(theirs)?, 0);
    loop {
        match [ours.next().transpose()?, theirs.next().transpose()?] {
            [None, None] => return Ok(count),
            [we, they] if we == they => count += 1,
            pair => {
                let [we, they] =
                    pair.map(|record| record.map_or("nothing".into(), |record| record.to_string()));
                return Err(format!(
                    "record {} is {we} from ak-host, and {they} from jq",
                    count + 1
                )
                .into());
            }
        }
    }
}

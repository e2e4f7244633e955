//! The `etl` samples against four peers, from a file of events to a file of records.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::row::{Goal, Row};
use super::{Bench, events, peers, short};
use crate::Result;
use crate::report::Targets;

const EVENTS: u64 = 1_000_000;
pub(super) const FILTER: &str = "select(.status >= 400) \
    | {id, user: (.user | ascii_upcase), path, kb: (.bytes / 1024 | floor)}";

pub fn against_native(bench: &Bench, targets: &mut Targets) -> Result<Vec<Row>> {
    let native = Command::new(peers::native("native", "etl")?);
    let peer = ("native single-threaded serde_json".into(), native);
    let row = compare(bench, "etl", peer, Goal::AtMost(1.5, 0.7))?;
    if let Some(usage) = row.ours.usage {
        targets.memory("peak memory", usage);
    }
    Ok(vec![row])
}

pub fn against_jq(bench: &Bench) -> Result<Vec<Row>> {
    let (version, mut jq) = peers::jq()?;
    jq.args(["--compact-output", FILTER]);
    let goal = Goal::AsFast(8.0, 20.0);
    Ok(vec![compare(bench, "etl", (version, jq), goal)?])
}

pub fn against_extism(bench: &Bench) -> Result<Vec<Row>> {
    let goal = Goal::AsFast(10.0, 30.0);
    Ok(vec![compare(bench, "etl", peers::extism()?, goal)?])
}

pub fn against_cpython(bench: &Bench) -> Result<Vec<Row>> {
    let (peer, goal) = (peers::cpython("etl.py")?, Goal::AtMost(2.5, 1.0));
    Ok(vec![compare(bench, "etl-python", peer, goal)?])
}

/// The peer is given the file of events as its last argument.
fn compare(bench: &Bench, sample: &str, peer: peers::Named, goal: Goal) -> Result<Row> {
    let ((against, mut peer), mut host) = (peer, bench.sample(sample)?);
    let (events, size) = events_file(bench)?;
    host.arg("--in").arg(&events);
    peer.arg(&events);
    let [ours, theirs] = bench.race([("ak-host", host), ("the peer", peer)])?;
    ours.agrees_with(&theirs)?;
    Ok(Row {
        work: format!("`{sample}`, {size}"),
        against,
        ours: ours.wall_time(),
        theirs: theirs.wall_time(),
        goal,
    })
}

/// The file, and its size in words.
pub(super) fn events_file(bench: &Bench) -> Result<(PathBuf, String)> {
    if let Some(given) = &bench.options.events {
        return Ok((given.clone(), size_of(given)?));
    }
    let (path, count) = (bench.path("events.jsonl"), bench.scaled(EVENTS));
    if !path.exists() {
        events::write(&path, count)?;
    }
    Ok((path, format!("{} events", short(count))))
}

/// The size of a file that the user has given, in words.
pub(super) fn size_of(given: &Path) -> Result<String> {
    let file = fs::metadata(given);
    let file = file.map_err(|error| format!("cannot read {}: {error}", given.display()))?;
    Ok(format!("{} MB", file.len() / 1_000_000))
}

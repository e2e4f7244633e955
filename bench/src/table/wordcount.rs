//! The `wordcount` sample against a native program with the same rules for words.

use std::process::Command;

use super::row::{Goal, Row};
use super::{Bench, peers, text};
use crate::Result;

/// Enough that the comparison reaches words outside ASCII, and ties.
const TOP: &str = "1000";

pub fn run(bench: &Bench) -> Result<Vec<Row>> {
    let mut native = Command::new(peers::native("native", "wordcount")?);
    let mut host = bench.sample("wordcount")?;
    let (path, bytes) = (bench.path("words.txt"), bench.scaled(100_000_000));
    text::write(&path, bytes)?;
    host.arg(format!("--set=top={TOP}")).arg("--in").arg(&path);
    native.arg(&path).arg(TOP);
    let [ours, theirs] = bench.race([("ak-host", host), ("native", native)])?;
    ours.agrees_with(&theirs)?;
    Ok(vec![Row {
        work: format!("`wordcount`, {} MB", bytes as f64 / 1e6),
        against: "native single-threaded Rust".into(),
        ours: ours.wall_time(),
        theirs: theirs.wall_time(),
        goal: Goal::AtMost(2.0, 1.0),
    }])
}

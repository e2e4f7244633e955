//! Keyed state: that nothing is quadratic, that it may outgrow memory, and that `by` uses all workers.

mod growth;
mod large;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;

use crate::measure::{Measured, Usage, median};
use crate::report::Targets;
use crate::{Options, Result, in_checkout, scratch};

pub use growth::growth;
pub use large::large;

const COSTLY_MESSAGES: u64 = 3_000;

/// `ak-host run -e` in `folder`, from `in.jsonl` to `out.jsonl`.
fn host(folder: &Path, wiring: &str) -> Command {
    let mut host = Command::new(in_checkout("target/release/ak-host"));
    host.current_dir(folder).args([
        "run",
        "-e",
        wiring,
        "--in",
        "in.jsonl",
        "--out",
        "out.jsonl",
    ]);
    host
}

fn write_lines(to: impl Write, lines: impl Iterator<Item = String>) -> Result<()> {
    let mut to = BufWriter::new(to);
    lines
        .into_iter()
        .try_for_each(|line| writeln!(to, "{line}"))?;
    Ok(to.flush()?)
}

pub fn by(options: &Options, targets: &mut Targets) -> Result<()> {
    let scratch = scratch()?;
    let folder = scratch.path();
    println!(
        "by: a costly reductor on two workers against one, medians of {} runs",
        options.runs
    );
    for keys in [100, 1] {
        let message = |n| format!(r#"{{"k":{},"n":1}}"#, n % keys);
        write_lines(
            File::create(folder.join("in.jsonl"))?,
            (0..COSTLY_MESSAGES).map(message),
        )?;
        let result = |key| format!("{{\"k\":{key},\"n\":{}}}\n", COSTLY_MESSAGES / keys);
        let run = |workers: &str| -> Result<Usage> {
            let mut host = host(folder, r#"burn_add[rounds=200000] by["k"]"#);
            host.args(["--workers", workers, "--boxes"])
                .arg(in_checkout("target/test-boxes/probes"));
            let usage = Measured::start(&mut host)?.finish()?;
            match fs::read_to_string(folder.join("out.jsonl"))?
                == String::from_iter((0..keys).map(result))
            {
                true => Ok(usage),
                false => Err("`by` gave wrong sums".into()),
            }
        };
        run("2")?;
        let pairs = (0..options.runs).map(|_| Ok([run("1")?.wall, run("2")?.wall]));
        let pairs = pairs.collect::<Result<Vec<_>>>()?;
        let [one, two] = [0, 1].map(|index| median(pairs.iter().map(|it| it[index])));
        let what = format!("{keys} keys: {one:.2?} and {two:.2?}");
        targets.at_least(&what, one.div_duration_f64(two), 1.7, "×");
    }
    Ok(())
}

//! A table join whose inputs come in opposite orders, so that every key waits at once.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;

use crate::measure::{Measured, Usage};
use crate::report::{Targets, print_usages};
use crate::{Options, Result, host, scratch};

const SIZES: [usize; 2] = [100_000, 1_000_000];
/// Ten times the keys, with some allowance for a deeper tree and for misses of the cache.
const MOST_GROWTH: f64 = 13.0;

pub fn run(options: &Options, targets: &mut Targets) -> Result<()> {
    let scratch = scratch()?;
    let folder = scratch.path();
    fs::write(
        folder.join("app.ak"),
        "net main (a, b | c) connect <a,b|join|c> end",
    )?;
    println!(
        "join: keys in opposite orders, medians of {} runs",
        options.runs
    );
    for size in SIZES {
        write_keys(&folder.join(format!("a{size}.jsonl")), "left", 0..size)?;
        write_keys(
            &folder.join(format!("b{size}.jsonl")),
            "right",
            (0..size).rev(),
        )?;
        join(folder, size)?;
        check_pairs(&folder.join("c.jsonl"), size)?;
    }

    let mut runs = SIZES.map(|_| Vec::new());
    for _ in 0..options.runs {
        for (size, runs) in SIZES.into_iter().zip(&mut runs) {
            runs.push(join(folder, size)?);
        }
    }
    let [small, large] = runs.map(|runs| Usage::summarise(&runs));
    print_usages(&[("100,000", small), ("1,000,000", large)]);
    targets.at_most(
        "time, for ten times the keys",
        large.wall.div_duration_f64(small.wall),
        MOST_GROWTH,
        "×",
    );
    targets.at_most(
        "memory, for ten times the keys",
        large.peak_megabytes / small.peak_megabytes,
        MOST_GROWTH,
        "×",
    );
    Ok(())
}

fn write_keys(path: &Path, field: &str, keys: impl Iterator<Item = usize>) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    for key in keys {
        writeln!(file, r#"{{"key":{key},"{field}":{key}}}"#)?;
    }
    Ok(file.flush()?)
}

fn join(folder: &Path, size: usize) -> Result<Usage> {
    let mut host = host(Path::new("app.ak"), "arith");
    host.current_dir(folder).args(["--out", "c.jsonl"]);
    host.args(["a", "b"].map(|input| format!("--in={input}={input}{size}.jsonl")));
    Measured::start(&mut host)?.finish()
}

fn check_pairs(path: &Path, size: usize) -> Result<()> {
    let mut is_missing = vec![true; size];
    for line in BufReader::new(File::open(path)?).lines() {
        let pair: serde_json::Value = serde_json::from_str(&line?)?;
        let key = pair["key"]
            .as_u64()
            .filter(|key| pair["left"] == *key && pair["right"] == *key);
        if !key
            .and_then(|key| is_missing.get_mut(key as usize))
            .is_some_and(std::mem::take)
        {
            return Err(format!("the join sent a wrong or repeated pair: {pair}").into());
        }
    }
    match is_missing.iter().position(|is_missing| *is_missing) {
        Some(key) => Err(format!("the join lost key {key}").into()),
        None => Ok(()),
    }
}

//! The check of a long chain of polymorphic vertices, with a flag for every fifth.

use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::measure::{Measured, Usage};
use crate::report::{Targets, print_usages};
use crate::{Options, Result, scratch, subcommand};

const LENGTHS: [usize; 2] = [1_000, 10_000];
const MOST_SECONDS: f64 = 1.0;
/// Ten times the vertices, with some allowance for misses of the cache.
const MOST_GROWTH: f64 = 13.0;

/// Five vertices and one flag. The flag's value follows from what comes down the chain.
const LINK: &str = "
net link (_1 | _1)
  net either (_1 | _1)
    vertex inc < {v: <whole: int, (not whole): string> || $rest} |
               | {v: <whole: int, (not whole): string> || $rest} >
  connect inc end
connect inc .. inc .. either .. inc .. inc end";
const VERTICES_PER_LINK: usize = 5;

pub fn run(options: &Options, targets: &mut Targets) -> Result<()> {
    let scratch = scratch()?;
    let folder = scratch.path();
    println!(
        "passports: a chain of polymorphic vertices, medians of {} runs",
        options.runs
    );
    for length in LENGTHS {
        write_chain(folder, length, "{n: int, v: int}")?;
        let refusal = check(folder, length).stderr(Stdio::piped()).output()?;
        if !String::from_utf8_lossy(&refusal.stderr).contains("`concat` needs a field") {
            return Err("the check missed a field that the end of the chain needs".into());
        }
        write_chain(folder, length, "{n: int, v: int, s: string}")?;
        Measured::start(&mut check(folder, length))?.finish()?;
    }

    let mut runs = LENGTHS.map(|_| Vec::new());
    for _ in 0..options.runs {
        for (length, runs) in LENGTHS.into_iter().zip(&mut runs) {
            runs.push(Measured::start(&mut check(folder, length))?.finish()?);
        }
    }
    let [short, long] = runs.map(|runs| Usage::summarise(&runs));
    print_usages(&[("1,000", short), ("10,000", long)]);
    let seconds = short.wall.as_secs_f64();
    targets.at_most("1,000 vertices, 200 flags", seconds, MOST_SECONDS, "s");
    let growth = long.wall.div_duration_f64(short.wall);
    targets.at_most("time, for ten times as many", growth, MOST_GROWTH, "×");
    Ok(())
}

fn write_chain(folder: &Path, length: usize, input: &str) -> Result<()> {
    let links = "link ..\n".repeat(length / VERTICES_PER_LINK);
    let program = format!(
        "{LINK}
vertex main < {input} | | {{s: string}} >
net main (a | b) connect <a|{links} concat|b> end"
    );
    Ok(fs::write(folder.join(format!("{length}.ak")), program)?)
}

fn check(folder: &Path, length: usize) -> Command {
    let mut check = subcommand("check", &folder.join(format!("{length}.ak")), "arith");
    check.stderr(Stdio::null());
    check
}

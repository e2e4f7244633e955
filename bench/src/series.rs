//! Long fixed-point series, whose spent replicas must cost neither memory nor time.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::Stdio;

use serde_json::Value;

use crate::measure::{Measured, Usage};
use crate::report::{Targets, print_usages};
use crate::{Options, Result, host, scratch};

const SIZES: [(&str, u64); 3] = [
    ("1,000", 1_000),
    ("100,000", 100_000),
    ("1,000,000", 1_000_000),
];
/// Ten times the iterations, with some allowance for noise.
const MOST_TIME_GROWTH: f64 = 13.0;
/// For buffers that a short run never fills. A leak of five bytes an iteration is over it.
const MOST_EXTRA_MEGABYTES: f64 = 4.0;

/// Both nets count from 0 to `goal`, by one in each replica.
const PROGRAM: &str = "
net counting [goal] (x | x)
  synch gate (x | x, go)
  {
  start:
    on x.(n) & n = goal send this => x;
    on x.else send this => go;
  }
connect (gate .. <go|inc|x>)* end

net summing [goal] (x, lists:1 | x)
  synch stage (x, lists | x)
  {
    state int(64) sum;
  start:
    on x.(n) & n = goal send this => x;
    on x.(n) & n != goal do sum := n goto add;
  add:
    on lists.(n) do sum := sum + n;
    on lists.@0 send n = sum => x goto spent;
  spent:
    on x send this => x;
  }
connect stage* end
";

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    Closed,
    /// No `@0` follows the message down the chain, to end the replicas behind it.
    Open,
    Lists,
}

pub fn run(options: &Options, targets: &mut Targets) -> Result<()> {
    let scratch = scratch()?;
    let folder = scratch.path();
    fs::write(folder.join("app.ak"), PROGRAM)?;
    for (_, size) in SIZES {
        write_lists(&folder.join(format!("lists{size}.jsonl")), size)?;
    }
    // This run warms the cache of compiled code.
    count(folder, Shape::Closed, 1)?;

    for (shape, title) in [
        (Shape::Closed, "a gate and a box"),
        (Shape::Open, "the same with its input kept open"),
        (Shape::Lists, "a list for each replica"),
    ] {
        println!("series: {title}, medians of {} runs", options.runs);
        let mut runs = SIZES.map(|_| Vec::new());
        for _ in 0..options.runs {
            for ((_, size), runs) in SIZES.into_iter().zip(&mut runs) {
                runs.push(count(folder, shape, size)?);
            }
        }
        let usages @ [short, medium, long] = runs.map(|runs| Usage::summarise(&runs));
        let names = SIZES.map(|(name, _)| name);
        print_usages(&Vec::from_iter(names.into_iter().zip(usages)));
        targets.at_most(
            "time, for ten times the iterations",
            long.wall.div_duration_f64(medium.wall),
            MOST_TIME_GROWTH,
            "×",
        );
        targets.at_most(
            "memory, beyond that of 1,000",
            long.peak_megabytes - short.peak_megabytes,
            MOST_EXTRA_MEGABYTES,
            "MB",
        );
    }
    Ok(())
}

fn write_lists(path: &Path, count: u64) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    writeln!(file, r#"{{"n":1}}"#)?;
    for _ in 1..count {
        writeln!(file, "@1\n{{\"n\":1}}")?;
    }
    Ok(file.flush()?)
}

fn count(folder: &Path, shape: Shape, goal: u64) -> Result<Usage> {
    let mut host = host(Path::new("app.ak"), "arith");
    host.current_dir(folder).stdin(Stdio::piped());
    host.stdout(Stdio::piped());
    host.args(["--in=x=-", &format!("--set=goal={goal}")]);
    match shape {
        Shape::Closed | Shape::Open => host.arg("--net=counting"),
        Shape::Lists => host.args(["--net=summing", &format!("--in=lists=lists{goal}.jsonl")]),
    };
    let mut run = Measured::start(&mut host)?;
    let mut stdin = run.child.stdin.take().expect("it is piped");
    let mut lines = BufReader::new(run.child.stdout.take().expect("it is piped")).lines();
    writeln!(stdin, r#"{{"n":0}}"#)?;
    let kept_open = (shape == Shape::Open).then_some(stdin);
    let answer = lines.next().transpose()?;
    drop(kept_open);
    let surplus = lines.count();
    let usage = run.finish()?;

    let answer: Value = answer.ok_or("the series sent nothing")?.parse()?;
    if answer["n"] != goal || surplus > 0 {
        return Err(format!("counting to {goal} gave {answer} and {surplus} more lines").into());
    }
    Ok(usage)
}

//! The `mandelbrot` sample on one message, which only fragmentation can spread over workers.

use std::fs::{self, File};
use std::path::Path;

use crate::measure::{Measured, Usage};
use crate::report::{Targets, print_usages};
use crate::{Options, Result, host, in_checkout, scratch};

const LEAST_SPEED_UP: f64 = 1.6;
const TINY: &str =
    r#"{"left":-2,"right":1,"bottom":-1,"top":1,"width":8,"height":8,"iterations":20,"parts":8}"#;
/// A tiny run lasts milliseconds, so it is repeated this many times as often.
const TINY_REPEATS: u32 = 40;
/// No slower, with 5% for the noise that is left in the medians.
const MOST_TINY_SHARE: f64 = 1.05;

pub fn run(options: &Options, targets: &mut Targets) -> Result<()> {
    let scratch = scratch()?;
    let [tiny, picture] = ["tiny.jsonl", "picture.pgm"].map(|name| scratch.path().join(name));
    let large = in_checkout("sample-boxes/mandelbrot/seahorses.jsonl");
    let runs = options.runs;
    println!("mandelbrot: one view of 800 × 600 pixels, medians of {runs} runs");
    let [one, two] = compare(&large, &picture, ["--workers=1", "--workers=2"], runs)?;
    print_usages(&[("1 worker", one), ("2 workers", two)]);
    let share = two.wall.div_duration_f64(one.wall);
    println!("  two workers are {:.2} times as fast", share.recip());
    targets.at_most(
        "two workers, as a share of one",
        share,
        LEAST_SPEED_UP.recip(),
        "",
    );

    fs::write(&tiny, TINY)?;
    let runs = runs.saturating_mul(TINY_REPEATS);
    println!("mandelbrot: one view of 8 × 8 pixels, medians of {runs} runs");
    let modes = ["--fragment=never", "--fragment=auto"];
    let [never, auto] = compare(&tiny, &picture, modes, runs)?.map(|usage| usage.wall);
    println!("  never takes {never:.2?}, and auto {auto:.2?}");
    targets.at_most(
        "auto, as a share of never",
        auto.div_duration_f64(never),
        MOST_TINY_SHARE,
        "",
    );
    Ok(())
}

/// Draws a view under each of two flags in turn. Every picture must be the unfragmented one.
fn compare(view: &Path, picture: &Path, flags: [&str; 2], runs: u32) -> Result<[Usage; 2]> {
    // This run also warms the cache of compiled code.
    draw(view, picture, "--fragment=never")?;
    let expected = fs::read_to_string(picture)?;
    check_size(&expected)?;

    let mut usages = [Vec::new(), Vec::new()];
    for round in 0..runs {
        // Neither always goes first.
        for side in if round % 2 == 0 { [0, 1] } else { [1, 0] } {
            usages[side].push(draw(view, picture, flags[side])?);
            if fs::read_to_string(picture)? != expected {
                return Err(format!("the picture is different under {}", flags[side]).into());
            }
        }
    }
    Ok(usages.map(|runs| Usage::summarise(&runs)))
}

fn draw(view: &Path, picture: &Path, flag: &str) -> Result<Usage> {
    let mut host = host(&in_checkout("sample-boxes/mandelbrot/app.ak"), "mandelbrot");
    host.args(["--set=style=pgm", "--format=picture=text", flag]);
    host.stdin(File::open(view)?).stdout(File::create(picture)?);
    Measured::start(&mut host)?.finish()
}

fn check_size(pgm: &str) -> Result<()> {
    let mut numbers = pgm.split_whitespace().skip(1).map(str::parse::<usize>);
    let mut header = || -> Result<usize> { Ok(numbers.next().ok_or("there is no picture")??) };
    let (width, height, _white) = (header()?, header()?, header()?);
    match numbers.count() {
        pixels if pixels == width * height => Ok(()),
        pixels => Err(format!("a picture of {width} × {height} has {pixels} pixels").into()),
    }
}

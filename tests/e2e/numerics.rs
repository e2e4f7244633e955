//! The numerical samples, each against a computation of its own here.

mod cholesky;
mod heat;
mod mandelbrot;

use std::fs;

use ak_tests::{Case, SCHEDULES, paths};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

fn sample(name: &str, messages: &[Value]) -> Case {
    let program = fs::read(paths::source(&format!("sample-boxes/{name}/app.ak"))).unwrap();
    let lines = messages.iter().map(|message| format!("{message}\n"));
    Case::new(program)
        .boxes([paths::sample_boxes(name)])
        .stdin(lines.collect::<String>())
}

/// Numbers between −1 and 1.
fn seeded(seed: usize) -> impl FnMut() -> f64 {
    let mut generator = StdRng::seed_from_u64(seed as u64);
    move || generator.random_range(-1.0..1.0)
}

fn messages(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| line.parse().unwrap()).collect()
}

fn doubles(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

fn output(case: Case) -> Vec<Value> {
    messages(&case.run().succeeded().said_nothing().stdout)
}

/// The output, which must be the same bytes under each of these sets of flags.
fn same_output(case: &Case, flags: impl IntoIterator<Item = String>) -> Vec<Value> {
    let mut first = None;
    for flags in flags {
        let ran = case.clone().flags(&flags).run();
        let stdout = &ran.succeeded().said_nothing().stdout;
        assert_eq!(stdout, first.get_or_insert(stdout.clone()), "{flags}");
    }
    messages(&first.unwrap())
}

fn schedules() -> impl Iterator<Item = String> {
    let schedules = SCHEDULES.into_iter().chain(["--workers 3"]);
    schedules.map(String::from)
}

fn fragmentations() -> impl Iterator<Item = String> {
    ["never", "auto", "always"]
        .into_iter()
        .flat_map(|mode| schedules().map(move |flags| format!("--fragment {mode} {flags}")))
}

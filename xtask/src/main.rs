//! The project's commands: `cargo xtask COMMAND`.
//!
//! This crate has no dependencies, so that it starts at once in a fresh clone. It is internal,
//! and promises no stable API.

#![forbid(unsafe_code)]

mod boxes;
mod conda;
mod dist;
mod fuzz;
mod installs;
mod kafka;
mod nats;
mod standard;
mod tools;

use std::env;
use std::process::{Command, ExitCode};

use boxes::Cache;
use tools::{TaskResult, cargo, program, require_component, require_program, run, say};

const USAGE: &str = "\
Usage: cargo xtask COMMAND

  build            Build target/release/ak-host, and each sample into target/boxes/
  demo             Count the words of the Apache licence
  test [FILTER]…   Check formatting and lints, build, and run the tests whose names match
  standard         Rebuild the standard boxes, after a change to them or to the Rust SDK
  dist             Pack the binary and the manual into target/dist/
  installs         Try all three ways of installing, which takes half an hour
  bench [NAME]…    Run benchmarks; `cargo xtask bench --help` lists them
  kafka --port N [--data DIR]
                   Run Apache Kafka on loopback until it is stopped; it starts empty without --data
  fuzz [TARGET]… [--seconds N]
                   Fuzz message, batch, protocol, program or formats; by default each, for a minute";

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let outcome = match arguments[..] {
        ["build"] => build(),
        ["demo"] => demo(),
        ["test", ref filters @ ..] => test(filters),
        ["standard"] => build_host().and_then(|()| standard::build()),
        ["dist"] => build_host().and_then(|()| dist::pack().map(drop)),
        ["installs"] => try_archive().and_then(|()| installs::try_source()),
        ["bench", ref options @ ..] => bench(options),
        ["fuzz", ref options @ ..] => fuzz::fuzz(options),
        ["kafka", ref options @ ..] => kafka::serve(options),
        ["help" | "--help" | "-h"] => {
            println!("{USAGE}");
            Ok(())
        }
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(reason) => {
            eprintln!("error: {reason}");
            ExitCode::FAILURE
        }
    }
}

fn build() -> TaskResult {
    build_host()?;
    boxes::SAMPLES.build_all(Cache::User)
}

fn demo() -> TaskResult {
    build_host()?;
    boxes::SAMPLES.build("wordcount", Cache::User)?;
    run(program("ak-host")
        .args(["run", "sample-boxes/wordcount/app.ak"])
        .args(["--boxes", "target/boxes/wordcount"])
        .args(["--in", "LICENSE-APACHE", "--format", "text"]))
}

fn test(filters: &[&str]) -> TaskResult {
    require_component("fmt", "rustfmt")?;
    require_component("clippy", "clippy")?;
    nats::require_oldest()?;
    conda::JQ.require()?;
    require_program("curl", "curl")?;
    require_program("systemd-analyze", "systemd")?;
    require_program("chromium", "chromium")?;
    require_program("dot", "graphviz")?;
    run(cargo().args(["fmt", "--all", "--check"]))?;
    run(on_workspace("clippy").args(["--all-targets", "--", "--deny", "warnings"]))?;
    fuzz::lint()?;
    lint_peers()?;
    standard::lint()?;
    try_archive()?;
    boxes::SAMPLES.build_all(Cache::Tests)?;
    boxes::FOR_TESTS.build_all(Cache::Tests)?;
    nats::require_newest()?;
    let everything = run(on_workspace("test")
        .args(["--no-fail-fast", "--"])
        .args(filters));
    say("the scaling tests again, on the newest NATS");
    let on_newest = run(on_workspace("test")
        .args(["--test", "scaling", "--"])
        .args(filters)
        .env("NATS_SERVER", nats::newest()));
    everything.and(on_newest)
}

fn try_archive() -> TaskResult {
    build_host()?;
    installs::try_archive(&dist::pack()?)
}

fn bench(options: &[&str]) -> TaskResult {
    run(on_workspace("build").args(["--example", "ak-bench"]))?;
    if !options
        .iter()
        .any(|option| ["--help", "-h"].contains(option))
    {
        nats::require_oldest()?;
        conda::JQ.require()?;
        conda::MILLER.require()?;
        build()?;
        boxes::FOR_TESTS.build("probes", Cache::User)?;
    }
    // Paths among the options are relative to where the user is.
    let here = env::current_dir().map_err(|error| error.to_string())?;
    run(program("examples/ak-bench").current_dir(here).args(options))
}

/// Leaves out of clippy the two peers that would have it compile timely and Extism's PDK.
fn lint_peers() -> TaskResult {
    let in_peers = |subcommand| {
        let mut command = cargo();
        command.env("CARGO_TARGET_DIR", tools::root().join("target/peers"));
        command.args([subcommand, "--manifest-path", "bench/peers/Cargo.toml"]);
        command
    };
    run(in_peers("fmt").args(["--all", "--check"]))?;
    run(in_peers("clippy")
        .args(["--locked", "--package=native", "--package=extism-host"])
        .args(["--", "--deny", "warnings"]))
}

fn build_host() -> TaskResult {
    if !tools::release_folder().join("ak-host").exists() {
        say("the first build compiles wasmtime, which takes about 13 minutes on two cores");
    }
    run(on_workspace("build").args(["--bin", "ak-host"]))
}

/// Cargo settles features over the packages that are selected. Selecting them all, in one
/// profile, lets every command share one build of wasmtime. `cargo install --path host/cli`
/// shares it too, which a test in `installs` sees to.
fn on_workspace(subcommand: &str) -> Command {
    let mut command = cargo();
    command.args([subcommand, "--workspace", "--release", "--locked"]);
    command
}

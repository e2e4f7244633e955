//! Builds and runs the targets in `fuzz/`.
//!
//! The flags are those that cargo-fuzz gives for coverage. Without a sanitizer they need
//! no nightly compiler.

use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::tools::{TaskResult, cargo, root, run, say, script};

const TARGETS: [&str; 5] = ["message", "batch", "protocol", "program", "formats"];
const DEFAULT_SECONDS: u32 = 60;

const COVERAGE_FLAGS: [&str; 6] = [
    "--cfg=fuzzing",
    "-Cpasses=sancov-module",
    "-Cllvm-args=-sanitizer-coverage-level=4",
    "-Cllvm-args=-sanitizer-coverage-inline-8bit-counters",
    "-Cllvm-args=-sanitizer-coverage-pc-table",
    "-Cllvm-args=-sanitizer-coverage-trace-compares",
];

/// Where seeds are looked for.
const SEED_FOLDERS: [&str; 3] = ["docs", "host/lang/src", "sample-boxes"];

pub fn lint() -> TaskResult {
    run(in_fuzz("fmt").arg("--check"))?;
    run(in_fuzz("clippy")
        .args(["--locked", "--no-default-features"])
        .args(["--", "--deny", "warnings"]))
}

pub fn fuzz(options: &[&str]) -> TaskResult {
    let (names, seconds) = match options {
        [names @ .., "--seconds", seconds] | ["--seconds", seconds, names @ ..] => {
            // libFuzzer takes 0 to mean for ever.
            let count = seconds.parse().ok().filter(|count| *count > 0);
            let complaint = || format!("--seconds takes a whole number above 0, not `{seconds}`");
            (names, count.ok_or_else(complaint)?)
        }
        names => (names, DEFAULT_SECONDS),
    };
    if let Some(unknown) = names.iter().find(|name| !TARGETS.contains(name)) {
        let targets = TARGETS.join(", ");
        return Err(format!("`{unknown}` is no fuzz target; they are {targets}"));
    }
    if !root().join("fuzz/target").exists() {
        say("the first run fetches libFuzzer and builds it with the system's C++ compiler");
    }
    let names = if names.is_empty() { &TARGETS } else { names };
    names.iter().try_for_each(|name| run_target(name, seconds))
}

fn run_target(name: &str, seconds: u32) -> TaskResult {
    let (corpus, artifacts) = (
        format!("fuzz/corpus/{name}"),
        format!("fuzz/artifacts/{name}/"),
    );
    fs::create_dir_all(root().join(&artifacts))
        .and_then(|()| seed(name, &root().join(&corpus)))
        .map_err(|error| format!("cannot prepare {corpus} and {artifacts}: {error}"))?;
    if name == "formats" {
        seed_formats(&corpus)?;
    }
    let dictionary = format!("fuzz/dictionaries/{name}.dict");
    let has_dictionary = root().join(&dictionary).exists();
    run(in_fuzz("run")
        .env("CARGO_ENCODED_RUSTFLAGS", COVERAGE_FLAGS.join("\x1f"))
        // Naming the target keeps the flags off build scripts, which have no libFuzzer.
        .args(["--release", "--locked", "--target", "host-tuple"])
        .args(["--bin", name, "--", &corpus])
        .args(["-max_len=4096", "-timeout=20", "-verbosity=0"])
        .args(["-print_funcs=0", "-print_final_stats=1"])
        .arg(format!("-max_total_time={seconds}"))
        .arg(format!("-artifact_prefix={artifacts}"))
        .args(has_dictionary.then(|| format!("-dict={dictionary}"))))
}

fn in_fuzz(subcommand: &str) -> Command {
    let mut command = cargo();
    command
        .env("CARGO_TARGET_DIR", root().join("fuzz/target"))
        .args([subcommand, "--manifest-path", "fuzz/Cargo.toml"]);
    command
}

/// Adds the project's own programs or messages to a corpus.
fn seed(target: &str, corpus: &Path) -> std::io::Result<()> {
    fs::create_dir_all(corpus)?;
    let mut pending: Vec<PathBuf> = SEED_FOLDERS.map(|folder| root().join(folder)).into();
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            for entry in fs::read_dir(path)? {
                pending.push(entry?.path());
            }
        } else if let Ok(text) = fs::read_to_string(&path) {
            let extension = path.extension().unwrap_or_default().to_string_lossy();
            for seed in seeds(target, &extension, &text) {
                // The first byte picks the format.
                let seed = if target == "formats" {
                    &format!("\0{seed}")
                } else {
                    seed
                };
                let mut hasher = DefaultHasher::new();
                seed.hash(&mut hasher);
                fs::write(corpus.join(format!("seed-{:x}", hasher.finish())), seed)?;
            }
        }
    }
    Ok(())
}

/// No mutation of text comes to Parquet or CBOR, so the host writes some, if it has been built.
fn seed_formats(corpus: &str) -> TaskResult {
    const SCRIPT: &str = r#"
test -x target/release/ak-host || exit 0
for choice in '\005 cbor' '\006 parquet'; do
    (printf "${choice% *}"; echo '{"a":[[1,null],[]],"b":{"c":"x","d":1.5}}' |
        target/release/ak-host run -e '~' --format "out=${choice#* }") > "$1/seed-${choice#* }"
done
printf '\007<table:table><table:table-row><table:table-cell><text:p>a</text:p></table:table-cell></table:table-row></table:table>' > "$1/seed-ods"
"#;
    script("writing seeds", SCRIPT, &[corpus.as_ref()])
}

/// The parts of a file that suit a target.
fn seeds<'a>(target: &str, extension: &str, text: &'a str) -> Vec<&'a str> {
    match (target, extension) {
        // Each declaration too, since a long file is cut short.
        ("program", "ak") => text.split("\n\n").chain([text]).collect(),
        ("program", "md") => (text.split("```").skip(1).step_by(2))
            .filter_map(|block| Some(block.split_once('\n')?.1))
            .collect(),
        ("message", "jsonl") => text.lines().collect(),
        ("batch", "jsonl") | ("formats", "csv") => vec![text],
        _ => Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_examples_of_a_page_are_seeds_and_its_prose_is_not() {
        let page = "Prose.\n```ak\nnet a\n```\nMore.\n```\nnet b\n```\n";
        assert_eq!(seeds("program", "md", page), ["net a\n", "net b\n"]);
    }

    #[test]
    fn a_slip_in_the_options_is_refused_before_anything_is_built() {
        assert!(fuzz(&["parser"]).unwrap_err().contains("they are message"));
        assert!(fuzz(&["--seconds", "0"]).unwrap_err().contains("above 0"));
    }
}

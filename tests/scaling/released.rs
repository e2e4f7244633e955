//! Checkpoints that a release wrote: one for each built-in that has state.

use std::fs;

use ak_tests::{Case, SCHEDULES, paths};

const FIXTURES: &str = "tests/fixtures/release-0.1.0";

fn fixture(name: &str) -> Vec<u8> {
    fs::read(paths::source(FIXTURES).join(name)).unwrap()
}

/// The folder of a run, as the release left it.
fn stopped(name: &str, header: &str) -> Case {
    let case = ["app.ak", "a.jsonl", "b.jsonl", "arith.wasm"]
        .into_iter()
        .fold(Case::new(""), |case, file| case.file(file, fixture(file)))
        .file("state/checkpoint", fixture(&format!("{name}/checkpoint")))
        .file("out.jsonl", fixture(&format!("{name}/out.jsonl")))
        .boxes(["arith.wasm"])
        .flags(&format!("--net of_{name} --in a=- --out out.jsonl"));
    match header.contains("b:1") {
        true => case.flags("--in b=b.jsonl"),
        false => case,
    }
}

#[test]
fn each_resumes_to_the_bytes_of_an_unbroken_run() {
    let program = String::from_utf8(fixture("app.ak")).unwrap();
    let nets = program.lines().filter_map(|line| {
        let (name, rest) = line.strip_prefix("net of_")?.split_once(' ')?;
        Some((name, rest.split_once('|')?.0))
    });
    let nets = Vec::from_iter(nets);
    assert_eq!(nets.len(), 21);
    for (name, header) in nets {
        let expected = String::from_utf8(fixture(&format!("{name}/expected.jsonl"))).unwrap();
        let run = |flags: &str| {
            let case = stopped(name, header).flags(flags);
            let ran = case.run_in_shell("cat a.jsonl | \"$@\"");
            ran.succeeded();
            assert_eq!(case.read("out.jsonl"), expected, "{name} {flags}");
            ran
        };
        run("").said_nothing();
        for schedule in SCHEDULES {
            run(&format!("--checkpoint state {schedule}")).said("resuming from");
        }
    }
}

/// Blank lines make this several blocks long, though it has few rows.
fn sparse_table() -> String {
    let row = |n| match n {
        10 | 50 => "one cell".to_owned(),
        _ => format!("{n};{n},5"),
    };
    let rows = (0..60).map(|n| row(n) + &"\n".repeat(20_000));
    "id;price\n".to_owned() + &String::from_iter(rows)
}

#[test]
fn a_checkpoint_of_format_2_resumes_from_its_offset() {
    let folder = paths::source("tests/fixtures/checkpoint-format-2");
    let copy = |case: Case, name| case.file(name, fs::read(folder.join(name)).unwrap());
    let case = ["app.ak", "b.jsonl", "dead.jsonl", "state/checkpoint"]
        .into_iter()
        .fold(Case::new("").file("a.csv", sparse_table()), copy)
        .without_boxes()
        .flags("--in a=a.csv --in b=- --out out.csv.gz --dead-letter dead.jsonl");
    let run = |flags, words| {
        let ran = case
            .clone()
            .flags(flags)
            .run_in_shell("cat b.jsonl | \"$@\"");
        ran.succeeded().said(words);
        (
            fs::read(case.path("out.csv.gz")).unwrap(),
            case.read("dead.jsonl"),
        )
    };
    assert_eq!(
        run("--checkpoint state", "resuming from"),
        run("", "2 messages set aside")
    );
}

/// Every operator had state when this run was stopped, 900 lines in.
fn with_keyed_state() -> Case {
    let folder = paths::source("tests/fixtures/keyed-state-1");
    let copy = |case: Case, name| case.file(name, fs::read(folder.join(name)).unwrap());
    let line = |n: u64| {
        let (k, t, line) = (n * n % 499, n + n % 7, n * 7919 % 1201);
        format!(
            "{{\"k\":{k},\"t\":{t},\"n\":{},\"line\":\"{line}\"}}\n",
            n % 5
        )
    };
    let case = Case::new("").file("a.jsonl", String::from_iter((0..1500).map(line)));
    let case = KEYED_OUTPUTS.iter().fold(case, |case, it| {
        case.file(&format!("{it}.jsonl"), "")
            .flags(&format!("--out {it}={it}.jsonl"))
    });
    [
        "app.ak",
        "table.jsonl",
        "boxed.jsonl",
        "windows.jsonl",
        "state/checkpoint",
        "state/state",
    ]
    .into_iter()
    .fold(case.file("arith.wasm", fixture("arith.wasm")), copy)
    .boxes(["arith.wasm"])
    .flags("--in a=- --in table=table.jsonl")
}

const KEYED_OUTPUTS: [&str; 5] = ["totals", "sorted", "windows", "boxed", "netted"];

#[test]
fn keyed_state_resumes_to_the_bytes_of_an_unbroken_run() {
    let run = |flags, words| {
        let case = with_keyed_state().flags(flags);
        case.run_in_shell("cat a.jsonl | \"$@\"")
            .succeeded()
            .said(words);
        KEYED_OUTPUTS.map(|it| case.read(&format!("{it}.jsonl")))
    };
    let expected = run("", "");
    assert!(expected.iter().all(|it| !it.is_empty()));
    assert!(run("--checkpoint state", "resuming from") == expected);
    assert!(run("--checkpoint state --budget 64KiB", "resuming from") == expected);
}

#[test]
fn keyed_state_that_is_damaged_or_missing_is_refused_and_costs_no_output() {
    let damages: [fn(&mut Vec<u8>); 3] = [|it| it[5000] ^= 1, |it| it.truncate(5000), Vec::clear];
    for damage in damages {
        let case = with_keyed_state().flags("--checkpoint state");
        let (mut bytes, before) = (
            fs::read(case.path("state/state")).unwrap(),
            case.read("boxed.jsonl"),
        );
        damage(&mut bytes);
        let case = case.file("state/state", bytes);
        let ran = case.run_in_shell("cat a.jsonl | \"$@\"");
        ran.was_refused()
            .said("its keyed state is damaged or missing");
        assert_eq!(case.read("boxed.jsonl"), before);
    }
}

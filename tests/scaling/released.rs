//! Checkpoints that a release wrote: one for each built-in that has state.

use std::fs;
use std::time::{Duration, UNIX_EPOCH};

use ak_tests::{Case, SCHEDULES, eventually, paths};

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

/// Two runs were stopped: one in the second of three files, and one after a rotation.
fn with_file_sets(names: &[&str]) -> Case {
    let folder = paths::source("tests/fixtures/file-sets-1");
    let copy = |case: Case, name: &&str| case.file(name, fs::read(folder.join(name)).unwrap());
    (["app.ak"].iter().chain(names)).fold(Case::new("").without_boxes(), copy)
}

#[test]
fn many_files_resume_into_split_files_and_parquet() {
    const SPLIT: [&str; 3] = ["by-k0.csv", "by-k1.csv", "by-k2.csv"];
    let run = |flags, words| {
        let kinds = String::from_iter((0..600).map(|n| format!("k{},{n}\n", n % 3)));
        let mut case = with_file_sets(&[&SPLIT[..], &["files/checkpoint"]].concat())
            .file("kinds.csv", format!("kind,n\n{kinds}"))
            .file("rows.parquet", "");
        for day in 1..=3 {
            let rows = String::from_iter((0..200).map(|n| format!("{};{n},5\n", day * 1000 + n)));
            let name = format!("days/{day}.csv");
            case = case.file(&name, format!("id;price\n{rows}"));
            let file = fs::File::open(case.path(name)).unwrap();
            file.set_modified(UNIX_EPOCH + Duration::from_secs(1_800_000_000))
                .unwrap();
        }
        let case = case
            .flags("--net of_files --in days=days --in kinds=- --format kinds=csv")
            .flags("--split-by by=kind --out by=by-{}.csv --out rows=rows.parquet")
            .flags(flags);
        let ran = case.run_in_shell("cat kinds.csv | \"$@\"");
        ran.succeeded().said(words);
        let rows = fs::read(case.path("rows.parquet")).unwrap();
        (SPLIT.map(|it| case.read(it)), rows)
    };
    let expected = run("", "");
    assert_eq!(expected.0[2].lines().last(), Some("3199,199.5,k2,599"));
    assert!(run("--checkpoint files", "resuming from") == expected);
}

#[test]
fn a_followed_table_resumes_with_its_header_and_its_generations() {
    let case = with_file_sets(&["app.csv", "app.csv.1", "lines.jsonl", "log/checkpoint"]);
    let (before, grown) = (case.read("lines.jsonl"), case.read("app.csv") + "4,5;4\n");
    let case = (case.file("app.csv", grown))
        .flags("--net of_log --in app.csv --follow --out lines.jsonl --checkpoint log");
    let _live = case.start();
    let is_read = |lines: &String| lines.ends_with("4}\n");
    let lines = eventually("the row", || Some(case.read("lines.jsonl")).filter(is_read));
    assert_eq!(lines, before + "{\"price\":4.5,\"id\":4}\n");
}

#[test]
fn a_piped_table_that_earlier_rules_read_otherwise_resumes_with_a_warning() {
    let folder = paths::source("tests/fixtures/table-rules-0");
    let copy = |case: Case, name| case.file(name, fs::read(folder.join(name)).unwrap());
    let rows = String::from_iter((0..101).map(|n| format!("{n},NA\n")));
    let case = ["app.ak", "b.jsonl", "state/checkpoint"]
        .into_iter()
        .fold(Case::new("").file("a.csv", format!("n,m\n{rows}")), copy)
        .without_boxes()
        .flags("--format a=csv --out b.jsonl --checkpoint state");
    let before = case.read("b.jsonl");
    let ran = case.run_in_shell("cat a.csv | \"$@\"");
    ran.succeeded().said("reads some cells otherwise");
    assert_eq!(case.read("b.jsonl"), before + "{\"n\":100,\"m\":null}\n");
}

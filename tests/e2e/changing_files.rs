//! Files that something else writes to during a run.

use std::fs::{self, File};
use std::io::Write;

use ak_tests::stream::{from_lines, numbers, to_lines};
use ak_tests::{Case, Live, eventually};

const LINES: i64 = 400_000;

/// A run that has read only the start of its input, since nobody reads its stdout.
fn stalled(name: &str, contents: impl AsRef<[u8]>) -> (Case, Live) {
    let case = Case::chain("~").file(name, contents);
    let case = case.flags(&format!("--in {name} --capacity 10"));
    let mut live = case.start();
    live.receive(1);
    live.wait_until_idle();
    (case, live)
}

fn cut_short(case: &Case, name: &str) {
    let file = File::options().write(true).open(case.path(name)).unwrap();
    file.set_len(file.metadata().unwrap().len() - 1004).unwrap();
}

fn column() -> String {
    String::from_iter((1..=LINES).map(|n| format!("{n:09}1\n")))
}

#[test]
fn an_input_that_is_cut_short_fails_and_gives_no_half_line() {
    for (name, contents) in [
        ("a.txt", column()),
        ("a.csv", format!("n\n{}", column())),
        ("a.jsonl", column().replace('0', "9")),
    ] {
        let (case, mut live) = stalled(name, contents);
        cut_short(&case, name);
        let lines = live.rest_of_stdout();
        let is_whole = |line: &str| line.trim_end_matches(['"', '}']).ends_with('1');
        assert!(lines.lines().all(is_whole));
        live.wait().failed().said(name).said("cut short");
    }
}

#[test]
fn a_checkpoint_does_not_call_that_finished() {
    let case = Case::chain("~").input("a", &numbers(1..=LINES));
    let case = case.flags("--capacity 10 --checkpoint state");
    let mut live = case.start();
    live.receive(1);
    cut_short(&case, "a.jsonl");
    live.rest_of_stdout();
    live.wait().failed().said("cut short");
    case.run().never_said("already finished");
}

#[test]
fn an_input_that_is_written_anew_fails() {
    let (case, mut live) = stalled("a.txt", column());
    fs::write(
        case.path("a.txt"),
        "another line\n".repeat(2 * LINES as usize),
    )
    .unwrap();
    assert!(!live.rest_of_stdout().contains("another"));
    live.wait().failed().said("overwritten");
}

#[test]
fn an_input_may_grow_or_be_renamed_as_a_log_is() {
    let (case, mut live) = stalled("a.jsonl", to_lines(&numbers(1..=LINES)));
    let mut log = File::options()
        .append(true)
        .open(case.path("a.jsonl"))
        .unwrap();
    log.write_all(to_lines("0").as_bytes()).unwrap();
    fs::rename(case.path("a.jsonl"), case.path("a.jsonl.1")).unwrap();
    assert!(from_lines(&live.rest_of_stdout()) == numbers((2..=LINES).chain([0])));
    live.wait().succeeded().said_nothing();
}

#[test]
fn an_output_that_is_cut_short_fails() {
    let case = Case::chain("inc").outputs("b");
    let mut live = case.start();
    live.send("1");
    eventually("the first result", || {
        fs::read(case.path("b.out.jsonl"))
            .ok()
            .filter(|bytes| !bytes.is_empty())
    });
    fs::write(case.path("b.out.jsonl"), "").unwrap();
    live.send("2");
    live.close_stdin();
    live.wait().failed().said("cut short");
}

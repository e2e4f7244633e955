//! Stopping, and what may and may not change before a run is resumed.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::time::SystemTime;

use ak_tests::{Case, paths, stream};
use rustix::process::Signal;

use crate::{SLOW, next_checkpoint};

const CHECKPOINTS: &str = "--checkpoint state --checkpoint-every 20ms";

fn counting() -> Case {
    let program = "import \"lib.ak\"\nnet main [count] (a | b) connect <a|range .. slow .. skip[count]|b> end";
    let case = Case::new(program).file("lib.ak", format!("net slow (_1 | _1) connect {SLOW} end"));
    case.input("a", "20000").flags("--set count=0")
}

/// Stops a run once it has written something.
fn interrupt(case: &Case, signal: Signal) {
    let mut live = case.start();
    while fs::metadata(case.path("b.out.jsonl")).map_or(0, |file| file.len()) == 0 {
        next_checkpoint(case, &mut live).unwrap();
    }
    live.signal(signal);
    live.wait()
        .was_ended_by(signal)
        .said("the same command resumes");
}

fn files_of(case: &Case) -> BTreeMap<PathBuf, (Vec<u8>, SystemTime)> {
    let all = ["", "state"]
        .into_iter()
        .flat_map(|folder| fs::read_dir(case.path(folder)).unwrap());
    let files = all
        .map(Result::unwrap)
        .filter(|file| !file.file_name().to_str().unwrap().starts_with('.'));
    files
        .filter_map(|file| {
            Some((
                file.path(),
                (
                    fs::read(file.path()).ok()?,
                    file.metadata().ok()?.modified().ok()?,
                ),
            ))
        })
        .collect()
}

#[track_caller]
fn is_refused(case: &Case, words: &str) {
    let before = files_of(case);
    case.run().was_refused().said(words);
    assert!(files_of(case) == before, "a file was touched");
}

#[test]
fn a_signal_saves_the_run_and_a_finished_run_does_nothing() {
    for signal in [Signal::INT, Signal::TERM] {
        let case = counting().outputs("b").flags(CHECKPOINTS);
        interrupt(&case, signal);
        let ran = case.run();
        assert!(ran.succeeded().said("resuming from").stream("b") == stream::numbers(1..=20_000));
        let before = files_of(&case);
        case.run().succeeded().said("already finished");
        assert!(files_of(&case) == before);
    }
}

#[test]
fn any_change_is_refused_by_name_and_touches_nothing() {
    let case = counting()
        .outputs("b")
        .with_dead_letters()
        .flags(CHECKPOINTS);
    interrupt(&case, Signal::TERM);
    let change = |file: &str, edit: &dyn Fn(&mut Vec<u8>), words: &str| {
        let original = fs::read(case.path(file)).unwrap();
        let mut changed = original.clone();
        edit(&mut changed);
        fs::write(case.path(file), changed).unwrap();
        is_refused(&case, words);
        fs::write(case.path(file), original).unwrap();
    };
    let (append, shorten) = (
        |bytes: &mut Vec<u8>| bytes.push(b'\n'),
        |bytes: &mut Vec<u8>| bytes.truncate(bytes.len() - 1),
    );
    change("app.ak", &append, "file app.ak has changed");
    change("lib.ak", &append, "file lib.ak has changed");
    change("a.jsonl", &append, "the input a.jsonl has changed");
    change(
        "a.jsonl",
        &|bytes| bytes[5] = b'3',
        "the input a.jsonl has changed",
    );
    change("b.out.jsonl", &shorten, "b.out.jsonl no longer holds");
    change(
        "b.out.jsonl",
        &|bytes| *bytes.last_mut().unwrap() = b' ',
        "b.out.jsonl no longer holds",
    );
    change("state/checkpoint", &shorten, "it is damaged");
    change(
        "state/checkpoint",
        &|bytes| bytes[200] ^= 1,
        "it is damaged",
    );
    change("state/checkpoint", &Vec::clear, "it is damaged");
    is_refused(
        &case.clone().flags("--set count=1"),
        "the parameter `count` has changed",
    );
    is_refused(
        &case.clone().flags("--format b=text"),
        "output `b` has changed",
    );
    let component = fs::read(paths::sample_boxes("arith").join("arith.wasm")).unwrap();
    let with_a_section = case
        .clone()
        .file("arith.wasm", [&component[..], b"\0\x02\x01x"].concat());
    is_refused(
        &with_a_section.boxes([case.path("arith.wasm"), paths::test_boxes("probes")]),
        "the box `range` has changed",
    );
    assert!(case.run().succeeded().stream("b") == stream::numbers(1..=20_000));
}

#[test]
fn a_second_run_on_the_folder_is_refused() {
    let case = Case::chain("inc").flags(CHECKPOINTS);
    let mut live = case.start();
    live.send("1");
    assert_eq!(live.receive(1), "2");
    let second = Case::chain("inc")
        .outputs("b")
        .flags(&format!("--checkpoint {}", case.path("state").display()));
    second.run().was_refused().said("another run is using it");
    assert!(!second.path("b.out.jsonl").exists());
}

#[test]
fn a_failed_run_goes_on_once_it_has_dead_letters() {
    let input = format!("{} 7 8", stream::numbers((1..10_000).map(|n| 2 * n)));
    let case = Case::chain(&format!("{SLOW} .. half"))
        .input("a", &input)
        .outputs("b")
        .flags(CHECKPOINTS);
    case.run().failed().said("7 is odd");
    let ran = case.with_dead_letters().run();
    assert!(
        ran.succeeded().said("resuming").stream("b") == stream::numbers((1..10_000).chain([4]))
    );
    assert_eq!(ran.set_aside(), "7");
}

#[test]
fn a_pipe_must_be_replayed_and_says_what_it_cannot_promise() {
    let case = Case::chain("inc .. number").flags("--checkpoint state");
    let mut live = case.start();
    live.send("1 2");
    live.receive(2);
    live.signal(Signal::TERM);
    live.wait()
        .said("stdin is a pipe")
        .said("stdout cannot be taken back");
    let piped = |stream: &str| case.clone().feed(stream).run_in_shell("cat | \"$@\"");
    for other in ["1 5 3", "1"] {
        assert_eq!(
            piped(other).failed().said("the same data again").output(),
            ""
        );
    }
    assert_eq!(piped("1 2 3").succeeded().output(), r#"{"n":4,"index":2}"#);
}

#[test]
fn a_checkpoint_of_format_1_resumes_and_a_later_format_is_refused() {
    let copy = |case: Case, name: &str| {
        case.file(
            name,
            fs::read(paths::source("tests/fixtures/checkpoint-format-1").join(name)).unwrap(),
        )
    };
    let case = [
        "app.ak",
        "p.jsonl",
        "q.jsonl",
        "b.out.jsonl",
        "dead.jsonl",
        "state/checkpoint",
    ]
    .into_iter()
    .fold(Case::new(""), copy);
    let case = case
        .without_boxes()
        .flags("--in p=p.jsonl --in q=- --out b.out.jsonl --dead-letter dead.jsonl");
    let run = |flags| {
        case.clone()
            .flags(flags)
            .run_in_shell("cat q.jsonl | \"$@\"")
    };
    let ran = run("--checkpoint state");
    let resumed = (
        ran.succeeded().said("resuming").stream("b"),
        ran.set_aside(),
    );
    let ran = run("");
    assert_eq!(resumed, (ran.succeeded().stream("b"), ran.set_aside()));

    let later = b"AKCP\0\0\0\x03";
    let case = case.file(
        "state/checkpoint",
        [&later[..], blake3::hash(later).as_bytes()].concat(),
    );
    is_refused(&case.flags("--checkpoint state"), "it has format 3");
}

#[test]
fn each_format_resumes_to_the_same_bytes() {
    let table = String::from_iter((0..20_000).map(|n| format!("{n}\r\n")));
    for output in ["b.csv", "b.json", "b.cbor", "b.tsv.gz"] {
        let case = Case::chain(SLOW).file("a.csv", format!("n\r\n{table}"));
        let case = case.flags(&format!("--in a.csv --out {output}"));
        case.run().succeeded();
        let unbroken = fs::read(case.path(output)).unwrap();
        let case = case.flags(CHECKPOINTS);
        let mut live = case.start();
        (0..2).for_each(|_| drop(next_checkpoint(&case, &mut live)));
        live.kill();
        case.run().succeeded().said("resuming from");
        assert!(fs::read(case.path(output)).unwrap() == unbroken, "{output}");
    }
}

//! `--follow`, through rotation and crashes.

use std::fs::{self, File};
use std::io::Write;
use std::ops::Range;
use std::process::Command;

use ak_tests::{Case, Live, eventually};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rustix::process::Signal;

fn following(input: &str) -> Case {
    Case::chain("~")
        .without_boxes()
        .flags(&format!("--in {input} --follow"))
}

fn append(case: &Case, name: &str, text: impl AsRef<[u8]>) {
    let file = File::options()
        .append(true)
        .create(true)
        .open(case.path(name));
    file.unwrap().write_all(text.as_ref()).unwrap();
}

fn lines(numbers: Range<usize>) -> String {
    numbers.map(|n| format!("{{\"n\":{n}}}\n")).collect()
}

/// As logrotate does it, with `delaycompress` if `compresses`.
fn rotate(case: &Case, copies: bool, compresses: bool) {
    let path = |suffix: String| case.path(format!("logs/app.jsonl{suffix}"));
    for (number, packed) in (1..60).rev().flat_map(|it| [(it, ""), (it, ".gz")]) {
        let _ = fs::rename(
            path(format!(".{number}{packed}")),
            path(format!(".{}{packed}", number + 1)),
        );
    }
    if compresses && path(".2".into()).exists() {
        assert!(
            Command::new("gzip")
                .arg(path(".2".into()))
                .status()
                .unwrap()
                .success()
        );
    }
    let (log, first) = (path(String::new()), path(".1".into()));
    match copies {
        true => drop(fs::copy(&log, first).unwrap()),
        false => fs::rename(&log, first).unwrap(),
    }
    File::create(log).unwrap();
}

fn said(case: &Case, words: &str) {
    eventually(words, || case.read(".stderr").contains(words).then_some(()));
}

fn stop(live: Live) {
    live.signal(Signal::TERM);
    live.wait().was_ended_by(Signal::TERM);
}

/// `FOLLOW_SEEDS=200` searches longer.
#[test]
fn a_log_that_is_rotated_both_ways_while_the_run_is_killed_gives_each_line_once() {
    for seed in 0..std::env::var("FOLLOW_SEEDS").map_or(4, |it| it.parse().unwrap()) {
        let case =
            following(["logs/app.jsonl", "logs/app.jsonl*"][seed % 2]).file("logs/app.jsonl", "");
        let case =
            case.flags("--out b.jsonl --checkpoint state --checkpoint-every 10ms --capacity 100");
        let (mut random, mut written, mut live) =
            (StdRng::seed_from_u64(seed as u64), 0, Some(case.start()));
        // What is rotated away before a run has seen its log is not that run's.
        let has_seen_it = |saved: &Vec<u8>| saved.windows(5).any(|it| it == b"logs/");
        eventually("a checkpoint", || {
            fs::read(case.path("state/checkpoint"))
                .ok()
                .filter(has_seen_it)
        });
        for _ in 0..50 {
            let count = [1, 30, 30, 30_000][random.random_range(0..4)];
            let text = lines(written..written + count);
            let (start, rest) = text.split_at(random.random_range(0..text.len()));
            for half in [start, rest] {
                append(&case, "logs/app.jsonl", half);
                std::thread::sleep(std::time::Duration::from_millis(random.random_range(0..40)));
            }
            written += count;
            match random.random_range(0..5) {
                kind @ 0..2 => rotate(&case, kind == 0, random.random()),
                2 if live.is_some() => live = None,
                _ => live = live.or_else(|| Some(case.start())),
            }
        }
        let (live, expected) = (live.unwrap_or_else(|| case.start()), lines(0..written + 1));
        append(&case, "logs/app.jsonl", lines(written..written + 1));
        let has_all = || case.read("b.jsonl").ends_with(&lines(written..written + 1));
        eventually("the last line", || has_all().then_some(()));
        stop(live);
        let found = case.read("b.jsonl");
        let wrong = found
            .lines()
            .zip(expected.lines())
            .find(|(one, other)| one != other);
        assert_eq!(
            (wrong, found.len()),
            (None, expected.len()),
            "seed {seed}: {}",
            case.read(".stderr")
        );
    }
}

#[test]
fn half_a_line_or_row_waits_and_new_files_are_taken_with_their_own_headers() {
    let case = following("in/*.csv")
        .file("in/1.csv", "n,s\n1,x\n2,\"y\n")
        .flags("--meta at");
    let at = |file, line| format!(r#""at":{{"file":"in/{file}.csv","line":{line}}}}}"#);
    let mut live = case.start();
    assert_eq!(live.receive(1), format!(r#"{{"n":1,"s":"x",{}"#, at(1, 2)));
    append(&case, "in/1.csv", "z\"\n3,ha");
    assert_eq!(
        live.receive(1),
        format!(r#"{{"n":2,"s":"y\nz",{}"#, at(1, 3))
    );
    let wide = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    append(&case, "in/2.csv", wide("\u{feff}s;n\n"));
    append(&case, "in/1.csv", "lf\n");
    assert_eq!(
        live.receive(1),
        format!(r#"{{"n":3,"s":"half",{}"#, at(1, 5))
    );
    for line in [2, 3] {
        append(&case, "in/2.csv", wide("Ċ;4\n"));
        assert_eq!(
            live.receive(1),
            format!(r#"{{"s":"Ċ","n":4,{}"#, at(2, line))
        );
    }
}

#[test]
fn a_writer_may_go_on_with_the_old_file_and_older_generations_are_left_alone() {
    let case = following("logs/app.jsonl").file("logs/app.jsonl.1", lines(90..99));
    let mut live = case.clone().file("logs/app.jsonl", lines(1..2)).start();
    assert_eq!(live.receive(1), "1");
    rotate(&case, false, true);
    append(&case, "logs/app.jsonl", lines(2..3));
    assert_eq!(live.receive(1), "2");
    append(&case, "logs/app.jsonl.1", lines(3..4));
    assert_eq!(live.receive(1), "3");
    live.signal(Signal::STOP);
    append(&case, "logs/app.jsonl", lines(4..5));
    fs::remove_file(case.path("logs/app.jsonl")).unwrap();
    append(&case, "logs/app.jsonl", lines(5..6));
    live.signal(Signal::CONT);
    assert_eq!(
        (live.receive(2), case.read(".stderr")),
        ("4 5".to_owned(), String::new())
    );
}

#[test]
fn what_rotation_has_made_unreadable_is_reported() {
    let case = following("app.jsonl")
        .file("app.jsonl", lines(0..3))
        .flags("--checkpoint state");
    let mut live = case.start();
    live.receive(3);
    fs::write(case.path("app.jsonl"), lines(7..8)).unwrap();
    assert_eq!(live.receive(1), "7");
    said(
        &case,
        "truncated or replaced, and no copy of it lies beside it, so whatever it had from line 4 on is lost",
    );
    stop(live);
    fs::remove_file(case.path("app.jsonl")).unwrap();
    let _live = case.start();
    said(&case, "app.jsonl has been removed");
}

#[test]
fn what_cannot_be_followed_is_refused_and_a_table_beside_a_log_is_read_once() {
    following("nothing.log")
        .run()
        .was_refused()
        .said("nothing.log");
    following("-").run().was_refused().said("pipe");
    following("a.json")
        .file("a.json", "[]")
        .run()
        .was_refused()
        .said("--follow reads lines");
    following("*.csv")
        .flags("--out b.csv")
        .run()
        .was_refused()
        .said("part of the input");
    following("*.csv")
        .flags("--out b.parquet")
        .run()
        .was_refused()
        .said("never does");
    let case = Case::new(r#"net main (a, t | b) connect <a, t|lookup["n"] .. take[1]|b> end"#);
    let case = case.file("a.csv", "n\n1\n").file("t.csv", "n,m\n1,2\n");
    let ran = case.flags("--in a=a.csv --in t=t.csv --follow").run();
    assert_eq!(ran.succeeded().output(), r#"{"n":1,"m":2}"#);
}

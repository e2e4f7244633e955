//! Resuming an input of many files, a split output, and Parquet.

use std::collections::BTreeMap;
use std::fs;

use ak_tests::Case;
use rustix::process::Signal;

use crate::rig::Rig;
use crate::{SLOW, next_checkpoint};

fn rows(numbers: std::ops::Range<usize>, padding: usize) -> String {
    let row = |n| format!("{n},{},{}\n", n % 7, "x".repeat(padding));
    "n,k,pad\n".to_owned() + &String::from_iter(numbers.map(row))
}

#[test]
fn many_files_resume_from_any_position() {
    let mut case = Case::new("net main (a | b) connect <a|~|b> end").without_boxes();
    for (index, count) in [3, 0, 9000, 1, 500, 7000].into_iter().enumerate() {
        case = case.file(&format!("in/{index}.csv"), rows(0..count, 60) + "bad\n");
    }
    case.clone()
        .flags("--in in/2.csv --out in/9.parquet")
        .with_dead_letters()
        .run()
        .succeeded();
    let (rig, path) = (Rig::new(), case.path("in").display().to_string());
    let (whole, positions) = rig.positions(&path);
    assert_eq!((whole.items.len(), whole.dead_letters.len()), (25_504, 6));
    assert!(positions.len() > 10);
    for (seen, record) in positions {
        assert!(
            seen.and(rig.read(&path, Some(&record)).rest()) == whole,
            "{record:?}"
        );
    }
}

fn files_in(case: &Case, folder: &str) -> BTreeMap<String, String> {
    let read = |entry: std::io::Result<fs::DirEntry>| {
        let path = entry.unwrap().path();
        let copy = Case::chain_at_depth(1, "~").flags(&format!("--in {}", path.display()));
        (
            path.file_name().unwrap().display().to_string(),
            copy.run().succeeded().stdout.clone(),
        )
    };
    fs::read_dir(case.path(folder)).unwrap().map(read).collect()
}

#[test]
fn a_run_that_is_killed_again_and_again_writes_what_an_unbroken_one_does() {
    for (flags, padding) in [
        ("--split-by k --out out/{}.csv", 10),
        ("--split-by k --out out/{}.json.zst", 10),
        ("--split-by k --out out/{}.parquet", 9000),
        ("--out out/all.parquet", 9000),
        ("--file-lists --out out/all.jsonl", 10),
    ] {
        let case = || {
            let add = |case: Case, it: usize| {
                case.file(
                    &format!("in/{it}.csv"),
                    rows(it * 400..(it + 1) * 400, padding),
                )
            };
            let case = (0..10).fold(Case::chain_at_depth(1, SLOW), add);
            fs::create_dir(case.path("out")).unwrap();
            case.flags("--in in --capacity 50").flags(flags)
        };
        let (unbroken, broken) = (
            case(),
            case().flags("--checkpoint state --checkpoint-every 40ms"),
        );
        unbroken.run().succeeded();
        for _ in 0..6 {
            let mut live = broken.start();
            next_checkpoint(&broken, &mut live).and_then(|_| next_checkpoint(&broken, &mut live));
            live.kill();
        }
        broken.run().succeeded();
        let expected = files_in(&unbroken, "out");
        assert!(files_in(&broken, "out") == expected, "{flags}");
        assert!(
            expected
                .values()
                .map(|it| it.lines().count())
                .sum::<usize>()
                >= 4000
        );
    }
}

#[test]
fn files_may_be_added_after_those_that_have_been_read_and_not_among_them() {
    let case = Case::chain(SLOW)
        .file("in/1.csv", rows(0..1, 0))
        .file("in/3.csv", rows(1..20_000, 200));
    let case = case.flags("--in in --out b.jsonl --checkpoint state --capacity 50");
    let live = case.start();
    ak_tests::eventually("rows", || {
        fs::metadata(case.path("b.jsonl"))
            .ok()
            .filter(|it| it.len() > 200)
    });
    live.signal(Signal::TERM);
    live.wait().was_ended_by(Signal::TERM);
    let case = case.file("in/2.csv", rows(20_000..20_001, 0));
    case.run()
        .was_refused()
        .said("no longer has the files that have been read");
    fs::rename(case.path("in/2.csv"), case.path("in/4.csv")).unwrap();
    case.run().succeeded();
    assert_eq!(case.read("b.jsonl").lines().count(), 20_001);
}

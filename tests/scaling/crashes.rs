//! A run that is killed again and again gives the bytes of one that never was.

use std::fs;
use std::thread;
use std::time::Duration;

use ak_tests::{Case, stream};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{SLOW, next_checkpoint};

const KILLS: usize = 12;
const FILES: [&str; 2] = ["b.out.jsonl", "dead.jsonl"];

/// Checkpoints follow each other so closely that many of the kills come during one.
fn survives(case: Case, seed: u64) {
    let case = case.outputs("b").with_dead_letters();
    case.run().succeeded();
    let expected = FILES.map(|file| case.read(file));
    assert!(!expected[0].is_empty());

    let case = case.flags("--checkpoint state --checkpoint-every 1ms");
    let (mut random, mut kills) = (StdRng::seed_from_u64(seed), 0);
    for _ in 0..10 * KILLS {
        FILES
            .iter()
            .for_each(|file| fs::remove_file(case.path(file)).unwrap());
        while kills < KILLS {
            let tuning = ["--workers 1", "--workers 2", "--workers 3 --batch 7"]
                .choose(&mut random)
                .unwrap();
            let mut live = case.clone().flags(tuning).start();
            if next_checkpoint(&case, &mut live).is_none() {
                break;
            }
            thread::sleep(Duration::from_micros(random.random_range(0..15_000)));
            kills += usize::from(!live.has_ended());
            live.kill();
        }
        case.run().succeeded();
        assert!(FILES.map(|file| case.read(file)) == expected);
        if kills == KILLS {
            return;
        }
        // On a fast machine the run ends first.
        fs::remove_dir_all(case.path("state")).unwrap();
    }
    panic!("the run is too short to be killed");
}

#[test]
fn in_an_induction() {
    survives(
        Case::chain(&format!("range .. {SLOW} .. half")).input("a", "4000 0 4000"),
        1,
    );
}

#[test]
fn in_a_reduction() {
    let case = Case::chain_at_depth(1, "burn_add[rounds=100000]");
    let list = stream::numbers(1..3000);
    survives(
        case.input("a", &format!("{list} @1 {list} @1 @1 {list}")),
        2,
    );
}

#[test]
fn in_a_join() {
    let keyed = |field: &str, keys: &mut dyn Iterator<Item = i32>| {
        String::from_iter(keys.map(|key| format!(r#"{{"key":{key},"{field}":{key}}} "#)))
    };
    let case = Case::new(format!(
        "net main (p, q | b) connect <p|{SLOW}|s> .. <s,q|join .. {SLOW}|b> end"
    ));
    survives(
        case.input("p", &keyed("p", &mut (0..4000)))
            .input("q", &keyed("q", &mut (0..4000).rev())),
        3,
    );
}

/// The order of what leaves a loop is not fixed, so it is summed.
fn collatz(round: &str) -> Case {
    let gate = "synch gate (x | x, go) { start: on x.(n) & n = 1 send this => x; on x.else send this => go; }";
    let round = round.replace("STEP", &format!("collatz .. {SLOW}"));
    let program = format!(
        "{gate}\nnet round (x | x) connect {round} end\nnet main (a | b) connect <a|round|ones> .. <ones|add|b> end"
    );
    Case::new(program).input("a", &stream::numbers(1..600))
}

#[test]
fn in_a_loop() {
    survives(
        collatz(r"(<x,back|~|y> .. <y|gate|done,go> .. <go|STEP|back>)\ .. <done|~|x>"),
        4,
    );
}

#[test]
fn in_a_series() {
    survives(collatz("(gate .. <go|STEP|x>)*"), 5);
}

#[test]
fn in_a_pure_net() {
    let program = format!(
        "pure net i:numbered (_1 | _1) connect range .. {SLOW} .. number end\nnet main (a | b) connect <a|numbered|b> end"
    );
    survives(Case::new(program).input("a", "3000 3000 3000"), 6);
}

#[test]
fn among_bad_lines_in_utf_16() {
    let lines = String::from_iter((0..8000).map(|n| {
        if n % 9 == 0 {
            "oops\r\n".to_owned()
        } else {
            format!("{{\"n\":{n}}}\r\n\r\n")
        }
    }));
    let bytes = Vec::from_iter(
        "\u{feff}"
            .encode_utf16()
            .chain(lines.encode_utf16())
            .flat_map(u16::to_le_bytes),
    );
    survives(
        Case::chain(SLOW)
            .file("a.jsonl", bytes)
            .flags("--in a.jsonl --capacity 64"),
        7,
    );
}

/// Events of many users, a little out of order, and a few with no time.
fn events(count: u64) -> String {
    let event = |n: u64| match (n * n * 7919 % (count / 3), n + n * 31 % 17) {
        (user, _) if n.is_multiple_of(1009) => format!("{{\"user\":{user},\"n\":1}}\n"),
        (user, time) => format!("{{\"user\":{user},\"t\":{time},\"n\":{}}}\n", n % 100),
    };
    (0..count).map(event).collect()
}

/// Its state is many times its budget, so most of the kills come while some is on its way to disk.
fn spilling(wiring: &str) -> Case {
    let case = Case::chain(wiring).file("a.jsonl", events(150_000));
    case.flags("--in a.jsonl --budget 1MiB")
}

#[test]
fn in_a_window() {
    let totals =
        r#"aggregate[{n: "sum(n)", users: "distinct(user)", middle: "median(n)"}, by="window"]"#;
    survives(
        spilling(&format!(
            r#"slide["8h", "4h", time="t", late="10s"] .. {totals}"#
        )),
        8,
    );
}

#[test]
fn in_a_spill() {
    survives(
        spilling(r#"distinct[["user", "n"]] .. aggregate[{n: "list(n)", t: "max(t)"}, by="user"]"#),
        9,
    );
}

#[test]
fn in_a_sort() {
    survives(spilling(r#"sort[["n", "-t"]]"#), 10);
}

#[test]
fn among_sessions() {
    survives(spilling(r#"digits by["user", time="t", expire="5h"]"#), 11);
}

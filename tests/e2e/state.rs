//! Hidden state is found by audits, or ruled out by isolation. A trap leaves none behind.
//!
//! Audits are rationed by time, so each box here gives itself away at its first one.

use ak_tests::stream::numbers;
use ak_tests::{Case, Ran, SCHEDULES, paths};

/// With one instance, every message but the first meets a used one.
const ONE_INSTANCE: &str = "--workers 1";
const REDUCTORS: [&str; 5] = ["mo", "ms", "mu", "do", "du"];

fn fickle(wiring: &str, stream: &str) -> Case {
    with_boxes(Case::chain(wiring).feed(stream))
}

/// A reductor of one list, which a dyadic one takes in two parts.
fn reduction(name: &str, a: &str, bs: &str) -> Case {
    if !name.ends_with("_do") && !name.ends_with("_du") {
        return fickle(name, &format!("{a} {bs}"));
    }
    let program = format!("net main (a, b | c) connect <a,b|{name}|c> end");
    with_boxes(Case::new(program).input("a", a).input("b", bs))
}

fn with_boxes(case: Case) -> Case {
    case.boxes([paths::test_boxes("fickle")])
}

fn many() -> String {
    numbers(1..=1000)
}

/// Not even `--dead-letter` lets the run go on.
#[track_caller]
fn assert_has_state(case: Case, name: &str) -> Ran {
    let ran = case.flags(ONE_INSTANCE).with_dead_letters().run();
    ran.failed()
        .said(&format!("box `{name}`"))
        .said("has hidden state");
    let result = |label| ran.said(label).stderr.split(label).nth(1)?.lines().next();
    assert_ne!(result("a used instance: "), result("a fresh instance: "));
    ran
}

#[track_caller]
fn assert_passes_its_audit(case: Case, name: &str) -> Ran {
    let ran = case.flags(ONE_INSTANCE).with_stats().run();
    assert!(ran.succeeded().vertex_count(name, "audits") > 0);
    ran
}

#[test]
fn state_in_a_transductor_is_shown_with_both_results_its_causes_and_the_way_on() {
    assert_has_state(fickle("stamp", &many()), "stamp")
        .said(r#"a used instance: sent {"n":2}"#)
        .said(r#"a fresh instance: sent {"n":1}"#)
        .said("randomness, the clock, or the order of a hash table")
        .said("audit: false");
}

#[test]
fn state_that_an_inductor_keeps_between_inputs_is_found() {
    assert_has_state(fickle("stamp_once", &many()), "stamp_once")
        .said(r#"a fresh instance: sent {"n":1}"#);
}

#[test]
fn a_cursor_that_the_continuation_leaves_out_is_found() {
    let case = fickle("global_range", "100000").flags("--capacity 4");
    assert_has_state(case, "global_range").said(r#"a fresh instance: sent {"n":1}"#);
}

#[test]
fn state_is_found_in_every_kind_of_reductor() {
    for name in REDUCTORS.map(|category| format!("drift_{category}")) {
        assert_has_state(reduction(&name, "0", &many()), &name);
    }
}

#[test]
fn the_clock_randomness_and_hash_order_are_found() {
    for name in ["clock", "dice", "shuffle"] {
        assert_has_state(fickle(name, &many()), name);
    }
}

#[test]
fn a_cache_that_changes_no_result_is_legal_and_its_audits_do_not_log() {
    let case = fickle("cached_square", &"3 3 4 ".repeat(300));
    let ran = assert_passes_its_audit(case, "cached_square");
    assert_eq!(ran.output(), "9 9 16 ".repeat(300).trim_end());
    // A fresh instance has an empty cache, so each audit has printed too.
    for line in ["squaring 3.", "squaring 4."] {
        assert_eq!(ran.stderr.matches(line).count(), 1, "{}", ran.stderr);
    }
}

#[test]
fn the_order_of_fields_is_no_difference() {
    let ran = assert_passes_its_audit(fickle("scattered", &many()), "scattered");
    let lines: Vec<_> = ran.stdout.lines().collect();
    assert_ne!(lines[0], lines[1]);
}

#[test]
fn the_payload_of_a_nan_is_no_difference() {
    let ran = assert_passes_its_audit(fickle("marked_nan .. payload", &many()), "marked_nan");
    assert_eq!(ran.output(), many());
}

#[test]
fn the_audit_can_be_turned_off_for_one_box_and_stays_on_for_others() {
    let exempt = |wiring| {
        fickle(wiring, &many())
            .file("settings.yaml", "per-box: {stamp: {audit: false}}")
            .flags("--config settings.yaml")
    };
    let ran = exempt("stamp").flags(ONE_INSTANCE).run();
    assert_eq!(ran.succeeded().output(), many());
    assert_has_state(exempt("stamp .. dice"), "dice");
}

#[test]
fn isolation_rules_out_state_in_every_category() {
    let reductions = REDUCTORS.map(|category| {
        let case = reduction(&format!("drift_{category}"), "100", "1 2 3 4 5");
        (case, "115")
    });
    let productions = [
        (fickle("stamp", "7 8 9"), "1 1 1"),
        (fickle("stamp_once", "7 8 9"), "1 @1 1 @1 1"),
    ];
    for (case, expected) in productions.into_iter().chain(reductions) {
        for schedule in SCHEDULES {
            let ran = case
                .clone()
                .flags("--isolation message")
                .flags(schedule)
                .run();
            assert_eq!(ran.succeeded().output(), expected, "{schedule}");
        }
    }
}

/// A thousand numbers on either side of 13.
fn around_13() -> impl Iterator<Item = i64> {
    (100..1100).chain([13]).chain(1100..2100)
}

#[test]
fn a_transductors_trap_in_a_large_batch_spares_the_rest() {
    let case = Case::chain("boom").feed(&numbers(around_13()));
    for schedule in SCHEDULES {
        let ran = case.clone().with_dead_letters().flags(schedule).run();
        assert!(ran.succeeded().output() == numbers(100..2100), "{schedule}");
        assert_eq!(ran.set_aside(), "13");
    }
}

#[test]
fn an_inductors_trap_in_a_large_batch_spares_the_rest() {
    let induction = |n| match n {
        13 => "13".to_owned(),
        n => numbers([n, -n]),
    };
    let expected = around_13().map(induction).collect::<Vec<_>>().join(" @1 ");
    let case = fickle("mirror", &numbers(around_13()));
    for schedule in SCHEDULES {
        let ran = case.clone().with_dead_letters().flags(schedule).run();
        assert!(ran.succeeded().output() == expected, "{schedule}");
        assert_eq!(ran.set_aside(), "13");
    }
}

#[test]
fn a_reductors_trap_in_a_large_batch_spares_the_rest() {
    let lists: String = around_13().map(|n| format!(r#"{{"xs":[{n}]}} "#)).collect();
    for category in REDUCTORS {
        let case = reduction(&format!("append_{category}"), r#"{"xs":[99]}"#, &lists);
        for schedule in SCHEDULES {
            let ran = case.clone().with_dead_letters().flags(schedule).run();
            let context = format!("{category} {schedule}");
            assert!(ran.succeeded().set_aside() == r#"{"xs":[13]}"#, "{context}");
            let result: serde_json::Value = serde_json::from_str(&ran.stdout).unwrap();
            let mut xs: Vec<i64> = serde_json::from_value(result["xs"].clone()).unwrap();
            if category.ends_with('u') {
                xs.sort();
            }
            assert!(xs.into_iter().eq(99..2100), "{context}");
        }
    }
}

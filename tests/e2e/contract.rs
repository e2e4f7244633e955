//! The host trusts nothing that a box hands over. `tests/boxes/rogues` breaks the protocol
//! in whatever way a message orders.

use std::fs;

use ak_tests::{Case, SCHEDULES, paths};

const OFFSETS: &str = "the offsets of its batch";
const CAUSES: &str = "causes must be inputs that are in hand";

/// Orders that any category can carry out, and the rule that each breaks.
const FOR_ANY_BOX: [(&str, &str); 9] = [
    ("offset_past_end", OFFSETS),
    ("bytes_past_offsets", OFFSETS),
    ("huge_offset", OFFSETS),
    ("missing_cause", "each message must have one cause"),
    ("surplus_cause", "each message must have one cause"),
    ("stray_cause", CAUSES),
    ("surplus_output", "outputs, and declares"),
    ("stray_refusal", "refusals must be of inputs"),
    ("send_7b", "is no message"),
];

/// Orders for boxes whose every step is one input.
const ONE_EACH: [(&str, &str); 2] = [
    ("twice", "at most one message on each output"),
    ("also_refuse", "a refused message causes no output"),
];

/// Orders for boxes that call `emit`.
const FOR_PRODUCTORS: [(&str, &str); 2] = [
    ("too_many_done", "pass the number of inputs"),
    ("next_b", "`next-b` is only for a running reductor"),
];

/// What the tests look at is the only output, or a reductor's second.
fn rogue(name: &str, culprit: &str) -> Case {
    let case = match name {
        "rogue_last" => Case::new("net main (a | b) connect <a|rogue_last|x,b> .. <x|~|> end"),
        _ => Case::chain(name),
    };
    case.boxes([paths::test_boxes("rogues")])
        .feed(&format!("1 2 3 {culprit} 4 5"))
}

fn order(word: &str) -> String {
    format!(r#"{{"order":"do:{word}"}}"#)
}

#[track_caller]
fn assert_fails(case: &Case, name: &str, rule: &str) {
    let ran = case.run();
    let ran = ran.failed().said(&format!("box `{name}`"));
    ran.said("contract").said(rule);
}

/// The order fails the run, or with `--dead-letter` is all that is lost.
#[track_caller]
fn assert_costs_one_message(name: &str, word: &str, rule: &str, survivors: &str) {
    let case = rogue(name, &order(word));
    assert_fails(&case, name, rule);
    for schedule in SCHEDULES {
        let ran = case.clone().with_dead_letters().flags(schedule).run();
        assert_eq!(ran.succeeded().output(), survivors, "{word} {schedule}");
        assert_eq!(ran.set_aside(), order(word), "{schedule}");
        let letter = &ran.dead_letters()[0];
        let reason = letter["reason"].as_str().unwrap();
        assert_eq!(letter["vertex"], name);
        assert!(reason.contains("contract"), "{word} {schedule}: {reason}");
    }
}

#[track_caller]
fn assert_always_fails(name: &str, word: &str, rule: &str) {
    for schedule in SCHEDULES {
        let case = rogue(name, &order(word)).flags(schedule);
        assert_fails(&case, name, rule);
        assert_fails(&case.with_dead_letters(), name, rule);
    }
}

#[test]
fn a_transductors_breach_costs_one_message() {
    let own = [
        ("falling_offsets", OFFSETS),
        ("never_done", "without finishing any input"),
    ];
    for (word, rule) in [&FOR_ANY_BOX[..], &ONE_EACH, &FOR_PRODUCTORS, &own].concat() {
        assert_costs_one_message("rogue", word, rule, "1 2 3 4 5");
    }
}

#[test]
fn an_inductors_breach_costs_one_message() {
    let survivors = "1 @1 2 @1 3 @1 @1 4 @1 5";
    for (word, rule) in [&FOR_ANY_BOX[..], &FOR_PRODUCTORS].concat() {
        assert_costs_one_message("rogue_once", word, rule, survivors);
    }
    let rule = "its continuation is no message";
    assert_costs_one_message("rogue_once", "bad_continuation", rule, survivors);
}

#[test]
fn an_abandoned_induction_costs_one_message_and_what_it_sent_stays_sent() {
    let survivors = format!("1 @1 2 @1 3 @1 {} @1 4 @1 5", order("abandon"));
    assert_costs_one_message("rogue_once", "abandon", "no continuation", &survivors);
}

#[test]
fn a_reductors_breach_costs_one_message() {
    let own = [
        ("early_result", "one result for each list that has ended"),
        ("return_early", "it returned before `next-b` was denied"),
        ("emit", "`emit` is only for a running transductor"),
        ("stray_failure", "a failed step must be in the run in hand"),
    ];
    for (word, rule) in [&FOR_ANY_BOX[..], &ONE_EACH, &own].concat() {
        assert_costs_one_message("rogue_last", word, rule, "2 3 4 5");
    }
}

#[test]
fn a_result_that_is_no_message_costs_its_step_or_at_the_first_step_its_list() {
    let program = "net main (a:1 | b) connect <a|rogue_last|b,x> .. <x|~|> end";
    let bad = order("bad_result");
    let case = Case::new(program)
        .boxes([paths::test_boxes("rogues")])
        .feed(&format!("1 2 @1 3 {bad} @1 4 5 6 7 {bad} @1 8 9"));
    assert_fails(&case, "rogue_last", "its result is no message");
    for schedule in SCHEDULES {
        let ran = case.clone().with_dead_letters().flags(schedule).run();
        assert_eq!(ran.succeeded().output(), "2 7 9", "{schedule}");
        assert_eq!(ran.set_aside(), format!("3 {bad} {bad}"), "{schedule}");
    }
}

#[test]
fn what_is_not_one_json_value_costs_one_message() {
    let texts: [(&[u8], &str); 7] = [
        (b"", "not valid JSON"),
        (b"1\n2\n", "expected the end of the message"),
        (b"@1\n", "not valid JSON"),
        (b"NaN", "not valid JSON"),
        (b"\"\xff\"", "not valid UTF-8"),
        (br#""\ud800""#, "not valid JSON"),
        (b"18446744073709551616", "does not fit in 64 bits"),
    ];
    for (text, rule) in texts {
        assert_costs_one_message("rogue", &send(text), rule, "1 2 3 4 5");
    }
}

#[test]
fn what_is_not_one_cbor_message_costs_one_message() {
    let (two_values, stray_break, tagged) = (b"\x01\x02", b"\xff", b"\xc1\x00");
    let (bad_utf8, integer_key) = (b"\x61\xff", b"\xa1\x01\x02");
    let vast_list = b"\x9b\xff\xff\xff\xff\xff\xff\xff\xff";
    let values: [&[u8]; 7] = [
        b"",
        two_values,
        stray_break,
        tagged,
        bad_utf8,
        integer_key,
        vast_list,
    ];
    for value in values {
        assert_costs_one_message("rogue_cbor", &send(value), "not valid CBOR", "1 2 3 4 5");
    }
}

#[test]
fn a_box_cannot_send_a_message_that_would_overflow_the_stack() {
    for (name, opening) in [("rogue", b'['), ("rogue_cbor", 0x81)] {
        let case = rogue(name, &order(&send(&vec![opening; 1_000_000])));
        case.run().failed().said(name).said("levels deep");
    }
}

/// The order to send just these bytes.
fn send(bytes: &[u8]) -> String {
    let digits: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    format!("send_{digits}")
}

#[test]
fn sending_past_credit_always_fails_the_run() {
    assert_always_fails("rogue_once", "overdraw", "no credit");
}

#[test]
fn a_stalled_continuation_always_fails_the_run_however_it_is_spelt() {
    for word in ["stall", "respell"] {
        assert_always_fails("rogue_once", word, "returned its input as the continuation");
    }
}

#[test]
fn asking_for_a_b_after_a_denial_always_fails_the_run() {
    assert_always_fails("rogue_last", "ask_again", "after a denial");
}

#[test]
fn a_call_to_the_host_during_set_up_is_found_before_running() {
    for (name, call) in [("early_emit", "`emit`"), ("early_next_b", "`next-b`")] {
        let ran = rogue(name, "").with_dead_letters().run();
        ran.was_refused().said(name).said("contract").said(call);
    }
}

#[test]
fn a_wild_pointer_costs_one_message() {
    let echo = fs::read_to_string(paths::source("tests/components/echo.wat")).unwrap();
    let lies = [
        (
            "(i32.const 32) (local.get $bytes)",
            "(i32.const 32) (i32.const -4)",
        ),
        (
            "(i32.const 36) (local.get $length)",
            "(i32.const 36) (i32.const 1000000)",
        ),
        (
            "(i32.const 40) (local.get $ends)",
            "(i32.const 40) (i32.const 1)",
        ),
        ("$emit (i32.const 32)", "$emit (i32.const -8)"),
    ];
    for (truth, lie) in lies {
        assert!(echo.contains(truth), "{truth}");
        let case = Case::chain("echo").boxes(["liar.wat"]).feed("1 2");
        let case = case.file("liar.wat", echo.replace(truth, lie));
        case.run()
            .failed()
            .said("box `echo`")
            .said("contract")
            .said("pointer");
        let ran = case.with_dead_letters().run();
        assert_eq!(ran.succeeded().output(), "");
        assert_eq!(ran.set_aside(), "1 2");
    }
}

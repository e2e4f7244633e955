//! Boxes that speak CBOR among boxes and files that speak JSON.

use ak_tests::{Case, SCHEDULES, paths};
use serde_json::{Value, json};

#[test]
fn json_and_cbor_boxes_can_alternate() {
    let case = Case::chain("inc .. countdown .. inc .. echo_cbor .. digits").feed("2 0 4");
    for schedule in SCHEDULES {
        let ran = case.clone().flags(schedule).run();
        assert_eq!(ran.succeeded().output(), "432 2 65432");
    }
}

#[test]
fn values_survive_a_cbor_box_exactly() {
    let values = r#"null true "Zoë \"😀\"\n" [[],{}] {"z":1,"a":[0.1,-2.5e-7,1.0]}
        -9223372036854775808 18446744073709551615"#;
    let expected: Vec<_> = values.lines().map(str::trim).collect();
    let ran = Case::chain("echo_cbor").feed(values).run();
    assert_eq!(ran.succeeded().output(), expected.join(" "));
}

#[test]
fn a_byte_string_is_written_as_base64() {
    let ran = Case::chain("blob .. echo_cbor").feed("0 4").run();
    assert_eq!(
        ran.succeeded().output(),
        r#"{"data":""} {"data":"AAECAw=="}"#
    );
}

#[test]
fn a_nan_is_a_fault_of_its_message() {
    let ran = Case::chain("nan").feed("1 13 2").with_dead_letters().run();
    assert_eq!(ran.succeeded().output(), "1 2");
    assert_eq!(ran.set_aside(), "13");
}

#[test]
fn a_message_may_be_larger_than_a_channel() {
    let ran = Case::chain("pad .. echo_cbor").feed("3000000 1").run();
    let expected = format!(r#"{{"s":"{}"}} {{"s":"x"}}"#, "x".repeat(3_000_000));
    assert!(ran.succeeded().output() == expected);
}

#[test]
fn a_list_is_not_taken_for_a_record() {
    // `half` has a passport, which catches it first.
    for (wiring, complaint) in [
        ("half", "the message is [int]"),
        ("countdown", "it is a list, not a record"),
    ] {
        let ran = Case::chain(wiring).feed("[4]").run();
        assert_eq!(ran.failed().said(complaint).output(), "");
    }
}

/// The Rust SDK scans sixteen bytes at a time, with instructions that only a component has.
#[test]
fn awkward_json_survives_a_box_at_every_alignment() {
    let (mut records, mut passed, mut events, mut failures) = (vec![], vec![], vec![], vec![]);
    for padding in 0..34 {
        for awkward in [
            "", "\"", "\\", "\\\"", "\n", "\u{1f}", " ", "]}", "[{,", "é", "😀",
        ] {
            let text = format!(
                "{}{awkward}{}",
                "x".repeat(padding),
                "y".repeat(padding % 7)
            );
            let id = 10_u64.pow(padding as u32 % 19) + 7;
            let record = |n| json!({"a": [text, {&text: id}], "n": n, format!("z{text}"): -1.5});
            records.push(record(id));
            passed.push(record(id + 1));
            events.push(json!({
                "extra": record(id), "id": id, "user": text, "path": text, "status": 404, "bytes": id
            }));
            let user = text.to_uppercase();
            failures.push(json!({"id": id, "user": user, "path": text, "kb": id / 1024}));
        }
    }
    let etl = Case::chain("failures").boxes([paths::sample_boxes("etl")]);
    for (case, input, expected) in [
        (Case::chain("inc"), records, passed),
        (etl, events, failures),
    ] {
        let lines: Vec<_> = input.iter().map(Value::to_string).collect();
        let ran = case.stdin(lines.join("\n")).run();
        let output = ran.succeeded().stdout.lines();
        let output: Vec<Value> = output.map(|line| line.parse().unwrap()).collect();
        assert_eq!(output, expected);
    }
}

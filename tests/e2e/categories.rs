//! What each category of box does with messages and marks, under every schedule.

use ak_tests::stream::numbers;
use ak_tests::{Case, SCHEDULES};

/// Each expectation is a channel and its stream.
#[track_caller]
fn assert_sends(case: Case, expected: &[(&str, &str)]) {
    for schedule in SCHEDULES {
        let bound = (expected.iter()).fold(case.clone(), |case, (name, _)| case.outputs(name));
        let ran = bound.flags(schedule).run();
        for (channel, stream) in expected {
            let sent = ran.succeeded().said_nothing().stream(channel);
            assert_eq!(sent, *stream, "`{channel}` with {schedule:?}");
        }
    }
}

#[test]
fn a_transductor_passes_marks_to_every_output() {
    let case = Case::new("net main (a:2 | even, odd) connect <a|parity|even,odd> end");
    assert_sends(
        case.feed("@1 5 6 @2 8 @1"),
        &[("even", "@1 6 @2 8 @1"), ("odd", "@1 5 @2 @1")],
    );
}

#[test]
fn an_inductor_parts_its_sequences_even_when_they_are_empty() {
    let case = Case::chain_at_depth(1, "range").feed("0 3 -1 @1 1 2");
    assert_sends(case, &[("b", "@1 1 2 3 @1 @2 1 @1 1 2")]);
}

#[test]
fn an_inductor_marks_each_of_its_outputs() {
    let case = Case::new("net main (a | all, even) connect <a|both|all,even> end");
    assert_sends(
        case.feed("4 1 2"),
        &[("all", "1 2 3 4 @1 1 @1 1 2"), ("even", "2 4 @1 @1 2")],
    );
}

#[test]
fn a_monadic_reductor_gives_nothing_for_an_empty_list() {
    let case = Case::chain_at_depth(2, "add").feed("5 6 @1 @1 7 @2 @2 1 1 1");
    assert_sends(case, &[("b", "11 7 @1 @1 3")]);
}

#[test]
fn a_list_of_one_is_its_own_result() {
    let case = Case::chain("add").feed(r#"{"n":1,"more":"kept"}"#);
    assert_sends(case, &[("b", r#"{"n":1,"more":"kept"}"#)]);
}

#[test]
fn an_ordered_reductor_keeps_the_order() {
    let case = Case::chain_at_depth(1, "digits").feed("9 0 2 1 0 @1 4 2");
    assert_sends(case, &[("b", "90210 42")]);
}

#[test]
fn a_monadic_reductor_passes_marks_to_its_other_outputs() {
    let case = Case::new("net main (a:1 | sums, steps) connect <a|running|sums,steps> end");
    assert_sends(
        case.feed("1 10 100 @1 7 @1 2 2"),
        &[("sums", "111 7 4"), ("steps", "11 111 @1 @1 4")],
    );
}

#[test]
fn a_long_segmented_reduction_keeps_the_order() {
    let pieces: Vec<_> = (0..3000).map(|n| format!(r#"{{"s":"{n},"}}"#)).collect();
    let whole: String = (0..3000).map(|n| format!("{n},")).collect();
    let case = Case::chain("concat").feed(&pieces.join(" "));
    assert_sends(case, &[("b", &format!(r#"{{"s":"{whole}"}}"#))]);
}

#[test]
fn a_long_unordered_reduction_loses_nothing() {
    let case = Case::chain("add").feed(&numbers(1..=10_000));
    assert_sends(case, &[("b", "50005000")]);
}

#[test]
fn a_dyadic_reductor_gives_its_start_for_an_empty_list() {
    let case = Case::new("net main (a, b:1 | c) connect <a,b|mul|c> end")
        .input("a", "2 5 7")
        .input("b", "3 4 @1 @1 10");
    assert_sends(case, &[("c", "24 5 70")]);
}

#[test]
fn a_dyadic_reductor_parts_its_other_outputs_as_an_inductor_does() {
    let case = Case::new("net main (a, b:1 | sum, carry) connect <a,b|sum2|sum,carry> end")
        .input("a", "3 0")
        .input("b", "2 1 3 @1 2");
    assert_sends(case, &[("sum", "1 2"), ("carry", "1 0 1 @1 0")]);
}

#[test]
fn a_list_without_a_start_fails_the_run() {
    let case = Case::new("net main (a, b:1 | c) connect <a,b|mul|c> end");
    let ran = case.input("a", "2").input("b", "3 @1 4").run();
    assert_eq!(ran.failed().said("`mul`").output(), "6");
}

#[test]
fn an_empty_input_gives_an_empty_file() {
    assert_sends(Case::chain("range .. inc .. add"), &[("b", "")]);
}

//! With `--dead-letter`, a faulty message is set aside and the run goes on.

use ak_tests::{Case, Ran, SCHEDULES};
use serde_json::json;

/// Returns the last of the runs, one for each schedule.
#[track_caller]
fn assert_sets_aside(case: Case, output: &str, set_aside: &str) -> Ran {
    let run = |schedule| {
        let ran = case.clone().with_dead_letters().flags(schedule).run();
        assert_eq!(ran.succeeded().output(), output, "{schedule}");
        assert_eq!(ran.set_aside(), set_aside, "{schedule}");
        ran
    };
    let [.., last] = SCHEDULES.map(run);
    last
}

#[track_caller]
fn assert_first_reason_has(ran: &Ran, text: &str) {
    let reason = ran.dead_letters()[0]["reason"].to_string();
    assert!(reason.contains(text), "{reason}");
}

#[test]
fn a_dead_letter_says_who_why_what_and_from_where() {
    let ran = assert_sets_aside(Case::chain("half").input("a", "2 3 4"), "1 2", "3");
    let letter = json!({
        "vertex": "half",
        "place": "app.ak:2:4",
        "origin": "a.jsonl:2",
        "reason": "3 is odd",
        "message": {"n": 3},
    });
    assert_eq!(ran.dead_letters(), [letter]);
    assert_eq!(ran.stderr, "1 message set aside in dead.jsonl\n");
}

#[test]
fn the_file_is_made_even_if_nothing_goes_wrong() {
    let case = Case::chain("inc").file("dead.jsonl", "stale\n").feed("1");
    assert_sets_aside(case, "2", "").said("0 messages set aside");
}

#[test]
fn a_trap_costs_a_transductor_one_message() {
    let case = Case::chain_at_depth(1, "boom").feed("13 1 13 13 @1 2 13");
    assert_sets_aside(case, "1 @1 2", "13 13 13 13").said("4 messages");
}

#[test]
fn what_an_inductor_had_sent_stays_sent() {
    let case = Case::chain("countdown").feed("1 15 2");
    let ran = assert_sets_aside(case, "1 @1 15 14 @1 2 1", "15");
    assert_first_reason_has(&ran, "sent");
}

#[test]
fn a_faulty_b_is_skipped_and_the_result_so_far_is_kept() {
    let case = Case::chain_at_depth(1, "risky_add").feed("1 2 13 4 14 100 @1 5 14");
    assert_sets_aside(case, "107 5", "13 14 14");
}

#[test]
fn the_next_element_takes_the_place_of_a_refused_monadic_a() {
    assert_sets_aside(Case::chain("risky_add").feed("15 1 2"), "3", "15");
}

#[test]
fn a_trap_on_the_first_step_sets_the_whole_list_aside() {
    let case = Case::chain_at_depth(1, "risky_add").feed("1 13 2 @1 3 4");
    let ran = assert_sets_aside(case, "7", "1 13 2");
    assert_first_reason_has(&ran, "the list gives no result");
}

#[test]
fn reductors_that_may_split_their_lists_skip_only_the_faulty_element() {
    let sum = Case::chain("add").feed(r#"1 2 "x" 3 4 "y" 5"#);
    assert_sets_aside(sum, "15", r#""x" "y""#);
    let joined = Case::chain("concat").feed(r#"{"s":"a"} {"s":"b"} 7 {"s":"c"}"#);
    assert_sets_aside(joined, r#"{"s":"abc"}"#, "7");
}

#[test]
fn a_refused_dyadic_a_sets_its_list_aside() {
    let case = Case::new("net main (a, b:1 | c) connect <a,b|mul|c> end")
        .input("a", r#"2 "x" 3"#)
        .input("b", r#"5 "y" @1 6 7 @1 10"#);
    assert_sets_aside(case, "10 30", r#""y" "x" 6 7"#);
}

#[test]
fn an_ordered_dyadic_reductor_skips_a_faulty_b() {
    let case = Case::new("net main (a, b | c) connect <a,b|sum2|c,x> .. <x|~|> end")
        .input("a", "1")
        .input("b", r#"1 "x" 1"#);
    assert_sets_aside(case, "3", r#""x""#);
}

#[test]
fn a_bad_line_is_set_aside_as_a_string() {
    let case = Case::chain("inc").stdin(b"{\"n\":1}\n{oops\n\"Wroc\xb3aw\"\n{\"n\":2}\n");
    let ran = assert_sets_aside(case, "2 3", r#""{oops" "\"Wroc\\xb3aw\"""#);
    assert_eq!(ran.dead_letters()[1]["origin"], "stdin:3");
}

#[test]
fn a_bad_mark_still_fails_the_run() {
    let ran = Case::chain("inc").feed("1 @1 2").with_dead_letters().run();
    assert_eq!(ran.failed().said("stdin:2").output(), "2");
}

#[test]
fn dead_letters_that_cannot_be_written_fail_the_run() {
    let ran = Case::chain("half")
        .feed("1")
        .flags("--dead-letter /dev/full")
        .run();
    ran.failed()
        .said("no space left")
        .said("/dev/full is incomplete");
}

#[test]
fn dead_letters_that_no_one_reads_fail_the_run() {
    let mut live = Case::chain("half")
        .outputs("b")
        .flags("--dead-letter -")
        .start();
    live.close_stdout();
    live.send("1");
    live.close_stdin();
    live.wait().failed().said("cannot write the dead letters");
}

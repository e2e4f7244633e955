//! Without `--dead-letter`, the first fault takes its message's place in the stream.

use ak_tests::stream::numbers;
use ak_tests::{Case, SCHEDULES};

#[test]
fn a_refusal_shows_the_box_its_place_the_message_and_the_way_on() {
    let ran = Case::chain("half").input("a", "8 7 6").run();
    assert_eq!(ran.failed().output(), "4");
    assert_eq!(
        ran.stderr,
        "error: box `half` (app.ak:2:4) refused a message: 7 is odd
  message: {\"n\":7}
  from: a.jsonl:2
  hint: --dead-letter FILE sets such messages aside and carries on
"
    );
}

#[test]
fn a_panic_names_the_box_its_place_the_message_and_the_source() {
    let ran = Case::chain("inc .. boom").feed("1 12 2").run();
    ran.failed()
        .said("box `boom` (app.ak:2:11)")
        .said("unlucky")
        .said("probes/src/lib.rs:")
        .said(r#"message: {"n":13}"#);
}

#[test]
fn a_value_of_the_wrong_type_is_named_by_its_field() {
    let ran = Case::chain("collatz")
        .feed(r#"{"n":1,"steps":"n/a"}"#)
        .run();
    ran.failed()
        .said("field `steps` is string, where int is needed");
}

#[test]
fn exactly_the_results_from_before_a_fault_are_written() {
    let input = format!("{} 13 {}", numbers(100..6000), numbers(100..6000));
    let case = Case::chain("boom .. inc").feed(&input);
    for schedule in SCHEDULES {
        let ran = case.clone().flags(schedule).run();
        assert!(ran.failed().output() == numbers(101..6001), "{schedule}");
    }
}

#[test]
fn the_first_fault_in_the_stream_is_the_one_reported() {
    for schedule in SCHEDULES {
        let ran = Case::chain("boom .. half")
            .feed("2 5 13")
            .flags(schedule)
            .run();
        assert_eq!(ran.failed().said("5 is odd").output(), "1");
    }
}

#[test]
fn an_unfinished_reduction_gives_nothing() {
    for schedule in SCHEDULES {
        let case = Case::chain_at_depth(1, "boom .. add").feed("1 2 @1 3 4 13 5");
        assert_eq!(case.flags(schedule).run().failed().output(), "3");
    }
}

#[test]
fn what_an_inductor_sent_before_its_trap_is_kept() {
    for schedule in SCHEDULES {
        let ran = Case::chain("countdown")
            .feed("2 16 1")
            .flags(schedule)
            .run();
        assert_eq!(
            ran.failed().said(r#"message: {"n":16}"#).output(),
            "2 1 @1 16 15 14"
        );
    }
}

#[test]
fn an_endless_branch_does_not_hide_a_fault() {
    let program = "net main (a, b | c) connect (<a|range|x> .. <x|~|>) || <b|half|c> end";
    let case = Case::new(program)
        .input("a", "1000000000000")
        .input("b", "2 3");
    assert_eq!(case.run().failed().said("3 is odd").output(), "1");
}

#[test]
fn a_fault_ends_the_run_while_stdin_is_still_open() {
    let mut live = Case::chain("half").start();
    live.send("3");
    live.wait().failed().said("3 is odd");
}

#[test]
fn a_message_cannot_send_escapes_to_the_terminal() {
    let ran = Case::chain("inc").stdin("\x1b[2Jboo\n").run();
    ran.failed().said("boo").never_said("\x1b");
}

//! What a box may use, and what it can reach.

use ak_tests::{Case, SCHEDULES};

#[test]
fn memory_is_limited_by_default() {
    let ran = Case::chain("glutton").feed("1 13 2").run();
    ran.failed()
        .said("box `glutton` (app.ak:2:4)")
        .said("over its limit of 256.0 MiB; --memory raises that")
        .said(r#"message: {"n":13}"#);
    assert_eq!(ran.output(), "1");
}

#[test]
fn a_step_that_runs_too_long_is_stopped() {
    let ran = Case::chain("forever")
        .feed("1 13 2")
        .flags("--timeout 100ms")
        .run();
    ran.failed()
        .said("box `forever` (app.ak:2:4)")
        .said("over 100ms, its time limit; --timeout raises that")
        .said(r#"message: {"n":13}"#);
    assert_eq!(ran.output(), "1");
}

#[test]
fn reaching_a_limit_costs_one_message() {
    for (wiring, limit) in [
        ("glutton", "--memory 16MiB"),
        ("forever", "--timeout 100ms"),
    ] {
        let case = Case::chain(wiring).feed("1 13 2 13 3").flags(limit);
        let ran = case.with_dead_letters().run();
        assert_eq!(ran.succeeded().output(), "1 2 3");
        assert_eq!(ran.set_aside(), "13 13");
    }
}

#[test]
fn the_time_limit_is_for_a_step_and_not_for_the_run() {
    let case = Case::chain("range .. burn_add[rounds=100000]").feed("5000");
    let ran = case.flags("--timeout 100ms --workers 1").run();
    assert_eq!(ran.succeeded().output(), "12502500");
}

#[test]
fn too_little_memory_to_start_is_found_before_running() {
    let ran = Case::chain("inc").flags("--memory 64KiB").run();
    ran.was_refused()
        .said("box `inc` cannot be set up")
        .said("--memory");
}

#[test]
fn a_box_sees_no_variables_and_no_files() {
    let ran = Case::chain("peek").feed("1").run();
    assert_eq!(ran.succeeded().output(), r#"{"env":0,"root":false}"#);
}

#[test]
fn an_hour_of_sleep_holds_up_nothing() {
    assert_eq!(
        Case::chain("doze").feed("13 1").run().succeeded().output(),
        "13 1"
    );
}

#[test]
fn what_a_box_prints_goes_to_the_log_once() {
    for schedule in SCHEDULES {
        let ran = Case::chain("shout").feed("1 2").flags(schedule).run();
        assert_eq!(ran.succeeded().output(), "1 2");
        let mut log: Vec<_> = ran.stderr.lines().collect();
        log.sort_unstable();
        let lines = ["saw 1", "saw 2", "warned 1", "warned 2"];
        assert_eq!(log, lines.map(|line| format!("[shout] {line}")));
    }
}

#[test]
fn a_replay_after_a_trap_does_not_print_again() {
    let stream = "1 2 3 4 5 6 7 8 9 10 11 12 13 14 15";
    for schedule in SCHEDULES {
        let case = Case::chain("last_words").feed(stream).flags(schedule);
        let ran = case.with_dead_letters().run();
        for n in stream.split(' ') {
            let times = ran
                .succeeded()
                .stderr
                .matches(&format!("saw {n}\n"))
                .count();
            assert_eq!(times, 1, "{n} with {schedule:?}:\n{}", ran.stderr);
        }
    }
}

//! Slow, absent and interactive neighbours, and channels that have to grow.

use ak_tests::stream::numbers;
use ak_tests::{Case, SCHEDULES};

const ENDLESS: &str = "1000000000000";

/// `mul` needs the total before it takes any of `b`, so `b` has to hold the whole stream.
const NEEDS_ROOM: &str = "net main (a | c)
    connect <a|range|all> .. <all|~|x,b> .. <x|add|total> .. <total,b|sum2|c,carry> .. <carry|~|> end";

#[test]
fn an_endless_stream_piped_into_head_ends_quietly() {
    for schedule in SCHEDULES {
        let case = Case::chain("range .. inc").feed(ENDLESS).flags(schedule);
        let ran = case.run_in_shell(r#"{ "$@"; echo $? > code; } | head -n 3"#);
        assert_eq!(ran.said_nothing().output(), "2 3 4");
        assert_eq!(case.read("code"), "0\n");
    }
}

#[test]
fn a_reader_that_leaves_ends_the_run_while_stdin_is_still_open() {
    let mut live = Case::chain("range").start();
    live.send(ENDLESS);
    assert_eq!(live.receive(2), "1 2");
    live.close_stdout();
    live.wait().succeeded().said_nothing();
}

#[test]
fn one_reader_that_leaves_does_not_cut_another_short() {
    let case = Case::new("net main (a | b, c) connect <a|range|x> .. <x|~|b,c> end");
    let mut live = case
        .input("a", "100000")
        .outputs("c")
        .flags("--out b=-")
        .start();
    live.close_stdout();
    assert!(live.wait().succeeded().stream("c") == numbers(1..=100_000));
}

#[test]
fn a_reader_that_never_reads_stops_the_producer() {
    let case = Case::chain("range .. inc")
        .input("a", ENDLESS)
        .flags("--workers 2");
    let mut live = case.with_stats().start();
    assert_eq!(live.receive(1), "2");
    live.wait_until_idle();
    live.close_stdout();
    let ran = live.wait();
    assert!(ran.succeeded().vertex_count("range", "messages_out") < 500_000);
    assert_eq!(ran.channel_count("b", "growths"), 0);
}

#[test]
fn a_line_is_answered_before_the_next_is_written() {
    for schedule in SCHEDULES {
        let mut live = Case::chain("inc .. echo_cbor .. inc")
            .flags(schedule)
            .start();
        for n in 0..5 {
            live.send(&n.to_string());
            assert_eq!(live.receive(1), (n + 2).to_string());
        }
        live.close_stdin();
        live.wait().succeeded().said_nothing();
    }
}

#[test]
fn a_list_is_answered_as_soon_as_its_mark_is_written() {
    let mut live = Case::chain_at_depth(1, "add").start();
    live.send("1 2");
    live.send("3 @1");
    assert_eq!(live.receive(1), "6");
    live.send("4 5");
    live.wait_until_idle();
    live.close_stdin();
    assert_eq!(live.receive(1), "9");
    live.wait().succeeded();
}

#[test]
fn a_channel_grows_when_only_its_fullness_stops_the_network() {
    let ran = Case::new(NEEDS_ROOM)
        .feed("5001")
        .flags("--capacity 2")
        .with_stats()
        .run();
    // Twice the sum of 1 to 5001, modulo 4.
    assert_eq!(ran.succeeded().output(), "2");
    assert!(ran.channel_count("b", "growths") > 0);
}

#[test]
fn growth_past_the_budget_fails_the_run() {
    let ran = Case::new(NEEDS_ROOM)
        .feed(ENDLESS)
        .flags("--budget 2MiB")
        .run();
    ran.failed()
        .said("channel `b`")
        .said("past the run's memory budget")
        .said("--budget raises that");
}

#[test]
fn a_step_that_sends_more_than_it_takes_reads_only_a_little_ahead() {
    let windows = r#"slide["1000s", "1s", time="n"] .. flatten"#;
    let case = Case::chain(&format!(
        "range .. flatten .. {windows} .. take[3000000] .. count"
    ));
    let ran = case
        .feed("1000000000")
        .flags("--workers 2")
        .with_stats()
        .run();
    assert_eq!(ran.succeeded().output(), r#"{"count":3000000}"#);
    let taken = ran.vertex_count("slide", "messages_in");
    assert!(taken < 50_000, "it took {taken} messages, and needs 2,500");
}

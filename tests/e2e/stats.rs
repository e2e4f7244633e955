//! `--stats`, and the continuations and proliferation that it shows.

use ak_tests::Case;
use ak_tests::stream::numbers;
use rustix::process::Signal;

#[test]
fn every_box_and_channel_is_counted() {
    let ran = Case::chain("range .. add").feed("3 4").with_stats().run();
    assert_eq!(ran.succeeded().output(), "6 10");
    let counts = |name| ["messages_in", "messages_out"].map(|field| ran.vertex_count(name, field));
    assert_eq!([counts("range"), counts("add")], [[2, 7], [7, 2]]);
    assert_eq!(ran.channel_count("b", "messages"), 2);
    let stats = ran.stats();
    assert!(stats["vertices"][0]["busy_seconds"].as_f64() > Some(0.0));
    for field in ["positive_pressure_seconds", "negative_pressure_seconds"] {
        assert!(stats["channels"][0][field].is_number());
    }
}

#[test]
fn a_small_capacity_makes_an_inductor_return_continuations() {
    let ran = Case::chain("range")
        .feed("1000")
        .flags("--capacity 4")
        .with_stats()
        .run();
    assert_eq!(ran.succeeded().output(), numbers(1..=1000));
    assert!(ran.vertex_count("range", "continuations") >= 100);
    assert!(ran.channel_count("b", "peak_length") <= 8);
}

#[test]
fn a_starved_reductor_is_denied_and_returns_its_result_so_far() {
    let case = Case::chain("range .. digits")
        .feed("1000")
        .flags("--capacity 4 --workers 1");
    let ran = case.with_stats().run();
    assert!(ran.succeeded().vertex_count("digits", "continuations") >= 1);
}

#[test]
fn a_busy_transductor_proliferates_and_keeps_the_order() {
    let case = Case::chain("burn[rounds=500000]")
        .feed(&numbers(1..=300))
        .with_stats();
    let ran = case.clone().flags("--workers 4").run();
    assert_eq!(ran.succeeded().output(), numbers(1..=300));
    assert!((2..=4).contains(&ran.vertex_count("burn", "peak_instances")));
    let ran = case.flags("--workers 1").run();
    assert_eq!(ran.succeeded().vertex_count("burn", "peak_instances"), 1);
}

#[test]
fn a_busy_unordered_reductor_proliferates_within_one_list() {
    let case = Case::chain("burn_add[rounds=200000]").feed(&numbers(1..=1000));
    let ran = case.flags("--workers 4").with_stats().run();
    assert_eq!(ran.succeeded().output(), "500500");
    assert!(ran.vertex_count("burn_add", "peak_instances") > 1);
}

#[test]
fn cheap_messages_cross_into_a_box_in_batches() {
    let ran = Case::chain("range .. inc .. add")
        .feed("100000")
        .with_stats()
        .run();
    assert!(ran.succeeded().vertex_count("inc", "calls") < 10_000);
}

#[test]
fn a_large_network_has_smaller_batches() {
    let case = Case::chain(&format!("range .. {}add", "inc .. ".repeat(2100)));
    let ran = case.feed("20480").with_stats().run();
    let sum = 20480 * 20481 / 2 + 2100 * 20480;
    assert_eq!(ran.succeeded().output(), sum.to_string());
    assert!(ran.vertex_count("inc", "calls") >= 20480 / 512);
}

#[test]
fn a_failed_run_still_writes_its_statistics() {
    let ran = Case::chain("half").feed("2 4 5").with_stats().run();
    assert_eq!(ran.failed().vertex_count("half", "messages_out"), 2);
}

#[test]
fn a_run_that_a_signal_stops_says_how_far_it_came() {
    for flags in ["", "--checkpoint state"] {
        let case = Case::chain("inc")
            .with_stats()
            .flags("--report report.html")
            .flags(flags);
        let mut live = case.start();
        live.send("1 2 3");
        live.receive(3);
        live.signal(Signal::TERM);
        let ran = live.wait();
        assert_eq!(
            ran.was_ended_by(Signal::TERM)
                .vertex_count("inc", "messages_in"),
            3
        );
        assert_eq!(ran.channel_count("b", "messages"), 3);
        assert!(case.read("report.html").contains("</html>"));
    }
}

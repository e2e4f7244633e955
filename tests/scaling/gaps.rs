//! Messages that a stream drops before they are read.

use ak_tests::nats::Nats;
use ak_tests::{Case, Live, stream};
use rustix::process::Signal;
use serde_json::json;

use crate::{copier, publish, publish_plainly, read, sorted};

const ADVICE: &str = "add ?gaps=skip";

/// A run that has read message 1, and whose stdout is about to fill up.
fn stalling(nats: &Nats, address: &str, flags: &str) -> Live {
    let case = Case::chain("map[\"{n, padding: (\\\"x\\\" * 1000)}\"]");
    let case = case.flags(&format!("--capacity 10 --in {} {flags}", nats.url(address)));
    let mut live = case.start();
    publish_plainly(nats, "in", 1..=1);
    live.receive(1);
    live
}

/// Lets the stream run far ahead of the reader. Returns the numbers that arrive after 1.
fn overrun(nats: &Nats, live: &mut Live) -> Vec<i64> {
    publish(&nats.url("in"), &stream::numbers(2..=12_000));
    let lines = live.rest_of_stdout();
    let number = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["n"].as_i64();
    lines.lines().flat_map(number).collect()
}

#[test]
fn a_reader_that_falls_behind_fails_after_all_that_came_before_the_gap() {
    for limit in [
        json!({"max_msgs": 3000}),
        json!({"max_bytes": 300_000}),
        json!({"max_msgs_per_subject": 3000}),
        json!({"max_msgs": 3000, "subjects": ["in", "other"]}),
    ] {
        let nats = Nats::start();
        nats.create("in", limit.clone());
        let mut live = stalling(&nats, "in", "");
        let arrived = overrun(&nats, &mut live);
        let last = *arrived.last().unwrap();
        assert!(
            last < 12_000 && arrived == Vec::from_iter(2..=last),
            "{limit}"
        );
        let gap = format!("unread, between the sequences {} and", last + 1);
        live.wait().failed().said(&gap).said(ADVICE);
    }
}

#[test]
fn a_gap_that_is_accepted_is_counted() {
    let nats = Nats::start();
    nats.create("in", json!({"max_msgs": 3000}));
    let mut live = stalling(&nats, "in?gaps=skip", "");
    let arrived = overrun(&nats, &mut live);
    assert!(arrived.is_sorted() && arrived.last() == Some(&12_000));
    let lost = format!("dropped {} messages unread", 11_999 - arrived.len());
    live.wait().succeeded().said(&lost);
}

#[test]
fn a_group_that_falls_behind_fails_too() {
    let nats = Nats::start();
    nats.create("in", json!({"max_msgs": 3000}));
    let mut live = stalling(&nats, "in", "--group workers");
    assert!(overrun(&nats, &mut live).len() < 11_999);
    live.wait().failed().said("has dropped").said(ADVICE);
}

#[test]
fn a_late_start_fails_and_leaves_the_output_alone() {
    let nats = Nats::start();
    nats.create("in", json!({"max_msgs": 4}));
    publish(&nats.url("in"), &stream::numbers(1..=10));
    let reading = |options: &str| {
        let case = copier().file("b.out.jsonl", "7\n").outputs("b");
        case.flags(&format!("--in {}{options}", nats.url("in")))
            .run()
    };
    let ran = reading("?from=2");
    ran.failed().said("dropped 6 messages").said(ADVICE);
    assert_eq!(ran.stream("b"), "(7)");
    for options in ["", "?from=8"] {
        let ran = reading(options);
        assert_eq!(ran.succeeded().said_nothing().stream("b"), "8 9 10");
    }
    let ran = reading("?from=2&gaps=skip");
    assert_eq!(ran.succeeded().said("dropped 6").stream("b"), "8 9 10");
}

#[test]
fn a_resumed_run_fails_until_the_gap_is_accepted() {
    let nats = Nats::start();
    nats.create("in", json!({"max_msgs": 4}));
    let case = copier().flags("--checkpoint state");
    let reading = |options: &str| {
        let input = format!("--in {}{options}", nats.url("in"));
        case.clone().flags(&input)
    };
    publish_plainly(&nats, "in", 1..=2);
    let mut live = reading("").start();
    live.receive(2);
    live.signal(Signal::TERM);
    live.wait();
    publish(&nats.url("in"), &stream::numbers(3..=10));
    let ran = reading("").run();
    assert_eq!(ran.failed().said("dropped 5 messages").output(), "");
    assert_eq!(reading("?gaps=skip").run().succeeded().output(), "8 9 10");
}

#[test]
fn a_message_that_is_deleted_unread_is_a_gap_and_one_deleted_before_the_start_is_none() {
    let nats = Nats::start();
    let delete = |subject: &str, sequence: i64| {
        let request = format!("STREAM.MSG.DELETE.{}", nats.stream_of(subject));
        nats.ask(&request, json!({ "seq": sequence }));
    };
    publish(&nats.url("old"), "1 2 3");
    delete("old", 2);
    assert_eq!(read(&nats.url("old")), "1 3");

    publish(&nats.url("in"), &stream::numbers(1..=10_000));
    let flags = format!("--capacity 10 --in {}", nats.url("in"));
    let mut live = Case::chain("map[\"{n: 100}\"] .. range")
        .flags(&flags)
        .start();
    live.receive(1);
    delete("in", 9000);
    live.rest_of_stdout();
    live.wait()
        .failed()
        .said("1 message unread, at sequence 9000");
}

#[test]
fn what_is_dropped_after_it_was_read_or_of_another_subject_is_no_gap() {
    for flags in ["", "--group workers"] {
        let nats = Nats::start();
        nats.create("in", json!({"max_msgs": 20, "subjects": ["in", "other"]}));
        let case = Case::chain("~").flags(&format!("--in {} {flags}", nats.url("in")));
        let mut live = case.start();
        for n in 1..=5 {
            publish_plainly(&nats, "in", n..=n);
            assert_eq!(live.receive(1), n.to_string());
            publish_plainly(&nats, "other", 1..=30);
        }
        publish(&nats.url("in"), "");
        live.wait().succeeded().said_nothing();
    }
}

#[test]
fn a_start_beyond_the_end_waits_for_that_message() {
    for flags in ["", "--group workers"] {
        let nats = Nats::start();
        publish(&nats.url("in"), "1 2");
        let case = Case::chain("~").flags(&format!("--in {} {flags}", nats.url("in?from=8")));
        let mut live = case.start();
        nats.wait_for_consumers("in", 1);
        publish(&nats.url("in"), "4 5 6 7 8 9");
        let arrived = stream::from_lines(&live.rest_of_stdout());
        assert_eq!(sorted(&arrived), ["8", "9"]);
        live.wait().succeeded();
    }
}

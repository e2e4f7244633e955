//! Outputs to streams that refuse messages, or keep them for nobody.

use std::thread;
use std::time::Duration;

use ak_tests::nats::Nats;
use ak_tests::{Case, eventually, stream};
use serde_json::{Value, json};

use crate::{copier, publish};

/// Empties a stream as a slow consumer would. Returns the payloads in stream order.
fn drain(nats: &Nats, name: &str, count: usize) -> String {
    let mut lines = String::new();
    for sequence in 1..=count {
        let stored = nats.ask(&format!("STREAM.MSG.GET.{name}"), json!({"seq": sequence}));
        lines += stored["message"]["data"].as_str().unwrap_or_default();
        lines.push('\n');
        if sequence % 25 == 0 {
            // Longer than the duplicate window.
            thread::sleep(Duration::from_millis(300));
        }
        nats.ask(
            &format!("STREAM.MSG.DELETE.{name}"),
            json!({"seq": sequence}),
        );
    }
    lines
}

#[test]
fn a_full_stream_is_pressure_and_keeps_order_and_count() {
    // Small messages still fit when a large one has been refused.
    let sizes = Vec::from_iter((0..60).map(|n| if n % 7 == 0 { 900 + n } else { n }));
    let case = Case::chain("pad").feed(&stream::numbers(sizes));
    for limit in [
        json!({"max_msgs": 10}),
        json!({"max_bytes": 2500}),
        json!({"max_msgs_per_subject": 10, "discard_new_per_subject": true}),
    ] {
        let nats = Nats::start();
        let mut settings = limit.clone();
        settings["discard"] = "new".into();
        settings["duplicate_window"] = 100_000_000.into();
        nats.create("out", settings);
        nats.create("roomy", json!({}));
        let writing = |subject| case.clone().flags(&format!("--out {}", nats.url(subject)));
        writing("roomy").run().succeeded();
        let expected = drain(&nats, "roomy", 61);

        let ran = thread::scope(|scope| {
            let drained = scope.spawn(|| drain(&nats, "out", 61));
            let ran = writing("out").run();
            assert!(drained.join().unwrap() == expected, "{limit}");
            ran
        });
        assert_eq!(ran.succeeded().stderr.lines().count(), 1, "{}", ran.stderr);
        ran.said("its stream is full");
        assert_eq!(nats.info("out")["state"]["last_seq"], 61);
    }
}

#[test]
fn a_stream_that_would_store_nothing_is_refused() {
    let nats = Nats::start();
    nats.create(
        "news",
        json!({"retention": "interest", "subjects": ["news", "other"]}),
    );
    let consumer =
        json!({"durable_name": "other", "filter_subject": "other", "ack_policy": "explicit"});
    let request = json!({"stream_name": "news", "config": consumer});
    nats.ask("CONSUMER.DURABLE.CREATE.news.other", request);
    nats.create("mute", json!({"no_ack": true}));
    for (subject, words) in [("news", "no consumer for this subject"), ("mute", "no_ack")] {
        let case = copier().feed("1 2");
        let ran = case.flags(&format!("--out {}", nats.url(subject))).run();
        ran.was_refused().said(words);
    }
}

#[test]
fn an_interest_stream_is_written_while_it_has_a_consumer() {
    let nats = Nats::start();
    nats.create("news", json!({"retention": "interest"}));
    let flags = format!("--in {} --group readers", nats.url("news"));
    let mut reader = Case::chain("~").flags(&flags).start();
    nats.wait_for_consumers("news", 1);
    publish(&nats.url("news"), "1 2");
    assert_eq!(reader.receive(2), "1 2");
    reader.wait().succeeded();

    let mut writer = copier()
        .flags(&format!("--out {}", nats.url("news")))
        .start();
    writer.send("3");
    eventually("it is stored", || {
        (nats.info("news")["state"]["last_seq"] == 4).then_some(())
    });
    nats.ask("CONSUMER.DELETE.news.readers", Value::Null);
    writer.send("4");
    writer.close_stdin();
    writer.wait().failed().said("no consumer for this subject");
}

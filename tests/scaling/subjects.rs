//! Subjects as the inputs and outputs of one run.

use std::sync::Mutex;
use std::time::Duration;
use std::{mem, thread};

use ak_tests::nats::Nats;
use ak_tests::proxy::Proxy;
use ak_tests::{Case, eventually, stream};
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::{SLOW, copier, next_checkpoint, publish, read};

#[test]
fn marks_and_the_end_travel_and_stages_make_one_program() {
    let nats = Nats::start();
    let program =
        "net first (a:1 | b) connect <a|range|b> end net second (b:2 | c) connect <b|add|c> end";
    let second = Case::new(program)
        .flags(&format!(
            "--net second --in {} --out c.out.jsonl",
            nats.url("lists")
        ))
        .start();
    let first = Case::new(program)
        .feed("2 3 @1 4")
        .flags(&format!("--net first --out b={}", nats.url("lists")));
    first.run().succeeded().said_nothing();
    assert_eq!(second.wait().succeeded().stream("c"), "3 6 @1 10");
    assert_eq!(read(&nats.url("lists?from=7")), "@2 1 2 3 4");
}

#[test]
fn plain_json_from_another_publisher_is_read_from_its_own_stream() {
    let nats = Nats::start();
    nats.ask(
        "STREAM.CREATE.THEIRS",
        json!({"name": "THEIRS", "subjects": ["shop.>"]}),
    );
    let case = Case::chain("inc")
        .with_dead_letters()
        .flags(&format!("--in {}", nats.url("shop.*.orders")));
    let mut live = case.start();
    for (subject, payload) in [
        ("shop.a.orders", "{\n  \"n\": 1\n}\n"),
        ("shop.a.other", "{}"),
        ("shop.b.orders", "@1"),
        ("shop.b.orders", ""),
        ("shop.b.orders", "{\"n\":5}"),
    ] {
        assert!(nats.request(subject, payload.as_bytes()).unwrap()["seq"].is_u64());
    }
    assert_eq!(live.receive(2), "2 6");
    publish(&nats.url("shop.c.orders"), "");
    let letters = live.wait().succeeded().dead_letters();
    assert_eq!(
        (letters.len(), &letters[0]["origin"]),
        (2, &json!(nats.url("shop.*.orders:3")))
    );
    assert_eq!(
        nats.ask("STREAM.NAMES", json!({}))["streams"],
        json!(["THEIRS"])
    );
}

#[test]
fn meta_says_where_each_message_is_stored() {
    let nats = Nats::start();
    publish(&nats.url("in"), "7 8");
    let case = copier().flags(&format!("--in {} --meta at", nats.url("in")));
    let at = |n, sequence| format!(r#"{{"n":{n},"at":{{"subject":"in","sequence":{sequence}}}}}"#);
    assert_eq!(case.run().output(), format!("{} {}", at(7, 1), at(8, 2)));
}

#[test]
fn pressure_limits_what_is_pulled() {
    let nats = Nats::start();
    publish(
        &nats.url("in"),
        &stream::numbers((0..30_000).map(|_| 1_000_000)),
    );
    let mut live = Case::chain("range")
        .flags(&format!("--capacity 100 --in {}", nats.url("in")))
        .start();
    live.receive(1);
    live.wait_until_idle();
    let consumers = nats.ask(
        &format!("CONSUMER.LIST.{}", nats.stream_of("in")),
        Value::Null,
    );
    assert!(
        consumers["consumers"][0]["num_pending"].as_u64().unwrap() > 20_000,
        "{consumers}"
    );
    assert_eq!(consumers["consumers"][0]["config"]["mem_storage"], true);
}

/// From 2.10 a server follows a filled request with a status. Here any server is made to.
#[test]
fn a_late_status_for_one_request_does_not_end_the_next() {
    let nats = Nats::start();
    publish(&nats.url("in"), &stream::numbers(0..10_000));
    let spoilt = Mutex::new(String::new());
    let proxy = Proxy::new(&nats, move |sent| {
        if let Some(start) = sent.find("PUB $JS.API.CONSUMER.MSG.NEXT") {
            let head = Vec::from_iter(sent[start..].split(' ').take(3)).join(" ");
            let earlier = mem::replace(&mut *spoilt.lock().unwrap(), head + " 1\r\n{\r\n");
            sent.insert_str(start, &earlier);
        }
    });
    let ran = copier().flags(&format!("--in {}", proxy.url("in"))).run();
    assert!(ran.succeeded().said_nothing().output() == stream::numbers(0..10_000));
}

#[test]
fn a_message_over_the_payload_limit_is_a_fault_and_a_failed_run_sends_no_end() {
    let nats = Nats::with_config("jetstream { store_dir: store }, max_payload: 8192");
    let case = Case::chain("pad").feed("10 9000 10");
    case.clone()
        .flags(&format!("--out {}", nats.url("failed")))
        .run()
        .failed()
        .said("max_payload");
    assert_eq!(nats.count("failed"), 1);
    let flags = format!("--out {} --dead-letter dead.jsonl", nats.url("kept"));
    assert_eq!(case.flags(&flags).run().succeeded().dead_letters().len(), 1);
    assert_eq!(nats.count("kept"), 3);
}

#[test]
fn a_run_outlasts_restarts_of_the_server_in_order() {
    let mut nats = Nats::start();
    publish(&nats.url("in"), &stream::numbers(0..12_000));
    let flags = format!(
        "--capacity 100 --in {} --out {}",
        nats.url("in"),
        nats.url("out")
    );
    let live = Case::chain(&format!("{SLOW} .. inc")).flags(&flags).start();
    for messages in [1000, 5000] {
        nats.wait_for("out", messages);
        nats.restart();
    }
    live.wait()
        .succeeded()
        .said("trying again")
        .said("it works again");
    assert!(read(&nats.url("out")) == stream::numbers(1..=12_000));
}

/// The stream forgets ids at once, and the merge may go otherwise after each restart.
#[test]
fn with_checkpoints_each_result_is_published_once_whatever_the_duplicate_window() {
    let nats = Nats::start();
    nats.ask(
        "STREAM.CREATE.OUT",
        json!({"name": "OUT", "subjects": ["out"], "duplicate_window": 100_000_000}),
    );
    publish(&nats.url("in"), &stream::numbers(0..8000));
    let program = format!(
        "net main (a | b) connect <a|parity|e,o> .. (<e|{SLOW}|p> || <o|{SLOW}|q>) .. <p,q|~ .. number|b> end"
    );
    let flags = format!(
        "--capacity 100 --in {} --out {} --checkpoint state --checkpoint-every 30ms",
        nats.url("in"),
        nats.url("out")
    );
    let case = Case::new(program).flags(&flags);
    for delay in [0, 1, 3, 5, 10, 20] {
        let mut live = case.start();
        next_checkpoint(&case, &mut live);
        thread::sleep(Duration::from_millis(delay));
        live.kill();
        thread::sleep(Duration::from_millis(300));
    }
    case.run().succeeded();
    case.run().succeeded().said("already finished");
    assert_eq!(nats.count("out"), 8001);
    let results = stream::to_lines(&read(&nats.url("out")));
    let field = |name| {
        Vec::from_iter(results.lines().map(|line| {
            serde_json::from_str::<Value>(line).unwrap()[name]
                .as_u64()
                .unwrap()
        }))
    };
    let mut numbers = field("n");
    numbers.sort();
    assert!(field("index") == numbers && numbers == Vec::from_iter(0..8000));
}

#[test]
fn a_stream_that_was_made_again_is_a_changed_input() {
    let nats = Nats::start();
    let case = Case::chain("inc").flags(&format!("--in {} --checkpoint state", nats.url("in")));
    let mut live = case.start();
    let stream = nats.stream_of("in");
    eventually("it is stored", || nats.request("in", b"{\"n\":1}"));
    live.receive(1);
    live.signal(Signal::TERM);
    live.wait();
    nats.ask(&format!("STREAM.DELETE.{stream}"), Value::Null);
    publish(&nats.url("in"), "1 2");
    case.run().was_refused().said("has been replaced");
}

#[test]
fn what_cannot_work_is_refused_before_running() {
    let (nats, plain, mut gone) = (Nats::start(), Nats::with_config(""), Nats::start());
    gone.kill();
    nats.ask(
        "STREAM.CREATE.JOBS",
        json!({"name": "JOBS", "subjects": ["jobs"], "retention": "workqueue"}),
    );
    for (flags, words) in [
        (format!("--in {}", gone.url("x")), "cannot use nats://"),
        (format!("--in {}", plain.url("x")), "start it with -js"),
        (format!("--in {}", nats.url("")), "nats://HOST:PORT/SUBJECT"),
        (format!("--in {}", nats.url("a..b")), "words with dots"),
        (format!("--in {}", nats.url("x?replica=3")), "its options"),
        (format!("--in {}", nats.url("jobs")), "only with --group"),
        (format!("--out {}", nats.url("x.*")), "wildcard"),
        (
            format!("--in {} --out {}", nats.url("x.*"), nats.url("x.y")),
            "also an input",
        ),
        (
            "--in kafka://127.0.0.1:1/x".to_owned(),
            "neither a file nor a subject",
        ),
        ("--group g".to_owned(), "add --in nats://"),
        ("--checkpoint-every 1s".to_owned(), "needs --checkpoint"),
    ] {
        Case::chain("inc")
            .flags(&flags)
            .run()
            .was_refused()
            .said(words);
    }
    let case = copier().file("ak.yaml", format!("out: {}", nats.url("x")));
    case.run().was_refused().said("names the address");
    case.flags("--config ak.yaml").run().succeeded();
}

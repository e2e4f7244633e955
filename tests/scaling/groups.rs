//! Many hosts on one input.

use std::sync::atomic::{AtomicBool, Ordering};

use ak_tests::nats::Nats;
use ak_tests::proxy::Proxy;
use ak_tests::{Case, Live, stream};
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::{SLOW, publish, read, sorted};

fn member(wiring: &str, input: &str, output: &str) -> Case {
    Case::chain(wiring).flags(&format!(
        "--group workers --workers 1 --in {input}?ack-wait=1s --out {output}"
    ))
}

/// All have begun to run, since a host that loses its server before that is refused.
fn three_members(input: &str, output: &str) -> [Live; 3] {
    let mut members = [(); 3].map(|()| member(&format!("{SLOW} .. inc"), input, output).start());
    for member in &mut members {
        member.wait_for_thread("publisher");
    }
    members
}

#[test]
fn three_hosts_deliver_every_result_though_one_is_killed_and_the_server_restarts() {
    let mut nats = Nats::start();
    publish(&nats.url("in"), &stream::numbers(0..10_000));
    let [victim, others @ ..] = three_members(&nats.url("in"), &nats.url("out"));
    nats.wait_for("out", 1000);
    victim.kill();
    nats.wait_for("out", 3000);
    nats.restart();
    for member in others {
        member.wait().succeeded().said("it works again");
    }
    assert!(sorted(&read(&nats.url("out"))) == sorted(&stream::numbers(1..=10_000)));
    assert_eq!(nats.count("out"), 10_001);
}

#[test]
fn so_do_they_on_a_cluster_that_loses_its_leader() {
    let mut cluster = Nats::cluster();
    publish(&cluster[0].url("in"), &stream::numbers(0..10_000));
    let members = three_members(&cluster[0].url("in"), &cluster[0].url("out"));
    cluster[0].wait_for("out", 1000);
    let info = cluster[0].info("out");
    assert_eq!(info["config"]["num_replicas"], 3);
    let leader = cluster
        .iter()
        .position(|node| info["cluster"]["leader"] == format!("n{}", node.port))
        .unwrap();
    cluster[leader].kill();
    for member in members {
        member.wait().succeeded();
    }
    let survivor = &cluster[(leader + 1) % 3];
    assert!(sorted(&read(&survivor.url("out"))) == sorted(&stream::numbers(1..=10_000)));
    assert_eq!(survivor.count("out"), 10_001);
}

#[test]
fn a_message_that_is_done_twice_gives_the_same_ids_even_through_a_merge() {
    let nats = Nats::start();
    publish(&nats.url("in"), "40 0 30");
    let wiring = format!(
        "range .. flatten .. <_1|parity|e,o> .. (<e|{SLOW}|p> || <o|~|q>) .. <p,q|~|_1> .. burn[rounds=0]"
    );
    for _ in 0..2 {
        member(&wiring, &nats.url("in"), &nats.url("out"))
            .run()
            .succeeded();
        nats.ask(
            &format!("CONSUMER.DELETE.{}.workers", nats.stream_of("in")),
            Value::Null,
        );
    }
    let expected = [40, 30].map(|last| {
        let mut lines = Vec::from_iter((1..=last).map(|n| format!("{{\"n\":{n}}}\n")));
        lines.sort();
        lines.concat()
    });
    assert_eq!(
        read(&nats.url("out")),
        stream::from_lines(&expected.concat())
    );
    assert_eq!(nats.count("out"), 71);
}

#[test]
fn a_faulty_message_is_acknowledged_only_with_its_dead_letter() {
    let nats = Nats::start();
    nats.ask(
        "STREAM.CREATE.JOBS",
        json!({"name": "JOBS", "subjects": ["in"], "retention": "workqueue"}),
    );
    publish(&nats.url("in"), "2 3 4");
    let case = member("half", &nats.url("in"), "b.out.jsonl");
    case.run().failed().said("3 is odd");
    let ran = case.clone().with_dead_letters().run();
    let mut results = sorted(&ran.succeeded().stream("b"));
    results.dedup();
    assert_eq!(
        (results.join(" "), ran.set_aside()),
        ("1 2".into(), "3".into())
    );
    assert_eq!(
        (nats.count("in"), &ran.dead_letters()[0]["vertex"]),
        (1, &json!("half"))
    );
    // A late member still sees the end, and keeps what its files have.
    assert_eq!(case.with_dead_letters().run().succeeded().set_aside(), "3");
}

#[test]
fn a_member_that_is_told_to_stop_finishes_what_it_has_and_sends_no_end() {
    let nats = Nats::start();
    publish(&nats.url("in"), &stream::numbers(0..5000));
    let case = member(SLOW, &nats.url("in"), &nats.url("out"));
    let live = case.start();
    nats.wait_for("out", 100);
    live.signal(Signal::TERM);
    live.wait()
        .was_ended_by(Signal::TERM)
        .said("left the group");
    let consumer = || {
        nats.ask(
            &format!("CONSUMER.INFO.{}.workers", nats.stream_of("in")),
            Value::Null,
        )
    };
    ak_tests::eventually("all is acknowledged", || {
        (consumer()["num_ack_pending"] == 0).then_some(())
    });
    assert_eq!(consumer()["delivered"]["stream_seq"], nats.count("out"));
    case.run().succeeded();
    assert!(read(&nats.url("out")) == stream::numbers(0..5000));
}

#[test]
fn slow_work_is_not_given_to_another_member() {
    let nats = Nats::start();
    publish(&nats.url("in"), "3000");
    let settings = "per-box: {snooze: {real-clock: true}}";
    let start = || {
        member("snooze", &nats.url("in"), "b.out.jsonl")
            .file("ak.yaml", settings)
            .flags("--config ak.yaml")
            .start()
    };
    let results = [start(), start()].map(|live| {
        live.wait()
            .succeeded()
            .stream("b")
            .split_whitespace()
            .count()
    });
    assert_eq!(results.iter().sum::<usize>(), 1);
}

#[test]
fn a_net_with_state_is_refused_at_the_vertex_that_has_it() {
    let case = Case::chain("inc .. add").flags("--group workers");
    case.subcommand("check")
        .was_refused()
        .said("`add` has state")
        .said("app.ak:2:11");
    Case::chain("range .. add")
        .flags("--group workers")
        .subcommand("check")
        .succeeded();
}

#[test]
fn a_request_for_messages_that_the_server_never_answers_is_made_again() {
    let nats = Nats::start();
    publish(&nats.url("in"), "1 2 3");
    let is_first = AtomicBool::new(true);
    let proxy = Proxy::new(&nats, move |sent| {
        if sent.contains(r#""batch""#) && is_first.swap(false, Ordering::Relaxed) {
            let request = sent.find("PUB $JS.API.CONSUMER.MSG.NEXT").unwrap();
            let length = sent[request..].find("}\r\n").unwrap() + 3;
            sent.replace_range(request..request + length, "");
        }
    });
    let (input, output) = (proxy.url("in"), nats.url("out"));
    let member = Case::chain("inc").flags(&format!("--group g --in {input} --out {output}"));
    member.run().succeeded().said_nothing();
    assert_eq!(read(&output), "2 3 4");
}

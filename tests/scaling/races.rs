//! Hosts that start or finish together, when another is the first to do what both need.

use std::sync::{Arc, Mutex};

use ak_tests::Case;
use ak_tests::nats::Nats;
use ak_tests::proxy::Proxy;
use serde_json::json;

use crate::{publish, read};

fn member_of_group(proxy: &Proxy) -> Case {
    let (input, output) = (proxy.url("in"), proxy.url("out"));
    Case::chain("inc").flags(&format!("--group workers --in {input} --out {output}"))
}

fn member_of_partition(share: &str, output: &str) -> Case {
    Case::new("net main (p, q | b) connect <p,q|join|b> end")
        .input("p", r#"{"key":7}"#)
        .input("q", r#"{"key":7}"#)
        .flags(&format!(
            "--partition {share} --checkpoint state --out {output}"
        ))
}

/// Runs a group's member, and holds back its `request` until `rival` has acted.
fn lose_race(nats: &Nats, request: &'static str, rival: impl FnOnce()) {
    publish(&nats.url("in"), "1 2 3");
    let (proxy, held) = Proxy::holding(nats, request);
    let member = member_of_group(&proxy).start();
    let request = held.request();
    rival();
    drop((request, held));
    member.wait().succeeded();
    assert_eq!(read(&nats.url("out")), "2 3 4");
}

/// Makes `probe` go unanswered the first few times, as it does while the server is making what
/// it names. The host must not send `early` until then, which the function checks.
fn half_made(nats: &Nats, probe: &'static str, early: &'static str) -> (Proxy, impl Fn() + use<>) {
    let state = Arc::new(Mutex::new((5, Vec::new())));
    let shared = state.clone();
    let proxy = Proxy::new(nats, move |sent| {
        let (probes_left, too_early) = &mut *shared.lock().unwrap();
        if *probes_left > 0 && sent.contains(early) {
            too_early.push(sent.clone());
        } else if *probes_left > 0 && sent.contains(probe) {
            *probes_left -= 1;
            *sent = sent.replace(probe, &format!("{probe}_UNKNOWN"));
        }
    });
    (proxy, move || {
        assert_eq!(*state.lock().unwrap(), (0, Vec::new()))
    })
}

#[test]
fn a_stream_that_another_has_just_created_is_used() {
    let nats = Nats::start();
    lose_race(&nats, "STREAM.CREATE", || {
        nats.ask(
            "STREAM.CREATE.FIRST",
            json!({"name": "FIRST", "subjects": ["out"]}),
        );
    });
    assert_eq!(nats.stream_of("out"), "FIRST");
}

#[test]
fn a_consumer_that_another_has_just_created_is_used() {
    let nats = Nats::start();
    lose_race(&nats, "CONSUMER.CREATE", || {
        let stream = nats.stream_of("in");
        let config =
            json!({"durable_name": "workers", "filter_subject": "in", "ack_policy": "explicit"});
        nats.ask(
            &format!("CONSUMER.CREATE.{stream}.workers.in"),
            json!({"stream_name": stream, "config": config}),
        );
    });
}

#[test]
fn the_stream_of_notes_that_another_has_just_created_is_used() {
    let nats = Nats::start();
    let (proxy, held) = Proxy::holding(&nats, "STREAM.CREATE.AK_PARTITIONS");
    let member = member_of_partition("1/1", &proxy.url("out")).start();
    let request = held.request();
    nats.ask(
        "STREAM.CREATE.AK_PARTITIONS",
        json!({"name": "AK_PARTITIONS", "subjects": ["ak-partitions.>"]}),
    );
    drop((request, held));
    member.wait().succeeded().said_nothing();
    assert_eq!(read(&nats.url("out")), r#"{"key":7}"#);
}

#[test]
fn a_stream_or_consumer_is_not_used_until_the_server_has_finished_making_it() {
    for (probe, early) in [
        ("DIRECT.GET.AK_out", "HPUB out "),
        ("CONSUMER.MSG.NEXT.AK_in", r#""batch""#),
    ] {
        let nats = Nats::start();
        publish(&nats.url("in"), "1 2 3");
        let (proxy, check_it_waited) = half_made(&nats, probe, early);
        member_of_group(&proxy).run().succeeded().said_nothing();
        check_it_waited();
        assert_eq!(read(&nats.url("out")), "2 3 4");
    }
}

#[test]
fn no_note_is_looked_up_until_the_server_has_finished_making_their_stream() {
    let nats = Nats::start();
    let (proxy, check_it_waited) =
        half_made(&nats, "DIRECT.GET.AK_PARTITIONS", "MSG.GET.AK_PARTITIONS");
    let member = member_of_partition("1/1", &proxy.url("out"));
    member.run().succeeded().said_nothing();
    check_it_waited();
}

#[test]
fn an_account_that_cannot_ask_whether_a_stream_is_made_still_runs() {
    let nats = Nats::start();
    let proxy = Proxy::new(&nats, |sent| *sent = sent.replace("DIRECT.GET", "NOBODY"));
    publish(&proxy.url("out"), "1 2");
    assert_eq!(read(&nats.url("out")), "1 2");
}

#[test]
fn a_host_that_resumes_after_the_end_leaves_no_note_for_the_next_run() {
    let nats = Nats::start();
    let (proxy, held) = Proxy::holding(&nats, "PUB ak-partitions.");
    let unlucky = member_of_partition("2/2", &proxy.url("out"));
    let live = unlucky.start();
    let note = held.request();
    live.kill();
    drop((note, held));
    nats.wait_for("ak-partitions.>", 1);
    let first = || member_of_partition("1/2", &nats.url("out")).run();
    first().succeeded();
    assert_eq!(nats.count("out"), 2);

    unlucky.run().succeeded().said("resuming");
    assert_eq!((nats.count("out"), nats.count("ak-partitions.>")), (2, 0));

    // The end of the first run is not taken for the second's.
    first().succeeded();
    assert_eq!(nats.count("ak-partitions.>"), 1);
    member_of_partition("2/2", &nats.url("out"))
        .run()
        .succeeded();
    assert_eq!((nats.count("out"), nats.count("ak-partitions.>")), (4, 0));
}

#[test]
fn a_stream_of_another_name_on_the_subjects_of_the_notes_is_named() {
    let nats = Nats::start();
    nats.ask(
        "STREAM.CREATE.THEIRS",
        json!({"name": "THEIRS", "subjects": ["ak-partitions.>"]}),
    );
    let ran = member_of_partition("1/1", &nats.url("out")).run();
    ran.failed().said("the stream THEIRS has them");
}

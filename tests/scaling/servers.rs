//! Servers as operators set them up.

use ak_tests::nats::{Nats, free_port};
use ak_tests::{Case, eventually, stream};
use rustix::process::Signal;
use serde_json::json;

use crate::{SLOW, publish, publish_plainly, read, sorted};

#[test]
fn requests_keep_to_the_servers_largest_batch_and_no_consumer_is_left() {
    let nats =
        Nats::with_config("jetstream { store_dir: store, limits { max_request_batch: 50 } }");
    let numbers = stream::numbers(1..=500);
    publish(&nats.url("in"), &numbers);
    let reading = Case::chain("~").flags(&format!("--in {}", nats.url("in")));
    assert!(reading.run().succeeded().said_nothing().output() == numbers);
    assert_eq!(nats.info("in")["state"]["consumer_count"], 0);
    let ran = reading.flags("--group workers").run();
    assert!(sorted(&ran.succeeded().said_nothing().output()) == sorted(&numbers));
}

#[test]
fn a_missing_permission_is_named() {
    for (flag, permissions, subject) in [
        ("--out", r#"publish { deny: ["data"] }"#, "\"data\""),
        (
            "--in",
            r#"publish { deny: ["$JS.API.STREAM.NAMES"] }"#,
            "STREAM.NAMES",
        ),
        (
            "--in",
            r#"publish { deny: ["$JS.API.CONSUMER.MSG.>"] }"#,
            "MSG.NEXT",
        ),
        ("--in", r#"subscribe { deny: ["_INBOX.>"] }"#, "_INBOX"),
    ] {
        let nats = Nats::with_config(&format!(
            "jetstream {{ store_dir: store }}
             authorization {{ users: [{{ user: ann, password: x, permissions {{ {permissions} }} }}] }}"
        ));
        let url = nats.url("data").replace("://", "://ann:x@");
        let ran = Case::chain("~")
            .feed("1")
            .flags(&format!("{flag} {url}"))
            .run();
        assert_ne!(ran.code, 0);
        ran.said("lacks a permission").said(subject);
    }
}

/// A server with the domain `hub`, and a leaf node of it.
fn hub_and_leaf(of_leaf: &str) -> (Nats, Nats) {
    let port = free_port();
    let hub = Nats::with_config(&format!(
        "jetstream {{ store_dir: store, domain: hub }}, leafnodes {{ listen: 127.0.0.1:{port} }}"
    ));
    let leaf = Nats::with_config(&format!(
        "{of_leaf}\nleafnodes {{ remotes: [{{ url: \"nats://127.0.0.1:{port}\" }}] }}"
    ));
    eventually("the leaf reaches the hub", || {
        leaf.request("$JS.hub.API.INFO", b"")
    });
    (hub, leaf)
}

#[test]
fn a_lone_leaf_node_gets_one_replica() {
    let (_hub, leaf) = hub_and_leaf("jetstream { store_dir: store, domain: edge }");
    publish(&leaf.url("data"), "1 2");
    assert_eq!(read(&leaf.url("data")), "1 2");
    assert_eq!(leaf.info("data")["config"]["num_replicas"], 1);
}

#[test]
fn a_domain_is_reached_through_a_leaf_node() {
    let (hub, leaf) = hub_and_leaf("");
    publish(&leaf.url("data?domain=hub"), "1 2");
    assert_eq!(hub.count("data"), 3);
    assert_eq!(read(&leaf.url("data?domain=hub")), "1 2");
    let reading = |address| Case::chain("~").flags(&format!("--in {}", leaf.url(address)));
    let ran = reading("data?domain=hub").flags("--group workers").run();
    assert_eq!(sorted(&ran.succeeded().output()), ["1", "2"]);
    let ran = reading("data?domain=nosuch").run();
    ran.was_refused().said("the domain nosuch");
}

#[test]
fn a_stream_may_keep_idle_consumers_only_briefly() {
    let nats = Nats::newest();
    let limits = json!({"inactive_threshold": 1_000_000_000});
    nats.create("in", json!({ "consumer_limits": limits }));
    let numbers = stream::numbers(1..=30_000);
    publish(&nats.url("in"), &numbers);
    let flags = format!("--capacity 10 --in {}", nats.url("in"));
    let mut live = Case::chain("~").flags(&flags).start();
    let first = live.receive(1);
    nats.wait_for_consumers("in", 0);
    assert!(first + " " + &stream::from_lines(&live.rest_of_stdout()) == numbers);
    live.wait().succeeded().said_nothing();
}

#[test]
fn a_delete_marker_is_no_message() {
    for flags in ["", "--group workers"] {
        let nats = Nats::newest();
        let settings = json!({"allow_msg_ttl": true, "subject_delete_marker_ttl": 60_000_000_000_u64, "max_age": 2_000_000_000});
        nats.create("in", settings);
        let case = Case::chain("~").flags(&format!("--in {} {flags}", nats.url("in")));
        let mut live = case.start();
        nats.wait_for_consumers("in", 1);
        publish_plainly(&nats, "in", 1..=1);
        assert_eq!(live.receive(1), "1");
        eventually("the server leaves a marker", || {
            (nats.info("in")["state"]["last_seq"] == 2).then_some(())
        });
        publish(&nats.url("in"), "2");
        assert_eq!(live.receive(1), "2");
        live.wait().succeeded().said_nothing();
    }
}

#[test]
fn a_member_leaves_on_a_signal_while_its_server_is_down() {
    for has_work_in_hand in [false, true] {
        let mut nats = Nats::start();
        if has_work_in_hand {
            publish(&nats.url("in"), &stream::numbers(1..=10_000));
        }
        let flags = format!(
            "--group g --in {}?ack-wait=1s --out {}",
            nats.url("in"),
            nats.url("out")
        );
        let case = Case::chain(SLOW).flags(&flags);
        let mut member = case.start();
        member.wait_for_thread("publisher");
        nats.wait_for("out", u64::from(has_work_in_hand));
        nats.kill();
        eventually("the member misses its server", || {
            case.read(".stderr").contains("trying again").then_some(())
        });
        member.signal(Signal::TERM);
        member.wait().was_ended_by(Signal::TERM);
        if has_work_in_hand {
            nats.restart();
            case.run().succeeded();
            assert!(sorted(&read(&nats.url("out"))) == sorted(&stream::numbers(1..=10_000)));
        }
    }
}

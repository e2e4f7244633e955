//! Slow clients, idle workers, and stopping.

use std::fs;
use std::net::TcpStream;

use ak_tests::eventually;
use ak_tests::hosting::Upload;
use rustix::process::Signal;

use crate::serving;

#[test]
fn sigterm_lets_runs_finish_and_takes_no_more() {
    let (mut server, alice) = serving("", "", &Upload::chain("inc"));
    let (mut run, _idle) = (alice.open("app"), alice.connect());
    run.send("1");
    assert_eq!(run.receive(1), "2");
    server.signal(Signal::TERM);
    eventually("it stops listening", || {
        TcpStream::connect(&alice.address).err()
    });
    run.send("2");
    assert_eq!(run.finish().output(), "3");
    assert!(server.wait().success());
    server.restart();
    assert_eq!(alice.last_run("app")["status"], "finished");
}

#[test]
fn a_run_that_outlasts_the_drain_is_told_so() {
    let (mut server, alice) = serving("--drain-timeout 200ms", "", &Upload::chain("inc"));
    let mut run = alice.open("app");
    run.send("1");
    assert_eq!(run.receive(1), "2");
    server.signal(Signal::TERM);
    assert_eq!(run.answer().error()["code"], "unavailable");
    assert!(server.wait().success());
}

#[test]
fn an_idle_worker_is_stopped_and_started_again() {
    let (server, alice) = serving("--idle-timeout 100ms", "", &Upload::chain("inc"));
    assert_eq!(alice.run("app", "1").output(), "2");
    let worker = format!("/proc/{}", server.worker_of("alice").as_raw_nonzero());
    eventually("the worker ends", || fs::metadata(&worker).err());
    assert_eq!(alice.run("app", "1").output(), "2");
    assert!(server.logged("worker died").is_empty());
}

#[test]
fn a_client_that_stalls_anywhere_is_dropped() {
    let (_server, alice) = serving("--client-timeout 1s", "", &Upload::chain("range"));
    alice
        .deploy("unread", &Upload::chain("range"))
        .has_status(201);
    let (mut in_head, mut in_upload) = (alice.connect(), alice.connect());
    in_head.write(b"GET /healthz HTTP/1.1\r\n").unwrap();
    let token = alice.token.as_ref().unwrap();
    let head = format!(
        "PUT /v1/apps/x HTTP/1.1\r\nhost: x\r\nauthorization: Bearer {token}\r\ncontent-length: 9\r\n\r\n"
    );
    in_upload.write(head.as_bytes()).unwrap();
    let (mut in_input, mut unread) = (alice.open("app"), alice.open("unread"));
    in_input.send("1");
    unread.send("1000000000000");
    unread.write(b"0\r\n\r\n").unwrap();

    assert_ne!(in_head.answer().status, 200);
    in_upload.answer().has_status(408);
    assert_eq!(in_input.answer().error()["code"], "timeout");
    eventually("the unread run is cancelled", || {
        (alice.last_run("unread")["status"] == "cancelled").then_some(())
    });
    assert!(!unread.answer().is_complete);
}

//! A run's input and answer, as they move.

use std::io::ErrorKind;
use std::process::Command;
use std::thread;
use std::time::Duration;

use ak_tests::hosting::Upload;
use ak_tests::{eventually, paths, stream};
use ak_toolchain::Tools;

use crate::{outcome, serving};

#[test]
fn each_line_is_answered_while_the_input_is_open() {
    let (_server, alice) = serving("", "", &Upload::chain("range"));
    let mut run = alice.open("app");
    run.send("2");
    assert_eq!(run.receive(2), "1 2");
    assert_eq!(alice.last_run("app")["status"], "running");
    run.send("1");
    assert_eq!(run.receive(2), "@1 1");
    let answer = run.finish();
    assert_eq!(answer.output(), "");
    let record = alice.last_run("app");
    assert_eq!(record["id"].as_str(), answer.header("ak-run"));
    assert_eq!(
        (&record["status"], &record["bytes_in"]),
        (&"finished".into(), &16.into())
    );
}

#[test]
fn one_connection_serves_runs_that_end_in_every_way() {
    let (_server, alice) = serving("", "", &Upload::chain("half"));
    let mut connection = alice.connect();
    let mut run = |input: &[u8]| connection.request("POST", "/v1/apps/app/run", input);
    for _ in 0..3 {
        assert_eq!(run(b"").output(), "");
        assert_eq!(
            run(b"\xef\xbb\xbf{\"n\":4}\r\n\r\n{\"n\":6}").output(),
            "2 3"
        );
        run(b"{\"n\":3}\n").has_status(422).says("3 is odd");
        run(b"{\"n\":").has_status(422).says("request:1");
    }
}

#[test]
fn a_failure_after_the_answer_has_begun_is_its_last_line_and_aborts_it() {
    let (_server, alice) = serving("", "", &Upload::chain("half"));
    let mut run = alice.open("app");
    run.send("2");
    assert_eq!(run.receive(1), "1");
    run.send("4 7 8");
    let answer = run.answer();
    assert!(answer.body.starts_with("{\"n\":2}\n{\"error\":") && !answer.is_complete);
    let fault = &answer.error()["faults"][0];
    assert_eq!(
        ["vertex", "place", "origin", "reason"].map(|key| fault[key].as_str().unwrap()),
        ["half", "app.ak:2:4", "request:3", "7 is odd"]
    );
}

#[test]
fn a_client_that_leaves_cancels_its_run() {
    let (_server, alice) = serving("", "--runs 1", &Upload::chain("range"));
    alice
        .deploy("silent", &Upload::chain("range .. add"))
        .has_status(201);
    for app in ["app", "silent"] {
        let mut run = alice.open(app);
        run.send("1000000000000");
        let has_status = |status| (alice.last_run(app)["status"] == status).then_some(());
        eventually("it runs", || has_status("running"));
        drop(run);
        eventually("it is cancelled", || has_status("cancelled"));
    }
    assert_eq!(alice.run("app", "2").output(), "1 2");
    comes_to_rest(|| alice.get("/v1/usage").json()["totals"]["cpu_seconds"].clone());
}

#[test]
fn an_answer_that_is_not_read_holds_up_its_run() {
    let (_server, alice) = serving("", "", &Upload::chain("range"));
    let mut run = alice.open("app");
    run.send("1000000000000");
    assert_eq!(run.receive(2), "1 2");
    comes_to_rest(|| alice.get("/v1/usage").json()["totals"]["cpu_seconds"].clone());
    assert_eq!(run.receive(2), "3 4");
}

fn comes_to_rest<T: PartialEq>(measure: impl Fn() -> T) {
    eventually("it comes to rest", || {
        let before = measure();
        thread::sleep(Duration::from_millis(400));
        (measure() == before).then_some(())
    });
}

#[test]
fn a_busy_network_holds_up_its_client() {
    let (_server, alice) = serving("", "", &Upload::chain("range .. add"));
    let mut run = alice.open("app");
    run.send("1000000000000");
    run.socket()
        .set_write_timeout(Some(Duration::from_secs(2)))
        .unwrap();
    let chunk = format!("100000\r\n{}\r\n", "{\"n\":1}\n".repeat(1 << 17));
    let stopped = (0..60).find_map(|_| run.write(chunk.as_bytes()).err());
    assert_eq!(
        stopped.map(|error| error.kind()),
        Some(ErrorKind::WouldBlock)
    );
}

#[test]
fn pythons_requests_works_up_to_the_buffer_and_is_told_why_beyond_it() {
    let script = r#"
import json, os, sys, requests
with requests.Session() as session:
    session.trust_env = False
    session.headers["Authorization"] = "Bearer " + os.environ["AK_TOKEN"]
    line = b'{"n":1,"pad":"' + b"x" * 1007 + b'"}\n'
    answer = session.post(sys.argv[1], data=line * (30 << 10), timeout=100)
    print(answer.content == line.replace(b"1", b"2") * (30 << 10))
    answer = session.post(sys.argv[1], data=line * (150 << 10), timeout=100, stream=True)
    try:
        for last in answer.iter_lines(1 << 16):
            pass
    except requests.exceptions.ChunkedEncodingError:
        print(json.loads(last)["error"]["quota"])
"#;
    let (server, alice) = serving(
        "--client-timeout 8s",
        "--buffer 30MiB",
        &Upload::chain("inc"),
    );
    let say = |news: &str| eprintln!("{news}");
    let installed = Tools::new(&paths::tools()).pypi(&["requests==2.32.5"], &say);
    let mut python = Command::new("python3");
    python.args(["-c", script, &format!("{}/v1/apps/app/run", server.url)]);
    python.env("PYTHONPATH", installed.unwrap().folder);
    let printed = outcome(python.env("AK_TOKEN", alice.token.unwrap()));
    assert_eq!(printed, (0, "True\nbuffer\n".to_owned()));
}

#[test]
fn an_answer_that_the_buffer_quota_ends_has_only_whole_messages() {
    let upload = Upload::default().file("app.ak", "net main (a | b) connect <a|~|b> end");
    let (_server, alice) = serving("--client-timeout 1s", "--buffer 1MiB", &upload);
    for message in [
        "1234567890123456".to_owned(),
        format!("\"{}\"", "x".repeat(3 << 20)),
    ] {
        let body = format!("{message}\n").repeat((60 << 20) / message.len());
        let answer = alice.request("POST", "/v1/apps/app/run", body.as_bytes());
        assert_eq!(answer.error()["quota"], "buffer");
        let mut results = answer.body.lines().rev().skip(1);
        assert_eq!(results.find(|line| *line != message).map(str::len), None);
    }
}

#[test]
fn many_runs_at_once_each_get_their_own_answer() {
    let (_server, alice) = serving("", "", &Upload::chain("inc"));
    thread::scope(|scope| {
        for first in (0..16).map(|index| index * 100_000) {
            let alice = &alice;
            scope.spawn(move || {
                let answer = alice.run("app", &stream::numbers(first..first + 20_000));
                assert!(answer.output() == stream::numbers(first + 1..=first + 20_000));
            });
        }
    });
}

#[test]
fn a_request_that_is_cut_short_or_malformed_never_counts_as_ended() {
    let (_server, alice) = serving(
        "",
        "",
        &Upload::new("net main (a:1 | b) connect <a|add|b> end"),
    );
    let mut run = alice.open("app");
    run.send("1 2");
    run.write(b"no size\r\n").unwrap();
    assert_eq!(run.answer().error()["code"], "bad_request");

    let mut old = alice.connect();
    let token = alice.token.unwrap();
    let head = format!("POST /v1/apps/app/run HTTP/1.0\r\nauthorization: Bearer {token}\r\n\r\n");
    old.write(head.as_bytes()).unwrap();
    old.answer().has_status(400).says("HTTP/1.1");
}

//! Clients that have only finished sending, and clients that have left.

use std::net::Shutdown;

use ak_tests::hosting::{Client, Upload};
use ak_tests::{eventually, paths};

use crate::serving;

const ANYTHING: &str = "accept: */*";

#[test]
fn a_request_that_is_followed_by_a_half_close_is_answered() {
    let upload = Upload::chain("burn[rounds=200000000]").boxes(&paths::test_boxes("probes"));
    let (_server, alice) = serving("", "", &upload.file("ak.yaml", "batch: 1"));
    let mut listing = alice.connect();
    listing.begin("GET", "/v1/apps", ANYTHING, b"");
    let run = alice.post("app", ANYTHING, "1\n2\n3\n");
    let [listing, run] = [listing, run].map(|mut connection| {
        connection.socket().shutdown(Shutdown::Write).unwrap();
        connection.answer()
    });
    listing.has_status(200).says("app");
    assert_eq!(run.output(), "(1) (2) (3)");
}

fn wait_for_runs_to_end(client: &Client, count: usize) {
    eventually("the runs end", || {
        let runs = client.get("/v1/apps/app/runs").json();
        let has_ended = |run: &&serde_json::Value| run["status"] != "running";
        (runs["runs"].as_array()?.iter().filter(has_ended).count() == count).then_some(())
    });
}

#[test]
fn a_client_that_leaves_ends_its_run_and_is_no_error() {
    let (server, alice) = serving("", "--rate 100000", &Upload::chain("range .. add"));
    let endless = "{\"n\":1000000000000}\n";
    let mut in_mid_answer = alice.post(
        "app",
        ANYTHING,
        format!("{{\"n\":1}}\n{{\"n\":1}}\n{endless}"),
    );
    in_mid_answer.receive(1);
    let mut in_mid_input = alice.open("app");
    in_mid_input.send("1 1");
    in_mid_input.receive(1);
    let unanswered = alice.post("app", ANYTHING, endless);
    let mut uploading = alice.connect();
    uploading.begin("PUT", "/v1/apps/other", "content-length: 1000", b"half");
    eventually("the third run starts", || {
        (alice.get("/v1/apps/app/runs").json()["runs"]
            .as_array()?
            .len()
            == 3)
            .then_some(())
    });

    drop((in_mid_answer, in_mid_input, unanswered, uploading));
    wait_for_runs_to_end(&alice, 3);
    // These leave in mid-body, before there is anything to answer.
    for (runs, how) in (4..).zip([Shutdown::Write, Shutdown::Both]) {
        let mut unfinished = alice.connect();
        unfinished.begin("POST", "/v1/apps/app/run", "content-length: 1000", b"{");
        eventually("the run starts", || {
            (alice.get("/v1/apps/app/runs").json()["runs"]
                .as_array()?
                .len()
                == runs)
                .then_some(())
        });
        unfinished.socket().shutdown(how).unwrap();
        wait_for_runs_to_end(&alice, runs);
    }
    let mut garbled = alice.connect();
    let framing = "transfer-encoding: chunked";
    garbled.begin(
        "POST",
        "/v1/apps/app/run",
        framing,
        b"1\r\n{\r\nno size\r\n",
    );
    wait_for_runs_to_end(&alice, 6);
    assert_eq!(alice.run("app", "2").output(), "3");
    assert!(!server.log().contains("ERROR"), "{}", server.log());
}

//! Each quota is enforced, and named.

use ak_tests::hosting::{Answer, Server, Upload};
use ak_tests::paths;

use crate::serving;

#[track_caller]
fn is_over(answer: &Answer, status: u16, quota: &str) {
    assert_eq!(answer.has_status(status).error()["quota"], quota);
    answer.says(&format!("the `{quota}` quota is"));
}

#[test]
fn runs() {
    let (server, alice) = serving("", "--runs 2", &Upload::chain("inc"));
    let [first, _second] = [(); 2].map(|()| {
        let mut run = alice.open("app");
        run.send("1");
        assert_eq!(run.receive(1), "2");
        run
    });
    is_over(&alice.run("app", "1"), 429, "runs");
    let bob = server.tenant("bob", "--runs 2");
    bob.deploy("app", &Upload::chain("inc")).has_status(201);
    assert_eq!(bob.run("app", "1").output(), "2");
    first.finish().output();
    assert_eq!(alice.run("app", "1").output(), "2");
}

#[test]
fn rate() {
    let server = Server::start("");
    let mut connection = server.tenant("alice", "--rate 3").connect();
    let answers = Vec::from_iter((0..200).map(|_| connection.request("GET", "/v1/apps", b"")));
    assert!(answers[..3].iter().all(|answer| answer.status == 200));
    let refused = answers.iter().find(|answer| answer.status != 200).unwrap();
    is_over(refused, 429, "rate");
    assert_eq!(refused.header("retry-after"), Some("1"));
}

#[test]
fn upload() {
    let server = Server::start("");
    let alice = server.tenant("alice", "--upload 10KiB");
    is_over(&alice.deploy("app", &Upload::chain("inc")), 413, "upload");
    // The answer does not wait for a body that is announced as too large.
    let (mut connection, token) = (alice.connect(), alice.token.unwrap());
    let head = format!(
        "PUT /v1/apps/app HTTP/1.1\r\nhost: x\r\nauthorization: Bearer {token}\r\ncontent-length: 99999999999\r\n\r\n"
    );
    connection.write(head.as_bytes()).unwrap();
    is_over(&connection.answer(), 413, "upload");
}

#[test]
fn storage_counts_compiled_code_and_not_the_version_that_is_replaced() {
    let upload = Upload::chain("inc");
    let (server, alice) = serving("", "", &upload);
    let bytes = alice.get("/v1/apps/app").json()["bytes"].as_u64().unwrap();
    let uploaded = upload.tar().len() as u64;
    assert!(bytes > uploaded + 100_000);
    server.operate(&format!(
        "limit alice --storage {}B",
        bytes + uploaded + 50_000
    ));
    is_over(&alice.deploy("other", &upload), 413, "storage");
    alice.deploy("app", &upload).has_status(200);
    alice.request("DELETE", "/v1/apps/app", b"").has_status(204);
    alice.deploy("other", &upload).has_status(201);

    let bob = server.tenant("bob", &format!("--storage {}B", uploaded + 50_000));
    is_over(&bob.deploy("app", &upload), 413, "storage");
}

#[test]
fn cpu_covers_a_loop_with_no_box_in_it_and_survives_a_restart() {
    let program = "synch spin (a, back | b, again) { start: on a send this => again; on back send this => again; }
                   net main (a | b) connect (spin .. <again|~|back>)\\ end";
    let (mut server, alice) = serving("", "--cpu 1s", &Upload::default().file("app.ak", program));
    is_over(&alice.run("app", "1"), 429, "cpu");
    server.operate("limit alice --cpu 500ms");
    assert_eq!(alice.last_run("app")["error"]["quota"], "cpu");
    server.restart();
    let refused = alice.run("app", "1");
    is_over(&refused, 429, "cpu");
    assert!(refused.header("retry-after").is_some());
    is_over(&alice.deploy("app", &Upload::chain("inc")), 429, "cpu");
    server.operate("limit alice --cpu 1h");
    alice.deploy("app", &Upload::chain("inc")).has_status(200);
}

#[test]
fn memory_covers_boxes_tables_and_series() {
    let server = Server::start("");
    let alice = server.tenant("alice", "--memory 96MiB");
    let hog = Upload::chain("hog").boxes(&paths::sample_boxes("hostile"));
    let table =
        "tab [n:2^63] synch keep (x | b) { start: on x goto full; full: on x send this => b; }
                 net main (a | b) connect <a|range .. flatten|x> .. keep end";
    let series = "synch keep (x | x, b) { start: on x.(n) send (n = n + 1) => x goto full; full: on x send this => b; }
                  net main (a | b) connect <a|~|x> .. keep* end";
    for (upload, input, culprit) in [
        (hog, "13", "`hog`"),
        (Upload::new(table), "1000000000", "`keep`"),
        (Upload::new(series), "1", "series"),
    ] {
        alice.deploy("app", &upload).says("deployed");
        let mut run = alice.open("app");
        run.send(input);
        assert_eq!(run.answer().says(culprit).error()["quota"], "memory");
    }
}

#[test]
fn memory_covers_all_runs_together() {
    let upload = Upload::chain("feast").boxes(&paths::test_boxes("probes"));
    let (server, alice) = serving("", "", &upload);
    server.operate("limit alice --memory 128MiB");
    let mut open = Vec::new();
    let error = loop {
        assert!(open.len() < 12, "the runs hold far more than the quota");
        let mut run = alice.open("app");
        run.send("24");
        let line: serde_json::Value = serde_json::from_str(&run.lines(1)).unwrap();
        if line["error"].is_object() {
            break line["error"].clone();
        }
        open.push(run);
    };
    assert!(open.len() >= 2 && error["quota"] == "memory", "{error}");
}

#[test]
fn memory_and_cpu_cover_the_passport_solver() {
    let program = format!(
        "net main (a | b) vertex inc < {{n: int || $rest}} | {{n: int || $rest}} >
         connect <a|{} inc|b> end",
        "inc ..\n".repeat(30_000)
    );
    let server = Server::start("");
    for (quota, amount) in [("memory", "32MiB"), ("cpu", "100ms")] {
        let tenant = server.tenant(quota, &format!("--{quota} {amount}"));
        is_over(&tenant.deploy("app", &Upload::new(&program)), 429, quota);
    }
}

#[test]
fn state_on_disk_counts_as_storage() {
    let app = Upload::new(r#"net main (a | b) connect <a|sort["-n"] .. take[1]|b> end"#);
    let (server, alice) = serving("", "--memory 32MiB --storage 100MiB", &app);
    let rows = |count| {
        String::from_iter((0..count).map(|n| format!("{{\"n\":{n},\"x\":\"{:0500}\"}} ", 0)))
    };
    let used = || {
        alice.get("/v1/usage").json()["quotas"]["storage"]["used"]
            .as_u64()
            .unwrap()
    };
    let before = used();
    let mut run = alice.open("app");
    run.send(&rows(80_000));
    ak_tests::eventually("state on disk", || {
        (used() > before + (16 << 20)).then_some(())
    });
    assert!(run.finish().output().starts_with(r#"{"n":79999,"#));
    ak_tests::eventually("its removal", || (used() == before).then_some(()));

    server.operate("limit alice --storage 4MiB");
    let answer = alice.run("app", &rows(40_000));
    is_over(&answer, 413, "storage");
    answer.says("step `sort`");
}

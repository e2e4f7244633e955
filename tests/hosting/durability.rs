//! What a server keeps through a crash, and from one release to the next.

use std::fs;
use std::process::Command;
use std::thread;
use std::time::Instant;

use ak_tests::hosting::{Server, Upload};
use ak_tests::paths;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::{outcome, serving};

/// Adds `count`. Its two files do not fit those of any other version.
fn version(count: usize) -> Upload {
    let steps = vec!["inc"; count].join(" .. ");
    Upload::new(&format!(
        "import \"lib.ak\"\nnet main (a | b) connect <a|add{count}|b> end"
    ))
    .file(
        "lib.ak",
        format!("net add{count} (_1 | _1) connect {steps} end"),
    )
}

#[test]
fn kill_9_during_a_deploy_leaves_the_old_version_or_the_new() {
    let (mut server, alice) = serving("", "", &version(1));
    let (mut random, mut in_force, mut cut_off) = (StdRng::seed_from_u64(9), 1, 0);
    for next in 2..30 {
        let started = Instant::now();
        alice.deploy("app", &version(in_force)).has_status(200);
        let (delay, archive) = (
            started.elapsed().mul_f64(random.random_range(0.0..1.2)),
            version(next).tar(),
        );
        let mut connection = alice.connect();
        let answer = thread::scope(|scope| {
            let deploy = scope.spawn(|| connection.request("PUT", "/v1/apps/app", &archive));
            thread::sleep(delay);
            server.kill();
            deploy.join().unwrap()
        });
        server.restart();
        let found = alice.run("app", "0").output().parse().unwrap();
        assert!(
            found == next || found == in_force && answer.status != 200,
            "{found} after {next}"
        );
        assert_eq!(
            fs::read_dir(server.path("data/tenants/1")).unwrap().count(),
            1
        );
        (in_force, cut_off) = (found, cut_off + usize::from(answer.status == 0));
    }
    assert!(cut_off > 0);
}

#[test]
fn runs_and_usage_survive_kill_9() {
    let (mut server, alice) = serving("", "", &Upload::chain("inc"));
    alice.run("app", "1").output();
    let mut run = alice.open("app");
    run.send("1");
    run.receive(1);
    assert_eq!(alice.last_run("app")["status"], "running");
    server.restart();
    assert!(!run.answer().is_complete);
    let runs = alice.get("/v1/apps/app/runs").json();
    assert_eq!(
        [0, 1].map(|index| runs["runs"][index]["status"].clone()),
        ["interrupted", "finished"]
    );
    assert_eq!(alice.get("/v1/usage").json()["totals"]["bytes_in"], 8);
}

#[test]
fn compiled_code_that_is_damaged_or_missing_is_made_again() {
    let (mut server, alice) = serving("", "", &Upload::chain("inc"));
    let first = |folder| {
        fs::read_dir(folder)
            .unwrap()
            .next()
            .unwrap()
            .unwrap()
            .path()
    };
    let compiled = first(server.path("data/tenants/1")).join("compiled");
    fs::write(first(compiled.clone()), "damage").unwrap();
    assert_eq!(alice.run("app", "1").output(), "2");
    fs::remove_dir_all(compiled).unwrap();
    server.restart();
    assert_eq!(alice.run("app", "1").output(), "2");
    server.restart();
    assert_eq!(alice.run("app", "1").output(), "2");
    assert!(server.logged("checker started").is_empty());
}

fn with_format_1() -> Server {
    let server = Server::stopped("");
    let mut copy = Command::new("cp");
    copy.arg("-r")
        .arg(paths::source("tests/fixtures/server-format-1"));
    assert!(copy.arg(server.path("data")).status().unwrap().success());
    server
}

#[test]
fn a_data_folder_of_format_1_opens_whole() {
    let mut server = with_format_1();
    server.restart();
    let token = fs::read_to_string(server.path("data/token.txt")).unwrap();
    let alice = server.stranger().with_token(Some(token.trim()));
    assert_eq!(alice.last_run("app")["bytes_in"], 24);
    let usage = alice.get("/v1/usage").json();
    assert_eq!(
        (&usage["quotas"]["runs"]["limit"], &usage["totals"]["runs"]),
        (&5.into(), &1.into())
    );
    assert_eq!(alice.run("app", "7 8 9").output(), "7 8");
}

#[test]
fn a_database_that_is_newer_foreign_or_lost_is_refused_and_its_apps_are_kept() {
    let server = with_format_1();
    let (path, original) = (
        server.path("data/ak-host.db"),
        fs::read(server.path("data/ak-host.db")).unwrap(),
    );
    let changed = |offset: usize| {
        let mut bytes = original.clone();
        bytes[offset] = 99;
        bytes
    };
    for (bytes, words) in [
        (changed(63), "has format 99"),
        (changed(68), "some other program"),
        (changed(0), "not a database"),
        (Vec::new(), "has apps and no ak-host.db"),
    ] {
        fs::write(&path, bytes).unwrap();
        let (code, printed) =
            outcome(&mut server.command("serve --data data --listen 127.0.0.1:0"));
        assert!(code == 2 && printed.contains(words), "{printed}");
        assert_eq!(
            fs::read_dir(server.path("data/tenants/1")).unwrap().count(),
            1
        );
    }
}

//! Tokens, and what one tenant can see of another.

use std::fs;

use ak_tests::hosting::{Server, Upload};

use crate::{outcome, serving};

const OF_AN_APP: [(&str, &str); 4] = [
    ("GET", "/v1/apps/app"),
    ("DELETE", "/v1/apps/app"),
    ("POST", "/v1/apps/app/run"),
    ("GET", "/v1/apps/app/runs"),
];

#[test]
fn a_missing_or_wrong_token_gets_401_on_every_route() {
    let (server, alice) = serving("", "", &Upload::chain("inc"));
    let (own, of_metrics) = (
        alice.token.clone().unwrap(),
        server.operate("metrics-token"),
    );
    let others = [
        ("GET", "/v1/apps"),
        ("PUT", "/v1/apps/app"),
        ("GET", "/v1/usage"),
    ];
    for token in [
        None,
        Some(""),
        Some("ak_0"),
        Some(&own[..own.len() - 1]),
        Some(of_metrics.trim()),
    ] {
        for (method, path) in OF_AN_APP.into_iter().chain(others) {
            let answer = alice.with_token(token).request(method, path, b"");
            assert_eq!(answer.has_status(401).error()["code"], "unauthorized");
            assert_eq!(answer.header("www-authenticate"), Some("Bearer"));
        }
    }
    assert_eq!(alice.run("app", "1").output(), "2");
}

#[test]
fn another_tenants_app_is_a_404_like_one_that_never_was() {
    let (server, alice) = serving("", "", &Upload::chain("inc"));
    let bob = server.tenant("bob", "");
    let ask = || {
        OF_AN_APP.map(|(method, path)| bob.request(method, path, b"").has_status(404).body.clone())
    };
    let while_it_exists = ask();
    assert_eq!(bob.get("/v1/apps").body, r#"{"apps":[]}"#);
    for sideways in ["..%2F1%2Fapp", "%2E%2E", "app%00", "1"] {
        bob.get(&format!("/v1/apps/{sideways}")).has_status(404);
    }

    bob.deploy("app", &Upload::chain("inc .. inc"))
        .has_status(201);
    assert_eq!(alice.run("app", "1").output(), "2");
    assert_eq!(bob.run("app", "1").output(), "3");
    bob.request("DELETE", "/v1/apps/app", b"").has_status(204);
    alice.request("DELETE", "/v1/apps/app", b"").has_status(204);
    assert_eq!(ask(), while_it_exists);
}

#[test]
fn metrics_are_for_the_operator_alone() {
    let (server, alice) = serving("", "", &Upload::chain("inc"));
    alice.run("app", "1").output();
    alice.get("/metrics").has_status(401);
    server.stranger().get("/metrics").has_status(401);
    let operator = alice.with_token(Some(server.operate("metrics-token").trim()));
    (operator.get("/metrics").has_status(200))
        .says(r#"ak_tenant_runs_total{tenant="alice"} 1"#)
        .says(r#"route="/v1/apps/{name}",method="PUT",status="201"} 1"#);
    server.operate("metrics-token");
    operator.get("/metrics").has_status(401);
}

#[test]
fn tenant_changes_take_effect_without_a_restart() {
    let (server, alice) = serving("", "", &Upload::chain("inc"));
    let renewed = alice.with_token(Some(server.operate("rotate alice").trim()));
    alice.run("app", "1").has_status(401);
    assert_eq!(renewed.run("app", "1").output(), "2");

    server.operate("limit alice --runs 7");
    assert_eq!(
        renewed.get("/v1/usage").json()["quotas"]["runs"]["limit"],
        7
    );
    let listed = server.operate("list");
    let row = Vec::from_iter(listed.lines().nth(1).unwrap().split_whitespace());
    assert_eq!(
        row,
        [
            "alice", "1GiB", "1h", "7", "1000", "256MiB", "2GiB", "64MiB"
        ]
    );

    let mut run = renewed.open("app");
    run.send("1");
    assert_eq!(run.receive(1), "2");
    server.operate("remove alice");
    assert_eq!(run.answer().error()["code"], "unauthorized");
    renewed.get("/v1/apps").has_status(401);
    assert_eq!(
        fs::read_dir(server.path("data/tenants")).unwrap().count(),
        0
    );
    server
        .tenant("alice", "")
        .get("/v1/apps/app")
        .has_status(404);
}

#[test]
fn no_token_is_stored_and_neither_tokens_nor_messages_are_logged() {
    let (mut server, alice) = serving("", "", &Upload::chain("half"));
    let token = alice.token.clone().unwrap();
    alice.run("app", r#"{"n":2,"card":"sesame"}"#).output();
    alice
        .run("app", r#"{"n":3,"card":"sesame"}"#)
        .has_status(422)
        .says("sesame");
    alice
        .get(&format!("/sesame/{token}?{token}"))
        .has_status(404);
    alice
        .with_token(Some("sesame"))
        .get("/v1/apps")
        .has_status(401);
    assert_eq!(alice.last_run("app")["status"], "failed");
    server.signal(rustix::process::Signal::TERM);
    assert!(server.wait().success());

    assert_eq!(server.logged("run").len(), 2);
    assert!(!server.log().contains("sesame") && !server.log().contains(&token[3..]));
    for file in fs::read_dir(server.path("data")).unwrap() {
        let contents = fs::read(file.unwrap().path()).unwrap_or_default();
        assert!(!String::from_utf8_lossy(&contents).contains(&token[3..]));
    }
}

#[test]
fn the_operators_mistakes_are_refused_by_name() {
    let server = Server::start("");
    server.tenant("alice", "");
    let taken = format!("serve --data other --listen {}", server.stranger().address);
    for (arguments, words) in [
        ("tenant add alice --data data", "already a tenant `alice`"),
        ("tenant add ../x --data data", "cannot be a name"),
        ("tenant add bob --data data --memory 1MiB", "at least 32MiB"),
        ("tenant rotate bob --data data", "no tenant `bob`"),
        ("tenant list --data elsewhere", "not the data folder"),
        ("serve --data data --listen 127.0.0.1:0", "another server"),
        (&taken, "cannot listen on"),
    ] {
        let (code, printed) = outcome(&mut server.command(arguments));
        assert!(
            code == 2 && printed.contains(words),
            "{arguments}: {printed}"
        );
    }
}

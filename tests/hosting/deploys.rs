//! What is accepted in an upload, and how one version follows another.

use std::fs;

use ak_tests::hosting::{Server, Upload};
use ak_tests::{Case, eventually, paths};

use crate::{gzip, outcome, serving};

#[test]
fn a_refused_deploy_has_the_diagnostics_of_check_and_leaves_the_old_version() {
    let (_server, alice) = serving("", "", &Upload::chain("inc"));
    let checked = Case::chain("range .. concat").subcommand("check");
    let answer = alice.deploy("app", &Upload::chain("range .. concat"));
    let program = "net main (a:0 | b) connect\n<a|range .. concat|b> end";
    let same = alice
        .deploy("app", &Upload::new(program))
        .has_status(422)
        .error();
    let rendered = same["diagnostics"][0]["rendered"].as_str().unwrap();
    assert!(rendered.lines().count() > 3, "{rendered}");
    checked.was_refused().said(rendered);
    let label = &answer.error()["diagnostics"][0]["labels"][0];
    assert_eq!(
        (&label["file"], &label["line"]),
        (&"app.ak".into(), &2.into())
    );
    assert_eq!(alice.run("app", "1").output(), "2");
}

#[test]
fn a_run_in_flight_finishes_on_its_own_version() {
    let (server, alice) = serving("", "", &Upload::chain("inc"));
    let mut run = alice.open("app");
    run.send("1");
    assert_eq!(run.receive(1), "2");
    let new = alice
        .deploy("app", &Upload::chain("inc .. inc"))
        .has_status(200)
        .json();
    let answer = alice.run("app", "1");
    assert_eq!(
        (answer.output().as_str(), answer.header("ak-version")),
        ("3", new["version"].as_str())
    );
    alice.request("DELETE", "/v1/apps/app", b"").has_status(204);
    run.send("5");
    assert_eq!(run.finish().output(), "6");
    eventually("both versions are gone", || {
        (fs::read_dir(server.path("data/tenants/1")).unwrap().count() == 0).then_some(())
    });
    assert_eq!(
        alice.get("/v1/usage").json()["quotas"]["storage"]["used"],
        0
    );
}

#[test]
fn archives_as_people_make_them_are_accepted() {
    let (_server, alice) = serving("", "", &Upload::chain("inc"));
    let upload =
        Upload::new("\u{feff}import \"lib/twice.ak\"\r\nnet main (a | b) connect <a|twice|b> end")
            .file("lib/twice.ak", "net twice (_1 | _1) connect inc .. inc end")
            .file("boxes/._arith.wasm", "what macOS adds")
            .file("ak.yaml", "in: input.jsonl\r\ntimeout: 1s\r\n");
    for archive in [
        upload.tar(),
        gzip(upload.tar()),
        upload.clone().under(".").tar(),
        upload.under("my app").tar(),
    ] {
        let answer = alice.request("PUT", "/v1/apps/app", &archive);
        answer.has_status(200).says("`in` in ak.yaml has no effect");
        assert_eq!(alice.run("app", "1").output(), "3");
    }
}

#[test]
fn an_archive_that_is_damaged_or_reaches_outside_is_refused() {
    let server = Server::start("");
    let alice = server.tenant("alice", "--upload 4MiB");
    let good = Upload::chain("inc");
    let with = |name: &str, contents: &[u8]| good.clone().file(name, contents).tar();
    let link = |kind| {
        let (mut archive, mut header) = (tar::Builder::new(Vec::new()), tar::Header::new_gnu());
        header.set_entry_type(kind);
        header.set_size(0);
        archive
            .append_link(&mut header, "app.ak", "../../../../ak-host.db")
            .unwrap();
        archive.into_inner().unwrap()
    };
    let outside = server.path("planted");
    for (archive, status, words) in [
        (with("../../../../../planted", b"x"), 400, "leads out"),
        (with(outside.to_str().unwrap(), b"x"), 400, "leads out"),
        (link(tar::EntryType::Symlink), 400, "is a link"),
        (link(tar::EntryType::Link), 400, "is a link"),
        (link(tar::EntryType::Fifo), 400, "not a plain file"),
        (with("boxes/x.cwasm", b"x"), 400, "precompiled"),
        (with("boxes/x.wasm", b"\x7fELF"), 400, "precompiled"),
        (with("app.ak", b""), 400, "clashes"),
        (Upload::default().file("x.ak", "").tar(), 400, "no app.ak"),
        (good.tar()[..2000].to_vec(), 400, "cut short"),
        (gzip(good.tar())[..2000].to_vec(), 400, "not a whole tar"),
        (b"PK\x03\x04".to_vec(), 400, "a zip archive"),
        (Vec::new(), 400, "empty"),
        (
            gzip(with("zeros", &vec![0; 50 << 20])),
            413,
            "`upload` quota",
        ),
    ] {
        alice
            .request("PUT", "/v1/apps/app", &archive)
            .has_status(status)
            .says(words);
    }
    alice
        .deploy("-app", &good)
        .has_status(400)
        .says("cannot be a name");
    assert!(!outside.exists());
    assert_eq!(alice.get("/v1/apps").body, r#"{"apps":[]}"#);
}

#[test]
fn neither_an_import_nor_a_setting_leaves_the_upload() {
    let server = Server::start("");
    let alice = server.tenant("alice", "");
    fs::write(
        server.path("lib.ak"),
        "net twice (_1 | _1) connect inc .. inc end",
    )
    .unwrap();
    for path in [
        "../../../../../lib.ak",
        server.path("lib.ak").to_str().unwrap(),
    ] {
        let program = format!("import \"{path}\"\nnet main (a | b) connect <a|twice|b> end");
        alice
            .deploy("app", &Upload::new(&program))
            .has_status(422)
            .says("cannot import");
    }
    for (settings, key) in [
        ("per-box: {inc: {folders: {/x: boxes}}}", "folders"),
        ("per-box: {inc: {env: [HOME]}}", "env"),
        ("per-box: {inc: {real-clock: true}}", "real-clock"),
        ("memory: 2GiB", "memory"),
        ("per-box: {inc: {timeout: 1h}}", "timeout"),
        ("in: ../../../../ak-host.db", "in"),
        ("out: nats://127.0.0.1:1/x", "out"),
        ("boxes: [/]", "boxes"),
    ] {
        let answer = alice.deploy("app", &Upload::chain("inc").file("ak.yaml", settings));
        answer
            .has_status(422)
            .says("asks for more than an upload may")
            .says(key);
    }
}

#[test]
fn the_deploy_command_sends_a_program_with_its_imports_and_parameters() {
    let server = Server::start("");
    let alice = server.tenant("alice", "");
    let case = Case::new(
        "import \"lib.ak\"\nnet first [count] (a | b) connect <a|twice .. take[count]|b> end",
    )
    .file("lib.ak", "net twice (_1 | _1) connect inc .. inc end");
    let deploy = |flags: &str, token: &str| {
        let mut command = server.command(&format!(
            "deploy --name app --server {} {flags}",
            server.url
        ));
        command
            .arg(case.path("app.ak"))
            .arg("--boxes")
            .arg(paths::sample_boxes("arith"));
        outcome(command.env("AK_TOKEN", token))
    };
    let token = alice.token.clone().unwrap();
    for (flags, token, code, words) in [
        ("--net first --set count=2", "", 2, "set AK_TOKEN"),
        (
            "--net first --set count=2",
            "ak_0",
            2,
            "no tenant has this token",
        ),
        ("--net first", &token, 2, "count"),
        (
            "--net first --set count=2",
            &token,
            0,
            "deployed app as version",
        ),
    ] {
        let (found, printed) = deploy(flags, token);
        assert!(
            found == code && printed.contains(words),
            "{flags}: {printed}"
        );
    }
    assert_eq!(alice.run("app", "1 2 3").output(), "3 4");
}

#[test]
fn boxes_in_all_five_languages_run_within_the_default_quotas() {
    let read =
        |name| fs::read_to_string(paths::source("sample-boxes/polyglot").join(name)).unwrap();
    let upload = Upload::default()
        .file("app.ak", read("app.ak"))
        .boxes(&paths::sample_boxes("polyglot"));
    let (_server, alice) = serving("", "", &upload);
    let answer = alice.request(
        "POST",
        "/v1/apps/app/run?format=text",
        read("input.log").as_bytes(),
    );
    assert_eq!(answer.has_status(200).body, read("expected.jsonl"));
}

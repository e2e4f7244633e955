//! A box can reach only what a trusted file grants it, and its words cannot drive a terminal.

use std::os::unix::fs::symlink;

use ak_tests::{Case, Ran};

fn granting(case: Case, name: &str, grant: &str) -> Case {
    case.file("my.yaml", format!("per-box: {{{name}: {{{grant}}}}}"))
        .flags("--config my.yaml")
}

fn with_folder(case: Case, name: &str) -> Case {
    granting(case, name, "folders: {/data: open}")
        .file("open/a.txt", "granted")
        .file("secret.txt", "secret")
}

#[test]
fn a_granted_file_can_be_read_and_its_neighbour_cannot() {
    let case = with_folder(Case::chain("read_file"), "read_file");
    let secret = case.path("secret.txt");
    symlink("a.txt", case.path("open/inner")).unwrap();
    symlink("../secret.txt", case.path("open/relative")).unwrap();
    symlink(&secret, case.path("open/absolute")).unwrap();
    symlink("..", case.path("open/up")).unwrap();
    let ran = case.clone().feed(r#""/data/a.txt" "/data/inner""#).run();
    assert_eq!(ran.succeeded().output(), r#""granted" "granted""#);
    for path in [
        "/data/../secret.txt",
        "/data/relative",
        "/data/absolute",
        "/data/up/secret.txt",
        "secret.txt",
        secret.to_str().unwrap(),
    ] {
        let ran = case.clone().feed(&format!("{path:?}")).run();
        assert_eq!(ran.succeeded().output(), "false", "{path}");
    }
}

#[test]
fn a_granted_folder_cannot_be_changed() {
    let case = with_folder(Case::chain("spoil_file"), "spoil_file");
    let ran = case.clone().feed(r#""/data/a.txt" "/data/new.txt""#).run();
    assert_eq!(ran.succeeded().output(), "false false");
    assert_eq!(case.read("open/a.txt"), "granted");
    assert!(!case.path("open/new.txt").exists());
}

#[test]
fn another_box_of_the_same_component_sees_nothing() {
    let program = "net main (a | b, c) connect <a|read_file|b> || <a|peek|c> end";
    let case = granting(
        Case::new(program),
        "read_file",
        "folders: {/: open}, env: [PATH]",
    );
    let case = case.file("open/a.txt", "granted").outputs("b c");
    let ran = case.feed(r#""/a.txt""#).run();
    assert_eq!(ran.succeeded().stream("b"), r#""granted""#);
    assert_eq!(ran.stream("c"), r#"{"env":0,"root":false}"#);
}

#[test]
fn a_folder_is_relative_to_the_file_that_grants_it() {
    let case = Case::chain("read_file")
        .file("etc/my.yaml", "per-box: {read_file: {folders: {/data: .}}}")
        .file("etc/a.txt", "beside")
        .flags("--config etc/my.yaml");
    let ran = case.feed(r#""/data/a.txt""#).run();
    assert_eq!(ran.succeeded().output(), r#""beside""#);
}

#[test]
fn a_missing_folder_is_refused_before_running() {
    let case = granting(Case::chain("inc"), "inc", "folders: {/data: gone}");
    case.run()
        .was_refused()
        .said("granted folder gone cannot be opened (no such file or directory)");
}

#[test]
fn only_the_named_variables_are_seen() {
    let case = granting(Case::chain("variables"), "variables", "env: [SHOWN, UNSET]");
    let ran = case.feed("1").run_in_shell(r#"SHOWN=yes HIDDEN=no "$@""#);
    assert_eq!(ran.succeeded().output(), r#"{"SHOWN":"yes"}"#);
}

#[test]
fn a_file_beside_the_program_grants_nothing() {
    let grants = "folders: {/data: .}, env: [HOME], real-clock: true, real-random: true";
    let case = Case::chain("peek").file("ak.yaml", format!("per-box: {{peek: {{{grants}}}}}"));
    let ran = case.feed("1").run();
    for key in ["folders", "env", "real-clock", "real-random"] {
        ran.was_refused()
            .said(&format!("`per-box.peek.{key}` is a grant"));
    }
}

#[test]
fn the_clock_is_virtual_unless_it_is_granted() {
    let case = Case::chain("today").feed("1");
    assert_eq!(case.run().succeeded().output(), "0");
    let ran = granting(case, "today", "real-clock: true").run();
    assert!(ran.succeeded().output().parse::<u64>().unwrap() > 50 * 365);
    let ran = Case::chain("snooze").feed("3600000").run();
    assert_eq!(ran.succeeded().output(), "true");
}

#[test]
fn a_real_sleep_counts_against_the_time_limit_of_its_own_step() {
    let case = granting(Case::chain("snooze"), "snooze", "real-clock: true");
    let case = case.feed("80 80 80 80 3600000 1").flags("--timeout 200ms");
    let ran = case.with_dead_letters().run();
    assert_eq!(ran.succeeded().output(), "true true true true true");
    assert_eq!(ran.set_aside(), "3600000");
    let letters = ran.dead_letters();
    assert!(letters[0]["reason"].to_string().contains("--timeout"));
}

#[test]
fn random_bytes_are_seeded_unless_they_are_granted() {
    let roll = |case: &Case| case.run().succeeded().output();
    let case = Case::chain("dice").feed("1");
    assert_eq!(roll(&case), roll(&case));
    let case = granting(case, "dice", "real-random: true");
    assert_ne!(roll(&case), roll(&case));
}

#[test]
fn a_box_can_be_spared_the_audit() {
    let case = Case::chain("dice").feed("1 1 1 1 1 1").with_stats();
    let case = case.flags("--workers 1");
    case.run().failed().said("state");
    for setting in [
        "real-clock: true",
        "real-random: true",
        "audit: false",
        "isolation: message",
    ] {
        let ran = granting(case.clone(), "dice", setting).run();
        assert_eq!(ran.succeeded().vertex_count("dice", "audits"), 0);
    }
}

#[test]
fn only_the_first_instance_logs_while_it_is_set_up() {
    let case = Case::chain(r#"greet[greeting="hello"]"#).feed("1 2 3");
    let ran = case.flags("--isolation message").run();
    assert_eq!(ran.succeeded().stderr, "[greet] hello\n");
}

#[track_caller]
fn assert_escaped(ran: &Ran, times: usize) {
    let stderr = ran.never_said("\u{1b}").stderr.as_str();
    assert!(stderr.matches("[2J").count() >= times, "{stderr}");
}

#[test]
fn control_characters_in_a_log_a_refusal_and_a_panic_are_escaped() {
    for wiring in ["complain", "scream"] {
        let ran = Case::chain(wiring).feed(r#""\u001b[2J""#).run();
        assert_escaped(ran.failed(), 2);
    }
}

#[test]
fn control_characters_in_an_objection_to_parameters_are_escaped() {
    let program = "net main [words] (a | b) connect <a|greet[greeting=words]|b> end";
    let case = Case::new(program).flags(r#"--set words="\u001b[2J!""#);
    assert_escaped(case.run().was_refused(), 2);
}

#[test]
fn control_characters_in_a_description_and_an_import_are_escaped() {
    const ECHO: &str = include_str!("../components/echo.wat");
    // The description must keep its length.
    let described = r#"\"echo\", \"category\": \"T\", \"outputs\": 1, \"encoding\": \"json\""#;
    let name = r#"\"\\u001b[2J\",\"category\":\"T\",\"outputs\":1,\"encoding\":\"json\" "#;
    let category = r#"\"e\",\"category\":\"\\u001b[2J\",\"outputs\":1,\"encoding\":\"json\" "#;
    for (old, new) in [
        (described, name),
        (described, category),
        ("astrakahn:box/host@1.0.0", r"\1b[2J"),
        ("astrakahn:box/host@1.0.0", r"astrakahn:box/host@\1b[2J"),
    ] {
        assert!(ECHO.contains(old));
        let case = Case::chain("echo").file("bad.wat", ECHO.replace(old, new));
        assert_escaped(case.boxes(["bad.wat"]).run().was_refused(), 1);
    }
}

//! `ak-host check`, against the descriptions of real components.

use ak_tests::Case;

#[test]
fn a_good_program_passes_without_reading_any_data() {
    let ran = Case::chain("range .. add")
        .stdin("not JSON")
        .subcommand("check");
    assert_eq!(ran.succeeded().said("app.ak: no errors").stdout, "");
}

#[test]
fn many_errors_are_reported_at_once_by_check_and_by_run() {
    let case = Case::new(
        "net main (a | b) connect <a|rnage|b> end
net prefixed (a | b) connect <a|MU:inc|b> end
net loose (a | b) connect <a|parity|b,odd> end
net shallow (a:1 | b:0) connect <a|range|b> end
net broken (a | b) connect <a|inc .. |b> end",
    );
    for subcommand in ["check", "run"] {
        let ran = case.subcommand(subcommand);
        ran.was_refused().said("did you mean `range`?");
        for line in 1..=5 {
            ran.said(&format!("app.ak:{line}:"));
        }
    }
}

#[test]
fn check_sets_up_each_box() {
    let ran = Case::chain(r#"scale[by="x"] .. burn"#).subcommand("check");
    ran.was_refused()
        .said("box `scale` cannot be set up")
        .said("box `burn` cannot be set up");
}

#[test]
fn a_refused_run_makes_no_files() {
    let case = Case::chain("nonesuch").flags("--out new.jsonl");
    case.run().was_refused();
    assert!(!case.path("new.jsonl").exists());
}

#[test]
fn a_program_that_is_not_text_is_refused() {
    Case::new(b"\0asm\x0d\0\x01\0")
        .subcommand("check")
        .was_refused()
        .said("not text");
}

#[test]
fn a_bad_value_of_a_flag_says_what_to_write() {
    for (flags, cure) in [
        ("--workers 0", "a whole number from 1"),
        ("--workers 100000", "at most 1024 workers"),
        ("--capacity lots", "a whole number from 1"),
        ("--memory big", "such as 64MiB"),
        ("--timeout 5", "such as 500ms"),
        ("--set top", "NAME=VALUE"),
        ("--format xml", "it has jsonl, json, csv"),
    ] {
        Case::chain("inc")
            .flags(flags)
            .run()
            .was_refused()
            .said(cure);
    }
}

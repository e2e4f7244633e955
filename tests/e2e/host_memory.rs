//! Small inputs that would have the host hold far more than any limit allows.

use ak_tests::{Case, Ran, paths};

/// The host dies if it allocates over 600 MB, the memory of its boxes included.
fn run_capped(case: &Case) -> Ran {
    let case = case.clone().flags("--workers 2");
    case.run_in_shell(r#"ulimit -d 600000 && exec "$@""#)
}

fn table(text: String) -> Case {
    Case::chain("count").file("a.csv", text).flags("--in a.csv")
}

#[test]
fn an_emit_that_hands_over_nothing_is_not_kept() {
    let others = Vec::from_iter((1..200).map(|index| format!("o{index}"))).join(",");
    let program =
        format!("net main (a | b) connect <a|rogue_wide|b,{others}> .. <{others}|~|> end");
    let case = Case::new(program).boxes([paths::test_boxes("rogues")]);
    let case = case.feed(r#""do:hoard""#).flags("--timeout 100s");
    run_capped(&case).failed().said("idled enough");
}

#[test]
fn a_reason_is_cut_short() {
    let aborting = Case::chain("rogue").boxes([paths::test_boxes("rogues")]);
    let long = format!("\"{}\"", "x".repeat(100_000));
    for case in [
        aborting.feed(r#""do:long_abort""#),
        Case::chain("complain").feed(&long),
    ] {
        let letters = run_capped(&case.with_dead_letters())
            .succeeded()
            .dead_letters();
        let reason = letters[0]["reason"].as_str().unwrap();
        assert!(
            reason.len() < 4200 && reason.ends_with("xxx…"),
            "{}",
            reason.len()
        );
    }
}

#[test]
fn a_header_past_a_limit_is_refused() {
    let long_name = "x".repeat(100_000) + &"\n1".repeat(40_000);
    let ran = run_capped(&table(long_name));
    ran.failed().said("may take at most 16.0 KiB");
    let commas = ",".repeat(4_000_000);
    for text in [format!("a{commas}b\n1\n"), format!("{commas}b\nx\n")] {
        run_capped(&table(text))
            .failed()
            .said("over 250000 columns");
    }
}

#[test]
fn a_header_within_the_limits_is_read_in_small_batches() {
    let long_name = "x".repeat(16_000) + &"\n1".repeat(60_000);
    let ran = run_capped(&table(long_name));
    assert_eq!(ran.succeeded().output(), r#"{"count":60000}"#);
}

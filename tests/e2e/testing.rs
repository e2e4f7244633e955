//! `ak-host test`: examples and their expected files.

mod laws;

use std::fs;

use ak_tests::{Case, Ran, paths, stream};

const PARITY: &str = "net main (a | even, odd) connect <a|parity|even,odd> end";

/// Runs `ak-host test` in the case's folder, with its boxes and flags.
fn test(case: &Case) -> Ran {
    case.run_in_shell(r#"host=$1; shift 3; exec "$host" test "$@""#)
}

/// Adds files that hold streams.
fn with(case: Case, streams: &[(&str, &str)]) -> Case {
    (streams.iter()).fold(case, |case, (name, text)| {
        case.file(name, stream::to_lines(text))
    })
}

fn example(case: Case, input: &str, expected: &str) -> Case {
    with(
        case,
        &[("input.jsonl", input), ("expected.jsonl", expected)],
    )
}

/// The report holds these lines together, however far they are indented.
#[track_caller]
fn reports(ran: &Ran, lines: &str) {
    let flush = |text: &str| text.lines().map(str::trim).collect::<Vec<_>>().join("\n");
    assert!(
        flush(&ran.stdout).contains(&flush(lines)),
        "the report lacks\n{lines}\nin\n{}",
        ran.stdout
    );
}

#[test]
fn every_sample_passes() {
    let folders: Vec<_> = fs::read_dir(paths::source("sample-boxes"))
        .unwrap()
        .collect();
    assert!(folders.len() >= 5);
    for folder in folders.into_iter().map(|entry| entry.unwrap().path()) {
        let name = folder.file_name().unwrap().to_str().unwrap();
        let case = Case::new("").boxes(paths::boxes_of_sample(name));
        std::os::unix::fs::symlink(&folder, case.path("sample")).unwrap();
        reports(
            test(&case.flags("sample")).succeeded(),
            "ok      example sample",
        );
    }
}

#[test]
fn a_difference_is_shown_with_its_file_and_line() {
    let case = example(Case::chain("range"), "3 2", "1 2 7 @1 1 2 3");
    reports(
        test(&case).failed(),
        r#"FAILED  example .
           expected.jsonl:3: output `b` differs (- expected, + sent)
           1 | {"n":1}
           2 | {"n":2}
           - 3 | {"n":7}
           +   | {"n":3}
           4 | @1
           5 | {"n":1}
           6 | {"n":2}
           - 7 | {"n":3}"#,
    );
}

#[test]
fn values_are_compared_and_not_spellings() {
    let case = example(Case::chain("inc"), r#"{"n":1,"s":"é","x":100.0}"#, "");
    let expecting = |line| test(&case.clone().file("expected.jsonl", line));
    expecting(r#" { "x": 1e2, "s": "\u00e9", "n": 2 }"#).succeeded();
    let ran = expecting(r#"{"n":2,"s":"é","x":100}"#);
    reports(
        ran.failed(),
        "at .x: 100 against 100.0; an integer never equals a double",
    );
}

#[test]
fn marks_count() {
    for expected in ["1 1", "1 @2 1", "1 @1 1 @1", "@1 1 1"] {
        test(&example(Case::chain("range"), "1 1", expected)).failed();
    }
}

#[test]
fn a_report_is_short_however_much_differs() {
    let every_other = stream::numbers((1..=5000).map(|n| n * (n % 2)));
    let ran = test(&example(Case::chain("range"), "5000", &every_other));
    reports(
        ran.failed(),
        "in all: 2500 lines expected and not sent, 2500 lines sent",
    );
    assert!(ran.stdout.lines().count() < 50, "{}", ran.stdout);

    let long = |n, end| format!(r#"{{"n":{n},"s":"{}{end}"}}"#, "x".repeat(100_000));
    let ran = test(&example(Case::chain("inc"), &long(1, "a"), &long(2, "b")));
    reports(
        ran.failed(),
        r#"^ at .s: …xxxxxxxxxxxxxxxb" against …xxxxxxxxxxxxxxxa""#,
    );
    assert!(ran.stdout.len() < 2000, "{}", ran.stdout);
}

#[test]
fn expected_files_are_read_as_people_save_them() {
    let text = "\u{feff}{\"n\":1}\r\n\r\n @1 \r\n{\"n\":1}";
    let utf16: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let case = example(Case::chain("range"), "1 1", "");
    for bytes in [text.into(), text.replace('\n', "").into(), utf16] {
        test(&case.clone().file("expected.jsonl", bytes)).succeeded();
    }
    let ran = test(&case.file("expected.jsonl", "1\n\n{\"n\":\n"));
    ran.was_refused().said("bad line at expected.jsonl:3");
}

#[test]
fn each_channel_has_a_file_of_its_own() {
    let program = "net main (a, xs | sum, carry) connect <a,xs|sum2|sum,carry> end";
    let files = [
        ("input.a.jsonl", "1"),
        ("input.xs.jsonl", "2 3"),
        ("expected.sum.jsonl", "2"),
        ("expected.carry.jsonl", "0 1"),
    ];
    test(&with(Case::new(program), &files)).succeeded();
    let lacking = |index| {
        let mut files = files.to_vec();
        files.remove(index);
        test(&with(Case::new(program), &files))
    };
    lacking(1)
        .was_refused()
        .said("no file for input `xs`")
        .said("write input.xs.jsonl");
    lacking(3)
        .was_refused()
        .said("there is no expected.carry.jsonl");
}

#[test]
fn a_file_that_is_for_no_channel_is_refused() {
    for name in ["expected.c.jsonl", "expected.json", "input.c.jsonl"] {
        let ran = test(&example(Case::chain("inc"), "1", "2").file(name, ""));
        ran.was_refused().said(&format!("{name} is for no"));
    }
    let twice = example(Case::chain("inc"), "1", "2").file("expected.b.jsonl", "");
    test(&twice).was_refused().said("are for output `b`");
    let bystanders = example(Case::chain("inc"), "1", "2").file("input.py", "");
    test(&bystanders.file("expected.jsonl.orig", "")).succeeded();
}

#[test]
fn order_may_be_free_but_no_message_passes_a_mark() {
    let unordered = |expected| {
        let files = [
            ("input.jsonl", "2 3"),
            ("expected.unordered.jsonl", expected),
        ];
        test(&with(Case::chain("range"), &files))
    };
    unordered("2 1 @1 3 1 2").succeeded();
    unordered("1 2 3 @1 1 2").failed();
    reports(unordered("2 1 @1 3 1 2 1").failed(), r#"- 7 | {"n":1}"#);
    let ran = test(&example(Case::chain("range"), "2", "2 1"));
    reports(
        ran.failed(),
        "only the order differs; if it is free, call the file expected.unordered.jsonl",
    );
}

#[test]
fn an_example_takes_from_its_folder_what_it_lacks() {
    let program = "net main [by=2] (a | b) connect <a|scale[by=by]|b> end";
    let case = Case::new(program)
        .without_boxes()
        .file("ak.yaml", "set: {by: 3}\nboxes: lib")
        .file(
            "lib/probes.wasm",
            fs::read(paths::test_boxes("probes").join("probes.wasm")).unwrap(),
        )
        .file(
            "examples/own settings/ak.yaml",
            "set: {by: 10}\nin: named.jsonl",
        )
        .file(
            "examples/própio/app.ak",
            "net main (a | b) connect <a|scale[by=-1]|b> end",
        );
    let files = [
        ("examples/plain/input.jsonl", "1"),
        ("examples/plain/expected.jsonl", "3"),
        ("examples/own settings/named.jsonl", "1"),
        ("examples/own settings/expected.jsonl", "10"),
        ("examples/própio/input.jsonl", "1"),
        ("examples/própio/expected.jsonl", "-1"),
    ];
    reports(
        test(&with(case, &files)).succeeded(),
        "ok      example examples/own settings
         ok      example examples/plain
         ok      example examples/própio
         ok      box `scale[by=-1]` (T)",
    );
}

#[test]
fn an_example_that_cannot_start_does_not_hide_the_others() {
    let case = example(Case::chain("inc"), "1", "2").file("examples/empty/notes.md", "");
    let ran = test(&case);
    assert_eq!(
        ran.said("example examples/empty has no file for input `a`")
            .code,
        2
    );
    reports(&ran, "1 example could not start, 1 example passed");
}

#[test]
fn no_examples_is_an_error() {
    test(&Case::chain("inc"))
        .was_refused()
        .said(". has no examples");
    test(&Case::chain("inc").flags("nowhere"))
        .was_refused()
        .said("cannot read nowhere");
}

#[test]
fn settings_are_trusted_only_when_they_are_named() {
    let files = [
        ("examples/big/input.jsonl", "1"),
        ("examples/big/expected.jsonl", "2"),
    ];
    let case = with(Case::chain("inc"), &files).file("examples/big/ak.yaml", "memory: 1GiB");
    test(&case)
        .was_refused()
        .said("add --config examples/big/ak.yaml");
    test(&case.flags("--config examples/big/ak.yaml")).succeeded();
}

#[test]
fn a_refusal_fails_an_example_unless_it_is_expected() {
    let case = example(Case::chain("half"), "2 7 4 9", "1 2");
    reports(test(&case).failed(), "refused a message: 7 is odd");
    let expecting = |refusals| {
        test(&with(
            case.clone(),
            &[("expected-refusals.jsonl", refusals)],
        ))
    };
    expecting(r#"{"message":{"n":9}} {"message":{"n":7},"reason":"odd","vertex":"half"}"#)
        .succeeded();
    reports(
        expecting(r#"{"message":{"n":9}} {"message":{"n":7},"reason":"even"}"#).failed(),
        r#"expected-refusals.jsonl:2: the refusals differ (- expected, + set aside)
           - 2 | {"message":{"n":7},"reason":"even"}
           +   | {"vertex":"half","message":{"n":7},"reason":"7 is odd"}"#,
    );
    expecting("").failed();
    expecting("7")
        .was_refused()
        .said("bad line at expected-refusals.jsonl:1");
}

#[test]
fn update_writes_only_what_has_changed() {
    let files = [
        ("input.jsonl", r#"1 2 "x""#),
        ("expected-refusals.jsonl", ""),
    ];
    let case = with(Case::new(PARITY), &files).file("expected.odd.jsonl", "{ \"n\": 1 }");
    reports(
        test(&case.clone().flags("--update")).succeeded(),
        "updated example .
         wrote 1 line to expected.even.jsonl
         wrote 1 line to expected-refusals.jsonl",
    );
    assert_eq!(case.read("expected.even.jsonl"), "{\"n\":2}\n");
    assert_eq!(case.read("expected.odd.jsonl"), "{ \"n\": 1 }");
    test(&case).succeeded();
}

#[test]
fn update_keeps_the_old_file_when_the_run_fails() {
    let case = example(Case::chain("half"), "2 7", "5");
    test(&case.clone().flags("--update")).failed();
    assert_eq!(case.read("expected.jsonl"), "{\"n\":5}\n");
}

#[test]
fn files_that_the_settings_name_are_never_written() {
    let kept = ["out.jsonl", "dead.jsonl", "stats.json"];
    let case = example(Case::chain("half"), "2 7", "").flags("--update");
    let case = kept.iter().fold(case, |case, name| case.file(name, "mine"));
    let case = case.file(
        "ak.yaml",
        "out: out.jsonl\ndead-letter: dead.jsonl\nstats: stats.json",
    );
    test(&case).succeeded();
    assert_eq!(kept.map(|name| case.read(name)), ["mine"; 3]);

    for settings in [
        "out: ./expected.jsonl",
        "dead-letter: expected-refusals.jsonl",
    ] {
        let case = case
            .clone()
            .file("ak.yaml", settings)
            .file("expected.jsonl", "7");
        test(&case).was_refused().said("--update would write");
        assert_eq!(case.read("expected.jsonl"), "7");
    }
}

#[test]
fn an_example_that_never_ends_is_stopped() {
    let ran = test(&example(Case::chain("range"), "9000000000000000000", "1 2"));
    reports(ran.failed(), "output `b` had not ended after 10002 lines");
    let silent = example(Case::chain("range .. add"), "9000000000000000000", "1");
    reports(
        test(&silent.flags("--example-time 200ms")).failed(),
        "it had not ended after 200ms",
    );
}

#[test]
fn text_from_a_file_cannot_reach_the_terminal() {
    let files = [
        ("examples/\u{1b}[2J/input.jsonl", "1"),
        ("examples/\u{1b}[2J/expected.jsonl", "\"\u{9b}2J\""),
    ];
    let ran = test(&with(Case::chain("inc"), &files));
    assert!(
        !ran.failed().stdout.contains(['\u{1b}', '\u{9b}']),
        "{}",
        ran.stdout
    );
}

#[test]
fn a_failed_build_is_not_passed_over_for_old_components() {
    let arith = fs::read(paths::sample_boxes("arith").join("arith.wasm")).unwrap();
    let case = example(Case::chain("inc").without_boxes(), "1", "2").file("boxes/old.wasm", arith);
    test(&case).succeeded();
    let broken = case.file("Cargo.toml", "[package");
    test(&broken).was_refused().said("Cargo.toml");
    test(&broken.flags("--boxes boxes")).succeeded();
}

#[test]
fn an_input_may_have_any_format() {
    let case = Case::chain("inc")
        .file("input.csv", "n\n1\n")
        .file("expected.jsonl", "{\"n\":2}\n");
    case.run_in_shell("gzip input.csv").succeeded();
    reports(test(&case).succeeded(), "ok      example .");
}

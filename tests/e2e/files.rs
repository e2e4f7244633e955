//! Binding channels to files, and keeping the user's files safe.

use std::fs;
use std::os::unix::fs::symlink;

use ak_tests::Case;
use ak_tests::stream::{from_lines, numbers};

const TWO_BY_TWO: &str = "net main (a, b | c, d) connect <a|inc|c> || <b|inc|d> end";

#[test]
fn an_unbound_channel_shows_the_flag_to_add() {
    let ran = Case::new(TWO_BY_TWO).input("a", "1").outputs("c").run();
    ran.was_refused()
        .said("add --in b=PATH")
        .said("add --out d=PATH");
}

#[test]
fn a_misspelt_channel_gets_a_suggestion() {
    let case = Case::new("net main (events | b) connect <events|inc|b> end");
    case.input("evnts", "1")
        .run()
        .was_refused()
        .said("did you mean `events`?");
}

#[test]
fn a_file_without_its_flag_gets_a_tip() {
    let ran = Case::chain("inc").flags("data.jsonl").run();
    ran.was_refused().said("write --in data.jsonl");
}

#[test]
fn a_dash_is_stdin_or_stdout() {
    let case = Case::new(TWO_BY_TWO)
        .input("a", "1")
        .feed("10")
        .outputs("c");
    let ran = case.flags("--in b=- --out d=-").run();
    assert_eq!([ran.succeeded().stream("c"), ran.output()], ["2", "11"]);
}

#[test]
fn named_pipes_can_be_opened_in_any_order() {
    let case = Case::chain("inc").feed("1 2").flags("--in from --out to");
    let ran = case.run_in_shell(r#"mkfifo from to; "$@" & cat > from; cat to; wait $!"#);
    assert_eq!(ran.succeeded().output(), "2 3");
}

#[test]
fn an_input_that_cannot_be_read_leaves_the_outputs_alone() {
    for (input, why) in [
        ("gone.jsonl", "no such file"),
        ("old.jsonl/a", "not a directory"),
    ] {
        let case = Case::chain("inc").file("old.jsonl", "precious\n");
        let ran = case
            .clone()
            .flags(&format!("--in {input} --out old.jsonl"))
            .run();
        ran.was_refused()
            .said(&format!("cannot read {input}: {why}"));
        assert_eq!(case.read("old.jsonl"), "precious\n");
    }
}

#[test]
fn an_output_that_is_an_input_is_refused_under_any_name() {
    let case = Case::chain("inc").input("a", "1");
    symlink("a.jsonl", case.path("soft.jsonl")).unwrap();
    fs::hard_link(case.path("a.jsonl"), case.path("hard.jsonl")).unwrap();
    for flag in ["--out", "--dead-letter", "--stats"] {
        for name in ["a.jsonl", "./a.jsonl", "soft.jsonl", "hard.jsonl"] {
            let ran = case.clone().flags(&format!("{flag} {name}")).run();
            ran.was_refused().said("it is also the input `a`");
            assert_eq!(from_lines(&case.read("a.jsonl")), "1");
        }
    }
}

#[test]
fn an_output_that_is_an_input_is_refused_through_a_redirection() {
    let case = Case::chain("inc").file("data", "{\"n\":1}\n");
    for line in [
        r#""$@" --out data < data"#,
        r#""$@" --in data >> data"#,
        r#""$@" < data >> data"#,
        r#""$@" --in /dev/stdin --out /dev/stdout < data >> data"#,
    ] {
        case.run_in_shell(line)
            .was_refused()
            .said("it is also the input `a`");
        assert_eq!(from_lines(&case.read("data")), "1", "{line}");
    }
}

#[test]
fn the_program_cannot_be_overwritten() {
    let case = Case::chain("inc").flags("--out app.ak");
    case.run()
        .was_refused()
        .said("it is also part of the program");
    assert!(case.read("app.ak").starts_with("net main"));
}

#[test]
fn two_outputs_cannot_share_a_file_and_the_refusal_leaves_none() {
    let case = Case::new(TWO_BY_TWO).input("a", "1").input("b", "2");
    let case = case.flags("--out c=new --out d=new");
    case.run().was_refused().said("it is also the output `c`");
    assert!(!case.path("new").exists());
}

#[test]
fn appending_to_a_file_keeps_what_it_had() {
    let case = Case::chain("inc").file("log", "{\"n\":0}\n").feed("1");
    case.run_in_shell(r#""$@" --out /dev/stdout >> log"#)
        .succeeded();
    assert_eq!(from_lines(&case.read("log")), "0 2");
}

#[test]
fn stdout_and_stderr_may_be_one_file() {
    let case = Case::chain("half")
        .feed("1 2")
        .flags("--dead-letter /dev/stderr");
    let log = &case.run_in_shell(r#""$@" 2>&1"#);
    assert!(log.succeeded().stdout.contains("1 is odd"));
    assert!(log.stdout.lines().any(|line| line == r#"{"n":1}"#));
}

#[test]
fn a_full_disk_is_an_error() {
    let case = Case::chain("range").feed("1000000000000");
    for line in [r#""$@" --out /dev/full"#, r#""$@" > /dev/full"#] {
        case.run_in_shell(line)
            .failed()
            .said("no space left on device");
    }
    let ran = Case::chain("inc").flags("--stats /dev/full").run();
    ran.failed().said("cannot write /dev/full");
}

#[test]
fn a_file_that_reaches_its_size_limit_ends_in_a_whole_line() {
    let case = Case::chain("range").feed("1000000000000").outputs("b");
    let ran = case.run_in_shell(r#"ulimit -f 201; exec "$@""#);
    let written = ran.failed().said("file too large").stream("b");
    let count = written.split(' ').count() as i64;
    assert!(count > 1000 && written == numbers(1..=count));
}

#[test]
fn a_stderr_that_cannot_be_written_does_not_stop_a_run() {
    let ran = Case::chain("shout")
        .feed("1")
        .run_in_shell(r#""$@" 2> /dev/full"#);
    assert_eq!(ran.succeeded().output(), "1");
}

#[test]
fn an_input_that_its_first_bytes_refuse_leaves_every_output_as_it_was() {
    let zip = b"PK\x03\x04\x14\0\0\0\x08\0 and so on";
    for (name, contents, line, words) in [
        ("a.csv", &zip[..], r#""$@" --in a.csv"#, "zip"),
        ("a.jsonl", zip, r#""$@" --in a.jsonl"#, "zip"),
        ("a.cbor", zip, r#""$@" --in a.cbor"#, "zip"),
        ("a.zip", zip, r#"cat a.zip | "$@""#, "zip"),
        ("a.csv", b"1,2\n3,4\n", r#""$@" --in a.csv"#, "only numbers"),
        (
            "a.parquet",
            b"n\n1\n",
            r#""$@" --in a.parquet"#,
            "not Parquet",
        ),
        ("a.xlsx", b"n\n1\n", r#""$@" --in a.xlsx"#, "no workbook"),
        ("in/a.csv", zip, r#""$@" --in in"#, "zip"),
    ] {
        let earlier = ["b.out.jsonl", "dead.jsonl"];
        let case = Case::chain("inc").file(name, contents);
        let case = earlier
            .iter()
            .fold(case, |case, name| case.file(name, "earlier"));
        let case = case.outputs("b").with_dead_letters();
        case.run_in_shell(line).failed().said(words);
        assert_eq!(
            earlier.map(|name| case.read(name)),
            ["earlier"; 2],
            "{line}"
        );
    }
}

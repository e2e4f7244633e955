//! Every example in the manual gives what it says.

use std::fs;

use ak_tests::{Case, SCHEDULES, Transcript, paths, saved_as, stream};
use serde_json::Value;

/// The comment lines `# in CHANNEL: stream`, or those with another `keyword`.
fn streams<'a>(program: &'a str, keyword: &'a str) -> impl Iterator<Item = (&'a str, &'a str)> {
    program
        .lines()
        .filter_map(move |line| line.strip_prefix(keyword)?.split_once(':'))
}

/// The order of fields is not part of an example.
fn values(stream: &str) -> Vec<Value> {
    let value = |line: &str| serde_json::from_str(line).unwrap_or_else(|_| line.into());
    stream::to_lines(stream).lines().map(value).collect()
}

fn check_examples(page: &str) {
    let text = fs::read_to_string(paths::source(page)).unwrap();
    let parts = Vec::from_iter(text.split("```"));
    // A program that the reader is told to save is run by the page's transcript.
    let programs: Vec<_> = parts
        .chunks_exact(2)
        .filter(|pair| saved_as(pair[0]).is_none())
        .filter_map(|pair| pair[1].strip_prefix("ak\n"))
        .collect();
    assert!(!programs.is_empty());
    for program in programs {
        assert!(streams(program, "# out ").next().is_some(), "{program}");
        let case = streams(program, "# in ").fold(Case::new(program), |case, (channel, stream)| {
            case.input(channel, stream)
        });
        let case =
            streams(program, "# out ").fold(case, |case, (channel, _)| case.outputs(channel));
        for schedule in SCHEDULES {
            let ran = case.clone().flags(schedule).run();
            for (channel, expected) in streams(program, "# out ") {
                assert_eq!(
                    values(&ran.succeeded().stream(channel)),
                    values(expected),
                    "{program}{schedule}"
                );
            }
        }
    }
}

#[test]
fn the_examples_of_the_language_run() {
    check_examples("docs/language.md");
}

#[test]
fn the_examples_of_synchronisers_run() {
    check_examples("docs/synchronisers.md");
}

#[test]
fn the_examples_of_the_prelude_run() {
    check_examples("docs/prelude.md");
}

#[test]
fn the_examples_of_state_run() {
    check_examples("docs/state.md");
}

#[test]
fn the_examples_of_passports_run() {
    check_examples("docs/passports.md");
    check_in_an_empty_folder("docs/passports.md");
}

#[test]
fn the_examples_of_replication_run() {
    check_examples("docs/replication.md");
}

#[test]
fn the_examples_of_the_standard_boxes_run() {
    check_examples("docs/standard-boxes.md");
}

fn check_in_an_empty_folder(page: &str) {
    // Compiling the standard boxes is announced, which the pages leave out.
    Case::chain("split").subcommand("check").succeeded();
    Transcript::of(page).check_in(tempfile::tempdir().unwrap().path());
}

#[test]
fn the_readme_works_as_written() {
    check_in_an_empty_folder("README.md");
}

#[test]
fn the_tutorial_works_as_written() {
    check_in_an_empty_folder("docs/tutorial.md");
}

#[test]
fn the_examples_of_formats_run() {
    check_in_an_empty_folder("docs/formats.md");
    check_in_an_empty_folder("docs/tables.md");
    check_in_an_empty_folder("docs/files.md");
}

#[test]
fn the_reference_of_the_command_line_is_its_help() {
    check_in_an_empty_folder("docs/command-line.md");
}

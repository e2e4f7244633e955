//! `ak.yaml`, and how far it is trusted.

use std::os::unix::fs::symlink;

use ak_tests::Case;
use ak_tests::stream::from_lines;

const SCALED: &str = "net main [factor=2] (a | b) connect <a|scale[by=factor]|b> end";

#[test]
fn the_file_can_hold_a_whole_command_line() {
    let settings = "boxes: parts\nnet: other\nin: {a: from.log}\nformat: jsonl\nout: to.jsonl\n\
        dead-letter: dead.jsonl\nstats: stats.json\nworkers: 1\ncapacity: 2\nbatch: 1\n\
        budget: 1MiB\nmemory: 16MiB\ntimeout: 5s\n";
    let program = "net main (a | b) connect <a|~|b> end  net other (a | b) connect <a|echo|b> end";
    let case = Case::new(program)
        .without_boxes()
        .file("parts/echo.wat", include_str!("../components/echo.wat"))
        .file("from.log", "{\"n\":1}\n{\"n\":2}\noops\n")
        .file("ak.yaml", settings);
    let ran = case.run();
    assert_eq!(ran.succeeded().set_aside(), r#""oops""#);
    assert_eq!(from_lines(&case.read("to.jsonl")), "1 2");
    assert_eq!(ran.vertex_count("echo", "calls"), 2);
}

#[test]
fn a_flag_wins_over_the_file_which_wins_over_the_program() {
    let case = Case::new(SCALED)
        .file("ak.yaml", "set:\n  factor: 3\n")
        .feed("1");
    assert_eq!(case.run().succeeded().output(), "3");
    assert_eq!(case.flags("--set factor=4").run().succeeded().output(), "4");
}

#[test]
fn a_flag_rebinds_a_channel() {
    let case = Case::chain("inc")
        .file("ak.yaml", "out: old.jsonl")
        .feed("1")
        .flags("--out b=-");
    assert_eq!(case.run().succeeded().output(), "2");
    assert!(!case.path("old.jsonl").exists());
}

#[test]
fn a_limit_for_one_box_wins_over_the_general_one_and_yields_to_a_flag() {
    let settings = "memory: 32MiB\nper-box:\n  glutton: {memory: 8MiB}\n";
    let case = Case::chain("glutton").file("ak.yaml", settings).feed("13");
    case.run().failed().said("limit of 8.0 MiB");
    case.clone()
        .flags("--memory 16MiB")
        .run()
        .failed()
        .said("limit of 16.0 MiB");
    let case = case.file("ak.yaml", settings.replace("glutton", "inc"));
    case.run().failed().said("limit of 32.0 MiB");
}

#[test]
fn a_file_beside_the_program_cannot_raise_limits_until_it_is_trusted() {
    let settings = "memory: 1GiB\nbudget: 2GiB\nper-box:\n  inc: {timeout: 1h}\n";
    let case = Case::chain("inc").file("ak.yaml", settings).feed("1");
    case.run()
        .was_refused()
        .said("`memory` is above")
        .said("`budget` is above")
        .said("`per-box.inc.timeout` is above")
        .said("add --config ak.yaml");
    assert_eq!(
        case.flags("--config ak.yaml").run().succeeded().output(),
        "2"
    );
}

#[test]
fn a_file_beside_the_program_cannot_reach_outside_its_folder() {
    let elsewhere = Case::chain("inc").file("precious", "kept");
    let (folder, file) = (elsewhere.path(""), elsewhere.path("precious"));
    let case = Case::chain("inc");
    symlink(&folder, case.path("door")).unwrap();
    symlink(elsewhere.path("unborn"), case.path("dangling")).unwrap();
    let climbing = format!("../{}/precious", folder.file_name().unwrap().display());
    for key in ["in", "out", "dead-letter", "stats", "boxes"] {
        for path in [
            file.to_str().unwrap(),
            &climbing,
            "door/precious",
            "dangling",
        ] {
            let ran = case.clone().file("ak.yaml", format!("{key}: {path}")).run();
            ran.was_refused().said("outside its folder");
        }
    }
    assert_eq!(elsewhere.read("precious"), "kept");
    assert!(!elsewhere.path("unborn").exists());
}

#[test]
fn config_replaces_the_file_and_its_paths_are_relative_to_itself() {
    let case = Case::new(SCALED)
        .file("ak.yaml", "set: {factor: 3}")
        .file("etc/mine.yaml", "in: data.jsonl")
        .file("etc/data.jsonl", "{\"n\":5}\n");
    assert_eq!(
        case.flags("--config etc/mine.yaml")
            .run()
            .succeeded()
            .output(),
        "10"
    );
}

#[test]
fn a_missing_config_is_an_error() {
    Case::chain("inc")
        .flags("--config gone.yaml")
        .run()
        .was_refused()
        .said("gone.yaml");
}

#[test]
fn an_empty_file_or_one_saved_on_windows_is_read() {
    for (settings, output) in [
        ("", "2"),
        ("# no\n", "2"),
        ("\u{feff}set:\r\n  factor: 5\r\n", "5"),
    ] {
        let ran = Case::new(SCALED).file("ak.yaml", settings).feed("1").run();
        assert_eq!(ran.succeeded().output(), output);
    }
}

#[test]
fn a_slip_in_the_file_says_what_to_write() {
    for (settings, cure) in [
        ("wokers: 2", "did you mean `workers`?"),
        ("dead_letter: x", "did you mean `dead-letter`?"),
        ("\ntimeout: 5", "such as 500ms or 2s at line 2"),
        ("set:\n\tx: 1", "spaces, not tabs"),
        ("boxes:\n  inc: {memory: 1MiB}", "under `per-box`"),
    ] {
        let ran = Case::chain("inc").file("ak.yaml", settings).run();
        ran.was_refused().said("ak.yaml").said(cure);
    }
}

#[test]
fn settings_for_an_unknown_box_draw_a_warning() {
    let case = Case::chain("inc").file("ak.yaml", "per-box: {rnage: {memory: 8MiB}}");
    case.run().succeeded().said("did you mean `range`?");
}

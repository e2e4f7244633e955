//! `graph`, `--tap` and the display of progress.

mod report;

use std::process::Command;

use ak_tests::{Case, paths};

#[test]
fn a_graph_has_categories_depths_and_types_in_each_notation() {
    for notation in ["svg", "dot", "mermaid"] {
        let ran = Case::chain("range .. inc .. add")
            .flags(&format!("--format {notation}"))
            .subcommand("graph");
        for text in [
            "range",
            "inductor (I)",
            "transductor (T)",
            "reductor (MU)",
            "depth 1",
            "{n: int}",
        ] {
            assert!(
                ran.succeeded().stdout.contains(text),
                "{text} in {}",
                ran.stdout
            );
        }
    }
}

#[test]
fn graphviz_reads_the_graph_of_each_sample() {
    for name in ["access-log", "cholesky", "heat", "mandelbrot", "orders"] {
        let program = std::fs::read(paths::source(&format!("sample-boxes/{name}/app.ak"))).unwrap();
        let case = Case::new(program).boxes(paths::boxes_of_sample(name));
        case.clone()
            .flags("--out net.dot")
            .subcommand("graph")
            .succeeded();
        let theirs =
            ak_tests::output_of(Command::new("dot").arg("-Tsvg").arg(case.path("net.dot")));
        assert!(theirs.status.success(), "{name}: {theirs:?}");
        let (theirs, ours) = (
            String::from_utf8(theirs.stdout).unwrap(),
            case.subcommand("graph").stdout,
        );
        for (their_class, our_class) in [("\"node\"", "\"vertex\""), ("\"edge\"", "\"channel\"")] {
            let count = ours.matches(our_class).count();
            assert!(
                count > 1 && count == theirs.matches(their_class).count(),
                "{name}"
            );
        }
    }
}

#[test]
fn a_parameter_stays_text_in_mermaid() {
    let ran = Case::chain(r#"map["\"]<b>%%{init}`\""]"#)
        .flags("--format mermaid")
        .subcommand("graph");
    assert!(
        ran.succeeded()
            .stdout
            .contains("#34;#93;#60;b#62;#37;#37;{init}#96;"),
        "{}",
        ran.stdout
    );
}

#[test]
fn a_tap_shows_a_sample_and_changes_nothing() {
    let case = Case::new("net main (a | b) connect <a|range|steps> .. <steps|inc .. add|b> end")
        .feed("2 1000");
    let ran = case.clone().flags("--tap steps").run();
    assert_eq!(ran.succeeded().output(), "5 501500");
    ran.said("[steps #1] {\"n\":1}\n[steps #2] {\"n\":2}\n[steps #3] @1\n");
    assert!(ran.stderr.lines().count() < 100);
    case.clone()
        .flags("--tap inc")
        .run()
        .said("[inc #1] {\"n\":2}");
    case.flags("--tap stpes")
        .run()
        .was_refused()
        .said("did you mean `steps`?");
}

#[test]
fn a_long_run_shows_progress_only_on_a_terminal() {
    let case = Case::chain("inc")
        .file("a.jsonl", "{\"n\":1}\n".repeat(2_000_000))
        .flags("--in a.jsonl");
    // The reader takes nothing until the display has been seen.
    let line = r#"script -qfc "stty cols 100; $* | (until grep -q left screen; do sleep 0.1; done; wc -l)" screen"#;
    let screen = case
        .clone()
        .variable("TERM", "xterm")
        .run_in_shell(line)
        .stdout;
    assert!(
        ["%", " messages, ", "B/s, ", "2000000"]
            .iter()
            .all(|part| screen.contains(part)),
        "{screen}"
    );
    case.run_in_shell("\"$@\" | (sleep 1.5; wc -l)")
        .succeeded()
        .said_nothing();
}

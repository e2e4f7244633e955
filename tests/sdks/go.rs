//! The Go SDK: its linters, its own tests, and what only Go can get wrong.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use ak_tests::{Case, paths};
use ak_toolchain::languages::go::Go;

use crate::support::{Desk, files_ending_in, outcome, passes, say, tools};

const SDK_LINES: &str = "require astrakahn v0.0.0\nreplace astrakahn => ./.astrakahn/sdk/go\n";

fn go() -> Go {
    Go::pinned(&tools(), &say).unwrap()
}

fn probe(wiring: &str) -> Case {
    Case::chain(wiring).boxes([paths::test_boxes("sdk-go")])
}

fn vet_and_test(module: &Path) -> String {
    let go = go();
    for mut command in [go.command(), go.command_for_wasm()] {
        passes(command.args(["vet", "./..."]).current_dir(module));
    }
    passes(go.command().args(["test", "./..."]).current_dir(module))
}

/// One module with a package for each folder of boxes, whether or not it has been built.
fn all_boxes() -> Desk {
    let (desk, root, sdk) = (Desk::new(), paths::source(""), paths::source("sdk/go"));
    let manifest = "module all\ngo 1.27\nrequire astrakahn v0.0.0\nreplace astrakahn =>";
    desk.write("go.mod", format!("{manifest} {sdk:?}\n"));
    for file in files_ending_in(&["go"]) {
        if !file.starts_with(&sdk) {
            let name = file.strip_prefix(&root).unwrap().to_str().unwrap();
            desk.write(name, fs::read(&file).unwrap());
        }
    }
    desk
}

/// A folder `hello` with one file, whose fifth line is `rest`.
fn desk_with(rest: &str) -> Desk {
    let desk = Desk::new();
    let start = "package main\nimport \"astrakahn\"\nfunc main() {}\n\
        func same(n int) (int, error) { return n, nil }";
    desk.write("hello/boxes.go", format!("{start}\n{rest}\n"));
    desk
}

#[track_caller]
fn complaint(desk: &Desk) -> String {
    let (code, printed) = outcome(&mut desk.host("build hello"));
    assert_eq!(code, Some(1), "{printed}");
    printed
}

#[test]
fn all_code_is_formatted() {
    let differences = passes(go().gofmt().arg("-d").args(files_ending_in(&["go"])));
    assert_eq!(differences, "");
}

#[test]
fn the_sdk_passes_vet_and_its_own_tests() {
    let printed = vet_and_test(&paths::source("sdk/go"));
    assert!(!printed.contains("no test files"), "{printed}");
}

#[test]
fn the_samples_the_template_and_the_probes_pass_vet_and_their_tests() {
    let printed = vet_and_test(&all_boxes().path(""));
    assert!(printed.contains("ok  \tall/sample-boxes/"), "{printed}");
}

#[test]
fn the_binary_carries_all_the_sdk_but_its_tests() {
    let desk = Desk::new();
    passes(&mut desk.host("new hello --lang go"));
    let sdk = paths::source("sdk/go");
    let missing: BTreeSet<PathBuf> = files_ending_in(&["go"])
        .iter()
        .filter_map(|file| file.strip_prefix(&sdk).ok())
        .filter(|file| !desk.path("hello/.astrakahn/sdk/go").join(file).exists())
        .filter(|file| !file.to_string_lossy().ends_with("_test.go"))
        .map(Path::to_owned)
        .collect();
    assert_eq!(missing, BTreeSet::new());
    passes(go().command().arg("vet").current_dir(desk.path("hello")));
}

#[test]
fn what_does_not_compile_is_shown_with_its_file_and_line() {
    let printed = complaint(&desk_with("func init() { astrakahn.Transductor(, same) }"));
    assert!(
        printed.contains(" boxes.go:5:37: syntax error"),
        "{printed}"
    );

    let desk = desk_with("var _ = astrakahn.Done");
    desk.write("hello/more.go", "package main\nimport _ \"nowhere\"\n");
    let printed = complaint(&desk);
    assert!(
        printed.contains(" more.go:2:8: package nowhere"),
        "{printed}"
    );
}

#[test]
fn every_mistake_in_the_declarations_is_shown_with_its_file_and_line() {
    let printed = complaint(&desk_with(
        r#"func init() {
            astrakahn.Transductor("twin", same)
            astrakahn.Transductor("twin", same)
            astrakahn.Reductor("first", "MX", func(a, b int) (int, error) { return a, nil })
        }"#,
    ));
    for mistake in [
        "boxes.go:7: box `twin` is declared twice; the first is at boxes.go:6",
        "boxes.go:8: box `first` has the category \"MX\"",
    ] {
        assert!(printed.contains(mistake), "{printed}");
    }
}

#[test]
fn a_panic_at_start_up_fails_the_build_with_its_text_and_line() {
    let source = r#"func init() { astrakahn.Transductor("same", same); panic("too early") }"#;
    let printed = complaint(&desk_with(source));
    assert!(printed.contains("panic: too early"), "{printed}");
    assert!(printed.contains("boxes.go:5"), "{printed}");
}

#[test]
fn a_manifest_that_lacks_the_sdk_is_told_what_to_add() {
    let desk = desk_with("var _ = astrakahn.Done");
    desk.write("hello/go.mod", "module hello\n");
    let printed = complaint(&desk);
    assert!(
        SDK_LINES.lines().all(|line| printed.contains(line)),
        "{printed}"
    );
}

#[test]
fn a_change_to_a_module_outside_the_folder_is_built() {
    let desk = Desk::new();
    let as_windows_saves = |text: &str| format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let manifest = format!(
        "module hello\ngo 1.27\n{SDK_LINES}require example.com/rate v0.0.0\n\
        replace example.com/rate => ../../rate\n"
    );
    let source = r#"package main
        import ("astrakahn"; "example.com/rate")
        func init() { astrakahn.Transductor("convert", rate.Convert) }
        func main() {}"#;
    desk.write("Zoë's work/hello/go.mod", as_windows_saves(&manifest))
        .write("Zoë's work/hello/boxes.go", as_windows_saves(source))
        .write("rate/go.mod", "module example.com/rate\n")
        .write("app.ak", "net main (a | b) connect <a|convert|b> end")
        .write("in.jsonl", "10");
    let folder = desk.path("Zoë's work/hello");
    for (rate, expected) in [(2, "20\n"), (3, "30\n")] {
        let convert = format!("func Convert(n int) (int, error) {{ return n * {rate}, nil }}");
        desk.write("rate/rate.go", format!("package rate\n{convert}"));
        // Settings for the user's other work must not reach this build.
        let mut build = desk.host("build --out boxes");
        passes(build.arg(&folder).env("GOFLAGS", "-race").env("GOOS", "js"));
        let printed = passes(&mut desk.host("run app.ak --boxes boxes --in in.jsonl"));
        assert_eq!(printed, expected);
    }
}

#[test]
fn a_panic_in_a_library_is_laid_at_the_line_that_called_it() {
    let source = fs::read_to_string(paths::source("tests/boxes/sdk-go/boxes.go")).unwrap();
    let before = source.split_once("strings.Repeat(\"x\"").unwrap().0;
    let place = format!("count (boxes.go:{})", before.lines().count());
    probe("repeat").feed("-1").run().failed().said(&place);
}

/// Go's collector has no thread of its own in a component.
#[test]
fn the_collector_keeps_up_with_a_hundred_times_the_memory() {
    for (size, count) in [(2_000_000, 1_600), (16_000, 200_000)] {
        let lines = format!("{{\"n\":{size}}}\n").repeat(count);
        let case = probe("litter").flags("--memory 32MiB --workers 1");
        assert!(case.stdin(&lines).run().succeeded().stdout == lines);
    }
}

#[test]
fn the_random_order_of_a_map_never_shows() {
    let names: Vec<_> = ('a'..='z').map(|name| format!("\"{name}\":1.0")).collect();
    let lines = format!("{{{}}}\n", names.join(",")).repeat(500);
    let ran = probe("echo").stdin(&lines).with_stats().run();
    assert_eq!(ran.succeeded().stdout, lines);
    assert!(ran.vertex_count("echo", "audits") > 0);
}

#[test]
fn goroutines_work_within_a_step() {
    let ran = probe("scatter").feed("100 3").run();
    assert_eq!(ran.succeeded().output(), "5050 6");
}

#[test]
fn the_deepest_message_survives_and_a_value_that_contains_itself_is_refused() {
    let deepest = format!("{}{}\n", "[".repeat(1000), "]".repeat(1000));
    let ran = probe("echo").flags("--nesting 1000").stdin(&deepest).run();
    assert_eq!(ran.succeeded().stdout, deepest);
    probe("tangle")
        .feed("1")
        .run()
        .failed()
        .said("contains itself");
}

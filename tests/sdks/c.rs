//! The C SDK: its linters, its native tests, and what is peculiar to building C.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use ak_tests::{Case, paths};
use ak_toolchain::languages::c;
use serde_json::{Value, json};

use crate::support::{Desk, files_ending_in, outcome, passes, say, tools};

const CLANG_FORMAT: &str = "clang-format==23.1.5";
const CLANG_TIDY: &str = "clang-tidy==23.1.7";

const WARNINGS: [&str; 5] = ["-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror"];
const SANITIZERS: [&str; 2] = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"];

const ECHO: &str = "#include <astrakahn.h>
static ak_value *echo(ak_value *message) { return message; }
";

#[test]
fn all_c_is_formatted() {
    let installed = tools().pypi(&[CLANG_FORMAT], &say).unwrap();
    let mut format = installed.command("clang-format");
    format.args(["--dry-run", "--Werror"]);
    passes(format.args(files_ending_in(&["c", "h"])));
}

#[test]
fn all_c_passes_clang_tidy_with_no_warning() {
    let zig = tools().pypi(&[c::PACKAGE], &say).unwrap();
    let headers = zig.folder.join("ziglang/lib/libc/include");
    let installed = tools().pypi(&[CLANG_TIDY], &say).unwrap();
    let mut tidy = installed.command("clang-tidy");
    tidy.arg("--quiet").args(files_ending_in(&["c"]));
    tidy.args(["--", "--target=wasm32-wasip1", "-std=gnu17"]);
    tidy.args(WARNINGS).arg("-I").arg(paths::source("sdk/c"));
    for folder in ["wasm-wasi-musl", "generic-musl"] {
        tidy.arg("-idirafter").arg(headers.join(folder));
    }
    passes(&mut tidy);
}

/// clang-tidy has no check for missing docs.
#[test]
fn every_public_declaration_has_a_comment() {
    let header = fs::read_to_string(paths::source("sdk/c/astrakahn.h")).unwrap();
    let (_, public) = header.split_once("\n\n/// ").unwrap();
    let (public, _) = public.split_once("The rest serves the macros").unwrap();
    let public = format!("/// {public}");
    let lines: Vec<_> = public.lines().collect();
    let is_declaration = |line: &str| line.starts_with(|c: char| c == '#' || c.is_alphabetic());
    let bare: Vec<_> = (lines.windows(2))
        .filter(|pair| is_declaration(pair[1]) && !pair[0].starts_with("///"))
        .collect();
    assert!(bare.is_empty(), "{bare:#?}");
}

/// Compiles some files with the SDK and the system's compiler, and runs them.
fn run_natively(desk: &Desk, flags: &[&str], sources: &[PathBuf]) -> String {
    let mut cc = Command::new("cc");
    cc.args(["-std=c11", "-O1"]).args(WARNINGS).args(flags);
    cc.arg("-I").arg(paths::source("sdk/c"));
    cc.arg(paths::source("sdk/c/astrakahn.c")).args(sources);
    passes(cc.args(["-lm", "-o"]).arg(desk.path("test")));
    passes(&mut Command::new(desk.path("test")))
}

/// Arenas are cut differently under the address sanitizer, so both ways are tried.
#[test]
fn the_native_tests_pass_with_sanitizers_and_without() {
    let mut sources = files_ending_in(&["c"]);
    sources.retain(|path| path.starts_with(paths::source("sdk/c/tests")));
    let count_tests = |path| fs::read_to_string(path).unwrap().matches("\nTEST(").count();
    let count: usize = sources.iter().map(count_tests).sum();
    for flags in [&SANITIZERS[..], &[]] {
        let printed = run_natively(&Desk::new(), flags, &sources);
        let summary = format!("\n{count} tests passed\n");
        assert!(printed.ends_with(&summary), "{printed}");
    }
}

#[test]
fn the_examples_in_the_readme_build_and_pass_their_test() {
    let readme = fs::read_to_string(paths::source("sdk/c/README.md")).unwrap();
    let mut examples: Vec<_> = (readme.split("```c\n").skip(1))
        .map(|rest| rest.split_once("```").unwrap().0)
        .collect();
    let desk = Desk::new();
    desk.write("manual/boxes_test.c", examples.pop().unwrap())
        .write("manual/boxes.c", examples.concat());
    run_natively(&desk, &SANITIZERS, &[desk.path("manual/boxes_test.c")]);
    let news = passes(&mut desk.host("build manual"));
    assert!(
        news.ends_with(": count_words, half, overspent, range, scale\n"),
        "{news}"
    );
}

#[test]
fn a_mistake_in_a_declaration_fails_the_build_with_its_file_and_line() {
    let desk = Desk::new();
    for (mistake, complaint) in [
        ("AK_TRANSDUCTOR(echo)", "expected"),
        ("#include \"absent.h\"", "absent.h"),
        ("AK_REDUCTOR(echo, XO);", "ak_category_XO"),
        ("AK_REDUCTOR(echo, MU);", "incompatible"),
        ("AK_INDUCTOR(echo, int);", "too many arguments"),
        ("AK_TRANSDUCTOR(echo, .colour = 1);", "colour"),
        ("AK_TRANSDUCTOR(echo, .outputs = 300);", "from 1 to 256"),
        ("AK_TRANSDUCTOR(echo, .name = \"a b\");", "not a name"),
        ("AK_TRANSDUCTOR(echo, .parameters = \"x\");", "no .set_up"),
        (
            "AK_TRANSDUCTOR(echo);\nAK_TRANSDUCTOR(echo);",
            "`echo` is already declared at boxes.c:3 (boxes.c:4)",
        ),
    ] {
        desk.write("bad/boxes.c", format!("{ECHO}{mistake}\n"));
        let (code, printed) = outcome(&mut desk.host("build bad"));
        assert_eq!(code, Some(1), "{mistake}: {printed}");
        assert!(
            printed.contains(complaint) && printed.contains("boxes.c:3"),
            "{mistake}: {printed}"
        );
    }
    desk.write("bad/boxes.c", ECHO);
    let (code, printed) = outcome(&mut desk.host("build bad"));
    assert!(code == Some(1) && printed.contains("no box"), "{printed}");
}

#[test]
fn a_build_follows_its_files_and_flags_and_headers_outside_its_folder() {
    let desk = Desk::new();
    let boxes = "\u{feff}#include <astrakahn.h>\r\n#include \"answer.h\"\r\n\
        static ak_value *ask(ak_value *m) { (void)m; return ak_int(answer()); }\r\n\
        AK_TRANSDUCTOR(ask);\r\n";
    let answer = "#include \"../../../outside.h\"\nint answer(void) { return TENS + UNITS; }";
    desk.write("my boîte/-boxes.c", boxes)
        .write("my boîte/include/answer.h", "int answer(void);")
        .write("my boîte/src/deep/answer.c", answer)
        .write("my boîte/src/answer_test.c", "not for the component")
        .write("app.ak", "net main (a | b) connect <a|ask|b> end")
        .write("in.jsonl", "null");
    for (tens, units) in [(40, 2), (40, 3), (50, 3)] {
        desk.write("outside.h", format!("#define TENS {tens}\n"));
        desk.write(
            "my boîte/compile_flags.txt",
            format!("\u{feff}-DUNITS={units}\r\n\r\n"),
        );
        passes(desk.host("build --out boxes").arg("my boîte"));
        let printed = passes(&mut desk.host("run app.ak --in in.jsonl"));
        assert_eq!(printed, format!("{}\n", tens + units));
    }
}

fn reasons(case: Case, output: &str) -> Vec<String> {
    let ran = case.with_dead_letters().run();
    assert_eq!(ran.succeeded().output(), output);
    let reason = |letter: &Value| letter["reason"].as_str().unwrap().to_owned();
    ran.dead_letters().iter().map(reason).collect()
}

#[test]
fn a_failed_assertion_or_division_names_its_line_unless_a_bad_access_led_to_it() {
    let source = fs::read_to_string(paths::source("tests/boxes/sdk-c/boxes.c")).unwrap();
    for (name, code, complaint, output) in [
        ("insist", "assert(n", "assertion failed: n > 0", "1 2"),
        ("divide", "100 /", "division by zero", "100 50"),
    ] {
        let line = 1 + source.lines().position(|line| line.contains(code)).unwrap();
        let case = Case::chain(name).boxes([paths::test_boxes("sdk-c")]);
        let reasons = reasons(case.feed("1 0 {} 2"), output);
        let expected = format!("{complaint} (boxes.c:{line})");
        assert!(reasons[0].ends_with(&expected), "{reasons:?}");
        assert!(reasons[1].ends_with("missing field `n`"), "{reasons:?}");
    }
}

#[test]
fn parse_line_reads_the_combined_format_and_says_what_is_wrong_with_other_lines() {
    let good = r#"::1 - Jo Li [01/Feb/2026:10:00:00 +0000] "GET /a?b=\"c\" HTTP/1.1" 304 - "-" "é \"x\" \\""#;
    let flaws = [
        (good, "", "the line has no address"),
        ("[01", "01", "the line has no time in brackets"),
        (" HTTP/1.1", "", "the line has no protocol in its request"),
        ("304", "3040", "the status `3040` is not from 100 to 599"),
        ("304 -", "304 1k", "the size `1k` is not a number of bytes"),
        (r#"\\""#, r#"\""#, "the user agent has no closing quote"),
        (r#"\\""#, r#"" 7"#, "the line goes on after the user agent"),
    ];
    let bad = flaws.iter().map(|(from, to, _)| good.replace(from, to));
    let message = |line: String| format!("{}\n", json!({"line": line}));
    let input: String = bad.chain([good.to_owned()]).map(message).collect();

    let desk = Desk::new();
    let source = fs::read(paths::source("sample-boxes/polyglot/c/parse_line.c")).unwrap();
    passes(&mut desk.write("log/parse_line.c", source).host("build log"));
    let case = Case::chain("parse_line").boxes([desk.path("log/boxes")]);
    let record = r#"{"ip":"::1","method":"GET","target":"/a?b=\"c\"","status":304,"bytes":0,"agent":"é \"x\" \\"}"#;
    assert_eq!(reasons(case.stdin(input), record), flaws.map(|flaw| flaw.2));
}

//! `ak-host inspect`.

use std::fs;

use ak_tests::{Case, Ran, paths};
use serde_json::{Value, json};

fn inspect(case: &Case, arguments: &str) -> Ran {
    case.run_in_shell(&format!(r#"exec "$1" inspect {arguments}"#))
}

fn with_arith() -> Case {
    let arith = fs::read(paths::sample_boxes("arith").join("arith.wasm")).unwrap();
    Case::new("").file("boxes/arith.wasm", arith)
}

/// A component that has a description section and these imports, and no code.
fn described(boxes: Value, imports: &[&str]) -> String {
    let section: String = (json!({"boxes": boxes}).to_string().bytes())
        .map(|byte| format!("\\{byte:02x}"))
        .collect();
    let imports: String = (imports.iter())
        .map(|name| format!("(import \"{name}\" (instance))"))
        .collect();
    format!(
        r#"(component {imports} (instance $boxes) (export "astrakahn:box/boxes@1.0.0" (instance $boxes))
             (@custom "astrakahn:boxes" "{section}"))"#
    )
}

fn records(ran: &Ran) -> Vec<Value> {
    ran.stdout
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
fn boxes_and_imports_are_listed_without_compiling() {
    let case = with_arith().with_own_cache();
    let ran = inspect(&case, "boxes");
    let words = ran.succeeded().said_nothing().stdout.split_whitespace();
    let listing = words.collect::<Vec<_>>().join(" ");
    for part in [
        "boxes/arith.wasm boxes add 1MU json Sums a list. <{n: int} | | {n: int}>",
        "sum2 2DO json",
        "<{n: int, steps: int} | | {n: int, steps: int}>",
        "imports astrakahn:box@1.0.0: host the Box-API",
        "printing goes to the log",
    ] {
        assert!(listing.contains(part), "{part} is not in {}", ran.stdout);
    }
    assert!(!case.path("cache").exists());
    assert!(
        inspect(&case, ".")
            .succeeded()
            .stdout
            .contains("boxes/arith.wasm")
    );
}

#[test]
fn json_has_a_line_for_each_component() {
    let echo = fs::read(paths::source("tests/components/echo.wat")).unwrap();
    let ran = inspect(
        &with_arith().file("echo.wat", echo),
        "--json boxes echo.wat",
    );
    let [arith, echo] = &records(ran.succeeded())[..] else {
        panic!("{}", ran.stdout);
    };
    let boxes = arith["boxes"].as_array().unwrap();
    assert!(boxes.iter().all(|each| each["passport"].is_string()));
    assert!(boxes.contains(&json!({
        "name": "inc", "category": "T", "outputs": 1, "encoding": "json",
        "passport": "<{n: int || $rest} | | {n: int || $rest}>",
        "help": "Adds one to n, and keeps the other fields.",
    })));
    assert_eq!(echo["path"], "echo.wat");
    assert_eq!(echo["boxes"][0]["name"], "echo");
    assert_eq!(echo["imports"], json!(["astrakahn:box/host@1.0.0"]));
    assert_eq!(echo["error"], Value::Null);
}

#[test]
fn a_strangers_text_stays_text() {
    let text = "\u{1b}[2J\u{9b}\u{7f}\u{202e}\nfake";
    let boxes = json!([{"name": "x", "category": "T", "outputs": 1, "encoding": "cbor", "help": text, "passport": text}]);
    let case = Case::new("").file("lib/\u{1b}[2J.wat", described(boxes, &[]));
    let [plain, as_json] = ["lib", "lib --json"].map(|arguments| inspect(&case, arguments));
    for ran in [&plain, &as_json] {
        let is_obeyed = |c: char| (c.is_control() && c != '\n') || c == '\u{202e}';
        assert!(
            !ran.succeeded().stdout.contains(is_obeyed),
            "{:?}",
            ran.stdout
        );
    }
    assert!(!plain.stdout.contains("\nfake"));
    assert_eq!(records(&as_json)[0]["boxes"][0]["help"], text);
}

#[test]
fn a_component_that_cannot_run_is_still_shown() {
    let boxes = json!([{"name": "fetch", "category": "I", "outputs": 2, "encoding": "json"}]);
    let imports = [
        "wasi:http/types@0.2.0",
        "wasi:sockets/udp@0.2.0",
        "wasi:sockets/tcp@0.2.0",
    ];
    let ran = inspect(
        &Case::new("").file("x.wat", described(boxes, &imports)),
        "x.wat",
    );
    assert_eq!(ran.said("x.wat imports `wasi:http/types@0.2.0`").code, 2);
    assert_eq!(
        ran.stdout,
        "x.wat
  boxes
    fetch  2I  json
  imports
    wasi:http@0.2.0: types
      not provided, so the component cannot run
    wasi:sockets@0.2.0: tcp, udp
      nothing: there is no network
"
    );
}

#[test]
fn a_bad_path_is_named_and_the_rest_is_listed() {
    let case = with_arith()
        .file("junk.wasm", "junk")
        .file("empty/notes.md", "");
    inspect(&case, "nowhere")
        .was_refused()
        .said("cannot read nowhere: no such file");
    inspect(&case, "empty")
        .was_refused()
        .said("empty has no .wasm or .wat files");
    let ran = inspect(&case, "--json junk.wasm boxes");
    assert_eq!(ran.said("junk.wasm is not WebAssembly").code, 2);
    let has_error: Vec<_> = records(&ran)
        .iter()
        .map(|each| each["error"].is_string())
        .collect();
    assert_eq!(has_error, [true, false]);
}

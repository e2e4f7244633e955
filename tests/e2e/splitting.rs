//! `--split-by`.

use std::fs;

use ak_tests::{Case, eventually};
use serde_json::json;

fn splitting(flags: &str) -> Case {
    Case::chain("~")
        .without_boxes()
        .flags("--split-by k")
        .flags(flags)
}

fn names_in(case: &Case, folder: &str) -> Vec<String> {
    let entries = fs::read_dir(case.path(folder)).unwrap();
    let mut names =
        Vec::from_iter(entries.map(|it| it.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
}

#[test]
fn a_value_stays_a_name() {
    let values = json!([
        "..", ".", "", "../up", "/etc/x", "a\u{0}\n", "%2F", "Zoë", 1.5, null
    ]);
    let lines = values
        .as_array()
        .unwrap()
        .iter()
        .map(|k| format!("{}\n", json!({"k": k})));
    let case = splitting("--out out/{}/part.jsonl").stdin(String::from_iter(lines));
    case.run().succeeded();
    let expected = [
        "%",
        "%252F",
        "%2E",
        "%2E.",
        "%2E.%2Fup",
        "%2Fetc%2Fx",
        "1.5",
        "Zoë",
        "a%00%0A",
        "null",
    ];
    assert_eq!(names_in(&case, "out"), expected);
    assert_eq!(case.read("out/Zoë/part.jsonl"), "{\"k\":\"Zoë\"}\n");
}

#[test]
fn a_value_that_cannot_have_a_file_is_a_fault_and_destroys_nothing() {
    let long = json!({"k": "x".repeat(300)});
    let lines = format!(
        "{{\"k\":\"a\"}}\n{{\"k\":\"dead\"}}\n{{\"k\":\"link\"}}\n{{}}\n{{\"k\":[]}}\n{long}\n{{\"k\":\"old\"}}\n"
    );
    let case = splitting("--in a.jsonl --out {}.jsonl").file("a.jsonl", &lines);
    let case = case
        .file("kept", "mine")
        .file("old.jsonl", "from an earlier run\n".repeat(9));
    std::os::unix::fs::symlink("kept", case.path("link.jsonl")).unwrap();
    case.run().failed().said("it is also the input");
    assert_eq!(
        case.clone()
            .with_dead_letters()
            .run()
            .succeeded()
            .dead_letters()
            .len(),
        6
    );
    let files = ["a.jsonl", "kept", "old.jsonl"].map(|it| case.read(it));
    assert_eq!(files, [&*lines, "mine", "{\"k\":\"old\"}\n"]);
    splitting("--out b.csv").run().was_refused().said("{}");
}

#[test]
fn many_values_need_few_descriptors_in_each_format() {
    let line = |n: usize| format!("{{\"k\":{},\"n\":{n}}}\n", n * 7 % 500);
    let mut expected = Vec::from_iter(0..20_000);
    expected.sort_by_key(|n| n * 7 % 500);
    let expected = String::from_iter(expected.into_iter().map(line));
    for extension in ["csv", "json", "cbor", "jsonl.gz", "tsv.zst", "parquet"] {
        let case = Case::chain("~")
            .without_boxes()
            .stdin(String::from_iter((0..20_000).map(line)));
        let both = format!(
            "ulimit -n 32; \"$@\" --split-by k --out 'out/{{}}.{extension}' && \"$@\" --in out"
        );
        assert!(
            case.run_in_shell(&both).succeeded().stdout == expected,
            "{extension}"
        );
        assert_eq!(names_in(&case, "out").len(), 500);
    }
}

#[test]
fn a_live_message_reaches_its_file_with_no_other_behind_it() {
    let case = splitting("--out {}.csv");
    let mut live = case.start();
    live.send(r#"{"k":"x"}"#);
    eventually("the row", || {
        fs::read(case.path("x.csv"))
            .ok()
            .filter(|it| it == b"k\nx\n")
    });
}

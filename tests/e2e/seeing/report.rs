//! `--report`, as Chromium shows it.

use std::process::Command;

use ak_tests::Case;
use serde_json::{Value, json};

/// What `inspector.html` finds in the case's `run.html`.
fn seen_in_browser(case: Case) -> Value {
    let case = case.file("inspector.html", include_str!("inspector.html"));
    let mut chromium = Command::new("chromium");
    chromium
        .args([
            "--headless",
            "--no-sandbox",
            "--disable-gpu",
            "--disable-dev-shm-usage",
            "--allow-file-access-from-files",
            "--dump-dom",
        ])
        .args([
            "--disable-background-networking",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND",
        ])
        .arg(format!(
            "--user-data-dir={}",
            case.path("profile").display()
        ))
        .arg(case.path("inspector.html"));
    let output = ak_tests::output_of(&mut chromium);
    let page = String::from_utf8_lossy(&output.stdout);
    let findings = page
        .split("<pre id=\"findings\">")
        .nth(1)
        .and_then(|rest| rest.split('<').next());
    let findings =
        percent_encoding::percent_decode_str(findings.unwrap_or_default()).decode_utf8_lossy();
    let seen: Value = serde_json::from_str(&findings).unwrap_or_else(|_| panic!("{output:?}"));
    assert_eq!(
        [&seen["foreign"], &seen["spilled"], &seen["covered"]],
        [0, 0, 0],
        "{seen}"
    );
    seen
}

#[test]
fn the_report_names_the_bottleneck_and_shows_the_pressure_round_it() {
    let case =
        Case::chain(r#"map["{n: ([range(3000)] | length)}"] .. add"#).feed(&"1 ".repeat(1000));
    let case = case.flags("--report run.html --capacity 64");
    assert_eq!(case.run().succeeded().output(), "3000000");
    let seen = seen_in_browser(case);
    assert!(
        seen["bottleneck"]
            .as_str()
            .unwrap()
            .starts_with("The bottleneck is map (app.ak:2:4)"),
        "{seen}"
    );
    let row =
        |index: usize| [0, 7, 8].map(|column| seen["vertices"][index][column].as_str().unwrap());
    assert_eq!(
        [0, 1, 2].map(row),
        [
            ["Vertex", "In", "Out"],
            ["map", "1,000", "1,000"],
            ["add", "1,000", "1"]
        ]
    );
    // Two digits of hexadecimal compare as text.
    let is_red = |channel: usize| {
        seen["strokes"][channel]
            .as_str()
            .map(|it| it[1..3] > it[5..7])
            .unwrap()
    };
    assert_eq!([0, 1, 2].map(is_red), [true, false, false], "{seen}");
    assert!(seen["charts"].as_u64() > Some(0));
}

#[test]
fn names_and_messages_stay_text() {
    let markup = "</pre></svg><img src=x><b>&amp;";
    let case = Case::chain(&format!("sum[{}]", json!(markup)));
    let case = case
        .file(
            "<b>.jsonl",
            json!({markup: "<script>1</script>"}).to_string(),
        )
        .flags("--in <b>.jsonl --report run.html");
    case.run().failed();
    let seen = seen_in_browser(case);
    let error = seen["errors"][0].as_str().unwrap();
    assert!(
        [markup, "<script>1</script>", "<b>.jsonl:1"]
            .iter()
            .all(|text| error.contains(text)),
        "{error}"
    );
    assert!(
        seen["texts"]
            .as_array()
            .unwrap()
            .contains(&format!("field = \"{markup}\"").into()),
        "{seen}"
    );
}

#[test]
fn a_report_may_not_replace_an_input() {
    let case = Case::chain("inc").input("a", "1").flags("--report a.jsonl");
    case.run().was_refused();
    assert_eq!(case.read("a.jsonl"), "{\"n\":1}\n");
}

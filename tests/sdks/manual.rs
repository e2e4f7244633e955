//! The boxes that the manual shows side by side, and the keyed one on each SDK's page, build as
//! they stand, and work.

use std::fs;

use ak_tests::paths;

use crate::support::{Desk, outcome, passes, turn_to_build};

pub fn the_boxes_of_the_manual_work(language: &str) {
    let page = fs::read_to_string(paths::source("docs/writing-boxes.md")).unwrap();
    let (before, rest) = page.split_once(&format!("`:\n\n```{language}\n")).unwrap();
    let (file, source) = (
        before.rsplit('`').next().unwrap(),
        rest.split("```").next().unwrap(),
    );

    let reference =
        fs::read_to_string(paths::source(&format!("sdk/{language}/README.md"))).unwrap();
    let (_, keyed) = reference.split_once("A state for each key").unwrap();
    let (wiring, keyed) = keyed.split_once(&format!("```{language}\n")).unwrap();
    let wiring = wiring
        .split('`')
        .find(|it| it.starts_with("<payments"))
        .unwrap();
    let source = format!("{source}\n{}", keyed.split("```").next().unwrap());

    let _turn = turn_to_build(language);
    let desk = Desk::new();
    passes(&mut desk.host(&format!("new manual --lang {language}")));
    desk.write(&format!("manual/{file}"), &source)
        .write(
            "app.ak",
            "net main (a | b) connect <a|range .. add .. half|b> end",
        )
        .write("in.jsonl", "{\"n\": 3}\n{\"n\": 4}\n{\"n\": 5}\n");
    passes(
        desk.host("build manual --target-dir")
            .arg(paths::source("target/guests")),
    );
    let (code, printed) = outcome(&mut desk.host("run app.ak --boxes manual/boxes --in in.jsonl"));
    assert!(
        printed.starts_with("{\"n\":3}\n{\"n\":5}\nerror: "),
        "{printed}"
    );
    assert!(
        code == Some(1) && printed.contains("refused a message: 15 is odd\n"),
        "{printed}"
    );

    let program = format!("net main (payments | alerts) connect {wiring} .. <totals|~|> end");
    let payment = |(card, amount)| format!("{{\"card\":{card},\"amount\":{amount}}}\n");
    let payments = [(7, 600), (8, 900), (7, 500)].map(payment).concat();
    desk.write("keyed.ak", &program)
        .write("payments.jsonl", &payments);
    let printed = passes(&mut desk.host("run keyed.ak --boxes manual/boxes --in payments.jsonl"));
    assert_eq!(printed, "{\"card\":7,\"spent\":1100}\n");
}

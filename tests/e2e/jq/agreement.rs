//! Random expressions on random messages: the fast path against the interpreter, and both against
//! jq itself. `JQ_SEEDS=500` searches longer.

use std::collections::BTreeSet;
use std::process::Command;

use ak_tests::{Case, paths};
use rand::SeedableRng;
use rand::rngs::StdRng;

use super::generate::Generator;
use super::{call, interpreted};

const EXPRESSIONS: usize = 100;
const MESSAGES: usize = 60;

/// Some expressions, and the messages for them.
fn samples(
    is_general: bool,
    has_extreme_numbers: bool,
) -> impl Iterator<Item = (Vec<String>, String)> {
    let seeds = std::env::var("JQ_SEEDS").map_or(12, |it| it.parse().unwrap());
    (0..seeds).map(move |seed| {
        let mut generator = Generator {
            random: StdRng::seed_from_u64(seed),
            is_general,
            has_extreme_numbers,
        };
        let expressions = (0..EXPRESSIONS).map(|_| generator.expression()).collect();
        (
            expressions,
            (0..MESSAGES).map(|_| generator.message() + "\n").collect(),
        )
    })
}

#[derive(Debug, PartialEq)]
struct Answers {
    output: String,
    dead_letters: Vec<String>,
    /// The comparisons that ordered text against a number.
    warnings: BTreeSet<String>,
}

/// Runs the boxes side by side on one input. Also gives how many were never called.
fn run_all(boxes: &[String], messages: &str) -> (Vec<Answers>, usize) {
    let outputs = Vec::from_iter((0..boxes.len()).map(|it| format!("b{it}")));
    let lines = boxes
        .iter()
        .zip(&outputs)
        .map(|(used, output)| format!("<a|{used}|{output}>"));
    let wiring = Vec::from_iter(lines).join(" ||\n");
    let case = Case::new(format!(
        "net main (a | {}) connect\n{wiring} end",
        outputs.join(", ")
    ));
    let case = case
        .without_boxes()
        .stdin(messages)
        .outputs(&outputs.join(" "));
    let ran = case.clone().with_dead_letters().with_stats().run();
    let (letters, stats) = (ran.succeeded().dead_letters(), ran.stats());
    let answers = outputs.iter().enumerate().map(|(index, output)| {
        let place = format!("app.ak:{}:4", index + 2);
        let letters = letters.iter().filter(|it| it["place"] == place);
        let warnings = ran
            .stderr
            .lines()
            .filter(|it| it.contains(&format!("{place}) ordered")));
        Answers {
            output: case.read(&format!("{output}.out.jsonl")),
            dead_letters: letters.map(ToString::to_string).collect(),
            warnings: warnings
                .flat_map(|it| it.split(", such as").next())
                .map(Into::into)
                .collect(),
        }
    });
    let vertices = stats["vertices"].as_array().unwrap();
    (
        answers.collect(),
        vertices.iter().filter(|it| it["calls"] == 0).count(),
    )
}

#[test]
fn the_fast_path_gives_the_interpreters_bytes_faults_and_warnings() {
    for (expressions, messages) in samples(false, true) {
        for role in ["map", "filter"] {
            let boxes = |spell: fn(&str) -> String| {
                Vec::from_iter(expressions.iter().map(|it| call(role, &spell(it))))
            };
            let (fast, _) = run_all(&boxes(str::to_owned), &messages);
            let (slow, never_called) = run_all(&boxes(interpreted), &messages);
            assert_eq!(never_called, 0);
            for (expression, (fast, slow)) in expressions.iter().zip(fast.iter().zip(&slow)) {
                let pairs = fast.output.lines().zip(slow.output.lines());
                pairs.for_each(|(fast, slow)| assert_eq!(fast, slow, "{role} {expression}"));
                assert_eq!(fast, slow, "{role} {expression}");
            }
        }
    }
}

/// Otherwise the test above could be comparing the interpreter with itself.
#[test]
fn the_fast_path_answers_most_of_those_expressions_alone_on_a_usual_message() {
    let message = r#"{"n":3,"s":"a,b","a":{"a":1},"m":0.5,"l":[1,"x"],"t":"12","r":{"a":2}}"#;
    for (expressions, _) in samples(false, true).take(3) {
        let boxes = Vec::from_iter(expressions.iter().map(|it| call("map", it)));
        let (_, never_called) = run_all(&boxes, message);
        assert!(never_called > EXPRESSIONS / 2, "{never_called}");
    }
}

/// The interpreter reads only the fields that an expression needs, unless it has a definition.
#[test]
fn the_fields_that_an_expression_is_found_to_read_are_all_that_it_needs() {
    for (expressions, messages) in samples(true, true) {
        let answers = |spell: fn(&str) -> String| {
            let boxes = expressions
                .iter()
                .map(|it| call("map", &spell(&format!("[{it}]"))));
            run_all(&Vec::from_iter(boxes), &messages).0
        };
        let (partial, whole) = (answers(str::to_owned), answers(interpreted));
        for (expression, (partial, whole)) in expressions.iter().zip(partial.iter().zip(&whole)) {
            assert_eq!(partial, whole, "{expression}");
        }
    }
}

#[test]
fn answers_and_errors_are_those_of_the_real_jq() {
    let (mut compared, mut passed_over, mut differences) = (0, 0, Vec::new());
    for (expressions, messages) in samples(true, false) {
        let caught = |it| format!("[try {it} catch {{error: .}}]");
        let expressions = Vec::from_iter(expressions.iter().map(caught));
        let boxes = Vec::from_iter(expressions.iter().map(|it| call("map", it)));
        let input = Case::new("").file("input.jsonl", &messages);
        for (expression, ours) in expressions.iter().zip(run_all(&boxes, &messages).0) {
            let mut jq = Command::new(paths::peer("jq"));
            let jq = jq
                .args(["--compact-output", expression])
                .arg(input.path("input.jsonl"));
            let theirs = String::from_utf8(ak_tests::output_of(jq).stdout).unwrap();
            assert_eq!(ours.dead_letters, [""; 0], "{expression}");
            assert_eq!(theirs.lines().count(), MESSAGES, "{expression}");
            for (message, (ours, theirs)) in messages
                .lines()
                .zip(ours.output.lines().zip(theirs.lines()))
            {
                compared += 1;
                if ours != theirs && is_listed(ours, theirs) {
                    passed_over += 1;
                } else if ours != theirs {
                    differences.push(format!(
                        "{expression}\n on {message}\n is {ours}\nnot {theirs}"
                    ));
                    break;
                }
            }
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n\n"));
    assert!(passed_over * 100 < compared, "{passed_over} of {compared}");
}

/// Whether the two differ as `docs/standard-boxes.md` says that they may.
fn is_listed(ours: &str, theirs: &str) -> bool {
    let unsigned_zeros = |json: &str| json.replace("-0", "0");
    unsigned_zeros(ours) == unsigned_zeros(theirs)
}

//! The `arith` boxes of every language do what the Rust ones do.

use std::collections::BTreeMap;

use ak_passport::{Passport, Spanned, Term};
use ak_tests::{Case, Ran, SCHEDULES, paths, stream};
use serde_json::Value;

use crate::support::{Desk, passes};

/// Around the largest integers of a double and of 64 bits.
const EDGES: &str = "0 1 -1 -7 9007199254740990 9007199254740991 9007199254740992 \
    -9007199254740993 4611686018427387904 9223372036854775806 9223372036854775807 \
    -9223372036854775808";

/// Each box has an input and outputs of its own, so that one run tries them all.
const USES: [(&str, &str); 14] = [
    (
        "inc",
        r#"EDGES {"id":18446744073709551615,"n":1,"x":[0.1,null,{"é":"😀\n"}]} {"m":1} [1]"#,
    ),
    (
        "parity",
        r#"EDGES @1 {"n":3,"s":"kept"} {"n":"3"} {"n":1.5}"#,
    ),
    ("half", "EDGES 4 @1 @1 7"),
    (
        "collatz",
        r#"{"n":27,"steps":0} {"n":-4,"steps":9} {"n":3074457345618258603,"steps":0} 1"#,
    ),
    ("range", r#"3 0 -2 {"x":1} 1 @1 2 20000"#),
    (
        "add",
        r#"1 2 3 @1 @1 5 @1 9007199254740991 2 @1 1 {"x":1} 2"#,
    ),
    (
        "digits",
        "1 2 3 @1 -5 3 @1 999999999 999999999 7 @1 9223372036854775807 1 1",
    ),
    ("running", "1 2 3 @1 4 @1 9223372036854775806 1 1 -1"),
    (
        "concat",
        r#"{"s":"a\u0000\"\\"} {"s":""} {"s":"😀<&>"} @1 {"s":"x"} {"s":1} {"s":"y"}"#,
    ),
    ("mul", "3 4 @1 @1 3037000499 3037000499"),
    ("sum2", "3 3 1 @1 -9 @1 2"),
    (
        "chop",
        r#"{"xs":[1,2,3,4,5],"parts":3} {"xs":[],"parts":2} {"xs":[1],"parts":0}"#,
    ),
    (
        "squares",
        r#"{"xs":[]} {"xs":[-3,3037000499]} {"xs":[3037000500]}"#,
    ),
    (
        "glue",
        r#"{"xs":[1]} {"xs":[]} {"xs":[2,9223372036854775807]} @1 {"xs":[]} {"xs":[]}"#,
    ),
];

fn has_two_outputs(name: &str) -> bool {
    ["parity", "running", "sum2"].contains(&name)
}

fn outputs() -> Vec<String> {
    let of = |name: &str| {
        let second = has_two_outputs(name).then(|| format!("{name}_2"));
        [Some(format!("{name}_1")), second]
    };
    USES.iter()
        .flat_map(|(name, _)| of(name))
        .flatten()
        .collect()
}

fn case(sample: &str) -> Case {
    let (mut inputs, mut wiring) = (vec!["a".to_owned()], Vec::new());
    for (name, _) in USES {
        let first = if ["mul", "sum2"].contains(&name) {
            "a,"
        } else {
            ""
        };
        let second = if has_two_outputs(name) {
            &format!(",{name}_2")
        } else {
            ""
        };
        inputs.push(format!("{name}:1"));
        wiring.push(format!("<{first}{name}|{name}|{name}_1{second}>"));
    }
    let (inputs, wiring) = (inputs.join(", "), wiring.join(" || "));
    let header = format!("{inputs} | {}", outputs().join(", "));
    let case = Case::new(format!("net main ({header}) connect {wiring} end"))
        .boxes([paths::sample_boxes(sample)])
        .input("a", "2 5 1")
        .outputs(&outputs().join(" "))
        .with_dead_letters();
    USES.iter().fold(case, |case, (name, stream)| {
        case.input(name, &stream.replace("EDGES", EDGES))
    })
}

/// The values on each output, and which messages were set aside. Spelling may differ.
fn results(ran: &Ran) -> Vec<(String, Vec<Value>)> {
    let values = |items: &str| {
        let value = |line: &str| serde_json::from_str(line).unwrap_or_else(|_| line.into());
        stream::to_lines(items).lines().map(value).collect()
    };
    let of_output = |name: String| (name.clone(), values(&ran.succeeded().stream(&name)));
    let mut results: Vec<_> = outputs().into_iter().map(of_output).collect();
    let mut letters = ran.dead_letters();
    letters.sort_by_key(|letter| (letter["vertex"].to_string(), letter["message"].to_string()));
    let of_letter = |letter: &Value| {
        (
            letter["vertex"].to_string(),
            vec![letter["message"].clone()],
        )
    };
    results.extend(letters.iter().map(of_letter));
    results
}

pub fn arith_agrees_with_rust(language: &str) {
    let expected = results(&case("arith").run());
    assert!(
        expected.len() > outputs().len() + 10,
        "some messages are refused"
    );
    for schedule in SCHEDULES {
        let found = results(&case(&format!("arith-{language}")).flags(schedule).run());
        for (found, expected) in found.iter().zip(&expected) {
            assert_eq!(found, expected, "{schedule}");
        }
        assert_eq!(found.len(), expected.len(), "{schedule}");
    }
}

pub fn arith_keeps_a_state_for_each_key(language: &str) {
    let program = r#"net main (a | sums, steps, products, sessions) connect
        <a|running by["k"]|sums,steps> || <a|mul by["k", start={n: 10}]|products>
        || <a|add by["k", time="t", expire="10s"]|sessions> end"#;
    let input = r#"{"k":"x","t":0,"n":1} {"k":"y","t":1,"n":5} {"k":"y","t":2,"n":6}
        {"k":"x","t":10,"n":2} {"k":"x","t":30,"n":3} {"k":"x","t":31,"n":4}"#;
    let expected = [
        ("sums", &[("x", 10), ("y", 11)][..]),
        ("steps", &[("y", 11), ("x", 3), ("x", 6), ("x", 10)]),
        ("products", &[("x", 240), ("y", 300)]),
        ("sessions", &[("y", 11), ("x", 3), ("x", 7)]),
    ];
    let case = Case::new(program).boxes([paths::sample_boxes(&format!("arith-{language}"))]);
    for schedule in SCHEDULES {
        let case = case.clone().feed(input).flags(schedule);
        let ran = case.outputs("sums steps products sessions").run();
        for (output, results) in expected {
            let results = results
                .iter()
                .map(|(k, n)| format!(r#"{{"k":"{k}","n":{n}}}"#));
            assert_eq!(
                ran.succeeded().stream(output),
                Vec::from_iter(results).join(" ")
            );
        }
    }
}

/// The terms of each box's inputs and of its outputs.
fn passports(sample: &str) -> BTreeMap<String, [Vec<Term>; 2]> {
    let listing = passes(
        Desk::new()
            .host("inspect --json")
            .arg(paths::sample_boxes(sample)),
    );
    let component: Value = serde_json::from_str(&listing).unwrap();
    let terms = |ports: Vec<Spanned>| ports.into_iter().map(|port| port.term).collect();
    let entry = |each: &Value| {
        let passport: Passport = each["passport"].as_str().unwrap().parse().unwrap();
        assert_eq!(passport.constraints, []);
        let name = each["name"].as_str().unwrap().to_owned();
        (name, [passport.inputs, passport.outputs].map(terms))
    };
    component["boxes"]
        .as_array()
        .unwrap()
        .iter()
        .map(entry)
        .collect()
}

pub fn arith_has_the_passports_of_the_rust_one(language: &str) {
    assert_eq!(passports(&format!("arith-{language}")), passports("arith"));
}

#[test]
fn inc_and_parity_pass_the_rest_on_through_a_tail() {
    let (found, open) = (
        passports("arith"),
        "{n: int || $rest}".parse::<Term>().unwrap(),
    );
    assert_eq!(found.len(), USES.len());
    assert_eq!(found["inc"], [1, 1].map(|ports| vec![open.clone(); ports]));
    assert_eq!(
        found["parity"],
        [1, 2].map(|ports| vec![open.clone(); ports])
    );
}

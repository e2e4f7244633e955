//! The standard boxes, and the prelude's nets over them. The manual has the usual cases.

use std::collections::BTreeMap;

use ak_tests::{Case, SCHEDULES};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::json;

fn chain(wiring: &str) -> Case {
    Case::chain(wiring).without_boxes()
}

#[test]
fn totals_are_right_on_one_row_and_on_none() {
    let cases = [
        ("count", r#"{"count":0}"#, r#"{"count":1}"#),
        ("sum[\"n\"]", r#"{"sum":0}"#, r#"{"sum":7}"#),
        ("group[\"n\"]", "", r#"{"n":7,"count":1}"#),
        ("top[3, \"n\"]", "", "7"),
        ("top[0, \"n\"]", "", ""),
    ];
    for (wiring, on_none, on_one) in cases {
        assert_eq!(
            chain(wiring).run().succeeded().output(),
            on_none,
            "{wiring}"
        );
        assert_eq!(
            chain(wiring).feed("7").run().succeeded().output(),
            on_one,
            "{wiring}"
        );
    }
}

#[test]
fn groups_agree_with_a_direct_count_under_every_schedule() {
    let (mut random, mut totals, mut table) = (
        StdRng::seed_from_u64(1),
        BTreeMap::new(),
        "k,cents\n".to_owned(),
    );
    for _ in 0..3000 {
        let (key, cents) = (
            random.random_range(0..40),
            random.random_range(-50..10_000i64),
        );
        table += &format!("{key},{cents}\n");
        let (count, sum) = totals.entry(key).or_insert((0, 0));
        (*count, *sum) = (*count + 1, *sum + cents);
    }
    let mut expected = Vec::from_iter(totals);
    expected.sort_by_key(|(_, (_, sum))| -sum);
    let expected = expected[..5]
        .iter()
        .map(|(key, (count, sum))| format!("{{\"k\":{key},\"count\":{count},\"sum\":{sum}}}\n"));
    let case = chain(r#"group["k", "cents"] .. top[5, "sum"]"#)
        .stdin(table)
        .flags("--format csv");
    for schedule in SCHEDULES {
        assert_eq!(
            case.clone().flags(schedule).run().succeeded().stdout,
            String::from_iter(expected.clone()),
            "{schedule}"
        );
    }
}

#[test]
fn large_integers_stay_exact() {
    let ran = chain(r#"map["{n: (.n - 1)}"] .. sum["n"]"#)
        .feed("9007199254740995 9007199254740994")
        .run();
    assert_eq!(ran.succeeded().output(), r#"{"sum":18014398509481987}"#);
}

#[test]
fn a_key_never_changes() {
    let ran = chain(r#"key["n"] .. map[".key"]"#)
        .stdin("{\"n\":1}\n{\"n\":1.0}\n")
        .run();
    assert_eq!(ran.succeeded().stdout, "3291132539495369866\n".repeat(2));
}

#[test]
fn a_bad_parameter_is_found_before_any_data() {
    let cases = [
        (r#"filter[".a =="]"#, "the jq expression ends"),
        (r#"filter["amount > 1"]"#, "a field is written `.amount`"),
        (r#"map["include \"x\"; ."]"#, "cannot import"),
        ("filter", "jq"),
        (r#"parse["(?<a>"]"#, "not a regular expression"),
        (r#"parse["a+"]"#, "no named group"),
        (r#"group["count"]"#, "rename"),
        ("top[-1]", "top"),
        (r#"split[""]"#, "`by` is empty"),
    ];
    for (wiring, cause) in cases {
        chain(wiring).subcommand("check").was_refused().said(cause);
    }
}

#[test]
fn a_message_that_does_not_suit_is_set_aside_alone() {
    let cases = [
        (
            r#"sum["n"]"#,
            json!({"n": "x"}),
            "not a number",
            r#"{"sum":3}"#,
        ),
        (
            r#"sum["n"]"#,
            json!({"N": 1}),
            "no field `n`, only [\"N\"]",
            r#"{"sum":3}"#,
        ),
        (r#"top[1, "n"]"#, json!(4), "not a record", "2"),
        (
            r#"map["{n: (.n + 1)}"]"#,
            json!({"n": "x"}),
            "cannot be added",
            "2 3",
        ),
        (
            r#"map["{n: (.n | .[]? // .)}"]"#,
            json!({"n": [1, 2]}),
            "several values",
            "1 2",
        ),
    ];
    for (wiring, bad, reason, rest) in cases {
        let ran = chain(wiring)
            .stdin(format!("{{\"n\":1}}\n{bad}\n{{\"n\":2}}\n"))
            .with_dead_letters()
            .run();
        let [letter] = &ran.succeeded().dead_letters()[..] else {
            panic!("{wiring}")
        };
        assert!(
            letter["reason"].as_str().unwrap().contains(reason) && letter["message"] == bad,
            "{letter}"
        );
        assert_eq!(ran.output(), rest);
    }
}

#[test]
fn an_expression_is_sandboxed_like_any_box() {
    assert_eq!(
        chain(r#"map["env"]"#).feed("1").run().succeeded().output(),
        "{}"
    );
    chain(r#"map["last(repeat(.))"]"#)
        .feed("1")
        .flags("--timeout 200ms")
        .run()
        .failed()
        .said("`map`");
}

#[test]
fn a_declaration_hides_a_standard_box() {
    let case =
        Case::new("net map (_1 | _1) connect inc end net main (a | b) connect <a|map|b> end");
    assert_eq!(case.feed("1").run().succeeded().output(), "2");
}

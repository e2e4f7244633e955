//! What jq would get wrong in silence on real tables.

use ak_tests::SCHEDULES;

use super::{both_ways, call, chain};

#[test]
fn ordering_text_against_a_number_is_said_once_and_changes_nothing() {
    let input = "{\"price\":\"5 kg\"}\n{\"price\":7}\n".repeat(50);
    for case in both_ways(".price > 100", &input) {
        for flags in SCHEDULES.iter().chain(&["--isolation message"]) {
            let ran = case.clone().flags(flags).run();
            assert_eq!(ran.succeeded().stdout, "true\nfalse\n".repeat(50));
            ran.said("text against a number in `.price > 100`, such as \"5 kg\"");
            assert_eq!(ran.stderr.lines().count(), 1, "{}", ran.stderr);
        }
    }
    let case = chain(&call("map", "max_by(.p)")).stdin(r#"[{"p":"9"},{"p":10}]"#);
    case.run().succeeded().said("`max_by(.p)`");
}

#[test]
fn a_comparison_that_is_guarded_or_for_equality_draws_no_warning() {
    for expression in [
        ".p == 1",
        r#"(.p | type) == "number" and .p > 1"#,
        ".p | abs",
    ] {
        for case in both_ways(expression, r#"{"p":"x"}"#) {
            case.run().succeeded().said_nothing();
        }
    }
}

#[test]
fn a_field_that_no_message_had_is_named_with_the_nearest_one() {
    let input = r#"{"id":1,"Amount":2,"user":{"name":"a","age":3},"items":[{"sku":1,"price":2}]}"#;
    let cases = [
        (".amount > 50", "amount", "Amount"),
        (r#".amount // "" | scan("a")"#, "amount", "Amount"),
        ("{id, usr}", "usr", "user"),
        (".user.nme", "user.nme", "name"),
        (".items | map(.pric)", "items[].pric", "price"),
        ("del(.itms)", "itms", "items"),
    ];
    for (expression, field, nearest) in cases {
        let ran = chain(&call("map", expression))
            .stdin(format!("{input}\n").repeat(3))
            .run();
        ran.succeeded()
            .said(&format!("found the field `{field}` in no message"));
        ran.said(&format!("the nearest name is `{nearest}`"));
        assert_eq!(ran.stderr.lines().count(), 1, "{}", ran.stderr);
    }
}

#[test]
fn a_field_that_is_rare_null_or_set_by_the_expression_draws_no_warning() {
    let input = "{\"a\":1,\"n\":null}\n".repeat(500) + "{\"a\":1,\"rare\":{\"x\":1}}\n";
    for expression in [
        ".rare.x",
        ".n.x",
        ".b = 1 | .c = .b",
        ".d //= 0",
        "has(\"e\")",
    ] {
        let case = chain(&call("map", expression)).stdin(&input);
        case.run().succeeded().said_nothing();
    }
    chain(&call("map", ".a")).run().succeeded().said_nothing();
}

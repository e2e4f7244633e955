//! The expressions of `filter` and `map`: their answers, their warnings, and their two evaluators.

mod agreement;
mod generate;
mod projection;
mod warnings;

use ak_tests::Case;

fn chain(wiring: &str) -> Case {
    Case::chain(wiring).without_boxes()
}

/// A definition keeps an expression off the fast path.
fn interpreted(expression: &str) -> String {
    format!("def unused: .; {expression}")
}

fn call(name: &str, expression: &str) -> String {
    format!("{name}[{}]", serde_json::Value::from(expression))
}

/// `map` on each of the two evaluators.
fn both_ways(expression: &str, input: &str) -> [Case; 2] {
    [expression, &interpreted(expression)].map(|it| chain(&call("map", it)).stdin(input))
}

#[track_caller]
fn assert_gives(cases: &[(&str, &str, &str)]) {
    for (expression, input, expected) in cases {
        for case in both_ways(expression, input) {
            assert_eq!(
                case.run().succeeded().stdout.trim_end(),
                *expected,
                "{expression}"
            );
        }
    }
}

#[test]
fn answers_are_those_of_jq() {
    assert_gives(&[
        ("8 / 2, empty", "0", "4"),
        ("[. / 2, . * 0.5, . + 0.1, .]", "8.0", "[4,4,8.1,8.0]"),
        ("7 * . % 4", "3", "1"),
        (
            "del(.a)",
            r#"{"a":1,"b":2,"c":3,"d":4}"#,
            r#"{"b":2,"c":3,"d":4}"#,
        ),
        ("del(.[0,1])", "[1,2,3,4]", "[3,4]"),
        (r#"join(",")"#, r#"["a",null,1.50]"#, r#""a,,1.50""#),
        (
            r#"[scan("\\w+"), test("É"; "i")]"#,
            r#""né à""#,
            r#"["né","à",true]"#,
        ),
        (
            r#"[scan("[[:upper:]][\\w-.]+(?=,)")]"#,
            r#""Él-a.b, Zo""#,
            r#"["Él-a.b"]"#,
        ),
        (r#"test("b$")"#, r#""ab\n""#, "true"),
        (".a.b = 1", "{}", r#"{"a":{"b":1}}"#),
        (".a = .b // 3", "{}", r#"{"a":null}"#),
        (
            "[@csv, @tsv]",
            r#"[1,"a\"\t"]"#,
            r#"["1,\"a\"\"\t\"","1\ta\"\\t"]"#,
        ),
        ("[IN(1, 2), IN(3)]", "2", "[true,false]"),
        (
            "[tostream]",
            r#"{"a":[1]}"#,
            r#"[[["a",0],1],[["a",0]],[["a"]]]"#,
        ),
        ("tonumber? // 0", r#""1 234""#, "0"),
        ("[., tostring]", "100e-2", r#"[100e-2,"1.00"]"#),
        (".[] as [$a] ?// $a | $a", "[[7]]", "7"),
        ("del(nth(1; .[]))", "[1,2,3]", "[1,3]"),
    ]);
}

#[test]
fn the_listed_differences_hold() {
    assert_gives(&[
        (". + 2", "9007199254740993", "9007199254740995"),
        (". / 3", "18446744073709551615", "6148914691236517205"),
        (". * . % 1000", "9007199254740993", "49"),
        (
            ". * . | tostring",
            "4294967296",
            r#""18446744073709551616""#,
        ),
        (
            r#"strptime("%F %H:%M %z") | mktime"#,
            r#""1970-01-01 03:00 +0200""#,
            "3600",
        ),
        (
            r#"strptime("%Y-%m") | todate"#,
            r#""2020-03""#,
            r#""2020-03-01T00:00:00Z""#,
        ),
        ("fromdate", r#""1970-01-01T01:00:01.5+01:00""#, "1.5"),
        (
            "[isnumber, (\"&lt;\" | @htmld), pow10]",
            "2",
            r#"[true,"<",100]"#,
        ),
    ]);
}

#[test]
fn what_has_no_answer_is_refused() {
    let cases = [
        ("tonumber", r#""""#, "cannot be parsed as a number"),
        ("tonumber", r#""1 234""#, "cannot be parsed as a number"),
        (
            "{n: (. * 4)}",
            "9223372036854775807",
            "36893488147419103228 has overflowed",
        ),
        (". * . * .", "9223372036854775807", "the result overflows"),
        (". * 1e308", "10", "overflowed to infinity"),
        ("1 / .", "0", "the divisor is zero"),
    ];
    for (expression, input, reason) in cases {
        for case in both_ways(expression, input) {
            case.run().failed().said("refused a message").said(reason);
        }
    }
}

#[test]
fn a_bad_expression_is_explained_before_any_data() {
    let cases = [
        ("@cvs", "no format `@cvs`"),
        ("sub(\"a\", \"b\")", "takes 2 or 3 arguments, and not 1"),
        ("$name", "no variable `$name`"),
        ("[inputs]", "sees one message"),
        (r#"test("\d")"#, "written twice"),
        (&"[".repeat(100_000), "nests too deeply"),
        (&vec!["1"; 100_000].join("+"), "nests too deeply"),
    ];
    for (expression, cause) in cases {
        chain(&call("map", expression))
            .run()
            .was_refused()
            .said(cause);
    }
}

#[test]
fn long_chains_of_operators_fit_the_stack() {
    let chained = |part: &str, operator| vec![part; 1400].join(operator);
    assert_gives(&[
        (&chained(".", " + "), "1", "1400"),
        (&chained(". + 1", " | "), "0", "1400"),
        (&chained(". == 2", " or "), "1", "false"),
        (
            &format!("if {} end", chained(". == 2 then 0", " elif ")),
            "1",
            "1",
        ),
    ]);
}

#[test]
fn loops_need_no_stack_and_change_their_state_in_place() {
    assert_gives(&[
        (
            "def up: if . < 200000 then . + 1 | up end; up",
            "0",
            "200000",
        ),
        (
            "def up($n): if $n < . then up($n + 1) else $n end; up(0)",
            "200000",
            "200000",
        ),
        ("until(. > 200000; . + 1)", "0", "200001"),
        ("last(recurse(. + 1; . < 200000))", "0", "199999"),
        (
            "reduce range(.) as $i ({}; .all += [$i]) | .all | length",
            "200000",
            "200000",
        ),
    ]);
}

#[test]
fn the_fast_path_leaves_what_could_grow_without_bound_to_the_sandbox() {
    for doubling in [". + .", "[., .]"] {
        let case = chain(&call("map", &vec![doubling; 60].join(" | "))).stdin("\"abc\"");
        (case.flags("--memory 32MiB --timeout 2s").run().failed()).said("failed on a message");
    }
}

#[test]
fn a_plain_expression_needs_no_compiler_until_a_message_is_declined() {
    let case = chain(r#"filter[".n > 0"] .. map["{n: (6 / (.n - 1))}"]"#).with_own_cache();
    let is_compiled = || case.path("cache/compiled").exists();
    assert_eq!(case.clone().feed("3 0 4").run().succeeded().output(), "3 2");
    assert!(!is_compiled());
    let ran = case.clone().feed("3 1 4").with_dead_letters().run();
    assert_eq!(
        (ran.succeeded().output(), ran.set_aside()),
        ("3 2".into(), "1".into())
    );
    assert!(is_compiled());
}

#[test]
fn the_fast_path_keeps_to_the_limits_on_messages_and_to_passports() {
    for (expression, flags) in [
        ("[[[.]]]", "--nesting 3"),
        ("[., ., ., .]", "--message-size 30"),
    ] {
        for case in both_ways(expression, "{\"n\":1234}") {
            case.flags(flags).run().failed().said("too large");
        }
    }
    let case = Case::chain(r#"map["{n: .x}"] .. inc"#).with_dead_letters();
    let ran = case.stdin("{\"x\":1}\n{\"x\":\"a\"}\n{\"x\":2}\n").run();
    assert_eq!(
        (ran.succeeded().output(), ran.dead_letters().len()),
        ("2 3".into(), 1)
    );
}

use astrakahn::testing::{TestBox, Value, json};

use super::*;

fn numbers(values: &[i64]) -> Vec<Value> {
    values.iter().map(|n| json!({"n": n})).collect()
}

fn run(name: &str, inputs: impl IntoIterator<Item = Value>) -> Vec<Vec<Value>> {
    TestBox::new(name).run(inputs).outputs
}

fn reduce(name: &str, list: impl IntoIterator<Item = Value>) -> Vec<Vec<Value>> {
    TestBox::new(name).reduce(list).outputs
}

#[test]
fn inc_keeps_the_other_fields_as_they_were_written() {
    let record =
        |n: i64| format!(r#"{{"a\"":[1.10,{{"n":0}}],"n":{n},"big":18446744073709551615}}"#);
    let input = record(1 << 53);
    let output = inc(serde_json::from_str(&input).unwrap()).ok().unwrap();
    assert_eq!(
        serde_json::to_string(&output).unwrap(),
        record((1 << 53) + 1)
    );
}

#[test]
fn inc_needs_an_integer_n() {
    let outcome = TestBox::new("inc").run([json!({"m": 1}), json!({"n": 1.5}), json!({"n": 1})]);
    assert_eq!(outcome.outputs, [numbers(&[2])]);
    assert_eq!(
        outcome.reasons()[0],
        "cannot read the message: missing field `n`"
    );
    assert_eq!(outcome.refusals.len(), 2);
}

#[test]
fn parity_routes_whole_messages() {
    let (even, odd) = (
        json!({"n": 0, "x": [0.1, null]}),
        json!({"n": -3, "s": "Zoë\n"}),
    );
    assert_eq!(run("parity", [odd.clone(), even.clone()]), [[even], [odd]]);
}

#[test]
fn half_refuses_an_odd_number() {
    let outcome = TestBox::new("half").run(numbers(&[2, 7, -4, -1]));
    assert_eq!(outcome.outputs, [numbers(&[1, -2])]);
    assert_eq!(outcome.reasons(), ["7 is odd", "-1 is odd"]);
}

#[test]
fn collatz_counts_its_steps() {
    let outputs = run(
        "collatz",
        [json!({"n": 6, "steps": 0}), json!({"n": 3, "steps": 1})],
    );
    assert_eq!(
        outputs,
        [[json!({"n": 3, "steps": 1}), json!({"n": 10, "steps": 2})]]
    );
}

#[test]
fn range_counts_from_one() {
    assert_eq!(run("range", numbers(&[2, 0, -5, 1])), [numbers(&[1, 2, 1])]);
}

#[test]
fn range_ends_even_at_the_largest_integer() {
    let (limit, mut sent) = (Number { n: i64::MAX }, i64::MAX - 1);
    assert_eq!(range(&limit, &mut sent).map(|last| last.n), Some(i64::MAX));
    assert!(range(&limit, &mut sent).is_none());
}

#[test]
fn reductors_fold_from_the_left() {
    assert_eq!(reduce("add", numbers(&[1, 2, 3, 4])), [numbers(&[10])]);
    assert_eq!(reduce("mul", numbers(&[1, 2, 3, 4])), [numbers(&[24])]);
    assert_eq!(
        reduce("digits", numbers(&[1, 0, 0, 0, 0, 0, 0, 0, 0, 9])),
        [numbers(&[2])]
    );
    let pieces = ["a", "\"b\"", "c"].map(|s| json!({"s": s}));
    assert_eq!(reduce("concat", pieces), [[json!({"s": "a\"b\"c"})]]);
}

#[test]
fn side_outputs_carry_a_message_for_each_step() {
    assert_eq!(
        reduce("running", numbers(&[1, 2, 3])),
        [numbers(&[6]), numbers(&[3, 6])]
    );
    assert_eq!(
        reduce("sum2", numbers(&[1, 1, 1, 1])),
        [numbers(&[0]), numbers(&[0, 0, 1])]
    );
}

#[test]
fn chopping_squaring_and_gluing_is_squaring() {
    for parts in 1..8 {
        let slices = run("chop", [json!({"xs": [1, 2, 3, 4, -5], "parts": parts})]).remove(0);
        assert_eq!(slices.len(), parts);
        let squared = run("squares", slices).remove(0);
        assert_eq!(
            reduce("glue", squared),
            [[json!({"xs": [1, 4, 9, 16, 25]})]]
        );
    }
    assert_eq!(
        TestBox::new("chop")
            .run([json!({"xs": [1], "parts": 0})])
            .refusals
            .len(),
        1
    );
}

#[test]
fn overflow_is_refused() {
    let overflow = [Overflow.to_string()];
    let huge = json!({"n": i64::MAX, "steps": 0, "xs": [i64::MAX]});
    for name in ["inc", "collatz", "squares"] {
        assert_eq!(
            TestBox::new(name).run([huge.clone()]).reasons(),
            overflow,
            "{name}"
        );
    }
    for name in ["add", "digits", "running", "mul", "sum2"] {
        assert_eq!(
            TestBox::new(name).reduce(numbers(&[i64::MAX, 2])).reasons(),
            overflow,
            "{name}"
        );
    }
}

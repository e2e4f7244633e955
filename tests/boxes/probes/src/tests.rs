//! The probes that misbehave are left to the sandbox. These are the rest.

use astrakahn::testing::{TestBox, Value, json};

fn numbers(values: &[i64]) -> Vec<Value> {
    values.iter().map(|n| json!({"n": n})).collect()
}

#[test]
fn a_lucky_message_is_passed_on_whole() {
    let message = json!({"n": 12, "x": [1.5, null, true, {}], "big": u64::MAX, "s": "é"});
    for name in [
        "shout",
        "boom",
        "forever",
        "glutton",
        "doze",
        "nan",
        "echo_cbor",
    ] {
        assert_eq!(
            TestBox::new(name).run([message.clone()]).outputs,
            [[message.clone()]],
            "{name}"
        );
    }
}

#[test]
fn a_nan_is_refused() {
    let outcome = TestBox::new("nan").run(numbers(&[13]));
    assert_eq!(
        outcome.reasons(),
        ["cannot send its result: JSON has no way to write NaN"]
    );
}

#[test]
fn sizes_follow_n() {
    assert_eq!(
        TestBox::new("pad").run(numbers(&[3])).outputs,
        [[json!({"s": "xxx"})]]
    );
    assert_eq!(
        TestBox::new("blob").run(numbers(&[3])).outputs,
        [[json!({"data": "AAEC"})]]
    );
}

#[test]
fn scale_needs_its_factor() {
    let mut triple = TestBox::with_parameters("scale", json!({"by": 3})).unwrap();
    assert_eq!(triple.run(numbers(&[2])).outputs, [numbers(&[6])]);
    assert!(TestBox::with_parameters("scale", json!({})).is_err());
}

#[test]
fn the_inductors_count() {
    assert_eq!(
        TestBox::new("countdown").run(numbers(&[3, 0])).outputs,
        [numbers(&[3, 2, 1])]
    );
    let outcome = TestBox::new("both").run(numbers(&[4]));
    assert_eq!(outcome.outputs, [numbers(&[1, 2, 3, 4]), numbers(&[2, 4])]);
}

#[test]
fn risky_add_blames_either_operand() {
    let outcome = TestBox::new("risky_add").reduce(numbers(&[15, 1, 14, 2]));
    assert_eq!(outcome.outputs, [numbers(&[3])]);
    assert_eq!(outcome.reasons(), ["a is 15", "b is 14"]);
}

//! How the types of a signature are put together as a passport.

use astrakahn::testing::passport;
use astrakahn::{Describe, Each, inductor, reductor, transductor};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

#[derive(Serialize, Deserialize, Describe)]
struct Open<T = i64> {
    n: T,
    #[serde(flatten)]
    rest: Map<String, Value>,
}

#[derive(Serialize, Deserialize, Describe)]
struct Counter {
    #[serde(default)]
    count: u64,
    name: String,
}

#[derive(Serialize, Deserialize)]
struct Foreign;

type Spread = (Option<bool>, Each<u8, 2>, Foreign);

#[transductor]
fn spread(n: u8, _: &Value) -> Result<Option<Spread>, String> {
    Ok(Some((None, Each::only(0, n), Foreign)))
}

#[inductor]
fn lent<'a>(open: &'a Open, _: &mut u8) -> Option<(&'a Open, Option<&'a str>)> {
    Some((open, None))
}

#[transductor]
fn retyped(Open { n, rest }: Open) -> Open<bool> {
    Open { n: n > 0, rest }
}

#[reductor(category = "DO")]
fn one_open(a: Open, b: String) -> (Open, String) {
    (a, b)
}

#[reductor(category = "DO")]
fn two_open(_: Open, b: Open) -> Open {
    b
}

#[reductor(category = "MU")]
fn counted(a: Counter, _: Counter) -> Counter {
    a
}

#[reductor(category = "MO")]
fn widened(a: f64, _: i64) -> f64 {
    a
}

#[test]
fn each_output_has_a_term_and_parameters_have_none() {
    assert_eq!(passport("spread").unwrap(), "<int | | bool, int, int, any>");
}

#[test]
fn the_rest_passes_only_from_the_one_input_of_a_type_to_outputs_of_that_type() {
    for (name, expected) in [
        ("lent", "<{n: int || $rest} | | {n: int || $rest}, string>"),
        ("retyped", "<{n: int} | | {n: bool || any}>"),
        (
            "one_open",
            "<{n: int || $rest}, string | | {n: int || $rest}, string>",
        ),
        ("two_open", "<{n: int}, {n: int} | | {n: int || any}>"),
    ] {
        assert_eq!(passport(name).unwrap(), expected);
    }
}

#[test]
fn a_reductor_may_send_its_first_message_unchanged() {
    let expected = "<{count: (option int), name: string} | | {name: string || any}>";
    assert_eq!(passport("counted").unwrap(), expected);
    assert_eq!(passport("widened").unwrap(), "<float | | float>");
}

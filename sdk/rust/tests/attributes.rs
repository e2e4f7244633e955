//! What the attributes make of the functions that an author may write.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering};

use astrakahn::testing::{TestBox, Value, json};
use astrakahn::{Blame, Each, inductor, reductor, transductor};
use serde::{Deserialize, Serialize};

/// The outputs of a box for a list of inputs, as a list of lists.
fn outputs(name: &str, inputs: Value) -> Value {
    let Value::Array(inputs) = inputs else {
        panic!("{inputs} is no list")
    };
    json!(TestBox::new(name).run(inputs).outputs)
}

type Maybe = Option<u8>;
type Pair = (u8, Maybe);
type Fallible<T> = Result<T, std::num::TryFromIntError>;

#[transductor]
fn aliased(n: i32) -> Fallible<Pair> {
    let n = u8::try_from(n)?;
    Ok((n, n.checked_sub(1)))
}

#[test]
fn an_alias_means_what_it_stands_for() {
    assert_eq!(outputs("aliased", json!([0, -1, 2])), json!([[0, 2], [1]]));
}

mod lookalike {
    #[derive(serde::Serialize)]
    pub struct Option(pub std::option::Option<u8>);

    #[astrakahn::transductor]
    fn lookalike(_: u8) -> Option {
        Option(None)
    }
}

#[transductor]
fn nullable(value: Value) -> Value {
    value
}

#[test]
fn a_message_that_only_looks_like_nothing_is_sent() {
    assert_eq!(outputs("lookalike", json!([1])), json!([[null]]));
    assert_eq!(outputs("nullable", json!([null])), json!([[null]]));
}

#[transductor]
fn sink(_: u8) {}

#[transductor]
fn point(n: u8) -> ((u8, u8),) {
    ((n, n),)
}

#[transductor]
fn both_or_neither(n: u8) -> Option<(u8, impl Serialize)> {
    (n > 0).then_some((n, "yes"))
}

#[transductor]
fn fan(n: usize) -> (usize, Each<usize, 2>, bool) {
    (n, Each::only(n % 2, n), true)
}

type Sixteen<T> = (T, T, T, T, T, T, T, T, T, T, T, T, T, T, T, T);

#[transductor]
fn widest(_: ()) -> Sixteen<u8> {
    (0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
}

#[test]
fn a_box_has_as_many_outputs_as_its_type() {
    assert_eq!(outputs("sink", json!([1])), json!([]));
    assert_eq!(outputs("point", json!([1])), json!([[[1, 1]]]));
    assert_eq!(
        outputs("both_or_neither", json!([0, 1])),
        json!([[1], ["yes"]])
    );
    assert_eq!(outputs("fan", json!([3])), json!([[3], [], [3], [true]]));
    assert_eq!(
        outputs("widest", json!([null])),
        (0..16).map(|n| json!([n])).collect::<Value>()
    );
}

#[derive(Deserialize)]
struct Line<'a> {
    #[serde(borrow)]
    line: Cow<'a, str>,
}

#[inductor]
fn words<'a>(input: &'a Line<'_>, index: &mut usize) -> Option<&'a str> {
    *index += 1;
    input.line.split_whitespace().nth(*index - 1)
}

/// Its name is that of a variable in the generated code.
#[transductor(encoding = "cbor")]
fn input(text: &str) -> &str {
    text.trim()
}

#[inductor]
fn evens(list: &[u8], index: &mut usize) -> Option<Option<u8>> {
    let next = *list.get(*index)?;
    *index += 1;
    Some((next % 2 == 0).then_some(next))
}

#[test]
fn inputs_and_outputs_may_borrow() {
    assert_eq!(
        outputs("words", json!([{"line": "a b"}, {"line": "c\td"}])),
        json!([["a", "b", "c", "d"]])
    );
    assert_eq!(outputs("input", json!([" \"a\" "])), json!([["\"a\""]]));
}

#[test]
fn a_step_of_an_inductor_may_send_nothing_and_go_on() {
    assert_eq!(outputs("evens", json!([[1, 2, 3, 4]])), json!([[2, 4]]));
}

/// Stands for something that is costly to make and cannot be encoded.
#[derive(Deserialize)]
#[serde(try_from = "String")]
struct Pattern(Box<dyn Fn(&str) -> bool>);

impl TryFrom<String> for Pattern {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        if text.is_empty() {
            return Err("the pattern is empty");
        }
        Ok(Self(Box::new(move |line| line.contains(&text))))
    }
}

#[derive(Deserialize)]
struct Search {
    pattern: Pattern,
    #[serde(default)]
    invert: bool,
}

#[transductor]
fn grep(line: String, search: &Search) -> Option<String> {
    (search.pattern.0(&line) != search.invert).then_some(line)
}

#[inductor(encoding = "cbor")]
fn names(_: &(), index: &mut usize, parameters: &BTreeMap<String, Value>) -> Option<String> {
    *index += 1;
    parameters.keys().nth(*index - 1).cloned()
}

#[test]
fn parameters_reach_the_function() {
    let mut grep = TestBox::with_parameters("grep", json!({"pattern": "x"})).unwrap();
    assert_eq!(
        grep.run([json!("box"), json!("mark")]).outputs,
        [[json!("box")]]
    );
    let mut names = TestBox::with_parameters("names", json!({"a": 1, "b": "2"})).unwrap();
    assert_eq!(names.run([json!(null)]).outputs, [[json!("a"), json!("b")]]);
}

#[test]
fn bad_parameters_are_explained() {
    let error = |name, parameters| TestBox::with_parameters(name, parameters).unwrap_err();
    assert_eq!(
        error("grep", json!({})),
        "bad parameters: missing field `pattern`"
    );
    assert_eq!(
        error("grep", json!({"pattern": ""})),
        "bad parameters: the pattern is empty"
    );
    let misspelt = error("grep", json!({"pattern": "x", "invret": true}));
    assert_eq!(
        misspelt,
        "it has no parameter `invret`; it takes `pattern`, `invert`"
    );
    assert_eq!(
        error("input", json!({"by": 2})),
        "it takes no parameters, but was given `by`"
    );
}

#[derive(Deserialize)]
struct Modulus {
    modulus: u8,
}

#[reductor(category = "DO")]
fn add_modulo(a: u8, b: u8, Modulus { modulus }: &Modulus) -> Result<u8, Blame<&'static str>> {
    match (a < *modulus, b < *modulus) {
        (false, _) => Err(Blame::A("a is too large")),
        (_, false) => Err(Blame::B("b is too large")),
        _ => Ok((a + b) % modulus),
    }
}

#[reductor(category = "MS")]
fn join(a: String, b: Cow<'_, str>) -> Result<String, &'static str> {
    if b.is_empty() {
        Err("b is empty")
    } else {
        Ok(a + &b)
    }
}

#[test]
fn a_refused_dyadic_a_sets_its_list_aside_and_a_refused_b_only_itself() {
    let mut add = TestBox::with_parameters("add_modulo", json!({"modulus": 5})).unwrap();
    let outcome = add.reduce([json!(3), json!(7), json!(4)]);
    assert_eq!(outcome.outputs, [[json!(2)]]);
    assert_eq!(
        (outcome.refusals[0].input, outcome.reasons()),
        (1, vec!["b is too large"])
    );

    let outcome = add.reduce([json!(7), json!(3), json!(4)]);
    assert_eq!(json!(outcome.outputs), json!([[]]));
    assert_eq!(
        (outcome.refusals[0].input, outcome.reasons()),
        (0, vec!["a is too large"])
    );
}

#[test]
fn a_monadic_list_goes_on_past_its_refused_elements() {
    let outcome =
        TestBox::new("join").reduce([json!(0), json!("a"), json!(""), json!(1), json!("b")]);
    assert_eq!(outcome.outputs, [[json!("ab")]]);
    let refused: Vec<_> = outcome
        .refusals
        .iter()
        .map(|refusal| refusal.input)
        .collect();
    assert_eq!(refused, [0, 2, 3]);
}

#[transductor]
fn stateful(_: ()) -> u32 {
    static SEEN: AtomicU32 = AtomicU32::new(0);
    SEEN.fetch_add(1, Ordering::Relaxed)
}

#[test]
#[should_panic = "`stateful` gives another outcome when it is stopped after every step"]
fn a_test_box_finds_hidden_state() {
    outputs("stateful", json!([null]));
}

#[derive(Default, Serialize, Deserialize)]
struct Forgetful {
    steps: u8,
    #[serde(skip)]
    sum: u8,
}

#[inductor]
fn forgetful(n: &u8, cursor: &mut Forgetful) -> Option<u8> {
    cursor.steps += 1;
    cursor.sum += cursor.steps;
    (cursor.steps <= *n).then_some(cursor.sum)
}

#[test]
#[should_panic = "`forgetful` gives another outcome"]
fn a_test_box_finds_a_cursor_that_loses_something() {
    outputs("forgetful", json!([3]));
}

#[derive(Deserialize)]
struct Prepared {
    #[serde(skip, default = "astrakahn::variables")]
    at_set_up: BTreeMap<String, String>,
}

#[transductor(passport = "<$x | | string, string>")]
fn solution(name: String, prepared: &Prepared) -> (Option<String>, Option<String>) {
    let at_set_up = prepared.at_set_up.get(&name).cloned();
    (at_set_up, astrakahn::variables().remove(&name))
}

#[test]
fn each_box_reads_its_own_variables_at_set_up_and_in_a_step() {
    let solved = |text| TestBox::with_variables("solution", json!({}), &[("x", text)]).unwrap();
    let (mut first, mut second, mut unsolved) =
        (solved("int"), solved("nil"), TestBox::new("solution"));
    let outputs = |test_box: &mut TestBox| json!(test_box.run([json!("x")]).outputs);
    assert_eq!(outputs(&mut first), json!([["int"], ["int"]]));
    assert_eq!(outputs(&mut second), json!([["nil"], ["nil"]]));
    assert_eq!(outputs(&mut unsolved), json!([[], []]));
}

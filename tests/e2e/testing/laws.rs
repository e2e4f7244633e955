//! `ak-host test`: the laws.

use ak_tests::{Case, Ran, paths};

use super::{example, reports, test, with};

fn boxes(case: Case) -> Case {
    let own = ["lawless", "fickle"].map(paths::test_boxes);
    case.boxes(own.into_iter().chain([paths::sample_boxes("arith")]))
}

/// Tests an example that gives its expected output, so that only a law can fail it.
#[track_caller]
fn laws_of(wiring: &str, input: &str) -> Ran {
    let case = with(
        boxes(Case::chain_at_depth(1, wiring)),
        &[("input.jsonl", input)],
    );
    let ran = test(&case.flags("--update"));
    reports(&ran, "updated example .");
    ran
}

fn dyadic(name: &str, starts: &str, lists: &str) -> Ran {
    let program = format!("net main (a, xs:1 | b) connect <a,xs|{name}|b> end");
    let files = [("input.a.jsonl", starts), ("input.xs.jsonl", lists)];
    test(&with(boxes(Case::new(program)), &files).flags("--update"))
}

#[test]
fn a_subtraction_declared_mu_is_caught_though_its_output_is_as_expected() {
    let ran = test(&example(
        boxes(Case::chain("subtract")),
        "1000 345 27",
        "628",
    ));
    reports(ran.failed(), "ok      example .");
    reports(
        &ran,
        r#"FAILED  box `subtract` (MU) is not associative
           a            {"n":0}
           b            {"n":0}
           c            {"n":1}
           (a ⊕ b) ⊕ c  {"n":-1}
           a ⊕ (b ⊕ c)  {"n":1}
           hint: declare it MO"#,
    );
    reports(&ran, "box `subtract` (MU) is not commutative");
}

#[test]
fn an_associative_box_that_is_not_commutative_is_told_to_be_ms() {
    let ran = laws_of("bytes_of .. splice", "123456 789 1");
    reports(ran.failed(), "box `splice` (MU) is not commutative");
    reports(&ran, "hint: declare it MS");
    assert!(!ran.stdout.contains("is not associative"), "{}", ran.stdout);
}

#[test]
fn a_du_box_must_ignore_the_order_of_its_list() {
    let ran = dyadic("shift", "50 60", "7 7 @1 30 20 10");
    reports(ran.failed(), "box `shift` (DU) is not order-free");
    reports(&ran, "hint: declare it DO");
    reports(
        dyadic("mul", "50 60", "7 7 @1 30 20").succeeded(),
        "order-free on 2 cases",
    );
}

#[test]
fn a_wrong_continuation_is_caught_with_the_smallest_input() {
    reports(
        laws_of("triangles", "40").failed(),
        r#"FAILED  box `triangles` (I) is not resumable
           given              {"n":2}
           at one go          {"n":1} {"n":3}
           cut and resumed    {"n":1} {"n":2}, and it goes on
           last resumed from  {"input":{"n":2},"cursor":{"sent":1}}"#,
    );
}

#[test]
fn a_continuation_that_goes_wrong_late_or_never_ends_is_caught() {
    reports(
        laws_of("narrow_range", "400").failed(),
        "box `narrow_range` (I) is not resumable",
    );
    reports(
        laws_of("dawdle", "2").failed(),
        "box `dawdle` (I) is not resumable",
    );
}

#[test]
fn a_result_that_loses_something_in_being_encoded_is_caught() {
    reports(
        laws_of("weigh", "9 8 7 6 5").failed(),
        r#"FAILED  box `weigh` (MO) is not resumable
           given              {"n":0} ⊕ {"n":0} ⊕ {"n":1}
           at one go          {"n":2}
           cut and resumed    {"n":1}"#,
    );
}

#[test]
fn hidden_state_is_caught_with_one_message() {
    reports(
        laws_of("distinct", "500").failed(),
        r#"FAILED  box `distinct` (T) is not stateless
           given                 {"n":0}
           a fresh instance      {"n":0}
           a used instance       nothing
           which had been given  {"n":0}
           hint"#,
    );
    for name in ["stamp", "stamp_once", "dice", "drift_mu"] {
        reports(laws_of(name, "1 2").failed(), "is not stateless");
    }
    laws_of("cached_square .. scattered", "1 2").succeeded();
}

#[test]
fn rounding_breaks_no_law_but_an_average_does() {
    let numbers = r#"{"n":0.1} {"n":0.2} {"n":0.3} {"n":1e16} {"n":-1e16} {"n":7.7} {"n":1e-9}"#;
    for name in ["add_doubles", "add_singles"] {
        reports(laws_of(name, numbers).succeeded(), "of them up to rounding");
    }
    reports(
        laws_of("average", numbers).failed(),
        "box `average` (MS) is not associative",
    );
}

#[test]
fn only_messages_of_one_list_are_combined() {
    let groups = r#"{"key":"x","n":5} {"key":"x","n":8} @1 {"key":"y","n":2} {"key":"y","n":1}"#;
    laws_of("add_keyed", groups).succeeded();
    let ran = laws_of("subtract_keyed", groups);
    reports(ran.failed(), r#"{"key":"","n":-1}"#);
}

#[test]
fn a_box_with_several_outputs_is_held_to_its_category_by_its_result() {
    let program = "net main (a | b, c) connect <a|subtract_aloud|b,c> end";
    let case = with(boxes(Case::new(program)), &[("input.jsonl", "5 3")]);
    let ran = test(&case.flags("--update"));
    reports(
        ran.failed(),
        "box `subtract_aloud` (2MS) is not associative",
    );
    reports(&ran, "with several outputs it runs that way already");
}

#[test]
fn a_refusal_breaks_no_law() {
    let ran = laws_of("add", "9223372036854775807 -9223372036854775807 5 -5");
    reports(ran.succeeded(), "associative on");
    let files = [
        ("input.jsonl", r#"1 "x" 2 3"#),
        ("expected-refusals.jsonl", ""),
    ];
    let ran = test(&with(Case::chain("add"), &files).flags("--update"));
    reports(ran.succeeded(), "resumable on 1 case");
}

#[test]
fn an_endless_inductor_is_tried_on_its_start() {
    let ran = laws_of("count_on .. take[3]", "1");
    reports(
        ran.succeeded(),
        "box `count_on` (I): stateless on 1 case, resumable on 1 case",
    );
    let case = example(boxes(Case::chain("fall_silent")), "1", "1");
    let ran = test(&case.flags("--example-time 200ms --law-time 60s"));
    reports(
        ran.failed(),
        "box `fall_silent` (I): stateless on 1 case, resumable on 1 case",
    );
}

#[test]
fn what_was_not_tried_is_named() {
    let case = Case::chain("inc .. add").boxes([paths::sample_boxes("arith")]);
    let ran = test(&example(case.clone(), "1 1", "4"));
    reports(
        ran.succeeded(),
        "ok      box `add` (MU): stateless on 1 case, associative on 1 case
         untried box `add` (MU): resumable, since no example gives it a list of three messages
         untried box `add` (MU): commutative, since no example gives it a list with two different messages
         ok      box `inc` (T): stateless on 1 case
         untried no example reaches these boxes:
         chop collatz",
    );
    reports(
        &ran,
        "1 example passed, 3 laws held on 3 cases, 2 laws untried, 12 boxes not reached",
    );
    reports(
        test(&example(case, "", "")).succeeded(),
        "14 boxes not reached",
    );
}

#[test]
fn a_box_that_may_vary_is_excused() {
    let case = example(boxes(Case::chain("stamp")), "7", "1");
    let ran = test(&case.file("ak.yaml", "per-box: {stamp: {audit: false}}"));
    reports(
        ran.succeeded(),
        "untried box `stamp` (T): stateless, since its settings allow",
    );
}

#[test]
fn the_report_is_the_same_every_time() {
    let [first, second] = [(); 2].map(|()| laws_of("range .. subtract", "300 20 5").stdout);
    assert_eq!(first, second);
}

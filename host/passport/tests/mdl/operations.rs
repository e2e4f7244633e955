use ak_passport::{Conflict, Operation, Pattern, System, Term};

use crate::term;

fn pattern(variant: Option<&str>, fields: &[&str]) -> Pattern {
    Pattern {
        variant: variant.map(Into::into),
        fields: fields.iter().map(|&field| field.into()).collect(),
    }
}

fn x() -> Term {
    Term::variable("x")
}

/// The alternatives of an operation on `$x`. Each of `sent` flows into `$x`, or into what follows its `<=`.
fn results(sent: &[&str], operation: Operation) -> Vec<String> {
    let mut system = System::new();
    let scope = system.scope();
    for sent in sent {
        let (sent, need) = sent.split_once("<=").unwrap_or((sent, "$x"));
        let (sent, need) = (
            system.term(scope, &term(sent), ()),
            system.term(scope, &term(need), ()),
        );
        system.junior(sent, need, ());
    }
    let result = system.term(scope, &operation.into(), ());
    let alternatives = system.solve().unwrap().alternatives(result);
    let mut results: Vec<_> = alternatives
        .iter()
        .map(|alternative| alternative.term.to_string())
        .collect();
    results.sort();
    results
}

#[test]
fn patterns_take_a_merged_stream_apart_behind_a_tail() {
    let sent = [
        "{n: 0, a: int, s: string} <= {n: int || $r}",
        "{n: 0, b: int} <= {n: int || $r}",
        "{m: 1 || $r}",
    ];
    let a = pattern(None, &["a"]);
    assert_eq!(
        results(&sent, Operation::Matching(x(), a.clone())),
        ["{a: int, s: string, m: 1}"]
    );
    assert_eq!(
        results(&sent, Operation::Unmatched(x(), vec![a])),
        ["{b: int, m: 1}"]
    );
}

#[test]
fn a_pattern_looks_into_variants_and_variables() {
    let sent = [
        "(: v: $y, w: {k: int} :)",
        "{k: $k, z: 1} <= $y",
        "{j: int} <= $y",
        "float <= $k",
        "string <= $k",
    ];
    let matching = Operation::Matching(x(), pattern(Some("v"), &["k"]));
    let inside = Operation::Inside(matching.into(), "v".into());
    assert_eq!(results(&sent, inside), ["{k: int, z: 1}"]);
}

#[test]
fn the_rest_of_a_record_or_a_list_leaves_out_what_was_matched() {
    assert_eq!(
        results(
            &["{a: 1, b: 2}", "[1, 2]", "any"],
            Operation::Without(x(), vec!["a".into()])
        ),
        ["[2]", "any", "{b: 2}"]
    );
}

#[test]
fn a_union_in_a_loop_ends() {
    let union = || Operation::Union(vec![x(), Term::Nil]);
    assert_eq!(
        results(&["{a: 1}", "(union $x {b: 2})"], union()),
        ["{a: 1, b: 2}", "{a: 1}"]
    );
    assert!(
        results(&["[1]", "(union $x [2])"], union())
            .iter()
            .any(|list| list.ends_with("|| any]"))
    );
}

#[test]
fn a_stream_that_no_pattern_can_match_is_a_conflict() {
    let verdict = |sent: &str| {
        let mut system = System::new();
        let scope = system.scope();
        let sent = system.term(scope, &term(sent), "sender");
        system.can_match(
            sent,
            &[pattern(None, &["k"]), pattern(Some("v"), &[])],
            "patterns",
        );
        system.solve().err()
    };
    for sent in [
        "any",
        "{k: float}",
        "[int]",
        "{v: string}",
        "{a: 1 || any}",
        "(: v: 1, w: 2 :)",
        "{k(p): int}",
    ] {
        assert_eq!(verdict(sent), None, "{sent}");
    }
    for sent in ["{k: string}", "{v: 1, w: 2}", "int", "(: w: 2 :)"] {
        assert!(
            matches!(
                verdict(sent).unwrap()[..],
                [Conflict::NoMatch {
                    tag: "patterns",
                    ..
                }]
            ),
            "{sent}"
        );
    }
}

#[test]
fn an_operation_leaves_the_variables_of_its_argument_as_they_were() {
    let (solution, instance) = crate::solve("int <= $t. (union {a: $t} {b: 1}) <= nil.").unwrap();
    assert_eq!(
        solution.variables(instance.scope),
        [("t".into(), term("int"))]
    );
}

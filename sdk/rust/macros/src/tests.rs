//! What an author is told about a misused attribute. The `astrakahn` crate tests the rest.

use crate::Kind::{self, Inductor, Reductor, Transductor};
use crate::expand::registration;

#[track_caller]
fn assert_refused(kind: Kind, options: &str, item: &str, words: &str) {
    let result = registration(kind, options.parse().unwrap(), item.parse().unwrap());
    let error = result
        .expect_err("the attribute should be refused")
        .to_string();
    assert!(error.contains(words), "{error}");
}

#[test]
fn options_are_checked() {
    let refused =
        |options, words| assert_refused(Transductor, options, "fn f(n: N) -> N {}", words);
    refused(
        r#"nme = "x""#,
        "the options are `name`, `encoding` and `passport`",
    );
    refused(r#"name = "x", name = "y""#, "given twice");
    refused(r#"name = "two words""#, "the name of a box is");
    refused(r#"name = "2nd""#, "the name of a box is");
    refused(r#"name = """#, "the name of a box is");
    refused(r#"encoding = "xml""#, r#""json" or "cbor""#);
    refused(r#"category = "MU""#, "only a reductor");
}

#[test]
fn a_reductor_needs_one_of_the_five_categories() {
    for options in ["", r#"category = "T""#] {
        assert_refused(
            Reductor,
            options,
            "fn f(a: N, b: N) -> N {}",
            "a reductor needs `category",
        );
    }
}

#[test]
fn wrong_arguments_are_shown_the_right_ones() {
    for item in [
        "fn f() {}",
        "fn f(n: N, p: P) {}",
        "fn f(n: N, p: &P, q: &Q) {}",
        "fn f(n: &mut N) {}",
    ] {
        assert_refused(Transductor, "", item, "a transductor takes `(input: T)`");
    }
    for item in [
        "fn f(n: &N) -> O {}",
        "fn f(n: N, c: &mut C) -> O {}",
        "fn f(n: &N, c: &C) -> O {}",
    ] {
        assert_refused(
            Inductor,
            "",
            item,
            "an inductor takes `(input: &T, cursor: &mut C)`",
        );
    }
    let category = r#"category = "MU""#;
    assert_refused(
        Reductor,
        category,
        "fn f(a: N) -> N {}",
        "a reductor takes `(a: A, b: B)`",
    );
    assert_refused(
        Reductor,
        category,
        "fn f(a: N, b: N) {}",
        "returns its next `a`",
    );
}

#[test]
fn only_a_plain_function_can_be_a_box() {
    assert_refused(Transductor, "", "struct S;", "belongs on a function");
    assert_refused(Transductor, "", "async fn f(n: N) {}", "cannot be `async`");
    assert_refused(
        Transductor,
        "",
        "unsafe fn f(n: N) {}",
        "cannot be `unsafe`",
    );
    assert_refused(Transductor, "", "fn f<T>(n: T) {}", "only over lifetimes");
    assert_refused(Transductor, "", "fn f(&self, n: N) {}", "not a method");
}

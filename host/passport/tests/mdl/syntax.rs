use ak_passport::{MAX_DEPTH, Passport, Term};

use crate::term;

#[test]
fn literals_and_shorthands_read_as_their_plain_forms() {
    for (written, plain) in [
        ("(0x1F 017 0b11 10UL -3 +4)", "(31 15 3 10 -3 4)"),
        (
            "(1. .5 1e3 2.5f 0x1.8p1 1E-2)",
            "(1.0 0.5 1000.0 2.5 3.0 0.01)",
        ),
        (r#""\x41\101\u00e9\n\"\0""#, r#""AAé\n\"\u0000""#),
        ("((x y))", "(x y)"),
        ("[1, nil, [nil]]", "[1]"),
        ("({} [] (: :))", "(nil nil none)"),
        (
            r#"{"a": 1, "user id"((or p q)): 2}"#,
            r#"{a: 1, "user id"((or p q)): 2}"#,
        ),
        ("\u{feff}{a: 1 # one\r\n // two\n || $r}", "{a: 1 || $r}"),
    ] {
        assert_eq!(term(written).to_string(), plain);
    }
}

#[test]
fn a_full_stop_after_an_integer_ends_its_constraint() {
    let passport: Passport = "<|1<=2. 3. = 4.5. a;b<=<p:c>.|>".parse().unwrap();
    assert_eq!(
        passport.to_string(),
        "< | 1 <= 2 . 3.0 = 4.5 . a; b <= <p: c> . | >"
    );
}

#[test]
fn a_passport_is_read_from_the_middle_of_a_text() {
    let text = "vertex v <a, b || {é: int} > net";
    let passport = Passport::parse_at(text, 8).unwrap();
    assert_eq!(&text[passport.span], "<a, b || {é: int} >");
    assert_eq!(&text[passport.outputs[0].span.clone()], "{é: int}");
}

#[test]
fn an_error_names_its_cause_and_its_place() {
    for (text, place, says) in [
        ("{a: 1, || $r}", ",", "no comma"),
        ("{a(or p q): 1}", "p", "its own parentheses"),
        ("{a 1}", "1", "`:` after the label"),
        ("(a, b)", ",", "after a space"),
        ("[1", "", "the text ends"),
        ("089", "089", "not a number"),
        ("1e999", "1e999", "not a number"),
        (r#""a\é""#, r"\é", "not an escape"),
        ("\"a", "\"a", "no closing"),
    ] {
        let error = text.parse::<Term>().unwrap_err();
        assert_eq!(&text[error.span.clone()], place, "{text}");
        assert!(error.message.contains(says), "{text}: {error}");
    }
}

#[test]
fn nesting_is_bounded() {
    let nested = |depth| format!("{}1{}", "[".repeat(depth), "]".repeat(depth));
    assert!(nested(MAX_DEPTH).parse::<Term>().is_ok());
    for text in [
        nested(MAX_DEPTH + 1),
        "(".repeat(100_000),
        format!("<{}", "(not ".repeat(100_000)),
    ] {
        assert!(
            text.parse::<Term>()
                .unwrap_err()
                .message
                .contains("nest at most")
        );
    }
}

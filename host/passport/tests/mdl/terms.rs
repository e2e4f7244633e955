use crate::term;

#[test]
fn value_terms_extend_seniority() {
    for (junior, senior) in [
        ("1", "int"),
        ("int", "float"),
        ("1.5", "float"),
        ("\"a\"", "string"),
        ("int", "(option float)"),
        ("(array 1)", "(array int)"),
        ("(option 1)", "(option int)"),
    ] {
        assert!(term(junior).is_junior_to(&term(senior)), "{junior}");
        assert!(!term(senior).is_junior_to(&term(junior)), "{senior}");
        assert_eq!(term(junior).join(&term(senior)), term(senior));
        assert_eq!(term(junior).meet(&term(senior)), Some(term(junior)));
    }
}

#[test]
fn what_cannot_be_told_fits_but_is_not_guaranteed() {
    for (sent, need) in [
        ("any", "int"),
        ("{a: int || any}", "{b: int}"),
        ("{a: int}", "{b: (option int)}"),
        ("(: a: int || any :)", "(: a: int :)"),
        ("[int || any]", "[int, int]"),
    ] {
        assert!(term(sent).fits(&term(need)), "{sent}");
        assert!(!term(sent).guarantees(&term(need)), "{sent}");
    }
}

#[test]
fn a_need_is_shared_out_between_members_and_tail() {
    let demands =
        term("{a: $x, b(p): int || $r}").demands(&|_| false, &term("{a: int, b: string}"));
    assert_eq!(
        demands,
        [("x".into(), term("int")), ("r".into(), term("{b: string}"))]
    );
}

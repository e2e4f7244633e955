//! However deep a program nests, it is refused before the stack overflows.

use ak_tests::Case;

const LEVELS: usize = 100_000;
const TOO_DEEP: &str = "more than 64 deep";

fn nested(opening: &str, core: &str, closing: &str) -> String {
    [&opening.repeat(LEVELS), core, &closing.repeat(LEVELS)].concat()
}

/// With an eighth of the usual stack, so that the limits are seen to leave a margin.
#[track_caller]
fn assert_is_refused(program: String, reason: &str) {
    let ran = Case::new(program).run_in_shell(r#"ulimit -s 1024; "$@""#);
    ran.was_refused().said(reason);
    assert!(ran.stderr.len() < 100_000, "the error is not cut short");
}

fn with_wiring(wiring: &str) -> String {
    format!("net main (a | b) connect {wiring} end")
}

#[test]
fn deep_parentheses_are_refused() {
    assert_is_refused(with_wiring(&nested("(", "<a|inc|b>", ")")), TOO_DEEP);
    assert_is_refused(with_wiring(&nested("(", "<a|inc|b>", "")), TOO_DEEP);
}

#[test]
fn nets_declared_deep_in_nets_are_refused() {
    assert_is_refused(
        nested("net main (a | b) ", "", "connect <a|inc|b> end "),
        TOO_DEEP,
    );
}

#[test]
fn nets_used_deep_in_nets_are_refused() {
    let link = |n| format!("net n{n} (a | b) connect n{} end\n", n + 1);
    let chain: String = (0..20_000).map(link).collect();
    let last = "net n20000 (a | b) connect <a|inc|b> end\n";
    assert_is_refused(chain + last + &with_wiring("n0"), TOO_DEEP);
}

#[test]
fn deep_parameter_values_are_refused() {
    for value in [nested("[", "1", "]"), nested(r#"{"x":"#, "1", "}")] {
        assert_is_refused(with_wiring(&format!("<a|inc[x={value}]|b>")), TOO_DEEP);
    }
}

#[test]
fn deep_expressions_are_refused() {
    let chains = [("-", ""), ("!", ""), ("1^", ""), ("", "+1")].map(|ends| (ends, "256 operators"));
    for ((opening, closing), reason) in [(("(", ")"), TOO_DEEP)].into_iter().chain(chains) {
        let guard = nested(opening, "1", closing);
        let gate = format!("synch gate (a | b) {{ start: on a & {guard} send this => b; }}\n");
        assert_is_refused(gate + &with_wiring("gate"), reason);
    }
}

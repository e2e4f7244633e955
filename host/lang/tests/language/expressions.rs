//! What integer expressions mean: their precedence, their values, and where they have none.

use ak_lang::machine::{Action, Variable};
use ak_lang::{Expr, Undefined, Values, VertexKind};

use crate::support::{check, outcome};

/// `text` over the variables `x` and `y` and the index `i`, where nothing is sure to evaluate it.
fn compiled(text: &str) -> Expr {
    let checked = check(&format!(
        "tab [i:2] synch s (a |) {{ state int(64) x, y; start: on a & x do x := {text}; }}
         net main (a |) connect s end"
    ));
    let vertices = checked.network.iter().flat_map(|network| &network.vertices);
    for vertex in vertices {
        if let VertexKind::Synchroniser(machine) = &vertex.kind
            && let Action::SetVariable(_, value) = &machine.states[0].transitions[0].actions[0]
        {
            return value.clone();
        }
    }
    panic!("{}", outcome(&checked));
}

fn evaluate(text: &str, x: i64, y: i64) -> Result<i64, Undefined> {
    compiled(text).evaluate(&Values {
        variables: &[x, y],
        ..Values::default()
    })
}

#[test]
fn operators_have_the_precedence_of_c_below_power() {
    let loosest_first = ["||", "&&", "|", "xor", "&", "=", "<", "<<", "+", "*", "^"];
    for pair in loosest_first.windows(2) {
        let [loose, tight] = [pair[0], pair[1]];
        for (plain, explicit) in [
            (
                format!("x {loose} y {tight} i"),
                format!("x {loose} (y {tight} i)"),
            ),
            (
                format!("x {tight} y {loose} i"),
                format!("(x {tight} y) {loose} i"),
            ),
        ] {
            assert_eq!(compiled(&plain), compiled(&explicit), "{plain}");
        }
    }
    for (plain, explicit) in [
        ("x - y + i", "(x - y) + i"),
        ("x / y % i * x", "((x / y) % i) * x"),
        ("x == y != i = x", "((x = y) != i) == x"),
        ("x ^ y ^ i", "x ^ (y ^ i)"),
        ("-x ^ -y * i", "(-(x ^ (-y))) * i"),
        ("!x + ~+y", "(!x) + (~y)"),
        (
            "x || y ? x ? 1 : 2 : y ? 3 : 4",
            "(x || y) ? (x ? 1 : 2) : (y ? 3 : 4)",
        ),
    ] {
        assert_eq!(compiled(plain), compiled(explicit), "{plain}");
    }
}

#[test]
fn folding_and_evaluation_give_the_values_of_c() {
    for (text, x, y, value) in [
        ("x / y", -7, 2, -3),
        ("x % y", -7, 2, -1),
        ("x % y", i64::MIN, -1, 0),
        ("x >> y", -7, 1, -4),
        ("x << y", -1, 63, i64::MIN),
        ("x ^ y", -2, 63, i64::MIN),
        ("x ^ y", 0, 0, 1),
        ("x ^ y", -1, i64::MAX, -1),
        ("x ^ y", -1, i64::MAX - 1, 1),
        ("(x & y) + 10 * (x | y) + 100 * (x xor y)", 6, 3, 572),
        (
            "(x < y) + 2 * (x <= y) + 4 * (x > y) + 8 * (x >= y)",
            1,
            1,
            10,
        ),
        ("(x = y) + 2 * (x != y)", 1, 2, 2),
        ("(x && y) + (x || y) + !x - ~y", 5, 7, 10),
        ("y && x / y", 1, 0, 0),
        ("!y || x / y", 1, 0, 1),
        ("y ? x / y : 0XfF", 1, 0, 255),
    ] {
        assert_eq!(evaluate(text, x, y), Ok(value), "{text}");
        let constant = text.replace("xor", "#");
        let constant = constant
            .replace('x', &format!("({x})"))
            .replace('y', &format!("({y})"));
        assert_eq!(
            compiled(&constant.replace('#', "xor")),
            Expr::Constant(value),
            "{text}"
        );
    }
}

#[test]
fn least_integer_can_be_written() {
    for text in ["-2^63", "-9223372036854775808", "-0x8000000000000000"] {
        assert_eq!(compiled(text), Expr::Constant(i64::MIN));
    }
}

#[test]
fn what_c_leaves_undefined_has_no_value() {
    for (text, x, y, failure) in [
        ("x + y", i64::MAX, 1, Undefined::Overflow),
        ("x - y", i64::MIN, 1, Undefined::Overflow),
        ("x * y", 1 << 32, 1 << 31, Undefined::Overflow),
        ("x / y", i64::MIN, -1, Undefined::Overflow),
        ("-x", i64::MIN, 0, Undefined::Overflow),
        ("x ^ y", 2, 63, Undefined::Overflow),
        ("x ^ y", 2, 1 << 32, Undefined::Overflow),
        ("x << y", 1, 63, Undefined::Overflow),
        ("x / y", 1, 0, Undefined::DivisionByZero),
        ("x % y", 1, 0, Undefined::DivisionByZero),
        ("x ^ y", 1, -1, Undefined::NegativeExponent),
        ("x << y", 0, 64, Undefined::Shift),
        ("x >> y", 0, -1, Undefined::Shift),
        ("i", 0, 0, Undefined::NoIndex),
    ] {
        assert_eq!(evaluate(text, x, y), Err(failure), "{text} of {x} and {y}");
    }
}

#[test]
fn narrow_variable_wraps_and_is_unsigned() {
    let wrapped = |bits| {
        let (name, initial) = (String::new(), 0);
        Variable {
            name,
            bits,
            initial,
        }
        .wrap(-2)
    };
    assert_eq!([1, 8, 63, 64].map(wrapped), [0, 254, i64::MAX - 1, -2]);
}

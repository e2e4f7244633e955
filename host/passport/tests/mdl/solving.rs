use ak_passport::Conflict;

use crate::{chain, solve, term};

#[test]
fn satisfiable_systems_are_solved() {
    for system in [
        "$x <= [$x].",
        "{a: $x} <= $x. int <= $x.",
        "$x <= (: a: $x :).",
        "(: zero: nil, next: $x :) <= $x.",
        "int <= {a(p): int || $r}.",
        "{a(p): 1, a(q): 2} <= {a: 2}.",
        "<p: {a: 1 || int}, (not p): b> <= nil.",
        "$x <= <p: {a: $x}, (not p): int>.",
        "$x <= <p: int, (not p): string>. $x <= int.",
        "any <= $x. $x <= int. $x <= string.",
        "{a: string} <= {a: string || $r}. {b: 1 || $r} <= {a: (option int)}.",
        "{a: 1, b: 2}; {a: 1, c: 3} = {a: 1}.",
        "(union {a: 1, b: 1} {a: 2}) = {a: 2, b: 1}.",
        "(union [1] nil 2 [3]) <= [1, 2, 3].",
        "(union {a: 1} $y) <= {a: 2}.",
        "$x = a. $y = b. $x; $y = nil.",
        "a <= $x. a <= $y. $x; $y = nil.",
        "$x = a. $x; <p: a, (not p): b> = nil.",
        "$x; $y = (: a: 1, b: 2 :).",
        "$x = {a: u}. $y = {c: w}. $m = $x; $y. $m <= {a: u, c: w}.",
        "$x = {a: u}. $m = $x; $y. $m <= {c: w}.",
        "$m = {a: u}; {c(p): w}. $m <= {c: w}.",
        "{a: $f} <= $x. {a: int} <= $y. $m = $x; $y. $m <= {a: 1}.",
        "{a: u || any} <= $x. $y = {b: v}. $m = $x; $y. $m <= {b: v}.",
        "a <= $x. b <= $y. $m = $x; $y. $m <= b.",
        "$x = {a: 1, b: 2}. $y = {a: 1, c: 3}. $x; $y = {a: 1}; nil.",
    ] {
        assert_eq!(solve(system).err(), None, "{system}");
    }
}

#[test]
fn unsatisfiable_systems_are_refused() {
    for system in [
        "$x <= int. $x <= string.",
        "$x <= {a: $y}. $x <= {a: $z}. $y <= [int]. $z <= (: b: int :).",
        "{a: 1 || $r} <= nil. $r <= {a: 1}.",
        "(: a: 1 || $r :) <= nil. (: a: 1 :) <= $r.",
        "[1 || $r] <= nil. $r <= {a: 1}.",
        "{a: 1, a: 1} <= nil.",
        "<p: 1, p: 2> <= nil.",
        "{a: string} <= {a: (option int)}.",
        "(option int) <= int.",
        "{a: 1}; {a: 1} = nil.",
        "$x = {a: 1}; {b: 2}. $x <= {c: 3}.",
        "$x = a. $y = a. $x; $y = nil.",
        "$x <= a. $y <= a. $x; $y = $j. $k <= a. $j; $k = nil.",
        "{a(p): 1, b: 2}; {a(q): 1, b: 2} = nil.",
        "<p: a, (not p): b>; <p: a, (not p): b> = nil.",
        "(union {a: 1} {b: 1}); {a: 1} = nil.",
        "$x = {a: u}. $y = {b: v}. $m = $x; $y. $m <= {c: w}.",
        "$x = {a: u}. $m = $x; {b: v}. $n = $m; {d: v}. $n <= {c: w}.",
        "$m = {a(p): u}; {b(q): v}. $m <= {c: w}.",
        "a <= $x. b <= $y. $m = $x; $y. $m <= c.",
        "$x = {a: 1, b: 2}. $x; $x = {a: 1}; nil.",
        "(union {a: 1} [2]) <= nil.",
        "(union {a: 1} $y) <= {b: 2}. $y <= {b: 3}.",
        "{a: string} <= $y. (union {a: int} $y) <= {a: int}.",
    ] {
        assert!(solve(system).is_err(), "{system}");
    }
}

#[test]
fn a_term_that_would_grow_for_ever_is_an_error() {
    for system in [
        "$x <= {a: $x, b: $x}.",
        "$x = [1 || $x].",
        "$x = (: a: $x :).",
        "$x <= (array $y). $y <= ($x 1).",
    ] {
        assert!(
            matches!(solve(system).err().unwrap()[0], Conflict::Grows { .. }),
            "{system}"
        );
    }
}

#[test]
fn fields_travel_through_tails_both_ways() {
    let rename = "< {n: $t || $r} | | {m: $t || $r} >";
    let (system, vertices) = chain([
        "< | | {n: int, s: string} >",
        rename,
        "< {m: float, s: string} | | >",
    ]);
    let solution = system.solve().unwrap();
    assert_eq!(
        solution.known(vertices[1].outputs[0]),
        term("{m: int, s: string}")
    );
    assert_eq!(
        solution.needed(vertices[1].inputs[0]),
        term("{n: float, s: string}")
    );
    assert_eq!(solution.own_need(vertices[1].inputs[0]), term("{n: nil}"));
    assert_eq!(
        solution.variables(vertices[1].scope),
        [("r".into(), term("{s: string}")), ("t".into(), term("int"))]
    );
}

#[test]
fn an_unknown_input_leaves_the_tail_unknown() {
    let (system, vertices) = chain([
        "< | | any >",
        "< {n: int || $r} | | {n: int || $r} >",
        "< {s: string} | | >",
    ]);
    assert_eq!(
        system.solve().unwrap().known(vertices[1].outputs[0]),
        term("{n: int || any}")
    );
}

#[test]
fn only_the_flags_of_wanted_members_are_set() {
    let (system, vertices) = chain(["< | | {a(p): int, b(q): int} >", "< {b: int} | | >"]);
    assert_eq!(
        system.solve().unwrap().flags(vertices[0].scope),
        [("p".into(), false), ("q".into(), true)]
    );
}

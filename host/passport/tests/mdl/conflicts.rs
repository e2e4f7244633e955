use ak_passport::{Conflict, Part, Step};

use crate::{chain, solve, term};

#[test]
fn a_mismatch_tells_who_sends_what_who_needs_what_and_the_way_between() {
    let pass = "< {n: int || $r} | | {n: int || $r} >";
    let (system, _) = chain([
        "< | | {n: int, at: [1, {x: string}]} >",
        pass,
        pass,
        "< {at: [int, {x: int}]} | | >",
    ]);
    let conflicts = system.solve().err().unwrap();
    let [Conflict::Mismatch(mismatch)] = &conflicts[..] else {
        panic!("{conflicts:?}")
    };
    assert_eq!((mismatch.sent.tag, mismatch.needed.tag), (0, 3));
    assert_eq!(mismatch.sent.term, term("{n: int, at: [1, {x: string}]}"));
    assert_eq!(
        mismatch.path,
        [
            Step::Field("at".into()),
            Step::Index(1),
            Step::Field("x".into())
        ]
    );
    assert_eq!(
        (&mismatch.found, &mismatch.expected),
        (&Some(term("string")), &Some(term("int")))
    );
    assert_eq!(mismatch.through, [0, 0, 1, 1, 2, 2]);
}

#[test]
fn a_field_that_a_vertex_drops_is_blamed_on_that_vertex() {
    let (system, _) = chain([
        "< | | {n: int} >",
        "< {n: int || $r} | | {m: int || $r} >",
        "< {n: int} | | >",
    ]);
    let conflicts = system.solve().err().unwrap();
    let [Conflict::Mismatch(mismatch)] = &conflicts[..] else {
        panic!("{conflicts:?}")
    };
    assert_eq!((mismatch.sent.tag, &mismatch.found), (1, &None));
}

#[test]
fn independent_conflicts_are_told_together() {
    assert_eq!(
        solve("int <= string. a <= a. int <= string. {a: 1, a: 2} <= nil.")
            .err()
            .unwrap()
            .len(),
        3
    );
}

#[test]
fn a_conflict_of_flags_names_only_the_constraints_that_take_part() {
    let conflicts = solve("<r: a, (not r): b> <= a. <p: a, (not p): b> <= $x. {k(q): 1} <= {k: 1}. $x <= a. {k(q): 1} <= {k(p): 2}. <s: a, (not s): b> <= c.").err().unwrap();
    let flags = |core: &[usize], flags: &[&str]| Conflict::Flags {
        core: core.iter().copied().map(Part::Constraint).collect(),
        flags: flags.iter().map(|&flag| flag.into()).collect(),
    };
    assert_eq!(conflicts.len(), 2);
    assert!(
        conflicts.contains(&flags(&[1, 3, 4], &["p", "q"])),
        "{conflicts:?}"
    );
    assert!(conflicts.contains(&flags(&[5], &["s"])), "{conflicts:?}");
}

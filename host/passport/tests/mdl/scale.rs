//! Systems large enough that a recursive or a quadratic solver would overflow its stack or its steps.

use ak_passport::{Conflict, System};

use crate::{chain, term};

#[test]
fn a_chain_of_a_hundred_thousand_variables_is_solved_and_blamed() {
    for (need, fits) in [("(: a: $t :)", true), ("(: b: int :)", false)] {
        let mut system = System::new();
        let scope = system.scope();
        let mut last = system.term(scope, &term("(: a: int :)"), 0);
        for index in 0..100_000 {
            let next = system.variable(index);
            system.junior(last, next, index);
            last = next;
        }
        let need = system.term(scope, &term(need), 0);
        system.junior(last, need, 0);
        match system.solve() {
            Ok(solution) => assert!(fits && solution.known(last) == term("(: a: int :)")),
            Err(conflicts) => assert!(
                !fits
                    && matches!(&conflicts[0], Conflict::Mismatch(m) if m.through.len() == 100_001)
            ),
        }
    }
}

#[test]
fn flags_are_settled_along_a_chain_of_ten_thousand_vertices() {
    let vertex = |index: usize| {
        match index % 10 {
        0 => format!("< {{n: int || $r}} | | {{n: int, f{index}(p): string || $r}} >"),
        3 => format!("< {{f{}: string || $r}} | | $r >", index - 3),
        5 => "< {v: <p: int, (not p): string>, g(p): $t || $r} | | {v: <p: int, (not p): string>, g(p): $t || $r} >".into(),
        _ => "< {n: $t || $r} | | {n: $t || $r} >".into(),
    }
    };
    let source = String::from("< | | {n: int, v: int, g: bool} >");
    let (system, vertices) = chain([source].into_iter().chain((0..10_000).map(vertex)));
    let solution = system.solve().unwrap();
    assert!(
        vertices
            .iter()
            .flat_map(|vertex| solution.flags(vertex.scope))
            .all(|(_, value)| value)
    );
    assert!(
        solution
            .known(vertices[10_000].outputs[0])
            .guarantees(&term("{n: int, v: int, g: bool}"))
    );
}

#[test]
fn each_vertex_of_a_long_chain_can_add_a_field() {
    let vertices = (0..1000).map(|index| format!("< $r | | {{f{index}: int || $r}} >"));
    let (system, vertices) = chain(
        [String::from("< | | {s: string} >")]
            .into_iter()
            .chain(vertices),
    );
    let known = system.solve().unwrap().known(vertices[1000].outputs[0]);
    assert!(known.guarantees(&term("{s: string, f0: int, f999: int}")));
}

#[test]
fn a_variant_passes_ten_thousand_vertices_that_do_not_take_it() {
    let vertex = |index: usize| match index % 5 {
        0 => "< (: a(p): $t || $r :) | | (: a(p): $t || $r :) >",
        _ => "< (: b: $t || $r :) | | (: b: $t || $r :) >",
    };
    let source = "< | | (: a: int, b: int, c: string :) >";
    let (system, vertices) = chain([source].into_iter().chain((0..10_000).map(vertex)));
    let known = system.solve().unwrap().known(vertices[10_000].outputs[0]);
    assert!(known.guarantees(&term("(: a: int, b: int, c: string :)")));
}

use ak_passport::{
    Conflict, Guard, Member, Name, Number, Operation, Passport, Pattern, Row, System, Term,
};
use proptest::collection::{btree_map, vec};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::{solve, term};

fn name(names: &'static [&'static str]) -> impl Strategy<Value = Name> + Clone {
    select(names).prop_map(Name::from)
}

fn one_of(terms: &[&str]) -> impl Strategy<Value = Term> + use<> {
    select(terms.iter().map(|text| term(text)).collect::<Vec<_>>())
}

/// The report's own terms, from few enough parts that they are often related.
fn ground() -> impl Strategy<Value = Term> {
    one_of(&["nil", "none", "x", "y"]).prop_recursive(2, 6, 2, |inner| {
        let members = btree_map(name(&["a", "b"]), inner.clone(), 1..3);
        prop_oneof![
            vec(inner.clone(), 2).prop_map(Term::Tuple),
            vec(inner, 1..3).prop_map(|members| Term::list(members, None)),
            members
                .clone()
                .prop_map(|members| Term::record(members, None)),
            members.prop_map(|members| Term::choice(members, None)),
        ]
    })
}

fn guard() -> impl Strategy<Value = Guard> + Clone {
    let flag = name(&["p", "q"]).prop_map(Guard::Flag);
    prop_oneof![
        4 => Just(Guard::Constant(true)),
        2 => flag.clone(),
        1 => flag.clone().prop_map(|flag| Guard::Not(flag.into())),
        1 => vec(flag, 2).prop_map(Guard::Or),
    ]
}

fn open(
    leaf: impl Strategy<Value = Term> + 'static,
    label: impl Strategy<Value = Name> + Clone + 'static,
) -> impl Strategy<Value = Term> {
    leaf.prop_recursive(2, 5, 2, move |inner| {
        let tail = || proptest::option::of(one_of(&["$u", "$v"]).prop_map(Box::new));
        let member = (label.clone(), guard(), inner.clone()).prop_map(|(label, guard, term)| Member { label, guard, term });
        let row = || (vec(member.clone(), 1..3), tail()).prop_map(|(members, tail)| Row { members, tail });
        let switch = |(flag, yes, no)| Term::Switch(vec![(Guard::Flag(Name::clone(&flag)), yes), (Guard::Not(Guard::Flag(flag).into()), no)]);
        prop_oneof![
            1 => vec(inner.clone(), 2).prop_map(Term::Tuple),
            2 => (vec(inner.clone(), 1..3), tail()).prop_map(|(members, tail)| Term::list(members, tail.map(|tail| *tail))),
            3 => row().prop_map(Term::Record),
            3 => row().prop_map(Term::Choice),
            2 => (name(&["p", "q"]), inner.clone(), inner.clone()).prop_map(switch),
        ]
    })
}

fn system() -> impl Strategy<Value = Vec<(Term, Term)>> {
    let side = || prop_oneof![1 => one_of(&["$u", "$v"]), 2 => open(one_of(&["nil", "x", "y", "none", "$u", "$v"]), name(&["a", "b"]))];
    vec((side(), side()), 1..4)
}

/// Value terms, and operations on them.
fn operated() -> impl Strategy<Value = Term> {
    let leaf = one_of(&[
        "nil",
        "any",
        "int",
        "1",
        "string",
        "$u",
        "$v",
        "(option $u)",
        "(array $v)",
    ]);
    let label = || name(&["a", "b"]);
    let argument = prop_oneof![one_of(&["$u", "$v"]), open(leaf, label())].boxed();
    let pattern = || {
        (proptest::option::of(label()), vec(label(), 0..3))
            .prop_map(|(variant, fields)| Pattern { variant, fields })
    };
    let operation = prop_oneof![
        vec(argument.clone(), 2).prop_map(Operation::Union),
        (argument.clone(), pattern()).prop_map(|(of, pattern)| Operation::Matching(of, pattern)),
        (argument.clone(), vec(pattern(), 2))
            .prop_map(|(of, patterns)| Operation::Unmatched(of, patterns)),
        (argument.clone(), vec(label(), 1)).prop_map(|(of, labels)| Operation::Without(of, labels)),
        (argument.clone(), label()).prop_map(|(of, label)| Operation::Inside(of, label)),
    ];
    prop_oneof![argument, operation.prop_map(Term::from)]
}

fn printable() -> impl Strategy<Value = Term> {
    let text = || vec(any::<char>(), 0..4).prop_map(|chars| Name::from(String::from_iter(chars)));
    let leaf = prop_oneof![
        one_of(&[
            "nil",
            "any",
            "none",
            "größe",
            "$u",
            "(array int)",
            "(option (union a b))"
        ]),
        any::<i64>().prop_map(|value| Term::Number(Number::Int(value.into()))),
        proptest::num::f64::NORMAL.prop_map(|value| Term::Number(Number::Float(value))),
        text().prop_map(Term::String),
    ];
    open(leaf, text().boxed())
}

/// `left = right`, with `;` between the terms of each side.
type Equation = (Vec<Term>, Vec<Term>);

fn equation() -> impl Strategy<Value = Equation> {
    let leaf = || one_of(&["nil", "x", "y", "$u", "$v"]);
    let side = || prop_oneof![3 => leaf(), 2 => open(leaf(), name(&["a", "b"]))];
    (vec(side(), 1..3), vec(side(), 1..3))
}

fn text_of(constraints: &[(Term, Term)], equations: &[Equation]) -> String {
    let side = |terms: &[Term]| Vec::from_iter(terms.iter().map(Term::to_string)).join("; ");
    let constraints = (constraints.iter()).map(|(sent, need)| format!("{sent} <= {need} . "));
    let equations =
        (equations.iter()).map(|(left, right)| format!("{} = {} . ", side(left), side(right)));
    constraints.chain(equations).collect()
}

fn satisfies(
    constraints: &[(Term, Term)],
    equations: &[Equation],
    flags: &[(Name, bool)],
    variables: &[(Name, Term)],
) -> bool {
    let flag = |name: &str| flags.contains(&(name.into(), true));
    let variable = |name: &str| {
        variables
            .iter()
            .find(|(other, _)| &**other == name)
            .map(|(_, term)| term.clone())
    };
    let ground = |terms: &[Term]| -> Option<Vec<_>> {
        terms
            .iter()
            .map(|term| term.substitute(&flag, &variable).ok())
            .collect()
    };
    let holds = |(left, right): &Equation| {
        let join = ground(left)?.into_iter().reduce(|a, b| a.join(&b))?;
        let meet = ground(right)?
            .iter()
            .try_fold(Term::Nil, |a, b| a.meet(b))?;
        Some(are_equal(&join, &meet))
    };
    equations.iter().all(|it| holds(it) == Some(true))
        && constraints.iter().all(|(sent, need)| {
            match (
                sent.substitute(&flag, &variable),
                need.substitute(&flag, &variable),
            ) {
                (Ok(sent), Ok(need)) => sent.is_junior_to(&need),
                _ => false,
            }
        })
}

fn brute_force_finds_a_solution(constraints: &[(Term, Term)], equations: &[Equation]) -> bool {
    let leaves = ["nil", "none", "x", "y"];
    let shapes = [
        "_",
        "[_]",
        "[x, _]",
        "{a: _}",
        "{b: _}",
        "{a: _, b: _}",
        "(: a: _ :)",
        "(: b: _ :)",
        "(: a: _, b: _ :)",
        "(_ _)",
    ];
    let values: Vec<_> = shapes
        .iter()
        .flat_map(|shape| {
            leaves.map(|leaf| {
                term(&shape.replace('_', leaf))
                    .substitute(&|_| false, &|_| None)
                    .unwrap()
            })
        })
        .collect();
    (0..4).any(|bits| {
        let flags = [("p".into(), bits & 1 != 0), ("q".into(), bits & 2 != 0)];
        values.iter().any(|u| {
            values.iter().any(|v| {
                satisfies(
                    constraints,
                    equations,
                    &flags,
                    &[("u".into(), u.clone()), ("v".into(), v.clone())],
                )
            })
        })
    })
}

fn are_equal(a: &Term, b: &Term) -> bool {
    a.is_junior_to(b) && b.is_junior_to(a)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 500, max_shrink_time: 2000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn seniority_is_a_partial_order(terms in vec(ground(), 12)) {
        for a in &terms {
            prop_assert!(a.is_junior_to(a));
            for b in terms.iter().filter(|b| a.is_junior_to(b)) {
                prop_assert_eq!(b.is_junior_to(a), a == b);
                prop_assert!(terms.iter().all(|c| !b.is_junior_to(c) || a.is_junior_to(c)));
            }
        }
    }

    #[test]
    fn a_join_is_the_least_upper_bound(a in ground(), b in ground(), others in vec(ground(), 24)) {
        let join = a.join(&b);
        prop_assert!(a.is_junior_to(&join) && b.is_junior_to(&join) && are_equal(&join, &b.join(&a)));
        for c in others.iter().flat_map(|c| [c.clone(), c.join(&a)]) {
            prop_assert_eq!(a.is_junior_to(&c) && b.is_junior_to(&c), join.is_junior_to(&c));
        }
    }

    #[test]
    fn a_meet_is_the_greatest_lower_bound(a in ground(), b in ground(), others in vec(ground(), 24)) {
        let meet = a.meet(&b);
        for c in others.iter().chain(&meet) {
            prop_assert_eq!(c.is_junior_to(&a) && c.is_junior_to(&b), meet.as_ref().is_some_and(|meet| c.is_junior_to(meet)));
        }
    }

    #[test]
    fn what_is_printed_parses_back(term in printable()) {
        prop_assert_eq!(&term.to_string().parse::<Term>().unwrap(), &term);
        let text = format!("< {term} | {term}; {term} <= {term} . | {term}, {term} >");
        prop_assert_eq!(text.parse::<Passport>().unwrap().to_string(), text);
    }

    #[test]
    fn a_damaged_text_is_parsed_or_refused_at_a_place_inside_it(term in printable(), at: usize, stray in select(vec!['\\', '"', '.', '(', 'é', '$', '-', '0'])) {
        let mut text = term.to_string();
        text.insert(text.floor_char_boundary(at % text.len()), stray);
        if let Err(error) = text.parse::<Term>() {
            prop_assert!(text.get(error.span).is_some());
        }
    }

    #[test]
    fn a_solution_satisfies_its_system_and_brute_force_finds_none_for_a_refused_one(constraints in system()) {
        let mut system = System::new();
        let scope = system.scope();
        for (sent, need) in &constraints {
            let (sent, need) = (system.term(scope, sent, ()), system.term(scope, need, ()));
            system.junior(sent, need, ());
        }
        let text = text_of(&constraints, &[]);
        match system.solve() {
            Ok(solution) => {
                let (flags, witness) = (solution.flags(scope), solution.witness(scope).unwrap());
                prop_assert!(satisfies(&constraints, &[], &flags, &witness), "{text} {flags:?} {witness:?}");
                prop_assert_eq!(solution.variables(scope).len(), witness.len());
            }
            Err(conflicts) => {
                prop_assert!(!matches!(conflicts[..], [] | [Conflict::TooHard { .. }]), "{text}");
                prop_assert!(!brute_force_finds_a_solution(&constraints, &[]), "{text}");
            }
        }
    }

    #[test]
    fn with_its_variables_fixed_an_equation_is_accepted_just_if_it_holds(equation in equation(), u in ground(), v in ground()) {
        let (equations, variables) = ([equation], [("u".into(), u.clone()), ("v".into(), v.clone())]);
        let holds = (0..4).any(|bits| {
            let flags = [("p".into(), bits & 1 != 0), ("q".into(), bits & 2 != 0)];
            satisfies(&[], &equations, &flags, &variables)
        });
        let text = format!("$u = {u} . $v = {v} . {}", text_of(&[], &equations));
        prop_assert_eq!(solve(&text).is_ok(), holds, "{}", text);
    }

    #[test]
    fn brute_force_finds_no_solution_of_refused_equations(equations in vec(equation(), 1..3), bounds in vec((one_of(&["x", "y", "{a: x}", "$u"]), one_of(&["x", "{a: nil}", "$u", "$v"])), 0..3)) {
        let text = text_of(&bounds, &equations);
        prop_assert!(solve(&text).is_ok() || !brute_force_finds_a_solution(&bounds, &equations), "{}", text);
    }

    #[test]
    fn operations_in_loops_end_within_the_steps(flows in vec((operated(), one_of(&["$u", "$v", "{a: $u || $v}"])), 1..5)) {
        let mut system = System::new();
        let scope = system.scope();
        for (sent, need) in &flows {
            let (sent, need) = (system.term(scope, sent, ()), system.term(scope, need, ()));
            system.junior(sent, need, ());
        }
        let text: String = flows.iter().map(|(sent, need)| format!("{sent} <= {need}. ")).collect();
        match system.solve() {
            Ok(solution) => prop_assert!(solution.variables(scope).iter().all(|(_, value)| value.fits(value)), "{text}"),
            Err(conflicts) => prop_assert!(!matches!(conflicts[..], [] | [Conflict::TooHard { .. }]), "{text}"),
        }
    }
}

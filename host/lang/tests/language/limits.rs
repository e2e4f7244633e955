//! Programs that are large, deep or explosive. Each is accepted or refused, and quickly.

use std::time::{Duration, Instant};

use ak_lang::{Checked, Start, check_text, limits};

use crate::fixed_points::described;
use crate::support::{Boxes, check, outcome, titles};

/// Many times what any of these takes on a busy machine, and far below quadratic time.
const PATIENCE: Duration = Duration::from_secs(20);

fn check_quickly(text: &str) -> Checked {
    let started = Instant::now();
    let checked = check(text);
    assert!(started.elapsed() < PATIENCE, "took {:?}", started.elapsed());
    checked
}

fn main_with(wiring: &str) -> String {
    format!("net main (_1 | _1) connect {wiring} end")
}

/// Nets `n0` to `n{count}`, each of which has `wiring` with the one before it in place of `@`.
fn tower(count: usize, parameters: &str, wiring: &str) -> String {
    let nets = (1..=count).map(|level| {
        let wiring = wiring.replace('@', &format!("n{}", level - 1));
        format!("net n{level} {parameters} (_1 | _1) connect {wiring} end\n")
    });
    format!(
        "net n0 {parameters} (_1 | _1) connect inc end\n{}",
        nets.collect::<String>()
    )
}

#[test]
fn long_chain_is_linear() {
    let chain = "add .. ".repeat(100_000);
    let checked = check_quickly(&format!("net main (_1 | _1:1) connect {chain} inc end"));
    assert_eq!(checked.network.unwrap().channels[0].depth, 100_001);
}

#[test]
fn many_outputs_meet_many_inputs_in_one_merge() {
    let side = vec!["inc"; 40_000].join(" || ");
    let checked = check_quickly(&main_with(&format!("({side}) .. ({side})")));
    assert_eq!(checked.network.unwrap().channels.len(), 4 * 40_000 + 1);
}

#[test]
fn brackets_nest_up_to_the_limit() {
    let nested = |depth| main_with(&format!("{}inc{}", "(".repeat(depth), ")".repeat(depth)));
    assert!(check(&nested(limits::NESTING)).network.is_some());
    assert_eq!(titles(&check(&nested(limits::NESTING + 1))).len(), 1);
    let list = main_with(&format!("inc[k={}]", "[".repeat(100_000)));
    snapshot!(outcome(&check_quickly(&nested(100_000))) + &outcome(&check_quickly(&list)));
}

#[test]
fn nets_declared_too_deep_are_refused() {
    let text = "net main (_1 | _1)\n".repeat(10_000) + &"connect inc end\n".repeat(10_000);
    snapshot!(outcome(&check_quickly(&text)));
}

#[test]
fn nets_are_used_inside_each_other_up_to_the_limit() {
    let program = |count| tower(count, "", "@") + &main_with(&format!("n{count}"));
    assert!(check(&program(limits::NESTING - 2)).network.is_some());
    snapshot!(outcome(&check_quickly(&program(10_000))));
}

#[test]
fn nets_that_double_are_refused_even_if_unused_or_empty() {
    let doubling = tower(40, "", "@ .. @");
    let programs = [
        doubling.clone() + &main_with("n40"),
        doubling.clone() + &main_with("inc"),
        doubling.replace("inc", "~") + &main_with("n40"),
    ];
    snapshot!(programs.map(|text| outcome(&check_quickly(&text))).concat());
}

#[test]
fn values_that_double_or_deepen_are_refused() {
    let programs =
        ["@[[v, v]]", "@[[[[v]]]]"].map(|wiring| tower(40, "[v]", wiring) + &main_with("n40[0]"));
    snapshot!(programs.map(|text| outcome(&check_quickly(&text))).concat());
}

#[test]
fn value_from_outside_may_not_be_too_deep() {
    let value = (0..=limits::NESTING).fold(serde_json::json!(0), |inner, _| vec![inner].into());
    let start = Start {
        net: None,
        parameters: vec![("v".to_owned(), value)],
        ..Start::default()
    };
    let checked = check_text(
        "app.ak",
        "net main [v] (_1 | _1) connect inc end",
        &Boxes,
        &start,
    );
    assert_eq!(
        titles(&checked),
        ["the value set for `v` is nested more than 64 deep"]
    );
}

#[test]
fn short_text_with_very_many_ports_is_refused() {
    snapshot!(outcome(&check_quickly(&main_with(
        &vec!["256T:inc"; 100_000].join(" .. ")
    ))));
}

#[test]
fn long_name_is_refused() {
    snapshot!(outcome(&check_quickly(&main_with(&"x".repeat(1_000_000)))));
}

#[test]
fn flood_of_errors_is_cut_short() {
    let unknown: Vec<_> = (0..100_000).map(|index| format!("box{index}")).collect();
    for text in [
        main_with(&unknown.join(" .. ")),
        "net a (| connect ) end ".repeat(100_000),
    ] {
        let checked = check_quickly(&text);
        assert_eq!(
            titles(&checked)[limits::DIAGNOSTICS..],
            ["only 200 errors are shown"]
        );
    }
}

fn synchroniser_with(body: &str) -> String {
    format!(
        "synch s (_1 | _1) {{ state int(64) x; {body} }}\n{}",
        main_with("s")
    )
}

#[test]
fn expressions_are_long_or_deep_up_to_the_limits() {
    let assign = |value: String| {
        check_quickly(&synchroniser_with(&format!(
            "start: on _1 do x := {value};"
        )))
    };
    for link in ["x + ", "x ^ ", "- ", "x ? 1 : "] {
        assert!(
            assign(link.repeat(limits::OPERATORS) + "x")
                .network
                .is_some()
        );
        for length in [limits::OPERATORS + 1, 100_000] {
            let checked = assign(link.repeat(length) + "x");
            assert_eq!(
                titles(&checked),
                ["an expression has more than 256 operators"]
            );
        }
    }
    let nested = |open: &str, close: &str, depth| {
        assign(format!("{}x{}", open.repeat(depth), close.repeat(depth)))
    };
    assert!(
        nested("(x ? ", " : 0)", limits::NESTING - 1)
            .network
            .is_some()
    );
    assert_eq!(
        titles(&nested("x ? ", " : 0", 100_000)),
        ["`?:` is nested more than 64 deep"]
    );
    assert_eq!(
        titles(&nested("(", ")", 100_000)),
        ["brackets are nested more than 64 deep"]
    );
}

#[test]
fn many_states_and_transitions_are_linear() {
    let chain: String = (0..50_000)
        .map(|id| format!("s{id}: goto s{};", id + 1))
        .collect();
    let choices = "on _1.(n) & n = x send m => _1;".repeat(30_000);
    let body = format!("store m:_1; start: on _1 do m := this goto s0; {chain} s50000: {choices}");
    assert!(check_quickly(&synchroniser_with(&body)).network.is_some());
}

#[test]
fn store_variables_are_limited() {
    let stores: String = (0..=limits::STORES)
        .map(|id| format!("store m{id}:_1;"))
        .collect();
    let checked = check(&synchroniser_with(&(stores + "start:")));
    assert_eq!(
        titles(&checked),
        ["a synchroniser has at most 256 store variables"]
    );
}

#[test]
fn large_synchroniser_may_have_many_uses_only_if_they_are_equal() {
    let program = |argument: fn(usize) -> usize| {
        let uses: Vec<_> = (0..5_000)
            .map(|id| format!("s[{}]", argument(id)))
            .collect();
        let body = "on _1 & k send this => _1;".repeat(5_000);
        format!(
            "synch s [k] (_1 | _1) {{ start: {body} }} {}",
            main_with(&uses.join(" .. "))
        )
    };
    assert!(check_quickly(&program(|_| 1)).network.is_some());
    assert_eq!(
        titles(&check_quickly(&program(|id| id))),
        ["net `main` is too large"]
    );
}

#[test]
fn loops_pile_up_without_stack_or_quadratic_time() {
    let nested = format!(
        "{}inc{}",
        "(".repeat(limits::NESTING),
        ")\\".repeat(limits::NESTING)
    );
    for wiring in [nested, format!("inc{}", "\\".repeat(100_000))] {
        assert!(
            check_quickly(&format!("net main (|) connect {wiring} end"))
                .network
                .is_some()
        );
    }
    let wide: Vec<_> = (0..50_000).map(|id| format!("<a{id}|~|>")).collect();
    let wiring = format!("({}){}", wide.join(" || "), "\\".repeat(50_000));
    let checked = check_quickly(&format!("net main (|) connect {wiring} end"));
    assert!(titles(&checked).contains(&"the program has more than 500000 parts"));
}

#[test]
fn series_nest_up_to_the_limit() {
    let stars = |count| main_with(&format!("~{}", "*".repeat(count)));
    assert!(check(&stars(limits::NESTING)).network.is_some());
    snapshot!(outcome(&check(&stars(limits::NESTING + 1))));
    assert_eq!(titles(&check_quickly(&stars(100_000))).len(), 1);
    assert!(check_quickly(&stars(1_000_000)).network.is_none());
}

#[test]
fn fixed_point_is_sought_through_a_tower_of_nets_once() {
    let program = |count, wiring| {
        tower(count, "", wiring).replace("inc", "~") + &main_with(&format!("n{count}*"))
    };
    assert!(check(&program(limits::NESTING - 2, "@")).network.is_some());
    assert_eq!(
        titles(&check_quickly(&program(10_000, "@"))),
        ["nets are used inside each other more than 64 deep"]
    );
    assert_eq!(
        titles(&check_quickly(&program(60, "@ .. @"))),
        ["net `main` is too large"]
    );
}

#[test]
fn search_for_fixed_points_is_bounded() {
    let names: Vec<_> = (0..5_000).map(|n| format!("x{n}")).collect();
    let (names, chain) = (names.join(","), "~ .. ".repeat(5_000));
    let text = format!("net main (|) connect (<{names}|~ .. {chain} ~|{names}>)* end");
    assert_eq!(
        titles(&check_quickly(&text)),
        ["the search for fixed points takes more than 10000000 steps"]
    );
}

#[test]
fn paths_that_multiply_are_described_in_part() {
    let text = format!(
        "synch fork (_1 | p, q) {{ start: on _1.(a) send this => p; on _1.(b) send this => q; }}
         net main (_1 | _1) connect ({} ~)* end",
        "fork .. <p,q|~ .. ".repeat(100)
    );
    let found = described(&text);
    assert_eq!(found.matches("when, in").count(), 8);
    assert!(found.contains("or along further paths"));
}

#[test]
fn spares_that_bring_in_spares_are_too_large() {
    let levels = (1..=30).map(|level| {
        let below = level - 1;
        format!(
            "pure net t{level} (_1 | _1) connect inc end
             pure net i:s{level} (_1 | _1) connect t{below} .. t{below} .. range end
             morph (n) {{ s{level} / t{level} / U'add }}\n"
        )
    });
    let text = levels.collect::<String>() + "pure net t0 (_1 | _1) connect inc end\n";
    assert_eq!(
        titles(&check_quickly(&(text + &main_with("t30")))),
        ["net `main` is too large"]
    );
}

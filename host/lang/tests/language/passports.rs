//! Passports: what is refused, in which words, and what is left to run time.

use std::fmt::Write;

use ak_lang::{
    BoxCatalog, BoxLookup, BoxSignature, Category, Checked, Network, Start, VertexKind, check_text,
    describe_types,
};

#[rustfmt::skip]
const BOXES: [(&str, Category, usize, &str); 19] = [
    ("inc", Category::Transductor, 1, "<{n: int || $rest} | | {n: int || $rest}>"),
    ("parity", Category::Transductor, 2, "<{n: int || $r} | | {n: int || $r}, {n: int || $r}>"),
    ("square", Category::Transductor, 1, "<{n: int} | | {n: int}>"),
    ("collatz", Category::Transductor, 1, "<{n: int, steps: int} | | {n: int, steps: int}>"),
    ("range", Category::Inductor, 1, "<{n: int} | | {n: int}>"),
    ("add", Category::MonadicUnordered, 1, "<{n: int} | | {n: int}>"),
    ("concat", Category::MonadicSegmented, 1, "<{s: string} | | {s: string}>"),
    ("count", Category::DyadicOrdered, 1, "<{n: int}, nil | | {n: int, steps: int}>"),
    ("chop", Category::Inductor, 1, "<{xs: (array int), parts: int} | | {xs: (array int), at: int}>"),
    ("squares", Category::Transductor, 1, "<{xs: (array int) || $r} | | {xs: (array int) || $r}>"),
    ("glue", Category::MonadicSegmented, 1, "<{xs: (array int), at: int} | | {xs: (array int), at: int}>"),
    ("unwrap", Category::Transductor, 1, "<{inner: $x} | | $x>"),
    ("either", Category::Transductor, 1, "<{v: <p: int, (not p): string>} | | {v: <p: int, (not p): string>}>"),
    ("bounded", Category::Transductor, 1, "<{v: $x} | $x <= float. | {v: $x}>"),
    ("second", Category::Transductor, 1, "<[string, int] | | {n: int}>"),
    ("measure", Category::Transductor, 1, "<metres | | {length: metres}>"),
    ("garbled", Category::Transductor, 1, "<{n: int | | {n: int}>"),
    ("miscounted", Category::Transductor, 2, "<{n: int} | | {n: int}>"),
    ("plain", Category::Transductor, 1, ""),
];

struct Boxes;

impl BoxCatalog for Boxes {
    fn lookup(&self, name: &str) -> BoxLookup {
        match BOXES.iter().find(|it| it.0 == name) {
            Some(&(_, category, outputs, _)) => {
                BoxLookup::Found(BoxSignature { category, outputs })
            }
            None => BoxLookup::Missing,
        }
    }

    fn names(&self) -> Vec<String> {
        BOXES.iter().map(|it| it.0.to_owned()).collect()
    }

    fn passport(&self, name: &str) -> Option<String> {
        let found = BOXES.iter().find(|it| it.0 == name && !it.3.is_empty());
        found.map(|it| it.3.to_owned())
    }
}

fn check(text: &str) -> (String, Checked) {
    let text = text.replace("\n        ", "\n").trim_start().to_owned();
    let checked = check_text("app.ak", &text, &Boxes, &Start::default());
    (text, checked)
}

fn errors(checked: &Checked) -> String {
    let errors = checked.diagnostics.iter().filter(|it| it.is_error());
    let errors: Vec<_> = errors.map(|it| checked.sources.render(it, false)).collect();
    errors.join("\n")
}

/// A line for each check and each variable.
fn left_to_run_time(network: &Network) -> String {
    let mut text = String::new();
    for vertex in &network.vertices {
        let sides = [
            ("in", &vertex.checks.inputs),
            ("out", &vertex.checks.outputs),
        ];
        for (side, checks) in sides {
            for (index, check) in checks.iter().enumerate() {
                if let Some(term) = check {
                    writeln!(text, "{} {side} {}: {term}", vertex.name, index + 1).unwrap();
                }
            }
        }
        if let VertexKind::Box(used) = &vertex.kind {
            for (name, value) in &used.variables {
                writeln!(text, "{} has {name} = {value}", vertex.name).unwrap();
            }
        }
    }
    text
}

macro_rules! refused {
    ($($name:ident: $text:expr;)*) => {$(
        #[test]
        fn $name() {
            let (text, checked) = check($text);
            assert!(checked.network.is_none(), "it is accepted");
            snapshot!(format!("{text}\n\n======\n{}", errors(&checked)));
        }
    )*};
}

macro_rules! accepted {
    ($($name:ident: $text:expr;)*) => {$(
        #[test]
        fn $name() {
            let (text, checked) = check($text);
            let network = checked.network.as_ref().unwrap_or_else(|| panic!("{}", errors(&checked)));
            snapshot!(format!("{text}\n\n======\n{}", left_to_run_time(network)));
        }
    )*};
}

refused! {
    missing_field: "net main (a | b) connect <a|range .. concat|b> end";
    missing_field_names_the_vertices_between: "
        net main (a | b) connect <a|range .. inc .. parity|_1,odd> .. concat|b> .. <odd|~|> end";
    long_terms_are_cut_down_to_the_path: "
        vertex main < {id: int, name: string, email: string, home: {street: string, town: string, country: string, zip: int}} | | nil >
        vertex plain < {id: int, name: string, email: string, home: {street: string, town: string, country: string, zip: string}} | | nil >
        net main (a | b) connect <a|plain|b> end";
    variant_that_is_not_allowed: "
        vertex main < (: ok: int, error: string :) | | (: ok: int :) >
        net main (a | b) connect <a|~|b> end";
    each_source_of_a_merge_must_fit: "
        net main (a, b | c) connect (<a|square|x> || <b|concat|x>) .. <x|add|c> end";
    start_value_is_a_result_of_a_dyadic_reductor: "
        net main (a, b | c) connect <a|square|s> .. <s,b|count .. collatz|c> end";
    term_that_would_contain_itself: "
        vertex main < nil | $x <= {next: $x}. | nil >
        net main (a | b) connect <a|~|b> end";
    constraint_that_cannot_hold: "
        vertex main < nil | {a: 1} <= {a: 2}. | nil >
        net main (a | b) connect <a|~|b> end";
    passport_of_an_unused_box_must_be_able_to_hold: "
        vertex plain < nil | 1 <= 2. | nil >
        net main (a | b) connect <a|~|b> end";
    flags_point_at_the_constraints_that_conflict: "
        vertex main < nil |
          <p: int, (not p): string> <= int.
          <q: int, (not q): string> <= int.
          <p: bool, (not p): bytes> <= bytes.
        | nil >
        net main (a | b) connect <a|~|b> end";
    flags_conflict_along_a_chain: "
        vertex main < {v: int} | | {v: string} >
        net main (a | b) connect <a|either .. either|b> end";
    tail_may_not_repeat_a_label: "
        vertex plain < {n: int || $r} | $r <= {s: string}. | {s: int || $r} >
        net main (a | b) connect <a|plain|b> end";

    bad_declarations: "
        vertex inc < nil, nil | | nil >
        vertex parity < nil | | nil >
        vertex rnage < nil | | nil >
        vertex pass < nil | | nil >
        vertex zip < nil, nil | | nil >
        vertex add < nil | | nil >
        vertex add < nil | | nil >
        synch pass (a | b) { start: on a send this => b; }
        net main (a | b) connect pass end";
    syntax_error_costs_only_its_declaration: "
        vertex < nil | | nil >
        vertex inc < {n int} | | nil >
        net main (a | b)
          vertex add < nil | | nil
        connect <a|range .. concat|b> end";
    bad_passports_of_components: "
        net main (a | b, c) connect <a|garbled .. garbled .. miscounted|b,c> end";
    declared_passport_contradicts_the_component: "
        vertex square < {n: string} | | nil >
        net main (a | b) connect <a|square|b> end";

    net_promises_too_much: "
        vertex main < {n: int} | | {n: int, s: string} >
        net main (a | b) connect <a|inc|b> end";
    unused_nets_are_checked: "
        vertex idle < {s: string} | | nil >
        net idle (a | b) connect <a|square|b> end
        net undeclared (a | b) connect <a|square .. concat|b> end
        net main (a | b) connect <a|~|b> end";
    net_must_pass_on_its_tail: "
        vertex keep < {n: int || $rest} | | {n: int || $rest} >
        net keep (_1 | _1) connect inc .. square end
        net main (a | b) connect <a|range .. keep|b> end";
    net_may_not_rely_on_its_tail: "
        vertex main < {n: int, s: string} | | nil >
        vertex join_up < {n: int || $rest} | | nil >
        net join_up (_1 | _1) connect inc .. concat end
        net main (a | b) connect <a|join_up|b> end";
    net_must_work_for_both_values_of_a_flag: "
        vertex main < {n: <p: int, (not p): string>} | | nil >
        net main (a | b) connect <a|square|b> end";
    net_is_known_by_its_passport_from_outside: "
        vertex hidden < nil | | {n: int} >
        pure net hidden (_1 | _1) connect plain end
        net main (a | b) connect <a|hidden .. concat|b> end";

    no_pattern_can_match: "
        synch weigh (a:d | b:d) { start: on a.(weight) send weight => b; on a.?heavy send this => b; }
        net main (x | b) connect <x|range|a> .. weigh end";
    list_keeps_its_members_when_an_integer_is_appended: "
        vertex main < [string, string] | | nil >
        net main (a | b) connect <a|number .. second|b> end";
    tail_lacks_the_fields_of_its_pattern: "
        synch strip (a | b) { start: on a.(n || rest) send rest => b; }
        net main (x | c) connect <x|collatz|a> .. strip .. <b|square|c> end";
    table_needs_its_index: "net main (a, b | c) connect <a|square|x> .. <x,b|join|c> end";
    nothing_that_enters_a_series_fits: "
        synch gate (x:d | x:d, go:d) { start: on x.(n) & n = 1 send this => x; on x.else send this => go; }
        net main (a | x) connect <a|range|x> .. (gate .. <go|collatz|x>)* end";
    counting_does_not_separate_a_merged_stream: "
        net main (a, b | c) connect (<a|square|x> || <b|concat|x>) .. <x|window[2] .. add|c> end";
    parts_of_a_morphism_must_fit: "
        morph (parts) { chop / squares / S'concat }
        net main (a | b) connect <a|squares|b> end";
    override_must_feed_the_next_transductor: "
        morph (parts) { chop / squares / S'glue where S'glue .. chop = lose }
        synch lose (a | b) { start: on a.(fragment, parts) send (fragment, parts) => b; }
        net main (a | b) connect <a|squares .. squares|b> end";
}

accepted! {
    input_is_checked_for_what_tails_must_carry: "net main (a | b) connect <a|inc .. inc .. concat|b> end";
    input_is_checked_only_for_what_every_path_needs: "
        net main (a | b, c) connect <a|parity|x,y> .. (<x|collatz|b> || <y|concat|c>) end";
    declared_input_spares_the_boxes_their_checks: "
        vertex main < {n: int, s: string} | | {s: string} >  # Comments
          // and line breaks are free.
        net main (a | b) connect <a|inc .. concat|b> end";
    box_without_a_passport_is_checked_at_the_next: "net main (a | b) connect <a|square .. plain .. concat|b> end";
    abstract_symbols_are_not_checked: "net main (a | b) connect <a|measure|b> end";
    constraint_on_a_variable_is_checked: "net main (a | b) connect <a|plain .. bounded|b> end";
    each_use_has_its_own_flags: "
        vertex main < {v: int}, {v: string} | | nil, nil >
        net main (a, b | c, d) connect <a|either|c> || <b|either|d> end";
    both_passports_of_a_box_hold: "
        vertex square < {s: string} | | {s: string} >
        net main (a | b, c) connect <a|square .. ~|x,y> .. (<x|add|b> || <y|concat|c>) end";
    nearest_declaration_applies: "
        vertex plain < nil | | {n: int} >
        net inner (_1 | _1) vertex plain < nil | | {s: string} > connect plain .. concat end
        net main (a | b) connect <a|plain .. add .. inner|b> end";
    promise_that_rests_on_any_is_checked: "
        vertex made < nil | | {n: int} >
        net made (_1 | _1) connect plain end
        net main (a | b) connect <a|made .. square|b> end";
    promise_between_synchronisers_spares_no_check: "
        vertex made < nil | | {n: int} >
        net made (_1 | _1) connect plain .. skip[1] end
        net main (a | b) connect <a|made .. skip[1] .. square|b> end";
    polymorphic_net_may_add_to_its_tail: "
        vertex main < {n: int, s: string} | | {s: string} >
        vertex stamp < {n: int || $rest} | | {n: int || $rest} >
        pure net stamp (_1 | _1) connect inc .. number end
        net main (a | b) connect <a|stamp .. stamp .. concat|b> end";
    net_in_a_loop_keeps_its_border: r"
        synch check (x | go, done) { start: on x.(n) & n > 9 send this => done; on x.else send this => go; }
        vertex step < {n: int} | | {n: int} >
        net step (go | back) connect <go|plain|back> end
        net main (a | done) connect (<a|square|y> .. <y,back|~|x> .. check .. step)\ end";

    patterns_take_a_merged_stream_apart: "
        synch sort (x | ns, ss) { start: on x.(n) send this => ns; on x.else send this => ss; }
        net main (a, b | c, d) connect (<a|square|x> || <b|concat|x>) .. sort .. (<ns|add|c> || <ss|concat|d>) end";
    guards_may_take_a_merged_stream_apart: "
        vertex main < {kind: int, n: int, steps: int}, {kind: int, s: string} | | nil, nil >
        synch sort (x | ns, ss) { start: on x.(kind) & kind = 1 send this => ns; on x.else send this => ss; }
        net main (a, b | c, d) connect <a,b|~|x> .. sort .. (<ns|inc .. collatz|c> || <ss|concat|d>) end";
    guards_may_separate_behind_a_tail: "
        vertex main < {n: int}, {n: int, s: string} | | nil >
        net main (a, b | c) connect <a,b|align .. skip[1] .. inc .. concat|c> end";
    transition_that_cannot_fire_sends_nothing: "
        synch pick (a | b) { start: on a.(n) send n => b; on a.(w) send w => b; }
        net main (x | c) connect <x|square|a> .. pick .. <b|add|c> end";
    stores_are_followed_from_state_to_state: "
        synch begin (a | b) {
          store held:a;
        start: on a do held := this goto one;
        one: do held := (held, steps = 0) goto two;
        two: send held => b goto start;
        }
        net main (x | c) connect <x|square|a> .. begin .. <b|collatz|c> end";
    variants_are_opened_and_made: "
        vertex main < (: square: {side: int, s: string}, dot: nil :) | | (: area: {v: int, s: string} :) >
        synch area (a | b) { start: on a.?square(side || t) send ?area (t, v = side^2) => b; }
        net main (a | b) connect area end";
    variant_may_meet_the_need_for_a_field: "
        synch wrap (_1 | _1) { start: on _1 send ?inner this => _1; }
        net main (a | b) connect <a|square .. wrap .. unwrap|b> end";
    named_integer_is_appended_to_a_list: "
        vertex main < [string] | | {n: int} >
        net main (a | b) connect <a|number .. second|b> end";
    store_may_gather_a_list: "
        vertex main < [int] | | nil >
        synch gather (a | b) {
          store all:a;
        start: on a do all := this goto more;
        more: on a do all := (all, this); on a.@0 send all => b;
        }
        net main (a | b) connect gather end";
    prelude_carries_fields: "
        net main (a, b | c) connect (<a|square|x> || <b|concat|y>) .. <x,y|zip .. inc .. concat|c> end";
    only_the_fixed_point_leaves_a_series: "
        vertex main < {done: int, s: string} | | nil >
        vertex plain < nil | | {done: int, n: int} >
        synch gate (x | x, go) { start: on x.(done) & done send this => x; on x.else send this => go; }
        net main (x | b) connect (gate .. <go|plain|x>)* .. <x|square|b> end";
    fragments_need_not_be_like_whole_messages: "
        vertex main < {xs: (array int)} | | {xs: (array int)} >
        morph (parts) { chop / squares / S'glue }
        net main (a | b) connect <a|squares|b> end";
}

#[test]
fn types_are_shown_for_channels_synchronisers_and_nets() {
    let (text, checked) = check(
        "
        synch begin (a:d | b:d) { start: on a.(n || t) send (t, n, steps = 0) => b; on a.@k & k > 0 send this => b; }
        net twice (_1 | _1) connect inc .. inc end
        net main (x, y | c) connect <x|twice .. range|a> .. begin .. <b|collatz|z> .. <z,y|zip|c> end",
    );
    let types = describe_types(&checked.network.unwrap(), &checked.sources);
    snapshot!(format!("{text}\n\n======\n{types}"));
}

#[test]
fn pure_nets_with_morphisms_inside_each_other_are_checked_in_bounded_time() {
    let mut text = "pure net p0 (_1 | _1) connect squares end\n".to_owned();
    for level in 1..40 {
        let inner = level - 1;
        writeln!(text, "pure net p{level} (_1 | _1) morph (parts) {{ chop / p{inner} / S'glue }} connect p{inner} end").unwrap();
    }
    let (_, checked) = check(&(text + "net main (a | b) connect <a|p39|b> end"));
    assert_eq!(errors(&checked), "");
}

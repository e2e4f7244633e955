//! Series, pure nets and morphisms, with real boxes.

use ak_tests::{Case, SCHEDULES, stream};

const GATE: &str = "synch gate (x:d | x:d, go:d) { start: on x.(n) & n = 1 send this => x; on x.else send this => go; }\n";
const XS: &str = r#"{"xs":[1,2,3,4,5],"parts":5} {"xs":[6]} @1 {"xs":[],"parts":3} {"xs":[7,8],"parts":1000000000000}"#;

fn morphed(morphs: &str, wiring: &str) -> Case {
    Case::new(format!(
        "synch pass (a | b) {{ start: on a send this => b; }}
         tab [fragment:64] synch each (a | b) {{ start: on a send this => b; }}
         pure net fourth (_1 | _1) connect squares .. squares end
         pure net both (_1 | _1, _2) connect <_1|~|x,y> .. (<x|squares|_1> || <y|~|_2>) end
         pure net i:cut (_1 | _1) connect chop end
         pure net mu:any_order (_1 | _1) connect glue end
         morph (parts) {{ {morphs} }}
         net main (a:1 | b) connect <a|{wiring}|b> end"
    ))
}

#[test]
fn every_form_of_morphism_gives_what_the_whole_message_gives() {
    let cases = [
        ("chop / squares, 1:fourth / S'glue", "squares"),
        ("chop / squares, 1:fourth / O'glue", "fourth"),
        ("(chop / fourth, cut / squares) / S'glue", "squares"),
        (
            "chop / (squares / U'any_order, 2:both / S'glue)",
            "both .. <_2|~|> .. squares",
        ),
        (
            "chop / squares / S'glue where S'glue .. chop = pass",
            "squares .. squares .. squares",
        ),
        (
            "chop / squares / S'glue where S'glue .. chop = each",
            "squares .. squares",
        ),
    ];
    for (morphs, wiring) in cases {
        let case = morphed(morphs, wiring).feed(XS).with_stats();
        let whole = case
            .clone()
            .flags("--fragment never")
            .run()
            .succeeded()
            .output();
        assert!(whole.contains("@1 {\"xs\":[]} {\"xs\":["), "{whole}");
        for schedule in SCHEDULES {
            let ran = case
                .clone()
                .flags(schedule)
                .flags("--fragment always")
                .run();
            assert_eq!(ran.succeeded().said_nothing().output(), whole, "{morphs}");
            let stats = ran.stats();
            let counts = stats["vertices"]
                .as_array()
                .unwrap()
                .iter()
                .map(|it| it["fragmented"].as_u64().unwrap());
            assert_eq!(counts.max(), Some(3), "{morphs}");
            assert_eq!(
                case.clone().flags(schedule).run().succeeded().output(),
                whole
            );
        }
    }
}

#[test]
fn an_override_saves_a_split_and_a_join() {
    let splits = |morphs| {
        let case = morphed(morphs, "squares .. squares").feed(r#"{"xs":[1,2],"parts":2}"#);
        let stats = case
            .flags("--fragment always")
            .with_stats()
            .run()
            .succeeded()
            .stats();
        let vertices = stats["vertices"].as_array().unwrap().iter();
        let ran = vertices.filter(|it| it["messages_in"] != 0 && it["name"] != "squares");
        ran.map(|it| it["name"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        splits("chop / squares / S'glue where glue .. chop = pass"),
        ["chop", "glue", "pass"]
    );
}

#[test]
fn fragmenting_can_be_set_in_a_file_and_a_wrong_word_is_refused() {
    let case = morphed("chop / squares / S'glue", "squares")
        .feed(XS)
        .with_stats();
    let ran = case.clone().file("ak.yaml", "fragment: always").run();
    assert_eq!(ran.succeeded().vertex_count("squares", "fragmented"), 3);
    case.flags("--fragment sometimes")
        .run()
        .was_refused()
        .said("`auto`, `always` or `never`");
}

#[test]
fn a_series_keeps_lists_together_and_its_box_has_few_instances() {
    let steps = "synch begin (a:d | x:d) { start: on a.(n) send (n, steps = 0) => x; on a.else send this => x; }
                 synch count (x:d | _1:d) { start: on x.(steps) send (n = steps) => _1; on x.else send this => _1; }
                 net main (a | b) connect <a|range|a> .. begin .. (gate .. <go|collatz|x>)* .. count .. add|b> end";
    let collatz = |n: i64| {
        std::iter::successors(Some(n), |n| {
            (*n > 1).then(|| if n % 2 == 0 { n / 2 } else { 3 * n + 1 })
        })
        .count() as i64
            - 1
    };
    let expected = stream::numbers([300, 1, 27].map(|limit| (1..=limit).map(collatz).sum()));
    for schedule in SCHEDULES {
        let ran = Case::new(format!("{GATE}{steps}"))
            .feed("300 1 27")
            .flags(schedule)
            .with_stats()
            .run();
        assert_eq!(ran.succeeded().said_nothing().output(), expected);
        assert!(
            ran.vertex_count("collatz", "peak_instances")
                <= std::thread::available_parallelism().unwrap().get().max(4) as u64
        );
    }
}

#[test]
fn check_prints_the_fixed_points_that_it_found() {
    let case = Case::new(format!(
        "{GATE}net main (x | x) connect (gate .. <go|collatz|x>)* end"
    ));
    let ran = case.flags("--fixed-points").subcommand("check");
    let printed = &ran.succeeded().stdout;
    assert!(printed.contains("`x.(n) & n = 1` (app.ak:1:"), "{printed}");
}

#[test]
fn a_series_that_outgrows_the_budget_fails_by_name() {
    let program = "synch keep (x | x, out) { start: on x send this => out goto full; full: on x.(n) send (n) => x; }
                   net main (a | out) connect <a|range .. flatten|x> .. keep* end";
    let ran = Case::new(program)
        .feed("1000000000")
        .flags("--budget 4MiB")
        .run();
    ran.failed().said("series `*` (app.ak:2:").said("--budget");
}

#[test]
fn a_pure_net_that_is_done_abandons_a_busy_side_branch() {
    let busy = "synch busy (a | x) { state int(64) k; start: on a goto go; go: do k := k + 1 send k => x; }";
    let circling = "synch turn (a, back | b, go) { start: on a send this => b, this => go; on back send this => go; }";
    let side = "busy .. <x|~|>";
    let lap = "(turn .. <go|inc|back>)\\";
    for (category, inside, depth, input, expected) in [
        ("i", format!("<a|range|b> || {side}"), 0, "2 1", "1 2 @1 1"),
        ("mo", format!("<a|add|b> || {side}"), 1, "1 2 @1 3", "3 3"),
        ("mo", format!("<a|add|a> .. {lap}"), 1, "1 2 @1 3 4", "3 7"),
        (
            "t",
            format!("<a|parity|b,o> .. <o|~|> || {side}"),
            0,
            "1 2 3",
            "2",
        ),
    ] {
        let program = format!(
            "{busy} {circling} pure net {category}:p (a | b) connect {inside} end
             net main (a:{depth} | b) connect p end"
        );
        for flags in ak_tests::SCHEDULES {
            let ran = Case::new(&program).feed(input).flags(flags).run();
            assert_eq!(ran.succeeded().output(), expected, "{inside} {flags}");
        }
    }
}

#[test]
fn a_fault_in_a_side_branch_that_ends_still_counts() {
    let program = "pure net i:p (a | b) connect <a|range|b> || <a|burn[rounds=1000000] .. half|x> .. <x|~|> end
                   net main (a | b) connect p end";
    Case::new(program).feed("3").run().failed().said("3 is odd");
}

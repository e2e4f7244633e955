//! What every SDK promises, tried on the same probes in each language.

use std::fs;

use ak_tests::{Case, SCHEDULES, paths, stream};
use serde_json::Value;

use crate::support::files_ending_in;

fn with_probes(case: Case, language: &str) -> Case {
    case.boxes([match language {
        "rust" => paths::test_boxes("probes"),
        _ => paths::test_boxes(&format!("sdk-{language}")),
    }])
}

fn chain(wiring: &str, language: &str) -> Case {
    with_probes(Case::chain(wiring), language)
}

pub fn values_survive_exactly(language: &str) {
    let lines = stream::to_lines(
        r#"null true "" [] {} [null,[{}]] {"":{"__proto__":1,"constructor":2}}
        [-9223372036854775808,18446744073709551615,9007199254740993,-9007199254740992]
        [0.1,5e-324,1.7976931348623157e308,-2.5e-7,0.30000000000000004,1e300]
        "\u0000\u001f\"\\/\u2028é😀\ud83d\ude00" {"9007199254740993":"9007199254740993"}"#,
    );
    let values = |lines: &str| -> Vec<Value> {
        lines
            .lines()
            .map(|line| serde_json::from_str(line).unwrap())
            .collect()
    };
    let ran = chain("echo", language).stdin(&lines).run();
    assert_eq!(values(&ran.succeeded().stdout), values(&lines));
}

pub fn a_wider_integer_is_kept_or_refused_and_never_rounded(language: &str) {
    let wide = "[123456789012345678901234567891]";
    let ran = chain("echo", language).feed(wide).run();
    match ran.code {
        0 => assert_eq!(ran.output(), wide),
        _ => assert_eq!(ran.failed().said("integer").stdout, ""),
    }
}

pub fn parameters_are_read_and_checked_before_the_run(language: &str) {
    let ran = chain("scale[by=3] .. scale[by=2, plus=1]", language)
        .feed("1 5")
        .run();
    assert_eq!(ran.succeeded().output(), "7 31");
    for (wiring, complaint) in [
        ("scale", "by"),
        ("scale[by=1, typo=2]", "typo"),
        ("echo[x=1]", "param"),
    ] {
        let ran = chain(wiring, language).feed("1").run();
        let title = ran.was_refused().stderr.lines().next().unwrap();
        let (_, reason) = title.split_once("cannot be set up").expect(title);
        assert!(reason.contains(complaint), "{title}");
    }
}

pub fn a_box_sees_the_solutions_of_its_variables(language: &str) {
    let program = "vertex main <{n: int} | | nil, nil>
        net main (a | first, second)
        connect <a|solved|x> .. <x|~|first,y> .. <y|solved|second> end";
    for flags in ["", "--isolation message"] {
        let case = with_probes(Case::new(program), language).flags(flags);
        let ran = case.feed("1 2").outputs("first second").run();
        let twice = |item| format!(r#"{{"item":"{item}"}} {{"item":"{item}"}}"#);
        assert_eq!(ran.succeeded().stream("first"), twice("{n: int}"));
        assert_eq!(ran.stream("second"), twice("{item: string}"));
    }
}

pub fn an_exception_refuses_one_message_with_its_text_and_line(language: &str) {
    let ran = chain("explode", language)
        .feed("1 13 2")
        .with_dead_letters()
        .run();
    assert_eq!(ran.succeeded().output(), "1 2");
    assert_eq!(ran.set_aside(), "13");
    let letters = ran.dead_letters();
    let reason = letters[0]["reason"].as_str().unwrap();
    let place = reason
        .rsplit_once('(')
        .and_then(|(_, rest)| rest.strip_suffix(')'));
    let (file, line) = place.and_then(|place| place.split_once(':')).expect(reason);
    assert!(
        reason.contains("unlucky") && !file.starts_with('/'),
        "{reason}"
    );

    let own = paths::source(&format!("tests/boxes/sdk-{language}")).join(file);
    assert!(
        files_ending_in(&["py", "js", "mjs", "ts", "c", "go"]).contains(&own),
        "{reason}"
    );
    let source = fs::read_to_string(own).unwrap();
    let line = source
        .lines()
        .nth(line.parse::<usize>().unwrap() - 1)
        .unwrap();
    assert!(line.contains("unlucky"), "{reason} points at: {line}");
}

pub fn what_a_box_prints_goes_to_the_log(language: &str) {
    let ran = chain("chatty", language).feed("1 2").run();
    ran.succeeded()
        .said("[chatty] saw 1\n")
        .said("[chatty] saw 2\n");
    assert_eq!(ran.output(), "1 2");
}

pub fn an_infinity_costs_only_its_message(language: &str) {
    let ran = chain("infinite", language)
        .feed("1 13 2")
        .with_dead_letters()
        .run();
    assert_eq!(ran.succeeded().output(), "1 2");
    assert_eq!(ran.set_aside(), "13");
}

pub fn an_inductor_keeps_what_it_sent_before_a_refusal(language: &str) {
    let program = "net main (a | odd, even) connect <a|deal|odd,even> end";
    for schedule in SCHEDULES {
        let case = with_probes(Case::new(program), language).flags(schedule);
        let ran = case
            .feed("3 20 1")
            .outputs("odd even")
            .with_dead_letters()
            .run();
        assert_eq!(ran.succeeded().stream("odd"), "1 3 @1 1 3 5 7 9 11 @1 1");
        assert_eq!(ran.stream("even"), "2 @1 2 4 6 8 10 12 @1");
        assert_eq!(ran.set_aside(), "20");
    }
}

pub fn a_failed_step_leaves_no_trace_in_the_result(language: &str) {
    let program = "net main (a, b:1 | c) connect <a,b|gather|c> end";
    for schedule in SCHEDULES {
        let ran = with_probes(Case::new(program), language)
            .input("a", r#"{"xs":[]} {"xs":[-1]} {"xs":[0]}"#)
            .input("b", "1 13 2 @1 3 @1 13 4 13")
            .flags(schedule)
            .with_dead_letters()
            .run();
        assert_eq!(ran.succeeded().output(), r#"{"xs":[1,2]} {"xs":[0,4]}"#);
        let letters = ran.dead_letters();
        let count = |text| {
            let says = |letter: &&Value| letter["reason"].as_str().unwrap().contains(text);
            letters.iter().filter(says).count()
        };
        assert_eq!(count("unlucky"), 3, "{letters:?}");
        assert!(count("bad start") > 0, "{letters:?}");
    }
}

/// The limit leaves an interpreter room to live, and none to keep its garbage.
pub fn memory_stays_flat_over_a_long_list(language: &str) {
    let ran = Case::chain("range .. inc .. add")
        .boxes([paths::sample_boxes(&format!("arith-{language}"))])
        .flags("--memory 96MiB")
        .feed("500000")
        .run();
    assert_eq!(ran.succeeded().output(), "125000750000");
}

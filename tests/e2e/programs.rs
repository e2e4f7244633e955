//! Parameters, the choice of net, imports and wiring, as they reach real boxes.

use ak_tests::stream::numbers;
use ak_tests::{Case, SCHEDULES};

const SCALED: &str = "net main [factor=2] (a | b) connect <a|scale[by=factor]|b> end";

#[test]
fn each_use_of_a_box_has_its_own_parameters() {
    let ran = Case::chain("scale[by=2] .. inc .. scale[by=10]")
        .feed("1 2")
        .run();
    assert_eq!(ran.succeeded().output(), "30 50");
}

#[test]
fn set_replaces_the_default_of_a_parameter() {
    let case = Case::new(SCALED).feed("7");
    assert_eq!(case.run().succeeded().output(), "14");
    assert_eq!(
        case.flags("--set factor=-3").run().succeeded().output(),
        "-21"
    );
}

#[test]
fn a_parameter_that_does_not_suit_its_box_is_found_before_running() {
    Case::new(SCALED)
        .flags("--set factor=many")
        .run()
        .was_refused()
        .said("field `by`");
    Case::new(SCALED)
        .flags("--set factr=1")
        .run()
        .was_refused()
        .said("`factor`");
    Case::chain("scale")
        .run()
        .was_refused()
        .said("missing field `by`");
    Case::chain("scale[bye=1]")
        .run()
        .was_refused()
        .said("no parameter `bye`; it takes `by`");
    Case::chain("inc[by=1]")
        .run()
        .was_refused()
        .said("it takes no parameters");
}

#[test]
fn net_chooses_among_several() {
    let program = "net up (a | b) connect <a|inc|b> end  net down (a | b) connect <a|half|b> end";
    let case = Case::new(program).feed("8");
    case.run().was_refused().said("--net");
    assert_eq!(case.flags("--net down").run().succeeded().output(), "4");
}

#[test]
fn an_import_is_relative_to_the_file_that_has_it() {
    let case = Case::new(r#"import "lib/outer.ak" net main (a | b) connect <a|outer[3]|b> end"#)
        .file(
            "lib/outer.ak",
            r#"import "inner.ak" net outer [k] (_1 | _1) connect inner .. scale[by=k] end"#,
        )
        .file("lib/inner.ak", "net inner (_1 | _1) connect boom end");
    let ran = case.feed("2 13").run();
    assert_eq!(
        ran.failed().said("box `boom` (lib/inner.ak:1:29)").output(),
        "6"
    );
}

#[test]
fn a_missing_import_is_named() {
    let ran = Case::new(r#"import "gone.ak" net main (a | b) connect <a|inc|b> end"#).run();
    ran.was_refused().said("gone.ak").said("app.ak:1:");
}

#[test]
fn a_copy_reaches_each_consumer_and_a_merge_keeps_each_order() {
    let program = "net main (a | b) connect <a|~|x,y> .. (<x|~|b> || <y|scale[by=-1]|b>) end";
    for schedule in SCHEDULES {
        let ran = Case::new(program)
            .feed(&numbers(1..=500))
            .flags(schedule)
            .run();
        let output = ran.succeeded().output();
        let merged = output.split(' ').map(|n| n.parse::<i64>().unwrap());
        let (kept, negated): (Vec<_>, Vec<_>) = merged.partition(|n| *n > 0);
        assert!(kept.into_iter().eq(1..=500));
        assert!(negated.into_iter().eq((1..=500).map(|n| -n)));
    }
}

#[test]
fn a_program_with_more_boxes_than_the_process_has_mappings_for_runs() {
    let ran = Case::chain(&vec!["inc"; 20_000].join(" .. "))
        .feed("0")
        .run();
    assert_eq!(ran.succeeded().output(), "20000");
}

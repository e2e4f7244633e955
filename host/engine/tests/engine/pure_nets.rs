//! Pure nets. That one around a single box is that box is a property of the random networks.

use std::time::Duration;

use ak_engine::Settings;

use crate::behaviour::{ENDLESS, errors_on_threads};
use crate::harness::{Ran, Schedule, Simulation, run};
use crate::synchronisers::agreed;

/// A pure net `it` of one input and one output, at `app.ak:2`, as the whole program.
fn program(category: &str, wiring: &str) -> String {
    format!(
        "synch count (_1:d | _1:d) {{ state int(8) k; start: on _1.(n) do k := k + 1 send (n = 100 * k + n) => _1; }}
         net main (a:1 | b) connect <a|it|b> end
         pure net {category}:it (_1 | _1) connect {wiring} end
         synch stuck (_1, back | c) {{ start: on _1 goto wait; wait: on back send this => c goto start; }}
         net knot (_1 | _1) connect (<_1|flatten|_1> .. stuck .. <c|~|out,back>)\\(back)|_1> end"
    )
}

fn set_aside(program: &str, input: &str) -> Ran {
    let mut runs =
        Schedule::several().map(|it| run(program, &[input], &it.with_dead_letters(true)));
    let first = runs.next().unwrap();
    assert!(runs.all(|other| other.outputs == first.outputs && other.dead_letters == first.dead_letters));
    first
}

#[test]
fn each_activation_starts_afresh_and_marks_go_round_it() {
    let cases = [
        ("t", "range .. add", "3 0 @1 4", "6 @1 10"),
        ("t", "count", "5 6", "105 106"),
        ("i", "range .. count", "2 0 @1 1", "101 202 @1 @2 101"),
        ("mo", "count .. add", "1 2 @1 @1 7 @1 3 4", "303 7 307"),
    ];
    for (category, wiring, input, output) in cases {
        let ran = agreed(&program(category, wiring), &[input]);
        assert_eq!(ran.outputs, [output], "{wiring}");
        assert_eq!(ran.errors() + &ran.warnings(), "");
    }
}

#[test]
fn a_transductor_ends_at_its_first_message_or_when_it_goes_quiet() {
    let ran = agreed(&program("t", "range"), &[&format!("{ENDLESS} 0 {ENDLESS}")]);
    assert_eq!(ran.outputs, ["1 1"]);
    let ran = agreed(&program("t", "range .. knot"), &["3 @1 2"]);
    assert_eq!(
        (ran.errors() + &ran.warnings(), &*ran.outputs[0]),
        (String::new(), "@1")
    );
}

#[test]
fn a_deadlock_in_any_other_category_fails_the_run() {
    for schedule in Schedule::several() {
        let ran = run(&program("i", "range .. knot"), &["3"], &schedule);
        assert!(ran.errors().starts_with("deadlock"), "{}", ran.errors());
    }
}

#[test]
fn an_endless_inductor_is_suspended_until_it_is_read() {
    for schedule in Schedule::several() {
        let input = format!("{ENDLESS} {ENDLESS} {ENDLESS}");
        let mut simulation = Simulation::new(&program("i", "range .. inc"), &[&input], &schedule);
        simulation.actors[1].is_stalled = true;
        simulation.settle();
        (
            simulation.actors[1].is_stalled,
            simulation.actors[1].leaves_after,
        ) = (false, 3);
        let ran = simulation.finish();
        assert!(ran.outputs[0].starts_with("2 3 4"));
        assert_eq!(ran.errors(), "");
    }
}

#[test]
fn a_fault_inside_is_one_of_the_whole_message() {
    let program = program("t", "range .. picky .. add");
    let ran = agreed(&program, &["2 5 1"]);
    assert_eq!(ran.outputs, ["3"]);
    let errors = ran.errors();
    assert!(
        errors.starts_with("pure net `it` (app.ak:2:40) failed on a message: box `picky`"),
        "{errors}"
    );
    assert!(
        errors.contains("inside, on: {\"n\":3}\n  message: {\"n\":5}"),
        "{errors}"
    );

    let ran = set_aside(&program, "2 5 1");
    assert_eq!(ran.outputs, ["3 1"]);
    assert_eq!(
        (
            &ran.dead_letters[0]["vertex"],
            &ran.dead_letters[0]["message"]["n"]
        ),
        (&"it".into(), &5.into())
    );
}

#[test]
fn a_fault_on_the_way_to_a_discard_counts_too() {
    let ran = set_aside(
        &program("i", "<_1|~|_1,x> .. <x|picky|y> .. <y|~|>"),
        "2 3 5",
    );
    assert_eq!(ran.outputs, ["2 @1 3 @1 5"]);
    assert!(
        ran.dead_letters[0]["reason"]
            .as_str()
            .unwrap()
            .ends_with("stays sent")
    );
}

#[test]
fn a_reductor_sets_aside_the_message_and_keeps_its_list() {
    let ran = set_aside(&program("mo", "picky .. add"), "1 3 5");
    assert_eq!((&*ran.outputs[0], ran.dead_letters.len()), ("6", 1));
}

#[test]
fn a_mark_at_the_boundary_is_a_fault() {
    let ran = agreed(&program("i", "range .. window[2]"), &["3"]);
    assert_eq!(ran.outputs, ["1 2"]);
    assert!(
        ran.errors().contains("the mark `@1` reached its output 1"),
        "{}",
        ran.errors()
    );
    let ran = set_aside(&program("mo", "window[1]"), "1 2 3 @1 4");
    assert_eq!(ran.outputs, ["4"]);
    assert!(
        ran.dead_letters[0]["reason"]
            .as_str()
            .unwrap()
            .ends_with("gives no result")
    );
}

#[test]
fn a_second_result_of_a_list_is_announced() {
    let ran = agreed(&program("mo", "inc"), &["1 2 3 @1 4 5"]);
    assert_eq!(ran.outputs, ["2 5"]);
    assert!(
        ran.warnings().ends_with("only the first counts"),
        "{}",
        ran.warnings()
    );
}

#[test]
fn an_endless_branch_inside_does_not_hide_a_fault() {
    let settings = Settings {
        grace: Duration::from_millis(10),
        ..Settings::default()
    };
    let wiring = "<_1|~|x,y> .. (<x|range .. picky|_1> || <y|range|_1>)";
    let errors = errors_on_threads(&program("i", wiring), &[ENDLESS], settings);
    assert!(errors.contains("box `picky`"), "{errors}");
}

#[test]
fn activations_run_side_by_side() {
    let ran = run(
        &program("t", "range .. add"),
        &["9 9 9 9 9 9 9 9 9"],
        &Schedule::new(3, 64, 64, 0),
    );
    let net = ran
        .outcome
        .stats
        .vertices
        .iter()
        .find(|vertex| vertex.name == "it")
        .unwrap();
    assert_eq!((net.calls, net.messages_in, net.messages_out), (9, 9, 9));
    assert!((2..=6).contains(&net.peak_instances), "{net:?}");
}

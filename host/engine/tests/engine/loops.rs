//! Wrap-around: draining, pressure transfer, deadlock and the memory budget.

use std::time::Duration;

use ak_engine::Settings;
use proptest::prelude::*;

use crate::behaviour::{ENDLESS, errors_on_threads, repeated};
use crate::harness::{Schedule, Simulation, run};
use crate::properties::seeded;
use crate::synchronisers::agreed;

/// `climb[step]` sends each message round until it is a multiple of `step`. `nest` does that
/// for 3 inside a loop for 5, and so finds the next multiple of 15.
const PARTS: &str = "
synch until [step] (x | go, done) { start: on x.(n) & n % step = 0 send this => done; on x.else send this => go; }
net climb [step] (a | done) connect (<a,back|~|x> .. until[step] .. <go|inc|back>)\\ end
net held [step] (a | done) connect (<a,back|~|x> .. until[step] .. <go|inc|back>)\\(back - a) end
net nest (a | done) connect (<a,again|~|y> .. <y|climb[3]|x> .. until[5] .. <go|inc|again>)\\ end
synch stuck (a, back | c) {
  store held:a;
start: on a do held := this goto wait;
wait:  on back send (held, this) => c goto start;
}
net knot (a | b) connect (stuck .. <c|~|b,back>)\\ end
";

fn program(main: &str) -> String {
    format!("{PARTS}net main {main} end")
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn loops_drain_and_lose_nothing_under_any_schedule(
        wiring in prop::sample::select(vec!["climb[15]", "held[15]", "nest", "(<_1|climb[3]|_1> .. <_1|held[15]|_1>)"]),
        numbers in prop::collection::vec(0..100u32, 1..40),
        schedule in Schedule::any(),
    ) {
        // `mul` takes the lists only once the loop has ended, so a channel may have to grow too.
        let program = program(&format!("(a | c) connect <a|~|p,q> .. <p|{wiring}|r> .. <r|add|s> .. <s,q|mul|c>"));
        let input: String = numbers.iter().map(|n| format!("{n} ")).collect();
        let ran = run(&program, &[&input], &schedule);
        let total: u32 = numbers.iter().map(|n| n.next_multiple_of(15)).sum();
        prop_assert_eq!(&ran.outputs[0], &numbers.iter().fold(total, |a, b| a * b % 1009).to_string(), "{}", ran.errors());
        prop_assert_eq!(ran.errors() + &ran.warnings(), "");
    }
}

#[test]
fn a_loop_whose_input_is_open_is_not_ended() {
    for schedule in Schedule::several() {
        let mut simulation = Simulation::new(
            &program("(a | b) connect <a|nest|_1> .. add|b>"),
            &["1 16"],
            &schedule,
        );
        simulation.actors[0].is_stalled = true;
        simulation.settle();
        assert_eq!(simulation.read(), [""]);
        simulation.actors[0].is_stalled = false;
        assert_eq!(simulation.finish().outputs, ["45"]);
    }
}

#[test]
fn what_the_end_of_an_outer_loop_sets_off_still_goes_round_the_inner_one() {
    let main = "(a | b)
        synch last (a, again | y) { start: on a send this => y; on again; on again.@0 send n=7 => y; }
        connect (last .. <y|climb[5]|x> .. <x|~|b,again>)\\";
    assert_eq!(agreed(&program(main), &["1"]).outputs, ["5 10"]);
}

#[test]
fn what_is_sent_round_a_loop_that_has_ended_is_reported() {
    let ran = agreed(
        &program("(a | b) connect (<a,back|~|x> .. <x|~|b,y> .. <y|add|back>)\\"),
        &["1 2"],
    );
    assert_eq!(ran.outputs, ["1 2"]);
    assert!(
        ran.warnings().contains("`back` after its loop had drained"),
        "{}",
        ran.warnings()
    );
}

#[test]
fn a_stored_message_is_a_warning_and_a_queued_one_a_deadlock() {
    let program = program("(a | b) connect knot");
    let ran = agreed(&program, &["1"]);
    assert!(
        ran.errors().is_empty() && ran.warnings().contains("1 message on `a`"),
        "{}{}",
        ran.errors(),
        ran.warnings()
    );
    let errors = agreed(&program, &["1 2"]).errors();
    assert!(errors.starts_with("deadlock"), "{errors}");
    assert!(
        errors.contains("waits on `back` for synchroniser `stuck`")
            && errors.contains("not reading `a`, which holds 1 item"),
        "{errors}"
    );
}

fn briefly() -> Settings {
    Settings {
        grace: Duration::from_millis(10),
        ..Settings::default()
    }
}

#[test]
fn a_deadlock_is_found_while_another_part_runs() {
    let program = program("(a, n | b, c) connect knot || <n|range|c>");
    assert!(errors_on_threads(&program, &["1 2", ENDLESS], briefly()).starts_with("deadlock"));
}

#[test]
fn an_endless_loop_does_not_hide_a_fault() {
    let program = program("(a, n | b, c) connect <a|picky|b> || (<n,back|~|x> .. <x|~|back,c>)\\");
    assert!(errors_on_threads(&program, &["3", "1"], briefly()).contains("`picky`"));
}

#[test]
fn a_fault_inside_a_loop_or_before_it_fails_the_run_and_completes_no_list() {
    for wiring in [
        "<a|picky|_1> .. <_1|climb[5]|_1>",
        "(<a,back|~|x> .. until[5] .. <go|picky .. inc|back>)\\ .. <done|~|_1>",
    ] {
        let ran = agreed(
            &program(&format!("(a | b) connect {wiring} .. add|b>")),
            &["5 3"],
        );
        assert!(
            ran.outputs == [""] && ran.errors().starts_with("box `picky`"),
            "{}",
            ran.errors()
        );
    }
}

#[test]
fn an_endless_loop_stops_when_nobody_reads_it() {
    for inside in [
        "<x|inc|y> .. <y|~|back,_1>",
        "<x|inc|y> .. <y|~|back,z> .. <z|inc|_1>",
        "<x|~|back,z> .. <z|inc|_1>",
    ] {
        let ran = agreed(
            &program(&format!(
                "(a | b) connect (<a,back|~|x> .. {inside})\\ .. take[3] .. number|b>"
            )),
            &["0"],
        );
        assert!(
            ran.outputs[0].contains(r#""index":2"#) && ran.errors().is_empty(),
            "{}",
            ran.errors()
        );
    }
}

#[test]
fn pressure_transfer_keeps_a_loop_within_a_budget_that_it_would_pass_without() {
    let mut schedule = Schedule::new(2, 4, 4, 0);
    schedule.settings.budget = 20_000;
    let run = |net| {
        run(
            &program(&format!("(a | b) connect <a|{net}[40]|_1> .. add|b>")),
            &[&repeated("1", 1000)],
            &schedule,
        )
    };
    assert_eq!(run("held").outputs, ["40000"]);
    let errors = run("climb").errors();
    assert!(
        errors.starts_with("channel `back`, from box `inc`") && errors.contains("--budget"),
        "{errors}"
    );
}

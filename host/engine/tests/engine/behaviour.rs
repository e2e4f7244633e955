//! Pressure, growth, proliferation and endings.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use ak_engine::{Pool, Run, Settings, Started};

use crate::boxes::definition;
use crate::harness::{Schedule, Simulation, network, run};
use crate::stream::batch;

pub const ENDLESS: &str = "1000000000000";
const NEEDS_GROWTH: &str =
    "net main (a | c) connect <a|~|x,b> .. <x|add|total> .. <total,b|mul|c> end";

pub fn repeated(word: &str, times: usize) -> String {
    vec![word; times].join(" ")
}

#[test]
fn marks_follow_the_rules_of_each_category() {
    let cases = [
        ("<a|inc|b>", "1 2 @1 3", "2 3 @1 4"),
        ("<a|range|b>", "2 0 1 @1 1", "1 2 @1 @1 1 @2 1"),
        ("<a|add|b>", "1 2 @1 @1 3 @2 4 5", "3 3 @1 9"),
    ];
    for (wiring, input, output) in cases {
        for schedule in Schedule::several() {
            assert_eq!(
                run(
                    &format!("net main (a:2 | b) connect {wiring} end"),
                    &[input],
                    &schedule
                )
                .outputs,
                [output]
            );
        }
    }
}

#[test]
fn a_missing_a_takes_an_empty_list() {
    for schedule in Schedule::several() {
        let program = "net main (a:1, b:1 | c, d) connect <a,b|moody_pair|c,d> end";
        assert_eq!(
            run(program, &["2 1 @1 @1 3", "2 @1 @1 @1 4"], &schedule).outputs,
            ["8 1 13", "2 @1 @2 @2 3"]
        );
    }
}

#[test]
fn a_message_is_answered_while_its_input_stays_open() {
    for schedule in Schedule::several() {
        let program =
            "net main (a | b, c, d) connect <a|~|x,y> .. (<x|inc .. range|b> || <y|moody|c,d>) end";
        let mut simulation = Simulation::new(program, &["1 2 2"], &schedule);
        simulation.actors[0].is_stalled = true;
        simulation.settle();
        // The last step of `moody` is refused, since its result so far is 5.
        assert_eq!(simulation.read(), ["1 2 @1 1 2 3 @1 1 2 3", "", "1"]);
    }
}

#[test]
fn a_reader_that_never_reads_stops_the_producer_and_grows_nothing() {
    for schedule in Schedule::several() {
        let program = "net main (a | b, c) connect <a|range .. inc|x> .. <x|~|b,c> end";
        let mut simulation = Simulation::new(program, &[ENDLESS], &schedule);
        simulation.actors[1].is_stalled = true;
        simulation.settle();
        let stats = simulation.cancel().stats;
        assert!(stats.channels.iter().all(|channel| channel.growths == 0));
        assert!(
            stats.vertices[0].messages_out as usize
                <= (2 * schedule.workers + 2) * schedule.settings.capacity
        );
        assert!(stats.vertices[0].continuations > 0);
    }
}

#[test]
fn an_endless_producer_stops_when_its_reader_leaves_though_a_discard_stays() {
    for schedule in Schedule::several() {
        let program =
            "net main (a | even) connect <a|range .. parity|even,odd> .. <odd|inc|x> .. <x|~|> end";
        let mut simulation = Simulation::new(program, &[ENDLESS], &schedule);
        simulation.actors[1].leaves_after = 3;
        let ran = simulation.finish();
        assert!(ran.outputs[0].starts_with("2 4 6"));
        assert_eq!(ran.errors(), "");
    }
}

#[test]
fn a_fault_that_reaches_only_a_discard_still_fails_the_run() {
    for schedule in Schedule::several() {
        let ran = run(
            "net main (a |) connect <a|picky|x> .. <x|~|> end",
            &["1 3"],
            &schedule,
        );
        assert!(
            ran.errors().starts_with(
                "box `picky` (app.ak:1:27) refused a message: no\n  message: {\"n\":3}"
            ),
            "{}",
            ran.errors()
        );
    }
}

#[test]
fn results_from_before_a_fault_get_through_a_merge() {
    for schedule in Schedule::several() {
        let program = "net main (a | b) connect <a|parity|even,odd> .. (<even|inc|x> || <odd|picky|y>) .. <x,y|~|b> end";
        let ran = run(program, &["2 2 2 3"], &schedule);
        assert_eq!(
            (ran.outputs[0].as_str(), ran.outcome.faults.len()),
            ("3 3 3", 1)
        );
    }
}

#[test]
fn a_channel_grows_when_only_its_fullness_stops_the_network() {
    let ran = run(
        NEEDS_GROWTH,
        &[&repeated("1", 100)],
        &Schedule::new(2, 1, 8, 0),
    );
    assert_eq!(ran.outputs, ["100"]);
    let grown: Vec<_> = ran
        .outcome
        .stats
        .channels
        .iter()
        .filter(|channel| channel.growths > 0)
        .collect();
    assert_eq!(
        (grown.len(), grown[0].name.as_str(), grown[0].peak_length),
        (1, "b", 100)
    );
}

#[test]
fn a_channel_grows_while_another_part_is_busy() {
    let program = "net main (a, n | c, d) connect <a|~|x,b> .. <x|add|total> .. <total,b|mul|c> || <n|range .. add|d> end";
    let ran = finish_first_output(program, &[&repeated("1", 100), ENDLESS]);
    assert_eq!(ran, "100");
}

/// Runs on real threads until the first output ends, and then cancels the rest.
fn finish_first_output(program: &str, inputs: &[&str]) -> String {
    let pool = Pool::new(NonZeroUsize::MIN).unwrap();
    let Started {
        run: _run, outlets, ..
    } = start(
        program,
        inputs,
        Settings {
            capacity: 2,
            ..Settings::default()
        },
        &pool,
    );
    let batches: Vec<_> = std::iter::from_fn(|| outlets[0].wait_for_next())
        .flatten()
        .collect();
    batches.iter().flat_map(crate::stream::words).collect()
}

pub fn start(program: &str, inputs: &[&str], settings: Settings, pool: &Pool) -> Started {
    let network = network(program);
    let mut started = Run::start(
        &network,
        |id| Arc::new(definition(&network.vertices[id].name)),
        settings,
        pool,
    );
    for (inlet, stream) in started.inlets.drain(..).zip(inputs) {
        inlet.push(batch(stream));
        inlet.close();
    }
    started
}

/// Reads all the outputs, on threads, and gives what failed the run.
pub fn errors_on_threads(program: &str, inputs: &[&str], settings: Settings) -> String {
    let pool = Pool::new(NonZeroUsize::MIN).unwrap();
    let Started { run, outlets, .. } = start(program, inputs, settings, &pool);
    for outlet in outlets {
        std::thread::spawn(move || while outlet.wait_for_next().is_some() {});
    }
    run.wait().faults.iter().map(ToString::to_string).collect()
}

#[test]
fn an_endless_branch_does_not_hide_a_fault() {
    let program = "net main (a, n | b, c) connect <a|picky|b> || <n|range|c> end";
    let settings = Settings {
        grace: Duration::from_millis(10),
        ..Settings::default()
    };
    assert!(errors_on_threads(program, &["3", ENDLESS], settings).contains("`picky`"));
}

#[test]
fn runs_that_share_one_worker_all_get_on() {
    let pool = Pool::new(NonZeroUsize::MIN).unwrap();
    let program = "net main (a | b) connect <a|range .. add|b> end";
    let _endless = start(program, &[ENDLESS], Settings::default(), &pool);
    let short = start(program, &["4"], Settings::default(), &pool);
    assert_eq!(
        short.outlets[0].wait_for_next().unwrap()[0].bytes(),
        b"{\"n\":10}\n"
    );
}

#[test]
fn growth_past_the_budget_names_the_channel() {
    let mut schedule = Schedule::new(1, 4, 8, 0);
    schedule.settings.budget = 4000;
    let errors = run(NEEDS_GROWTH, &[&repeated("1", 1000)], &schedule).errors();
    assert!(
        errors.starts_with("channel `b`, from input `a`") && errors.contains("--budget"),
        "{errors}"
    );
}

#[test]
fn every_kind_of_box_proliferates_but_an_ordered_list_does_not() {
    let (flat, lists) = (repeated("1", 300), repeated("1 1 @1", 100));
    for (name, input, proliferates) in [
        ("inc", &flat, true),
        ("few", &flat, true),
        ("digits", &lists, true),
        ("add", &flat, true),
        ("compose", &flat, true),
        ("digits", &flat, false),
    ] {
        let pool = Pool::without_threads(NonZeroUsize::new(4).unwrap());
        let _started = start(
            &format!("net main (a:1 | b) connect <a|{name}|b> end"),
            &[input],
            Settings::default(),
            &pool,
        );
        let at_once: Vec<_> = std::iter::from_fn(|| pool.take_job()).collect();
        assert_eq!(at_once.len() > 1, proliferates, "{name}");
    }
}

#[test]
fn a_large_result_is_not_put_down_for_every_small_batch() {
    let ran = run(
        "net main (a | b) connect <a|heavy_add|b> end",
        &[&repeated("1", 3000)],
        &Schedule::new(1, 1, 4096, 0),
    );
    assert_eq!(ran.outputs, ["3000"]);
    assert!(ran.outcome.stats.vertices[0].calls < 50);
}

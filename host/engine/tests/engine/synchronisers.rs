//! Matching, sending, choice and ending in a plain synchroniser.

use crate::behaviour::{ENDLESS, repeated};
use crate::harness::{Ran, Schedule, Simulation, run};

/// A program that is one synchroniser `s`, with this header and body.
fn program(inputs: &str, outputs: &str, body: &str) -> String {
    format!(
        "synch s ({inputs} | {outputs}) {{ {body} }}\nnet main ({inputs} | {outputs}) connect s end"
    )
}

/// Runs under several schedules, which must all agree.
pub fn agreed(program: &str, inputs: &[&str]) -> Ran {
    let mut runs = Schedule::several().map(|schedule| run(program, inputs, &schedule));
    let first = runs.next().unwrap();
    for other in runs {
        assert_eq!(
            (&other.outputs, other.errors(), other.warnings()),
            (&first.outputs, first.errors(), first.warnings())
        );
    }
    first
}

fn output(body: &str, input: &str) -> String {
    let mut ran = agreed(&program("a:2", "b:2", body), &[input]);
    assert_eq!(ran.errors(), "");
    ran.outputs.remove(0)
}

#[test]
fn a_pattern_takes_integer_fields_or_the_start_of_a_list() {
    let body = "start: on a.(x, y || t) send (sum=x+y, t) => b; on a.else send nil => b;";
    let input = r#"{"y":2,"z":[1],"x":1} [4,5,"q"] {"x":1,"y":2.0} [1] "x" @1"#;
    assert_eq!(
        output(body, input),
        r#"{"sum":3,"z":[1]} [9,"q"] null null null null"#
    );
}

#[test]
fn a_variant_is_a_record_with_one_field() {
    let body =
        "start: on a.?v(x || t) send ?w (t, y=x) => b; on a.?u send ?was this => b; on a.else;";
    let input = r#"{"v":{"x":1,"k":null}} {"v":{"x":1},"extra":0} {"u":3}"#;
    assert_eq!(
        output(body, input),
        r#"{"w":{"k":null,"y":1}} {"was":{"u":3}}"#
    );
}

#[test]
fn assignments_run_left_to_right_and_narrow_integers_wrap() {
    let body = "state int(3) k; start: on a do old = k, k := k - 3, n = 10*old + k send n => b;";
    assert_eq!(output(body, "0 0 0"), "5 52 27");
}

#[test]
fn marks_can_be_matched_stored_and_computed() {
    let body = "store held:a; start: on a do held := this goto full; full: on a.@k & k > 0 send held => b, @3-k => b goto start;";
    assert_eq!(output(body, "@1 @1 7 @2"), "@1 @2 7 @1");
}

#[test]
fn the_end_of_an_input_is_taken_once_by_whichever_state_accepts_it() {
    let body = "start: on a send this => c; on b.(x); on a.@0 send n=1 => c goto last; last: on b.@0 send n=2 => c;";
    assert_eq!(
        agreed(&program("a, b", "c", body), &["5", ""]).outputs,
        ["5 1 2"]
    );
}

#[test]
fn cbor_and_json_meet_in_one_message() {
    let program = "net main (a, b | c) connect <a|double|x> .. <x,b|zip|c> end";
    assert_eq!(
        agreed(program, &["1 2", r#"{"k":"é"} {"n":0}"#]).outputs,
        [r#"{"k":"é","n":2} 0"#]
    );
}

#[test]
fn errors_name_the_transition_and_keep_earlier_results() {
    let cases = [
        (
            "on a.(n) send (n=6/n) => b;",
            "2 0 3",
            "3",
            "division by zero",
        ),
        ("on a.(n) send (n=n^40) => b;", "1 9", "1", "does not fit"),
        (
            "on a.(n) send @n => b;",
            "2 3",
            "@2",
            "`@3` is too deep for `b`",
        ),
        ("on a.(n) send @n => b;", "-1", "", "no mark `@-1`"),
        (
            "on a.(n) send @n => b, this => b;",
            "1 0",
            "@1 1",
            "after `@0`",
        ),
        (
            "on a send (this, k=1) => b;",
            "@1",
            "",
            "a mark cannot be joined",
        ),
        (
            "on a.(n) send this => b;",
            r#"{"n":18446744073709551615}"#,
            "",
            "the largest integer",
        ),
        (
            "on a do held := this goto two; two: on a send (held, this) => b;",
            "1 [2]",
            "",
            "cannot be joined with a list",
        ),
        (
            "on a.@1 do held := this goto two; on a.else goto two; two: on a send held => b;",
            "1 2",
            "",
            "`held` is empty",
        ),
    ];
    for (body, input, sent, error) in cases {
        let ran = agreed(
            &program("a:2", "b:2", &format!("store held:a; start: {body}")),
            &[input],
        );
        assert!(
            ran.errors().starts_with("synchroniser `s` (app.ak:2:") && ran.errors().contains(error),
            "{}",
            ran.errors()
        );
        assert_eq!(ran.outputs, [sent]);
    }
}

#[test]
fn a_message_cannot_be_wrapped_past_the_limit_on_nesting() {
    let body =
        "store held:a; start: on a do held := this goto more; more: on a do held := ?v held;";
    assert!(
        agreed(&program("a", "b", body), &[&repeated("1", 200)])
            .errors()
            .contains("levels deep")
    );
}

#[test]
fn what_is_not_passed_on_is_reported_with_channel_and_count() {
    let ran = agreed(
        &program("a:1", "b", "start: on a.(n) & n > 1 send this => b;"),
        &["1 2 @1 0"],
    );
    assert!(
        ran.warnings()
            .contains("no match for 2 messages and 1 mark on `a`"),
        "{}",
        ran.warnings()
    );
    assert_eq!(ran.outcome.stats.vertices[0].discarded, 3);

    let ran = agreed(
        "net main (a, b | c) connect <b|inc .. inc|x> .. <a,x|zip|c> end",
        &["1", "1 2 3 4"],
    );
    assert!(
        ran.warnings()
            .ends_with("ended without using 3 messages on `x`"),
        "{}",
        ran.warnings()
    );
    let ran = agreed(
        "net main (a, b | c) connect <a,b|zip|c> end",
        &["1 2 3", "1"],
    );
    assert!(
        ran.warnings()
            .ends_with("ended without using 2 messages on `a`"),
        "{}",
        ran.warnings()
    );
    assert_eq!(
        agreed(
            "net main (a, b | c) connect <a,b|zip|c> end",
            &["1 2", "1 2"]
        )
        .warnings(),
        ""
    );
}

#[test]
fn take_stops_an_endless_producer_quietly_and_ignores_a_later_fault() {
    let ran = agreed(
        "net main (a | b) connect <a|range .. picky .. take[2] .. add|b> end",
        &[ENDLESS],
    );
    assert_eq!(
        (ran.outputs[0].as_str(), ran.errors(), ran.warnings()),
        ("3", String::new(), String::new())
    );
}

#[test]
fn an_endless_generator_ends_with_its_reader() {
    let program = "synch count (| _1) { state int(64) n; start: do n := n+1 send n => _1; }
                   net main (| b) connect count .. inc .. take[3]|b> end";
    assert_eq!(agreed(program, &[]).outputs, ["2 3 4"]);
}

fn with_prompt_inputs(body: &str, schedule: &mut Schedule) -> String {
    schedule.settings.prompt_inputs = vec![0, 1];
    run(
        &program("a, b", "c", body),
        &[&repeated("1", 200), &repeated("2", 200)],
        schedule,
    )
    .outputs
    .remove(0)
}

#[test]
fn two_inputs_that_are_always_ready_are_each_taken_half_the_time() {
    for mut schedule in Schedule::several() {
        assert_eq!(
            with_prompt_inputs(
                "start: on a send this => c; on b send this => c;",
                &mut schedule
            ),
            repeated("1 2", 200)
        );
    }
}

#[test]
fn under_elseon_the_first_always_wins() {
    for mut schedule in Schedule::several() {
        let taken = with_prompt_inputs(
            "start: on b send this => c; elseon a send this => c;",
            &mut schedule,
        );
        assert_eq!(taken, repeated("2", 200) + " " + &repeated("1", 200));
    }
}

#[test]
fn else_yields_even_to_a_lower_group() {
    assert_eq!(
        output(
            "start: on a.else send n=0 => b; elseon a.(n) & n > 1 send this => b;",
            "1 2"
        ),
        "0 2"
    );
}

#[test]
fn a_full_output_delays_its_own_messages_and_no_others() {
    let body = "start: on a send this => x; on b send this => y; elseon a send this => y;";
    let mut simulation = Simulation::new(
        &program("a, b", "x, y", body),
        &["1 1 1 1 1", "2 2 2"],
        &Schedule::new(2, 2, 8, 0),
    );
    simulation.actors[2].is_stalled = true;
    simulation.settle();
    assert_eq!(simulation.read(), ["", "2 2 2"]);
    simulation.actors[2].is_stalled = false;
    assert_eq!(simulation.finish().outputs, ["1 1 1 1 1", "2 2 2"]);
}

#[test]
fn an_idle_control_input_does_not_keep_a_channel_from_growing() {
    let program = "synch pass (a, control | x, y) { start: on a.(n) & n > 0 send this => y; on a.else send this => x; on control; }
                   net main (a, control | c) connect pass .. <x,y|zip|c> end";
    let mut simulation =
        Simulation::new(program, &["1 2 3 4 5 0 0", ""], &Schedule::new(1, 1, 8, 0));
    simulation.actors[1].is_stalled = true;
    simulation.settle();
    assert_eq!(simulation.read(), ["1 2"]);
}

#[test]
fn waiting_on_one_input_puts_negative_pressure_on_it_alone() {
    let mut simulation = Simulation::new(
        "net main (a, b | c) connect <a,b|zip|c> end",
        &["1 2", ""],
        &Schedule::new(1, 4, 8, 0),
    );
    simulation.actors[1].is_stalled = true;
    simulation.settle();
    let stats = simulation.cancel().stats;
    let starved = stats
        .channels
        .iter()
        .find(|channel| channel.name == "b")
        .unwrap();
    assert!(starved.negative_pressure_seconds > 0.0 && starved.positive_pressure_seconds == 0.0);
}

//! What synchronisers and loops do where real files, pipes and time come into it.

use ak_tests::stream::numbers;
use ak_tests::{Case, SCHEDULES};

/// Long enough that a file takes several reads.
const LONG: i64 = 40_000;

fn choosing(transitions: &str) -> Case {
    Case::new(format!(
        "synch pick (a, b | c) {{ start: {transitions} }}\nnet main (a, b | c) connect pick end"
    ))
    .input("a", &numbers(1..=LONG))
    .input("b", &numbers((1..=LONG).map(|n| -n)))
}

#[test]
fn two_files_are_each_taken_half_of_the_time() {
    let case = choosing("on a send this => c; on b send this => c;");
    for schedule in ["", "--workers 3 --capacity 50"] {
        assert!(
            case.clone().flags(schedule).run().succeeded().output()
                == numbers((1..=LONG).flat_map(|n| [n, -n]))
        );
    }
}

#[test]
fn under_elseon_the_first_file_always_wins() {
    let case = choosing("on a send this => c; elseon b send this => c;");
    for schedule in ["", "--workers 3 --capacity 50"] {
        assert!(
            case.clone().flags(schedule).run().succeeded().output()
                == numbers((1..=LONG).chain((1..=LONG).map(|n| -n)))
        );
    }
}

#[test]
fn take_ends_the_run_quietly_while_stdin_stays_open() {
    let mut live = Case::chain("inc .. take[2] .. add").start();
    live.send("1 2");
    assert_eq!(live.receive(1), "5");
    live.wait().succeeded().said_nothing();
}

#[test]
fn a_synchroniser_that_ends_before_an_open_input_says_so_and_lets_the_run_end() {
    let program = "synch one (a | b) { start: on a send this => b, @0 => b; }\nnet main (a | b) connect one end";
    let mut live = Case::new(program).start();
    live.send("1");
    assert_eq!(live.receive(1), "1");
    live.wait()
        .succeeded()
        .said("warning: synchroniser `one`")
        .said("still to come on `a`");
}

const DOWN_TO_ONE: &str = "
synch until (x | go, b) { start: on x.(n) & n = 1 send this => b; on x.else send this => go; }
net main (a | b) connect (<a,back|~|x> .. until .. <go|half|back>)\\(back - a) end";

#[test]
fn a_loop_answers_each_line_as_it_comes_and_idles_between() {
    let mut live = Case::new(DOWN_TO_ONE).start();
    for number in ["1024", "8"] {
        live.send(number);
        assert_eq!(live.receive(1), "1");
        live.wait_until_idle();
    }
    live.close_stdin();
    live.wait().succeeded().said_nothing();
}

#[test]
fn a_message_set_aside_inside_a_loop_lets_it_drain() {
    for schedule in SCHEDULES {
        let ran = Case::new(DOWN_TO_ONE)
            .feed("8 12 2")
            .with_dead_letters()
            .flags(schedule)
            .run();
        assert_eq!(
            (ran.succeeded().output().as_str(), ran.set_aside().as_str()),
            ("1 1", "3")
        );
    }
}

#[test]
fn a_loop_that_multiplies_its_messages_fails_by_naming_its_channel() {
    let program =
        "net main (a | b) connect (<a,back|~|x> .. <x|~|p,q> .. <p,q|~|y> .. <y|inc|back>)\\ end";
    let ran = Case::new(program).feed("1").flags("--budget 4MiB").run();
    ran.failed().said("channel `back`").said("--budget");
}

#[test]
fn a_deadlock_is_reported_while_stdin_feeds_another_part() {
    let program = "
        synch shy (x, back | y) { start: on back send this => y goto open; open: on x send this => y; }
        net main (a, x | b, c) connect <a|inc|b> || (shy .. <y|~|c,back>)\\ end";
    let live = Case::new(program)
        .input("x", "1")
        .flags("--in a=- --out b=-")
        .outputs("c")
        .start();
    live.wait()
        .failed()
        .said("deadlock")
        .said("`shy`")
        .said("waits on `back`")
        .said("not reading `x`");
}

#[test]
fn statistics_cover_synchronisers() {
    let program = "synch big (a | b) { start: on a.(n) & n > 1 send this => b; }\nnet main (a | b) connect big end";
    let ran = Case::new(program).feed("1 2 3").with_stats().run();
    ran.succeeded().said("1 message on `a`");
    assert_eq!(
        ["messages_in", "messages_out", "discarded"].map(|field| ran.vertex_count("big", field)),
        [3, 2, 1]
    );
}

#[test]
fn the_first_message_that_finds_no_match_is_shown_with_the_reason() {
    for (transition, input, reason) in [
        (
            "on a.(done)",
            r#"{"done":true} 7"#,
            r#"{"done":true}: in the state `start`, the transition at app.ak:1:26 needs an integer for `done`, which is true"#,
        ),
        ("on a.(done)", "7", "needs a field `done`"),
        ("on a.(n) & n > 9", "7", "has a guard that is false"),
        ("on a.@0", "7", "only marks are taken there"),
    ] {
        let program = format!(
            "synch s (a | b) {{ start: {transition} send this => b; }} net main (a | b) connect s end"
        );
        let ran = Case::new(program).feed(input).run();
        ran.succeeded().said("found no match").said(reason);
    }
}

#[test]
fn two_that_can_never_match_are_a_warning_without_passports() {
    let case = |field: &str| {
        let program = format!(
            "synch make (a | x) {{ start: on a.(n) send (size = n) => x; }}
             synch need (x | b) {{ start: on x.({field}) send this => b; }}
             net main (a | b) connect make .. need end"
        );
        Case::new(program).without_boxes()
    };
    let ran = case("length").subcommand("check");
    ran.succeeded().said("warning").said("length");
    case("size")
        .subcommand("check")
        .succeeded()
        .never_said("warning");
}

#[test]
fn the_first_state_needs_no_label() {
    for body in [
        "on a send this => b goto rest; rest: on a goto start",
        "store held:a on a do held := this send held => b goto rest, rest: on a goto start;",
        "state int(1) odd; on a & odd do odd := 0; start: on a & !odd do odd := 1 send this => b",
    ] {
        let program = format!("synch s (a | b) {{ {body} }} net main (a | b) connect s end");
        let ran = Case::new(program).feed("1 2 3 4 5").run();
        assert_eq!(ran.succeeded().said_nothing().output(), "1 3 5", "{body}");
    }
}

#[test]
fn a_parameter_cancels_a_channel_of_a_net_unless_that_would_lose_messages() {
    let copy = "synch copy [k] (a | b, c:k) { on a & k < 0 send this => b; on a & k = 0 send this => b, this => c; }";
    for (header, inside, argument, outcome) in [
        ("a | b, c:k", "<a|~|b>", "-1", Ok("1")),
        ("a | b, c:k-1", "<a|~|b>", "0", Ok("1")),
        ("a | b, c:k", "copy[k]", "-1", Ok("1")),
        ("a, d:k | b", "<a,d|~|b>", "-1", Ok("1")),
        ("a | b, c:k", "copy[k]", "0", Err("`c` of `p` goes nowhere")),
        (
            "a | b, c:k",
            "<a|parity|b,c>",
            "-1",
            Err("a cancelled channel is fed by `c`"),
        ),
        (
            "a:k | b",
            "<a|~|b>",
            "-1",
            Err("a cancelled channel is fed by `a`"),
        ),
        ("a | b, c:k-1", "<a|~|b>", "-1", Err("cannot be below -1")),
    ] {
        let program = format!(
            "{copy} net p [k] ({header}) connect {inside} end net main (a | b) connect p[{argument}] end"
        );
        let ran = Case::new(program).feed("1").run();
        match outcome {
            Ok(output) => assert_eq!(ran.succeeded().output(), output),
            Err(words) => _ = ran.was_refused().said(words),
        }
    }
}

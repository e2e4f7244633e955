//! Each limit is reached by a real component, and passed once it is raised. The host's own
//! memory is capped throughout.

use ak_tests::stream::numbers;
use ak_tests::{Case, Ran};

const ECHO: &str = include_str!("../components/echo.wat");

fn run_within(kibibytes: u32, case: &Case) -> Ran {
    case.run_in_shell(&format!(r#"ulimit -v {kibibytes} && exec "$@""#))
}

fn capped(case: &Case, flags: &str) -> Ran {
    run_within(2_000_000, &case.clone().flags(flags))
}

/// `echo.wat` with some things changed.
#[track_caller]
fn echo_with(changes: &[(&str, &str)]) -> Case {
    let text = changes.iter().fold(ECHO.to_owned(), |text, (old, new)| {
        assert!(text.contains(old));
        text.replace(old, new)
    });
    let case = Case::chain("echo").file("echo.wat", text);
    case.boxes(["echo.wat"]).feed("1")
}

#[test]
fn memory() {
    let case = Case::chain("feast").feed("1 20");
    capped(&case, "--memory 16MiB")
        .failed()
        .said("it needed 2")
        .said("over its limit of 16.0 MiB; --memory raises that");
    assert_eq!(capped(&case, "--memory 32MiB").succeeded().output(), "1 20");
}

#[test]
fn memory_is_summed_over_memories_and_tables() {
    let extra = "(core module $more (memory 100) (table 800000 funcref))
        (core instance (instantiate $more)) (core module $heap";
    let case = echo_with(&[("(core module $heap", extra)]);
    capped(&case, "--memory 10MiB")
        .was_refused()
        .said("over its limit of 10.0 MiB; --memory raises that");
    assert_eq!(capped(&case, "--memory 16MiB").succeeded().output(), "1");
}

#[test]
fn the_number_of_memories_is_bounded() {
    let instances = "(core instance (instantiate $more))".repeat(65);
    let extra = format!("(core module $more (memory 0)) {instances} (core module $heap");
    let ran = echo_with(&[("(core module $heap", &extra)]).run();
    ran.was_refused().said("64 memories");
}

#[test]
fn time() {
    let case = Case::chain("burn[rounds=300000000]").feed("1");
    capped(&case, "--timeout 1ms")
        .failed()
        .said("over 1ms, its time limit; --timeout raises that");
    assert_eq!(capped(&case, "--timeout 1m").succeeded().output(), "1");
}

#[test]
fn stack_even_beyond_that_of_a_worker() {
    let case = Case::chain("recurse").feed("10 1000000");
    let ran = capped(&case, "");
    ran.failed()
        .said("out of stack, at its limit of 1.0 MiB; --stack raises that");
    assert_eq!(ran.output(), "10");
    let ran = capped(&case, "--stack 128MiB");
    assert_eq!(ran.succeeded().output(), "10 1000000");
}

#[test]
fn a_stack_that_the_system_cannot_give_is_an_error() {
    let case = Case::chain("inc");
    capped(&case, "").succeeded();
    let ran = run_within(250_000, &case.flags("--stack 256MiB"));
    ran.was_refused().said("lower --stack");
}

#[test]
fn boxes_in_one_program_can_have_different_stacks() {
    let case = Case::chain("inc .. recurse").feed("999999");
    let case = case.file("my.yaml", "per-box: {recurse: {stack: 128MiB}}");
    let ran = capped(&case, "--config my.yaml");
    assert_eq!(ran.succeeded().output(), "1000000");
}

#[test]
fn overflowing_the_stack_in_a_boxs_own_memory_is_called_so() {
    let case = Case::chain("pile").feed("10 1000");
    case.run().failed().said("it ran out of stack");
    capped(&case, "").failed().said("overflowed the stack");
}

#[test]
fn message_size() {
    let case = Case::chain("pad").feed("2000");
    capped(&case, "--message-size 1KiB")
        .failed()
        .said("2.0 KiB long, over the limit of 1.0 KiB; --message-size raises that");
    capped(&case, "--message-size 2KiB").succeeded();
}

#[test]
fn a_long_line_of_input_costs_only_itself() {
    for (length, format) in [(2000, "jsonl"), (2000, "text"), (900_000, "text")] {
        let lines = format!("1\n\"{}\"\n2\noops\n", "x".repeat(length));
        let case = Case::chain("burn[rounds=0]").stdin(lines);
        let case = case.with_dead_letters().flags("--format").flags(format);
        let ran = capped(&case, "--message-size 1KiB");
        let letter = &ran.succeeded().dead_letters()[0];
        let reason = letter["reason"].as_str().unwrap();
        assert!(reason.ends_with("1.0 KiB; --message-size raises that"));
        assert!(letter["origin"].as_str().unwrap().ends_with(":2"));
        assert!(ran.stdout.contains('2') && !ran.stdout.contains('x'));
        assert!(capped(&case, "--message-size 1MiB").stdout.contains('x'));
    }
}

#[test]
fn nesting() {
    let line = "[".repeat(120) + &"]".repeat(120);
    for case in [Case::chain("nest").feed("120"), echo_with(&[]).stdin(line)] {
        capped(&case, "")
            .failed()
            .said("over the limit of 100; --nesting raises that");
        capped(&case, "--nesting 120").succeeded();
    }
}

#[test]
fn output_size() {
    // The larger is stopped before the host has copied it.
    for (length, reached) in [("2000000", "1.9 MiB"), ("20000000", "more than 17.5 MiB")] {
        let case = Case::chain("pad").feed(length);
        capped(&case, "--output-size 1MiB")
            .failed()
            .said(&format!("handed over {reached}"))
            .said("over its limit of 1.0 MiB; --output-size raises that");
        capped(&case, "--output-size 32MiB").succeeded();
    }
}

#[test]
fn log_size_holds_over_all_instances_and_costs_no_message() {
    let stream = numbers(1..=500);
    let case = Case::chain("shout").feed(&stream);
    for isolation in ["--isolation shared", "--isolation message"] {
        let case = case.clone().flags(isolation);
        let ran = capped(&case, "--log-size 1KiB");
        assert_eq!(ran.succeeded().output(), stream);
        let notice = "limit of 1.0 KiB, so the rest is dropped; --log-size raises that";
        assert_eq!(ran.stderr.matches(notice).count(), 1);
        assert!(ran.stderr.len() < 1024);
        assert_eq!(capped(&case, "").stderr.lines().count(), 1000);
    }
}

#[test]
fn handles_of_the_host() {
    let case = Case::chain("hold")
        .file("data/a.txt", "")
        .file("my.yaml", "per-box: {hold: {folders: {/data: data}}}")
        .flags("--config my.yaml")
        .feed("50");
    capped(&case, "--handles 20")
        .failed()
        .said("21 handles, over its limit of 20; --handles raises that");
    assert_eq!(capped(&case, "--handles 100").succeeded().output(), "50");
}

#[test]
fn handles_that_a_box_makes_itself() {
    let case = echo_with(&[
        (
            "(core module $code",
            r#"(type $own (resource (rep i32)))
            (core func $new (canon resource.new $own))
            (core module $code (import "env" "new" (func $new (param i32) (result i32)))"#,
        ),
        (
            r#"(export "emit" (func $emit))"#,
            r#"(export "emit" (func $emit)) (export "new" (func $new))"#,
        ),
        (
            "(local $index i32)",
            "(local $index i32) (loop $more
                (br_if $more (i32.lt_u (call $new (i32.const 0)) (i32.const 20000))))",
        ),
    ]);
    capped(&case, "")
        .failed()
        .said("over its limit of 10000; --handles raises that");
    assert_eq!(capped(&case, "--handles 30000").succeeded().output(), "1");
}

#[test]
fn component_size() {
    let case = echo_with(&[]);
    capped(&case, "--component-size 1KiB")
        .was_refused()
        .said("KiB, over the limit of 1.0 KiB for a component; --component-size raises that");
    capped(&case, "--component-size 8KiB").succeeded();
    let settings = "component-size: 1KiB\nper-box: {echo: {component-size: 8KiB}}";
    capped(&case.clone().file("ak.yaml", settings), "").succeeded();
    let settings = "per-box: {echo: {component-size: 1KiB}}";
    capped(&case.file("ak.yaml", settings), "")
        .was_refused()
        .said("--component-size");
}

#[test]
fn a_file_beside_the_program_can_raise_no_limit() {
    for setting in [
        "memory: 1GiB",
        "timeout: 1m",
        "stack: 2MiB",
        "message-size: 65MiB",
        "nesting: 101",
        "output-size: 1GiB",
        "log-size: 1GiB",
        "handles: 10001",
        "component-size: 1GiB",
    ] {
        let key = setting.split(':').next().unwrap();
        let settings = format!("{setting}\nper-box: {{inc: {{{setting}}}}}");
        let case = Case::chain("inc").file("ak.yaml", settings);
        case.run()
            .was_refused()
            .said(&format!("`{key}` is above"))
            .said(&format!("`per-box.inc.{key}` is above"));
        case.flags("--config ak.yaml").run().succeeded();
    }
}

#[test]
fn some_limits_have_a_ceiling() {
    for (key, value, most) in [
        ("message-size", "257MiB", "256MiB"),
        ("nesting", "1001", "1000"),
        ("output-size", "2GiB", "1GiB"),
    ] {
        let (case, why) = (Case::chain("inc"), format!("it can be at most {most}"));
        let ran = case.clone().flags(&format!("--{key} {value}")).run();
        ran.was_refused().said(&why);
        let ran = case.file("ak.yaml", format!("{key}: {value}")).run();
        ran.was_refused().said(&why);
    }
}

#[test]
fn a_slow_box_does_not_fail_because_its_batch_was_large() {
    let stream = numbers(1..=1000);
    let case = Case::chain("burn[rounds=500000]").feed(&stream);
    let ran = capped(&case, "--timeout 50ms --workers 1");
    assert_eq!(ran.succeeded().output(), stream);
}

#[test]
fn a_hungry_box_does_not_fail_because_its_batch_was_large() {
    // The small messages make the box look cheap, so the large ones come in one batch.
    let stream = "1 ".repeat(5000) + &"1000000 ".repeat(40);
    let case = Case::chain("pad").feed(&stream);
    let ran = capped(&case, "--memory 12MiB --output-size 2MiB --workers 1");
    assert_eq!(ran.succeeded().stdout.lines().count(), 5040);
}

#[test]
fn a_box_that_leaks_gets_through_ten_million_messages() {
    let case = Case::chain("range .. leak[by=100] .. add").feed("10000000");
    let ran = run_within(500_000, &case.flags("--memory 16MiB --workers 2"));
    assert_eq!(ran.succeeded().output(), "50000005000000");
}

#[test]
fn many_instances_fit_in_little_address_space() {
    let case = Case::chain("range .. inc .. burn[rounds=20000] .. scale[by=2] .. add");
    for isolation in ["--isolation shared", "--isolation message"] {
        let case = case
            .clone()
            .feed("1000")
            .flags("--workers 8")
            .flags(isolation);
        for kibibytes in [1_000_000, 4_000_000] {
            assert_eq!(run_within(kibibytes, &case).succeeded().output(), "1003000");
        }
    }
}

#[test]
fn an_isolated_box_that_does_not_fit_the_pool_runs_without_it() {
    let extra = "(core module $more (table 2000000 funcref))
        (core instance (instantiate $more)) (core module $heap";
    let case = echo_with(&[("(core module $heap", extra)]);
    let ran = case.flags("--isolation message").run();
    assert_eq!(ran.succeeded().output(), "1");
}

#[test]
fn more_isolated_boxes_than_the_pool_has_slots_can_run() {
    let case = Case::chain(&["inc"; 150].join(" .. ")).feed("0 1");
    let ran = case.flags("--isolation message").run();
    assert_eq!(ran.succeeded().output(), "150 151");
}

#[test]
fn isolated_boxes_run_where_the_pool_cannot_be_reserved() {
    let case = Case::chain("inc").feed("1 2").flags("--isolation message");
    let ran = case.run_in_shell(r#"ulimit -d 1000000 && exec "$@""#);
    assert_eq!(ran.succeeded().output(), "2 3");
}

//! Where the checker has only someone's word, passports are checked as messages flow.

use ak_tests::{Case, SCHEDULES};

/// `echo` has no passport, so what comes out of it is unknown.
fn with_echo(program: &str) -> Case {
    let case = Case::new(program).file("echo.wat", include_str!("../components/echo.wat"));
    case.flags("--boxes echo.wat")
}

fn reason(case: &Case, output: &str, set_aside: &str) -> String {
    let mut reasons = SCHEDULES.map(|schedule| {
        let ran = case.clone().flags(schedule).with_dead_letters().run();
        assert_eq!(
            (&*ran.succeeded().output(), &*ran.set_aside()),
            (output, set_aside)
        );
        ran.dead_letters()[0]["reason"].as_str().unwrap().to_owned()
    });
    assert!(reasons.iter().all(|reason| *reason == reasons[0]));
    std::mem::take(&mut reasons[0])
}

#[test]
fn an_input_that_does_not_fit_is_named_by_file_and_line_among_many_that_do() {
    let good = "{\"n\":1}\n".repeat(5000);
    let case = Case::chain("inc").file(
        "in.jsonl",
        format!("{good}\n{{\"n\":\"two\"}}\n{good}{{\"n\":1.5}}\n"),
    );
    let case = case.flags("--in in.jsonl");
    let ran = case.run();
    ran.failed()
        .said("in.jsonl:5002")
        .said("field `n` is string, where int is needed");
    assert_eq!(ran.stdout, "{\"n\":2}\n".repeat(5000));
    let ran = case.with_dead_letters().run();
    let origins: Vec<_> = ran
        .succeeded()
        .dead_letters()
        .iter()
        .map(|it| it["origin"].clone())
        .collect();
    assert_eq!(origins, ["in.jsonl:5002", "in.jsonl:10003"]);
    assert_eq!(ran.stdout.lines().count(), 10_000);
}

#[test]
fn an_input_is_held_to_what_every_path_needs_and_the_rest_is_checked_at_the_box() {
    let ran = Case::chain("inc .. concat")
        .feed(r#"{"n":1,"s":"a"} 2"#)
        .run();
    ran.failed()
        .said("stdin:2")
        .said("field `s` is missing, where string is needed");

    let forked = Case::chain("parity .. (concat || <_2|~|_1>)");
    assert_eq!(forked.clone().feed("1 3").run().succeeded().output(), "1 3");
    forked
        .feed("2")
        .run()
        .failed()
        .said("box `concat`")
        .said("field `s` is missing");
}

#[test]
fn a_message_that_a_synchroniser_drops_need_not_fit() {
    let ran = Case::chain("skip[1] .. inc").feed(r#""a title" 1"#).run();
    assert_eq!(ran.succeeded().output(), "2");
}

#[test]
fn what_comes_from_a_box_without_a_passport_is_checked_where_it_is_used() {
    let case = with_echo("net main (a:1 | b) connect <a|echo .. squares|b> end");
    let case = case.feed(r#"{"xs":[2]} @1 {"xs":[1,"x"]} @1 {"xs":[]}"#);
    let found = reason(&case, r#"{"xs":[4]} @1 @1 {"xs":[]}"#, r#"{"xs":[1,"x"]}"#);
    assert_eq!(found, "field `xs[1]` is string, where int is needed");
    case.run().failed().said("box `squares` (app.ak:1:");
}

#[test]
fn a_box_is_held_to_what_it_promises() {
    let case = with_echo(
        "vertex echo <nil | | {user: {id: int}}> net main (a | b) connect <a|echo|b> end",
    );
    let case = case.feed(r#"{"user":{"id":1}} {"user":{"id":null}} {"user":{"id":3}}"#);
    let found = reason(
        &case,
        r#"{"user":{"id":1}} {"user":{"id":3}}"#,
        r#"{"user":{"id":null}}"#,
    );
    assert!(
        found.ends_with(
            "output 1 breaks its passport: field `user.id` is null, where int is needed"
        ),
        "{found}"
    );
    case.run().failed().said("box `echo` (app.ak:1:");
}

#[test]
fn only_the_result_of_a_whole_list_is_checked() {
    let case =
        Case::new("vertex add <{n: int} | | {n: 6}> net main (a:1 | b) connect <a|add|b> end");
    let found = reason(&case.feed("1 1 1 1 1 1 @1 3 4 @1 6"), "6 6", "7");
    assert_eq!(found, "field `n` is 7, where 6 is needed");
}

#[test]
fn a_start_that_does_not_fit_costs_its_own_list_and_shifts_no_other() {
    for reductor in ["mul", "product"] {
        let program = format!(
            "pure net du:product (_1, _2 | _1) connect mul end
             net main (a, b:1 | c) connect <a,b|{reductor}|c> end"
        );
        let case = Case::new(program)
            .input("a", r#"2 {"m":3} 5"#)
            .input("b", "10 @1 20 @1 30");
        for schedule in SCHEDULES {
            let ran = case.clone().flags(schedule).with_dead_letters().run();
            assert_eq!(ran.succeeded().output(), "20 150", "{reductor}");
            assert!(ran.set_aside().starts_with(r#"{"m":3}"#));
        }
    }
}

#[test]
fn a_pure_net_is_held_to_what_it_promises() {
    let program = "vertex relay <nil | | {n: int}> pure net relay (a | b) connect <a|echo|b> end
                   net main (a | b) connect relay end";
    let found = reason(&with_echo(program).feed("1 [] 2"), "1 2", "[]");
    assert!(
        found.ends_with("the message is [], where {n: int} is needed"),
        "{found}"
    );
}

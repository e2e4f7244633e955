//! Nets with several channels, and the options of a run.

use ak_tests::hosting::Upload;
use ak_tests::paths;

use crate::serving;

const ZIP: &str = "net main (a, b | c) connect <a,b|zip|c> end";

fn line(channel: &str, rest: &str) -> String {
    format!("{{\"channel\":\"{channel}\",{rest}}}\n")
}

#[test]
fn several_outputs_are_tagged_unless_one_is_asked_for() {
    let program = "net main (a:1 | even, odd) connect <a|parity|even,odd> end";
    let (_server, alice) = serving("", "", &Upload::new(program));
    let answer = alice.run("app", "1 2 @1 3");
    let of = |channel: &str| {
        let lines = answer.body.split_inclusive('\n');
        String::from_iter(lines.filter(|line| line.contains(channel)))
    };
    let odd = [
        r#""message":{"n":1}"#,
        r#""mark":1"#,
        r#""message":{"n":3}"#,
    ];
    assert_eq!(of("odd"), odd.map(|rest| line("odd", rest)).concat());
    assert!(of("even").starts_with(&line("even", r#""message":{"n":2}"#)));
    assert_eq!(alice.run("app?out=odd", "1 2 @1 3").output(), "1 @1 3");
    alice
        .run("app?out=all", "1")
        .has_status(400)
        .says("`even`, `odd`");
    alice.run("app?outs=odd", "1").has_status(400).says("outs");
}

#[test]
fn several_inputs_may_come_in_any_order() {
    let (_server, alice) = serving("", "", &Upload::new(ZIP));
    let all = |channel| {
        (0..50_000).map(move |n| line(channel, &format!(r#""message":{{"{channel}":{n}}}"#)))
    };
    let body = String::from_iter(all("b").chain(all("a")));
    let answer = alice.request("POST", "/v1/apps/app/run", body.as_bytes());
    assert!(answer.output().ends_with(r#"{"a":49999,"b":49999}"#));
    assert_eq!(answer.body.lines().count(), 50_000);

    let mut run = alice.open("app");
    run.send(&line("a", r#""end":true"#));
    assert_eq!(run.answer().output(), "");
}

#[test]
fn an_input_that_is_too_far_ahead_is_an_error_and_no_hang() {
    let (_server, alice) = serving("", "--memory 128MiB", &Upload::new(ZIP));
    let body = line("b", &format!(r#""message":{{"s":"{}"}}"#, "x".repeat(1000))).repeat(12_000);
    let answer = alice.request("POST", "/v1/apps/app/run", body.as_bytes());
    assert_eq!(answer.says("interleave").error()["quota"], "memory");
}

#[test]
fn a_line_without_a_known_channel_says_what_is_needed() {
    let (_server, alice) = serving("", "", &Upload::new(ZIP));
    for (body, words) in [
        ("{\"n\":1}".to_owned(), "the inputs `a`, `b`"),
        ("[\"a\", 1]".to_owned(), "not a record"),
        (line("z", r#""mark":1"#), "no input `z`"),
        (line("a", r#""mark":1,"end":true"#), "not one message"),
        (
            line("a", r#""end":true"#).repeat(2),
            "request:2: `a` has already ended",
        ),
    ] {
        (alice
            .request("POST", "/v1/apps/app/run", body.as_bytes())
            .has_status(400))
        .says(words);
    }
}

#[test]
fn dead_letters_logs_and_text_are_there_for_the_asking() {
    let upload = Upload::chain("shout .. half").boxes(&paths::test_boxes("probes"));
    let (_server, alice) = serving("", "", &upload);
    let answer = alice.run("app?dead-letters=true", "3 4");
    answer
        .says(r#"{"dead_letter":{"vertex":"half""#)
        .says(&line("b", r#""message":{"n":2}"#));
    assert_eq!(alice.last_run("app")["dead_letters"], 1);
    alice
        .run("app?log=true", "4")
        .says(r#"{"log":{"box":"shout""#);
    assert_eq!(alice.run("app", "4").output(), "2");

    alice.deploy("copy", &Upload::chain("~")).has_status(201);
    let answer = alice.request("POST", "/v1/apps/copy/run?format=text", b"one\r\n\"two\"");
    assert_eq!(answer.output(), r#"{"line":"one"} {"line":"\"two\""}"#);
}

#[test]
fn an_app_of_standard_boxes_takes_a_table() {
    let program = r#"net main (a | b) connect <a|group["k", "x"]|b> end"#;
    let (_server, alice) = serving("", "", &Upload::default().file("app.ak", program));
    let answer = alice.request("POST", "/v1/apps/app/run?format=csv", b"k;x\np;1,5\np;2\n");
    assert_eq!(answer.output(), r#"{"k":"p","count":2,"sum":3.5}"#);
}

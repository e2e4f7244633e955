//! Plain text, where each line is `{"line": …}`.

use ak_tests::Case;

#[test]
fn each_line_is_a_message_even_if_empty_or_like_a_mark() {
    let case = Case::chain("~").stdin("say \"Zoë\"\r\n\n@1\n\tlast");
    assert_eq!(
        case.flags("--format text").run().succeeded().output(),
        r#"{"line":"say \"Zoë\""} {"line":""} {"line":"@1"} {"line":"\tlast"}"#
    );
}

#[test]
fn the_extension_chooses_text_in_and_out() {
    let text = "one \\ two\n\n\u{1b}[1mthree\n";
    let case = Case::chain("echo_cbor")
        .file("IN.LOG", text)
        .flags("--in IN.LOG --out out.txt");
    case.run().succeeded().said_nothing();
    assert_eq!(case.read("out.txt"), text);
}

#[test]
fn a_format_wins_over_the_extension() {
    let case = Case::chain("inc").file("in.log", "{\"n\":1}\n");
    assert_eq!(
        case.flags("--in in.log --format jsonl")
            .run()
            .succeeded()
            .output(),
        "2"
    );
}

#[test]
fn a_format_can_be_given_to_an_output() {
    let case = Case::chain("~").feed(r#"{"line":"hello","other":1}"#);
    assert_eq!(
        case.flags("--format b=text").run().succeeded().stdout,
        "hello\n"
    );
}

#[test]
fn a_message_without_a_line_is_a_fault_of_a_text_output() {
    let case = Case::chain("~")
        .feed(r#"{"line":"x"} 1 {"line":"y"}"#)
        .flags("--format b=text");
    let ran = case.run();
    assert_eq!(
        ran.failed()
            .said("needs a string in the field `line`")
            .stdout,
        "x\n"
    );
    let ran = case.with_dead_letters().run();
    assert_eq!(ran.succeeded().stdout, "x\ny\n");
    assert_eq!(ran.set_aside(), "1");
}

#[test]
fn marks_that_text_cannot_hold_are_counted() {
    let case = Case::chain_at_depth(1, "~").feed(r#"{"line":"x"} @1 @1 {"line":"y"}"#);
    let ran = case.flags("--format b=text").run();
    assert_eq!(
        ran.succeeded().said("output `b` lacks 2 of them").stdout,
        "x\ny\n"
    );
}

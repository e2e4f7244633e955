//! Windows and sessions on a pipe that stays open.

use ak_tests::Case;

const COUNT: &str = r#"aggregate[{n: "count()"}] .. flatten"#;

#[test]
fn a_result_comes_with_the_message_that_closes_its_window() {
    let mut live = Case::chain(&format!(r#"tumble["1h", time="t", late="1m"] .. {COUNT}"#)).start();
    live.send(r#"{"t":1} {"t":3659} {"t":2} {"t":3660}"#);
    assert_eq!(live.receive(1), "2");
    live.close_stdin();
    assert_eq!(live.receive(1), "2");
}

#[test]
fn idle_closes_the_last_window_and_the_last_session_and_line() {
    for (wiring, input, output) in [
        (
            &*format!(r#"tumble["1h", time="t", idle="50ms"] .. {COUNT}"#),
            r#"{"t":1} {"t":3599.9}"#,
            "2",
        ),
        (
            r#"add by["k", time="t", expire="100ms", idle="50ms"]"#,
            r#"{"k":1,"t":5,"n":1} {"k":1,"t":5,"n":2}"#,
            r#"{"k":1,"n":3}"#,
        ),
        (
            r#"multiline["^a", idle="50ms"]"#,
            r#"{"line":"a"} {"line":"b"}"#,
            r#"{"line":"a\nb"}"#,
        ),
    ] {
        let mut live = Case::chain(wiring).start();
        live.send(input);
        assert_eq!(live.receive(1), output);
        live.wait_until_idle();
    }
}

#[test]
fn by_arrival_a_window_or_a_session_ends_with_no_further_message() {
    for (wiring, output) in [
        (&*format!(r#"tumble["50ms"] .. {COUNT}"#), "1"),
        (r#"add by["k", expire="50ms"]"#, r#"{"k":1,"n":7}"#),
    ] {
        let mut live = Case::chain(wiring).start();
        for _ in 0..2 {
            live.send(r#"{"k":1,"n":7}"#);
            assert_eq!(live.receive(1), output);
        }
    }
}

/// The reader holds up the windows themselves, or else their source through another output.
#[test]
fn a_slow_reader_makes_no_message_late() {
    const MESSAGES: usize = 100_000;
    let windows = r#"tumble["1s", time="t", idle="500ms"] .. flatten"#;
    for (outputs, wiring) in [
        ("b", format!("<a|{windows}|b>")),
        ("b, c", format!("<a|~|b> || <a|{windows}|c>")),
    ] {
        let case = Case::new(format!("net main (a | {outputs}) connect {wiring} end"))
            .file(
                "a.jsonl",
                "{\"t\":0.9,\"padding\":\"0123456789012345678901234567890123456789\"}\n"
                    .repeat(MESSAGES),
            )
            .flags("--out b=- --capacity 100")
            .outputs(&outputs[1..].replace(',', ""));
        let ran = case.run_in_shell("cat a.jsonl | \"$@\" | (sleep 2; cat)");
        assert_eq!(ran.said_nothing().stdout.lines().count(), MESSAGES);
    }
}

#[test]
fn a_message_that_comes_after_idle_has_closed_its_window_is_late() {
    let mut live = Case::chain(&format!(
        r#"tumble["1s", time="t", idle="50ms"] .. {COUNT}"#
    ))
    .start();
    live.send(r#"{"t":0.9}"#);
    assert_eq!(live.receive(1), "1");
    live.send(r#"{"t":0.95}"#);
    live.wait()
        .failed()
        .said("it is late: its window 0 has closed");
}

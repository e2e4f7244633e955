//! Reading the time of a message, and where windows start.

use ak_tests::Case;
use serde_json::Value;

/// The `window` of each message that is sent for these values of `t`, with a space between them.
#[track_caller]
fn windows(step: &str, times: &[&str]) -> String {
    let lines = String::from_iter(times.iter().map(|time| format!("{{\"t\":{time}}}\n")));
    let ran = Case::chain(&format!("{step} .. flatten"))
        .stdin(lines)
        .run();
    let window = |line| {
        serde_json::from_str::<Value>(line).unwrap()["window"]
            .to_string()
            .replace('"', "")
    };
    Vec::from_iter(ran.succeeded().stdout.lines().map(window)).join(" ")
}

#[test]
fn a_number_is_read_in_decimal_and_its_window_has_its_unit() {
    let times = [
        "-0.05",
        "1700000000.1",
        "1700000000.29999",
        "1.7000000003e9",
    ];
    assert_eq!(
        windows(r#"tumble["100ms", time="t"]"#, &times),
        "-0.1 1700000000.1 1700000000.2 1700000000.3"
    );
    assert_eq!(
        windows(r#"tumble["1s", time="t", unit="ms"]"#, &["1999"]),
        "1000"
    );
    let nanoseconds = ["1700000000123456789"];
    assert_eq!(
        windows(r#"tumble["1us", time="t", unit="ns"]"#, &nanoseconds),
        "1700000000123456000"
    );
}

#[test]
fn text_is_rfc_3339_or_has_a_format() {
    let times = [
        r#""0001-01-01T00:00:00Z""#,
        r#""2024-03-03 10:59:59.999""#,
        r#""2024-03-03t13:00:00+02:00""#,
        r#""9999-12-31T23:59:59Z""#,
    ];
    assert_eq!(
        windows(r#"tumble["1h", time="t"]"#, &times),
        "0001-01-01T00:00:00Z 2024-03-03T10:00:00Z 2024-03-03T11:00:00Z 9999-12-31T23:00:00Z"
    );
    let days = r#"tumble["1d", time="t", format="%Y%m%d"]"#;
    assert_eq!(
        windows(days, &["20240229", r#""20240301""#]),
        "2024-02-29T00:00:00Z 2024-03-01T00:00:00Z"
    );
}

#[test]
fn what_is_no_time_is_refused_with_what_would_read_it() {
    for (time, reason) in [
        ("1700000000000", r#"try unit="ms""#),
        (r#""2024-03-03""#, r#"format="%Y-%m-%d" reads it"#),
        (r#""1700000000""#, r#"format="%s" reads it"#),
        (r#""2024-02-30T00:00:00Z""#, "not a time in RFC 3339"),
        (
            r#""2024-03-03T00:00:00[Europe/Berlin]""#,
            "not a time in RFC 3339",
        ),
        ("null", "is null, and not a time"),
        ("1e300", "outside the calendar"),
    ] {
        let case = Case::chain(r#"tumble["1h", time="t"]"#).stdin(format!("{{\"t\":{time}}}"));
        case.run().failed().said(reason);
    }
}

#[test]
fn a_day_follows_the_local_clock() {
    let times = [
        r#""2024-03-30T22:59:59Z""#,
        r#""2024-03-30T23:00:00Z""#,
        r#""2024-03-31T21:59:59Z""#,
        r#""2024-03-31T22:00:00Z""#,
        r#""2024-10-27T22:30:00Z""#,
    ];
    assert_eq!(
        windows(r#"tumble["1d", time="t", zone="Europe/Berlin"]"#, &times),
        "2024-03-30T00:00:00+01:00 2024-03-31T00:00:00+01:00 2024-03-31T00:00:00+01:00 \
         2024-04-01T00:00:00+02:00 2024-10-27T00:00:00+02:00"
    );
    assert_eq!(
        windows(
            r#"slide["2d", "1d", time="t", zone="Europe/Berlin"]"#,
            &times[3..4]
        ),
        "2024-03-31T00:00:00+01:00 2024-04-01T00:00:00+02:00"
    );
}

#[test]
fn an_hour_that_repeats_is_two_windows_and_a_midnight_that_is_skipped_or_repeated_starts_one_day() {
    let times = [r#""2024-10-27T00:30:00Z""#, r#""2024-10-27T01:30:00Z""#];
    assert_eq!(
        windows(r#"tumble["1h", time="t", zone="Europe/Berlin"]"#, &times),
        "2024-10-27T02:00:00+02:00 2024-10-27T02:00:00+01:00"
    );
    let times = [
        r#""2024-03-10T12:00:00Z""#,
        r#""2024-11-03T04:30:00Z""#,
        r#""2024-11-03T05:30:00Z""#,
    ];
    assert_eq!(
        windows(r#"tumble["1d", time="t", zone="America/Havana"]"#, &times),
        "2024-03-10T01:00:00-04:00 2024-11-03T00:00:00-04:00 2024-11-03T00:00:00-04:00"
    );
}

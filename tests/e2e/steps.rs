//! The host's own steps, `by` and `-e`, as a user meets them.

mod against_sqlite;
mod live;
mod times;

use std::process::Command;

use ak_tests::{Case, SCHEDULES, output_of, paths};

#[track_caller]
fn gives(wiring: &str, input: &str, output: &str) {
    for schedule in SCHEDULES {
        let ran = Case::chain(wiring).feed(input).flags(schedule).run();
        assert_eq!(
            ran.succeeded().said_nothing().output(),
            output,
            "{wiring} {schedule}"
        );
    }
}

fn keys(count: usize) -> String {
    String::from_iter(
        (0..count).map(|n| format!("{{\"k\":\"key-{}\",\"n\":{n}}}\n", n * 7919 % count)),
    )
}

/// The exit code, stdout and stderr of `ak-host`, in the folder of `case`.
fn host(case: &Case, arguments: &[&str]) -> (i32, String, String) {
    let mut command = Command::new(paths::host());
    command
        .args(arguments)
        .current_dir(case.path(""))
        .env("AK_CACHE_DIR", paths::cache());
    let output = output_of(&mut command);
    let [stdout, stderr] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    (output.status.code().unwrap(), stdout, stderr)
}

#[test]
fn a_wiring_needs_no_file() {
    // A settings file that happens to lie in the folder is not the wiring's.
    let case = Case::new("")
        .file("t.csv", "k,x\nb,1\na,2\nb,3\n")
        .file("ak.yaml", "out: other.csv");
    let wiring = r#"aggregate[{total: "sum(x)"}, by="k"] .. sort["k"] # by name"#;
    let sorted = "{\"k\":\"a\",\"total\":2}\n{\"k\":\"b\",\"total\":4}\n";
    assert_eq!(
        host(&case, &["run", "-e", wiring, "--in", "t.csv"]),
        (0, sorted.into(), String::new())
    );
    assert_eq!(host(&case, &["check", "-e", wiring]).0, 0);
    let (_, drawn, _) = host(&case, &["graph", "-e", r#"group["k"]"#, "--format", "dot"]);
    assert_eq!(drawn.matches(" -> ").count(), 2, "{drawn}");
    for (arguments, error) in [
        (&["run", "-e", wiring, "t.csv"][..], "--in t.csv"),
        (&["run", "-e", "sort[\"k\"] .. srot"], "-e:1:14"),
        (&["run", "-e", ""], "-e:1:1"),
    ] {
        let (code, stdout, stderr) = host(&case, arguments);
        assert!(
            code == 2 && stdout.is_empty() && stderr.contains(error),
            "{stderr}"
        );
    }
}

#[test]
fn keys_are_compared_as_values() {
    gives(
        r#"aggregate[{n: "count()"}, by="k"]"#,
        r#"{"k":1} {"k":1.0} {"k":"1"} {"k":{"a":1,"b":[2]}} {"k":{"b":[2e0],"a":1}} {"k":"\u0041"} {"k":"A"}
           {"k":9007199254740993} {"k":9007199254740992} {"k":null} {"k":false}"#,
        r#"{"k":1,"n":2} {"k":"1","n":1} {"k":{"a":1,"b":[2]},"n":2} {"k":"\u0041","n":2} {"k":9007199254740993,"n":1} {"k":9007199254740992,"n":1} {"k":null,"n":1} {"k":false,"n":1}"#,
    );
}

#[test]
fn a_fault_shows_the_message_and_where_it_came_from_even_after_it_has_been_stored() {
    let input = r#"{"k":2,"t":2,"n":1} {"k":1,"t":1,"n":"one"} {"k":1,"t":1,"n":1}"#;
    for wiring in [
        r#"sort["t"] .. tumble["1s", time="t", late="1m"] .. distinct["n"] .. aggregate[{n: "sum(n)"}]"#,
        r#"digits by["k"]"#,
    ] {
        let ran = Case::chain(wiring)
            .input("a", input)
            .with_dead_letters()
            .run();
        let letters = ran.succeeded().dead_letters();
        assert_eq!(letters.len(), 1, "{wiring}");
        assert_eq!(letters[0]["origin"], "a.jsonl:2");
        assert_eq!(letters[0]["message"]["n"], "one");
    }
}

#[test]
fn a_field_that_no_message_had_draws_a_warning() {
    let case = Case::chain(r#"aggregate[{a: "sum(amout)", b: "count(rare)"}]"#);
    let ran = case.feed(r#"{"amount":1} {"amount":2,"rare":null}"#).run();
    ran.succeeded()
        .said("the field `amout` in no message; one had [\"amount\"]")
        .never_said("rare");
}

#[test]
fn a_result_past_a_limit_is_a_fault_that_names_its_key() {
    let many = r#"{"k":1,"x":"0123456789"} "#.repeat(200) + r#"{"k":2,"x":"y"}"#;
    let case = Case::chain(r#"aggregate[{all: "list(x)"}, by="k"]"#).feed(&many);
    let ran = case.flags("--message-size 1KiB").with_dead_letters().run();
    assert_eq!(ran.succeeded().output(), r#"{"k":2,"all":["y"]}"#);
    assert_eq!(ran.set_aside(), r#"{"k":1}"#);
    let ran = Case::chain(r#"aggregate[{s: "sum(x)"}]"#)
        .feed(r#"{"x":1e308} {"x":1e308}"#)
        .run();
    ran.failed().said("the sum is too large");
}

#[test]
fn state_past_the_budget_goes_to_disk_and_gives_the_same() {
    let wiring =
        r#"distinct["k"] .. aggregate[{n: "sum(n)"}, by="k"] .. add by["k"] .. sort["-k"]"#;
    let case = Case::chain(wiring).stdin(keys(60_000)).with_stats();
    let in_memory = case.run();
    assert_eq!(
        in_memory
            .succeeded()
            .vertex_count("sort", "peak_disk_bytes"),
        0
    );
    let spilled = case.clone().flags("--budget 1MiB").run();
    assert!(
        spilled.succeeded().stdout == in_memory.stdout && spilled.stdout.lines().count() == 60_000
    );
    for name in ["distinct", "aggregate", "add", "sort"] {
        assert!(
            spilled.vertex_count(name, "peak_disk_bytes") > 1 << 20,
            "{name}"
        );
    }
}

#[test]
fn a_disk_that_is_full_or_missing_is_a_clear_error() {
    let case = Case::chain(r#"sort["k"]"#)
        .stdin(keys(60_000))
        .flags("--budget 1MiB");
    let said = "step `sort` (app.ak:2:4) cannot keep its state";
    case.clone()
        .flags("--disk 1MiB")
        .run()
        .failed()
        .said(said)
        .said("1.0 MiB of disk allowed; --disk raises that");
    let limited = case.clone().file("limited.yaml", "disk: 2MiB");
    limited
        .flags("--config limited.yaml")
        .run()
        .failed()
        .said("2.0 MiB of disk");
    case.clone()
        .variable("TMPDIR", "gone")
        .run()
        .failed()
        .said(said)
        .said("a temporary file in gone");
    case.run_in_shell("ulimit -f 100; \"$@\"")
        .failed()
        .said(said)
        .said("too large");
}

#[test]
fn steps_take_what_a_box_sends_as_cbor() {
    let case = Case::chain("~")
        .feed(r#"{"k":"b","t":1,"n":1} {"k":"a","t":2,"n":2} {"k":"b","t":12,"n":4}"#);
    case.clone().flags("--out a.cbor").run().succeeded();
    let wiring = r#"sort["t"] .. distinct .. tumble["10s", time="t"] .. flatten
        .. aggregate[{n: "sum(n)", last: "max(window)"}, by="k"] .. add by["k"]"#;
    let case = case.file(
        "app.ak",
        format!("net main (a | b) connect <a|{wiring}|b> end"),
    );
    assert_eq!(
        case.flags("--in a.cbor").run().succeeded().output(),
        r#"{"k":"b","n":5,"last":10} {"k":"a","n":2,"last":0}"#
    );
}

#[test]
fn passports_know_what_steps_and_by_need_and_send() {
    let check = |wiring: &str| Case::chain(wiring).subcommand("check");
    check(r#"aggregate[{n: "count()"}, by="k"] .. add by["k"] .. sort["k"]"#).succeeded();
    check(r#"aggregate[{n: "count()"}, by="k"] .. inc .. sort["kk"]"#)
        .was_refused()
        .said("kk");
    check(r#"aggregate[{rows: "count()"}] .. inc"#)
        .was_refused()
        .said("`inc` needs");
    let ran = Case::chain(r#"mul by["k", start={m: 1}]"#)
        .feed(r#"{"k":1,"n":2}"#)
        .run();
    assert_ne!(ran.said("start").code, 0);
}

#[test]
fn a_join_whose_one_side_has_longer_lists_pairs_them_all() {
    let list = |field: &str, keys: &[usize]| {
        String::from_iter(
            keys.iter()
                .map(|key| format!(r#"{{"key":{key},"{field}":1}} "#)),
        )
    };
    let lists = |make: &dyn Fn(usize) -> String| Vec::from_iter((0..300).map(make)).join("@1 ");
    let case = Case::new("net main (p:1, q:1 | b) connect <p,q|join|b> end")
        .input("p", &lists(&|n| list("p", &[n, 1000 + n, 2000])))
        .input("q", &lists(&|n| list("q", &[2000, n])));
    let expected = case.run();
    let pairs = expected.succeeded().said("300 messages").stdout.lines();
    assert_eq!(
        pairs
            .filter(|it| it.contains(r#""p":1"#) && it.contains(r#""q":1"#))
            .count(),
        600
    );
    for schedule in SCHEDULES {
        assert!(case.clone().flags(schedule).run().stdout == expected.stdout);
    }
}

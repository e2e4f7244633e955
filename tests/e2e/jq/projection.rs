//! Skipping the columns that a network does not read changes no result, fault or dead letter.

use ak_tests::{Case, Ran};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

const WIRINGS: [&str; 12] = [
    r#"filter[".amount > 0"] .. group["region", sum="amount"]"#,
    r#"filter[".amount / .units > 1"] .. map["{id, region: (.region | ascii_upcase)}"]"#,
    r#"filter[`.region | test("^(?=N)")`] .. count"#,
    r#"map["{twice: (.amount * 2), typo: .regoin}"]"#,
    r#"group["Region"]"#,
    r#"aggregate[{most: "max(amount)", typo: "sum(unit)"}, by="units"]"#,
    r#"tumble["10s", time="time"] .. aggregate[{total: "sum(amount)"}, by="window"] .. flatten"#,
    r#"slide["20s", "10s", time="time", late="1m"] .. sum["amount"]"#,
    r#"distinct["id"] .. sort["-units"] .. map[".amount + 1"]"#,
    r#"<a,prices|lookup["region"]|_1> .. aggregate[{total: "sum(amount)"}, by="rate"]"#,
    r#"<a,prices|lookup["region", into="r"]|_1> .. group["rat"]"#,
    r#"<a,notes|lookup["region"]|_1> .. count"#,
];

/// A table with bad cells and rows, late times, and every way of writing a cell.
fn table(seed: u64, delimiter: &str, decimal: &str) -> Vec<u8> {
    let mut random = StdRng::seed_from_u64(seed);
    let mut text = "id|note|time|region|code|amount|units|extra|last\n".to_owned();
    for row in 0..400 {
        let mut pick = |usual: &[&'static str], odd: &[&'static str]| {
            let choices = if random.random_ratio(1, 12) {
                odd
            } else {
                usual
            };
            *choices.choose(&mut random).unwrap()
        };
        let odd_texts = [
            "\"a|b\"",
            "\"say \"\"a\"\"\"",
            "\"two\nlines\"",
            "5\" nail",
            "a\\b",
            "\u{7f}",
            "é",
        ];
        let cells = [
            pick(&["gift", ""], &odd_texts),
            pick(&["North", "South"], &["", "7", "\"North\""]),
            pick(&["007", "1#50", "2025-03-03"], &odd_texts),
            pick(&["12#50", "-3", "40"], &["n/a", ""]),
            pick(&["1", "2"], &["0"]),
            pick(&["x|y"], &["x", "x|y|z", "|"]),
            pick(&["\n"], &["\r\n", "\n\n"]),
        ];
        let [note, region, code, amount, units, rest, end] = cells;
        let (id, time) = (row / 2, row - random.random_range(0..3).min(row) * 2);
        text += &format!("{id}|{note}|{time}|{region}|{code}|{amount}|{units}|{rest}{end}");
    }
    text.replace('|', delimiter)
        .replace('#', decimal)
        .into_bytes()
}

fn case(wiring: &str, name: &str, table: &[u8]) -> Case {
    let (inputs, wiring) = match wiring.split_once('|') {
        Some((inputs, _)) if inputs.starts_with('<') => {
            (&inputs[1..], format!("{wiring} .. <_1|~|b>"))
        }
        _ => ("a", format!("<a|{wiring}|b>")),
    };
    let case = Case::new(format!("net main ({inputs} | b) connect {wiring} end")).without_boxes();
    let case = case
        .file(name, table)
        .flags(&format!("--in a={name} --out b=out.jsonl --marks drop"));
    match inputs.split_once(',') {
        Some((_, "prices")) => case.input("prices", r#"{"region":"North","rate":2}"#),
        Some(_) => case.input("notes", r#"{"region":"North","note":"x"}"#),
        None => case,
    }
}

/// A run with checkpoints decodes every column.
fn whole(case: &Case) -> Case {
    let _ = std::fs::remove_dir_all(case.path("saved"));
    case.clone().flags("--checkpoint saved")
}

/// Only a column that is decoded can draw a warning about its cells.
fn said(ran: &Ran) -> Vec<&str> {
    ran.stderr
        .lines()
        .filter(|it| !it.contains(" has been read as "))
        .collect()
}

#[test]
fn results_faults_and_dead_letters_are_those_of_whole_rows() {
    let dialects = [
        ("in.csv", ",", "."),
        ("in.tsv", "\t", "."),
        ("in.csv", ";", ","),
    ];
    for (seed, wiring) in WIRINGS.iter().enumerate() {
        for (name, delimiter, decimal) in dialects {
            let case = case(wiring, name, &table(seed as u64, delimiter, decimal));
            let outcome = |case: Case| {
                let ran = case.clone().with_dead_letters().run();
                let mut letters =
                    Vec::from_iter(case.read("dead.jsonl").lines().map(str::to_owned));
                letters.sort();
                (
                    case.read("out.jsonl"),
                    letters,
                    said(ran.succeeded()).join("\n"),
                )
            };
            let (projected, expected) = (outcome(case.clone()), outcome(whole(&case)));
            assert!(!expected.1.is_empty());
            assert_eq!(projected, expected, "{wiring} with {delimiter:?}");
        }
    }
}

#[test]
fn a_fault_shows_the_whole_row_though_its_other_columns_were_never_decoded() {
    let table = "id,price,note,amount,last\n1,5,a,7,x\n2,$5,\"b, \"\"c\"\"\",oops,1.50\n";
    let case = case(
        r#"filter[".id > 0"] .. sum["amount"]"#,
        "in.csv",
        table.as_bytes(),
    );
    let message = r#"message: {"id":2,"price":"$5","note":"b, \"c\"","amount":"oops","last":1.5}"#;
    case.run()
        .failed()
        .said(message)
        .never_said("`price` has numbers");
    whole(&case)
        .run()
        .failed()
        .said(message)
        .said("`price` has numbers");
}

#[test]
fn a_row_of_a_lookup_table_is_never_taken_for_a_projected_message() {
    // The rows before these give the stream time to begin.
    let odd = [r#"{"":"0"}"#, r#"{"":"0","a":1,"b":2}"#];
    let prices = "{\"region\":\"South\"}\n".repeat(100_000) + &odd.join("\n");
    let wiring = r#"<a,prices|lookup["region"]|_1> .. sum["amount"]"#;
    let case = case(wiring, "in.csv", b"region,amount,c,d,e\nNorth,1,2,3,4\n");
    let case = case.file("prices.jsonl", prices).with_dead_letters();
    case.run().succeeded();
    let letters = case.read("dead.jsonl");
    assert_eq!(letters.lines().count(), odd.len());
    for (letter, row) in letters.lines().zip(odd) {
        assert!(
            letter.ends_with(&format!(r#""message":{row}}}"#)),
            "{letter}"
        );
    }
}

#[test]
fn the_limit_on_a_message_is_that_of_the_whole_one() {
    let header = Vec::from_iter((0..6).map(|it| format!("column_with_a_long_name_{it}"))).join(",");
    let table = format!("region,{header}\nNorth,1,2,3,4,5,6\n");
    let wiring = r#"<a,prices|lookup["region"]|_1> .. count"#;
    for (rate, limit) in [(10, 150), (10, 250), (900, 1050), (900, 1200)] {
        let prices = format!(
            "{{\"region\":\"North\",\"rate\":\"{}\"}}\n",
            "9".repeat(rate)
        );
        let case = case(wiring, "in.csv", table.as_bytes()).file("prices.jsonl", prices);
        let case = case.flags(&format!("--message-size {limit}"));
        let (projected, expected) = (case.run(), whole(&case).run());
        assert_eq!(
            (projected.code, said(&projected)),
            (expected.code, said(&expected))
        );
        assert_eq!(projected.code == 0, limit > rate + 200);
    }
}

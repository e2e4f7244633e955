//! Files of many blocks, which are decoded and encoded side by side and resumed from an offset.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::FileExt;

use ak_tests::Case;
use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::{Value, json};

use crate::rig::Rig;

const RECORDS: usize = 6000;
/// Every so many records is a bad one.
const BAD_EVERY: usize = 1700;

/// Most notes have line ends and quotes in them, so most of a table's line ends are no row's end.
fn note(n: usize) -> String {
    let padding = "x".repeat(n % 97);
    match n % 4 {
        0 => format!("5\" nail {padding}"),
        1 => format!("Zürich,\n\"{padding}\"\n"),
        2 => format!("\n\n,\"\n{padding}"),
        _ => format!("\u{feff}{padding}"),
    }
}

fn is_bad(n: usize) -> bool {
    n % BAD_EVERY == BAD_EVERY - 1
}

/// A file, and each of its messages with the line that it starts on.
struct Sample {
    name: &'static str,
    bytes: Vec<u8>,
    expected: Vec<(Value, usize)>,
}

fn text(name: &'static str, ends: [&str; 2], record: impl Fn(usize) -> String) -> Sample {
    let (mut text, mut expected) = (ends[0].to_owned(), Vec::new());
    let mut line = 1 + text.matches('\n').count();
    for n in 0..RECORDS {
        expected.extend((!is_bad(n)).then(|| (json!({"note": note(n), "n": n}), line)));
        text += &record(n);
        line += record(n).matches('\n').count();
    }
    Sample {
        name,
        bytes: (text + ends[1]).into_bytes(),
        expected,
    }
}

fn as_json(n: usize) -> String {
    let n_or_bad = if is_bad(n) { "oops" } else { &n.to_string() };
    format!(r#"{{"note":{},"n":{n_or_bad}}}"#, json!(note(n)))
}

fn table(name: &'static str, line_end: &str) -> Sample {
    text(name, [&format!("note,n{line_end}"), ""], |n| {
        let cell = match n % 4 {
            0 | 3 => note(n),
            _ => format!("\"{}\"", note(n).replace('"', "\"\"")),
        };
        let extra = if is_bad(n) { ",extra" } else { "" };
        format!("{cell},{n}{extra}{line_end}")
    })
}

fn recoded(sample: Sample, recode: impl Fn(&str) -> Vec<u8>) -> Sample {
    Sample {
        bytes: recode(str::from_utf8(&sample.bytes).unwrap()),
        ..sample
    }
}

fn samples() -> Vec<Sample> {
    let lines = |name| text(name, ["", ""], |n| as_json(n) + "\n");
    let list = text("list.json", ["[\n", "]"], |n| {
        as_json(n) + if n + 1 < RECORDS { " ,\n\n" } else { "" }
    });
    let gzip = |text: &str| {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let utf16 = |text: &str| {
        let units = [0xFEFF].into_iter().chain(text.encode_utf16());
        Vec::from_iter(units.flat_map(u16::to_le_bytes))
    };
    let cbor = |json_lines: &str| {
        let case = Case::new("net main (a | b) connect <a|~|b> end");
        let item = |line: &str| {
            if line.contains("oops") {
                "\"bad\"\n".to_owned()
            } else {
                format!("{line}\n")
            }
        };
        let case = case.stdin(String::from_iter(json_lines.lines().map(item)));
        case.clone().flags("--out b.cbor").run().succeeded();
        let mut bytes = fs::read(case.path("b.cbor")).unwrap();
        while let Some(at) = bytes.windows(4).position(|it| it == b"\x63bad") {
            // A tag that no message has.
            bytes[at..at + 4].copy_from_slice(b"\xD8\x63\x61x");
        }
        bytes
    };
    vec![
        lines("plain.jsonl"),
        recoded(lines("marked.jsonl"), |it| format!("\u{feff}{it}").into()),
        recoded(lines("mac.jsonl"), |it| it.replace('\n', "\r").into()),
        lines("values.json"),
        list,
        recoded(lines("items.cbor"), cbor),
        table("unix.csv", "\n"),
        table("windows.csv", "\r\n"),
        recoded(table("packed.csv.gz", "\n"), gzip),
        recoded(table("wide.csv", "\r\n"), utf16),
    ]
}

#[test]
fn each_format_gives_its_messages_in_order_with_their_lines_from_any_position() {
    let rig = Rig::new();
    for Sample {
        name,
        bytes,
        expected,
    } in samples()
    {
        let case = Case::new("").file(name, bytes);
        let path = case.path(name).display().to_string();
        let (whole, positions) = rig.positions(&path);
        let found = whole.items.iter().map(|item| {
            let (message, line) = item.rsplit_once(" from ").unwrap();
            (message.parse::<Value>().unwrap(), line.parse().unwrap())
        });
        let wrong = found
            .zip(&expected)
            .find(|(found, expected)| found != *expected);
        assert_eq!((wrong, whole.items.len()), (None, expected.len()), "{name}");
        assert_eq!(whole.dead_letters.len(), RECORDS / BAD_EVERY, "{name}");
        assert!(positions.len() > 4, "{name}");
        for (seen, record) in positions {
            let rest = rig.read(&path, Some(&record)).rest();
            assert!(seen.and(rest) == whole, "{name}: {record:?}");
        }
    }
}

#[test]
fn a_file_is_resumed_without_reading_what_came_before() {
    let rig = Rig::new();
    for (name, top) in [("a.jsonl", ""), ("a.csv", "n\n"), ("a.json", "")] {
        let lines = String::from_iter((0..200_000).map(|n| format!("{n}\n")));
        let case = Case::new("").file(name, top.to_owned() + &lines);
        let path = case.path(name).display().to_string();
        let (whole, positions) = rig.positions(&path);
        let is_late = |(seen, _): &&(crate::rig::Seen, _)| seen.items.len() > 150_000;
        let (seen, record) = positions.iter().find(is_late).unwrap();

        // A checkpoint with no hash goes by the file's length and time.
        let file = File::options().write(true).open(&path).unwrap();
        let time = file.metadata().unwrap().modified().unwrap();
        file.write_all_at(&[b'\n'; 100_000], 200_000).unwrap();
        file.set_modified(time).unwrap();
        let rest = rig.read(&path, Some(record)).rest();
        assert!(seen.clone().and(rest) == whole, "{name}");
    }
}

#[test]
fn what_a_table_shows_late_holds_for_all_later_blocks_and_after_a_resume() {
    let rows = (0..90_000).map(|n| match n {
        30_000 => "x;0,5;7\n",
        30_001.. if n % 20_000 == 0 => "x;1.500;$5\n",
        30_001.. => "x;1.500;\n",
        _ => "x;2;7\n",
    });
    let case = Case::new("").file(
        "a.csv",
        "name;price;units\n".to_owned() + &String::from_iter(rows),
    );
    let (rig, path) = (Rig::new(), case.path("a.csv").display().to_string());
    let (whole, positions) = rig.positions(&path);
    assert!(whole.items[30_000].contains(r#""price":0.5"#));
    assert!((whole.items[30_001..].iter()).all(|it| it.contains(r#""price":1500,"#)));
    for (seen, record) in positions {
        let has_yet_to_warn = seen.items.len() < 40_000;
        let (rest, outcome) = rig.read(&path, Some(&record)).finish();
        assert!(seen.and(rest) == whole);
        let warnings = Vec::from_iter(outcome.warnings.iter().filter(|it| it.contains("`units`")));
        assert!(warnings.iter().all(|it| it.contains("`$5` on line 40002")));
        assert!(!has_yet_to_warn || warnings.len() == 1);
    }
}

#[test]
fn an_output_has_the_same_bytes_and_dead_letters_with_any_number_of_workers() {
    let line = |n| match n % 5000 {
        0 => "[]\n".to_owned(),
        _ => format!("{}\n", json!({"line": note(n), "n": n})),
    };
    let input = String::from_iter((0..40_000).map(line));
    for output in [
        "b.csv",
        "b.csv.gz",
        "b.json",
        "b.txt",
        "b.cbor",
        "b.jsonl.gz",
        "b.csv.zst",
        "b.parquet",
    ] {
        let run = |workers| {
            let case = Case::new("net main (a | b) connect <a|~|b> end").file("a.jsonl", &input);
            let flags = format!("--in a.jsonl --out {output} --workers {workers}");
            let case = case.flags(&flags).with_dead_letters();
            let refused = case.run().succeeded().dead_letters();
            (fs::read(case.path(output)).unwrap(), refused)
        };
        let (alone, together) = (run(1), run(5));
        assert!(alone == together, "{output}");
        let holds_anything = output.contains("json") || output.contains("cbor");
        assert_eq!(
            alone.1.len(),
            if holds_anything { 0 } else { 8 },
            "{output}"
        );
    }
}

#[test]
fn a_row_is_the_same_whatever_the_order_of_its_fields() {
    let records = [
        r#"{"a":1,"b":"x"}"#,
        r#"{"a":"=1","b":"\"q\""}"#,
        r#"{"b":"\"q\"","a":"=1"}"#,
        r#"{"a":2}"#,
        r#"{"a":3,"b":4,"c":5}"#,
        r#"{"a":6,"b":7,"a":8}"#,
        r#"{"\u0061":9,"b":null}"#,
    ];
    let case = Case::new("net main (a | b) connect <a|~|b> end").feed(&records.join(" "));
    let case = case.flags("--out b.csv").with_dead_letters();
    assert_eq!(case.run().succeeded().dead_letters().len(), 1);
    let quoted = "'=1,\"\"\"q\"\"\"\n";
    assert_eq!(
        case.read("b.csv"),
        format!("a,b\n1,x\n{quoted}{quoted}2,\n8,7\n9,\n")
    );
}

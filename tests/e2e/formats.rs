//! Every format, in and out, as people really save it.

mod cells;
mod dialects;
mod folding;
mod names;
mod parquet;
mod peers;
mod tables;
mod workbooks;
mod writing;

use std::io::Write;

use ak_tests::Case;
use flate2::Compression;
use flate2::write::GzEncoder;

const TABLE: &str =
    "id,name,price\n007,Zoë Müller,1.50\n12,\"Café, \"\"Süd\"\"\",\n-3,Køge,1234.25\n";
const RECORDS: [&str; 3] = [
    r#"{"id":"007","name":"Zoë Müller","price":1.5}"#,
    r#"{"id":12,"name":"Café, \"Süd\"","price":null}"#,
    r#"{"id":-3,"name":"Køge","price":1234.25}"#,
];

fn copy() -> Case {
    Case::chain("~").without_boxes()
}

fn reading(name: &str, bytes: impl AsRef<[u8]>) -> Case {
    copy().file(name, bytes).flags(&format!("--in {name}"))
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::default());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

/// One text in each encoding, with each kind of line end.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let texts = [
        text.to_owned(),
        text.replace('\n', "\r\n"),
        text.replace('\n', "\r"),
        text.trim_end().to_owned(),
    ];
    let encode = |text: String| {
        let marked = format!("\u{feff}{text}");
        [
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
            gzipped(marked.as_bytes()),
            marked.into_bytes(),
            text.into_bytes(),
        ]
    };
    texts.into_iter().flat_map(encode).collect()
}

#[test]
fn one_table_in_each_form_gives_one_result() {
    let semicolons =
        "id;name;price\n007;Zoë Müller;1,50\n12;\"Café, \"\"Süd\"\"\";\n-3;Køge;1234,25\n";
    let forms = [
        ("a.csv", TABLE.to_owned()),
        ("a.csv", format!("\n{}", TABLE.replace('\n', "\n\n"))),
        ("a.csv", format!("Prices in May\n\n{TABLE}")),
        ("a.csv", format!("Prices, May,\n,,\n{TABLE},,\n")),
        ("a.csv", TABLE.replace('\n', ",,\n")),
        ("a.csv", semicolons.to_owned()),
        ("a.csv", format!("sep=;\n{semicolons}")),
        ("a.CSV", format!("Preise;;\n{semicolons}")),
        (
            "a.tsv",
            semicolons
                .replace(';', "\t")
                .replace("1,5", "1.5")
                .replace("4,2", "4.2"),
        ),
        ("a.jsonl", RECORDS.join("\n\n") + "\n"),
        (
            "a.json",
            format!(
                "[\n  {}\n]\n",
                RECORDS.join(",\n  ").replace("\":", "\" : ")
            ),
        ),
    ];
    for (name, text) in forms {
        for bytes in savings(&text) {
            let ran = reading(name, &bytes).run();
            assert_eq!(
                ran.succeeded().output(),
                RECORDS.join(" "),
                "{name}: {}",
                bytes.escape_ascii()
            );
        }
    }
}

#[test]
fn each_format_reads_back_what_it_wrote() {
    for format in ["jsonl", "json", "csv", "tsv", "cbor"] {
        for name in ["", ".gz", ".zst"].map(|packed| format!("b.{format}{packed}")) {
            let case = copy().file("a.csv", TABLE);
            case.clone()
                .flags(&format!("--in a.csv --out {name}"))
                .run()
                .succeeded()
                .said_nothing();
            let bytes = std::fs::read(case.path(&name)).unwrap();
            assert_eq!(bytes.starts_with(b"\x1f\x8b"), name.ends_with("gz"));
            assert_eq!(
                bytes.starts_with(b"\x28\xb5\x2f\xfd"),
                name.ends_with("zst")
            );
            assert_eq!(
                case.flags(&format!("--in {name}"))
                    .run()
                    .succeeded()
                    .output(),
                RECORDS.join(" "),
                "{name}"
            );
        }
    }
}

#[test]
fn an_input_that_comes_a_byte_at_a_time_gives_the_same() {
    for (format, text) in [
        ("csv", TABLE.to_owned()),
        ("json", format!("[{}]", RECORDS.join(","))),
    ] {
        for bytes in savings(&text).into_iter().skip(7).take(7) {
            let case = copy()
                .file("bytes", &bytes)
                .flags(&format!("--format {format}"));
            let ran = case.run_in_shell("dd if=bytes bs=1 status=none | \"$@\"");
            assert_eq!(
                ran.succeeded().output(),
                RECORDS.join(" "),
                "{}",
                bytes.escape_ascii()
            );
        }
    }
}

#[test]
fn programs_and_settings_are_read_as_they_are_saved() {
    let program = "net main [name] (a | b)\n# Grüße\nconnect <a|filter[name]|b> end\n";
    let settings = "in: a.csv\nset: {name: '.name == \"Køge\"'}\n";
    for (program, settings) in savings(program)
        .into_iter()
        .zip(savings(settings))
        .filter(|(it, _)| it[0] != 0x1F)
    {
        let case = Case::new(program)
            .without_boxes()
            .file("ak.yaml", settings)
            .file("a.csv", TABLE);
        assert_eq!(case.run().succeeded().output(), RECORDS[2]);
    }
}

#[test]
fn very_long_rows_and_elements_are_read() {
    let long = "x\ny".repeat(1 << 20);
    let record = serde_json::json!({"a": 1, "b": long}).to_string();
    for (name, text) in [
        ("a.csv", format!("a,b\n1,\"{long}\"\n")),
        ("a.json", format!("[{record}]")),
    ] {
        assert!(
            reading(name, &text).run().succeeded().output() == record,
            "{name}"
        );
        reading(name, text)
            .flags("--message-size 1MiB")
            .run()
            .failed();
    }
}

#[test]
fn what_is_ambiguous_names_the_setting_that_decides() {
    let cases: [(&[u8], &str, &str); 3] = [
        (
            b"city\n\xa3\xf3d\x9f Wroc\xb3aw\n",
            "--encoding windows-1250",
            r#"{"city":"Łódź Wrocław"}"#,
        ),
        (
            b"1,2\n3,4\n",
            "--columns a,b",
            r#"{"a":1,"b":2} {"a":3,"b":4}"#,
        ),
        (
            b"a;b\nx;1.234\n",
            "--decimal point",
            r#"{"a":"x","b":1.234}"#,
        ),
    ];
    for (bytes, setting, expected) in cases {
        let flag = setting.split(' ').next().unwrap();
        reading("a.csv", bytes).run().failed().said(flag);
        assert_eq!(
            reading("a.csv", bytes)
                .flags(setting)
                .run()
                .succeeded()
                .said_nothing()
                .output(),
            expected
        );
    }
}

#[test]
fn a_damaged_file_fails_by_its_cause() {
    let packed = gzipped(TABLE.as_bytes());
    let cases: [(&str, &[u8], &str); 7] = [
        (
            "a.csv.gz",
            &packed[..packed.len() - 4],
            "damaged or cut short",
        ),
        (
            "a.csv",
            b"a,b\n1,\"2\n3,4\n",
            "a.csv:2: a quote in this row is never closed",
        ),
        (
            "a.csv.zst",
            b"\x28\xb5\x2f\xfd\x04\x58",
            "zstd data is damaged",
        ),
        ("a.csv", b"PK\x03\x04\x14\x00", "--format xlsx"),
        ("a.json", b"[1, 2", "cut short"),
        ("a.json", b"[1]\n[2]\n", "--format jsonl"),
        ("a.cbor", b"\x01\x82\x01", "cut short"),
    ];
    for (name, bytes, cause) in cases {
        reading(name, bytes).run().failed().said(cause);
    }
}

#[test]
fn a_bad_row_or_element_is_set_aside_alone() {
    for (name, text, origin) in [
        ("a.csv", "n\n1\n\"x\ny\",z\n3\n", "a.csv:3"),
        ("a.json", "[{\"n\":1},\n{n},\n{\"n\":3}]", "a.json:2"),
    ] {
        let ran = reading(name, text)
            .with_dead_letters()
            .flags("--delimiter comma --header 1")
            .run();
        assert_eq!(ran.succeeded().output(), "1 3");
        assert_eq!(
            Vec::from_iter(ran.dead_letters().iter().map(|letter| &letter["origin"])),
            [origin]
        );
    }
}

#[test]
fn an_empty_file_is_an_empty_stream() {
    for (name, text) in [
        ("a.csv", ""),
        ("a.csv", "a,b\n"),
        ("a.json", ""),
        ("a.json", " [ ] "),
        ("a.cbor", ""),
        ("a.txt.gz", ""),
    ] {
        assert_eq!(reading(name, text).run().succeeded().stdout, "", "{name}");
    }
}

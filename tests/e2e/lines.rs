//! JSON Lines as people and other programs write them.

use ak_tests::{Case, Ran};

fn inc(bytes: impl AsRef<[u8]>) -> Ran {
    Case::chain("inc")
        .file("data.jsonl", bytes)
        .flags("--in data.jsonl")
        .run()
}

fn utf16(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(to_bytes).collect()
}

#[test]
fn line_ends_spacing_and_byte_order_marks_make_no_difference() {
    let marked = "\u{feff}{\"n\":1}\r\n{\"n\":2}\r\n";
    let spellings: [Vec<u8>; 7] = [
        "{\"n\":1}\n{\"n\":2}".into(),
        "{\"n\":1}\r{\"n\":2}\r".into(),
        "\n  { \"n\" : 1 }\t\n\n{\"n\":2}\n \n".into(),
        "{\"n\":1}\n\u{feff}{\"n\":2}\n\u{1a}".into(),
        marked.into(),
        utf16(marked, u16::to_le_bytes),
        utf16(marked, u16::to_be_bytes),
    ];
    for spelling in spellings {
        let shown = spelling.escape_ascii().to_string();
        assert_eq!(inc(spelling).succeeded().output(), "2 3", "{shown}");
    }
}

#[test]
fn a_bad_line_names_its_file_and_line_and_keeps_earlier_results() {
    let good = "{\"n\":1}\n\n".repeat(30_000);
    let ran = inc(format!("{good}{{\"n\":}}\n{good}"));
    ran.failed()
        .said("bad line at data.jsonl:60001: it is not valid JSON");
    assert!(ran.stdout == "{\"n\":2}\n".repeat(30_000));
}

#[test]
fn a_common_mistake_is_told_its_cure() {
    let text = "add --format text";
    let mistakes: [(&[u8], &str); 12] = [
        (b"{\n  \"n\": 1\n}\n", "as `jq -c` writes it"),
        (b"{\"n\":1},\n{\"n\":2}\n", "no commas between values"),
        (b"Dear reader,\n", "add --format text"),
        (b"      Apache License\n", text),
        (b"2024-01-01 started\n", text),
        (b"[info] started\n", text),
        (b"\"Wroc\xb3aw\"\n", "--encoding windows-1250"),
        (b"\0\x4e\n\0", "UTF-16 with no byte-order mark"),
        (b"\x1f\x8b\x08\x00", "gzip data is damaged or cut short"),
        (b"{\"n\":18446744073709551616}\n", "write it as a string"),
        (b"@1\n", "write `a:1` in the net's header"),
        (b"@0\n", "the end of the file stands for it"),
    ];
    for (bytes, cure) in mistakes {
        inc(bytes).failed().said("data.jsonl:1").said(cure);
    }
}

#[test]
fn deep_nesting_is_a_bad_line() {
    let ran = inc("[".repeat(100_000) + &"]".repeat(100_000));
    ran.failed().said("levels deep");
    assert!(ran.stderr.len() < 2000, "the line is not cut short");
}

#[test]
fn an_endless_line_does_not_fill_the_memory() {
    let ran = Case::chain("inc").run_in_shell(r#"tr '\0' x < /dev/zero 2> /dev/null | "$@""#);
    ran.failed()
        .said("over the limit of 64.0 MiB; --message-size raises that");
}

#[test]
fn fields_that_a_box_passes_on_keep_their_spelling() {
    let ran = inc(r#"{"price":1.50,"n":1,"id":18446744073709551615}"#);
    assert_eq!(
        ran.succeeded().output(),
        r#"{"price":1.50,"n":2,"id":18446744073709551615}"#
    );
}

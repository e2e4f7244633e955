//! What the headers of a request say of its body.

use ak_tests::hosting::Upload;

use crate::{gzip, serving};

const JSON: &str = "content-type: application/json";

#[test]
fn the_content_type_names_the_format() {
    let (_server, alice) = serving("", "", &Upload::chain("inc"));
    for (header, body, expected) in [
        (JSON, &b"{\n  \"n\": 1\n}\n"[..], "2"),
        (JSON, b"[\n  {\"n\": 1},\n  {\"n\": 2}\n]", "2 3"),
        (JSON, b"[{\"n\":1},{\"n\":2}]", "2 3"),
        (JSON, b"{\"n\":1}\n{\"n\":2}\n", "2 3"),
        (JSON, &gzip("{\n\"n\": 1}"), "2"),
        (
            "content-encoding: zstd",
            b"\x28\xb5\x2f\xfd\x20\x07\x39\0\0{\"n\":1}",
            "2",
        ),
        (JSON, b"", ""),
        ("content-type: Text/CSV; header=present", b"n\r\n1\r\n", "2"),
        (
            "content-type: text/csv; charset=\"windows-1251\"",
            b"n,s\n1,\xff\n",
            r#"{"n":2,"s":"я"}"#,
        ),
        ("content-type: application/cbor", b"\xa1\x61n\x01", "2"),
        (
            "content-type: application/x-www-form-urlencoded",
            b"{\"n\":1}",
            "2",
        ),
        ("content-type: text/plain", b"{\"n\":1}", "2"),
    ] {
        let answer = alice.post("app", header, body).answer();
        assert_eq!(
            answer.output(),
            expected,
            "{header}: {}",
            body.escape_ascii()
        );
    }
    let answer = alice.post("app?format=csv", JSON, "n\n1\n").answer();
    assert_eq!(answer.output(), "2");
}

#[test]
fn a_list_is_one_message_for_a_net_that_takes_lists() {
    let upload = Upload::chain("explode .. flatten");
    let (_server, alice) = serving("", "", &upload);
    let answer = alice.post("app", JSON, r#"[{"n":1},{"n":2}]"#).answer();
    assert_eq!(answer.output(), "1 2");
}

#[test]
fn a_body_for_several_inputs_may_be_gzipped_or_a_document() {
    let upload = Upload::new("net main (a, b | c) connect <a,b|align|c> end");
    let (_server, alice) = serving("", "", &upload);
    let lines =
        "{\"channel\":\"b\",\"message\":{\"n\":2}}\n{\"channel\":\"a\",\"message\":{\"n\":1}}\n";
    let document = format!("[\n{}]", lines.replacen('\n', ",\n", 1));
    for (header, body) in [
        ("content-encoding: gzip", gzip(lines)),
        (JSON, lines.into()),
        (JSON, document.into()),
    ] {
        assert_eq!(alice.post("app", header, body).answer().output(), "1 2");
    }
}

#[test]
fn a_coding_or_charset_that_cannot_be_read_is_named() {
    let (_server, alice) = serving("", "", &Upload::chain("inc"));
    for (header, name) in [
        ("content-encoding: br", "br"),
        ("content-encoding: gzip, xz", "xz"),
        ("content-type: text/csv; charset=klingon", "klingon"),
    ] {
        let answer = alice.post("app", header, "{}").answer();
        let error = answer.has_status(415).says(name).error();
        assert_eq!(error["code"], "unsupported_media_type");
    }
}

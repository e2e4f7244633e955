//! Outputs that are not JSON Lines.

use ak_tests::Case;

use super::copy;

fn as_csv(records: &str) -> Case {
    copy().stdin(records).flags("--format out=csv")
}

#[test]
fn text_that_a_spreadsheet_would_run_stays_text() {
    let ran = as_csv(r#"{"=a":"=1+1","b":"+1","c":"-x","d":"@SUM(A1)","e":"\t=1","f":" =1","g":"x;=1","h":-1.5}"#).run();
    assert_eq!(
        ran.succeeded().stdout,
        "'=a,b,c,d,e,f,g,h\n'=1+1,'+1,'-x,'@SUM(A1),'\t=1,' =1,\"x;=1\",-1.5\n"
            .replace("'\t=1", "\"'\t=1\"")
    );
}

#[test]
fn a_field_that_the_header_lacks_is_a_fault() {
    let case = as_csv("{\"a\":1,\"b\":[1,2]}\n{\"b\":2}\n{\"c\":3}\n{\"b\":5,\"a\":4}\n");
    assert_eq!(
        case.run().failed().said("no column `c`").stdout,
        "a,b\n1,\"[1,2]\"\n,2\n"
    );
    assert_eq!(
        case.clone().with_dead_letters().run().succeeded().stdout,
        "a,b\n1,\"[1,2]\"\n,2\n4,5\n"
    );
    assert_eq!(
        case.flags("--columns out=c,b,a").run().succeeded().stdout,
        "c,b,a\n,\"[1,2]\",1\n,2,\n3,,\n,5,4\n"
    );
    as_csv("7").run().failed().said("is a record");
}

#[test]
fn a_table_can_have_semicolons_and_decimal_commas() {
    let ran = as_csv(r#"{"a":1.5,"b":"1.5"}"#)
        .flags("--delimiter out=semicolon --decimal out=comma")
        .run();
    assert_eq!(ran.succeeded().stdout, "a;b\n1,5;\"1.5\"\n");
}

#[test]
fn marks_are_kept_where_they_can_be_and_otherwise_dropped_with_one_warning() {
    let case = Case::chain("range").feed("1 1 1");
    assert_eq!(case.run().succeeded().output(), "1 @1 1 @1 1");
    assert_eq!(
        case.clone()
            .flags("--marks drop")
            .run()
            .said_nothing()
            .output(),
        "1 1 1"
    );
    let case = case.flags("--format out=csv");
    let ran = case.run();
    assert_eq!(
        (
            &*ran.succeeded().stdout,
            ran.stderr.matches("warning").count()
        ),
        ("n\n1\n1\n1\n", 1)
    );
    case.clone()
        .flags("--marks drop")
        .run()
        .succeeded()
        .said_nothing();
    case.flags("--marks keep").run().was_refused().said("marks");
}

#[test]
fn a_json_list_is_closed_only_if_it_is_whole() {
    let case = Case::chain("half").flags("--format out=json");
    assert_eq!(case.run().succeeded().stdout, "[]\n");
    assert_eq!(
        case.clone().feed("2 4").run().succeeded().stdout,
        "[\n{\"n\":1},\n{\"n\":2}\n]\n"
    );
    assert_eq!(case.feed("2 3").run().failed().stdout, "[\n{\"n\":1}\n");
}

#[test]
fn cbor_keeps_byte_strings() {
    let item = b"\xa1\x61b\x42\x00\xff";
    let case = copy().stdin(item).flags("--format cbor");
    assert_eq!(case.run().succeeded().output(), r#"{"b":"AP8="}"#);
    case.clone().flags("--out b.cbor").run().succeeded();
    assert_eq!(std::fs::read(case.path("b.cbor")).unwrap(), item);
}

#[test]
fn numbers_get_no_apostrophe_and_text_none_if_formulas_are_kept() {
    let case = as_csv(r#"{"a":-1e-7,"b":"-5","c":"=1"}"#);
    assert_eq!(case.run().succeeded().stdout, "a,b,c\n-1e-7,\"-5\",'=1\n");
    let kept = case.flags("--formulas keep").run();
    assert_eq!(kept.succeeded().stdout, "a,b,c\n-1e-7,\"-5\",=1\n");
}

#[test]
fn a_table_with_no_rows_has_its_header_where_that_is_known() {
    for (wiring, header) in [
        ("~", "p,q\n"),
        (r#"filter["false"] .. sort["p"]"#, "p,q\n"),
        (r#"map["select(.p > 1) | {q, r: 1}"]"#, "q,r\n"),
        (r#"group["p", sum="q"]"#, "p,count,sum\n"),
        (r#"map[". + {r: 1}"]"#, ""),
    ] {
        let case = Case::chain(wiring).without_boxes().stdin("p,q\n");
        let ran = case.flags("--format csv --format out=csv").run();
        assert_eq!(ran.succeeded().stdout, header, "{wiring}");
    }
}

#[test]
fn cbor_with_the_usual_tags_or_integer_keys_is_read() {
    let items: [(&[u8], &str); 7] = [
        (b"\xa1\x01\xc0\x64date", r#"{"1":"date"}"#),
        (b"\xbf\x20\xc1\x0a\xff", r#"{"-1":10}"#),
        (b"\xc3\x42\x01\x00", "-257"),
        (b"\xc4\x82\x21\x19\x6a\xb3", "273.15"),
        (b"\xd9\x01\x02\x82\x01\xf7", "[1,null]"),
        (b"\xd9\xd9\xf7\x01", "1"),
        (
            b"\xd8\x25\x500123456789abcdef",
            "\"30313233-3435-3637-3839-616263646566\"",
        ),
    ];
    for (item, json) in items {
        let ran = copy().stdin(item).flags("--format cbor").run();
        assert_eq!(ran.succeeded().stdout.trim_end(), json);
    }
    let ran = copy().stdin(b"\xd8\x63\x01").flags("--format cbor").run();
    ran.failed().said("the tag 99, which is unsupported");
}

#[test]
fn a_repeated_name_is_written_once_in_cbor() {
    let case = copy()
        .stdin(r#"{"a":1,"b":2,"\u0061":3}"#)
        .flags("--out b.cbor");
    case.run().succeeded();
    assert_eq!(
        std::fs::read(case.path("b.cbor")).unwrap(),
        b"\xa2\x61a\x03\x61b\x02"
    );
}

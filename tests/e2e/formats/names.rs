//! What a file's name promises, and compression.

use super::peers::python;
use super::{RECORDS, TABLE, copy, gzipped, reading};

#[test]
fn a_format_that_the_host_lacks_is_refused_by_name_unless_format_says_otherwise() {
    for extension in ["orc", "avro", "arrow", "bz2", "xz", "xls"] {
        for flag in ["--in", "--out", "--dead-letter"] {
            let case = copy().flags(&format!("{flag} a.csv.{extension}"));
            case.run().was_refused().said(extension);
            assert!(!case.path(format!("a.csv.{extension}")).exists());
        }
        let case = reading(&format!("a.{extension}"), TABLE).flags("--format csv");
        assert_eq!(case.run().succeeded().output(), RECORDS.join(" "));
    }
    for flags in [
        "--out a.xlsx",
        "--out a.parquet.gz",
        "--dead-letter a.parquet",
    ] {
        copy().flags(flags).run().was_refused();
    }
}

#[test]
fn an_output_is_compressed_as_its_name_says_whatever_its_format() {
    let case = copy().feed("1").flags("--format out=csv --out b.gz");
    assert_eq!(
        case.run_in_shell("\"$@\" && gunzip < b.gz")
            .succeeded()
            .stdout,
        "n\n1\n"
    );
}

#[test]
fn gzip_may_be_padded_with_zeros() {
    let padded = [gzipped(TABLE.as_bytes()), vec![0; 600_000]].concat();
    assert_eq!(
        reading("a.csv.gz", &padded).run().succeeded().output(),
        RECORDS.join(" ")
    );
    reading("a.csv.gz", [padded, b"junk".to_vec()].concat())
        .run()
        .failed()
        .said("damaged");
}

#[test]
fn zstd_is_exchanged_with_another_library() {
    let lines = String::from_iter((0..300_000).map(|n| format!("{{\"n\":{n}}}\n")));
    let case = copy().file("a.jsonl", &lines);
    python(
        &case,
        "with pa.output_stream('a.zst', compression='zstd') as out: out.write(open('a.jsonl', 'rb').read())",
    );
    case.clone()
        .flags("--in a.zst --out b.jsonl.zst")
        .run()
        .succeeded();
    assert!(
        python(
            &case,
            "print(pa.input_stream('b.jsonl.zst').read().decode(), end='')"
        ) == lines
    );
    let cut = case.run_in_shell("head -c -9 a.zst | \"$@\"");
    assert!(lines.starts_with(&cut.failed().said("cut short").stdout));
}

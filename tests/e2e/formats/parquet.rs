//! Parquet, exchanged with pyarrow and DuckDB.

use std::fs;

use ak_tests::Case;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

use super::copy;
use super::peers::python;

fn records(lines: &str) -> Vec<Value> {
    lines.lines().map(|it| it.parse().unwrap()).collect()
}

const TYPES: &str = r#"
D = decimal.Decimal
columns = {
    'i8': ([-8], pa.int8()), 'u32': ([2**32 - 1], pa.uint32()), 'u64': ([2**64 - 1], pa.uint64()),
    'f32': ([0.1], pa.float32()), 'nan': ([float('nan')], pa.float64()), 'ok': ([True], pa.bool_()),
    'text': (['"é\n'], pa.string()), 'bytes': ([b'\0\xff'], pa.binary()),
    'cents': ([D('-0.05')], pa.decimal128(9, 2)), 'wide': ([D('12345678901234567890.123456789')], pa.decimal128(38, 10)),
    'huge': ([D('-' + '9' * 50)], pa.decimal256(60, 0)), 'day': ([dt.date(1969, 12, 31)], pa.date32()),
    'time': ([dt.time(1, 2, 3, 4000)], pa.time32('ms')), 'utc': ([1], pa.timestamp('ns', 'UTC')),
    'local': ([dt.datetime(9999, 12, 31, 23, 59)], pa.timestamp('us')), 'id': ([uuid.UUID(int=255).bytes], pa.uuid()),
    'json': (['{"a": [1,\n2]}'], pa.json_()), 'map': ([[(1, 'a'), (2, None)]], pa.map_(pa.int32(), pa.string())),
    'none': ([None], pa.null()), '': ([1], pa.int64()),
}
pq.write_table(pa.table({name: pa.array(values + [None], kind) for name, (values, kind) in columns.items()}), 'a.parquet')
pq.write_table(pa.table({'t': [dt.datetime(1500, 1, 2, 3)]}), 'old.parquet', use_deprecated_int96_timestamps=True)
"#;

#[test]
fn each_type_of_value_is_read() {
    let case = copy();
    python(&case, TYPES);
    let ran = case.clone().flags("--in a.parquet").run();
    let first = r#"{"i8":-8,"u32":4294967295,"u64":18446744073709551615,"f32":0.1,"nan":null,"ok":true,"text":"\"é\n","bytes":"AP8=","cents":-0.05,"wide":12345678901234567890.123456789,"huge":"-99999999999999999999999999999999999999999999999999","day":"1969-12-31","time":"01:02:03.004","utc":"1970-01-01T00:00:00.000000001Z","local":"9999-12-31T23:59:00","id":"00000000-0000-0000-0000-0000000000ff","json":{"a":[1,2]},"map":{"1":"a","2":null},"none":null,"column_20":1}"#;
    assert_eq!(
        ran.succeeded().said("NaN").stdout.lines().next(),
        Some(first)
    );
    assert!(
        records(&ran.stdout)[1]
            .as_object()
            .unwrap()
            .values()
            .all(Value::is_null)
    );
    let old = case
        .flags("--format parquet")
        .run_in_shell("gzip < old.parquet | \"$@\"");
    assert_eq!(old.succeeded().output(), r#"{"t":"1500-01-02T03:00:00"}"#);
}

/// Any part of it may be `null` or empty.
fn nested(random: &mut StdRng, n: usize) -> Value {
    fn maybe(random: &mut StdRng, make: impl FnOnce(&mut StdRng) -> Value) -> Value {
        if random.random_ratio(1, 5) {
            Value::Null
        } else {
            make(random)
        }
    }
    fn list(random: &mut StdRng, make: impl Fn(&mut StdRng) -> Value) -> Value {
        maybe(random, |random| {
            (0..random.random_range(0..4))
                .map(|_| maybe(random, &make))
                .collect()
        })
    }
    let number = |random: &mut StdRng| json!(random.random_range(-9..9));
    let text = |random: &mut StdRng| json!("é\"x".repeat(random.random_range(0..3)));
    let item = |random: &mut StdRng| json!({"tags": list(random, text), "ok": maybe(random, |it| json!(it.random::<bool>()))});
    json!({
        "n": n,
        "price": maybe(random, |it| json!(f64::from(it.random_range(0..999)) + 0.25)),
        "grid": list(random, |it| list(it, number)),
        "order": maybe(random, |it| json!({"items": list(it, item), "note": maybe(it, text)})),
    })
}

fn nested_lines(count: usize) -> String {
    let mut random = StdRng::seed_from_u64(1);
    (0..count)
        .map(|n| format!("{}\n", nested(&mut random, n)))
        .collect()
}

#[test]
fn nested_values_are_read_from_pyarrow_and_duckdb_in_each_compression() {
    let lines = nested_lines(20_000);
    let case = copy().file("a.jsonl", &lines);
    let script = "
table = pa.Table.from_pylist([json.loads(line) for line in open('a.jsonl')])
for name in ['none', 'snappy', 'gzip', 'brotli', 'lz4', 'zstd']:
    pq.write_table(table, f'{name}.parquet', compression=name, data_page_version='1.0', row_group_size=7000, data_page_size=4096)
pq.write_table(table, 'gzip-v2.parquet', data_page_version='2.0', compression='gzip', data_page_size=4096)
pq.write_table(table, 'v2.parquet', data_page_version='2.0', use_dictionary=False, use_compliant_nested_type=False)
duckdb.sql(\"copy (from 'none.parquet') to 'duck.parquet' (parquet_version v2)\")";
    python(&case, script);
    let expected = records(&lines);
    for name in [
        "none", "snappy", "gzip", "brotli", "lz4", "zstd", "v2", "gzip-v2", "duck",
    ] {
        let ran = case.clone().flags(&format!("--in {name}.parquet")).run();
        assert!(records(&ran.succeeded().stdout) == expected, "{name}");
    }
}

#[test]
fn what_is_written_is_read_by_pyarrow_and_duckdb() {
    let lines = nested_lines(200_000);
    let case = copy().file("a.jsonl", &lines);
    case.clone()
        .flags("--in a.jsonl --out b.parquet")
        .run()
        .succeeded()
        .said_nothing();
    let script = "
file, expected = pq.ParquetFile('b.parquet'), [json.loads(line) for line in open('a.jsonl')]
rows = duckdb.sql(\"from 'b.parquet'\")
late = duckdb.sql(\"select count(*) from 'b.parquet' where n >= 199990\").fetchall()[0][0]
print(file.num_row_groups > 1, file.read().to_pylist() == expected, [dict(zip(rows.columns, it)) for it in rows.fetchall()] == expected, late)";
    assert_eq!(python(&case, script), "True True True 10\n");
}

#[test]
fn the_schema_comes_from_the_passport_or_else_the_first_rows() {
    let schema = |case: Case, flags: &str| {
        let case = case.without_boxes().flags("--out b.parquet").flags(flags);
        case.run().succeeded();
        let script = "t = pq.read_table('b.parquet'); print(*[f'{it.name}:{it.type}' for it in t.schema], t.num_rows)";
        python(&case, script).trim_end().to_owned()
    };
    let rows = r#"{"b":1,"a":null} {"b":2.5,"c":18446744073709551615,"a":[]} {"a":[1],"d":null}"#;
    assert_eq!(
        schema(copy().feed(rows), ""),
        "b:double a:list<element: int64> c:uint64 d:string 3"
    );
    let typed = Case::new(
        "vertex main < {} | | {x: float, y: (option int)} > net main (a | b) connect <a|map[`{x: 1, y: null}`]|b> end",
    );
    assert_eq!(schema(typed.clone().feed("1"), ""), "x:double y:int64 1");
    assert_eq!(schema(typed, ""), "x:double y:int64 0");
    let zips = copy().feed(r#"{"zip":10001} {"zip":"02134"}"#);
    assert_eq!(schema(zips, "--types out=zip:text"), "zip:string 2");
}

#[test]
fn a_later_message_that_does_not_fit_is_a_fault() {
    let first = format!("{{\"n\":1,\"pad\":\"{}\"}}\n", "x".repeat(1000)).repeat(9000);
    let case = copy()
        .stdin(first + "{\"n\":1.5}\n{\"m\":1}\n7\n{\"n\":2.0}\n")
        .flags("--out b.parquet");
    case.run().failed().said("`.n` is 1.5").said("stdin:9001");
    let cut_off = copy().file("a.parquet", fs::read(case.path("b.parquet")).unwrap());
    cut_off
        .flags("--in a.parquet")
        .run()
        .failed()
        .said("no footer");
    let ran = case.clone().with_dead_letters().run();
    assert_eq!(ran.succeeded().dead_letters().len(), 3);
    assert_eq!(
        python(
            &case,
            "print(duckdb.sql(\"select sum(n) from 'b.parquet'\").fetchall()[0][0])"
        ),
        "9002\n"
    );
}

#[test]
fn only_the_columns_that_are_read_are_unpacked_and_a_fault_still_shows_its_row() {
    let case = Case::chain(r#"map["{half: (.n / 2)}"] .. sum["half"]"#).without_boxes();
    let script = "
for part in range(2):
    n = [None if it % 4000 == 7 else 2 for it in range(9000)]
    pq.write_table(pa.table({'id': range(9000), 'n': n, 'part': [part] * 9000}), f'{part}.parquet', row_group_size=5000)
data = bytearray(open('0.parquet', 'rb').read())
data[4:40] = bytes(36)
open('damaged', 'wb').write(data)";
    python(&case, script);
    let case = case.with_dead_letters();
    let ran = case.clone().flags("--in *.parquet --meta from").run();
    let letters = ran.succeeded().dead_letters();
    let row =
        json!({"id": 8007, "n": null, "part": 1, "from": {"file": "1.parquet", "line": 8008}});
    assert_eq!((letters.len(), &letters[5]["message"]), (6, &row));
    let damaged = case.flags("--in damaged --format parquet");
    assert_eq!(damaged.run().succeeded().output(), r#"{"sum":8997}"#);
    damaged
        .flags("--checkpoint state")
        .run()
        .failed()
        .said("damaged");
}

#[test]
fn damage_anywhere_is_an_error_or_harmless_and_never_a_panic() {
    let case = copy().stdin(nested_lines(40));
    case.clone().flags("--out a.parquet").run().succeeded();
    let (sound, mut random) = (
        fs::read(case.path("a.parquet")).unwrap(),
        StdRng::seed_from_u64(1),
    );
    for _ in 0..300 {
        let mut bytes = sound.clone();
        bytes[random.random_range(0..sound.len())] = random.random();
        let ran = case
            .clone()
            .file("b.parquet", bytes)
            .flags("--in b.parquet")
            .run();
        assert!(
            ran.code == 0 || ran.failed().stderr.contains("b.parquet:"),
            "{}",
            ran.stderr
        );
        records(&ran.stdout);
    }
    case.file("b.parquet", "{\"n\":1}\n")
        .flags("--in b.parquet")
        .run()
        .failed()
        .said("not Parquet");
}

#[test]
fn what_a_small_file_claims_is_held_to_the_limits() {
    let group = b"\x35\x02\x18\x01a\x15\x02\x00";
    let footer = [
        &b"\x15\x02\x19\xfc\xa0\x8d\x06"[..],
        &group.repeat(100_000),
        b"\x00",
    ]
    .concat();
    let deep = [
        b"PAR1",
        &footer[..],
        &(footer.len() as u32).to_le_bytes(),
        b"PAR1",
    ]
    .concat();
    let case = copy().file("deep.parquet", deep);
    case.clone()
        .flags("--in deep.parquet")
        .run()
        .failed()
        .said("over 300 levels");
    case.clone()
        .feed("1")
        .flags("--out a.parquet")
        .run()
        .succeeded();
    let mut bytes = fs::read(case.path("a.parquet")).unwrap();
    bytes[7..12].copy_from_slice(b"\xfe\xff\xff\xff\x0f");
    case.file("a.parquet", bytes)
        .flags("--in a.parquet")
        .run()
        .failed()
        .said("512 MiB");
}

#[test]
fn a_page_that_unpacks_to_more_than_its_header_says_stops_at_the_limit() {
    let case = copy();
    let script = "
import random
table = pa.table({'b': [random.Random(1).randbytes(4 << 20).hex()]})
for name in ['gzip', 'brotli']:
    pq.write_table(table, name, compression=name, data_page_version='1.0', use_dictionary=False, write_statistics=False)
start = open('gzip', 'rb').read().index(bytes([0x1f, 0x8b]))
for name in ['gzip', 'brotli']:
    with open(name, 'r+b') as file:
        file.seek(start)
        file.write(pa.Codec(name, 1).compress(bytes(513 << 20)))";
    python(&case, script);
    for name in ["gzip", "brotli"] {
        let flags = format!("--in {name} --format a=parquet");
        case.clone().flags(&flags).run().failed().said("512 MiB");
    }
}

//! Random tables give the answers that SQLite gives, in memory and through the disk.

use ak_tests::Case;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rusqlite::Connection;
use rusqlite::types::ValueRef;
use serde_json::{Value, json};

/// Each has the fields that are compared, a wiring from `a` and `t`, and the same question in SQL.
const QUESTIONS: [(&str, &str, &str); 7] = [
    (
        "k j rows known kinds total mean low high",
        r#"<a|aggregate[{rows: "count()", known: "count(v)", kinds: "distinct(v)", total: "sum(x)",
              mean: "avg(x)", low: "min(v)", high: "max(v)"}, by=["k", "j"]]"#,
        "SELECT k, j, count(*), count(v), count(DISTINCT v), sum(x), avg(x), min(v), max(v)
         FROM a GROUP BY k, j ORDER BY min(id)",
    ),
    (
        "k first last",
        r#"<a|aggregate[{first: "first(v)", last: "last(v)"}, by="k"]"#,
        "SELECT k, (SELECT v FROM a WHERE k IS o.k AND v NOT NULL ORDER BY id LIMIT 1),
                   (SELECT v FROM a WHERE k IS o.k AND v NOT NULL ORDER BY id DESC LIMIT 1)
         FROM a o GROUP BY k ORDER BY min(id)",
    ),
    (
        "k middle high",
        r#"<a|aggregate[{middle: "median(x)", high: "p87.5(x)"}, by="k"]"#,
        "WITH r AS (SELECT id, k, x, row_number() OVER (PARTITION BY k ORDER BY x NULLS LAST) - 1 AS i,
                           count(x) OVER (PARTITION BY k) - 1 AS n FROM a)
         SELECT k, sum(x * max(0, 1 - abs(i - n * 0.5))), sum(x * max(0, 1 - abs(i - n * 0.875)))
         FROM r GROUP BY k ORDER BY min(id)",
    ),
    (
        "id",
        r#"<a|sort[["j", "-v", "x"]]"#,
        "SELECT id FROM a ORDER BY j NULLS LAST, v DESC NULLS LAST, x NULLS LAST, id",
    ),
    ("id", r#"<a|distinct[["k", "v"]]"#, "SELECT min(id) FROM a GROUP BY k, v ORDER BY 1"),
    (
        "id row",
        r#"<a,t|lookup["k", to="key"]"#,
        "SELECT id, row FROM a LEFT JOIN t ON k = key ORDER BY id, row",
    ),
    (
        "id row",
        r#"<a,t|lookup[["k", "j"], to=["key", "part"], unmatched="drop"]"#,
        "SELECT id, row FROM a JOIN t ON k = key AND j = part ORDER BY id, row",
    ),
];

/// One of about `kinds` values, of which a few are very common. Some are equal and spelt otherwise.
fn value(random: &mut StdRng, kinds: u32) -> Value {
    let n = f64::from(kinds).powf(random.random()) as i64;
    match random.random_range(0..10) {
        0 => Value::Null,
        1 => json!(n as f64),
        2 => json!(n as f64 / -4.0),
        3 => json!(n.to_string()),
        4 => json!(["", "é", "Z", "a\"\u{1}", "😀", "\u{ffee}"][n as usize % 6]),
        _ => json!(n),
    }
}

fn lines(rows: &[Value]) -> String {
    rows.iter().map(|row| format!("{row}\n")).collect()
}

fn load(database: &Connection, name: &str, columns: &[&str], rows: &[Value]) {
    let picked =
        Vec::from_iter(columns.iter().map(|it| format!("value ->> '{it}' AS {it}"))).join(", ");
    let table = format!("CREATE TABLE {name} AS SELECT {picked} FROM json_each(?)");
    database.execute(&table, [json!(rows).to_string()]).unwrap();
    database
        .execute(
            &format!("CREATE INDEX of_{name} ON {name} ({})", columns[1]),
            [],
        )
        .unwrap();
}

/// Numbers become text of twelve digits, so that `1` is `1.0` and a last bit makes no difference.
fn comparable(value: &Value) -> Value {
    value
        .as_f64()
        .map_or_else(|| value.clone(), |it| json!([format!("{:.11e}", it + 0.0)]))
}

fn answer(database: &Connection, query: &str) -> Vec<Vec<Value>> {
    let mut statement = database.prepare(query).unwrap();
    let columns = statement.column_count();
    let cell = |cell: ValueRef<'_>| match cell {
        ValueRef::Integer(n) => json!(n),
        ValueRef::Real(x) => json!(x),
        ValueRef::Text(text) => json!(str::from_utf8(text).unwrap()),
        _ => Value::Null,
    };
    let rows = statement.query_map([], |row| {
        Ok((0..columns)
            .map(|it| comparable(&cell(row.get_ref_unwrap(it))))
            .collect())
    });
    rows.unwrap().map(Result::unwrap).collect()
}

#[test]
fn aggregate_sort_distinct_and_lookup_agree_with_sqlite() {
    for (seed, size, kinds) in [(1, 40, 5), (2, 3000, 50), (3, 12_000, 20_000)] {
        let random = &mut StdRng::seed_from_u64(seed);
        let row = |id| {
            let x = random
                .random_bool(0.8)
                .then(|| f64::from(random.random_range(-999..999)) / 4.0);
            json!({"id": id, "k": value(random, kinds), "j": value(random, 3), "v": value(random, 30), "x": x})
        };
        let stream = Vec::from_iter((0..size).map(row));
        let row = |row| json!({"row": row, "key": value(random, kinds), "part": value(random, 3)});
        let table = Vec::from_iter((0..size / 40 + 9).map(row));
        let database = Connection::open_in_memory().unwrap();
        load(&database, "a", &["id", "k", "j", "v", "x"], &stream);
        load(&database, "t", &["row", "key", "part"], &table);

        for (fields, wiring, query) in QUESTIONS {
            let expected = answer(&database, query);
            let inputs = wiring[1..].split('|').next().unwrap();
            let case = Case::new(format!("net main ({inputs} | b) connect {wiring}|b> end"));
            let case = case.file("a", lines(&stream)).file("t", lines(&table));
            let case = inputs
                .split(',')
                .fold(case, |case, it| case.flags(&format!("--in {it}={it}")));
            for budget in ["1GiB", "64KiB"] {
                let ran = case.clone().flags(&format!("--budget {budget}")).run();
                let found = ran.succeeded().stdout.lines().map(|line| {
                    let record: Value = serde_json::from_str(line).unwrap();
                    Vec::from_iter(fields.split(' ').map(|name| comparable(&record[name])))
                });
                let found = Vec::from_iter(found);
                let difference = found
                    .iter()
                    .zip(&expected)
                    .find(|(found, expected)| found != expected);
                assert_eq!(
                    (difference, found.len()),
                    (None, expected.len()),
                    "{seed} {budget} {wiring}"
                );
                assert!(seed == 1 || !found.is_empty());
            }
        }
    }
}

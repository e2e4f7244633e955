//! Adding up the rows of a Parquet file on its columns changes no result, fault or count.

use ak_tests::{Case, Ran};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use super::peers::python;

const WRITE: &str = r#"
import random
random.seed(1)
def column(kind, make, nulls=0.1):
    return pa.array([None if random.random() < nulls else make() for _ in range(6000)], kind)
pick = random.choice
table = pa.table({
    'text': column(pa.string(), lambda: pick(['a', 'b', 'é"', ''])),
    'small': column(pa.int8(), lambda: random.randint(-3, 3), 0),
    'ok': column(pa.bool_(), lambda: random.random() < 0.5),
    'day': column(pa.date32(), lambda: dt.date(2027, 1, random.randint(1, 5))),
    'price': column(pa.float64(), lambda: random.randint(-900, 900) / pick([1, 10, 100])),
    'whole': column(pa.float64(), lambda: pick([0.0, -0.0, 1.0, 2.0])),
    'cents': column(pa.decimal128(9, 3), lambda: decimal.Decimal(random.randint(-99, 99)) / 10),
    'rough': column(pa.float64(), lambda: random.random() if random.random() < 0.001 else 0.5),
    'nan': column(pa.float64(), lambda: float('nan') if random.random() < 0.001 else 1.5),
    'huge': column(pa.int64(), lambda: 2**60 + random.randint(0, 2)),
    'single': column(pa.float32(), lambda: pick([0.1, 0.5])),
    'none': column(pa.int64(), int, 1),
})
pq.write_table(table, 'coded.parquet', row_group_size=4000, store_decimal_as_integer=True)
pq.write_table(table, 'plain.parquet', use_dictionary=False)
"#;
const KEYS: [&str; 6] = ["text", "small", "ok", "day", "cents", "none"];
const NUMBERS: [&str; 12] = [
    "small", "price", "price", "price", "whole", "cents", "cents", "rough", "nan", "huge",
    "single", "none",
];
const CONSTANTS: [&str; 9] = [
    "0",
    "0.1",
    "-1.5",
    "1",
    "null",
    "false",
    "true",
    "\"b\"",
    "\"2027-01-03\"",
];

fn wiring(random: &mut StdRng) -> String {
    fn condition(random: &mut StdRng, depth: u32) -> String {
        let field = *[&KEYS[..], &NUMBERS]
            .choose(random)
            .unwrap()
            .choose(random)
            .unwrap();
        let constants = match field {
            _ if random.random_ratio(1, 5) => &CONSTANTS[..],
            "text" | "day" => &CONSTANTS[7..],
            "ok" => &CONSTANTS[4..7],
            _ => &CONSTANTS[..4],
        };
        let (constant, operator) = (
            constants.choose(random).unwrap(),
            ["==", "!=", "<", "<=", ">", ">="].choose(random).unwrap(),
        );
        match random.random_range(0..if depth > 0 { 7 } else { 4 }) {
            0 => format!(".{field}"),
            1 => format!("{constant} {operator} .{field}"),
            4 => format!("({} | not)", condition(random, depth - 1)),
            5 => format!(
                "({} and {})",
                condition(random, depth - 1),
                condition(random, depth - 1)
            ),
            6 => format!(
                "({} or {})",
                condition(random, depth - 1),
                condition(random, depth - 1)
            ),
            _ => format!(".{field} {operator} {constant}"),
        }
    }
    let filters = String::from_iter(
        (0..random.random_range(0..3)).map(|_| format!("filter[`{}`] .. ", condition(random, 1))),
    );
    let key = Vec::from_iter(
        (0..random.random_range(0..3)).map(|it| KEYS[it * 3 + random.random_range(0..3)]),
    );
    let key = if key.is_empty() {
        String::new()
    } else {
        format!(", by={key:?}")
    };
    let mut result = |index| {
        let function = ["count", "sum", "sum", "avg", "min", "max", "first", "last"]
            .choose(random)
            .unwrap();
        let fields = if random.random_ratio(1, 8) {
            &KEYS[..]
        } else {
            &NUMBERS
        };
        format!(
            ", r{index}: \"{function}({})\"",
            fields.choose(random).unwrap()
        )
    };
    format!(
        "{filters}aggregate[{{n: \"count()\"{}{}}}{key}]",
        result(0),
        result(1)
    )
}

/// The results as values, since a sum that has been 0 on its way may lack a zero at its end.
fn outcome(ran: &Ran) -> (Vec<Value>, Vec<Value>, Vec<u64>) {
    let (stats, results) = (
        ran.succeeded().stats(),
        ran.stdout.lines().map(|it| it.parse().unwrap()),
    );
    let counts = [
        ("vertices", "messages_in"),
        ("vertices", "messages_out"),
        ("channels", "messages"),
    ];
    let counts = counts.iter().flat_map(|(list, name)| {
        stats[list]
            .as_array()
            .unwrap()
            .iter()
            .map(move |it| it[name].as_u64().unwrap())
    });
    (results.collect(), ran.dead_letters(), counts.collect())
}

/// `FOLD_SEEDS=3000` searches longer.
#[test]
fn results_dead_letters_and_counts_are_those_of_single_rows() {
    let files = Case::chain("~");
    python(&files, WRITE);
    let (seeds, mut folded) = (
        std::env::var("FOLD_SEEDS").map_or(150, |it| it.parse().unwrap()),
        0,
    );
    for seed in 0..seeds {
        let (wiring, file) = (
            wiring(&mut StdRng::seed_from_u64(seed)),
            ["coded.parquet", "plain.parquet"][seed as usize % 2],
        );
        let case = Case::chain(&wiring)
            .without_boxes()
            .with_dead_letters()
            .with_stats();
        let case = case.flags(&format!("--in {}", files.path(file).display()));
        let ran = case.run();
        let found = outcome(&ran);
        // Rows that are folded never fill their channel.
        folded += u64::from(ran.stats()["channels"][0]["peak_length"].as_u64() < Some(1000));
        // A run with checkpoints sends every row whole.
        assert_eq!(
            found,
            outcome(&case.flags("--checkpoint state").run()),
            "{wiring} on {file}"
        );
    }
    assert!(folded * 5 > seeds, "only {folded} were folded");
}

//! Any table, in any dialect that the rules cover, reads back as itself or is refused by name.
//! `TABLE_SEEDS=20000` searches longer.

use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use serde_json::{Map, Value, json};

use super::{copy, reading};

const NAMES: [&str; 7] = ["id", "Name", "net price", "größe", "a/b", "when", "x"];
const WORDS: [&str; 9] = [
    "pen",
    "Zoë",
    "two words",
    "007",
    "12E3",
    "2027-01-31",
    "+4420794600",
    "a-b",
    "it's",
];
const AWKWARD: [&str; 11] = [
    "a,b",
    "a;b",
    "a|b",
    "a\tb",
    "say \"hi\"",
    "\"open",
    "12\"",
    "two\nlines",
    "cr\r\nlf",
    "C:\\dir\\",
    "Smith, Ann",
];

#[derive(Clone, Copy, PartialEq)]
enum Quoting {
    Minimal,
    Text,
    All,
    Backslash,
    None,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Integers,
    Amounts,
    Fractions,
    Text,
}

struct Dialect {
    delimiter: char,
    quoting: Quoting,
    has_decimal_commas: bool,
    thousands: Option<char>,
    missing: &'static str,
    is_spaced: bool,
}

fn seeds() -> impl Iterator<Item = (u64, StdRng)> {
    let count = std::env::var("TABLE_SEEDS").map_or(400, |it| it.parse().unwrap());
    (0..count).map(|seed| (seed, StdRng::seed_from_u64(seed)))
}

fn one<T: Copy>(random: &mut StdRng, all: &[T]) -> T {
    *all.choose(random).unwrap()
}

impl Dialect {
    fn any(random: &mut StdRng) -> Self {
        let delimiter = one(random, &[',', ',', ';', '\t', '|']);
        let has_decimal_commas = delimiter != '|' && random.random_ratio(1, 3);
        let last = if delimiter == '\t' {
            Quoting::None
        } else {
            Quoting::Backslash
        };
        Self {
            delimiter,
            quoting: one(
                random,
                &[
                    Quoting::Minimal,
                    Quoting::Minimal,
                    Quoting::Text,
                    Quoting::All,
                    last,
                ],
            ),
            has_decimal_commas,
            thousands: one(
                random,
                &[
                    None,
                    Some(' '),
                    Some(if has_decimal_commas { '.' } else { ',' }),
                ],
            ),
            missing: one(random, &["", "", "NA", "NULL", "-", "#N/A"]),
            is_spaced: delimiter == ',' && random.random_ratio(1, 6),
        }
    }

    /// A value, and how it is spelt. The first of a column shows what it holds.
    fn cell(&self, random: &mut StdRng, kind: Kind, is_first: bool) -> (Value, String) {
        let is_missing = !is_first && random.random_ratio(1, 8);
        let text = match kind {
            Kind::Text if is_missing => return (Value::Null, String::new()),
            _ if is_missing => return (Value::Null, self.quoted(self.missing, false)),
            Kind::Text => {
                let is_writable =
                    |it: &str| self.quoting != Quoting::None || !it.contains(['\t', '\n']);
                let word = one(random, if is_first { &WORDS[..3] } else { &WORDS });
                let text =
                    Some(one(random, &AWKWARD)).filter(|it| random.random() && is_writable(it));
                let text = text.unwrap_or(word);
                return (json!(text), self.quoted(text, true));
            }
            Kind::Integers => random.random_range(-999..99_999).to_string(),
            Kind::Amounts => format!("{:.2}", random.random_range(-2e3..2e6)),
            Kind::Fractions => one(random, &[".5", "-.25", "1.5e3", "2.5E-07", "0.75"]).to_owned(),
        };
        let value = text
            .parse::<i64>()
            .map_or_else(|_| json!(text.parse::<f64>().unwrap()), |it| json!(it));
        let mut spelt = text.replace('.', if self.has_decimal_commas { "," } else { "." });
        if let (Kind::Amounts, Some(mark)) = (kind, self.thousands) {
            let sign = usize::from(spelt.starts_with('-'));
            (sign + 1..spelt.len() - 3)
                .rev()
                .skip(2)
                .step_by(3)
                .for_each(|at| spelt.insert(at, mark));
        }
        (value, self.quoted(&spelt, false))
    }

    fn quoted(&self, cell: &str, is_text: bool) -> String {
        let is_needed = cell.contains([self.delimiter, '"', '\n']);
        match self.quoting {
            Quoting::None => cell.to_owned(),
            Quoting::Backslash if is_needed => {
                format!("\"{}\"", cell.replace('\\', "\\\\").replace('"', "\\\""))
            }
            Quoting::Text if !is_text && !is_needed => cell.to_owned(),
            Quoting::Minimal | Quoting::Backslash if !is_needed => cell.to_owned(),
            _ => format!("\"{}\"", cell.replace('"', "\"\"")),
        }
    }

    fn line(&self, cells: impl Iterator<Item = String>) -> String {
        let between = format!(
            "{}{}",
            self.delimiter,
            if self.is_spaced { " " } else { "" }
        );
        Vec::from_iter(cells).join(&between)
    }
}

/// The name of a file, its text, and its records.
fn table(random: &mut StdRng) -> (&'static str, String, Vec<Value>) {
    let (dialect, mut names) = (Dialect::any(random), NAMES);
    names.shuffle(random);
    // The first column makes sure that no row is empty.
    let others = (0..random.random_range(1..5)).map(|_| {
        one(
            random,
            &[
                Kind::Integers,
                Kind::Amounts,
                Kind::Fractions,
                Kind::Text,
                Kind::Text,
            ],
        )
    });
    let kinds = Vec::from_iter([Kind::Integers].into_iter().chain(others));
    let mut order = Vec::from_iter(0..kinds.len());
    let header =
        |order: &[usize]| dialect.line(order.iter().map(|it| dialect.quoted(names[*it], true)));
    let top = one(
        random,
        &[
            "",
            "",
            "",
            "# made by \"hand, twice\n#\n",
            "Report for the month\n\n",
        ],
    );
    let (mut lines, mut records) = (Vec::from_iter(top.lines().map(String::from)), Vec::new());
    order.shuffle(random);
    lines.push(header(&order));
    for row in 0..one(random, &[1, 2, 5, 30, 120]) {
        if row > 40 && random.random_ratio(1, 60) {
            order.shuffle(random);
            lines.push(header(&order));
        }
        let cells = kinds
            .iter()
            .enumerate()
            .map(|(index, kind)| dialect.cell(random, *kind, row == 0 || index == 0));
        let cells = Vec::from_iter(cells);
        lines.push(dialect.line(order.iter().map(|it| cells[*it].1.clone())));
        let fields = names
            .iter()
            .zip(cells)
            .map(|(name, it)| (name.to_string(), it.0));
        records.push(Value::Object(fields.collect()));
    }
    let text = lines.join(one(random, &["\n", "\r\n"])) + one(random, &["", "\n", "\n\n"]);
    let name = if dialect.delimiter == '\t' && random.random() {
        "a.tsv"
    } else {
        "a.csv"
    };
    (
        name,
        one(random, &["", "\u{feff}"]).to_owned() + &text,
        records,
    )
}

#[track_caller]
fn assert_same(lines: &str, expected: &[Value], context: &str) {
    let found = Vec::from_iter(lines.lines().map(|it| it.parse::<Value>().unwrap()));
    let wrong = found.iter().zip(expected).find(|(one, other)| one != other);
    assert_eq!((wrong, found.len()), (None, expected.len()), "{context}");
}

#[test]
fn any_table_in_any_dialect_reads_back_as_itself_or_is_refused_by_name() {
    let (mut tried, mut refused) = (0, 0);
    for (seed, mut random) in seeds() {
        let (name, text, records) = table(&mut random);
        let ran = reading(name, &text).run();
        match ran.code {
            0 => assert_same(
                &ran.stdout,
                &records,
                &format!("seed {seed}, {name}:\n{text}\n{}", ran.stderr),
            ),
            _ => refused += usize::from(ran.failed().said(name).said(" --").code == 1),
        }
        tried += 1;
    }
    assert!(refused * 20 < tried, "{refused} of {tried} were refused");
}

#[test]
fn what_is_written_reads_back_as_the_same_records() {
    let texts = [
        "12", "1.10", "-5", "NA", "-", "=1+1", "'=1", "'@home'", " ", " 7", "#x", "id", "x",
        "a\\\"b",
    ];
    for (seed, mut random) in seeds() {
        let width = random.random_range(1..4);
        let mut value = |column: usize| match random.random_range(0..7) {
            // Quotes can say that a cell is text only if something shows that they are meant.
            _ if column == 1 => json!(random.random_range(0..99)),
            0 => Value::Null,
            1 => json!(one(&mut random, &[1e21, -2.5e-9, 0.1, 1234.5])),
            2 => json!(one(&mut random, &AWKWARD)),
            3 => json!(one(&mut random, &WORDS)),
            4 if width > 1 => json!(""),
            _ => json!(one(&mut random, &texts)),
        };
        let record = |_| {
            Value::Object(Map::from_iter(
                (0..width).map(|it| (NAMES[it].to_owned(), value(it))),
            ))
        };
        let records = Vec::from_iter((0..[1, 3, 60][seed as usize % 3]).map(record));
        let name = ["b.csv", "b.tsv"][seed as usize % 2];
        let case = copy().stdin(String::from_iter(
            records.iter().map(|it| format!("{it}\n")),
        ));
        let ran = case.run_in_shell(&format!("\"$@\" --out {name} && \"$@\" --in {name}"));
        assert_same(
            &ran.succeeded().stdout,
            &records,
            &format!("seed {seed}:\n{}", case.read(name)),
        );
    }
}

//! Makes a table of sales, the same every time. A third of its rows have a quoted cell.

use std::path::Path;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::race::write_lines;
use crate::Result;

const HEADER: &str = "order,time,customer,region,product,units,amount,note";
const REGIONS: [&str; 6] = ["Lapland", "Wales", "Bavaria", "Québec", "Ohio", "Kyūshū"];
/// As they are written in CSV.
const NOTES: [&str; 6] = [
    "",
    "",
    "",
    "urgent",
    r#""ring twice, and wait""#,
    r#""a 12"" frame""#,
];

const PRODUCTS: usize = 10_000;

/// Times run forward, up to five seconds out of order. The further columns are numbers and words.
pub fn write(path: &Path, count: u64, more_columns: usize) -> Result<()> {
    let mut random = StdRng::seed_from_u64(1);
    let mut below = |bound: usize| random.random_range(0..bound);
    let rows = (0..count).map(|order| {
        let second = (order / 25).saturating_sub(below(6) as u64);
        let (day, hours) = (1 + second / 86_400 % 31, second / 3600 % 24);
        let (minutes, seconds) = (second / 60 % 60, second % 60);
        let mut row = format!(
            "{order},2026-10-{day:02}T{hours:02}:{minutes:02}:{seconds:02}Z,C{},{},P{},{},{:.2},{}",
            below(1_000_000),
            REGIONS[below(REGIONS.len())],
            below(PRODUCTS),
            1 + below(9),
            below(52_000) as f64 / 100.0 - 20.0,
            NOTES[below(NOTES.len())],
        );
        row.extend((0..more_columns).map(|it| format!(",{}{}", ["", "w"][it % 2], below(10_000))));
        row
    });
    let more_names = (0..more_columns).map(|it| format!(",field_{it}"));
    let header = HEADER.to_owned() + &String::from_iter(more_names);
    write_lines(path, [header].into_iter().chain(rows))
}

pub fn write_products(path: &Path) -> Result<()> {
    let rows = (0..PRODUCTS).map(|it| format!("P{it},Item {it},Category {}", it * 7 % 40));
    write_lines(
        path,
        ["product,name,category".to_owned()].into_iter().chain(rows),
    )
}

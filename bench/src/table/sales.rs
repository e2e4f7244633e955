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

pub fn write(path: &Path, count: u64) -> Result<()> {
    let mut random = StdRng::seed_from_u64(1);
    let mut below = |bound: usize| random.random_range(0..bound);
    let rows = (0..count).map(|order| {
        let second = order / 25;
        let (hours, minutes, seconds) = (second / 3600 % 24, second / 60 % 60, second % 60);
        format!(
            "{order},2026-09-21T{hours:02}:{minutes:02}:{seconds:02}Z,C{},{},P{},{},{}.{:02},{}",
            below(1_000_000),
            REGIONS[below(REGIONS.len())],
            below(10_000),
            1 + below(9),
            below(500),
            below(100),
            NOTES[below(NOTES.len())],
        )
    });
    write_lines(path, [HEADER.to_owned()].into_iter().chain(rows))
}

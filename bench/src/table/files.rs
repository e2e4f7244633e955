//! The README's job on Parquet and on many small files, and its memory at ten times the size.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Command;

use super::everyday::{README_JOB, sales_file};
use super::race::{output_of, write_lines};
use super::row::{Goal, Row};
use super::{Bench, peers, short};
use crate::{Result, in_checkout};

const QUERY: &str = "select region, sum(amount) as total, max(amount) as largest from INPUT
    where amount > 0 group by all order by total desc";
const FILES: u64 = 1000;
const FLAT: Goal = Goal::AtMost(1.25, 1.05);

fn host(wiring: &str, input: &Path) -> Command {
    let mut host = Command::new(in_checkout("target/release/ak-host"));
    host.args(["run", "-e", wiring, "--in"]).arg(input);
    host
}

pub fn parquet(bench: &Bench) -> Result<Vec<Row>> {
    let (sales, count) = sales_file(bench)?;
    let write = |name: &str, times: u64| -> Result<PathBuf> {
        let (path, sales) = (bench.path(name), peers::sql_text(&sales));
        let rows = format!("select sales.* from range({times}), {sales} as sales");
        output_of(
            peers::duckdb()?
                .1
                .arg(rows)
                .arg(bench.path("times"))
                .arg(&path),
        )?;
        Ok(path)
    };
    let (small, large) = (write("sales.parquet", 1)?, write("many.parquet", 10)?);
    let query = peers::Query::new(bench, &QUERY.replace("INPUT", &peers::sql_text(&small)))?;
    let (against, duckdb) = query.command()?;
    let [ours, theirs] = bench.race([("ak-host", host(README_JOB, &small)), (&against, duckdb)])?;
    ours.has_the_records_of(&theirs, Some("total"))?;
    let mut rows = vec![Row {
        work: format!("The README's job, {} rows of Parquet", short(count)),
        against,
        ours: ours.wall_time(),
        theirs: query.time(&theirs)?,
        goal: Goal::AtMost(3.0, 1.5),
    }];
    // The second spells every column of every row.
    for (work, wiring) in [
        ("the README's job", README_JOB),
        ("`filter` by `keys`", r#"filter["keys == []"] .. count"#),
    ] {
        let [large, small] = bench.race_for(
            3,
            [
                ("large", host(wiring, &large)),
                ("small", host(wiring, &small)),
            ],
        )?;
        large.printed_as_many_as(fs::read_to_string(&small.output)?.lines().count() as u64)?;
        rows.push(Row {
            work: format!("Memory of {work}, {} rows of Parquet", short(10 * count)),
            against: format!("{} rows", short(count)),
            ours: large.memory(),
            theirs: small.memory(),
            goal: FLAT,
        });
    }
    Ok(rows)
}

pub fn many_files(bench: &Bench) -> Result<Vec<Row>> {
    let ((sales, count), few, many) = (sales_file(bench)?, bench.path("few"), bench.path("many"));
    [&few, &many].into_iter().try_for_each(fs::create_dir_all)?;
    let mut lines = BufReader::new(fs::File::open(&sales)?)
        .lines()
        .map_while(std::io::Result::ok);
    let header = lines.next().ok_or("the sales are empty")?;
    for index in 0..FILES {
        let (path, rows) = (
            few.join(format!("{index}.csv")),
            count.div_ceil(FILES) as usize,
        );
        write_lines(
            &path,
            [header.clone()]
                .into_iter()
                .chain(lines.by_ref().take(rows)),
        )?;
        (0..10)
            .try_for_each(|copy| fs::hard_link(&path, many.join(format!("{copy}-{index}.csv"))))?;
    }
    let [split, whole] = bench.race([
        ("1,000", host(README_JOB, &few)),
        ("one", host(README_JOB, &sales)),
    ])?;
    split.agrees_with(&whole)?;
    let [tenfold] = bench.race_for(3, [("10,000", host(README_JOB, &many))])?;
    tenfold.printed_as_many_as(fs::read_to_string(&whole.output)?.lines().count() as u64)?;
    Ok(vec![
        Row {
            work: format!("The README's job, {} CSV rows in 1,000 files", short(count)),
            against: "one file".to_owned(),
            ours: split.wall_time(),
            theirs: whole.wall_time(),
            goal: Goal::AtMost(1.3, 1.1),
        },
        Row {
            work: "Memory of the same, 10,000 such files".to_owned(),
            against: "1,000 files".to_owned(),
            ours: tenfold.memory(),
            theirs: split.memory(),
            goal: FLAT,
        },
    ])
}

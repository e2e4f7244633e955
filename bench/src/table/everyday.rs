//! Jobs that need no compiler, against the tools that a newcomer would pick instead.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use super::race::{Finisher, output_of};
use super::row::{Goal, Row};
use super::{Bench, etl, log, peers, sales, short};
use crate::report::Targets;
use crate::{Result, in_checkout};

pub(super) const README_JOB: &str = r#"filter[`.amount > 0`]
    .. aggregate[{total: "sum(amount)", largest: "max(amount)"}, by="region"] .. sort["-total"]"#;
const SALES: u64 = 2_000_000;
const WIDE_SALES: u64 = 200_000;
const MORE_COLUMNS: usize = 192;
const LOG_LINES: u64 = 1_000_000;
const BEAT: Goal = Goal::AsFast(3.0, 10.0);

/// In `sql`, `INPUT` stands for the input's path, and `PRODUCTS` for that of the table of products.
struct Job {
    work: &'static str,
    input: Input,
    wiring: &'static str,
    sql: &'static str,
    goal: Goal,
    /// The field by which the results are sorted. Otherwise they may come in any order.
    order: Option<&'static str>,
}

#[derive(Clone, Copy)]
enum Input {
    Sales,
    WideSales,
    Events,
    Log,
}

const TOTALS: Job = Job {
    work: "`filter .. group`",
    input: Input::Sales,
    wiring: r#"filter[".amount > 0"] .. group["region", sum="amount"]"#,
    sql: "select region, count(*) as count, sum(amount) as sum from INPUT where amount > 0 group by all",
    goal: Goal::AtMost(2.0, 0.8),
    order: None,
};
const ETL: Job = Job {
    work: "`etl` in `filter` and `map`",
    input: Input::Events,
    wiring: r#"filter[".status >= 400"]
        .. map["{id, user: (.user | ascii_upcase), path, kb: (.bytes / 1024 | floor)}"]"#,
    sql: r#"select id, upper("user") as "user", path, bytes // 1024 as kb from INPUT where status >= 400"#,
    goal: Goal::AtMost(1.5, 0.8),
    order: Some("id"),
};
/// No fast path has its loop.
const RESHAPE: Job = Job {
    work: "`with_entries`, in the interpreter",
    wiring: r#"map[`with_entries(select(.key != "agent"))`]"#,
    sql: "",
    ..ETL
};
const JOBS: [Job; 9] = [
    TOTALS,
    ETL,
    Job {
        work: "`group` by `customer`",
        wiring: r#"group["customer", sum="amount"]"#,
        sql: "select customer, count(*) as count, sum(amount) as sum from INPUT group by all",
        goal: Goal::AtMost(2.5, 1.0),
        ..TOTALS
    },
    Job {
        work: "`lookup` of 10k products, then `aggregate`",
        wiring: r#"lookup["product"] .. aggregate[{n: "count()", total: "sum(amount)"}, by="category"]"#,
        sql: "select category, count(*) as n, sum(amount) as total
            from INPUT left join PRODUCTS using (product) group by all",
        goal: Goal::AtMost(2.5, 1.0),
        ..TOTALS
    },
    Job {
        work: "`tumble` by the minute, then `aggregate` by region",
        wiring: r#"tumble["1m", time="time", late="10s"]
            .. aggregate[{n: "count()", total: "sum(amount)"}, by=["window", "region"]] .. flatten"#,
        sql: r#"select strftime(minute, '%Y-%m-%dT%H:%M:%SZ') as "window", region, n, total from (
            select date_trunc('minute', time) as minute, region, count(*) as n, sum(amount) as total
            from read_csv(INPUT, types = {'time': 'timestamp'}) group by all)"#,
        goal: Goal::AtMost(2.5, 1.0),
        ..TOTALS
    },
    Job {
        work: "`sort` by amount",
        wiring: r#"sort["amount"]"#,
        sql: "from read_csv(INPUT, types = {'time': 'varchar'}) order by amount",
        goal: Goal::AtMost(2.0, 1.0),
        order: Some("amount"),
        ..TOTALS
    },
    Job {
        work: "`parse`, then `group`",
        input: Input::Log,
        wiring: r#"parse[`^(?<ip>\S+) \S+ \S+ \[(?<time>[^\]]+)\] "(?<method>\S+) (?<path>\S+) [^"]*" (?<status>\d{3}) (?<bytes>\d+)`]
            .. group["status"]"#,
        sql: r#"select regexp_extract(line, '^(\S+) \S+ \S+ \[([^\]]+)\] "(\S+) (\S+) [^"]*" (\d{3}) (\d+)',
                ['ip', 'time', 'method', 'path', 'status', 'bytes']).status::int as status, count(*) as count
            from read_csv(INPUT, columns = {'line': 'varchar'}, delim = '\t', quote = '', auto_detect = false)
            group by all"#,
        goal: Goal::AtMost(2.0, 1.0),
        order: None,
    },
    Job {
        input: Input::WideSales,
        ..TOTALS
    },
    Job {
        work: "`filter` by a pattern, then `group`",
        wiring: r#"filter[`.product | test("^P[1-3].*7$")`] .. group["region", sum="amount"]"#,
        sql: "select region, count(*) as count, sum(amount) as sum from INPUT
            where regexp_matches(product, '^P[1-3].*7$') group by all",
        goal: Goal::AtMost(2.5, 1.0),
        ..TOTALS
    },
];

pub fn against_duckdb(bench: &Bench, targets: &mut Targets) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for job in &JOBS {
        let sql = (job
            .sql
            .replace("PRODUCTS", &peers::sql_text(&products(bench)?)))
        .replace("INPUT", &peers::sql_text(&job.input.file(bench)?.0));
        let query = peers::Query::new(bench, &sql)?;
        let (mut row, [ours, theirs]) = job.race(bench, query.command()?, job.goal)?;
        row.theirs = query.time(&theirs)?;
        let (ours, theirs) = (ours.usage.peak_megabytes, theirs.usage.peak_megabytes);
        targets.at_most("peak memory", ours, theirs, "MB");
        rows.push(row);
    }
    Ok(rows)
}

pub fn against_miller_and_jq(bench: &Bench) -> Result<Vec<Row>> {
    let (sales, events) = (TOTALS.input.file(bench)?.0, ETL.input.file(bench)?.0);
    let with = |(name, mut peer): peers::Named, arguments: &[&str], input| {
        peer.args(arguments).arg(input);
        (name, peer)
    };
    #[rustfmt::skip]
    let miller_totals = [
        "--icsv", "--ojsonl", "filter", "$amount > 0",
        "then", "stats1", "-a", "count,sum", "-f", "amount", "-g", "region",
        "then", "rename", "amount_count,count,amount_sum,sum",
    ];
    let reshape =
        r#"$* = {"id": $id, "user": toupper($user), "path": $path, "kb": $bytes // 1024}"#;
    let miller_etl = [
        "--jsonl",
        "filter",
        "$status >= 400",
        "then",
        "put",
        reshape,
    ];
    // jq has no reader of CSV. Splitting at commas will do, since only the last column has quotes.
    let jq_totals = r#"reduce (inputs | split(",") | [.[3], (.[6] | tonumber?)] | select(.[1] > 0)) as [$region, $amount]
        ({}; .[$region] |= {$region, count: (.count + 1), sum: (.sum + $amount)}) | .[]"#;
    let races = [
        (TOTALS, with(peers::miller()?, &miller_totals, &sales)),
        (TOTALS, with(peers::jq()?, &["-cnR", jq_totals], &sales)),
        (ETL, with(peers::miller()?, &miller_etl, &events)),
        (ETL, with(peers::jq()?, &["-c", etl::FILTER], &events)),
    ];
    let entries = with(
        peers::jq()?,
        &["-c", r#"with_entries(select(.key != "agent"))"#],
        &events,
    );
    let interpreted = RESHAPE
        .race(bench, entries, Goal::AsFast(1.0, 3.0))
        .map(|it| it.0);
    races
        .into_iter()
        .map(|(job, peer)| Ok(job.race(bench, peer, BEAT)?.0))
        .chain([interpreted])
        .collect()
}

/// The README's example, with nothing in the cache.
pub fn first_run(bench: &Bench, targets: &mut Targets) -> Result<()> {
    let (mut host, input) = (
        Command::new(in_checkout("target/release/ak-host")),
        bench.path("few.csv"),
    );
    sales::write(&input, 4, 0)?;
    host.args(["run", "-e", README_JOB, "--in"]).arg(input);
    host.env("AK_CACHE_DIR", bench.path("empty-cache"));
    let [ran] = bench.race_for(1, [("ak-host", host)])?;
    targets.at_most("a first run", ran.usage.wall.as_secs_f64() * 1e3, 1e3, "ms");
    Ok(())
}

impl Job {
    fn race(
        &self,
        bench: &Bench,
        (against, peer): peers::Named,
        goal: Goal,
    ) -> Result<(Row, [Finisher; 2])> {
        let (input, size) = self.input.file(bench)?;
        let inputs = if self.sql.contains("PRODUCTS") {
            "a, products"
        } else {
            "a"
        };
        let program = bench.path("job.ak");
        fs::write(
            &program,
            format!(
                "net main ({inputs} | b) connect <{inputs}|{}|b> end",
                self.wiring
            ),
        )?;
        let host = |subcommand| {
            let mut host = Command::new(in_checkout("target/release/ak-host"));
            host.arg(subcommand).arg(&program);
            host
        };
        output_of(&mut host("check"))?;
        let mut run = host("run");
        run.arg(format!("--in=a={}", input.display()));
        if inputs.contains("products") {
            run.arg(format!("--in=products={}", products(bench)?.display()));
        }
        let [ours, theirs] = bench.race([("ak-host", run), (&against, peer)])?;
        ours.has_the_records_of(&theirs, self.order)?;
        let row = Row {
            work: format!("{}, {size}", self.work),
            against,
            ours: ours.wall_time(),
            theirs: theirs.wall_time(),
            goal,
        };
        Ok((row, [ours, theirs]))
    }
}

impl Input {
    /// The file, and its size in words.
    fn file(self, bench: &Bench) -> Result<(PathBuf, String)> {
        let (name, count, noun) = match self {
            Self::Events => return etl::events_file(bench),
            Self::Sales => ("everyday.csv", bench.scaled(SALES), "CSV rows"),
            Self::WideSales => ("wide.csv", bench.scaled(WIDE_SALES), "rows of 200 columns"),
            Self::Log => ("access.log", bench.scaled(LOG_LINES), "lines of a web log"),
        };
        let path = bench.path(name);
        match self {
            _ if path.exists() => {}
            Self::Log => log::write(&path, count)?,
            Self::WideSales => sales::write(&path, count, MORE_COLUMNS)?,
            _ => sales::write(&path, count, 0)?,
        }
        Ok((path, format!("{} {noun}", short(count))))
    }
}

/// The file, and how many rows it has.
pub(super) fn sales_file(bench: &Bench) -> Result<(PathBuf, u64)> {
    Ok((Input::Sales.file(bench)?.0, bench.scaled(SALES)))
}

fn products(bench: &Bench) -> Result<PathBuf> {
    let path = bench.path("products.csv");
    if !path.exists() {
        sales::write_products(&path)?;
    }
    Ok(path)
}

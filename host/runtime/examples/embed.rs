//! Feeds a program from Rust, and reads its results.

use std::error::Error;
use std::{fs, thread};

use ak_runtime::{Host, Options};
use serde::{Deserialize, Serialize};

#[derive(Serialize)]
struct Sale {
    region: &'static str,
    amount: u32,
}

#[derive(Deserialize)]
struct Total {
    region: String,
    sum: u64,
}

const PROGRAM: &str =
    r#"net main (sales | totals) connect <sales|group["region", "amount"]|totals> end"#;

fn main() -> Result<(), Box<dyn Error>> {
    totals()?.iter().for_each(|line| println!("{line}"));
    Ok(())
}

fn totals() -> Result<Vec<String>, Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("app.ak");
    fs::write(&path, PROGRAM)?;

    let host = Host::new(ak_runtime::default_cache(), |name, line| {
        eprintln!("[{name}] {line}")
    });
    let mut session = host.load(&path, Options::default())?.session()?;
    let sales = session.sender("sales").ok_or("no such input")?;
    let totals = session.receiver("totals").ok_or("no such output")?;

    let feeder = thread::spawn(move || {
        let sale = |amount| Sale {
            region: if amount % 2 == 0 { "north" } else { "south" },
            amount,
        };
        let sent = (1..=1000).try_for_each(|amount| sales.send(&sale(amount)));
        sent.map(|()| sales.close())
    });
    let lines = totals
        .messages()
        .map(|total| total.map(|Total { region, sum }| format!("{region}: {sum}")));
    let lines: Result<_, _> = lines.collect();

    // Only this says whether the results are whole.
    session.finish()?;
    feeder.join().expect("the feeder does not panic")?;
    Ok(lines?)
}

#[test]
fn it_adds_up_each_region() {
    assert_eq!(totals().unwrap(), ["south: 250000", "north: 250500"]);
}

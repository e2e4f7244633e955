//! Other libraries, which write what the host reads and read what it writes.

use std::process::Command;

use ak_tests::{Case, output_of, paths};
use ak_toolchain::Tools;

const PACKAGES: [&str; 6] = [
    "pyarrow==27.0.0",
    "duckdb==2.0.1",
    "openpyxl==3.1.5",
    "et-xmlfile==2.0.0",
    "odfdo==3.27.3",
    "lxml==6.2.1",
];
const IMPORTS: &str = "import datetime as dt, decimal, json, uuid, zipfile, duckdb, pyarrow as pa, pyarrow.parquet as pq\n";

/// Runs a script in the case's folder, and gives what it prints.
#[track_caller]
pub fn python(case: &Case, script: &str) -> String {
    let installed = Tools::new(&paths::tools()).pypi(&PACKAGES, &|news: &str| eprintln!("{news}"));
    let mut python = Command::new("python3");
    python
        .env("PYTHONPATH", installed.unwrap().folder)
        .env("PYTHONUTF8", "1");
    let output = output_of(
        python
            .current_dir(case.path(""))
            .args(["-c", &(IMPORTS.to_owned() + script)]),
    );
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

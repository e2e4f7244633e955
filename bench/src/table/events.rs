//! Makes a log of web-access events, the same every time. Three in ten are failures.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

const METHODS: [&str; 10] = [
    "GET", "GET", "GET", "GET", "GET", "GET", "GET", "POST", "POST", "DELETE",
];
const STATUSES: [u16; 10] = [200, 200, 200, 200, 200, 200, 301, 404, 429, 500];
/// As they are spelt in JSON. The last keeps a parser off its path for plain ASCII.
const AGENTS: [&str; 3] = [
    "Mozilla/5.0 (X11; Linux x86_64) Firefox/128.0",
    "curl/8.5.0",
    r#"Zoë's \"crawler\"/2.1"#,
];

/// Returns how many of the events are failures.
pub fn write(path: &Path, count: u64) -> io::Result<u64> {
    let mut file = BufWriter::new(File::create(path)?);
    let mut random = StdRng::seed_from_u64(1);
    let mut below = |bound: usize| random.random_range(0..bound);
    let mut failures = 0;
    for id in 0..count {
        let status = STATUSES[below(STATUSES.len())];
        failures += u64::from(status >= 400);
        writeln!(
            file,
            concat!(
                r#"{{"id":{},"ts":{},"user":"user-{}","method":"{}","#,
                r#""path":"/api/v1/items/{}","status":{},"bytes":{},"agent":"{}"}}"#
            ),
            id,
            1_790_000_000_000 + id * 7,
            below(50_000),
            METHODS[below(METHODS.len())],
            below(100_000),
            status,
            200 + below(89_800),
            AGENTS[below(AGENTS.len())],
        )?;
    }
    file.into_inner()?.sync_all()?;
    Ok(failures)
}

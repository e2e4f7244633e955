//! Makes a web server's log in the combined format, the same every time.

use std::path::Path;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::race::write_lines;
use crate::Result;

const STATUSES: [u16; 6] = [200, 200, 200, 301, 404, 500];
const AGENTS: [&str; 3] = [
    "curl/8.5.0",
    "Mozilla/5.0 (X11; Linux x86_64) Firefox/128.0",
    "Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 Chrome/120.0 Safari/537.36",
];

pub fn write(path: &Path, count: u64) -> Result<()> {
    let mut random = StdRng::seed_from_u64(1);
    let mut below = |bound: usize| random.random_range(0..bound);
    let line = |serial: u64| {
        let (minutes, seconds) = (serial / 60 % 60, serial % 60);
        format!(
            r#"192.0.2.{} - - [03/Mar/2025:09:{minutes:02}:{seconds:02} +0000] "{} /api/v1/items/{} HTTP/1.1" {} {} "https://example.com/" "{}""#,
            below(256),
            ["GET", "GET", "POST"][below(3)],
            below(1000),
            STATUSES[below(STATUSES.len())],
            below(90_000),
            AGENTS[below(AGENTS.len())],
        )
    };
    write_lines(path, (0..count).map(line))
}

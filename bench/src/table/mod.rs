//! The table of docs/performance.md. Each row compares `ak-host` with a peer, or with itself.

pub mod codecs;
pub mod etl;
pub mod events;
pub mod everyday;
pub mod files;
pub mod growth;
pub mod hops;
mod log;
mod peers;
mod race;
pub mod response;
mod row;
mod sales;
mod text;
pub mod wordcount;
pub mod workers;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::{Options, Result, in_checkout, scratch, with_boxes};
use race::output_of;
pub use row::{Row, markdown};

const ARITH: &str = "target/boxes/arith";

/// What the rows share: the options, and a folder for inputs and outputs.
pub struct Bench<'a> {
    options: &'a Options,
    folder: TempDir,
}

impl<'a> Bench<'a> {
    pub fn new(options: &'a Options) -> Result<Self> {
        let folder = scratch()?;
        Ok(Self { options, folder })
    }

    fn scaled(&self, full_size: u64) -> u64 {
        ((full_size as f64 * self.options.scale).round() as u64).max(1)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// A file that has `{"n": n}` on each of its lines.
    fn numbers(&self, n: u64, lines: u64) -> Result<PathBuf> {
        let path = self.path(&format!("{lines}-of-{n}.jsonl"));
        race::write_lines(&path, (0..lines).map(|_| number(n)))?;
        Ok(path)
    }

    /// `ak-host run` on the `app.ak` of a sample.
    fn sample(&self, name: &str) -> Result<Command> {
        let program = in_checkout(&format!("sample-boxes/{name}/app.ak"));
        warm_host(&program, &format!("target/boxes/{name}"))
    }

    /// `ak-host run` on vertices in series, which may use the declarations.
    fn chain(&self, declarations: &str, vertices: &[&str], boxes: &str) -> Result<Command> {
        let (_, program) = tempfile::NamedTempFile::with_suffix_in(".ak", &self.folder)?.keep()?;
        let wiring = vertices.join(" ..\n");
        let net = format!("net main (a | b) connect <a|{wiring}|b> end");
        fs::write(&program, format!("{declarations}\n{net}"))?;
        warm_host(&program, boxes)
    }
}

/// Checking a program compiles its boxes, so that no timed run has to.
fn warm_host(program: &Path, boxes: &str) -> Result<Command> {
    output_of(&mut with_boxes("check", program, boxes))?;
    Ok(with_boxes("run", program, boxes))
}

fn number(n: u64) -> String {
    format!(r#"{{"n":{n}}}"#)
}

/// The sum of 1 to `count`, when `added` is added to each.
fn sum_to(count: u64, added: u64) -> u64 {
    count * (count + 1) / 2 + count * added
}

/// A count as the table shows it, such as `2.5M`.
fn short(count: u64) -> String {
    match count {
        1_000_000.. => format!("{}M", count as f64 / 1e6),
        1_000.. => format!("{}k", count as f64 / 1e3),
        _ => count.to_string(),
    }
}

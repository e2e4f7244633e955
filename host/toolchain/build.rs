//! Lists the files under `assets/`, for `src/assets.rs` to include.
//!
//! The WIT and the SDKs are there as links, so the repository has one copy of each.

use std::error::Error;
use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

use walkdir::WalkDir;

/// What tools leave behind in a source folder.
const TOOL_CACHES: [&str; 5] = [
    ".astrakahn",
    ".mypy_cache",
    ".ruff_cache",
    "__pycache__",
    "node_modules",
];

fn main() -> Result<(), Box<dyn Error>> {
    let root = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("assets");
    println!("cargo::rerun-if-changed=assets");
    let entries = WalkDir::new(&root)
        .follow_links(true)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(|entry| !TOOL_CACHES.iter().any(|name| entry.file_name() == *name));
    let mut table = String::new();
    for entry in entries {
        let entry = entry?;
        if entry.file_type().is_file() {
            let (path, name) = (entry.path(), entry.path().strip_prefix(&root)?);
            writeln!(table, "({name:?}, include_str!({path:?})),")?;
        }
    }
    let list = Path::new(&env::var("OUT_DIR")?).join("assets.rs");
    Ok(fs::write(list, format!("&[{table}]"))?)
}

//! The languages that have an SDK, and how a folder shows which it is in.

use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use crate::Error;

/// A language that boxes can be built from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Language {
    Rust,
    Python,
    /// JavaScript or TypeScript.
    JavaScript,
    C,
    Go,
}

impl Language {
    pub const ALL: [Self; 5] = [
        Self::Rust,
        Self::Python,
        Self::JavaScript,
        Self::C,
        Self::Go,
    ];

    /// The language's name, as `--lang` takes it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rust => "rust",
            Self::Python => "python",
            Self::JavaScript => "js",
            Self::C => "c",
            Self::Go => "go",
        }
    }

    fn extensions(self) -> &'static [&'static str] {
        match self {
            Self::Rust => &[],
            Self::Python => &["py"],
            Self::JavaScript => &["js", "mjs", "ts", "mts"],
            Self::C => &["c"],
            Self::Go => &["go"],
        }
    }

    pub(crate) fn is_used_in(self, folder: &Path) -> Result<bool, Error> {
        match self {
            Self::Rust => Ok(folder.join("Cargo.toml").is_file()),
            _ => Ok(!self.entry_files(folder)?.is_empty()),
        }
    }

    /// The files at the top of a folder that mention the SDK and are no tests. So a script
    /// that happens to lie beside the boxes is left alone.
    pub(crate) fn entry_files(self, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        let mut found = Vec::new();
        for path in visible_entries(folder)? {
            let extension = path.extension().unwrap_or_default();
            if self.extensions().iter().any(|ours| extension == *ours)
                && path.is_file()
                && !is_test_or_settings(&path)
                && mentions_sdk(&fs::read(&path).map_err(Error::reading(&path))?)
            {
                found.push(path);
            }
        }
        Ok(found)
    }
}

impl fmt::Display for Language {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl FromStr for Language {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match &*text.to_ascii_lowercase() {
            "rust" | "rs" => Ok(Self::Rust),
            "python" | "py" => Ok(Self::Python),
            "js" | "javascript" => Ok(Self::JavaScript),
            "c" => Ok(Self::C),
            "go" | "golang" => Ok(Self::Go),
            _ => Err("the languages are rust, python, js, c and go"),
        }
    }
}

/// What is in a folder and not hidden, in order of name.
pub(crate) fn visible_entries(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder).map_err(Error::reading(folder))? {
        let entry = entry.map_err(Error::reading(folder))?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            paths.push(entry.path());
        }
    }
    paths.sort();
    Ok(paths)
}

pub(crate) fn is_test_or_settings(path: &Path) -> bool {
    const ENDINGS: [&str; 5] = ["_test", ".test", ".spec", ".d", ".config"];
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    ["test", "tests", "conftest", "setup"].contains(&&*stem)
        || stem.starts_with("test_")
        || ENDINGS.iter().any(|ending| stem.ends_with(ending))
}

/// Finds the SDK's name in UTF-16 too, so that the compiler gets to say what is wrong with such a
/// file.
fn mentions_sdk(source: &[u8]) -> bool {
    let bytes: Vec<_> = source.iter().copied().filter(|byte| *byte != 0).collect();
    String::from_utf8_lossy(&bytes).contains("astrakahn")
}

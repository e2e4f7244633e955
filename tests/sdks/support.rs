//! What the tests of all the SDKs share.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};

use ak_tests::paths;
use ak_toolchain::Tools;
use tempfile::TempDir;

pub fn tools() -> Tools {
    Tools::new(&paths::tools())
}

/// For `Tools::pypi` and `Tools::npm`.
pub fn say(news: &str) {
    eprintln!("{news}");
}

/// What a command printed, on stdout and then on stderr, and its exit code.
#[track_caller]
pub fn outcome(command: &mut Command) -> (Option<i32>, String) {
    let output = ak_tests::output_of(command);
    let printed = [output.stdout, output.stderr].concat();
    let printed = String::from_utf8_lossy(&printed).into_owned();
    (output.status.code(), printed)
}

/// Runs a command that must succeed, and returns all that it printed.
#[track_caller]
pub fn passes(command: &mut Command) -> String {
    let (code, printed) = outcome(command);
    assert_eq!(code, Some(0), "{command:?}\n{printed}");
    printed
}

/// Every file of the checkout with one of these extensions, so that no linter misses a new one.
pub fn files_ending_in(extensions: &[&str]) -> Vec<PathBuf> {
    fn collect(folder: &Path, extensions: &[&str], found: &mut Vec<PathBuf>) {
        for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
            let (path, kind) = (entry.path(), entry.file_type().unwrap());
            let name = entry.file_name().into_string().unwrap();
            if name.starts_with('.') || ["node_modules", "target"].contains(&&*name) {
                continue;
            } else if kind.is_dir() {
                collect(&path, extensions, found);
            } else if kind.is_file() && extensions.contains(&name.rsplit('.').next().unwrap()) {
                found.push(path);
            }
        }
    }
    let mut found = Vec::new();
    collect(&paths::source(""), extensions, &mut found);
    assert!(!found.is_empty(), "no file ends in {extensions:?}");
    found.sort();
    found
}

/// Crates that share a target folder rebuild each other's copy of the SDK, so they take turns.
pub fn turn_to_build(language: &str) -> Option<MutexGuard<'static, ()>> {
    static CARGO: Mutex<()> = Mutex::new(());
    (language == "rust").then(|| CARGO.lock().unwrap_or_else(PoisonError::into_inner))
}

/// An empty folder outside the checkout, as a user would start in.
pub struct Desk(TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        fs::create_dir_all(path.with_file_name("")).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// `ak-host` in this folder, with arguments that are split at spaces.
    pub fn host(&self, arguments: &str) -> Command {
        let mut command = Command::new(paths::host());
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path())
            .env("AK_CACHE_DIR", paths::cache())
            .env("AK_TOOLS_DIR", paths::tools());
        command
    }
}

//! Builds folders of boxes into components.

use std::{fs, io};

use crate::tools::{TaskResult, program, root, run};

/// A folder with the source of some boxes in each of its folders.
pub struct Collection {
    sources: &'static str,
    /// The components of `sources/NAME` go to `built/NAME`.
    built: &'static str,
}

/// Whose cache of compiled code a build warms.
#[derive(Clone, Copy)]
pub enum Cache {
    User,
    Tests,
}

/// The sample that has nothing to build, since it uses only the standard boxes.
const WITHOUT_BOXES: &str = "access-log";

pub const SAMPLES: Collection = Collection {
    sources: "sample-boxes",
    built: "target/boxes",
};

pub const FOR_TESTS: Collection = Collection {
    sources: "tests/boxes",
    built: "target/test-boxes",
};

impl Collection {
    pub fn build_all(&self, cache: Cache) -> TaskResult {
        let names = self
            .names()
            .map_err(|error| format!("cannot list {}: {error}", self.sources))?;
        names.iter().try_for_each(|name| self.build(name, cache))
    }

    /// `ak-host build` installs a compiler for WebAssembly if it must, and says so.
    pub fn build(&self, name: &str, cache: Cache) -> TaskResult {
        let Self { sources, built } = self;
        let mut host = program("ak-host");
        if let Cache::Tests = cache {
            host.env("AK_CACHE_DIR", root().join("target/test-cache"));
        }
        run(host
            .args(["build", &format!("{sources}/{name}")])
            .args(["--out", &format!("{built}/{name}")]))
    }

    fn names(&self) -> io::Result<Vec<String>> {
        let mut names = Vec::new();
        for entry in fs::read_dir(root().join(self.sources))? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if entry.path().is_dir() && !name.starts_with('.') && name != WITHOUT_BOXES {
                names.push(name);
            }
        }
        names.sort();
        Ok(names)
    }
}

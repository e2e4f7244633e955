//! Where things are in the checkout.

use std::path::{Path, PathBuf};

/// A path from the root of the checkout.
pub fn source(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name(path)
}

pub fn host() -> PathBuf {
    built("release/ak-host")
}

/// The folder of components that `sample-boxes/NAME` is built into.
pub fn sample_boxes(name: &str) -> PathBuf {
    built(&format!("boxes/{name}"))
}

/// The folder of components that `tests/boxes/NAME` is built into.
pub fn test_boxes(name: &str) -> PathBuf {
    built(&format!("test-boxes/{name}"))
}

/// The tests share compiled code with each other, and not with the user.
pub fn cache() -> PathBuf {
    source("target/test-cache")
}

/// Where toolchains and linters are installed.
pub fn tools() -> PathBuf {
    source("target/tools")
}

/// A program that `cargo xtask` has installed, unless it found the right version on the path.
pub fn peer(program: &str) -> PathBuf {
    let installed = tools().join(program).join("bin").join(program);
    if installed.exists() {
        installed
    } else {
        program.into()
    }
}

fn built(path: &str) -> PathBuf {
    let path = source("target").join(path);
    assert!(
        path.exists(),
        "{} is not built; run the tests with `cargo xtask test`",
        path.display()
    );
    path
}

/// `None` for the sample that needs only the standard boxes.
pub fn boxes_of_sample(name: &str) -> Option<PathBuf> {
    (name != "access-log").then(|| sample_boxes(name))
}

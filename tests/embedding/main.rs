//! Tests of `ak-runtime` inside another program.

mod in_async_code;
mod panics;
#[path = "../fixtures/release-0.1.0/embedder.rs"]
mod released;

use std::path::PathBuf;

use ak_runtime::Bound;

fn bound(path: impl Into<PathBuf>) -> Vec<Bound<PathBuf>> {
    let (channel, value) = (None, path.into());
    vec![Bound { channel, value }]
}

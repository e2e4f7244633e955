//! Tries each way of installing, with the source out of reach.

use std::path::Path;

use crate::tools::{Outcome, script};

/// `try BINARY` answers the question of `access-log`, and takes a box from `new` to a run.
const TRY: &str = r#"
root=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
try() (
    cd "$(mktemp -d -p "$work")"
    export AK_CACHE_DIR=$root/target/test-cache
    cp -r "$root/sample-boxes/access-log" log
    "$1" run log/app.ak --in log/input.log | diff - log/expected.jsonl
    "$1" new hello --lang c
    "$1" build hello
    "$1" run hello/app.ak --in hello/input.jsonl | diff - hello/expected.jsonl
)
"#;

const FROM_ARCHIVE: &str = r#"
tar --extract --file "$1" --directory "$work" --strip-components=1
try "$work/ak-host"
"#;

const FROM_SOURCE: &str = r#"
export CARGO_TARGET_DIR=$root/target/installs
rm -rf "$CARGO_TARGET_DIR/package"
cd "$work"
git clone --quiet "$root" checkout
cargo install --locked --git "file://$work/checkout" --root from-git ak-host
(cd checkout && cargo package --workspace)
rm -rf checkout

mkdir crates
echo '[patch.crates-io]' > patch.toml
for crate in "$CARGO_TARGET_DIR"/package/ak-*.crate; do
    tar --extract --file "$crate" --directory crates
    folder=$(basename "$crate" .crate)
    echo "${folder%-*}.path = '$work/crates/$folder'" >> patch.toml
done
# A patch stands in for the registry, and a lock file would not allow it.
cargo install --config patch.toml --path crates/ak-host-* --root from-crates
rm -rf crates "$CARGO_TARGET_DIR/package"

try "$work/from-git/bin/ak-host"
try "$work/from-crates/bin/ak-host"
"#;

pub fn try_archive(archive: &Path) -> Outcome {
    script(
        "trying the archive",
        &[TRY, FROM_ARCHIVE].concat(),
        &[archive.as_ref()],
    )
}

/// It installs the last commit, and builds wasmtime again to do so.
pub fn try_source() -> Outcome {
    script(
        "installing from git and from crates",
        &[TRY, FROM_SOURCE].concat(),
        &[],
    )
}

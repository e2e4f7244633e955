//! Tries each way of installing, with the source out of reach.

use std::path::Path;

use crate::tools::{TaskResult, script};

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

pub fn try_archive(archive: &Path) -> TaskResult {
    script(
        "trying the archive",
        &[TRY, FROM_ARCHIVE].concat(),
        &[archive.as_ref()],
    )
}

/// Installs the last commit from git and from crates, which builds wasmtime again.
pub fn try_source() -> TaskResult {
    script(
        "installing from git and from crates",
        &[TRY, FROM_SOURCE].concat(),
        &[],
    )
}

/// Cargo settles features over the packages that are selected. One that differs between
/// `cargo install` and the workspace has all that depends on it compiled twice.
#[test]
fn installing_builds_each_crate_with_the_features_that_the_workspace_gives_it() {
    use std::collections::BTreeSet;

    let crates = |selection: &[&str]| {
        let mut tree = crate::tools::cargo();
        tree.args(["tree", "--locked", "--prefix=none", "--format={p} [{f}]"]);
        let output = tree.args(selection).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        let text = String::from_utf8(output.stdout).unwrap();
        BTreeSet::from_iter(text.lines().map(|line| line.replace(" (*)", "")))
    };
    let installed = crates(&["--package=ak-host", "--edges=no-dev"]);
    assert!(installed.iter().any(|it| it.starts_with("wasmtime ")));
    for edges in ["--edges=no-dev", "--edges=normal,build,dev"] {
        let in_workspace = crates(&["--workspace", edges]);
        let differing = Vec::from_iter(installed.difference(&in_workspace));
        assert!(
            differing.is_empty(),
            "the workspace gives these more features; turn those on in `host/`: {differing:#?}"
        );
    }
}

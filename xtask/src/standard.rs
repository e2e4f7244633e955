//! The standard boxes, whose component is committed so that installing needs no Wasm target.

use std::path::Path;
use std::{fs, io};

use crate::tools::{TaskResult, cargo, program, root, run};

const COMPONENT: &str = "host/sandbox/standard.wasm";
const SOURCES: [&str; 11] = [
    "standard/Cargo.toml",
    "standard/Cargo.lock",
    "standard/build.rs",
    "standard/src",
    "host/jq/Cargo.toml",
    "host/jq/src",
    "sdk/rust/Cargo.toml",
    "sdk/rust/src",
    "sdk/rust/macros/Cargo.toml",
    "sdk/rust/macros/src",
    "wit",
];

pub fn build() -> TaskResult {
    run(program("ak-host").args([
        "build",
        "standard",
        "--out=target/standard",
        "--target-dir=target/guests",
    ]))?;
    let stamp = || {
        let built = fs::read(root().join("target/standard/standard.wasm"))?;
        let section = stamp_of(&built)?;
        fs::write(root().join(COMPONENT), [built, section].concat())
    };
    stamp().map_err(|error| format!("cannot write {COMPONENT}: {error}"))
}

pub fn lint() -> TaskResult {
    let in_standard = |subcommand| {
        let mut command = cargo();
        command.env("CARGO_TARGET_DIR", root().join("target/peers"));
        command.args([subcommand, "--manifest-path", "standard/Cargo.toml"]);
        command
    };
    run(in_standard("fmt").arg("--check"))?;
    run(in_standard("clippy").args(["--locked", "--", "--deny", "warnings"]))
}

/// A custom section with a hash of a component and its sources. Building again and comparing
/// would fail whenever the compiler differs.
fn stamp_of(component: &[u8]) -> io::Result<Vec<u8>> {
    let mut bytes = component.to_vec();
    for source in SOURCES {
        gather(&root().join(source), &mut bytes)?;
    }
    // FNV-1a, since this crate has no dependencies.
    let step = |hash: u64, byte: &u8| (hash ^ u64::from(*byte)).wrapping_mul(0x100_0000_01b3);
    let hash = bytes.iter().fold(0xcbf2_9ce4_8422_2325, step);
    Ok(format!("\x00\x17\x06source{hash:016x}").into_bytes())
}

fn gather(path: &Path, bytes: &mut Vec<u8>) -> io::Result<()> {
    if path.is_file() {
        bytes.extend(fs::read(path)?);
        return Ok(());
    }
    let mut paths = fs::read_dir(path)?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    paths.iter().try_for_each(|path| gather(path, bytes))
}

#[test]
fn the_committed_component_comes_from_the_current_source() {
    let committed = fs::read(root().join(COMPONENT)).unwrap();
    let (component, stamp) = committed.split_at(committed.len() - stamp_of(&[]).unwrap().len());
    assert!(
        stamp == stamp_of(component).unwrap(),
        "run `cargo xtask standard`, and commit {COMPONENT}"
    );
}

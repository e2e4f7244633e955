//! Installs the two NATS servers that the tests run on: the oldest that works, and the newest.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use crate::tools::{TaskResult, in_root, root, run, say};

const NEWEST: &str = "v2.15.3";

/// Unpacks Debian's `nats-server` into `target/tools`, unless one is on the path. Installing
/// the package would start a service.
pub fn require_oldest() -> TaskResult {
    let folder = root().join("target/tools/nats-server");
    if folder.join("usr/sbin/nats-server").exists()
        || in_root("nats-server").arg("--version").output().is_ok()
    {
        return Ok(());
    }
    say("unpacking nats-server from Debian's package");
    fs::create_dir_all(&folder).map_err(|error| error.to_string())?;
    let script = "(apt-get download nats-server || (apt-get update && apt-get download nats-server)) \
        && dpkg-deb --extract nats-server_*.deb . && rm nats-server_*.deb";
    run(Command::new("sh").args(["-c", script]).current_dir(folder))
        .map_err(|reason| format!("{reason}; put nats-server 2.9 or later on the path"))
}

pub fn newest() -> PathBuf {
    root().join("target/tools/nats-server-newest/nats-server")
}

/// Builds the newest server from its Go module.
pub fn require_newest() -> TaskResult {
    let version = in_root(newest()).arg("--version").output();
    if version.is_ok_and(|output| output.stdout.trim_ascii().ends_with(NEWEST.as_bytes())) {
        return Ok(());
    }
    let module = format!("github.com/nats-io/nats-server/v2@{NEWEST}");
    run(in_root(go())
        .args(["install", &module])
        .env("CGO_ENABLED", "0")
        .env("GOBIN", newest().with_file_name("")))
}

/// The Go that building the samples has installed, or else the one on the path.
fn go() -> PathBuf {
    let tools = fs::read_dir(root().join("target/tools")).into_iter();
    let candidates = tools.flatten().flatten();
    let installed = candidates.map(|tool| tool.path().join("go/bin/go"));
    let latest = installed.filter(|go| go.is_file()).max();
    latest.unwrap_or("go".into())
}

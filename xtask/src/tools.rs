//! Runs cargo, rustup and the project's own programs, from the root of the checkout.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The result of a task. An error is a sentence for the user.
pub type TaskResult = Result<(), String>;

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("xtask is a folder of the checkout")
}

pub fn release_folder() -> PathBuf {
    root().join("target/release")
}

pub fn say(news: &str) {
    eprintln!("xtask: {news}");
}

/// Samples, tests and docs all look for what is built in `target`, so it cannot be moved.
pub fn cargo() -> Command {
    let mut cargo = in_root("cargo");
    cargo.env("CARGO_TARGET_DIR", root().join("target"));
    cargo
}

/// One of the project's programs, once it is built.
pub fn program(name: &str) -> Command {
    in_root(release_folder().join(name))
}

/// Shows a command and runs it.
pub fn run(command: &mut Command) -> TaskResult {
    let program = Path::new(command.get_program());
    let program = program.strip_prefix(root()).unwrap_or(program).as_os_str();
    let words = [program].into_iter().chain(command.get_args());
    let shown = words.map(OsStr::to_string_lossy).collect::<Vec<_>>();
    let shown = shown.join(" ");
    say(&shown);
    match command.status() {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(format!("`{shown}` failed ({status})")),
        Err(error) => Err(format!("cannot start `{shown}`: {error}")),
    }
}

/// Runs lines of `sh` up to the first that fails.
pub fn script(doing: &str, lines: &str, arguments: &[&OsStr]) -> TaskResult {
    say(doing);
    match in_root("sh")
        .args(["-euc", lines, "sh"])
        .args(arguments)
        .status()
    {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(format!("{doing} failed ({status})")),
        Err(error) => Err(format!("cannot start `sh`: {error}")),
    }
}

/// Installs the rustup component that provides a subcommand of cargo, if that is missing.
pub fn require_component(subcommand: &str, component: &str) -> TaskResult {
    let probe = cargo().args([subcommand, "--version"]).output();
    if probe.is_ok_and(|output| output.status.success()) {
        return Ok(());
    }
    say(&format!("installing {component} with rustup"));
    run(in_root("rustup").args(["component", "add", component]))
        .map_err(|reason| format!("{reason}; install {component} as you installed Rust"))
}

/// Installs the Debian package that provides a program, if that is missing.
pub fn require_program(program: &str, package: &str) -> TaskResult {
    if in_root(program).arg("--version").output().is_ok() {
        return Ok(());
    }
    say(&format!("installing {package} with apt-get"));
    let install = ["install", "--yes", "--no-install-recommends", package];
    run(in_root("apt-get").arg("update"))
        .and_then(|()| run(in_root("apt-get").args(install)))
        .map_err(|reason| format!("{reason}; the tests need `{program}`, so install it"))
}

pub fn in_root(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.current_dir(root());
    command.env("AK_TOOLS_DIR", root().join("target/tools"));
    // `cargo run` sets these for xtask. A build script that watches one would run again
    // whenever the user changed between xtask and plain cargo.
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(name);
        }
    }
    command
}

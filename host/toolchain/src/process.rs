//! Running other programs.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::Error;

/// Runs a command with its output captured, and returns its stdout. If it fails, the error has its
/// stderr.
pub(crate) fn output_of(command: &mut Command) -> Result<String, Error> {
    let output = command.stdin(Stdio::null()).output();
    let output = output.map_err(|error| failure(command, &error.to_string()))?;
    if !output.status.success() {
        return Err(failure(command, &String::from_utf8_lossy(&output.stderr)));
    }
    Ok(String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

pub(crate) fn failure(command: &Command, reason: &str) -> Error {
    let words: Vec<_> = [command.get_program()]
        .into_iter()
        .chain(command.get_args())
        .map(OsStr::to_string_lossy)
        .collect();
    Error::Tool {
        command: words.join(" "),
        reason: reason.trim().to_owned(),
    }
}

/// Where the shell would find a program.
pub(crate) fn find_on_path(program: &str) -> Option<PathBuf> {
    let file = Path::new(program).with_extension(env::consts::EXE_EXTENSION);
    env::split_paths(&env::var_os("PATH")?)
        .map(|folder| folder.join(&file))
        .find(|path| path.is_file())
}

/// A command for one of Rust's tools, run in `folder` so that the crate's own
/// `rust-toolchain.toml` counts, and without the settings meant for a native build.
pub(crate) fn rust_tool(program: &str, folder: &Path) -> Command {
    let mut command = Command::new(program);
    command.current_dir(folder);
    for (name, _) in env::vars_os() {
        if name.to_str().is_some_and(configures_native_build) {
            command.env_remove(name);
        }
    }
    command
}

/// Whether an environment variable configures a native build. Those for paths and registries do not
/// count, and nor does `RUSTUP_TOOLCHAIN`, since any toolchain will do.
fn configures_native_build(variable: &str) -> bool {
    const NAMES: [&str; 10] = [
        "CARGO",
        "CARGO_ENCODED_RUSTFLAGS",
        "CARGO_INCREMENTAL",
        "CARGO_MAKEFLAGS",
        "CARGO_TARGET_DIR",
        "RUSTC",
        "RUSTC_WORKSPACE_WRAPPER",
        "RUSTC_WRAPPER",
        "RUSTDOC",
        "RUSTFLAGS",
    ];
    NAMES.contains(&variable)
        || variable.starts_with("CARGO_PROFILE_")
        || (variable.starts_with("CARGO_BUILD_") && variable != "CARGO_BUILD_JOBS")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn native_settings_are_dropped_and_places_are_kept() {
        for variable in [
            "RUSTFLAGS",
            "CARGO_BUILD_TARGET",
            "CARGO_PROFILE_RELEASE_LTO",
        ] {
            assert!(configures_native_build(variable), "{variable}");
        }
        for variable in [
            "CARGO_HOME",
            "CARGO_NET_OFFLINE",
            "CARGO_BUILD_JOBS",
            "PATH",
        ] {
            assert!(!configures_native_build(variable), "{variable}");
        }
    }

    #[test]
    fn a_missing_program_is_named_with_its_arguments() {
        let error = output_of(Command::new("no-such-compiler").arg("--version")).unwrap_err();
        let message = error.to_string();
        assert!(
            message.starts_with("`no-such-compiler --version` failed: "),
            "{message}"
        );
    }
}

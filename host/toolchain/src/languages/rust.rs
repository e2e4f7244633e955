//! Builds a crate of boxes with cargo.

mod discovery;

use std::path::{self, Path, PathBuf};
use std::process::Stdio;
use std::{env, fs};

use serde::Deserialize;

use self::discovery::{RustCompiler, TARGET, rust_compiler};
use crate::context::BuildContext;
use crate::process::{failure, output_of, rust_tool};
use crate::{Built, Error, component};

/// The release profile. It is given on the command line, so that a crate needs none of its own to
/// be fast.
const RELEASE_PROFILE: [&str; 7] = [
    "opt-level=3",
    "lto=\"fat\"",
    "codegen-units=1",
    "panic=\"abort\"",
    "incremental=false",
    "debug=false",
    "strip=true",
];

/// Builds the library of a crate. Cargo's progress and the compiler's errors go to stderr.
pub(crate) fn build(context: &BuildContext<'_>) -> Result<Built, Error> {
    let folder = context.shown;
    let compiler = rust_compiler(folder, &mut |news| context.progress.say(news))?;
    let target_dir = match context.target_dir {
        Some(given) => path::absolute(given).map_err(Error::reading(given))?,
        None => workspace_manifest(folder)?
            .with_file_name("target")
            .join("guests"),
    };
    // The cargo that compiles for Wasm may not be the user's, so it runs `--locked`. The user's own
    // cargo fetches first, which adds any new dependency to Cargo.lock.
    output_of(rust_tool("cargo", folder).args(["fetch", "--target", TARGET]))?;

    let messages = compile(compiler, folder, &target_dir)?;
    let (name, path) = last_module(&messages).ok_or_else(|| Error::NoModule(folder.to_owned()))?;
    let module = fs::read(&path).map_err(Error::reading(path))?;
    let component = component::wrap(&name, &module)?;
    Ok(Built {
        name,
        component,
        former_name: None,
    })
}

fn workspace_manifest(folder: &Path) -> Result<PathBuf, Error> {
    let arguments = ["locate-project", "--workspace", "--message-format=plain"];
    output_of(rust_tool("cargo", folder).args(arguments)).map(PathBuf::from)
}

/// Runs cargo, and returns its messages, which are JSON Lines.
fn compile(compiler: RustCompiler, folder: &Path, target_dir: &Path) -> Result<String, Error> {
    let mut flags = vec!["-Ctarget-feature=+simd128".to_owned()];
    // A panic in a dependency then names `serde-1.0.0/src/…`, and not the user's home.
    for sources in registry_sources() {
        flags.push(format!("--remap-path-prefix={}=", sources.display()));
    }
    flags.extend(compiler.flags.iter().map(ToString::to_string));

    let mut cargo = compiler.cargo_rustc;
    cargo
        .args(["--lib", "--crate-type=cdylib", "--release", "--locked"])
        .args([
            "--message-format=json-render-diagnostics",
            "--target",
            TARGET,
        ])
        .args(RELEASE_PROFILE.map(|setting| format!("--config=profile.release.{setting}")))
        .arg("--target-dir")
        .arg(target_dir)
        .env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))
        .stdin(Stdio::null())
        .stderr(Stdio::inherit());
    let output = cargo
        .output()
        .map_err(|error| failure(&cargo, &error.to_string()))?;
    if !output.status.success() {
        return Err(Error::Compile(folder.to_owned()));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// The folders into which cargo unpacks crates, sorted, since a change of flags is a rebuild.
fn registry_sources() -> Vec<PathBuf> {
    let mut sources: Vec<_> = env::var_os("CARGO_HOME")
        .map(PathBuf::from)
        .or_else(|| Some(env::home_dir()?.join(".cargo")))
        .and_then(|home| home.join("registry").join("src").read_dir().ok())
        .into_iter()
        .flatten()
        .filter_map(|entry| Some(entry.ok()?.path()))
        .collect();
    sources.sort();
    sources
}

/// The name and file of the crate's own module, which is built after any of a dependency.
fn last_module(messages: &str) -> Option<(String, PathBuf)> {
    #[derive(Deserialize)]
    struct Artifact {
        target: ArtifactTarget,
        filenames: Vec<PathBuf>,
    }

    #[derive(Deserialize)]
    struct ArtifactTarget {
        name: String,
    }

    messages.lines().rev().find_map(|message| {
        let Artifact { target, filenames } = serde_json::from_str(message).ok()?;
        let is_module = |file: &PathBuf| file.extension().is_some_and(|end| end == "wasm");
        Some((target.name, filenames.into_iter().find(is_module)?))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_module_is_found_among_cargos_messages() {
        let messages = r#"
            {"reason":"compiler-artifact","target":{"name":"dep"},"filenames":["dep.wasm"]}
            a line that a procedural macro printed
            {"reason":"compiler-artifact","target":{"name":"arith"},"filenames":["a.d","a.wasm"]}
            {"reason":"build-finished","success":true}"#;
        assert_eq!(
            last_module(messages),
            Some(("arith".into(), "a.wasm".into()))
        );
        assert_eq!(
            last_module(r#"{"reason":"build-finished","success":true}"#),
            None
        );
    }
}

//! Builds boxes in JavaScript and TypeScript, with the two scripts in `sdk/js/build`.
//!
//! esbuild joins the source, its packages and the SDK into one module, which takes a moment.
//! If that module is new, ComponentizeJS runs it in SpiderMonkey and saves the engine.

use std::ffi::OsStr;
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::assets::write_if_changed;
use crate::context::BuildContext;
use crate::process::{failure, output_of};
use crate::{Error, Installed, Progress, Tools, tools};

/// The build's tools. jco is pinned too, since ComponentizeJS would take any later version.
const PACKAGES: [&str; 6] = [
    "@bytecodealliance/componentize-js@0.23.0",
    "@bytecodealliance/jco@1.42.0",
    "@jridgewell/sourcemap-codec@1.6.0",
    "acorn@8.19.2",
    "esbuild@0.28.2",
    "regexpu-core@6.4.0",
];

const MIN_NODE_VERSION: u32 = 20;

/// The exit code of a script that has found a mistake in the author's source.
const BAD_SOURCE: i32 = 65;

/// The lock files of other package managers, whose work `npm install` would undo.
const OTHER_LOCK_FILES: [&str; 4] = ["bun.lock", "bun.lockb", "pnpm-lock.yaml", "yarn.lock"];

/// The packages that a build uses, which are installed if they are missing.
pub fn compiler(tools: &Tools, progress: &dyn Progress) -> Result<Installed, Error> {
    check_node()?;
    tools.npm(&PACKAGES, progress)
}

pub(crate) fn build(context: &BuildContext<'_>) -> Result<Vec<u8>, Error> {
    let compiler = compiler(context.tools, context.progress)?;
    install_dependencies(context)?;
    let work = context.work()?;
    let (bundle, component) = (work.join("bundle.js"), work.join("component"));

    let files = context.entry_files()?;
    let mut bundler = script(context, &compiler, "bundle.js");
    bundler.current_dir(&context.folder).arg(&bundle);
    bundler.args(files.iter().filter_map(|file| file.file_name()));
    let warnings = run(context, &mut bundler)?;

    let source = fs::read(&bundle).map_err(Error::reading(&bundle))?;
    context.cached(&[&source, PACKAGES.join(" ").as_bytes()], || {
        warnings.lines().for_each(|line| context.progress.say(line));
        let _building = context
            .progress
            .begin(&format!("building {}", context.name));
        let mut componentizer = script(context, &compiler, "componentize.js");
        componentizer.current_dir(&work);
        componentizer.args([&bundle, &context.wit().join("box.wit"), &component]);
        let printed = run(context, &mut componentizer)?;
        printed.lines().for_each(|line| context.progress.say(line));
        let bytes = fs::read(&component).map_err(Error::reading(&component))?;
        fs::remove_file(&component).map_err(Error::writing(&component))?;
        Ok(bytes)
    })
}

fn check_node() -> Result<(), Error> {
    tools::npm()?;
    let version = output_of(Command::new("node").arg("--version"))?;
    match major_version(&version) {
        Some(major) if major < MIN_NODE_VERSION => Err(Error::Missing {
            what: "Node.js 20 or later",
            command: "nvm install --lts".to_owned(),
        }),
        _ => Ok(()),
    }
}

fn major_version(version: &str) -> Option<u32> {
    version.strip_prefix('v')?.split('.').next()?.parse().ok()
}

fn script(context: &BuildContext<'_>, compiler: &Installed, name: &str) -> Command {
    let mut node = Command::new("node");
    node.arg(context.sdk().join("build").join(name));
    node.arg(&compiler.folder);
    node
}

/// Runs a build script, and returns what it printed.
fn run(context: &BuildContext<'_>, script: &mut Command) -> Result<String, Error> {
    let output = script.stdin(Stdio::null()).output();
    let output = output.map_err(|error| failure(script, &error.to_string()))?;
    let stderr = String::from_utf8_lossy(&output.stderr);
    match output.status.code() {
        Some(0) => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        Some(BAD_SOURCE) => Err(source_error(context, stderr.trim().to_owned())),
        _ => Err(failure(script, &stderr)),
    }
}

/// Runs `npm install`, unless nothing has changed since it last did.
fn install_dependencies(context: &BuildContext<'_>) -> Result<(), Error> {
    let has = |name: &str| context.folder.join(name).exists();
    if !has("package.json") || OTHER_LOCK_FILES.into_iter().any(has) {
        return Ok(());
    }
    let stamp = context.work()?.join("installed");
    if fs::read(&stamp).is_ok_and(|kept| kept == state_of_packages(&context.folder)) {
        return Ok(());
    }
    let doing = format!("installing the packages of {}", context.name);
    let _installing = context.progress.begin(&doing);
    let mut npm = tools::npm()?;
    // Install scripts run outside any sandbox, and make native code that a box cannot use.
    npm.args(["install", "--ignore-scripts", "--no-audit", "--no-fund"]);
    output_of(npm.current_dir(&context.folder)).map_err(|error| match error {
        Error::Tool { reason, .. } => {
            source_error(context, format!("`npm install` failed:\n{reason}"))
        }
        other => other,
    })?;
    write_if_changed(&stamp, &state_of_packages(&context.folder))
}

/// A hash of what is asked for and of what is installed.
fn state_of_packages(folder: &Path) -> [u8; blake3::OUT_LEN] {
    let mut hasher = blake3::Hasher::new();
    for name in [
        "package.json",
        "package-lock.json",
        "node_modules/.package-lock.json",
    ] {
        let contents = fs::read(folder.join(name)).unwrap_or_default();
        hasher.update(blake3::hash(&contents).as_bytes());
    }
    let entries = fs::read_dir(folder.join("node_modules"));
    let entries = entries.into_iter().flatten().flatten();
    let mut names: Vec<_> = entries.map(|entry| entry.file_name()).collect();
    names.sort();
    hasher.update(names.join(OsStr::new("/")).as_encoded_bytes());
    *hasher.finalize().as_bytes()
}

fn source_error(context: &BuildContext<'_>, reason: String) -> Error {
    let folder = context.shown.to_owned();
    Error::Source { folder, reason }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_version_of_node_is_read_by_its_first_number() {
        let versions = ["v18.19.0", "v100.0.0-nightly", "unknown"].map(major_version);
        assert_eq!(versions, [Some(18), Some(100), None]);
    }
}

//! Python: componentize-py imports the boxes in an interpreter, and saves its memory.
//!
//! The SDK's `_component` package does the importing, and `_mounts.py` is the other half of
//! what is agreed here about folders.

mod leak;
mod packages;

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::Error;
use crate::assets::write_if_changed;
use crate::context::BuildContext;
use crate::process::output_of;

/// No other version will do: see `leak.rs`.
const COMPILER: &str = "componentize-py==0.25.1";

pub(crate) fn build(context: &BuildContext<'_>) -> Result<Vec<u8>, Error> {
    let sources = context.hash_of_sources()?;
    context.cached(&[COMPILER.as_bytes(), sources.as_bytes()], || {
        let packages = packages::install(context, &sources)?;
        let compiler = compiler(context)?;
        let _working = context
            .progress
            .begin(&format!("building {}", context.name));
        let stage = context.work()?.join("stage");
        let _ = fs::remove_dir_all(&stage);
        let component = componentize(context, compiler, &packages, &stage);
        let _ = fs::remove_dir_all(&stage);
        patched(context, &component?)
    })
}

fn patched(context: &BuildContext<'_>, component: &[u8]) -> Result<Vec<u8>, Error> {
    let reason = match leak::patch(component) {
        Ok(Some(patched)) => return Ok(patched),
        Ok(None) => format!("it lacks the runtime of {COMPILER}"),
        Err(error) => error.to_string(),
    };
    let name = context.name.to_owned();
    Err(Error::Wrap { name, reason })
}

fn compiler(context: &BuildContext<'_>) -> Result<Command, Error> {
    let own = || Command::new("componentize-py");
    match output_of(own().arg("--version")) {
        Ok(version) if version.replace(' ', "==") == COMPILER => Ok(own()),
        _ => Ok((context.tools.pypi(&[COMPILER], context.progress)?).command("componentize-py")),
    }
}

fn componentize(
    context: &BuildContext<'_>,
    mut compiler: Command,
    packages: &Path,
    stage: &Path,
) -> Result<Vec<u8>, Error> {
    let [author, exchange, environment, component] =
        ["author", "exchange", "environment", "component.wasm"].map(|name| stage.join(name));
    copy_sources(context, &author)?;
    let entries = context.entry_files()?;
    let names = entries.iter().filter_map(|path| path.file_name());
    let names: serde_json::Value = names.map(|name| name.to_string_lossy()).collect();
    write_if_changed(&exchange.join("entries.json"), names.to_string().as_bytes())?;
    // Without a virtual environment, componentize-py would search all the packages of the machine's
    // Python.
    let no_packages = environment.join("site-packages");
    fs::create_dir_all(&no_packages).map_err(Error::writing(no_packages))?;

    compiler.env("VIRTUAL_ENV", environment).current_dir(stage);
    compiler.env("RUST_BACKTRACE", "0");
    compiler.arg("--wit-path").arg(context.wit());
    compiler.args(["--world", "component", "componentize"]);
    for folder in [&context.sdk(), &author, packages, &exchange] {
        compiler.arg("--python-path").arg(folder);
    }
    compiler.args(["astrakahn._component.main", "--output"]);
    output_of(compiler.arg(&component)).map_err(|error| {
        fs::read_to_string(exchange.join("failure.txt"))
            .map_or(error, |why| source_error(context, why))
    })?;
    fs::read(&component).map_err(Error::reading(component))
}

/// Copies the source files for componentize-py. It then sees only files whose change causes a
/// rebuild, and no link out of the folder, which it could not follow.
fn copy_sources(context: &BuildContext<'_>, target: &Path) -> Result<(), Error> {
    for path in context.source_files() {
        let copy = target.join(path.strip_prefix(&context.folder).unwrap_or(&path));
        let original = path.canonicalize().map_err(Error::reading(&path))?;
        fs::create_dir_all(copy.with_file_name(""))
            .and_then(|()| {
                fs::hard_link(&original, &copy).or_else(|_| fs::copy(&original, &copy).map(drop))
            })
            .map_err(Error::writing(copy))?;
    }
    Ok(())
}

fn source_error(context: &BuildContext<'_>, reason: String) -> Error {
    Error::Source {
        folder: context.shown.to_owned(),
        reason,
    }
}

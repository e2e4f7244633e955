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
use crate::carried::write_if_changed;
use crate::job::Job;
use crate::process::output_of;

/// No other version will do: see `leak.rs`.
const COMPILER: &str = "componentize-py==0.25.1";

pub(crate) fn build(job: &Job<'_>) -> Result<Vec<u8>, Error> {
    let sources = job.hash_of_sources()?;
    job.unless_unchanged(&[COMPILER.as_bytes(), sources.as_bytes()], || {
        let packages = packages::install(job, &sources)?;
        let compiler = compiler(job)?;
        let _working = job.progress.begin(&format!("building {}", job.name));
        let stage = job.work()?.join("stage");
        let _ = fs::remove_dir_all(&stage);
        let component = componentize(job, compiler, &packages, &stage);
        let _ = fs::remove_dir_all(&stage);
        mended(job, &component?)
    })
}

fn mended(job: &Job<'_>, component: &[u8]) -> Result<Vec<u8>, Error> {
    let reason = match leak::mend(component) {
        Ok(Some(mended)) => return Ok(mended),
        Ok(None) => format!("it lacks the runtime of {COMPILER}"),
        Err(error) => error.to_string(),
    };
    let name = job.name.to_owned();
    Err(Error::Wrap { name, reason })
}

fn compiler(job: &Job<'_>) -> Result<Command, Error> {
    let own = || Command::new("componentize-py");
    match output_of(own().arg("--version")) {
        Ok(version) if version.replace(' ', "==") == COMPILER => Ok(own()),
        _ => Ok((job.tools.pypi(&[COMPILER], job.progress)?).command("componentize-py")),
    }
}

fn componentize(
    job: &Job<'_>,
    mut compiler: Command,
    packages: &Path,
    stage: &Path,
) -> Result<Vec<u8>, Error> {
    let [author, exchange, environment, component] =
        ["author", "exchange", "environment", "component.wasm"].map(|name| stage.join(name));
    copy_sources(job, &author)?;
    let entries = job.entry_files()?;
    let names = entries.iter().filter_map(|path| path.file_name());
    let names: serde_json::Value = names.map(|name| name.to_string_lossy()).collect();
    write_if_changed(&exchange.join("entries.json"), names.to_string().as_bytes())?;
    // Without an environment, it would search all the packages of the machine's Python.
    let no_packages = environment.join("site-packages");
    fs::create_dir_all(&no_packages).map_err(Error::writing(no_packages))?;

    compiler.env("VIRTUAL_ENV", environment).current_dir(stage);
    compiler.env("RUST_BACKTRACE", "0");
    compiler.arg("--wit-path").arg(job.wit());
    compiler.args(["--world", "component", "componentize"]);
    for folder in [&job.sdk(), &author, packages, &exchange] {
        compiler.arg("--python-path").arg(folder);
    }
    compiler.args(["astrakahn._component.main", "--output"]);
    output_of(compiler.arg(&component)).map_err(|error| {
        fs::read_to_string(exchange.join("failure.txt")).map_or(error, |why| complaint(job, why))
    })?;
    fs::read(&component).map_err(Error::reading(component))
}

/// The build is shown only the files whose change would cause another. It could not follow
/// a link out of the folder itself, either.
fn copy_sources(job: &Job<'_>, target: &Path) -> Result<(), Error> {
    for path in job.source_files() {
        let copy = target.join(path.strip_prefix(&job.folder).unwrap_or(&path));
        let original = path.canonicalize().map_err(Error::reading(&path))?;
        fs::create_dir_all(copy.with_file_name(""))
            .and_then(|()| {
                fs::hard_link(&original, &copy).or_else(|_| fs::copy(&original, &copy).map(drop))
            })
            .map_err(Error::writing(copy))?;
    }
    Ok(())
}

fn complaint(job: &Job<'_>, reason: String) -> Error {
    Error::Source {
        folder: job.shown.to_owned(),
        reason,
    }
}

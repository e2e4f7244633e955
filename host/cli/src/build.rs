//! `ak-host build`.

use std::fs;
use std::io;
use std::path::Path;

use ak_runtime::{Refused, io_reason};

use crate::arguments::BuildArguments;
use crate::{Exit, terminal};

pub fn build(arguments: &BuildArguments) -> Result<Exit, Refused> {
    let built = match ak_toolchain::build_rust(
        &arguments.folder,
        arguments.target_dir.as_deref(),
        &mut |news| terminal::say(news),
    ) {
        Ok(built) => built,
        Err(error) => {
            terminal::error(error);
            return Ok(Exit::Failed);
        }
    };
    let description = terminal::host().describe(&built.component)?;
    let folder = arguments
        .out
        .clone()
        .unwrap_or_else(|| arguments.folder.join("boxes"));
    let path = folder.join(format!("{}.wasm", built.name));
    if let Err(error) = replace(
        &path,
        &ak_toolchain::with_description(&built.component, &description.text),
    ) {
        terminal::error(format_args!(
            "cannot write {}: {}",
            path.display(),
            io_reason(&error)
        ));
        return Ok(Exit::Failed);
    }
    let names: Vec<_> = description
        .boxes
        .iter()
        .map(|described| described.name.as_str())
        .collect();
    terminal::say(format_args!(
        "built {}: {}",
        path.display(),
        names.join(", ")
    ));
    Ok(Exit::Finished)
}

/// A run that starts meanwhile sees the old component or the new one, never half of one.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let draft = path.with_extension(format!("{}.part", std::process::id()));
    fs::create_dir_all(path.with_file_name(""))?;
    fs::write(&draft, bytes)
        .and_then(|()| fs::rename(&draft, path))
        .inspect_err(|_| drop(fs::remove_file(&draft)))
}

//! The files that are embedded in the binary: the WIT, the SDKs and the templates.
//!
//! A name may end in `.in`, which is dropped. That hides a manifest from the tools that
//! would otherwise take its folder for a project.

use std::fs;
use std::path::Path;

use walkdir::WalkDir;

use crate::Error;

const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/assets.rs"));

pub(crate) struct Asset {
    /// The path, relative to the folder that was asked for.
    pub path: &'static str,
    pub text: &'static str,
    /// True if the name ended in `.in`. `{{name}}` in such a file stands for the project's name.
    pub is_template: bool,
}

/// The files in a folder such as `sdk/python`, and in the folders below it.
pub(crate) fn files(folder: &str) -> impl Iterator<Item = Asset> {
    FILES.iter().filter_map(move |(path, text)| {
        let path = path.strip_prefix(folder)?.strip_prefix('/')?;
        let stem = path.strip_suffix(".in");
        Some(Asset {
            path: stem.unwrap_or(path),
            text,
            is_template: stem.is_some(),
        })
    })
}

/// Makes `target` hold exactly the files of `folder`. Those that are right already are not
/// touched, since compilers go by their times.
pub(crate) fn unpack(folder: &str, target: &Path) -> Result<(), Error> {
    for file in files(folder) {
        write_if_changed(&target.join(file.path), file.text.as_bytes())?;
    }
    for entry in WalkDir::new(target).into_iter().flatten() {
        let path = entry.path();
        if entry.file_type().is_file() && !files(folder).any(|file| target.join(file.path) == path)
        {
            fs::remove_file(path).map_err(Error::writing(path))?;
        }
    }
    Ok(())
}

/// Writes a file, and the folders above it, unless it has these bytes already.
pub(crate) fn write_if_changed(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    if fs::read(path).is_ok_and(|old| old == bytes) {
        return Ok(());
    }
    fs::create_dir_all(path.with_file_name(""))
        .and_then(|()| fs::write(path, bytes))
        .map_err(Error::writing(path))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unpacking_mends_a_changed_file_and_removes_one_from_an_older_sdk() {
        let folder = tempfile::tempdir().unwrap();
        let path = |name| folder.path().join(name);
        fs::write(path("box.wit"), "changed").unwrap();
        fs::write(path("older.wit"), "").unwrap();
        unpack("wit", folder.path()).unwrap();
        let wit = fs::read_to_string(path("box.wit")).unwrap();
        assert!(wit.contains("package astrakahn:box@"));
        assert!(!path("older.wit").exists());
    }
}

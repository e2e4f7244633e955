//! Makes the archive of a deploy: the program, what it imports, its settings and its components.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Seek};
use std::path::{Component, Path, PathBuf};

use ak_lang::{BoxSignature, FileSystem, Start};
use ak_message::{io_reason, printable};
use ak_runtime::{BOXES_FOLDER, Options, Report, SETTINGS_FILE, component_files};

use super::NotDeployed;
use crate::protocol::PROGRAM_FILE;

/// The path of each file on disk, by its name in the archive.
type Contents = BTreeMap<PathBuf, PathBuf>;

pub(super) fn pack(program: &Path, boxes: &[PathBuf]) -> Result<File, NotDeployed> {
    let mut contents = sources(program)?;
    let settings = program.with_file_name(SETTINGS_FILE);
    if settings.is_file() {
        contents.insert(SETTINGS_FILE.into(), settings);
    }
    add_components(program, boxes, &mut contents)?;

    let no_room = |error| {
        NotDeployed::Failed(format!(
            "error: cannot write the archive: {}",
            io_reason(&error)
        ))
    };
    let mut archive = tar::Builder::new(tempfile::tempfile().map_err(no_room)?);
    archive.mode(tar::HeaderMode::Deterministic);
    archive.sparse(false);
    for (name, path) in contents {
        if !path.is_file() {
            return Err(refuse(format!("{} is not a plain file", path.display())));
        }
        let mut file = File::open(&path).map_err(|error| unreadable(&path, &error))?;
        archive.append_file(name, &mut file).map_err(no_room)?;
    }
    archive
        .into_inner()
        .and_then(|mut file| file.rewind().map(|()| file))
        .map_err(no_room)
}

/// The program and the files that it imports. Other errors in it are left for the server to report.
fn sources(program: &Path) -> Result<Contents, NotDeployed> {
    let no_boxes = BTreeMap::<String, BoxSignature>::new();
    let checked = ak_lang::check(program, &FileSystem, &no_boxes, &Start::default());
    let is_unread =
        |title: &str| title.starts_with("cannot read") || title.starts_with("cannot import");
    let mut report = Report {
        diagnostics: checked.diagnostics,
        sources: checked.sources,
    };
    report
        .diagnostics
        .retain(|diagnostic| is_unread(&diagnostic.title));
    if report.has_errors() {
        return Err(NotDeployed::Refused(
            report.render(false).trim_end().to_owned(),
        ));
    }
    let mut contents = Contents::from([(PROGRAM_FILE.into(), program.to_owned())]);
    let folder = program.parent().unwrap_or(Path::new(""));
    for import in report.sources.paths().skip(1) {
        let name = name_in(folder, import).ok_or_else(|| {
            refuse(format!(
                "{} is imported from outside the program's folder, which is all that is deployed",
                import.display()
            ))
        })?;
        if contents.insert(name, import.to_owned()).is_some() {
            return Err(refuse(format!(
                "the program is deployed as {PROGRAM_FILE}, so it cannot import a file of that name"
            )));
        }
    }
    Ok(contents)
}

/// The name of an import in the archive. Links are not followed, since the server will see none.
fn name_in(folder: &Path, import: &Path) -> Option<PathBuf> {
    let plain = |path: &Path| {
        let mut plain = PathBuf::new();
        for part in std::path::absolute(path.join(".")).ok()?.components() {
            match part {
                Component::ParentDir => drop(plain.pop()),
                part => plain.push(part),
            }
        }
        Some(plain)
    };
    Some(plain(import)?.strip_prefix(plain(folder)?).ok()?.to_owned())
}

fn add_components(
    program: &Path,
    boxes: &[PathBuf],
    contents: &mut Contents,
) -> Result<(), NotDeployed> {
    let mut folders = boxes.to_owned();
    if folders.is_empty() {
        // The user's own settings file is trusted here. The server refuses what it may not ask for.
        let config = Some(program.with_file_name(SETTINGS_FILE)).filter(|file| file.is_file());
        let options = Options {
            config,
            ..Options::default()
        }
        .over_settings_of(program);
        folders = options
            .map_err(|refused| NotDeployed::Refused(refused.to_string()))?
            .boxes;
    }
    let mut seen = Vec::new();
    for (index, folder) in folders.iter().enumerate() {
        for file in component_files(folder).map_err(|error| unreadable(folder, &error))? {
            let identity = file
                .canonicalize()
                .map_err(|error| unreadable(&file, &error))?;
            if seen.contains(&identity) {
                continue;
            }
            seen.push(identity);
            let own = file.file_name().unwrap_or_default().to_string_lossy();
            let mut name = Path::new(BOXES_FOLDER).join(&*own);
            if contents.contains_key(&name) {
                name.set_file_name(format!("{}-{own}", index + 1));
            }
            contents.insert(name, file);
        }
    }
    Ok(())
}

fn unreadable(path: &Path, error: &io::Error) -> NotDeployed {
    refuse(format!(
        "cannot read {}: {}",
        path.display(),
        io_reason(error)
    ))
}

fn refuse(why: String) -> NotDeployed {
    NotDeployed::Refused(format!("error: {}", printable(&why)))
}

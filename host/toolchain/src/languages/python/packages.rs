//! The packages that a folder asks for, in `requirements.txt` or `pyproject.toml`.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};

use super::source_error;
use crate::Error;
use crate::assets::write_if_changed;
use crate::context::{BuildContext, HIDDEN_FOLDER};
use crate::process::output_of;
use crate::tools::pip_install;

const REQUIREMENTS: &str = "requirements.txt";
const PROJECT: &str = "pyproject.toml";

/// pip's options for wheels that suit the interpreter in a component. Many packages have such a
/// wheel beside their native ones, which pip would otherwise prefer.
const PURE_WHEELS: [&str; 5] = [
    "--only-binary=:all:",
    "--platform=any",
    "--implementation=py",
    "--abi=none",
    "--python-version=3.14",
];

/// Brings `.astrakahn/packages` up to date, and returns it.
pub(super) fn install(
    context: &BuildContext<'_>,
    sources: &blake3::Hash,
) -> Result<PathBuf, Error> {
    let folder = context.folder.join(HIDDEN_FOLDER).join("packages");
    let requirements = read_text(&context.folder.join(REQUIREMENTS))?;
    let dependencies = dependencies(&read_text(&context.folder.join(PROJECT))?)
        .map_err(|reason| source_error(context, reason))?;
    let lines = requirements.lines().map(str::trim);
    if let Some(index) = lines.clone().position(is_the_sdk) {
        let reason = "the SDK comes with ak-host, and not from a registry; remove this line";
        let reason = format!("{REQUIREMENTS}:{}: {reason}", index + 1);
        return Err(source_error(context, reason));
    }
    let wanted: Vec<_> = (lines.chain(dependencies.iter().map(String::as_str)))
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .collect();
    let mut stamp = wanted.join("\n");
    if wanted.iter().copied().any(may_name_a_file) {
        stamp += &sources.to_hex();
    }
    let stamp_file = context.work()?.join("installed");
    if folder.is_dir() && fs::read_to_string(&stamp_file).is_ok_and(|old| old == stamp) {
        return Ok(folder);
    }

    let _ = fs::remove_file(&stamp_file);
    empty(&folder)?;
    if !wanted.is_empty() {
        let doing = format!("installing the packages of {}", context.name);
        let _working = context.progress.begin(&doing);
        let pip = |options: &[&str]| {
            empty(&folder)?;
            let mut pip = pip_install(&folder)?;
            pip.current_dir(&context.folder).arg("--no-compile");
            if !requirements.is_empty() {
                pip.args(["--requirement", REQUIREMENTS]);
            }
            output_of(pip.args(options).arg("--").args(&dependencies))
        };
        // A package with no such wheel may yet be pure, and only installing it will tell.
        (pip(&PURE_WHEELS).or_else(|_| pip(&[]))).map_err(|error| match error {
            Error::Tool { reason, .. } => source_error(
                context,
                format!("pip cannot install their packages:\n{reason}"),
            ),
            other => other,
        })?;
        refuse_native_code(&folder).map_err(|reason| source_error(context, reason))?;
    }
    write_if_changed(&stamp_file, stamp.as_bytes())?;
    Ok(folder)
}

fn empty(folder: &Path) -> Result<(), Error> {
    let _ = fs::remove_dir_all(folder);
    fs::create_dir_all(folder).map_err(Error::writing(folder))
}

/// Reads a file as text, or gives "" if it is missing. UTF-16 is accepted, since `pip freeze >` in
/// PowerShell writes it and pip reads it.
fn read_text(path: &Path) -> Result<String, Error> {
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        read => read.map_err(Error::reading(path))?,
    };
    let text = if bytes.starts_with(b"\xff\xfe") {
        let units = bytes.as_chunks().0.iter().copied().map(u16::from_le_bytes);
        String::from_utf16_lossy(&units.collect::<Vec<_>>())
    } else {
        String::from_utf8_lossy(&bytes).into_owned()
    };
    Ok(text.trim_start_matches('\u{feff}').to_owned())
}

/// `project.dependencies`, without the SDK, which other tools may need to see there.
fn dependencies(project: &str) -> Result<Vec<String>, String> {
    let at = |offset: usize, flaw: &str| {
        let before = project.bytes().take(offset);
        let line = 1 + before.filter(|byte| *byte == b'\n').count();
        format!("{PROJECT}:{line}: {flaw}")
    };
    let table = DeTable::parse(project)
        .map_err(|error| at(error.span().map_or(0, |span| span.start), error.message()))?;
    let section = table.get_ref().get("project");
    let Some(list) = section.and_then(|section| section.get_ref().get("dependencies")) else {
        return Ok(Vec::new());
    };
    let not_a_list = || {
        at(
            list.span().start,
            "`dependencies` must be a list of strings",
        )
    };
    let DeValue::Array(items) = list.get_ref() else {
        return Err(not_a_list());
    };
    let items = items.iter().map(|item| item.get_ref().as_str());
    items
        .filter(|item| !item.is_some_and(is_the_sdk))
        .map(|item| item.map(str::to_owned).ok_or_else(not_a_list))
        .collect()
}

fn is_the_sdk(requirement: &str) -> bool {
    let ends_name = |c: char| !(c.is_alphanumeric() || "-_.".contains(c));
    let name = requirement.trim_start().split(ends_name).next();
    name.is_some_and(|name| name.eq_ignore_ascii_case("astrakahn"))
}

/// Whether a requirement may refer to a local file, whose contents can change while the line stays
/// the same.
fn may_name_a_file(line: &str) -> bool {
    let is_option = line.starts_with('-') && !line.starts_with("--hash");
    is_option || line.starts_with('.') || line.contains('/') || line.ends_with(".whl")
}

/// Fails if an installed package has native code, going by its list of files in
/// `NAME-VERSION.dist-info`.
fn refuse_native_code(folder: &Path) -> Result<(), String> {
    let mut native = Vec::new();
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if let Some((package, _)) = name.split_once('-')
            && let Ok(record) = fs::read_to_string(entry.path().join("RECORD"))
            && record.lines().any(lists_native_code)
        {
            native.push(format!("`{package}`"));
        }
    }
    native.sort();
    let rule = "native code, and a box can use only pure-Python packages";
    match &native[..] {
        [] => Ok(()),
        [only] => Err(format!("the package {only} has {rule}")),
        _ => Err(format!("the packages {} have {rule}", native.join(", "))),
    }
}

fn lists_native_code(row: &str) -> bool {
    [".so,", ".so.", ".pyd,", ".dylib,"]
        .iter()
        .any(|ending| row.contains(ending))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dependencies_come_from_the_project_table_and_leave_out_the_sdk() {
        let project = "[project]\ndependencies = ['a>=1', 'AstraKahn >=0.1', 'astrakahn-x']";
        assert_eq!(dependencies(project).unwrap(), ["a>=1", "astrakahn-x"]);
        assert_eq!(dependencies("[tool]\ndependencies = ['a']"), Ok(vec![]));
    }

    #[test]
    fn a_bad_project_file_is_refused_with_its_line() {
        for list in ["'a'", "[1]"] {
            assert_eq!(
                dependencies(&format!("[project]\ndependencies = {list}")).unwrap_err(),
                "pyproject.toml:2: `dependencies` must be a list of strings"
            );
        }
        let error = dependencies("[project]\n\nname = ").unwrap_err();
        assert!(error.starts_with("pyproject.toml:3: "), "{error}");
    }

    #[test]
    fn requirements_are_read_as_windows_saves_them() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join(REQUIREMENTS);
        for bytes in [&b"\xef\xbb\xbfa\r\n"[..], b"\xff\xfea\0\r\0\n\0"] {
            fs::write(&path, bytes).unwrap();
            assert_eq!(read_text(&path).unwrap(), "a\r\n");
        }
    }
}

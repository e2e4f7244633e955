//! Finds what there is to build in a folder.

use std::path::{Path, PathBuf};

use crate::language::visible_entries;
use crate::{Error, Language};

/// Source in one language, which becomes one component.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Project {
    pub folder: PathBuf,
    pub language: Language,
    /// What the component is called. A Rust crate's is named after the crate instead.
    pub name: String,
}

/// The projects in a folder and in the folders just inside it. There may be none.
///
/// A folder with source of its own is not searched further: what lies below belongs to it.
pub fn find_projects(folder: &Path) -> Result<Vec<Project>, Error> {
    if folder.is_file() {
        return Err(Error::NoFolder(folder.to_owned()));
    }
    let mut projects = projects_of(folder)?;
    if projects.is_empty() {
        for inner in visible_entries(folder)? {
            // A folder with a program of its own is a separate app.
            if inner.read_dir().is_ok() && !inner.join("app.ak").exists() {
                projects.extend(projects_of(&inner)?);
            }
        }
    }
    Ok(projects)
}

fn projects_of(folder: &Path) -> Result<Vec<Project>, Error> {
    let mut languages = Vec::new();
    for language in Language::ALL {
        if language.is_used_in(folder)? {
            languages.push(language);
        }
    }
    let whole_path = folder.canonicalize().map_err(Error::reading(folder))?;
    let name = whole_path.file_name().unwrap_or_default().to_string_lossy();
    // The host ignores hidden components, so the name must not start with a dot.
    let name = match name.trim_start_matches('.') {
        "" => "boxes",
        name => name,
    };
    let project = |&language| Project {
        folder: folder.to_owned(),
        language,
        name: match languages.len() {
            1 => name.to_owned(),
            _ => format!("{name}-{language}"),
        },
    };
    Ok(languages.iter().map(project).collect())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    /// The projects in a folder `app` with these files. Those with a `!` mention the SDK.
    fn found(files: &[&str]) -> Vec<String> {
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().join("app");
        for file in files {
            let path = folder.join(file.trim_end_matches('!'));
            fs::create_dir_all(path.with_file_name("")).unwrap();
            fs::write(path, if file.ends_with('!') { "astrakahn" } else { "" }).unwrap();
        }
        let projects = find_projects(&folder).unwrap();
        let show = |project: &Project| format!("{} in {}", project.name, project.language);
        projects.iter().map(show).collect()
    }

    #[test]
    fn a_script_or_a_test_beside_the_boxes_is_no_project() {
        let files = ["Cargo.toml", "make_input.py", "test_it.py!", "a.test.js!"];
        assert_eq!(found(&files), ["app in rust"]);
    }

    #[test]
    fn each_language_of_a_folder_gets_a_component() {
        let projects = found(&["a.py!", "b.py!", "c.ts!"]);
        assert_eq!(projects, ["app-python in python", "app-js in js"]);
    }

    #[test]
    fn folders_inside_count_only_if_there_is_no_source_above_them() {
        let inner = [
            "app.ak",
            "parse/a.c!",
            "sum/b.go!",
            "other/app.ak",
            "other/c.c!",
        ];
        assert_eq!(found(&inner), ["parse in c", "sum in go"]);
        assert_eq!(found(&["a.py!", "package/b.py!"]), ["app in python"]);
    }
}

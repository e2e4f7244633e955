//! Writes a new folder with boxes, a program and an example that work as they stand.

use std::fs;
use std::path::{self, Path};

use crate::{Error, Language, assets, context};

/// Writes the template for `language` into `folder`, which may exist. No file is ever replaced: a
/// clash is an error, and then nothing is written.
pub fn create_project(folder: &Path, language: Language) -> Result<(), Error> {
    let whole_path = (folder.canonicalize())
        .or_else(|_| path::absolute(folder))
        .map_err(Error::writing(folder))?;
    let name = package_name(&whole_path.file_name().unwrap_or_default().to_string_lossy());
    let own = format!("templates/{language}");
    let files = || assets::files("templates/common").chain(assets::files(&own));
    if let Some(taken) = files()
        .map(|file| folder.join(file.path))
        .find(|path| fs::symlink_metadata(path).is_ok())
    {
        return Err(Error::Exists(taken));
    }
    for file in files() {
        let text = match file.is_template {
            true => &file.text.replace("{{name}}", &name),
            false => file.text,
        };
        assets::write_if_changed(&folder.join(file.path), text.as_bytes())?;
    }
    context::unpack_sdk(folder, language)
}

/// A name that cargo, npm, pip and Go all accept.
fn package_name(folder: &str) -> String {
    /// The templates' dependencies, and what cargo keeps for itself.
    const TAKEN: [&str; 6] = ["astrakahn", "core", "self", "serde", "std", "test"];
    let words = folder.split(|c: char| !c.is_ascii_alphanumeric());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    let name = words.join("-").to_ascii_lowercase();
    if name.is_empty() {
        "boxes".to_owned()
    } else if name.starts_with(|c: char| c.is_ascii_digit()) || TAKEN.contains(&&*name) {
        format!("boxes-{name}")
    } else {
        name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_folder_gives_a_name_that_package_managers_accept() {
        let names = ["hello", "My Boxes (2)", "2024", "ящики", "astrakahn"].map(package_name);
        let expected = [
            "hello",
            "my-boxes-2",
            "boxes-2024",
            "boxes",
            "boxes-astrakahn",
        ];
        assert_eq!(names, expected);
    }

    #[test]
    fn a_file_that_is_in_the_way_is_kept_and_nothing_is_written() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("input.jsonl"), "mine").unwrap();
        let error = create_project(folder.path(), Language::Rust).unwrap_err();
        assert!(error.to_string().contains("input.jsonl already exists"));
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}

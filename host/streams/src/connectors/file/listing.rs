//! The files of an input that has several, each with its format.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use crate::files::{FileError, Location};
use crate::pattern::Pattern;
use crate::spec::{Format, InputSpec};

/// One `--in`.
#[derive(Clone)]
pub(super) struct Named {
    pub location: Location,
    pub pattern: Option<Pattern>,
}

impl Named {
    pub fn new(location: &Location) -> Self {
        Self {
            pattern: location.path().and_then(Pattern::of),
            location: location.clone(),
        }
    }

    /// The plain files that it stands for now. The result has the first that cannot be looked at too.
    pub fn list(&self) -> (Vec<(PathBuf, Metadata)>, Option<FileError>) {
        let mut failure = None;
        let mut on_error =
            |path: PathBuf, error| _ = failure.get_or_insert(FileError::reading(&path, error));
        let files = match (&self.pattern, self.location.path()) {
            (Some(pattern), _) => pattern.list(on_error),
            (None, Some(path)) => match fs::metadata(path) {
                Ok(metadata) => {
                    Vec::from_iter(metadata.is_file().then(|| (path.to_owned(), metadata)))
                }
                Err(error) => {
                    on_error(path.to_owned(), error);
                    Vec::new()
                }
            },
            (None, None) => Vec::new(),
        };
        (files, failure)
    }
}

/// The format that its name gives a file, unless the user has given one. An error is a sentence.
pub(super) fn format_of(path: &Path, spec: &InputSpec) -> Result<Format, String> {
    if spec.files.share_format {
        return Ok(spec.format);
    }
    let format = Format::of_path(path).map(|it| it.unwrap_or(spec.format));
    let format = format.and_then(|it| it.is_left_out().map_or(Ok(it), Err));
    format.map_err(|why| {
        format!(
            "{}: {why}; --format says what it is, and a glob can leave it out",
            path.display()
        )
    })
}

/// The files that `--in` with this path would read, if it is a folder or a glob.
pub fn files_named_by(path: &Path) -> Vec<PathBuf> {
    let files = Pattern::of(path).map(|it| it.list(|_, _| {}));
    files.into_iter().flatten().map(|it| it.0).collect()
}

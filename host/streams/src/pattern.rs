//! The files that a folder or a glob stands for.

use std::fs::{self, Metadata};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use glob::MatchOptions;
use walkdir::WalkDir;

/// What Spark, Hadoop and Office leave beside the data. Names that start with a dot are hidden too.
const SIDE_FILES: [&str; 6] = [
    "_SUCCESS",
    "_metadata",
    "_common_metadata",
    "_committed_",
    "_started_",
    "~$",
];

#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    /// As far as the path names something that exists, it is no glob.
    folder: PathBuf,
    /// `None` is `**`. With no step at all, it stands for all that is in the folder.
    steps: Vec<Option<glob::Pattern>>,
}

impl Pattern {
    /// `None` if `path` names one file, which wins over a glob even if that is spelt alike.
    pub fn of(path: &Path) -> Option<Self> {
        if let Ok(metadata) = fs::metadata(path) {
            let (folder, steps) = (path.to_owned(), Vec::new());
            return metadata.is_dir().then_some(Self { folder, steps });
        }
        let folder = path
            .ancestors()
            .find(|it| it.is_dir())
            .unwrap_or(Path::new(""));
        let rest = Vec::from_iter(
            path.strip_prefix(folder)
                .ok()?
                .iter()
                .map(|it| it.to_string_lossy()),
        );
        rest.iter()
            .any(|it| it.contains(['*', '?', '[']))
            .then_some(())?;
        let step = |name: &str| match name {
            "**" => None,
            _ => (glob::Pattern::new(name)
                .or_else(|_| glob::Pattern::new(&glob::Pattern::escape(name))))
            .ok(),
        };
        Some(Self {
            folder: folder.to_owned(),
            steps: rest.iter().map(|it| step(it)).collect(),
        })
    }

    /// In natural order. A folder that matches stands for all that is in it. `on_error` is told of
    /// what cannot be looked at.
    pub fn list(&self, mut on_error: impl FnMut(PathBuf, io::Error)) -> Vec<(PathBuf, Metadata)> {
        let root = self.folder.join(".");
        let shown = |path: &Path| self.folder.join(path.strip_prefix(&root).unwrap_or(path));
        let fits = |path: &Path, is_folder| {
            (path.strip_prefix(&root)).is_ok_and(|it| self.fits(it, is_folder))
        };
        let walk = WalkDir::new(&root)
            .follow_links(true)
            .min_depth(1)
            .into_iter();
        let mut files = Vec::new();
        for entry in walk.filter_entry(|it| fits(it.path(), it.file_type().is_dir())) {
            match entry.and_then(|it| Ok((shown(it.path()), it.metadata()?))) {
                Ok(found) => files.extend(found.1.is_file().then_some(found)),
                Err(error) => {
                    let path = error.path().filter(|it| fits(it, it.is_dir())).map(shown);
                    // A link to a folder above has no error of the system, and nothing new in it.
                    (path.zip(error.into_io_error()).into_iter())
                        .for_each(|(path, it)| on_error(path, it));
                }
            }
        }
        files.sort_by_cached_key(|(path, _)| natural_key(path));
        files
    }

    /// Whether it would list a file at `path`, whose folder exists.
    pub fn takes_in(&self, path: &Path) -> bool {
        let inside = || {
            let real = path
                .with_file_name(".")
                .canonicalize()
                .ok()?
                .join(path.file_name()?);
            let folder = self.folder.join(".").canonicalize().ok()?;
            Some(self.fits(real.strip_prefix(folder).ok()?, false))
        };
        inside().unwrap_or(false)
    }

    /// With `is_folder`, whether something inside it could fit.
    fn fits(&self, path: &Path, is_folder: bool) -> bool {
        let names = Vec::from_iter(path.iter().map(|it| it.to_string_lossy()));
        fits(
            &self.steps,
            &Vec::from_iter(names.iter().map(|it| &**it)),
            is_folder,
        )
    }
}

fn fits(steps: &[Option<glob::Pattern>], names: &[&str], is_folder: bool) -> bool {
    let is_shown = |name: &&str| !name.starts_with('.') && !is_side_file(name);
    let options = MatchOptions {
        require_literal_leading_dot: true,
        ..MatchOptions::new()
    };
    match (steps, names) {
        ([], _) => names.iter().all(is_shown),
        (_, []) => is_folder,
        ([None, later @ ..], [name, deeper @ ..]) => {
            fits(later, names, is_folder) || is_shown(name) && fits(steps, deeper, is_folder)
        }
        ([Some(step), later @ ..], [name, deeper @ ..]) => {
            let is_meant = !is_side_file(name) || step.as_str().starts_with(['_', '~']);
            is_meant && step.matches_with(name, options) && fits(later, deeper, is_folder)
        }
    }
}

fn is_side_file(name: &str) -> bool {
    let is_it = |side: &&str| name == *side || side.ends_with(['_', '$']) && name.starts_with(side);
    SIDE_FILES.iter().any(is_it)
}

/// Sorts `2` before `10`, and a folder's files together.
pub(crate) fn natural_key(path: &Path) -> Vec<u8> {
    let (bytes, mut key) = (path.as_os_str().as_bytes(), Vec::new());
    for run in bytes.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit()) {
        match run {
            b"/" => key.push(1),
            [b'0'..=b'9', ..] => {
                let digits = &run[run.iter().take_while(|it| **it == b'0').count()..];
                key.extend([b'0', digits.len() as u8].iter().chain(digits));
            }
            _ => key.extend(run),
        }
    }
    // `01` and `1` still differ.
    key.push(0);
    key.extend(bytes);
    key
}

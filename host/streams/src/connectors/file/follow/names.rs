//! The names that rotation gives the earlier generations of a log.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::content::Stamp;
use crate::pattern::natural_key;
use crate::spec::Compression;

/// The files of some folders, as they were when first asked for.
#[derive(Default)]
pub(super) struct Folders(HashMap<PathBuf, Folder>);

#[derive(Default)]
struct Folder {
    /// By the log of which they may be generations.
    generations: HashMap<PathBuf, Vec<PathBuf>>,
    all: Vec<PathBuf>,
    by_inode: Option<HashMap<(u64, u64), PathBuf>>,
}

/// The log that `path` would be a generation of. `app.log` has `app.log.1`, `app.log.2.gz`,
/// `app.log-20270131`, `app.log.old`, `app.1.log` and `app-2027-01-31.log`.
pub(super) fn log_of(path: &Path) -> Option<PathBuf> {
    let (name, compression) = Compression::split(path.file_name()?.to_str()?);
    let (stem, extension) = name.split_at(name.rfind('.').unwrap_or(name.len()));
    let log = match (
        name.strip_suffix(".old"),
        without_serial(name),
        without_serial(stem),
    ) {
        (Some(log), ..) | (_, Some((log, _)), _) => log.to_owned(),
        // `part-2.csv` is a file in its own right.
        (.., Some((stem, serial))) if serial.starts_with('.') || serial.len() > 6 => {
            format!("{stem}{extension}")
        }
        _ => compression.map(|_| name.to_owned())?,
    };
    Some(path.with_file_name(log))
}

/// Splits off a number or a time at the end, with the mark in front of it.
fn without_serial(name: &str) -> Option<(&str, &str)> {
    let is_serial = |c: char| c.is_ascii_digit() || "._-:TZ".contains(c);
    let tail = name.trim_end_matches(is_serial).len().max(1);
    let starts = |at: &usize| {
        matches!(
            name.as_bytes()[*at..],
            [b'.' | b'-' | b'_', b'0'..=b'9', ..]
        )
    };
    (tail..name.len()).find(starts).map(|at| name.split_at(at))
}

/// A link could lead anywhere, and rotation makes none.
fn stamp_of(path: &Path) -> Option<Stamp> {
    let metadata = fs::symlink_metadata(path)
        .ok()
        .filter(fs::Metadata::is_file)?;
    Some(Stamp::of(&metadata))
}

impl Folders {
    /// The oldest is first.
    pub fn generations(&mut self, log: &Path) -> Vec<(PathBuf, Stamp)> {
        let paths = self.beside(log).generations.get(log).into_iter().flatten();
        let mut found = Vec::from_iter(paths.filter_map(|it| Some((it.clone(), stamp_of(it)?))));
        found.sort_by_cached_key(|(path, it)| (it.modified, std::cmp::Reverse(natural_key(path))));
        found
    }

    /// The file beside `path` that has this inode.
    pub fn find(&mut self, path: &Path, inode: (u64, u64)) -> Option<PathBuf> {
        let Folder { all, by_inode, .. } = self.beside(path);
        let entry = |path: &PathBuf| Some((stamp_of(path)?.inode, path.clone()));
        by_inode
            .get_or_insert_with(|| all.iter().filter_map(entry).collect())
            .get(&inode)
            .cloned()
    }

    fn beside(&mut self, path: &Path) -> &mut Folder {
        self.0
            .entry(path.with_file_name("."))
            .or_insert_with_key(|folder| {
                let entries = fs::read_dir(folder).into_iter().flatten().flatten();
                let mut folder = Folder::default();
                folder
                    .all
                    .extend(entries.map(|it| path.with_file_name(it.file_name())));
                for (log, path) in folder.all.iter().filter_map(|it| Some((log_of(it)?, it))) {
                    folder
                        .generations
                        .entry(log)
                        .or_default()
                        .push(path.clone());
                }
                folder
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_names_of_generations_lead_to_their_log() {
        for name in [
            "app.log.1",
            "app.log.12.gz",
            "app.log-20270131.zst",
            "app.log.2027-01-31_12",
            "app.log.old",
            "app.log.gz",
            "app.1.log",
            "app-2027-01-31T10-00-00.000.log.gz",
        ] {
            assert_eq!(log_of(Path::new(name)), Some("app.log".into()), "{name}");
        }
        for name in ["app.log", "app-2.log", "app.log.bak", "2027.csv"] {
            assert_eq!(log_of(Path::new(name)), None, "{name}");
        }
    }
}

//! Keeps track of followed files through rotation, so that each line is found once.
//!
//! A *log* is a name that is written to, and its *generations* are the files that have had that
//! name. A generation is read to its end wherever it has gone: under another name, as a copy,
//! compressed, or deleted while it is still open. Rotation takes many steps and a look may come
//! between any two, so nothing is given up for lost at the first look.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use ak_message::io_reason;
use serde::{Deserialize, Serialize};

use super::content::{Content, Mark, Stamp};
use super::followed::Followed;
use super::names::{Folders, log_of};
use crate::spec::Compression;

/// So many finished generations of a log are known again if they come back, as when compressed.
const MOST_RETIRED: usize = 32;
/// A file is looked for so long.
const SEARCH: Duration = Duration::from_millis(300);
/// For so long after a rotation, each look is for further generations too.
const AFTERMATH: Duration = Duration::from_secs(10);

type Inode = (u64, u64);

/// It is part of the format of checkpoints.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Tracker {
    /// The older generations of a log come first.
    pub files: Vec<Followed>,
    logs: BTreeMap<PathBuf, Log>,
    /// The logs that have been rotated lately, and when.
    #[serde(skip)]
    rotated: BTreeMap<PathBuf, Instant>,
    /// Copies of a file that has yet to be truncated, and files that could not be opened.
    #[serde(skip)]
    waiting: HashSet<Stamp>,
    #[serde(skip)]
    has_looked: bool,
    /// What the user must be told.
    #[serde(skip)]
    pub reports: Vec<String>,
    /// The files that cannot be opened, why, and since when, until that has been said.
    #[serde(skip)]
    pub unreadable: HashMap<PathBuf, (String, Option<Instant>)>,
}

#[derive(Default, Serialize, Deserialize)]
struct Log {
    /// Generations that are not to be read: those from before the run, and copies of finished ones.
    passed: Vec<Stamp>,
    retired: Vec<Mark>,
}

/// What one look has found.
struct Look<'a> {
    listed: &'a [(PathBuf, Stamp)],
    by_path: HashMap<&'a Path, Stamp>,
    folders: Folders,
    /// Those of the files that have been found. An old one may have gone to another file.
    taken: HashSet<Inode>,
    has_changes: bool,
}

impl Tracker {
    /// Brings itself up to date. `listed` is what the input's paths and patterns name now. Returns
    /// whether files have come, gone or moved, so that a rotation may be under way.
    pub fn look(&mut self, listed: &[(PathBuf, Stamp)]) -> bool {
        let look = &mut Look {
            listed,
            by_path: listed.iter().map(|(path, it)| (&**path, *it)).collect(),
            folders: Folders::default(),
            taken: HashSet::new(),
            has_changes: false,
        };
        if !std::mem::replace(&mut self.has_looked, true) {
            self.rotated
                .extend(self.logs.keys().map(|it| (it.clone(), Instant::now())));
        }
        let mut files = std::mem::take(&mut self.files);
        let found = Vec::from_iter(files.iter_mut().map(|it| self.find_by_inode(it, look)));
        for (mut file, is_found) in files.into_iter().zip(found) {
            match is_found || self.find_by_content(&mut file, look) {
                true => self.files.push(file),
                false => self.retire(file),
            }
        }
        // What has become of a missing file must be known before another is taken for its successor.
        let missing = self.files.iter().filter(|it| it.live.missing.is_some());
        let (inodes, logs): (Vec<_>, Vec<_>) =
            missing.map(|it| (it.stamp.inode, it.log.clone())).unzip();
        look.taken.extend(inodes);
        self.add_new_files(look);
        for (log, since) in std::mem::take(&mut self.rotated) {
            if !logs.contains(&log) {
                self.add_generations(&log, look);
            }
            match since.elapsed() < AFTERMATH {
                true => _ = self.rotated.insert(log, since),
                false => self.forget_the_deleted(&log, look),
            }
        }
        look.has_changes
    }

    fn note_rotation(&mut self, log: &Path) {
        self.rotated.insert(log.to_owned(), Instant::now());
        self.waiting.clear();
    }

    fn find_by_inode(&mut self, file: &mut Followed, look: &mut Look<'_>) -> bool {
        if file.live.is_gone {
            return !file.live.is_caught_up;
        }
        let (path, old, was_empty) = (file.path.clone(), file.stamp, file.mark.length == 0);
        let stamp_of = |path: &Path| Some(Stamp::of(&fs::metadata(path).ok()?));
        let now = (look.by_path.get(&*path).copied()).or_else(|| stamp_of(&path));
        let mut is_found = now.is_some_and(|now| file.adopt_renamed(&path, now));
        // An empty file may have been filled, copied and truncated, and nothing would show that.
        if !is_found || was_empty && now != Some(old) {
            self.note_rotation(&file.log);
        }
        if !is_found {
            look.has_changes = true;
            let listed = || {
                look.listed
                    .iter()
                    .find(|it| it.1.inode == old.inode)
                    .map(|it| it.0.clone())
            };
            let renamed = look.folders.find(&path, old.inode).or_else(listed);
            is_found = renamed
                .is_some_and(|it| stamp_of(&it).is_some_and(|now| file.adopt_renamed(&it, now)));
        }
        look.taken.extend(is_found.then_some(old.inode));
        is_found
    }

    /// Returns whether the file is still to be followed.
    fn find_by_content(&mut self, file: &mut Followed, look: &mut Look<'_>) -> bool {
        if file.live.is_gone || file.stamp.bytes == 0 {
            return false;
        }
        let passed = self.logs.get(&file.log).map_or(&[][..], |it| &it.passed);
        let mut copies = look.folders.generations(&file.log);
        copies.retain(|(_, it)| !look.taken.contains(&it.inode) && !passed.contains(it));
        let (path, length, is_read) = (
            file.path.clone(),
            file.mark.length,
            file.offset == file.mark.length,
        );
        let is_whole = |it: &Followed, content: &Content, _: &Stamp| it.mark.is_start_of(content);
        let mut places = copies.iter().map(|it| &it.0).chain([&path]);
        let mut is_found = length > 0 && places.any(|it| file.adopt(it, is_whole));
        if !is_found && file.live.missing.get_or_insert_with(Instant::now).elapsed() < SEARCH {
            return true;
        }
        if !is_found && file.adopt_deleted() {
            return true;
        }
        // What was written between the copy and the truncation is in no file now.
        let is_short = |it: &Followed, content: &Content, _: &Stamp| it.mark.extends(content);
        if !is_found && copies.iter().any(|it| file.adopt(&it.0, is_short)) {
            self.reports.extend((!is_read).then(|| {
                format!("{} has been truncated, and its copy lacks what was written to it last, so some lines may be lost", path.display())
            }));
            is_found = true;
        }
        look.taken.extend(is_found.then_some(file.stamp.inode));
        is_found
    }

    fn retire(&mut self, file: Followed) {
        let Followed {
            path, line, live, ..
        } = &file;
        let (name, is_replaced) = (path.display(), path.exists());
        // An old generation, or a file that has long been quiet, is deleted in the end.
        let is_expected = match *path == file.log {
            true => live.is_caught_up && !is_replaced,
            false => file.mark.length > 0 && file.offset == file.mark.length,
        };
        if !live.is_gone && !is_expected && file.stamp.bytes > 0 {
            let fate = if is_replaced {
                "truncated or replaced"
            } else {
                "removed"
            };
            self.reports.push(format!(
                "{name} has been {fate}, and no copy of it lies beside it, so whatever it had from line {line} on is lost"
            ));
        } else if file.offset < file.mark.length && file.learnt.is_some()
            || live.unfinished.is_some()
        {
            self.reports.push(format!(
                "{name} has gone with line {line} unfinished, so that is lost"
            ));
        }
        if let Some(Log { retired, .. }) = self
            .logs
            .get_mut(&file.log)
            .filter(|_| file.mark.length > 0)
        {
            retired.push(file.mark);
            retired.drain(..retired.len().saturating_sub(MOST_RETIRED));
        }
    }

    fn add_new_files(&mut self, look: &mut Look<'_>) {
        let named = self.files.iter().filter(|it| !it.live.is_gone);
        let is_new = |(_, it): &&(PathBuf, Stamp)| {
            !look.taken.contains(&it.inode) && !self.waiting.contains(it)
        };
        let new = Vec::from_iter(look.listed.iter().filter(is_new));
        let paths =
            HashSet::<_>::from_iter(named.filter(|_| !new.is_empty()).map(|it| it.path.clone()));
        for (path, stamp) in new.into_iter().filter(|it| !paths.contains(&it.0)) {
            let is_known =
                |log: &PathBuf| self.logs.contains_key(log) || look.by_path.contains_key(&**log);
            let log = log_of(path)
                .filter(is_known)
                .unwrap_or_else(|| path.clone());
            let known = self
                .logs
                .entry(log.clone())
                .or_insert_with(|| Log::before_the_run(&log, look));
            if log == *path && look.taken.insert(stamp.inode) {
                self.files.push(Followed::new(path, path, *stamp));
                look.has_changes = true;
            } else if known.passed.contains(stamp) {
                continue;
            }
            self.rotated.insert(log, Instant::now());
        }
    }

    /// Follows the generations of `log` that have come and gone unseen.
    fn add_generations(&mut self, log: &Path, look: &mut Look<'_>) {
        let Some(known) = self.logs.get_mut(log) else {
            return;
        };
        for (path, stamp) in look.folders.generations(log) {
            if look.taken.contains(&stamp.inode)
                || known.passed.contains(&stamp)
                || self.waiting.contains(&stamp)
            {
                continue;
            }
            let content = match Content::open(&path) {
                Ok((content, now)) if now == stamp => content,
                Err(error) if path.exists() => {
                    self.waiting.insert(stamp);
                    self.unreadable
                        .insert(path, (io_reason(&error), Some(Instant::now())));
                    continue;
                }
                // It is being written or moved, and the newer ones must wait for it.
                _ => return look.has_changes = true,
            };
            self.unreadable.remove(&path);
            let is_original = |it: &Followed| {
                let is_prefix =
                    || Content::open(&it.path).is_ok_and(|it| content.is_start_of(&it.0));
                match it.mark.length {
                    0 => is_prefix(),
                    _ if it.mark.is_start_of(&content) => {
                        it.mark.length == content.length() || is_prefix() || !it.is_in_place()
                    }
                    _ => it.mark.extends(&content) && (is_prefix() || !it.is_in_place()),
                }
            };
            if known
                .retired
                .iter()
                .any(|it| it.length == content.length() && it.is_start_of(&content))
            {
                known.passed.push(stamp);
            } else if content.length() == 0
                || self
                    .files
                    .iter()
                    .filter(|it| it.log == log)
                    .any(is_original)
            {
                self.waiting.insert(stamp);
            } else {
                let mut file = Followed::unmarked(&path, log, stamp);
                file.mark = Mark::of(&content, content.length()).unwrap_or_default();
                let is_newer = |it: &Followed| {
                    it.log == log && (it.path == log || it.stamp.modified > stamp.modified)
                };
                let place = self
                    .files
                    .iter()
                    .position(is_newer)
                    .unwrap_or(self.files.len());
                self.files.insert(place, file);
                look.has_changes |= look.taken.insert(stamp.inode);
            }
        }
    }

    /// For a log whose rotation is long over.
    fn forget_the_deleted(&mut self, log: &Path, look: &mut Look<'_>) {
        let generations = look.folders.generations(log);
        if generations.is_empty()
            && !look.by_path.contains_key(log)
            && !self.files.iter().any(|it| it.log == log)
        {
            self.logs.remove(log);
        } else if let Some(Log { passed, .. }) = self.logs.get_mut(log) {
            passed.retain(|stamp| generations.iter().any(|it| it.1 == *stamp));
        }
    }
}

impl Log {
    /// The generations that are there when a log is first seen are read only if the input names them.
    fn before_the_run(log: &Path, look: &mut Look<'_>) -> Self {
        let mut old = look.folders.generations(log);
        old.retain(|(path, _)| !look.by_path.contains_key(&**path));
        let is_plain = |it: &&(PathBuf, Stamp)| Compression::of_path(&it.0).is_none();
        let mark = |(path, stamp): &(PathBuf, Stamp)| Followed::new(path, log, *stamp).mark;
        Self {
            retired: old
                .iter()
                .rev()
                .filter(is_plain)
                .take(MOST_RETIRED / 2)
                .map(mark)
                .collect(),
            passed: old.into_iter().map(|it| it.1).collect(),
        }
    }
}

//! What each file of a run is for.

use std::collections::HashMap;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use super::FileError;
use crate::pattern::Pattern;

/// Clones share it, so an output that opens files during the run can still ask.
#[derive(Clone, Default)]
pub(crate) struct Claims(Arc<Mutex<Known>>);

#[derive(Default)]
struct Known {
    /// By device and inode, so that links hide nothing.
    roles: HashMap<(u64, u64), String>,
    /// The patterns that are listed again later, each with its input.
    watched: Vec<(Pattern, String)>,
}

impl Claims {
    /// Returns what else a plain file is for. Terminals and `/dev/null` can be shared.
    pub fn note(&self, metadata: &Metadata, role: &str) -> Option<String> {
        let (roles, inode) = (&mut self.0.lock().roles, (metadata.dev(), metadata.ino()));
        let other = metadata.is_file().then(|| roles.get(&inode).cloned())?;
        roles.entry(inode).or_insert_with(|| role.to_owned());
        other
    }

    /// Keeps outputs away from where that input would find them.
    pub fn watch(&self, patterns: impl Iterator<Item = Pattern>, channel: &str) {
        (self.0.lock().watched).extend(patterns.map(|it| (it, channel.to_owned())));
    }

    pub fn claim_output(
        &self,
        path: &Path,
        metadata: &Metadata,
        role: &str,
    ) -> Result<(), FileError> {
        let watcher = self
            .0
            .lock()
            .watched
            .iter()
            .find(|it| it.0.takes_in(path))
            .map(|it| it.1.clone());
        let watcher = watcher.map(|channel| format!("part of the input `{channel}`"));
        match watcher.or_else(|| self.note(metadata, role)) {
            None => Ok(()),
            Some(other) => Err(FileError::Clash {
                name: path.display().to_string(),
                role: role.to_owned(),
                other,
            }),
        }
    }
}

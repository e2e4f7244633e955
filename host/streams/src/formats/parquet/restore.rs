//! Reads the whole of a row whose message has only some of its columns, when a fault must show it.

use std::fs::File;
use std::path::PathBuf;
use std::sync::{Arc, Weak};

use parking_lot::Mutex;

use super::assemble::Assembly;
use super::columns::{GroupReader, Rows};
use super::errors::reading;
use super::footer::{Footer, Selection};
use crate::fingerprint::Fingerprint;

/// So many row groups are kept open, since workers find their faults in no order.
const MOST_CURSORS: usize = 4;
/// So many batches are kept behind each cursor, for the same reason.
const MOST_BATCHES: usize = 64;

/// Shared by all the files of an input, so that many files hold no more than one does.
#[derive(Default)]
pub(super) struct Cursors(Mutex<Vec<GroupCursor>>);

struct GroupCursor {
    /// The index of the file and that of the row group.
    place: (u64, usize),
    footer: Arc<Footer>,
    selection: Arc<Selection>,
    reader: GroupReader,
    batches: Vec<Rows>,
}

pub(super) struct Restorer {
    pub index: u64,
    pub file: Reopen,
    /// It lives while the file is being read.
    pub footer: Weak<Footer>,
    pub cursors: Arc<Cursors>,
}

pub(super) enum Reopen {
    Kept(Arc<File>),
    /// One of many files, which may not all stay open.
    Path(PathBuf, Fingerprint),
}

impl Restorer {
    pub fn restore(&self, text: &[u8]) -> Option<Vec<u8>> {
        let row = str::from_utf8(text).ok()?.parse::<u64>().ok()?;
        let mut cursors = self.cursors.0.lock();
        let known = cursors.iter().find(|it| it.place.0 == self.index);
        let footer = (known.map(|it| it.footer.clone())).or_else(|| self.footer())?;
        let place = (self.index, footer.group_of(row));
        let is_before = |it: &GroupCursor| {
            it.place == place && it.batches.first().is_some_and(|it| it.first <= row)
        };
        let mut cursor = match cursors.iter().position(is_before) {
            Some(index) => cursors.remove(index),
            None => {
                let selection = Arc::new(footer.select(|_| true));
                GroupCursor {
                    place,
                    reader: reading(|| footer.reader(place.1, &selection)).ok()?,
                    footer,
                    selection,
                    batches: Vec::new(),
                }
            }
        };
        let whole = cursor.whole(row);
        cursors.insert(0, cursor);
        cursors.truncate(MOST_CURSORS);
        whole
    }

    fn footer(&self) -> Option<Arc<Footer>> {
        if let Some(footer) = self.footer.upgrade() {
            return Some(footer);
        }
        let file = match &self.file {
            Reopen::Kept(file) => file.clone(),
            Reopen::Path(path, then) => {
                let file = File::open(path).ok()?;
                then.matches(&file).ok()?.then_some(file)?.into()
            }
        };
        reading(|| Footer::read(file)).ok().map(Arc::new)
    }
}

impl GroupCursor {
    fn whole(&mut self, row: u64) -> Option<Vec<u8>> {
        let ends_before = |it: &Rows| it.first + it.count as u64 <= row;
        while self.batches.last().is_none_or(ends_before) && self.reader.left > 0 {
            self.batches
                .drain(..self.batches.len().saturating_sub(MOST_BATCHES));
            self.batches.push(reading(|| self.reader.read()).ok()?);
        }
        let rows = self.batches.iter().find(|it| !ends_before(it))?;
        let (mut assembly, mut whole) = (Assembly::at(rows, row), Vec::new());
        assembly.write_whole(&self.selection, &mut whole);
        assembly.bad.is_none().then_some(whole)
    }
}

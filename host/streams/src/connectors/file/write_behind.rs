//! Sends a file to the disk while it grows, so that a checkpoint has little left to wait for.

use std::fs::File;
use std::sync::{Arc, Weak, mpsc};
use std::time::Instant;
use std::{io, thread};

use parking_lot::Mutex;

const STEP_BYTES: u64 = 1 << 20;
/// The disk is left alone for this many times as long as a sync took.
const BACKOFF_FACTOR: u32 = 4;

/// The system reports a failed write to one sync only, so all those of a file go through this.
#[derive(Clone, Default)]
pub(super) struct Syncs(Arc<Mutex<Option<io::Error>>>);

impl Syncs {
    /// Fails from the first failure on.
    pub fn run(&self, sync: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        let mut failure = self.0.lock();
        if failure.is_none() {
            *failure = sync().err();
        }
        let copy = |error: &io::Error| match error.raw_os_error() {
            Some(code) => io::Error::from_raw_os_error(code),
            None => error.kind().into(),
        };
        failure.as_ref().map(copy).map_or(Ok(()), Err)
    }
}

#[derive(Default)]
pub(super) struct WriteBehind {
    started: u64,
    /// The syncing thread ends when this is dropped.
    reminders: Option<mpsc::SyncSender<()>>,
}

impl WriteBehind {
    pub fn follow(&mut self, file: &Arc<File>, length: u64, syncs: &Syncs) {
        // Whole steps, since writing to a page that is on its way may have to wait.
        let end = length / STEP_BYTES * STEP_BYTES;
        if end > self.started {
            start_writing(file, self.started, end - self.started);
            self.started = end;
            let start = || keep_syncing(Arc::downgrade(file), syncs.clone());
            let _ = self.reminders.get_or_insert_with(start).try_send(());
        }
    }
}

/// What has been written still lies in the disk's own cache, which only a sync empties.
fn keep_syncing(file: Weak<File>, syncs: Syncs) -> mpsc::SyncSender<()> {
    let (reminders, due) = mpsc::sync_channel(1);
    // Without the thread, a checkpoint only takes longer.
    let _ = thread::Builder::new().name("syncer".into()).spawn(move || {
        for () in due {
            let started = Instant::now();
            let _ = syncs.run(|| file.upgrade().map_or(Ok(()), |file| file.sync_data()));
            thread::sleep(BACKOFF_FACTOR * started.elapsed());
        }
    });
    reminders
}

/// Linux begins to write the changed pages of a range that is not needed, and does not wait.
/// The checkpoint's own sync reports any failure.
#[cfg(target_os = "linux")]
fn start_writing(file: &File, offset: u64, bytes: u64) {
    use rustix::fs::{Advice, fadvise};
    let _ = fadvise(file, offset, bytes.try_into().ok(), Advice::DontNeed);
}

#[cfg(not(target_os = "linux"))]
fn start_writing(_: &File, _: u64, _: u64) {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_checkpoint_hears_of_a_sync_that_failed_in_the_background() {
        // A pipe cannot be synced.
        let (_reader, writer) = io::pipe().unwrap();
        let file = Arc::new(File::from(std::os::fd::OwnedFd::from(writer)));
        let syncs = Syncs::default();
        assert!(syncs.run(|| Ok(())).is_ok());

        let reminders = keep_syncing(Arc::downgrade(&file), syncs.clone());
        // There is room for the third only once the first has been dealt with.
        (0..3).for_each(|_| reminders.send(()).unwrap());
        let error = syncs.run(|| Ok(())).unwrap_err();
        assert_eq!(error.to_string(), file.sync_data().unwrap_err().to_string());
    }
}

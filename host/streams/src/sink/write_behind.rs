//! Sends a file to the disk while it grows, so that a checkpoint has little left to wait for.

use std::fs::File;

const STEP_BYTES: u64 = 1 << 20;

#[derive(Default)]
pub(super) struct WriteBehind {
    started: u64,
}

impl WriteBehind {
    pub fn follow(&mut self, file: &File, length: u64) {
        // Whole steps, since writing to a page that is on its way may have to wait.
        let end = length / STEP_BYTES * STEP_BYTES;
        if end > self.started {
            start_writing(file, self.started, end - self.started);
            self.started = end;
        }
    }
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

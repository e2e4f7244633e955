//! Counts what a synchroniser that has ended leaves unread.
//!
//! When a synchroniser ends, what it leaves unread may still be on its way. So it stays for a
//! moment, with its outputs closed, and counts what comes. Otherwise the warning would
//! depend on timing.

use std::time::Instant;

use crate::ports::{End, Losses, Ports, Status};
use crate::queue::Size;

/// Counting stops here, so that an endless producer is stopped soon.
const MOST_COUNTED: usize = 10_000;

/// What a machine that has ended leaves of one input.
pub(super) struct Unread {
    pub stored: usize,
    /// Whether the program says to drop the rest.
    pub is_dropped: bool,
}

#[derive(Clone)]
pub(super) struct Leftovers {
    /// The inputs that are still being counted.
    pub inputs: Vec<usize>,
    pub deadline: Instant,
}

impl Leftovers {
    pub fn new(unread: Vec<Unread>, losses: &mut Losses, ports: &mut Ports<'_>) -> Self {
        let mut inputs = Vec::new();
        for (input, Unread { stored, is_dropped }) in unread.into_iter().enumerate() {
            losses.leave_unread(input, stored);
            if is_dropped {
                ports.abandon(input);
            } else {
                inputs.push(input);
            }
        }
        Self {
            inputs,
            deadline: Instant::now() + ports.settings().grace / 4,
        }
    }

    pub fn settle(&mut self, losses: &mut Losses, ports: &mut Ports<'_>) -> Status {
        let is_late = Instant::now() >= self.deadline;
        self.inputs.retain(|input| {
            let taken = ports.take(*input, Size::ALL);
            let has_more = ports.end(*input).is_none();
            losses.leave_unread(*input, taken.size().items - taken.marks());
            losses.set_has_more(*input, has_more);
            let goes_on = has_more && !is_late && losses.unread(*input) < MOST_COUNTED;
            if !goes_on {
                ports.abandon(*input);
            }
            goes_on
        });
        if self.inputs.is_empty() {
            return Status::Finished(End::Closed);
        }
        ports.wait_until(self.deadline);
        Status::Waiting
    }
}

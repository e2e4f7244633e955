//! `~`: keeps each source's order, serves the sources in turn, passes marks as they come
//! and ends when all its sources have. With no output it discards.
//!
//! `1 2` and `3` → `1 3 2`, or any other interleaving.

use super::Status;
use crate::graph::{End, Ports};
use crate::queue::Size;

#[derive(Default)]
pub(crate) struct Merge {
    /// The input whose turn it is.
    next: usize,
}

impl Merge {
    pub fn settle(&mut self, ports: &mut Ports<'_>) -> Status {
        let inputs = 0..ports.inputs();
        self.pass_on(ports);
        // A broken source does not end the merge at once, since the other sources may
        // still hold results from before the fault.
        let worst = inputs
            .clone()
            .filter_map(|input| ports.end(input))
            .fold(End::Closed, End::worse);
        if inputs.clone().all(|input| ports.end(input).is_some()) {
            return Status::Finished(worst);
        }
        if let End::Broken(fault) = worst {
            ports.hold_back(fault);
        }
        if inputs.clone().any(|input| ports.queued(input).items > 0) {
            ports.wait_for_room();
        } else {
            inputs.for_each(|input| ports.wait_for_input(input));
        }
        Status::Waiting
    }

    fn pass_on(&mut self, ports: &mut Ports<'_>) {
        let inputs = ports.inputs();
        let waiting = (0..inputs)
            .filter(|input| ports.queued(*input).items > 0)
            .count();
        let share = Size::items(ports.room().items.div_ceil(waiting.max(1)));
        let mut idle = 0;
        while idle < inputs && !ports.room().is_spent() {
            match ports.pop(self.next, share.min(ports.room())) {
                Some(batch) if ports.outputs() > 0 => {
                    ports.push(0, batch);
                    idle = 0;
                }
                Some(_) => idle = 0,
                None => idle += 1,
            }
            self.next = (self.next + 1) % inputs;
        }
    }
}

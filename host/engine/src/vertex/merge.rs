//! `~`: keeps each source's order, serves the sources in turn, passes marks as they come
//! and ends when all its sources have. With no output it discards.
//!
//! `1 2` and `3` → `1 3 2`, or any other interleaving.
//!
//! The gate that transfers a loop's pressure to an input is a merge of that one input, which
//! also needs room in the wrap-around channels.

use std::sync::Arc;

use crate::ports::{Blueprint, Context, End, Ports, Saver, Scopes, Status, Task, Vertex, Yield};
use crate::queue::Size;
use crate::records::{self, Mismatch, State, ensure};

pub(crate) struct MergeBlueprint;

impl Blueprint for MergeBlueprint {
    fn instantiate(self: Arc<Self>) -> Box<dyn Vertex> {
        Box::new(Merge { next: 0 })
    }
}

struct Merge {
    /// The input whose turn it is.
    next: usize,
}

impl Vertex for Merge {
    fn settle(&mut self, cx: &mut Context<'_>) -> Status {
        let ports = &mut cx.ports();
        let inputs = 0..ports.inputs();
        // Messages could go round a loop of merges for ever without the lock being released.
        // So where a merge closes a loop, it moves them only when it is given a job.
        let is_paced = ports.closes_loop();
        if !is_paced {
            self.pass_on(ports);
        }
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
        if inputs.clone().all(|input| ports.queued(input).items == 0) {
            inputs.for_each(|input| ports.wait_for_input(input));
        } else if ports.transferred_room().is_spent() {
            ports.wait_for_transferred_room();
        } else if is_paced && ports.running() == 0 {
            return ports.ready_if_room();
        } else {
            ports.wait_for_room();
        }
        Status::Waiting
    }

    fn start(&mut self, cx: &mut Context<'_>) -> Option<Box<dyn Task>> {
        self.pass_on(&mut cx.ports());
        Some(Box::new(Yield))
    }

    fn save(&self, _: &dyn Saver) -> State {
        State::new(records::Merge { next: self.next })
    }

    fn restore(&mut self, state: &State, cx: &mut Context<'_>) -> Result<(), Mismatch> {
        self.next = state.read::<records::Merge>()?.next;
        ensure(self.next < cx.ports().inputs().max(1))
    }

    fn is_pristine(&self, _: &dyn Scopes) -> bool {
        true
    }
}

impl Merge {
    fn pass_on(&mut self, ports: &mut Ports<'_>) {
        let inputs = ports.inputs();
        let waiting = (0..inputs)
            .filter(|input| ports.queued(*input).items > 0)
            .count();
        let share = Size::items(ports.room().items.div_ceil(waiting.max(1)));
        // A wrap-around channel is never full, so a job needs a bound of its own.
        let mut allowance = if ports.closes_loop() {
            ports.capacity()
        } else {
            Size::ALL
        };
        let mut idle = 0;
        while idle < inputs {
            let room = allowance.min(ports.room()).min(ports.transferred_room());
            if room.is_spent() {
                break;
            }
            idle += 1;
            if let Some(batch) = ports.pop(self.next, share.min(room)) {
                idle = 0;
                allowance = allowance.minus(Size::of(&batch));
                if ports.outputs() > 0 {
                    ports.push(0, batch);
                }
            }
            self.next = (self.next + 1) % inputs;
        }
    }
}

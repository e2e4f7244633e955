//! Checks a channel's messages against a passport, where the compiler could not prove that they fit.
//!
//! With `{n: int}`, the stream `1 {"n":"two"} 3` gives `1`, a fault, and `3` if that is set
//! aside. No bytes are copied, so a message keeps its file and line.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Produced;
use super::job_size::JOB_BYTES;
use super::order::{Order, SlotId};
use crate::boxes::Usage;
use crate::ports::{Blueprint, Context, Ports, Saver, Scopes, Status, Task, Vertex};
use crate::queue::{Queue, Size};
use crate::records::{self, Mismatch, State};
use crate::requirement::Requirement;

pub(crate) struct SchemaCheckBlueprint(pub Arc<Requirement>);

impl Blueprint for SchemaCheckBlueprint {
    fn instantiate(self: Arc<Self>) -> Box<dyn Vertex> {
        Box::new(SchemaCheck {
            requirement: self.0.clone(),
            order: Order::new(),
        })
    }
}

struct SchemaCheck {
    requirement: Arc<Requirement>,
    /// A slot's work says whether its job is over.
    order: Order<bool>,
}

struct CheckTask {
    requirement: Arc<Requirement>,
    slot: SlotId,
    input: Queue,
    produced: Produced,
    busy: Duration,
}

impl Vertex for SchemaCheck {
    fn settle(&mut self, cx: &mut Context<'_>) -> Status {
        let ports = &mut cx.ports();
        if let Some(status) = self.order.flush(ports, |is_over| *is_over) {
            return status;
        }
        let queued = ports.queued(0);
        let is_worth_a_job =
            queued.items > 0 && (ports.running() == 0 || queued.bytes >= JOB_BYTES);
        match ports.end(0) {
            Some(end) if self.order.slots.is_empty() => return Status::Finished(end),
            _ if !self.order.can_extend(ports) => {}
            _ if is_worth_a_job => return ports.ready_if_room(),
            _ => ports.wait_for_input(0),
        }
        Status::Waiting
    }

    fn start(&mut self, cx: &mut Context<'_>) -> Option<Box<dyn Task>> {
        let ports = &mut cx.ports();
        let index = self.order.slots.len();
        self.order.insert(index, false);
        Some(Box::new(CheckTask {
            requirement: self.requirement.clone(),
            slot: self.order.slots[index].id,
            input: ports.take(
                0,
                Size {
                    items: ports.settings().batch,
                    bytes: JOB_BYTES,
                },
            ),
            produced: Produced::new(1, ports.sets_aside()),
            busy: Duration::ZERO,
        }))
    }

    fn finish(&mut self, task: Box<dyn Task>, _: &mut Ports<'_>) {
        let task: CheckTask = task.into_own();
        if let Some(is_over) = self.order.record(task.slot, task.produced) {
            *is_over = true;
        }
    }

    fn save(&self, _: &dyn Saver) -> State {
        let checked = self.order.slots.iter().map(|slot| slot.produced.save());
        State::new(records::SchemaCheck {
            checked: checked.collect(),
        })
    }

    fn restore(&mut self, state: &State, cx: &mut Context<'_>) -> Result<(), Mismatch> {
        let checked = state.read::<records::SchemaCheck>()?.checked.into_iter();
        let slots = checked.map(|produced| records::Slot {
            work: true,
            produced,
        });
        self.order = Order::restore(slots, 1, cx.ports().sets_aside(), Ok)?;
        Ok(())
    }

    fn is_pristine(&self, _: &dyn Scopes) -> bool {
        self.order.slots.is_empty()
    }

    fn footprint(&self) -> usize {
        self.order.footprint(|_| 0)
    }

    fn holds_fault(&self) -> bool {
        self.order.is_cut()
    }
}

impl Task for CheckTask {
    fn run(&mut self) {
        let started = Instant::now();
        let batches = std::mem::take(&mut self.input).into_batches();
        for piece in batches
            .iter()
            .flat_map(|batch| self.requirement.sift(batch))
        {
            match piece {
                _ if self.produced.is_broken() => break,
                Ok(batch) => self.produced.outputs[0].push(batch),
                Err(fault) => self.produced.report(fault),
            }
        }
        self.busy = started.elapsed();
    }

    fn usage(&self) -> Usage {
        Usage::of_time(self.busy)
    }
}

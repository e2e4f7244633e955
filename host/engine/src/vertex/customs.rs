//! Holds a channel to a passport, where the checker had only someone's word for what it carries.
//!
//! With `{n: int}`, the stream `1 {"n":"two"} 3` gives `1`, a fault, and `3` if that is set
//! aside. No bytes are copied, so a message keeps its file and line.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ak_message::{Batch, Misfit, Schema, Value};

use super::order::{Order, SlotId};
use super::pace::JOB_BYTES;
use super::{Identity, Made, Status};
use crate::Fault;
use crate::graph::Ports;
use crate::queue::{Queue, Size};

/// What one port of a vertex must carry.
pub(crate) struct Requirement {
    schema: Schema,
    identity: Identity,
    /// What follows the vertex's title in a fault.
    what: &'static str,
}

impl Requirement {
    pub fn of_input(identity: Identity, schema: Schema) -> Self {
        let what = "was sent a message that breaks its passport";
        Self {
            schema,
            identity,
            what,
        }
    }

    pub fn of_output(identity: Identity, schema: Schema) -> Self {
        let what = "sent a message that breaks its passport";
        Self {
            schema,
            identity,
            what,
        }
    }

    /// For an input of the network.
    pub fn of_source(identity: Identity, schema: Schema) -> Self {
        let what = "has a message that does not fit the program's passports";
        Self {
            schema,
            identity,
            what,
        }
    }

    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The fault of a batch of one message, if that does not fit.
    pub fn fault_of(&self, message: &Batch) -> Option<Fault> {
        let misfit = self
            .schema
            .check(Value::new(message.encoding(), message.message(0)))
            .err()?;
        Some(self.fault(&misfit).on_message(message, 0))
    }

    fn fault(&self, misfit: &Misfit) -> Fault {
        Fault {
            of_one_message: true,
            ..self.identity.fault(self.what, misfit.to_string())
        }
    }

    /// Gives the stretches of `batch` that fit, and between them the faults of what does not.
    pub fn sift<'a>(&'a self, batch: &'a Batch) -> impl Iterator<Item = Result<Batch, Fault>> + 'a {
        let (mut rest, mut passed) = (batch.clone(), 0);
        let misfits = batch.misfits(&self.schema).map(Some).chain([None]);
        misfits
            .flat_map(move |misfit| {
                let Some((index, misfit)) = misfit else {
                    return [Some(Ok(rest.clone())), None];
                };
                let marks = rest
                    .marks()
                    .take_while(|mark| mark.position as usize <= index - passed)
                    .count();
                let before = rest.split_front(index - passed + marks);
                rest.split_front(1);
                passed = index + 1;
                [
                    Some(Ok(before)),
                    Some(Err(self.fault(&misfit).on_message(batch, index))),
                ]
            })
            .flatten()
    }
}

pub(crate) struct Customs {
    pub(super) requirement: Arc<Requirement>,
    /// A slot's work says whether its job is over.
    pub(super) order: Order<bool>,
}

pub(crate) struct Task {
    requirement: Arc<Requirement>,
    slot: SlotId,
    input: Queue,
    made: Made,
    pub busy: Duration,
}

crate::saving::saved_state! {
    Customs {
        order: Order<bool>,
    } except requirement
}

impl Customs {
    pub fn new(requirement: Arc<Requirement>) -> Self {
        Self {
            requirement,
            order: Order::new(),
        }
    }

    pub fn is_pristine(&self) -> bool {
        self.order.slots.is_empty()
    }

    pub fn footprint(&self) -> usize {
        self.order.footprint(|_| 0)
    }

    pub fn settle(&mut self, ports: &mut Ports<'_>) -> Status {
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

    pub fn start(&mut self, ports: &mut Ports<'_>) -> Task {
        let index = self.order.slots.len();
        self.order.insert(index, false);
        Task {
            requirement: self.requirement.clone(),
            slot: self.order.slots[index].id,
            input: ports.take(
                0,
                Size {
                    items: ports.settings().batch,
                    bytes: JOB_BYTES,
                },
            ),
            made: Made::new(1, ports.sets_aside()),
            busy: Duration::ZERO,
        }
    }

    pub fn finish(&mut self, task: Task) {
        if let Some(is_over) = self.order.record(task.slot, task.made) {
            *is_over = true;
        }
    }
}

impl Task {
    pub fn run(&mut self) {
        let started = Instant::now();
        let batches = std::mem::take(&mut self.input).into_batches();
        for piece in batches
            .iter()
            .flat_map(|batch| self.requirement.sift(batch))
        {
            match piece {
                _ if self.made.is_broken() => break,
                Ok(batch) => self.made.outputs[0].push(batch),
                Err(fault) => self.made.report(fault),
            }
        }
        self.busy = started.elapsed();
    }
}

//! Transductors and inductors: boxes that answer each message on its own.
//!
//! A transductor sends at most one message on each output, and marks pass it unchanged.
//! `inc`: `1 2 @1 3` → `2 3 @1 4`.
//!
//! An inductor sends a list on each output. Marks go one deeper, and `@1` goes between
//! adjacent messages. `range`: `2 0 1 @1 1` → `1 2 @1 @1 1 @2 1`. When it runs out of
//! room it leaves a continuation in place of its input.

mod audit;
mod marks;
mod task;

use std::sync::Arc;

use ak_lang::Category;

pub(crate) use task::Task;
use task::Work;

use super::Status;
use super::order::Order;
use super::pace::Pace;
use crate::boxes::BoxPlace;
use crate::graph::Ports;
use crate::queue::Size;

pub(crate) struct Productor {
    pub(super) place: Arc<BoxPlace>,
    /// A slot's work is `None` while a job has it.
    order: Order<Option<Work>>,
    pace: Pace,
    /// How many steps of an inductor fill one grant of credit.
    grant: usize,
    /// Whether the last item taken from the input was a message.
    after_message: bool,
}

enum Next {
    /// Carry on with the slot at this index.
    Resume(usize),
    TakeInput,
}

crate::saving::saved_state! {
    Productor {
        order: Order<Option<Work>>,
        after_message: bool,
    } except place, pace, grant
}

impl Productor {
    pub fn new(place: Arc<BoxPlace>, pace: Pace) -> Self {
        Self {
            place,
            order: Order::new(),
            pace,
            grant: 1,
            after_message: false,
        }
    }

    pub fn is_cut(&self) -> bool {
        self.order.is_cut()
    }

    pub fn is_inductor(&self) -> bool {
        self.place.shape.category == Category::Inductor
    }

    /// An inductor remembers a message, since it owes a mark to the next.
    pub fn is_pristine(&self) -> bool {
        self.order.slots.is_empty() && !(self.is_inductor() && self.after_message)
    }

    pub fn footprint(&self) -> usize {
        self.order
            .footprint(|work| work.as_ref().map_or(0, Work::footprint))
    }

    pub fn settle(&mut self, ports: &mut Ports<'_>) -> Status {
        let is_finished = |work: &Option<Work>| work.as_ref().is_some_and(Work::is_empty);
        if let Some(status) = self.order.flush(ports, is_finished) {
            return status;
        }
        if self.next(ports).is_some() {
            return ports.ready_if_room();
        }
        match ports.end(0) {
            Some(end) if self.order.slots.is_empty() => return Status::Finished(end),
            _ if self.order.can_extend(ports) => ports.wait_for_input(0),
            _ => {}
        }
        Status::Waiting
    }

    fn next(&self, ports: &Ports<'_>) -> Option<Next> {
        let has_work = |work: &Option<Work>| work.as_ref().is_some_and(|work| !work.is_empty());
        if let Some((index, _)) = self.order.runnable(ports).find(|(_, work)| has_work(work)) {
            return Some(Next::Resume(index));
        }
        let queued = ports.queued(0).items;
        (queued > 0 && self.order.can_extend(ports) && self.pace.is_worth_a_job(queued, ports))
            .then_some(Next::TakeInput)
    }

    pub fn start(&mut self, ports: &mut Ports<'_>) -> Option<Task> {
        let size = self.pace.job_size(ports);
        let index = match self.next(ports)? {
            Next::Resume(index) => index,
            Next::TakeInput => {
                let input = ports.take(0, size);
                let after_message =
                    std::mem::replace(&mut self.after_message, !input.ends_with_mark());
                let index = self.order.slots.len();
                self.order
                    .insert(index, Some(Work::new(input, after_message)));
                index
            }
        };
        let mut work = self.order.slots[index].work.take()?;
        // The messages turned out costlier than thought, so let other workers have some.
        if let Some(rest) = work.split_beyond(size) {
            self.order.insert(index + 1, Some(rest));
        }
        let slot = &self.order.slots[index];
        let room = if index == 0 {
            ports.room()
        } else {
            ports.capacity().minus(slot.made.size())
        };
        let room = if self.is_inductor() {
            room
        } else {
            Size {
                items: usize::MAX,
                ..room
            }
        };
        Some(Task::new(
            slot.id,
            work,
            ports.runner(&self.place),
            room,
            self.grant,
            ports,
        ))
    }

    pub fn finish(&mut self, task: Task) {
        self.pace.observe(task.sample);
        self.grant = task.allowance.grant;
        if let Some(work) = self.order.record(task.slot, task.made) {
            *work = Some(task.work);
        }
    }
}

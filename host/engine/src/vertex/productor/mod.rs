//! Transductors and inductors: boxes that answer each message on its own.
//!
//! A transductor sends at most one message on each output, and marks pass it unchanged.
//! `inc`: `1 2 @1 3` → `2 3 @1 4`.
//!
//! An inductor sends a list on each output. Marks go one deeper, and `@1` goes between
//! adjacent messages. `range`: `2 0 1 @1 1` → `1 2 @1 @1 1 @2 1`. When it runs out of
//! room it leaves a continuation in place of its input.

mod audit;
mod fast_path;
mod marks;
mod task;
mod work;

use std::sync::Arc;

use ak_lang::Category;

use task::ProductorTask;
use work::Work;

use super::job_size::JobSizer;
use super::order::Order;
use crate::boxes::HostedBox;
use crate::ports::{Blueprint, Context, Ports, Saver, Scopes, Status, Task, Vertex};
use crate::queue::Size;
use crate::records::{self, Mismatch, State};

pub(crate) struct ProductorBlueprint {
    pub hosted: Arc<HostedBox>,
    pub sizer: JobSizer,
}

impl Blueprint for ProductorBlueprint {
    fn instantiate(self: Arc<Self>) -> Box<dyn Vertex> {
        Box::new(Productor {
            hosted: self.hosted.clone(),
            order: Order::new(),
            sizer: self.sizer.for_a_copy(),
            grant: 1,
            after_message: false,
        })
    }

    fn warnings(&self) -> Vec<String> {
        self.hosted.warnings()
    }
}

struct Productor {
    hosted: Arc<HostedBox>,
    /// A slot's work is `None` while a job has it.
    order: Order<Option<Work>>,
    sizer: JobSizer,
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

impl Productor {
    fn is_inductor(&self) -> bool {
        self.hosted.shape.category == Category::Inductor
    }

    fn next(&self, ports: &Ports<'_>) -> Option<Next> {
        let has_work = |work: &Option<Work>| work.as_ref().is_some_and(|work| !work.is_empty());
        if let Some((index, _)) = self.order.runnable(ports).find(|(_, work)| has_work(work)) {
            return Some(Next::Resume(index));
        }
        let queued = ports.queued(0).items;
        (queued > 0 && self.order.can_extend(ports) && self.sizer.is_worth_a_job(queued, ports))
            .then_some(Next::TakeInput)
    }
}

impl Vertex for Productor {
    fn settle(&mut self, cx: &mut Context<'_>) -> Status {
        let ports = &mut cx.ports();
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

    fn start(&mut self, cx: &mut Context<'_>) -> Option<Box<dyn Task>> {
        let ports = &mut cx.ports();
        let size = self.sizer.job_size(ports);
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
            ports.capacity().minus(slot.produced.size())
        };
        let room = if self.is_inductor() {
            room
        } else {
            Size {
                items: usize::MAX,
                ..room
            }
        };
        Some(Box::new(ProductorTask::new(
            slot.id,
            work,
            ports.runner(&self.hosted),
            room,
            self.grant,
            ports,
        )))
    }

    fn finish(&mut self, task: Box<dyn Task>, _: &mut Ports<'_>) {
        let task: ProductorTask = task.into_own();
        self.sizer.observe(task.sample);
        self.grant = task.allowance.grant;
        if let Some(work) = self.order.record(task.slot, task.produced) {
            *work = Some(task.work);
        }
    }

    fn save(&self, _: &dyn Saver) -> State {
        let save = |work: &Option<Work>| work.as_ref().expect("no job is running").save();
        State::new(records::Productor {
            slots: self.order.save(save),
            after_message: self.after_message,
        })
    }

    fn restore(&mut self, state: &State, cx: &mut Context<'_>) -> Result<(), Mismatch> {
        let (record, shape): (records::Productor, _) = (state.read()?, self.hosted.shape);
        let restore = |work| Work::restore(work, shape).map(Some);
        self.order = Order::restore(
            record.slots,
            shape.outputs,
            cx.ports().sets_aside(),
            restore,
        )?;
        self.after_message = record.after_message;
        // Which fields the earlier messages had is not saved, so none can be said to be missing.
        self.hosted.census.restore(std::iter::repeat(true), None);
        Ok(())
    }

    /// An inductor remembers a message, since it owes a mark to the next.
    fn is_pristine(&self, _: &dyn Scopes) -> bool {
        self.order.slots.is_empty() && !(self.is_inductor() && self.after_message)
    }

    fn footprint(&self) -> usize {
        self.order
            .footprint(|work| work.as_ref().map_or(0, Work::footprint))
    }

    fn holds_fault(&self) -> bool {
        self.order.is_cut()
    }

    fn is_generator(&self) -> bool {
        self.is_inductor()
    }
}

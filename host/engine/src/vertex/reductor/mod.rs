//! Reductors: boxes that turn each list into one message, `a ⊕ b ⊕ b ⊕ …`.
//!
//! On the first output `@1` vanishes and other marks go one shallower. A monadic reductor
//! takes the first message of a list as its `a`, and marks reach its other outputs
//! unchanged. `add`: `1 2 @1 @1 3 @2 4 5` → `3 3 @1 9`. A dyadic one reads each `a` from an
//! input of its own; see [`starts`].
//!
//! Slots are cut where lists end, so different lists run side by side. Within a long
//! list, see [`backlog`].

mod audit;
mod backlog;
mod caller;
mod lists;
mod saved;
mod starts;
mod task;

use std::sync::Arc;

use ak_lang::Category;
use ak_message::Batch;

use backlog::{Backlog, JobKind, Sizes};
pub(super) use caller::{Caller, Failure};
pub(super) use lists::Accumulator;
pub(super) use starts::{Start, Starts};
use task::ReductorTask;

use super::job_size::JobSizer;
use super::order::Order;
use crate::boxes::HostedBox;
use crate::ports::{Blueprint, Context, End, Ports, Saver, Scopes, Status, Task, Vertex};
use crate::queue::{self, Size};
use crate::records::{self, Mismatch, State};

pub(crate) struct ReductorBlueprint {
    pub hosted: Arc<HostedBox>,
    pub sizer: JobSizer,
}

impl Blueprint for ReductorBlueprint {
    fn instantiate(self: Arc<Self>) -> Box<dyn Vertex> {
        Box::new(Reductor {
            hosted: self.hosted.clone(),
            order: Order::new(),
            sizer: self.sizer.for_a_copy(),
            starts: self.hosted.shape.category.is_dyadic().then(Starts::new),
            in_list: false,
            lists_ended: false,
            end: None,
        })
    }
}

struct Reductor {
    hosted: Arc<HostedBox>,
    order: Order<Backlog>,
    sizer: JobSizer,
    /// Only a dyadic reductor has these.
    starts: Option<Starts>,
    /// Whether the last list taken in has not ended yet.
    in_list: bool,
    /// Whether the input of lists has ended, and its last list been taken in.
    lists_ended: bool,
    /// How the outputs end, once that is known.
    end: Option<End>,
}

/// What one attempt to take input came to.
enum Intake {
    Took,
    Awaits(usize),
    Ended(End),
}

impl Vertex for Reductor {
    fn settle(&mut self, cx: &mut Context<'_>) -> Status {
        let ports = &mut cx.ports();
        if let Some(status) = self.order.flush(ports, Backlog::is_finished) {
            return status;
        }
        let awaited = self.take_in(ports);
        match self.next(ports) {
            Some((_, JobKind::Early)) if !ports.room().is_spent() => return Status::Deferred,
            Some(_) => return ports.ready_if_room(),
            None => {}
        }
        if let Some(input) = awaited {
            ports.wait_for_input(input);
        }
        match &self.end {
            Some(end) if self.order.slots.iter().all(|slot| slot.work.is_finished()) => {
                Status::Finished(end.clone())
            }
            _ => Status::Waiting,
        }
    }

    fn start(&mut self, cx: &mut Context<'_>) -> Option<Box<dyn Task>> {
        let ports = &mut cx.ports();
        let (index, begin_job) = self.next(ports)?;
        let sizes = self.sizes(ports);
        let slot = &mut self.order.slots[index];
        let input = slot
            .work
            .begin_job(begin_job, &sizes, self.starts.is_some());
        Some(Box::new(ReductorTask::new(
            slot.id,
            input,
            ports.runner(&self.hosted),
            sizes.job,
            ports,
        )))
    }

    fn finish(&mut self, task: Box<dyn Task>, _: &mut Ports<'_>) {
        let task: ReductorTask = task.into_own();
        self.sizer.observe(task.sample);
        if let Some(work) = self.order.record(task.slot, task.produced) {
            work.end_job(task.input);
        }
    }

    fn save(&self, _: &dyn Saver) -> State {
        let intake = records::ListIntake {
            in_list: self.in_list,
            lists_ended: self.lists_ended,
            empty_segment: self.starts.as_ref().and_then(Starts::save),
        };
        State::new(records::Reductor {
            slots: self.order.save(Backlog::save),
            intake,
            end: self.end.as_ref().map(End::save),
        })
    }

    fn restore(&mut self, state: &State, cx: &mut Context<'_>) -> Result<(), Mismatch> {
        let records::Reductor { slots, intake, end } = state.read()?;
        let shape = self.hosted.shape;
        let restore = |work| Backlog::restore(work, shape);
        self.order = Order::restore(slots, shape.outputs, cx.ports().sets_aside(), restore)?;
        self.starts = Starts::restore(intake.empty_segment, shape.category)?;
        (self.in_list, self.lists_ended) = (intake.in_list, intake.lists_ended);
        self.end = end.map(End::restore);
        Ok(())
    }

    fn is_pristine(&self, _: &dyn Scopes) -> bool {
        let is_between_lists = !self.in_list
            && self
                .order
                .slots
                .iter()
                .all(|slot| slot.work.is_empty() && slot.produced.footprint() == 0);
        is_between_lists && self.starts.as_ref().is_none_or(Starts::is_untouched)
    }

    fn footprint(&self) -> usize {
        self.order.footprint(Backlog::footprint)
    }

    fn holds_fault(&self) -> bool {
        self.order.is_cut() || matches!(self.end, Some(End::Broken(_)))
    }
}

impl Reductor {
    /// Moves input into slots while they have room. Returns the input that ran dry, if one did.
    fn take_in(&mut self, ports: &mut Ports<'_>) -> Option<usize> {
        let sizes = self.sizes(ports);
        while self.end.is_none() && !self.order.is_cut() {
            let has_room = match self.order.slots.back() {
                Some(slot) if !slot.work.is_sealed() => {
                    slot.work.has_room(&sizes)
                        && !ports.capacity().minus(slot.produced.size()).is_spent()
                }
                _ => self.order.can_extend(ports),
            };
            if !has_room {
                break;
            }
            match self.take_once(ports, &sizes) {
                Intake::Took => {}
                Intake::Awaits(input) => return Some(input),
                Intake::Ended(end) => {
                    self.order
                        .slots
                        .iter_mut()
                        .for_each(|slot| slot.work.seal());
                    self.end = Some(end);
                }
            }
        }
        None
    }

    fn take_once(&mut self, ports: &mut Ports<'_>, sizes: &Sizes) -> Intake {
        let lists = self.hosted.shape.category.inputs() - 1;
        let Some(mut next) = ports.front(lists).cloned() else {
            return match ports.end(lists) {
                Some(End::Closed) => self.take_end(ports, sizes),
                Some(end) => Intake::Ended(end),
                None => match self.starts.as_ref().and_then(|_| ports.end(0)) {
                    Some(End::Broken(fault)) if !self.in_list => Intake::Ended(End::Broken(fault)),
                    _ => Intake::Awaits(lists),
                },
            };
        };
        // Take about a job's worth, and end with a list if possible so that the slot can too.
        let most = next.split_front(
            sizes
                .job
                .fit(&next)
                .max(next.len_through_mark(0).unwrap_or(usize::MAX)),
        );
        let mut items = most
            .len_through_mark(most.mark_count().saturating_sub(1))
            .unwrap_or(most.len());
        let mut starts = Vec::new();
        if let Some(source) = &mut self.starts {
            let needed = most.mark_count().max(1) - usize::from(self.in_list);
            let shortfall = source.take(needed, ports, &mut starts);
            if starts.len() < needed {
                let covered = (starts.len() + usize::from(self.in_list)).checked_sub(1);
                match covered.and_then(|last| most.len_through_mark(last)) {
                    Some(through) => items = through,
                    None => return shortfall.map_or(Intake::Awaits(0), Intake::Ended),
                }
            }
        }
        if let Some(batch) = ports.pop(lists, Size::items(items)) {
            self.add(batch, starts, sizes);
        }
        Intake::Took
    }

    /// The end of the stream closes the last list. A dyadic reductor then checks that no `a` is left.
    fn take_end(&mut self, ports: &mut Ports<'_>, sizes: &Sizes) -> Intake {
        let mut starts = Vec::new();
        match &mut self.starts {
            None if self.lists_ended => return Intake::Ended(End::Closed),
            Some(source) if !self.in_list => match source.next(ports) {
                Ok(Start { a: Some(a), .. }) if self.lists_ended => {
                    let fault = self
                        .hosted
                        .identity
                        .fault("has an `a` with no list", "its second input has ended");
                    return Intake::Ended(End::Broken(Arc::new(fault.on_message(&a, 0))));
                }
                Ok(start) => starts.push(start),
                Err(end) => return end.map_or(Intake::Awaits(0), Intake::Ended),
            },
            _ => {}
        }
        self.lists_ended = true;
        self.add(queue::mark(0), starts, sizes);
        Intake::Took
    }

    fn add(&mut self, batch: Batch, starts: Vec<Start>, sizes: &Sizes) {
        self.in_list = !batch.ends_with_mark();
        if self
            .order
            .slots
            .back()
            .is_none_or(|slot| slot.work.is_sealed())
        {
            self.order
                .insert(self.order.slots.len(), Backlog::default());
        }
        let last = self.order.slots.len() - 1;
        self.order.slots[last].work.add(batch, starts, sizes);
    }

    fn sizes(&self, ports: &Ports<'_>) -> Sizes {
        let shape = self.hosted.shape;
        let is_associative = matches!(
            shape.category,
            Category::MonadicSegmented | Category::MonadicUnordered
        );
        Sizes {
            job: self.sizer.job_size(ports),
            capacity: ports.capacity(),
            ways: if is_associative && shape.outputs == 1 {
                ports.workers()
            } else {
                1
            },
            is_watched: shape.outputs > 1 || ports.is_under_by(),
        }
    }

    fn next(&self, ports: &Ports<'_>) -> Option<(usize, JobKind)> {
        let sizes = self.sizes(ports);
        let is_worth = |work: &Backlog| self.sizer.is_worth_a_job(work.queued(), ports);
        let runnable = || self.order.runnable(ports);
        // Whole lists come first: splitting one costs a join.
        runnable()
            .filter(|(index, work)| *index == 0 || is_worth(work))
            .find_map(|(index, work)| Some((index, work.next_in_order(&sizes)?)))
            .or_else(|| {
                let (index, _) =
                    runnable().find(|(_, work)| work.can_split(&sizes) && is_worth(work))?;
                Some((index, JobKind::Split))
            })
    }
}

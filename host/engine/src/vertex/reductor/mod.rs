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
mod lists;
mod starts;
mod task;

use std::sync::Arc;

use ak_lang::Category;
use ak_message::Batch;

use backlog::{Backlog, Launch, Sizes};
pub(super) use starts::{Start, Starts};
pub(crate) use task::Task;

use super::Status;
use super::order::Order;
use super::pace::Pace;
use crate::boxes::BoxPlace;
use crate::graph::{End, Ports};
use crate::queue::{self, Size};

pub(crate) struct Reductor {
    pub(super) place: Arc<BoxPlace>,
    order: Order<Backlog>,
    pace: Pace,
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

crate::saving::saved_state! {
    Reductor {
        order: Order<Backlog>,
        starts: Option<Starts>,
        in_list: bool,
        lists_ended: bool,
        end: Option<End>,
    } except place, pace
}

impl Reductor {
    pub fn new(place: Arc<BoxPlace>, pace: Pace) -> Self {
        let starts = place.shape.category.is_dyadic().then(Starts::new);
        Self {
            place,
            order: Order::new(),
            pace,
            starts,
            in_list: false,
            lists_ended: false,
            end: None,
        }
    }

    pub fn is_cut(&self) -> bool {
        self.order.is_cut() || matches!(self.end, Some(End::Broken(_)))
    }

    pub fn is_pristine(&self) -> bool {
        let is_between_lists = !self.in_list
            && self
                .order
                .slots
                .iter()
                .all(|slot| slot.work.is_empty() && slot.made.footprint() == 0);
        is_between_lists && self.starts.as_ref().is_none_or(Starts::is_untouched)
    }

    pub fn footprint(&self) -> usize {
        self.order.footprint(Backlog::footprint)
    }

    pub fn settle(&mut self, ports: &mut Ports<'_>) -> Status {
        if let Some(status) = self.order.flush(ports, Backlog::is_finished) {
            return status;
        }
        let awaited = self.take_in(ports);
        match self.next(ports) {
            Some((_, Launch::Early)) if !ports.room().is_spent() => return Status::Reluctant,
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

    /// Moves input into slots while they have room. Returns the input that ran dry, if one did.
    fn take_in(&mut self, ports: &mut Ports<'_>) -> Option<usize> {
        let sizes = self.sizes(ports);
        while self.end.is_none() && !self.order.is_cut() {
            let has_room = match self.order.slots.back() {
                Some(slot) if !slot.work.is_sealed() => {
                    slot.work.has_room(&sizes)
                        && !ports.capacity().minus(slot.made.size()).is_spent()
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
        let lists = self.place.shape.category.inputs() - 1;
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

    /// The end of the stream closes the last list. A dyadic reductor then sees its `a`s out.
    fn take_end(&mut self, ports: &mut Ports<'_>, sizes: &Sizes) -> Intake {
        let mut starts = Vec::new();
        match &mut self.starts {
            None if self.lists_ended => return Intake::Ended(End::Closed),
            Some(source) if !self.in_list => match source.next(ports) {
                Ok(Start { a: Some(a), .. }) if self.lists_ended => {
                    let fault = self
                        .place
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
        let shape = self.place.shape;
        let is_associative = matches!(
            shape.category,
            Category::MonadicSegmented | Category::MonadicUnordered
        );
        Sizes {
            job: self.pace.job_size(ports),
            capacity: ports.capacity(),
            ways: if is_associative && shape.outputs == 1 {
                ports.workers()
            } else {
                1
            },
            has_side_outputs: shape.outputs > 1,
        }
    }

    fn next(&self, ports: &Ports<'_>) -> Option<(usize, Launch)> {
        let sizes = self.sizes(ports);
        let is_worth = |work: &Backlog| self.pace.is_worth_a_job(work.queued(), ports);
        let runnable = || self.order.runnable(ports);
        // Whole lists come first: splitting one costs a join.
        runnable()
            .filter(|(index, work)| *index == 0 || is_worth(work))
            .find_map(|(index, work)| Some((index, work.next_in_order(&sizes)?)))
            .or_else(|| {
                let (index, _) =
                    runnable().find(|(_, work)| work.can_split(&sizes) && is_worth(work))?;
                Some((index, Launch::Split))
            })
    }

    pub fn start(&mut self, ports: &mut Ports<'_>) -> Option<Task> {
        let (index, launch) = self.next(ports)?;
        let sizes = self.sizes(ports);
        let slot = &mut self.order.slots[index];
        let portion = slot.work.launch(launch, &sizes, self.starts.is_some());
        Some(Task::new(
            slot.id,
            portion,
            ports.runner(&self.place),
            sizes.job,
            ports,
        ))
    }

    pub fn finish(&mut self, task: Task) {
        self.pace.observe(task.sample);
        if let Some(work) = self.order.record(task.slot, task.made) {
            work.land(task.portion);
        }
    }
}

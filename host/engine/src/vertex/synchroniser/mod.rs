//! Synchronisers and tables: the state machines that hold all of a program's state.
//!
//! `start: on a do held := this goto wait; wait: on b send (held, this) => c goto start`
//! turns `{"x":1} {"x":2}` and `{"y":3} {"y":4}` into `{"x":1,"y":3} {"x":2,"y":4}`.
//!
//! A job is shown the front of each input, and the vertex then takes what the job used. So
//! a message that is not wanted yet stays in its channel, and presses on its producer.

mod barrier;
mod choose;
mod express;
mod fire;
mod job;
mod leftovers;
mod probe;
mod program;
mod replica;
mod replicas;
mod table;
mod turn;

use std::sync::Arc;

pub(crate) use job::Task;
use job::{Core, Pause, View};
use leftovers::{Leftovers, Tally};
pub(crate) use leftovers::{Losses, SavedLosses};
pub(super) use probe::{Fresh, Probe};
pub(crate) use program::Program;

use super::pace::JOB_BYTES;
use super::{Made, Status};
use crate::graph::{End, Ports};
use crate::queue::Size;

pub(crate) struct Synchroniser {
    pub(super) program: Arc<Program>,
    /// `None` while a job has it.
    core: Option<Core>,
    pause: Pause,
    pub(super) made: Made,
    tally: Tally,
    footprint: usize,
    /// Present once the machine has ended and closed its outputs.
    leftovers: Option<Leftovers>,
}

crate::saving::saved_state! {
    Synchroniser {
        core: Option<Core>,
        pause: Pause,
        made: Made,
        tally: Tally,
        leftovers: Option<Leftovers>,
    } except program, footprint
}

impl Synchroniser {
    pub fn new(program: Arc<Program>) -> Self {
        Self {
            core: Some(Core::new(&program)),
            pause: Pause::Unfinished,
            made: Made::new(program.machine.outputs.len(), false),
            tally: Tally::new(program.machine.inputs.len()),
            footprint: 0,
            leftovers: None,
            program,
        }
    }

    /// Works out what a snapshot leaves out.
    pub fn recount(&mut self) {
        if let Some(Core::Table(table)) = &mut self.core {
            table.recount(&self.program);
        }
        self.footprint = self.core.as_ref().map_or(0, Core::footprint);
    }

    pub fn is_generator(&self) -> bool {
        self.program
            .states
            .iter()
            .any(|state| !state.spontaneous.is_empty())
    }

    pub fn footprint(&self) -> usize {
        self.footprint + self.made.footprint()
    }

    /// How many messages wait at the replicas of a table.
    pub fn queued(&self) -> usize {
        if let Some(Core::Table(table)) = &self.core {
            table.replicas.census.queued
        } else {
            0
        }
    }

    pub fn losses(&self) -> Option<Losses> {
        Losses::new(&self.program, &self.tally)
    }

    /// Whether it is in `start` with its initial values, and has nothing in hand.
    pub fn is_pristine(&self) -> bool {
        let is_as_new = |core: &Core| match core {
            Core::Plain(replica) => replica.is_as_new(&self.program),
            Core::Table(table) => table.replicas.are_as_new(&self.program),
        };
        self.made.footprint() == 0 && self.core.as_ref().is_some_and(is_as_new)
    }

    /// The output, if from now on it only passes `input` on to that.
    pub fn relays(&self, input: usize) -> Option<usize> {
        let Some(Core::Plain(replica)) = &self.core else {
            return None;
        };
        let output = self
            .program
            .machine
            .relays(replica.state, &replica.variables, input)?;
        (self.leftovers.is_none() && !replica.has_closed(output)).then_some(output)
    }

    pub fn settle(&mut self, ports: &mut Ports<'_>) -> Status {
        if let Some(leftovers) = &mut self.leftovers {
            return leftovers.settle(&mut self.tally, ports);
        }
        let is_flushed = self.flush(ports);
        let Some(core) = &self.core else {
            return Status::Waiting;
        };
        let listened = core.listens(&self.program);
        let end = listened
            .iter()
            .filter_map(|input| ports.end(*input))
            .fold(End::Closed, End::worse);
        let is_over = self.made.is_broken() || matches!(self.pause, Pause::Ended { .. });
        match (&self.pause, end) {
            _ if is_over && !is_flushed => Status::Waiting,
            _ if let Some(fault) = &self.made.fault => Status::Finished(End::Broken(fault.clone())),
            (Pause::Ended { by_choice: true }, _) | (Pause::Ended { .. }, End::Closed) => {
                (0..ports.outputs()).for_each(|output| ports.close(output));
                let leftovers = Leftovers::new(core.unread(&self.program), &mut self.tally, ports);
                self.leftovers
                    .insert(leftovers)
                    .settle(&mut self.tally, ports)
            }
            (Pause::Ended { .. }, end) => Status::Finished(end),
            (_, end) => {
                if let End::Broken(fault) = end {
                    ports.hold_back(fault);
                }
                self.wait(is_flushed, ports)
            }
        }
    }

    /// Returns whether nothing is left to send.
    fn flush(&mut self, ports: &mut Ports<'_>) -> bool {
        ports.set_aside(std::mem::take(&mut self.made.dead_letters));
        let mut is_flushed = true;
        for (output, queue) in self.made.outputs.iter_mut().enumerate() {
            if !ports.drain(output, queue) {
                is_flushed = false;
            } else if self
                .core
                .as_ref()
                .is_some_and(|core| core.has_closed(output))
            {
                ports.close(output);
            }
        }
        is_flushed
    }

    fn wait(&self, is_flushed: bool, ports: &mut Ports<'_>) -> Status {
        let Pause::Waits { inputs, outputs } = &self.pause else {
            return Status::Ready;
        };
        let has_news =
            |input: &usize| ports.queued(*input).items > 0 || ports.end(*input).is_some();
        if inputs.iter().any(has_news)
            || outputs
                .iter()
                .any(|output| !self.room(*output, ports).is_spent())
        {
            return Status::Ready;
        }
        // An idle input must not make it look as if a full output could wait for ever.
        if outputs.is_empty() && is_flushed {
            inputs.iter().for_each(|input| ports.wait_for_input(*input));
        }
        outputs
            .iter()
            .for_each(|output| ports.wait_for_room_on(*output));
        Status::Waiting
    }

    fn room(&self, output: usize, ports: &Ports<'_>) -> Size {
        if self.made.outputs[output].is_empty() {
            ports.room_on(output)
        } else {
            Size::default()
        }
    }

    pub fn start(&mut self, ports: &mut Ports<'_>) -> Option<Task> {
        let size = Size {
            items: ports.settings().batch,
            bytes: JOB_BYTES,
        };
        let view = |input| {
            let shown = ports.peek(input, size);
            let is_all = shown.size() == ports.queued(input);
            View {
                end: ports.coming_end(input).filter(|_| is_all),
                is_prompt: ports.is_prompt(input),
                shown,
            }
        };
        let views = (0..ports.inputs()).map(view).collect();
        let room = (0..ports.outputs())
            .map(|output| self.room(output, ports).min(size.plus(size)))
            .collect();
        Some(Task::new(
            self.program.clone(),
            self.core.take()?,
            views,
            room,
            ports,
        ))
    }

    pub fn finish(&mut self, task: Task, ports: &mut Ports<'_>) {
        for (input, items) in task.taken.iter().enumerate() {
            ports.take(input, Size::items(*items));
        }
        self.footprint = task.core.footprint();
        self.core = Some(task.core);
        self.pause = task.pause;
        self.tally.add(&task.tally);
        self.made.append(task.made);
    }
}

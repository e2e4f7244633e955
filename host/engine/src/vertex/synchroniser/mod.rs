//! Synchronisers and tables: the state machines that hold all of a program's state.
//!
//! `start: on a do held := this goto wait; wait: on b send (held, this) => c goto start`
//! turns `{"x":1} {"x":2}` and `{"y":3} {"y":4}` into `{"x":1,"y":3} {"x":2,"y":4}`.
//!
//! A job is shown the front of each input, and the vertex then takes what the job used. So
//! a message that is not wanted yet stays in its channel, and presses on its producer.

mod barrier;
mod choose;
mod fast_path;
mod fire;
mod job;
mod leftovers;
mod probe;
mod program;
mod replica;
mod replicas;
mod saved;
mod table;
mod turn;
mod unmatched;

use std::sync::Arc;

use job::{Core, MachineTask, Pause, View};
use leftovers::Leftovers;
pub(crate) use probe::FreshMachine;
pub(super) use probe::Probe;
pub(crate) use program::MachineProgram;

use super::Produced;
use super::job_size::JOB_BYTES;
use crate::ports::Losses;
use crate::ports::{Blueprint, Context, End, Ports, Saver, Scopes, Status, Task, Vertex};
use crate::queue::Size;
use crate::records::{Mismatch, State};

impl Blueprint for MachineProgram {
    fn instantiate(self: Arc<Self>) -> Box<dyn Vertex> {
        Box::new(Synchroniser {
            core: Some(Core::new(&self)),
            pause: Pause::Unfinished,
            produced: Produced::new(self.machine.outputs.len(), false),
            losses: Losses::new(self.machine.inputs.len()),
            footprint: 0,
            leftovers: None,
            program: self,
        })
    }
}

struct Synchroniser {
    program: Arc<MachineProgram>,
    /// `None` while a job has it.
    core: Option<Core>,
    pause: Pause,
    produced: Produced,
    losses: Losses,
    footprint: usize,
    /// Present once the machine has ended and closed its outputs.
    leftovers: Option<Leftovers>,
}

impl Vertex for Synchroniser {
    fn settle(&mut self, cx: &mut Context<'_>) -> Status {
        let ports = &mut cx.ports();
        if let Some(leftovers) = &mut self.leftovers {
            return leftovers.settle(&mut self.losses, ports);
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
        let is_over = self.produced.is_broken() || matches!(self.pause, Pause::Ended { .. });
        match (&self.pause, end) {
            _ if is_over && !is_flushed => Status::Waiting,
            _ if let Some(fault) = &self.produced.fault => {
                Status::Finished(End::Broken(fault.clone()))
            }
            (Pause::Ended { by_choice: true }, _) | (Pause::Ended { .. }, End::Closed) => {
                (0..ports.outputs()).for_each(|output| ports.close(output));
                let leftovers = Leftovers::new(core.unread(&self.program), &mut self.losses, ports);
                self.leftovers
                    .insert(leftovers)
                    .settle(&mut self.losses, ports)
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

    fn start(&mut self, cx: &mut Context<'_>) -> Option<Box<dyn Task>> {
        let ports = &mut cx.ports();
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
        Some(Box::new(MachineTask::new(
            self.program.clone(),
            self.core.take()?,
            views,
            room,
            ports,
        )))
    }

    fn finish(&mut self, task: Box<dyn Task>, ports: &mut Ports<'_>) {
        let task: MachineTask = task.into_own();
        for (input, items) in task.taken.iter().enumerate() {
            ports.take(input, Size::items(*items));
        }
        self.footprint = task.core.footprint();
        self.core = Some(task.core);
        self.pause = task.pause;
        self.losses.add(&task.losses);
        self.produced.append(task.produced);
    }

    fn save(&self, _: &dyn Saver) -> State {
        State::new(self.record())
    }

    fn restore(&mut self, state: &State, _: &mut Context<'_>) -> Result<(), Mismatch> {
        self.restore_record(state.read()?)
    }

    fn is_pristine(&self, _: &dyn Scopes) -> bool {
        self.is_as_new()
    }

    fn footprint(&self) -> usize {
        self.footprint + self.produced.footprint()
    }

    fn is_elastic(&self) -> bool {
        true
    }

    fn holds_fault(&self) -> bool {
        self.produced.is_broken()
    }

    fn is_generator(&self) -> bool {
        self.program
            .states
            .iter()
            .any(|state| !state.spontaneous.is_empty())
    }

    fn queued(&self) -> usize {
        if let Some(Core::Table(table)) = &self.core {
            table.replicas.totals.queued
        } else {
            0
        }
    }

    fn losses(&self) -> Option<&Losses> {
        Some(&self.losses)
    }

    fn would_end_if_fresh(&self) -> bool {
        self.is_as_new()
    }

    fn relays(&self, input: usize) -> Option<usize> {
        let Some(Core::Plain(replica)) = &self.core else {
            return None;
        };
        let output = self
            .program
            .machine
            .relays(replica.state, &replica.variables, input)?;
        (self.leftovers.is_none() && !replica.has_closed(output)).then_some(output)
    }
}

impl Synchroniser {
    /// Whether it is in `start` with its initial values, and has nothing in hand.
    fn is_as_new(&self) -> bool {
        let is_as_new = |core: &Core| match core {
            Core::Plain(replica) => replica.is_as_new(&self.program),
            Core::Table(table) => table.replicas.are_as_new(&self.program),
        };
        self.produced.footprint() == 0 && self.core.as_ref().is_some_and(is_as_new)
    }

    /// Returns whether nothing is left to send.
    fn flush(&mut self, ports: &mut Ports<'_>) -> bool {
        ports.set_aside(std::mem::take(&mut self.produced.dead_letters));
        let mut is_flushed = true;
        for (output, queue) in self.produced.outputs.iter_mut().enumerate() {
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
        if self.produced.outputs[output].is_empty() {
            ports.room_on(output)
        } else {
            Size::default()
        }
    }
}

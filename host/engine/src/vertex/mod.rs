//! What each kind of vertex does. One file or folder holds each protocol.

mod boundary;
mod made;
mod merge;
mod order;
mod pace;
mod productor;
mod reductor;

pub(crate) use boundary::{Input, Output};
pub(crate) use made::Made;
pub(crate) use merge::Merge;
pub(crate) use productor::Productor;
pub(crate) use reductor::Reductor;

use crate::boxes::Runner;
use crate::graph::{End, Ports};

pub(crate) enum Vertex {
    Input(Input),
    Output(Output),
    Merge(Merge),
    Productor(Productor),
    Reductor(Box<Reductor>),
}

pub(crate) enum Status {
    /// It has a job to start.
    Ready,
    /// It has a job that would be cheaper later, to start if nothing else can run.
    Reluctant,
    /// It waits for a job of its own, or for what it has told its ports.
    Waiting,
    Finished(End),
}

/// The part of a vertex's work that runs outside the lock.
pub(crate) enum Task {
    Produce(productor::Task),
    Reduce(reductor::Task),
}

impl Vertex {
    /// Moves whatever can be moved without a job, and says what comes next.
    pub fn settle(&mut self, ports: &mut Ports<'_>) -> Status {
        match self {
            Self::Input(input) => input.settle(ports),
            Self::Output(output) => output.settle(ports),
            Self::Merge(merge) => merge.settle(ports),
            Self::Productor(productor) => productor.settle(ports),
            Self::Reductor(reductor) => reductor.settle(ports),
        }
    }

    /// Starts the job that `settle` has just announced.
    pub fn start(&mut self, ports: &mut Ports<'_>) -> Option<Task> {
        match self {
            Self::Productor(productor) => productor.start(ports).map(Task::Produce),
            Self::Reductor(reductor) => reductor.start(ports).map(Task::Reduce),
            Self::Input(_) | Self::Output(_) | Self::Merge(_) => None,
        }
    }

    pub fn finish(&mut self, task: Task) {
        match (self, task) {
            (Self::Productor(productor), Task::Produce(task)) => productor.finish(task),
            (Self::Reductor(reductor), Task::Reduce(task)) => reductor.finish(task),
            _ => unreachable!("a task returns to the vertex that started it"),
        }
    }

    /// Whether it can go on sending for ever, however little it is sent.
    pub fn is_generator(&self) -> bool {
        match self {
            Self::Input(_) => true,
            Self::Productor(productor) => productor.is_inductor(),
            Self::Output(_) | Self::Merge(_) | Self::Reductor(_) => false,
        }
    }
}

impl Task {
    pub fn run(&mut self) {
        match self {
            Self::Produce(task) => task.run(),
            Self::Reduce(task) => task.run(),
        }
    }

    pub fn runner(&self) -> &Runner {
        match self {
            Self::Produce(task) => &task.runner,
            Self::Reduce(task) => &task.runner,
        }
    }
}

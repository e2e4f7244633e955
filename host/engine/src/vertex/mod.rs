//! What each kind of vertex does. One file or folder holds each protocol.

mod boundary;
mod identity;
mod made;
mod merge;
mod order;
mod pace;
mod productor;
mod reductor;
mod synchroniser;

pub(crate) use boundary::{Input, Output};
pub(crate) use identity::Identity;
pub(crate) use made::Made;
pub(crate) use merge::Merge;
pub(crate) use productor::Productor;
pub(crate) use reductor::Reductor;
pub(crate) use synchroniser::Synchroniser;

use crate::boxes::Usage;
use crate::graph::{End, Ports};

pub(crate) enum Vertex {
    Input(Input),
    Output(Output),
    Merge(Merge),
    Productor(Productor),
    Reductor(Box<Reductor>),
    Synchroniser(Box<Synchroniser>),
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
    Synchronise(synchroniser::Task),
    /// Nothing but letting go of the lock.
    Pause,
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
            Self::Synchroniser(synchroniser) => synchroniser.settle(ports),
        }
    }

    /// Starts the job that `settle` has just announced.
    pub fn start(&mut self, ports: &mut Ports<'_>) -> Option<Task> {
        match self {
            Self::Productor(productor) => productor.start(ports).map(Task::Produce),
            Self::Reductor(reductor) => reductor.start(ports).map(Task::Reduce),
            Self::Synchroniser(synchroniser) => synchroniser.start(ports).map(Task::Synchronise),
            Self::Merge(merge) => {
                merge.pass_on(ports);
                Some(Task::Pause)
            }
            Self::Input(_) | Self::Output(_) => None,
        }
    }

    pub fn finish(&mut self, task: Task, ports: &mut Ports<'_>) {
        match (self, task) {
            (Self::Productor(productor), Task::Produce(task)) => productor.finish(task),
            (Self::Reductor(reductor), Task::Reduce(task)) => reductor.finish(task),
            (Self::Synchroniser(synchroniser), Task::Synchronise(task)) => {
                synchroniser.finish(task, ports)
            }
            (Self::Merge(_), Task::Pause) => {}
            _ => unreachable!("a task returns to the vertex that started it"),
        }
    }

    /// Whether it can go on sending for ever, however little it is sent.
    pub fn is_generator(&self) -> bool {
        match self {
            Self::Input(_) => true,
            Self::Productor(productor) => productor.is_inductor(),
            Self::Synchroniser(synchroniser) => synchroniser.is_generator(),
            Self::Output(_) | Self::Merge(_) | Self::Reductor(_) => false,
        }
    }

    /// Roughly the memory that it holds between jobs. What an input has been sent and has no
    /// room for is its writer's.
    pub fn footprint(&self) -> usize {
        match self {
            Self::Productor(productor) => productor.footprint(),
            Self::Reductor(reductor) => reductor.footprint(),
            Self::Synchroniser(synchroniser) => synchroniser.footprint(),
            Self::Input(_) | Self::Output(_) | Self::Merge(_) => 0,
        }
    }

    /// The part of that which only the run's budget bounds.
    pub fn elastic_footprint(&self) -> usize {
        match self {
            Self::Synchroniser(synchroniser) => synchroniser.footprint(),
            _ => 0,
        }
    }

    /// How many messages it has taken from its inputs only to queue them itself.
    pub fn queued(&self) -> usize {
        if let Self::Synchroniser(synchroniser) = self {
            synchroniser.queued()
        } else {
            0
        }
    }

    pub fn discarded(&self) -> u64 {
        if let Self::Synchroniser(synchroniser) = self {
            synchroniser.discarded()
        } else {
            0
        }
    }
}

impl Task {
    pub fn run(&mut self) {
        match self {
            Self::Produce(task) => task.run(),
            Self::Reduce(task) => task.run(),
            Self::Synchronise(task) => task.run(),
            Self::Pause => {}
        }
    }

    pub fn usage(&self) -> Usage {
        match self {
            Self::Produce(task) => task.runner.usage,
            Self::Reduce(task) => task.runner.usage,
            Self::Synchronise(task) => Usage {
                calls: 1,
                busy: task.busy,
                ..Usage::default()
            },
            Self::Pause => Usage::default(),
        }
    }
}

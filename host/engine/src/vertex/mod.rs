//! What each kind of vertex does. One file or folder holds each protocol.

mod activations;
mod boundary;
mod customs;
mod gather;
mod identity;
mod made;
mod merge;
mod nesting;
mod order;
mod pace;
mod productor;
mod reductor;
mod saved;
mod series;
mod synchroniser;

use activations::Activations;
pub(crate) use activations::{Duty, Morphing, Protocol, Recipe};
pub(crate) use boundary::{Input, Output};
use customs::Customs;
pub(crate) use customs::Requirement;
use gather::Gather;
pub(crate) use gather::Gathering;
pub(crate) use identity::Identity;
pub(crate) use made::Made;
use merge::Merge;
pub(crate) use nesting::Awaited;
pub(crate) use pace::Pace;
use productor::Productor;
use reductor::Reductor;
pub(crate) use saved::SavedVertex;
pub(crate) use series::SeriesPlan;
use series::{Chain, Joint, Series};
use synchroniser::Synchroniser;
pub(crate) use synchroniser::{Losses, Program, SavedLosses};

use ak_lang::Category;

use crate::boxes::Usage;
use crate::graph::{End, Graph, NodeKey, Ports};
use crate::plan::Kind;

pub(crate) enum Vertex {
    Input(Input),
    Output(Output),
    Merge(Merge),
    Productor(Productor),
    Reductor(Box<Reductor>),
    Synchroniser(Box<Synchroniser>),
    Series(Series),
    Joint(Box<Joint>),
    Activations(Box<Activations>),
    Gather(Box<Gather>),
    Customs(Customs),
    /// Stands in for one that is at work on the graph.
    Lent,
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
    Sift(series::Task),
    Gather(gather::Task),
    Customs(customs::Task),
    /// Nothing but letting go of the lock.
    Pause,
}

impl Vertex {
    pub fn new(kind: &Kind) -> Self {
        match kind {
            Kind::Input(_) => Self::Input(Input::default()),
            Kind::Output => Self::Output(Output::default()),
            Kind::Merge(_) => Self::Merge(Merge::default()),
            Kind::Box(place, pace) => match place.shape.category {
                Category::Transductor | Category::Inductor => {
                    Self::Productor(Productor::new(place.clone(), pace.for_a_copy()))
                }
                _ => Self::Reductor(Box::new(Reductor::new(place.clone(), pace.for_a_copy()))),
            },
            Kind::Synchroniser(program) => {
                Self::Synchroniser(Box::new(Synchroniser::new(program.clone())))
            }
            Kind::Series(plan) => Self::Series(Series::Unstarted(plan.clone())),
            Kind::Activations(recipe) => {
                Self::Activations(Box::new(Activations::new(recipe.clone())))
            }
            Kind::Customs(requirement) => Self::Customs(Customs::new(requirement.clone())),
            Kind::Gather(gathering) => Self::Gather(Box::new(Gather::new(gathering.clone()))),
        }
    }

    /// Moves whatever can be moved without a job, and says what comes next.
    pub fn settle(&mut self, key: NodeKey, graph: &mut Graph) -> Status {
        let ports = &mut graph.ports(key);
        match self {
            Self::Input(input) => input.settle(ports),
            Self::Output(output) => output.settle(ports),
            Self::Merge(merge) => merge.settle(ports),
            Self::Productor(productor) => productor.settle(ports),
            Self::Reductor(reductor) => reductor.settle(ports),
            Self::Synchroniser(synchroniser) => synchroniser.settle(ports),
            Self::Customs(customs) => customs.settle(ports),
            Self::Gather(gather) => gather.settle(ports),
            Self::Series(series) => series.settle(key, graph),
            Self::Joint(joint) => joint.settle(key, graph),
            Self::Activations(activations) => activations.settle(key, graph),
            Self::Lent => unreachable!("no vertex settles another"),
        }
    }

    /// Starts the job that `settle` has just announced.
    pub fn start(&mut self, key: NodeKey, graph: &mut Graph) -> Option<Task> {
        let ports = &mut graph.ports(key);
        match self {
            Self::Productor(productor) => productor.start(ports).map(Task::Produce),
            Self::Reductor(reductor) => reductor.start(ports).map(Task::Reduce),
            Self::Synchroniser(synchroniser) => synchroniser.start(ports).map(Task::Synchronise),
            Self::Customs(customs) => Some(Task::Customs(customs.start(ports))),
            Self::Gather(gather) => Some(Task::Gather(gather.start())),
            Self::Joint(joint) => Some(joint.start(key, graph)),
            Self::Merge(merge) => {
                merge.pass_on(ports);
                Some(Task::Pause)
            }
            Self::Activations(activations) => {
                activations.pause();
                Some(Task::Pause)
            }
            Self::Input(_) | Self::Output(_) | Self::Series(_) | Self::Lent => None,
        }
    }

    pub fn finish(&mut self, task: Task, ports: &mut Ports<'_>) {
        match (self, task) {
            (Self::Productor(productor), Task::Produce(task)) => productor.finish(task),
            (Self::Reductor(reductor), Task::Reduce(task)) => reductor.finish(task),
            (Self::Synchroniser(synchroniser), Task::Synchronise(task)) => {
                synchroniser.finish(task, ports)
            }
            (Self::Joint(joint), Task::Sift(task)) => joint.finish(task),
            (Self::Gather(gather), Task::Gather(task)) => gather.finish(task),
            (Self::Customs(customs), Task::Customs(task)) => customs.finish(task),
            (_, Task::Pause) => {}
            _ => unreachable!("a task returns to the vertex that started it"),
        }
    }

    /// Whether it can go on sending for ever, however little it is sent.
    pub fn is_generator(&self) -> bool {
        match self {
            Self::Input(_) | Self::Series(_) => true,
            Self::Productor(productor) => productor.is_inductor(),
            Self::Synchroniser(synchroniser) => synchroniser.is_generator(),
            Self::Activations(activations) => activations.is_inductor(),
            _ => false,
        }
    }

    /// Roughly the memory that it holds between jobs. What an input has been sent and has no
    /// room for is its writer's.
    pub fn footprint(&self) -> usize {
        match self {
            Self::Productor(productor) => productor.footprint(),
            Self::Reductor(reductor) => reductor.footprint(),
            Self::Synchroniser(synchroniser) => synchroniser.footprint(),
            Self::Series(series) => series.chain().map_or(0, Chain::footprint),
            Self::Joint(joint) => joint.footprint(),
            Self::Activations(activations) => activations.footprint(),
            Self::Customs(customs) => customs.footprint(),
            Self::Gather(gather) => gather.footprint(),
            Self::Input(_) | Self::Output(_) | Self::Merge(_) | Self::Lent => 0,
        }
    }

    /// The part of that which only the run's budget bounds.
    pub fn elastic_footprint(&self) -> usize {
        match self {
            Self::Synchroniser(_) | Self::Gather(_) => self.footprint(),
            _ => 0,
        }
    }

    /// How many messages it has taken from its inputs only to queue them itself.
    pub fn queued(&self) -> usize {
        match self {
            Self::Synchroniser(synchroniser) => synchroniser.queued(),
            Self::Joint(joint) => joint.queued(),
            _ => 0,
        }
    }

    pub fn losses(&self) -> Option<Losses> {
        match self {
            Self::Synchroniser(synchroniser) => synchroniser.losses(),
            _ => None,
        }
    }
}

impl Task {
    pub fn run(&mut self) {
        match self {
            Self::Produce(task) => task.run(),
            Self::Reduce(task) => task.run(),
            Self::Synchronise(task) => task.run(),
            Self::Sift(task) => task.run(),
            Self::Gather(task) => task.run(),
            Self::Customs(task) => task.run(),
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
            Self::Sift(series::Task { busy, .. })
            | Self::Gather(gather::Task { busy, .. })
            | Self::Customs(customs::Task { busy, .. }) => Usage {
                busy: *busy,
                ..Usage::default()
            },
            Self::Pause => Usage::default(),
        }
    }
}

//! What the graph asks of every kind of vertex.
//!
//! All of it runs under the graph's lock, so it only moves batches. Whatever reads the bytes of a
//! message is a [`Task`].

use std::any::Any;
use std::sync::Arc;

use super::{Context, End, Losses, NodeKey, Ports, Saver, Scopes};
use crate::boxes::Usage;
use crate::records::{Mismatch, State};

/// What all the copies of one vertex of the program share. The planner makes it once.
pub(crate) trait Blueprint: Any + Send + Sync {
    fn instantiate(self: Arc<Self>) -> Box<dyn Vertex>;

    /// What its copies have to warn of between them, once the run is over.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

pub(crate) trait Vertex: Any + Send {
    /// Moves whatever can be moved without a job, and says what comes next. A vertex that waits
    /// must tell its ports what for, since that is how stalls are found.
    fn settle(&mut self, cx: &mut Context<'_>) -> Status;

    /// Starts the job that `settle` has just announced.
    fn start(&mut self, _cx: &mut Context<'_>) -> Option<Box<dyn Task>> {
        None
    }

    /// Takes back a task that `start` gave, once it has run.
    fn finish(&mut self, _task: Box<dyn Task>, _ports: &mut Ports<'_>) {}

    /// Gives its state for a snapshot. None of its jobs is running.
    fn save(&self, saver: &dyn Saver) -> State;

    /// Puts a fresh vertex in a saved state, which may be damaged.
    fn restore(&mut self, state: &State, cx: &mut Context<'_>) -> Result<(), Mismatch>;

    /// True if it holds nothing, and remembers nothing that a fresh one would not know. A series
    /// frees a replica whose vertices are all pristine.
    fn is_pristine(&self, scopes: &dyn Scopes) -> bool;

    /// Roughly the memory that it holds between jobs.
    fn footprint(&self) -> usize {
        0
    }

    /// True if only the run's budget bounds what it holds.
    fn is_elastic(&self) -> bool {
        false
    }

    /// The part of its footprint for which it is blamed when the run passes its budget.
    fn elastic_footprint(&self) -> usize {
        match self.is_elastic() {
            true => self.footprint(),
            false => 0,
        }
    }

    /// True if it has a fault that it has yet to pass on. No snapshot is taken meanwhile.
    fn holds_fault(&self) -> bool {
        false
    }

    /// True if it can go on sending for ever, however little it is sent.
    fn is_generator(&self) -> bool {
        false
    }

    /// How many messages it has taken from its inputs only to queue them itself.
    fn queued(&self) -> usize {
        0
    }

    /// What it has dropped without the program saying so, which becomes a warning.
    fn losses(&self) -> Option<&Losses> {
        None
    }

    /// Asked as it ends with `@0`. True if a fresh vertex would end too, on the same ended inputs.
    fn would_end_if_fresh(&self) -> bool {
        true
    }

    /// The output, if from now on it only passes `input` on to that.
    fn relays(&self, _input: usize) -> Option<usize> {
        None
    }

    /// Its node is finishing, so it must close its scopes and wake whoever waits on it.
    fn close(&mut self, _cx: &mut Context<'_>) {}

    /// What it waits for, beyond what it has told its ports.
    fn awaited(&self, _scopes: &dyn Scopes) -> Awaited {
        Awaited::Nodes(Vec::new())
    }

    /// Asked in a stall. Lifts a bound that it has set itself, and returns whether it waited on one.
    fn lift_own_limit(&mut self) -> bool {
        false
    }

    /// A scope that it opened with this `subject` has gone quiet.
    fn review(&mut self, _subject: u64, _scopes: &mut dyn Scopes) {}

    /// True if a scope that is only stalled must be freed before it counts as quiet.
    fn reviews_after_stalls(&self) -> bool {
        false
    }

    /// The nodes that read its inputs for it.
    fn helpers(&self) -> Vec<NodeKey> {
        Vec::new()
    }

    /// How many active replicas it has, for an error about the budget.
    fn replicas(&self) -> usize {
        0
    }
}

pub(crate) enum Status {
    /// It has a job to start.
    Ready,
    /// It has a job that would be cheaper later, to start if nothing else can run.
    Deferred,
    /// It waits for a job of its own, or for what it has told its ports.
    Waiting,
    Finished(End),
}

pub(crate) enum Awaited {
    /// Work that is going on.
    Progress,
    Nodes(Vec<NodeKey>),
}

/// The part of a vertex's work that runs outside the lock.
pub(crate) trait Task: Any + Send {
    fn run(&mut self);

    /// What it adds to the statistics of its vertex.
    fn usage(&self) -> Usage;
}

/// A task that only makes its vertex let go of the lock.
pub(crate) struct Yield;

impl Task for Yield {
    fn run(&mut self) {}

    fn usage(&self) -> Usage {
        Usage::default()
    }
}

impl dyn Task {
    pub fn is<T: Task>(&self) -> bool {
        (self as &dyn Any).is::<T>()
    }

    /// The task as the vertex that started it knows it.
    pub fn into_own<T: Task>(self: Box<Self>) -> T {
        let own = (self as Box<dyn Any>).downcast();
        *own.expect("a task returns to the vertex that started it")
    }
}

impl dyn Vertex {
    pub fn downcast<V: Vertex>(&self) -> Option<&V> {
        (self as &dyn Any).downcast_ref()
    }

    pub fn downcast_mut<V: Vertex>(&mut self) -> Option<&mut V> {
        (self as &mut dyn Any).downcast_mut()
    }
}

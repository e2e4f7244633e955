//! The vertices that keep state by key or by time: the host's own steps, and any reductor under `by`.
//!
//! They are all one vertex with a different [`Operator`]. Its input is cut into chunks. Any worker
//! may *read* a chunk, which finds the keys, times and numbers of its messages. One job at a time
//! then *applies* the chunks to the operator, in order, so results do not depend on the schedule.

mod aggregate;
mod amount;
mod blueprint;
mod by;
mod calendar;
mod chunk;
mod distinct;
mod idle;
mod lookup;
mod multiline;
mod operator;
mod origins;
mod output;
mod reader;
mod sessions;
mod sort;
mod tasks;
mod time;
mod windows;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::Arc;

pub(crate) use blueprint::{Site, StepBlueprint, reads_json};
pub(crate) use by::KeyedReductor;
use chunk::Chunk;
use idle::Timekeeper;
use operator::{Delegate, Operator};
use output::Output;
use tasks::{ApplyTask, ReadTask};

use super::Produced;
use super::job_size::JOB_BYTES;
use crate::ports::{Awaited, Context, End, Ports, Saver, Scopes, Status, Task, Vertex};
use crate::queue::{self, Size};
use crate::records::{self, Mismatch, State, ensure};

/// The input on which `lookup` has its table.
const TABLE: usize = 1;
/// A live table that never pauses gets this many chunks for each one of the stream.
const TABLE_TURNS: usize = 16;

struct Step {
    blueprint: Arc<StepBlueprint>,
    /// `None` while a job has it. Saving it changes what it counts as saved.
    operator: Option<RefCell<Box<dyn Operator>>>,
    chunks: VecDeque<Chunk>,
    /// How many more the job that has the operator was given.
    chunks_in_job: usize,
    next_chunk: u64,
    produced: Produced,
    timekeeper: Timekeeper,
    /// How many chunks in a row have come from the table.
    table_turns: usize,
    /// How the outputs end once the chunks have been applied.
    end: Option<End>,
    /// What the operator said after its last job.
    state_bytes: usize,
    appetite: usize,
}

enum Next {
    Apply,
    Read(usize),
    Delegated,
}

impl Vertex for Step {
    fn settle(&mut self, cx: &mut Context<'_>) -> Status {
        let ports = &mut cx.ports();
        if let Some(fault) = &self.blueprint.refusal {
            return Status::Finished(End::Broken(fault.clone()));
        }
        if let Some(status) = self.produced.flush(ports) {
            self.timekeeper.interrupt();
            return status;
        }
        self.take_in(ports);
        if let Some(delegate) = self.delegate() {
            delegate.settle(cx);
        }
        let is_idle = self.chunks.is_empty() && self.end.is_none();
        if let Some(operator) = self.operator.as_mut().filter(|_| is_idle) {
            let (operator, input) = (&mut **operator.get_mut(), self.blueprint.stream);
            self.timekeeper.pass_time(operator, input, cx);
        }

        let ports = &mut cx.ports();
        let mut outputs = 0..self.blueprint.outputs;
        match self.next(ports) {
            Some(Next::Apply) if outputs.any(|it| ports.room_on(it).is_spent()) => {
                (0..self.blueprint.outputs).for_each(|it| ports.wait_for_room_on(it));
                self.timekeeper.interrupt();
                return Status::Waiting;
            }
            Some(_) => return Status::Ready,
            None => {}
        }
        let is_at_work = self.operator.is_none() || self.delegate().is_some();
        match &self.end {
            _ if is_at_work || !self.chunks.is_empty() => {}
            Some(end) => return Status::Finished(end.clone()),
            None => self
                .awaited_inputs(ports)
                .for_each(|it| ports.wait_for_input(it)),
        }
        Status::Waiting
    }

    fn start(&mut self, cx: &mut Context<'_>) -> Option<Box<dyn Task>> {
        let (ports, blueprint) = (&cx.ports(), self.blueprint.clone());
        Some(match self.next(ports)? {
            Next::Delegated => self.delegate()?.start(ports)?,
            Next::Read(index) => Box::new(ReadTask::new(blueprint, self.chunks[index].lend())),
            Next::Apply => {
                let read = self.chunks.iter().take_while(|it| it.is_read()).count();
                let is_unread = self.chunks.front().is_some_and(Chunk::is_unread);
                self.chunks_in_job = read.max(is_unread.into());
                let chunks = self.chunks.drain(..self.chunks_in_job).collect();
                let operator = self.operator.take()?.into_inner();
                Box::new(ApplyTask::new(
                    operator,
                    chunks,
                    Output::new(blueprint, ports),
                ))
            }
        })
    }

    fn finish(&mut self, task: Box<dyn Task>, _: &mut Ports<'_>) {
        if task.is::<ReadTask>() {
            let read = task.into_own::<ReadTask>().chunk;
            let place = self.chunks.iter_mut().find(|it| it.id == read.id);
            *place.expect("a chunk keeps its place while it is read") = read;
        } else if task.is::<ApplyTask>() {
            let task: ApplyTask = task.into_own();
            (task.chunks.into_iter().rev()).for_each(|chunk| self.chunks.push_front(chunk));
            self.chunks_in_job = 0;
            self.state_bytes = task.output.usage.state.memory;
            self.appetite = task.operator.appetite();
            self.produced = task.output.finish();
            self.operator = Some(task.operator.into());
        } else if let Some(delegate) = self.delegate() {
            delegate.finish(task);
        }
    }

    fn save(&self, saver: &dyn Saver) -> State {
        let operator = self.operator.as_ref().expect("no job is running");
        State::new(records::Step {
            chunks: self.chunks.iter().map(Chunk::save).collect(),
            produced: self.produced.save(),
            end: self.end.as_ref().map(End::save),
            operator: operator.borrow_mut().save(&mut saver.pieces()),
        })
    }

    fn restore(&mut self, state: &State, cx: &mut Context<'_>) -> Result<(), Mismatch> {
        let record: records::Step = state.read()?;
        for chunk in record.chunks {
            ensure(self.blueprint.reader(chunk.input).is_some())?;
            let chunk = Chunk::new(self.next_chunk, chunk.input, records::queue(chunk.items)?);
            self.add(chunk);
        }
        let sets_aside = cx.ports().sets_aside();
        self.produced = Produced::restore(record.produced, self.blueprint.outputs, sets_aside)?;
        self.end = record.end.map(End::restore);
        let operator = self.operator.as_mut().expect("it is fresh").get_mut();
        operator.restore(&record.operator, cx.scopes.pieces())?;
        self.state_bytes = operator.footprint().memory;
        Ok(())
    }

    fn is_pristine(&self, _: &dyn Scopes) -> bool {
        self.chunks.is_empty()
            && self.produced.footprint() == 0
            && (self.operator.as_ref()).is_some_and(|it| it.borrow().is_pristine())
    }

    fn footprint(&self) -> usize {
        let chunks = self.chunks.iter().map(Chunk::footprint);
        self.state_bytes + self.produced.footprint() + chunks.sum::<usize>()
    }

    fn holds_fault(&self) -> bool {
        self.produced.is_broken()
            || matches!(self.end, Some(End::Broken(_)))
            || (self.operator.as_ref()).is_some_and(|it| it.borrow().holds_fault())
    }

    fn close(&mut self, cx: &mut Context<'_>) {
        if let Some(delegate) = self.delegate() {
            delegate.close(cx);
        }
    }

    fn awaited(&self, _: &dyn Scopes) -> Awaited {
        let mut operator = self.operator.as_ref().map(RefCell::borrow_mut);
        let delegate = operator.as_mut().and_then(|it| it.delegate());
        delegate.map_or(Awaited::Nodes(Vec::new()), |it| it.awaited())
    }

    fn review(&mut self, subject: u64, scopes: &mut dyn Scopes) {
        if let Some(delegate) = self.delegate() {
            delegate.review(subject, scopes);
        }
    }

    fn reviews_after_stalls(&self) -> bool {
        true
    }
}

impl Step {
    fn new(blueprint: Arc<StepBlueprint>, operator: Box<dyn Operator>) -> Self {
        Self {
            appetite: operator.appetite(),
            operator: Some(operator.into()),
            chunks: VecDeque::new(),
            chunks_in_job: 0,
            next_chunk: 0,
            produced: Produced::default(),
            timekeeper: Timekeeper::new(blueprint.pace),
            table_turns: 0,
            end: None,
            state_bytes: 0,
            blueprint,
        }
    }

    fn delegate(&mut self) -> Option<&mut dyn Delegate> {
        self.operator.as_mut()?.get_mut().delegate()
    }

    fn add(&mut self, chunk: Chunk) {
        self.chunks.push_back(chunk);
        self.next_chunk += 1;
    }

    fn chunk_size(&self, ports: &Ports<'_>) -> Size {
        Size {
            items: ports.settings().batch * self.appetite,
            bytes: JOB_BYTES.min(ports.capacity().bytes) * self.appetite,
        }
    }

    /// The inputs that it may read now, the table first.
    fn awaited_inputs(&self, ports: &Ports<'_>) -> impl Iterator<Item = usize> + use<> {
        let table = self.blueprint.table.as_ref();
        let table = table.filter(|_| !matches!(ports.end(TABLE), Some(End::Closed)));
        let stream = table
            .is_none_or(|it| !it.comes_first)
            .then_some(self.blueprint.stream);
        table.map(|_| TABLE).into_iter().chain(stream)
    }

    /// Moves input into chunks, a few for each worker.
    fn take_in(&mut self, ports: &mut Ports<'_>) {
        let size = self.chunk_size(ports);
        while self.end.is_none() {
            let has_news = |it: &usize| ports.front(*it).is_some() || ports.end(*it).is_some();
            let mut inputs = self.awaited_inputs(ports).filter(has_news);
            let chosen = match self.table_turns < TABLE_TURNS {
                true => inputs.next(),
                false => inputs.last(),
            };
            let Some(input) = chosen else { return };
            self.timekeeper.interrupt();
            if let Some(end) = ports.end(input) {
                if matches!(end, End::Closed) {
                    self.add(Chunk::new(self.next_chunk, input, queue::mark(0).into()));
                }
                self.end = Some(end);
            } else if self
                .chunks
                .back_mut()
                .is_none_or(|it| !it.top_up(input, size, ports))
            {
                // Chunks that are large for the operator's sake are few.
                let most = (2 * ports.workers() / self.appetite).max(2);
                // A job gives back what it had no room for, so its chunks count too.
                if self.chunks.len() >= most || self.chunks.len() + self.chunks_in_job >= 2 * most {
                    return;
                }
                self.add(Chunk::new(self.next_chunk, input, ports.take(input, size)));
                let is_table = input != self.blueprint.stream;
                self.table_turns = if is_table { self.table_turns + 1 } else { 0 };
            }
        }
    }

    fn next(&mut self, ports: &Ports<'_>) -> Option<Next> {
        let front = self.chunks.front();
        if let Some(operator) = self.operator.as_mut().map(RefCell::get_mut) {
            let has_input = front.is_some_and(|it| it.is_read() || it.is_unread());
            match operator.delegate().map(|it| it.has_job()) {
                Some(true) => return Some(Next::Delegated),
                None if has_input || operator.is_behind() => return Some(Next::Apply),
                _ => {}
            }
        }
        // A small chunk is not worth waking a worker for.
        let least = Size {
            bytes: JOB_BYTES / 4,
            ..self.chunk_size(ports)
        };
        let is_worth_a_job = |it: &Chunk| it.is_unread() && least.minus(it.size()).is_spent();
        self.chunks.iter().position(is_worth_a_job).map(Next::Read)
    }
}

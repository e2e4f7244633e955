//! The two jobs of a step: reading one chunk, and applying chunks to the operator.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ak_store::Result;

use super::StepBlueprint;
use super::chunk::Chunk;
use super::operator::Operator;
use super::output::Output;
use crate::boxes::Usage;
use crate::ports::Task;

/// After this long a job hands in what it has, so that a consumer or a checkpoint need not wait.
const TIME_SLICE: Duration = Duration::from_millis(4);
/// The clock is read once for this many lists or stretches of messages, unless a box is called.
const STEPS_PER_READING: usize = 16;

pub(super) struct ReadTask {
    blueprint: Arc<StepBlueprint>,
    pub chunk: Chunk,
    busy: Duration,
}

impl ReadTask {
    pub fn new(blueprint: Arc<StepBlueprint>, chunk: Chunk) -> Self {
        Self {
            blueprint,
            chunk,
            busy: Duration::ZERO,
        }
    }
}

impl Task for ReadTask {
    fn run(&mut self) {
        let started = Instant::now();
        self.chunk.read(&self.blueprint);
        self.busy = started.elapsed();
    }

    fn usage(&self) -> Usage {
        Usage::of_time(self.busy)
    }
}

pub(super) struct ApplyTask {
    pub operator: Box<dyn Operator>,
    /// It gives back those that it has not got through.
    pub chunks: VecDeque<Chunk>,
    pub output: Output,
}

impl ApplyTask {
    pub fn new(operator: Box<dyn Operator>, chunks: VecDeque<Chunk>, output: Output) -> Self {
        Self {
            operator,
            chunks,
            output,
        }
    }

    fn apply(&mut self, deadline: Instant) -> Result<()> {
        let (operator, out) = (&mut *self.operator, &mut self.output);
        for steps in 1.. {
            if operator.is_behind() {
                operator.catch_up(out)?;
            } else if let Some(chunk) = self.chunks.front_mut() {
                chunk.read(&out.blueprint);
                if !chunk.apply_next(operator, out)? {
                    self.chunks.pop_front();
                }
            } else {
                break;
            }
            let reads_clock = out.usage.calls > 0 || steps % STEPS_PER_READING == 0;
            if out.is_full()
                || operator.delegate().is_some()
                || reads_clock && Instant::now() >= deadline
            {
                break;
            }
        }
        Ok(())
    }
}

impl Task for ApplyTask {
    fn run(&mut self) {
        let started = Instant::now();
        if let Err(error) = self.apply(started + TIME_SLICE) {
            self.output.lose_state(&error);
        }
        self.output.usage.busy = started.elapsed();
        self.output.usage.state = self.operator.footprint();
    }

    fn usage(&self) -> Usage {
        self.output.usage
    }
}

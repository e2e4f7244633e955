//! The job of a series: finds the messages that have reached a forward fixed point.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ak_message::{Batch, BatchBuilder, Item};

use super::blueprint::{Candidate, SeriesBlueprint};
use crate::boxes::Usage;
use crate::ports::Task;
use crate::queue::Queue;

/// A stretch of a carried channel whose items would all do the same at an inactive replica.
#[derive(Clone)]
pub(super) struct Piece {
    pub batch: Batch,
    /// A mark leaves too, and is a stretch of its own.
    pub would_leave: bool,
}

pub(super) struct ClassifyTask {
    blueprint: Arc<SeriesBlueprint>,
    channel: usize,
    input: Queue,
    pub(super) pieces: VecDeque<Piece>,
    busy: Duration,
}

impl Task for ClassifyTask {
    fn run(&mut self) {
        let started = Instant::now();
        let mut rest = std::mem::take(&mut self.input).joined();
        while !rest.is_empty() {
            let messages = rest
                .mark(0)
                .map_or(rest.len(), |mark| mark.position as usize);
            match messages {
                0 => self.add(rest.split_front(1), true),
                _ => self.classify(rest.split_front(messages)),
            }
        }
        self.busy = started.elapsed();
    }

    fn usage(&self) -> Usage {
        Usage::of_time(self.busy)
    }
}

impl ClassifyTask {
    pub(super) fn new(blueprint: Arc<SeriesBlueprint>, channel: usize, input: Queue) -> Self {
        Self {
            blueprint,
            channel,
            input,
            pieces: VecDeque::new(),
            busy: Duration::ZERO,
        }
    }

    fn classify(&mut self, mut messages: Batch) {
        let mut candidate = Candidate::new(&messages);
        let test = |index| {
            candidate.index = index;
            self.blueprint.is_fixed_point(self.channel, &mut candidate)
        };
        let verdicts: Vec<_> = (0..messages.len()).map(test).collect();
        drop(candidate);
        let runs = verdicts.chunk_by(bool::eq);
        if !self.blueprint.is_steady[self.channel] || runs.clone().nth(2).is_none() {
            return runs.for_each(|run| self.add(messages.split_front(run.len()), run[0]));
        }
        // Order between the two kinds means nothing here, and large batches are cheaper.
        let mut builders = [(); 2].map(|()| BatchBuilder::new(messages.encoding()));
        for (item, would_leave) in messages.items().zip(&verdicts) {
            if let Item::Message(message) = item {
                builders[usize::from(*would_leave)].push(message);
            }
        }
        let [staying, leaving] = builders.map(BatchBuilder::finish);
        self.add(leaving, true);
        self.add(staying, false);
    }

    fn add(&mut self, batch: Batch, would_leave: bool) {
        self.pieces.push_back(Piece { batch, would_leave });
    }
}

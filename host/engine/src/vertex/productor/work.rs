//! The input that a slot of a productor has still to get through.

use ak_lang::Category;

use crate::boxes::Shape;
use crate::queue::{Queue, Size};
use crate::records::{self, Mismatch, ensure};

#[derive(Clone, Debug, Default)]
pub(super) struct Work {
    pub input: Queue,
    /// Whether a message came just before `input`, with no mark sent since.
    pub after_message: bool,
    /// Stands in for the first message of `input`.
    pub continuation: Option<Vec<u8>>,
    /// Whether anything has been sent for the first message of `input`.
    pub has_sent: bool,
    pub replay: Replay,
}

/// The search for the step behind a trap.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Replay {
    pub steps_left: usize,
    /// Whether the trap is sure to come again, so that all before it has been logged.
    pub is_quiet: bool,
    /// Whether each step needs a call of its own. A step is to blame for running out of memory
    /// only if it does so alone in a fresh instance, which nothing can have leaked into.
    pub is_for_memory: bool,
    pub needs_fresh_instance: bool,
}

impl Work {
    pub fn new(input: Queue, after_message: bool) -> Self {
        Self {
            input,
            after_message,
            ..Self::default()
        }
    }

    pub fn is_empty(&self) -> bool {
        self.input.is_empty()
    }

    pub fn footprint(&self) -> usize {
        self.input.footprint() + self.continuation.as_ref().map_or(0, Vec::len)
    }

    /// Keeps what fits `size`, and returns the rest if there is any.
    pub fn split_beyond(&mut self, size: Size) -> Option<Self> {
        if self.replay.steps_left > 0 || self.input.size().items <= size.items {
            return None;
        }
        let kept = self.input.take(size);
        let rest = std::mem::replace(&mut self.input, kept);
        Some(Self::new(rest, !self.input.ends_with_mark()))
    }

    pub fn save(&self) -> records::ProductorWork {
        let replay = records::Replay {
            steps_left: self.replay.steps_left,
            is_quiet: self.replay.is_quiet,
            is_for_memory: self.replay.is_for_memory,
            needs_fresh_instance: self.replay.needs_fresh_instance,
        };
        records::ProductorWork {
            input: self.input.to_batches(),
            after_message: self.after_message,
            continuation: self.continuation.clone(),
            has_sent: self.has_sent,
            replay: (replay.steps_left > 0).then_some(replay),
        }
    }

    pub fn restore(record: records::ProductorWork, shape: Shape) -> Result<Self, Mismatch> {
        if let Some(continuation) = &record.continuation {
            ensure(shape.category == Category::Inductor)?;
            records::check_message(continuation, shape.reads)?;
        }
        let replay = record.replay.map(|replay| Replay {
            steps_left: replay.steps_left,
            is_quiet: replay.is_quiet,
            is_for_memory: replay.is_for_memory,
            needs_fresh_instance: replay.needs_fresh_instance,
        });
        Ok(Self {
            input: records::stream(record.input)?,
            after_message: record.after_message,
            continuation: record.continuation,
            has_sent: record.has_sent,
            replay: replay.unwrap_or_default(),
        })
    }
}

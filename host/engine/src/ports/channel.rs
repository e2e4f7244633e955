//! A channel: a bounded queue from one producer to one consumer.

use std::sync::Arc;
use std::time::Instant;

use ak_message::Batch;

use super::NodeKey;
use crate::queue::{Queue, Size};
use crate::{ChannelStats, Fault, records};

/// How a stream ends.
#[derive(Clone, Debug)]
pub(crate) enum End {
    /// `@0`.
    Closed,
    /// Its producer stopped because nobody wanted the rest. No list is completed by this.
    Stopped,
    /// A fault stands in the place of the next message. No list is completed by this.
    Broken(Arc<Fault>),
}

impl End {
    pub fn worse(self, other: Self) -> Self {
        match (&self, &other) {
            (Self::Broken(_), _) | (Self::Stopped, Self::Closed) => self,
            _ => other,
        }
    }

    pub fn save(&self) -> records::End {
        match self {
            Self::Closed => records::End::Closed,
            Self::Stopped => records::End::Stopped,
            Self::Broken(fault) => records::End::Broken(Box::new(Fault::clone(fault))),
        }
    }

    pub fn restore(record: records::End) -> Self {
        match record {
            records::End::Closed => Self::Closed,
            records::End::Stopped => Self::Stopped,
            records::End::Broken(fault) => Self::Broken(fault.into()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Pressure {
    None,
    Positive,
    Negative,
}

pub(crate) struct Channel {
    pub name: Arc<str>,
    pub queue: Queue,
    pub capacity: Size,
    /// What comes after the queue, once that is known.
    pub end: Option<End>,
    /// Whether the producer has finished. A drained loop's channel ends before that.
    pub is_released: bool,
    /// Whether the consumer has finished.
    pub abandoned: bool,
    /// Whether an output of the network lies downstream, rather than only discards.
    pub leads_out: bool,
    /// Whether it goes into a scope, or comes out of one.
    pub is_entry: bool,
    pub is_exit: bool,
    /// For a wrap-around channel, how many loops lie around its own. It never blocks.
    pub wraps: Option<u32>,
    /// The inputs of its loop that its pressure is transferred to.
    pub gates: Vec<NodeKey>,
    /// Whether its loop has drained, so that a message sent now is lost and must be reported.
    pub awaits_stragglers: bool,
    /// Whether its producer never keeps it empty for long.
    pub is_prompt: bool,
    pub producer: NodeKey,
    pub consumer: NodeKey,
    /// Positive pressure: the producer is waiting for room.
    pub blocked: bool,
    /// Negative pressure: the consumer is waiting for a message.
    pub starved: bool,
    timed: (Pressure, Instant),
    pub stats: ChannelStats,
    /// Its row in the statistics, if the program has it.
    pub stats_row: Option<usize>,
    /// The number of the copy of a plan that made it, and its wire in that plan.
    pub copy: u64,
    pub wire: usize,
}

impl Channel {
    /// An open channel that is no entry, exit or wrap-around channel, and is not counted.
    pub fn new(name: Arc<str>, producer: NodeKey, consumer: NodeKey, capacity: Size) -> Self {
        Self {
            name,
            queue: Queue::default(),
            capacity,
            end: None,
            is_released: false,
            abandoned: false,
            leads_out: false,
            is_entry: false,
            is_exit: false,
            wraps: None,
            gates: Vec::new(),
            awaits_stragglers: false,
            is_prompt: false,
            producer,
            consumer,
            blocked: false,
            starved: false,
            timed: (Pressure::None, Instant::now()),
            stats: ChannelStats::default(),
            stats_row: None,
            copy: 0,
            wire: 0,
        }
    }

    /// Whether its producer should go on for its sake.
    pub fn is_wanted(&self) -> bool {
        self.is_open() || self.awaits_stragglers
    }

    /// Whether what is sent on it will be read.
    pub fn is_open(&self) -> bool {
        !self.abandoned && self.end.is_none()
    }

    pub fn room(&self) -> Size {
        if self.wraps.is_some() {
            Size::ALL
        } else {
            self.nominal_room()
        }
    }

    /// The room that it would have if it could block.
    pub fn nominal_room(&self) -> Size {
        if self.is_open() {
            self.capacity.minus(self.queue.size())
        } else {
            Size::ALL
        }
    }

    pub fn push(&mut self, batch: Batch) {
        self.stats.messages += batch.message_count() as u64;
        self.queue.push(batch);
        self.stats.peak_length = self.stats.peak_length.max(self.queue.size().items);
    }

    /// Makes a full channel up to twice as large, for at most `spare` more bytes of memory.
    pub fn grow(&mut self, spare: usize) {
        let share = (spare as f64 / self.queue.footprint() as f64).min(1.0);
        let grown =
            |capacity: usize, held: usize| capacity.max(held + 1 + (held as f64 * share) as usize);
        let held = self.queue.size();
        self.capacity = Size {
            items: grown(self.capacity.items, held.items),
            bytes: grown(self.capacity.bytes, held.bytes),
        };
        self.stats.growths += 1;
    }

    /// Keeps the clocks of the two pressures. Call it after changing either.
    pub fn time_pressure(&mut self) {
        let pressure = match (self.blocked, self.starved) {
            (true, _) => Pressure::Positive,
            (_, true) => Pressure::Negative,
            _ => Pressure::None,
        };
        if pressure != self.timed.0 {
            let now = Instant::now();
            add_pressure(
                std::mem::replace(&mut self.timed, (pressure, now)),
                now,
                &mut self.stats,
            );
        }
    }

    /// Adds the time under the present pressure, which `self.stats` gets only once that changes.
    pub fn add_present_pressure(&self, stats: &mut ChannelStats) {
        if self.timed.0 != Pressure::None {
            add_pressure(self.timed, Instant::now(), stats);
        }
    }
}

fn add_pressure((pressure, since): (Pressure, Instant), now: Instant, stats: &mut ChannelStats) {
    let seconds = (now - since).as_secs_f64();
    match pressure {
        Pressure::Positive => stats.positive_pressure_seconds += seconds,
        Pressure::Negative => stats.negative_pressure_seconds += seconds,
        Pressure::None => {}
    }
}

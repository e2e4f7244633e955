//! Restores order behind a box that has proliferated.
//!
//! The input is cut into slots, which may run at the same time. Only the first slot's
//! output goes to the channels; the others keep theirs until they are first.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::{Made, Status};
use crate::graph::{End, Ports};

pub(super) type SlotId = u64;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Slot<W> {
    pub id: SlotId,
    pub work: W,
    pub made: Made,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Order<W> {
    pub slots: VecDeque<Slot<W>>,
    next_id: SlotId,
}

impl<W> Order<W> {
    pub fn new() -> Self {
        Self {
            slots: VecDeque::new(),
            next_id: 0,
        }
    }

    pub fn insert(&mut self, index: usize, work: W) {
        self.slots.insert(
            index,
            Slot {
                id: self.next_id,
                work,
                made: Made::default(),
            },
        );
        self.next_id += 1;
    }

    /// Whether a fault has ended the stream, so that further input is of no use.
    pub fn is_cut(&self) -> bool {
        self.slots.back().is_some_and(|slot| slot.made.is_broken())
    }

    /// The memory of the slots, given that of their work.
    pub fn footprint(&self, of_work: impl Fn(&W) -> usize) -> usize {
        self.slots
            .iter()
            .map(|slot| slot.made.footprint() + of_work(&slot.work))
            .sum()
    }

    /// Whether there may be one more slot.
    pub fn can_extend(&self, ports: &Ports<'_>) -> bool {
        self.slots.len() < window(ports) && !self.is_cut()
    }

    /// The slots that may run, with their indices: the early ones that have room.
    pub fn runnable(&self, ports: &Ports<'_>) -> impl Iterator<Item = (usize, &W)> {
        let capacity = ports.capacity();
        let has_room =
            move |made: &Made| !made.is_broken() && !capacity.minus(made.size()).is_spent();
        let early = self.slots.iter().enumerate().take(window(ports));
        early
            .filter(move |(_, slot)| has_room(&slot.made))
            .map(|(index, slot)| (index, &slot.work))
    }

    /// Adds what a job made to its slot, unless an earlier fault has dropped that.
    pub fn record(&mut self, id: SlotId, made: Made) -> Option<&mut W> {
        let index = self.slots.iter().position(|slot| slot.id == id)?;
        if made.is_broken() {
            self.slots.truncate(index + 1);
        }
        self.slots[index].made.append(made);
        Some(&mut self.slots[index].work)
    }

    /// Sends all that is in order and has room. Gives a status if the vertex can do no more.
    pub fn flush(
        &mut self,
        ports: &mut Ports<'_>,
        is_finished: impl Fn(&W) -> bool,
    ) -> Option<Status> {
        while let Some(Slot { work, made, .. }) = self.slots.front_mut() {
            ports.set_aside(std::mem::take(&mut made.dead_letters));
            let mut drained = true;
            for (output, queue) in made.outputs.iter_mut().enumerate() {
                drained &= ports.drain(output, queue);
            }
            if !drained {
                return Some(Status::Waiting);
            }
            if let Some(fault) = made.fault.take() {
                return Some(Status::Finished(End::Broken(fault)));
            }
            if !is_finished(work) {
                break;
            }
            self.slots.pop_front();
        }
        None
    }
}

/// Twice the workers, so that they stay busy while a slow slot holds up the ones behind.
fn window(ports: &Ports<'_>) -> usize {
    2 * ports.workers()
}

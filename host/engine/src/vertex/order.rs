//! Restores order behind a box that has proliferated.
//!
//! The input is cut into slots, which may run at the same time. Only the first slot's
//! output goes to the channels; the others keep theirs until they are first.

use std::collections::VecDeque;

use super::Produced;
use crate::ports::{Ports, Status};
use crate::records::{self, Mismatch};

pub(super) type SlotId = u64;

pub(super) struct Slot<W> {
    pub id: SlotId,
    pub work: W,
    pub produced: Produced,
}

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

    pub fn save<R>(&self, save_work: impl Fn(&W) -> R) -> Vec<records::Slot<R>> {
        let save = |slot: &Slot<W>| records::Slot {
            work: save_work(&slot.work),
            produced: slot.produced.save(),
        };
        self.slots.iter().map(save).collect()
    }

    pub fn restore<R>(
        records: impl IntoIterator<Item = records::Slot<R>>,
        outputs: usize,
        sets_aside: bool,
        mut restore_work: impl FnMut(R) -> Result<W, Mismatch>,
    ) -> Result<Self, Mismatch> {
        let mut order = Self::new();
        for (index, record) in records.into_iter().enumerate() {
            order.insert(index, restore_work(record.work)?);
            order.slots[index].produced = Produced::restore(record.produced, outputs, sets_aside)?;
        }
        Ok(order)
    }

    pub fn insert(&mut self, index: usize, work: W) {
        self.slots.insert(
            index,
            Slot {
                id: self.next_id,
                work,
                produced: Produced::default(),
            },
        );
        self.next_id += 1;
    }

    /// Whether a fault has ended the stream, so that further input is of no use.
    pub fn is_cut(&self) -> bool {
        self.slots
            .back()
            .is_some_and(|slot| slot.produced.is_broken())
    }

    /// The memory of the slots, given that of their work.
    pub fn footprint(&self, of_work: impl Fn(&W) -> usize) -> usize {
        self.slots
            .iter()
            .map(|slot| slot.produced.footprint() + of_work(&slot.work))
            .sum()
    }

    /// Whether there may be one more slot.
    pub fn can_extend(&self, ports: &Ports<'_>) -> bool {
        self.slots.len() < window(ports) && !self.is_cut()
    }

    /// The slots that may run, with their indices: the early ones that have room.
    pub fn runnable(&self, ports: &Ports<'_>) -> impl Iterator<Item = (usize, &W)> {
        let capacity = ports.capacity();
        let has_room = move |produced: &Produced| {
            !produced.is_broken() && !capacity.minus(produced.size()).is_spent()
        };
        let early = self.slots.iter().enumerate().take(window(ports));
        early
            .filter(move |(_, slot)| has_room(&slot.produced))
            .map(|(index, slot)| (index, &slot.work))
    }

    /// Adds what a job made to its slot, unless an earlier fault has dropped that.
    pub fn record(&mut self, id: SlotId, produced: Produced) -> Option<&mut W> {
        let index = self.slots.iter().position(|slot| slot.id == id)?;
        if produced.is_broken() {
            self.slots.truncate(index + 1);
        }
        self.slots[index].produced.append(produced);
        Some(&mut self.slots[index].work)
    }

    /// Sends all that is in order and has room. Gives a status if the vertex can do no more.
    pub fn flush(
        &mut self,
        ports: &mut Ports<'_>,
        is_finished: impl Fn(&W) -> bool,
    ) -> Option<Status> {
        while let Some(Slot { work, produced, .. }) = self.slots.front_mut() {
            if let Some(status) = produced.flush(ports) {
                return Some(status);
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

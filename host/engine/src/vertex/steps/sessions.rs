//! A state for each key of the list in hand, until the key has been quiet for too long.
//!
//! A *session* is one life of a key. Each has one timer, which is not moved when a message comes.
//! A timer that goes off too early is set again, so a busy key costs one for each `expire`.

use std::sync::Arc;
use std::time::Duration;

use ak_store::{Footprint, Piece, Pieces, Result, Slot, SortedQueue, Store, StoreError, Table};

use super::operator::Timer;
use super::time::{self, Time};
use crate::records;

/// The table is tidied once for this many timers, since they bring keys in from the disk.
const TIMERS_PER_TIDYING: usize = 1024;

/// A key's value is the number of its session, its latest time if keys expire, and its state.
pub(super) struct Sessions {
    store: Arc<Store>,
    table: Table,
    /// By time and then by number, each with its key.
    timers: SortedQueue,
    expire: Option<Time>,
    clock: Option<Time>,
    opened: u64,
    scratch: Vec<u8>,
}

impl Sessions {
    pub fn new(store: &Arc<Store>, expire: Option<Duration>) -> Self {
        Self {
            store: store.clone(),
            table: Table::new(store),
            timers: SortedQueue::new(store),
            expire: expire.map(time::of_duration),
            clock: None,
            opened: 0,
            scratch: Vec::new(),
        }
    }

    pub fn expire_at_all(&self) -> bool {
        self.expire.is_some()
    }

    pub fn is_untouched(&self) -> bool {
        self.opened == 0 && self.clock.is_none()
    }

    /// What the clock would say after a message of this time.
    pub fn clock_at(&self, time: Time) -> Time {
        self.clock.map_or(time, |clock| clock.max(time))
    }

    pub fn advance(&mut self, time: Time) {
        self.clock = self.expire.map(|_| self.clock_at(time));
    }

    pub fn has_expired(&self, latest: Time, clock: Time) -> bool {
        self.expire.is_some_and(|expire| clock - latest > expire)
    }

    /// No session has an earlier latest time.
    #[inline]
    pub fn oldest(&self) -> Option<Time> {
        self.timers.first().map(|it| time::of_sortable(it.key))
    }

    pub fn timer(&self) -> Option<Timer> {
        let (clock, due) = (self.clock?, self.oldest()? + self.expire? + 1);
        Some(Timer { clock, due })
    }

    pub fn prefetch<'k>(&self, keys: impl Iterator<Item = &'k [u8]>) {
        self.table.prefetch(keys);
    }

    /// The latest time and the state of a key.
    #[inline]
    pub fn find(&mut self, key: &[u8]) -> Result<Option<(Time, &[u8])>> {
        let slot = self.table.find(key)?;
        Ok(slot.map(|slot| (self.latest(slot), &self.table.value(slot)[self.header()..])))
    }

    /// Gives a key this state, made of parts, and a time. Returns whether that opened a session.
    #[inline]
    pub fn put(&mut self, key: &[u8], time: Time, state: &[&[u8]]) -> Result<bool> {
        let slot = self.table.find(key)?;
        let (number, latest) = match slot {
            Some(slot) => (self.number(slot), self.latest(slot).max(time)),
            None => (self.opened, time),
        };
        self.scratch.clear();
        self.scratch.extend_from_slice(&number.to_le_bytes());
        if self.expire.is_some() {
            self.scratch.extend_from_slice(&time::sortable(latest).1);
        }
        state
            .iter()
            .for_each(|part| self.scratch.extend_from_slice(part));
        match slot {
            // A key that is only seen again needs no place in the next checkpoint.
            Some(slot) if self.table.value(slot) == self.scratch => {}
            Some(slot) => drop(self.table.replace(slot, &self.scratch)),
            None => {
                self.table.put(key, &self.scratch);
                self.opened += 1;
                if self.expire.is_some() {
                    set_timer(&mut self.timers, (latest, number), key)?;
                }
            }
        }
        Ok(slot.is_none())
    }

    /// Ends the sessions that the clock has left behind, and gives `finish` their states, the
    /// oldest first.
    #[inline]
    pub fn expire(&mut self, mut finish: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let (Some(clock), mut timers) = (self.clock, 0_usize) else {
            return Ok(());
        };
        while let Some(set_for) = self.oldest().filter(|it| self.has_expired(*it, clock)) {
            let timer = self.timers.first().expect("it was there a moment ago");
            timer.value.clone_into(&mut self.scratch);
            self.timers.pop()?;
            let slot = self.table.find(&self.scratch)?.ok_or(StoreError::Damaged)?;
            let (latest, number) = (self.latest(slot), self.number(slot));
            if latest > set_for {
                set_timer(&mut self.timers, (latest, number), &self.scratch)?;
            } else {
                finish(&self.table.value(slot)[self.header()..])?;
                self.table.remove(slot);
            }
            timers += 1;
            if timers.is_multiple_of(TIMERS_PER_TIDYING) {
                self.tidy()?;
            }
        }
        Ok(())
    }

    /// Ends all sessions, and gives `finish` the number and state of each, in no fixed order.
    pub fn drain(&mut self, mut finish: impl FnMut(u64, &[u8]) -> Result<()>) -> Result<()> {
        let header = self.header();
        (self.table).drain(|_, value| finish(number_in(value), &value[header..]))?;
        self.clear();
        Ok(())
    }

    pub fn clear(&mut self) {
        self.table.clear();
        if !self.timers.is_empty() {
            self.timers = SortedQueue::new(&self.store);
        }
        (self.clock, self.opened) = (None, 0);
    }

    pub fn tidy(&mut self) -> Result<()> {
        self.table.tidy()
    }

    pub fn footprint(&self) -> Footprint {
        self.table.footprint() + self.timers.footprint()
    }

    pub fn save(&mut self, pieces: &mut Pieces) -> records::Sessions {
        records::Sessions {
            table: self.table.save(pieces),
            timers: self.timers.save(pieces),
            clock: self.clock.map(time::save),
            opened: self.opened,
        }
    }

    pub fn restore(&mut self, record: &records::Sessions, pieces: &[Arc<Piece>]) -> Result<()> {
        (self.clock, self.opened) = (record.clock.map(time::restore), record.opened);
        self.table.restore(&record.table, pieces)?;
        self.timers.restore(&record.timers, pieces)
    }

    fn header(&self) -> usize {
        size_of::<u64>() + self.expire.map_or(0, |_| size_of::<Time>())
    }

    #[inline]
    fn number(&self, slot: Slot) -> u64 {
        number_in(self.table.value(slot))
    }

    #[inline]
    fn latest(&self, slot: Slot) -> Time {
        let read = |_| time::of_sortable(&self.table.value(slot)[size_of::<u64>()..]);
        self.expire.map_or(0, read)
    }
}

#[inline]
fn number_in(value: &[u8]) -> u64 {
    u64::from_le_bytes(*value.first_chunk().expect("a value starts with a number"))
}

fn set_timer(timers: &mut SortedQueue, (time, number): (Time, u64), key: &[u8]) -> Result<()> {
    let (rank, time) = time::sortable(time);
    timers.push(rank, &[&time, &number.to_be_bytes()], &[key])
}

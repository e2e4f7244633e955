//! `aggregate`, and `count`, `sum` and `group`, which are dialects of it.
//!
//! Each key has a *group* in a table: its number, and what its functions have come to so far. When
//! the list ends, the groups go through a queue that puts them in the order of their numbers.

mod collected;
mod layout;
mod results;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use ak_lang::steps::{Aggregate, Dialect};
use ak_message::Subtotal;
use ak_store::{Footprint, Piece, Pieces, Result, Slot, SortedQueue, Table};

use collected::Collected;
use layout::{Layout, Tally, add_one, number_at};

use super::blueprint::Factory;
use super::operator::{Operator, Restored};
use super::output::Output;
use super::reader::{Flag, Reader, Rows};
use crate::records::{self, State, ensure};

pub(super) fn factory(aggregate: &Aggregate, reader: &mut Reader) -> Factory {
    let layout = Arc::new(Layout::new(aggregate, reader));
    Box::new(move |store| {
        Box::new(Aggregator {
            groups: Table::new(store),
            seen: Table::new(store),
            collected: (0..layout.collections)
                .map(|_| Collected::new(store))
                .collect(),
            finished: SortedQueue::new(store),
            opened: 0,
            scratch: Vec::new(),
            layout: layout.clone(),
        })
    })
}

struct Aggregator {
    layout: Arc<Layout>,
    groups: Table,
    /// For `distinct`: the number of the group, the place of the count in that, and the value.
    seen: Table,
    collected: Vec<Collected>,
    /// The groups of a list that has ended, by number.
    finished: SortedQueue,
    /// How many groups the list has.
    opened: u64,
    scratch: Vec<u8>,
}

impl Aggregator {
    #[inline]
    fn group_of(&mut self, rows: &Rows, row: usize) -> Result<Slot> {
        let (scratch, number) = (&mut self.scratch, self.opened);
        let (slot, is_new) = self.groups.find_or_insert(rows.key(row), || {
            self.layout
                .write_new_group(number, Some((rows, row)), scratch);
            scratch
        })?;
        self.opened += u64::from(is_new);
        Ok(slot)
    }

    /// Adds a row to one tally of its group, which may move that to another slot.
    #[inline]
    fn add(&mut self, tally: &Tally, slot: &mut Slot, rows: &Rows, row: usize) -> Result<()> {
        match *tally {
            Tally::Count { field, at } => {
                if field.is_none_or(|it| rows.known(row, it).is_some()) {
                    add_one(self.groups.value_mut(*slot), at);
                }
            }
            Tally::Sum { column, at } => {
                if let Some(amount) = rows.number(row, column) {
                    amount.add_to(&mut self.groups.value_mut(*slot)[at..]);
                }
            }
            Tally::Distinct { column, at } => {
                if let Some(value) = rows.rank(row, column) {
                    self.scratch.clear();
                    self.scratch
                        .extend(&self.groups.value(*slot)[..size_of::<u64>()]);
                    self.scratch
                        .extend((at as u16).to_le_bytes().iter().chain(value));
                    if self.seen.find_or_insert(&self.scratch, || &[])?.1 {
                        add_one(self.groups.value_mut(*slot), at);
                    }
                }
            }
            Tally::Extreme {
                field,
                column,
                beats,
                text,
            } => {
                if let Some((rank, value)) = rows.rank(row, column).zip(rows.value(row, field)) {
                    // No rank is the start of another, so what follows the best one has no say.
                    let best = self.layout.text(self.groups.value(*slot), text);
                    if best.is_empty() || rank.cmp(&best[..rank.len().min(best.len())]) == beats {
                        self.set_text(slot, text, &[rank, b"\n", value.bytes()]);
                    }
                }
            }
            Tally::Pick {
                field,
                is_last,
                text,
            } => {
                if let Some(value) = rows.known(row, field)
                    && (is_last || self.layout.text(self.groups.value(*slot), text).is_empty())
                {
                    self.set_text(slot, text, &[value.bytes()]);
                }
            }
            Tally::List {
                field,
                at,
                collection,
            } => {
                if let Some(value) = rows.known(row, field) {
                    let group = self.groups.value_mut(*slot);
                    let (number, place) = (number_at(group, 0), add_one(group, at));
                    self.collected[collection].push(number, place, value.bytes())?;
                }
            }
            Tally::Numbers {
                column,
                at,
                collection,
            } => {
                if let Some(amount) = rows.number(row, column) {
                    let group = self.groups.value_mut(*slot);
                    add_one(group, at);
                    self.collected[collection]
                        .push_number(number_at(group, 0), amount.to_float())?;
                }
            }
        }
        Ok(())
    }

    fn set_text(&mut self, slot: &mut Slot, text: usize, parts: &[&[u8]]) {
        self.layout
            .write_with_text(self.groups.value(*slot), text, parts, &mut self.scratch);
        *slot = self.groups.replace(*slot, &self.scratch);
    }
}

impl Operator for Aggregator {
    fn take(&mut self, rows: &Rows, range: Range<usize>, out: &mut Output) -> Result<usize> {
        let projection = out.blueprint.identity.projection.as_deref();
        let folding = projection
            .and_then(|it| it.folding.as_ref())
            .filter(|it| it.is_used.load(SeqCst));
        let (layout, mut last) = (self.layout.clone(), None);
        self.groups.prefetch(rows.keys(range.clone()));
        for row in range.clone().filter(|row| !rows.is(*row, Flag::Foreign)) {
            let mut slot = match last {
                Some(slot) if !layout.has_key() => slot,
                _ => self.group_of(rows, row)?,
            };
            for tally in &layout.tallies {
                self.add(tally, &mut slot, rows, row)?;
            }
            if let Some(folding) = folding
                && let Some(subtotal) = Subtotal::of(rows.batch.message(row))
            {
                layout.add_subtotal(subtotal, folding, self.groups.value_mut(slot));
            }
            last = Some(slot);
        }
        self.groups.tidy()?;
        self.seen.tidy().map(|()| range.len())
    }

    fn end_list(&mut self, depth: u32, out: &mut Output) -> Result<bool> {
        let (layout, finished) = (&*self.layout, &mut self.finished);
        if self.opened == 0 && layout.sends_for_empty_lists {
            layout.write_new_group(0, None, &mut self.scratch);
            results::send(layout, &self.scratch, &mut self.collected, out)?;
        } else if !self.groups.is_untouched() {
            self.seen.clear();
            // A lone group needs no sorting, and many lists are short.
            let is_alone = self.opened == 1;
            self.groups.drain(|_, group| match is_alone {
                true => results::send(layout, group, &mut self.collected, out),
                false => finished.push(number_at(group, 0), &[], &[group]),
            })?;
        }
        while let Some(entry) = finished.first() {
            if out.is_full() {
                return Ok(false);
            }
            results::send(layout, entry.value, &mut self.collected, out)?;
            finished.pop()?;
        }
        self.opened = 0;
        out.mark(depth.saturating_sub(u32::from(layout.dialect == Dialect::Total)));
        Ok(true)
    }

    fn is_pristine(&self) -> bool {
        self.opened == 0
    }

    fn footprint(&self) -> Footprint {
        let own = self.groups.footprint() + self.seen.footprint() + self.finished.footprint();
        (self.collected.iter()).fold(own, |all, it| all + it.queue.footprint())
    }

    fn save(&mut self, pieces: &mut Pieces) -> State {
        let (seen, example) = self.layout.census.save();
        State::new(records::Aggregate {
            groups: self.groups.save(pieces),
            seen: self.seen.save(pieces),
            collected: self
                .collected
                .iter_mut()
                .map(|it| it.queue.save(pieces))
                .collect(),
            finished: self.finished.save(pieces),
            opened: self.opened,
            census: records::Census { seen, example },
        })
    }

    fn restore(&mut self, state: &State, pieces: &[Arc<Piece>]) -> Restored {
        let record: records::Aggregate = state.read()?;
        ensure(record.collected.len() == self.collected.len())?;
        self.groups.restore(&record.groups, pieces)?;
        self.seen.restore(&record.seen, pieces)?;
        for (collected, saved) in self.collected.iter_mut().zip(&record.collected) {
            collected.queue.restore(saved, pieces)?;
        }
        self.opened = record.opened;
        (self.layout.census).restore(record.census.seen, record.census.example);
        Ok(self.finished.restore(&record.finished, pieces)?)
    }
}

//! `sort` and `top`. Each message waits in a sorted queue, under its key and then its number, so
//! equal keys keep their order. `sort["-n"]`: `1 null 3 @1 2` → `3 1 null @1 2`.

use std::ops::Range;
use std::sync::Arc;

use ak_lang::steps::Sort;
use ak_store::{Footprint, Piece, Pieces, Result, SortedQueue, Store};

use super::blueprint::Factory;
use super::operator::{Operator, Restored};
use super::origins::Origins;
use super::output::Output;
use super::reader::{Reader, Rows};
use crate::records::{self, State};

/// `top` drops what it will not send once it holds twice its limit, and this many more.
const SLACK: u64 = 64;

pub(super) fn factory(sort: &Sort, reader: &mut Reader) -> Factory {
    (sort.key.iter()).for_each(|(name, is_descending)| reader.sort_by(name, *is_descending));
    let limit = sort.limit.unwrap_or(u64::MAX);
    Box::new(move |store| {
        Box::new(Sorter {
            store: store.clone(),
            limit,
            queue: SortedQueue::new(store),
            origins: Origins::default(),
            taken: 0,
            held: 0,
            sent: 0,
            cutoff: None,
        })
    })
}

struct Sorter {
    store: Arc<Store>,
    limit: u64,
    queue: SortedQueue,
    origins: Origins,
    /// How many messages of this list it has been given, has kept, and has sent.
    taken: u64,
    held: u64,
    sent: u64,
    /// It has enough messages that come before any with this key.
    cutoff: Option<Vec<u8>>,
}

impl Sorter {
    fn keep_only_the_best(&mut self) -> Result<()> {
        let mut all = std::mem::replace(&mut self.queue, SortedQueue::new(&self.store));
        self.held = 0;
        while let Some(entry) = all.first() {
            if self.held == self.limit {
                self.cutoff = Some(entry.key[..entry.key.len() - size_of::<u64>()].to_vec());
                break;
            }
            self.queue.push(entry.rank, &[entry.key], &[entry.value])?;
            self.held += 1;
            all.pop()?;
        }
        Ok(())
    }
}

impl Operator for Sorter {
    fn take(&mut self, rows: &Rows, range: Range<usize>, _: &mut Output) -> Result<usize> {
        for row in range.clone() {
            let key = rows.key(row);
            self.taken += 1;
            if self.cutoff.as_deref().is_some_and(|cutoff| key >= cutoff) {
                continue;
            }
            let origin = self.origins.pack(rows.batch.origin_ref(row));
            let value = [&origin, rows.batch.message(row)];
            self.queue
                .push_by_key(&[key, &self.taken.to_be_bytes()], &value)?;
            self.held += 1;
            if self.held / 2 > self.limit.saturating_add(SLACK) {
                self.keep_only_the_best()?;
            }
        }
        Ok(range.len())
    }

    fn end_list(&mut self, depth: u32, out: &mut Output) -> Result<bool> {
        while let Some(entry) = self.queue.first().filter(|_| self.sent < self.limit) {
            if out.is_full() {
                return Ok(false);
            }
            let (origin, message) = self.origins.unpack(entry.value);
            out.send(0, message, origin);
            self.sent += 1;
            self.queue.pop()?;
        }
        if !self.queue.is_empty() {
            self.queue = SortedQueue::new(&self.store);
        }
        (self.taken, self.held, self.sent, self.cutoff) = (0, 0, 0, None);
        out.mark(depth);
        Ok(true)
    }

    fn is_pristine(&self) -> bool {
        self.taken == 0
    }

    fn footprint(&self) -> Footprint {
        self.queue.footprint()
    }

    fn save(&mut self, pieces: &mut Pieces) -> State {
        State::new(records::Sort {
            queue: self.queue.save(pieces),
            sources: self.origins.save(),
            taken: self.taken,
            held: self.held,
            sent: self.sent,
        })
    }

    fn restore(&mut self, state: &State, pieces: &[Arc<Piece>]) -> Restored {
        let record: records::Sort = state.read()?;
        self.origins.restore(record.sources);
        (self.taken, self.held, self.sent) = (record.taken, record.held, record.sent);
        Ok(self.queue.restore(&record.queue, pieces)?)
    }
}

//! Batches in order, with their size kept to hand.

use std::collections::VecDeque;

use ak_message::{Batch, Checked, Encoding, Mark};

/// A batch of one mark.
pub fn mark(depth: u32) -> Batch {
    Batch::new(Checked::default(), vec![Mark { position: 0, depth }])
}

/// An amount of stream. Items are messages and marks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Size {
    pub items: usize,
    pub bytes: usize,
}

impl Size {
    pub const ALL: Self = Self {
        items: usize::MAX,
        bytes: usize::MAX,
    };

    pub fn items(items: usize) -> Self {
        Self { items, ..Self::ALL }
    }

    pub fn of(batch: &Batch) -> Self {
        Self {
            items: batch.len(),
            bytes: batch.bytes().len(),
        }
    }

    /// True if, as a bound, it lets nothing through.
    pub fn is_spent(self) -> bool {
        self.items == 0 || self.bytes == 0
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            items: self.items + other.items,
            bytes: self.bytes + other.bytes,
        }
    }

    pub fn minus(self, other: Self) -> Self {
        Self {
            items: self.items.saturating_sub(other.items),
            bytes: self.bytes.saturating_sub(other.bytes),
        }
    }

    pub fn min(self, other: Self) -> Self {
        Self {
            items: self.items.min(other.items),
            bytes: self.bytes.min(other.bytes),
        }
    }

    /// How many items of `batch` fit this bound. One message may overshoot the bytes.
    pub fn fit(self, batch: &Batch) -> usize {
        if self.is_spent() {
            0
        } else {
            batch.len_to_reach(self.bytes).min(self.items)
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Queue {
    batches: VecDeque<Batch>,
    size: Size,
    marks: usize,
}

impl Queue {
    pub fn size(&self) -> Size {
        self.size
    }

    pub fn marks(&self) -> usize {
        self.marks
    }

    pub fn is_empty(&self) -> bool {
        self.batches.is_empty()
    }

    /// Roughly the memory that it takes. With tiny batches, most of that is bookkeeping.
    pub fn footprint(&self) -> usize {
        const PER_BATCH: usize = 256;
        const PER_ITEM: usize = 8;
        self.size.bytes + self.size.items * PER_ITEM + self.batches.len() * PER_BATCH
    }

    pub fn front(&self) -> Option<&Batch> {
        self.batches.front()
    }

    pub fn ends_with_mark(&self) -> bool {
        self.batches.back().is_some_and(Batch::ends_with_mark)
    }

    pub fn push(&mut self, batch: Batch) {
        if !batch.is_empty() {
            self.size = self.size.plus(Size::of(&batch));
            self.marks += batch.mark_count();
            self.batches.push_back(batch);
        }
    }

    pub fn append(&mut self, other: Self) {
        other.batches.into_iter().for_each(|batch| self.push(batch));
    }

    /// Takes as much of the first batch as fits `most`.
    pub fn pop(&mut self, most: Size) -> Option<Batch> {
        let front = self.batches.front_mut()?;
        let batch = match most.fit(front) {
            0 => return None,
            all if all == front.len() => self.batches.pop_front()?,
            some => front.split_front(some),
        };
        self.size = self.size.minus(Size::of(&batch));
        self.marks -= batch.mark_count();
        Some(batch)
    }

    /// Takes as much as fits `most`.
    pub fn take(&mut self, most: Size) -> Self {
        let mut taken = Self::default();
        while let Some(batch) = self.pop(most.minus(taken.size)) {
            taken.push(batch);
        }
        taken
    }

    /// A copy of as much as fits `most`.
    pub fn peek(&self, most: Size) -> Self {
        let mut shown = Self::default();
        for batch in &self.batches {
            match most.minus(shown.size).fit(batch) {
                0 => break,
                items => shown.push(batch.clone().split_front(items)),
            }
        }
        shown
    }

    /// As one batch, which is CBOR if any part is. This copies bytes, so it is a job's to do.
    pub fn joined(self) -> Batch {
        let has_cbor = self
            .batches
            .iter()
            .any(|batch| batch.encoding() == Encoding::Cbor);
        Batch::join(
            &self.into_batches(),
            if has_cbor {
                Encoding::Cbor
            } else {
                Encoding::Json
            },
        )
    }

    /// The batches share their bytes with the queue.
    pub fn to_batches(&self) -> Vec<Batch> {
        self.batches.iter().cloned().collect()
    }

    pub fn into_batches(self) -> Vec<Batch> {
        self.batches.into()
    }
}

impl From<Vec<Batch>> for Queue {
    fn from(batches: Vec<Batch>) -> Self {
        let mut queue = Self::default();
        batches.into_iter().for_each(|batch| queue.push(batch));
        queue
    }
}

impl From<Batch> for Queue {
    fn from(batch: Batch) -> Self {
        let mut queue = Self::default();
        queue.push(batch);
        queue
    }
}

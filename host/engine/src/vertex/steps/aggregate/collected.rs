//! The values that `list` and the percentiles need all of. They wait in a queue by group, so one
//! group may be larger than memory.

use std::sync::Arc;

use ak_store::{Entry, Result, SortedQueue, Store, StoreError};

const SIGN: u64 = 1 << 63;

pub(super) struct Collected {
    pub queue: SortedQueue,
}

impl Collected {
    pub fn new(store: &Arc<Store>) -> Self {
        let queue = SortedQueue::new(store);
        Self { queue }
    }

    /// The values of a group come out by their `place`.
    #[inline]
    pub fn push(&mut self, group: u64, place: u64, value: &[u8]) -> Result<()> {
        let rank = u32::try_from(group).map_or(u64::MAX, |_| group << 32 | place >> 32);
        (self.queue).push(
            rank,
            &[&group.to_be_bytes(), &place.to_be_bytes()],
            &[value],
        )
    }

    #[inline]
    pub fn push_number(&mut self, group: u64, number: f64) -> Result<()> {
        let bits = number.to_bits();
        self.push(
            group,
            if bits & SIGN == 0 { bits | SIGN } else { !bits },
            &[],
        )
    }

    /// Gives `take` the next `count` values.
    pub fn take(&mut self, count: u64, mut take: impl FnMut(u64, Entry<'_>)) -> Result<()> {
        (0..count).try_for_each(|index| {
            take(index, self.queue.first().ok_or(StoreError::Damaged)?);
            self.queue.pop()
        })
    }

    /// Takes the next `count` numbers, and gives their percentiles as SQL's `PERCENTILE_CONT` does.
    pub fn percentiles(&mut self, count: u64, percents: &[f64]) -> Result<Vec<f64>> {
        let place = |percent: &f64| percent * count.saturating_sub(1) as f64 / 100.0;
        let places = Vec::from_iter(percents.iter().map(place));
        let mut found = vec![0.0; places.len()];
        self.take(count, |index, entry| {
            for (place, found) in places.iter().zip(&mut found) {
                if index == *place as u64 {
                    *found = number_in(entry);
                } else if index == *place as u64 + 1 && place.fract() > 0.0 {
                    *found = between(*found, number_in(entry), place.fract());
                }
            }
        })?;
        Ok(found)
    }
}

fn between(low: f64, high: f64, fraction: f64) -> f64 {
    match high - low {
        gap if gap.is_finite() => low + gap * fraction,
        _ => low * (1.0 - fraction) + high * fraction,
    }
}

fn number_in(entry: Entry<'_>) -> f64 {
    let place = u64::from_be_bytes(*entry.key.last_chunk().expect("a key ends in a place"));
    f64::from_bits(if place & SIGN == 0 {
        !place
    } else {
        place ^ SIGN
    })
}

//! The lengths of the queues over time, in bounded memory.

use std::time::Duration;

const MAX_SAMPLES: usize = 240;
const FIRST_INTERVAL: Duration = Duration::from_millis(2);

#[derive(Default)]
pub struct History {
    /// The time of each sample, and how many items each channel then held.
    pub(super) samples: Vec<(Duration, Vec<usize>)>,
    halvings: u32,
}

impl History {
    /// Adds a sample, and returns how long to wait before the next.
    pub fn add(&mut self, elapsed: Duration, lengths: Vec<usize>) -> Duration {
        if self.samples.len() == MAX_SAMPLES {
            self.samples = std::mem::take(&mut self.samples)
                .into_iter()
                .step_by(2)
                .collect();
            self.halvings += 1;
        }
        self.samples.push((elapsed, lengths));
        FIRST_INTERVAL.saturating_mul(2u32.saturating_pow(self.halvings))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_year_is_covered_evenly_by_few_samples() {
        let (mut history, mut now) = (History::default(), Duration::ZERO);
        while now < Duration::from_secs(365 * 86_400) {
            now += history.add(now, vec![1]);
        }
        assert!((MAX_SAMPLES / 2..=MAX_SAMPLES).contains(&history.samples.len()));
        assert!(
            history
                .samples
                .windows(2)
                .all(|pair| pair[1].0 - pair[0].0 < now / 100)
        );
    }
}

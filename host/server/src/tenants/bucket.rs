//! A leaky bucket: what is used fills it, and it empties in one period from full.

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bucket {
    pub level: f64,
    /// When `level` was measured, in microseconds since 1970.
    pub measured_at: u64,
}

impl Bucket {
    /// Brings the level up to `now`. A clock that is set back drains nothing.
    pub fn drain(&mut self, now: u64, per_second: f64) {
        let seconds = now.saturating_sub(self.measured_at) as f64 / 1e6;
        self.level = (self.level - seconds * per_second).max(0.0);
        self.measured_at = now;
    }

    /// Whole seconds until the level is down to `most`, if it is above that.
    pub fn wait_for(&self, most: f64, per_second: f64) -> Option<u64> {
        (self.level > most).then(|| ((self.level - most) / per_second).ceil() as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::Bucket;

    #[test]
    fn it_drains_steadily_and_no_further_than_empty() {
        let mut bucket = Bucket {
            level: 10.0,
            measured_at: 1_000_000,
        };
        bucket.drain(3_000_000, 2.0);
        assert_eq!((bucket.level, bucket.wait_for(1.0, 2.0)), (6.0, Some(3)));
        bucket.drain(0, 2.0);
        assert_eq!(bucket.level, 6.0);
        bucket.drain(60_000_000, 2.0);
        assert_eq!((bucket.level, bucket.wait_for(0.0, 2.0)), (0.0, None));
    }
}

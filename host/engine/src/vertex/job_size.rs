//! Sizes the jobs of a box from what earlier ones cost.
//!
//! A job should last about a millisecond: long enough to hide the cost of a call, and short
//! enough to share out. So a costly box gets one message at a time, and a cheap one thousands.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use crate::ports::Ports;
use crate::queue::Size;

const JOB_TIME: Duration = Duration::from_millis(1);
/// A batch of this size stays in a core's cache from one box to the next.
pub(super) const JOB_BYTES: usize = 128 << 10;
/// A few cheap messages say little about the rest, so a job grows by this factor at most.
const GROWTH: usize = 8;

/// Each vertex has its own estimate, which only its own jobs change. They also leave it for the
/// next copy of the vertex, so a new replica starts where the others have got to.
#[derive(Clone, Debug)]
pub(crate) struct JobSizer {
    own: Estimate,
    /// `None` if it is to learn nothing.
    shared: Option<Arc<Mutex<Estimate>>>,
}

#[derive(Clone, Copy, Debug)]
struct Estimate {
    items: usize,
    time_per_item: Option<Duration>,
}

/// What one job did.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sample {
    pub items: usize,
    /// Whether it left some of what it was given.
    pub cut_short: bool,
    pub time: Duration,
    pub bytes_out: usize,
}

impl JobSizer {
    pub fn new() -> Self {
        Self {
            own: Estimate::NOTHING,
            shared: Some(Arc::new(Mutex::new(Estimate::NOTHING))),
        }
    }

    /// A job for each message. Fragments are few, and a cheap one says nothing about the next.
    pub fn one_by_one() -> Self {
        Self {
            own: Estimate::NOTHING,
            shared: None,
        }
    }

    pub fn for_a_copy(&self) -> Self {
        Self {
            own: self
                .shared
                .as_ref()
                .map_or(self.own, |shared| *shared.lock()),
            shared: self.shared.clone(),
        }
    }

    pub fn job_size(&self, ports: &Ports<'_>) -> Size {
        Size {
            items: self.own.items.min(ports.settings().batch),
            bytes: JOB_BYTES,
        }
    }

    /// How many items make a job, however many a call may be given.
    pub fn items(&self) -> usize {
        self.own.items
    }

    /// `None` until a job has shown it.
    pub fn time_per_item(&self) -> Option<Duration> {
        self.own.time_per_item
    }

    /// Whether `queued` items should get a job of their own now, rather than wait for
    /// a running one and go in a larger batch.
    pub fn is_worth_a_job(&self, queued: usize, ports: &Ports<'_>) -> bool {
        let is_costly = |each: Duration| {
            each.saturating_mul(queued.try_into().unwrap_or(u32::MAX))
                >= ports.settings().proliferation_threshold
        };
        ports.running() == 0 || self.own.time_per_item.is_none_or(is_costly)
    }

    pub(super) fn observe(&mut self, sample: Sample) {
        if let Some(shared) = &self.shared {
            self.own.observe(sample);
            *shared.lock() = self.own;
        }
    }
}

impl Estimate {
    const NOTHING: Self = Self {
        items: 1,
        time_per_item: None,
    };

    fn observe(&mut self, sample: Sample) {
        if sample.time.is_zero() {
            // Marks and singletons never reach the box, and say nothing about its cost.
            self.items = self.items.max(sample.items * GROWTH);
            return;
        }
        let items = sample.items.max(1);
        let each = sample
            .time
            .div_f64(items as f64)
            .max(Duration::from_nanos(1));
        let by_time = JOB_TIME.div_duration_f64(each) as usize;
        let by_bytes = items * JOB_BYTES / sample.bytes_out.max(1);
        let by_trust = if sample.cut_short {
            items
        } else {
            self.items.max(items * GROWTH)
        };
        self.items = by_time.min(by_bytes).min(by_trust).max(1);
        self.time_per_item = Some(each);
    }
}

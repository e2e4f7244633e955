//! Sizes the jobs of a box from what earlier ones cost.
//!
//! A job should last about a millisecond: long enough to hide the cost of a call, and short
//! enough to share out. So a costly box gets one message at a time, and a cheap one thousands.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use crate::graph::Ports;
use crate::queue::Size;

const JOB_TIME: Duration = Duration::from_millis(1);
/// A batch of this size stays in a core's cache from one box to the next.
pub(super) const JOB_BYTES: usize = 128 << 10;
/// A few cheap messages say little about the rest, so trust grows by this factor at most.
const GROWTH: usize = 8;

/// Clones share what is learnt, so a new replica starts where the others have got to.
#[derive(Clone, Debug)]
pub(crate) struct Pace(Option<Arc<Mutex<Learnt>>>);

#[derive(Clone, Copy, Debug)]
struct Learnt {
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

impl Learnt {
    const NOTHING: Self = Self {
        items: 1,
        time_per_item: None,
    };
}

impl Pace {
    pub fn new() -> Self {
        Self(Some(Arc::new(Mutex::new(Learnt::NOTHING))))
    }

    /// A job for each message. Fragments are few, and a cheap one says nothing about the next.
    pub fn one_by_one() -> Self {
        Self(None)
    }

    fn learnt(&self) -> Learnt {
        self.0
            .as_ref()
            .map_or(Learnt::NOTHING, |learnt| *learnt.lock())
    }

    pub fn job_size(&self, ports: &Ports<'_>) -> Size {
        Size {
            items: self.learnt().items.min(ports.settings().batch),
            bytes: JOB_BYTES,
        }
    }

    /// Whether `queued` items should get a job of their own now, rather than wait for
    /// a running one and go in a larger batch.
    pub fn is_worth_a_job(&self, queued: usize, ports: &Ports<'_>) -> bool {
        let is_costly = |each: Duration| {
            each.saturating_mul(queued.try_into().unwrap_or(u32::MAX))
                >= ports.settings().proliferation_threshold
        };
        ports.running() == 0 || self.learnt().time_per_item.is_none_or(is_costly)
    }

    pub(super) fn observe(&self, sample: Sample) {
        if let Some(learnt) = &self.0 {
            learnt.lock().observe(sample);
        }
    }
}

impl Learnt {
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

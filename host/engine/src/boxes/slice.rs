//! How long a job of a transductor or inductor may go on.
//!
//! A box must read a continuation before its first step, and write one after its last. So a large
//! one earns a slice several times as long as reading it took, which keeps the whole induction
//! linear. That is processor time, or a process that is kept waiting would only read and write.

use std::time::{Duration, Instant};

use rustix::time::{ClockId, clock_gettime};

/// After this long a job hands in what it has, so that its consumer need not wait.
const TIME_SLICE: Duration = Duration::from_millis(4);
/// A continuation below this size costs too little to matter.
pub(crate) const SMALL_CONTINUATION: usize = 4 << 10;
const WORK_PER_READING: u32 = 8;
/// A box that sleeps uses no processor time. Its slice is stretched this many times at most.
const MOST_STRETCHES: u32 = 64;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Slice {
    deadline: Instant,
    stage: Stage,
}

/// Its times are those of the thread's processor clock.
#[derive(Clone, Copy, Debug)]
enum Stage {
    Fixed,
    Reading { since: Duration },
    Working { until: Duration, stretches: u32 },
}

impl Slice {
    /// Starts one on this thread, for a call with a continuation of so many bytes.
    pub fn start(continuation: usize) -> Self {
        match continuation {
            ..SMALL_CONTINUATION => Self::until(Instant::now() + TIME_SLICE),
            _ => Self {
                deadline: Instant::now(),
                stage: Stage::Reading {
                    since: processor_time(),
                },
            },
        }
    }

    pub fn until(deadline: Instant) -> Self {
        let stage = Stage::Fixed;
        Self { deadline, stage }
    }

    /// The first time that it is asked, the continuation counts as read.
    pub fn is_over(&mut self) -> bool {
        let now = Instant::now();
        let (until, stretches) = match self.stage {
            _ if now < self.deadline => return false,
            Stage::Fixed
            | Stage::Working {
                stretches: MOST_STRETCHES,
                ..
            } => return true,
            Stage::Working { until, stretches } => (until, stretches + 1),
            Stage::Reading { since } => {
                let read_at = processor_time();
                (
                    read_at + TIME_SLICE.max(WORK_PER_READING * (read_at - since)),
                    0,
                )
            }
        };
        let left = until.saturating_sub(processor_time());
        (self.deadline, self.stage) = (now + left, Stage::Working { until, stretches });
        left.is_zero()
    }
}

fn processor_time() -> Duration {
    Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default()
}

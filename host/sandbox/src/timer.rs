//! Times the steps of a box.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ak_engine::{Trap, TrapKind};
use parking_lot::Mutex;
use rustix::time::{ClockId, clock_gettime};

/// Enforces the time limit of a step. The clock is read only at ticks, so a quick call pays nothing
/// for it.
#[derive(Default)]
pub(crate) struct StepTimer {
    limit: Duration,
    /// The call's progress at some tick, and the thread's processor time then.
    seen: Option<(u64, Duration)>,
    sleeps: Sleeps,
}

impl StepTimer {
    pub fn start(&mut self, limit: Duration) {
        (self.limit, self.seen) = (limit, None);
        *self.sleeps.0.lock() = Slept::none(limit);
    }

    pub fn sleeps(&self) -> Sleeps {
        self.sleeps.clone()
    }

    pub fn tick(&mut self, progress: u64) -> Result<(), Trap> {
        self.check_sleeps()?;
        let now = Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default();
        match self.seen {
            Some((seen, since)) if seen == progress => {
                if now - since >= self.sleeps.0.lock().left {
                    return Err(self.overrun());
                }
            }
            _ => {
                self.start(self.limit);
                self.seen = Some((progress, now));
            }
        }
        Ok(())
    }

    /// A box whose sleep was cut short must not carry on as if it had slept.
    pub fn check_sleeps(&self) -> Result<(), Trap> {
        match self.sleeps.0.lock().left {
            Duration::ZERO => Err(self.overrun()),
            _ => Ok(()),
        }
    }

    fn overrun(&self) -> Trap {
        let limit = humantime::format_duration(self.limit);
        let reason =
            format!("one step ran for over {limit}, its time limit; --timeout raises that");
        Trap::new(TrapKind::Time, reason)
    }
}

/// The real sleeps of the current step, which take no processor time but do hold a worker.
#[derive(Clone, Default)]
pub(crate) struct Sleeps(Arc<Mutex<Slept>>);

#[derive(Default)]
struct Slept {
    /// The time limit, less the sleeps so far.
    left: Duration,
    /// A box can wait for several alarms at once, and that time counts only once.
    counted_until: Option<Instant>,
}

impl Slept {
    fn none(limit: Duration) -> Self {
        Self {
            left: limit,
            counted_until: None,
        }
    }
}

impl Sleeps {
    /// Ends early if the step runs out of time.
    pub async fn sleep(&self, wanted: Duration) {
        let (started, allowed) = (Instant::now(), wanted.min(self.0.lock().left));
        if allowed.is_zero() {
            return;
        }
        tokio::time::sleep(allowed).await;
        // Waking late is the machine's doing, but a flood of tiny sleeps must still add up.
        let ended = Instant::now().min(started + allowed + Duration::from_millis(1));
        let mut slept = self.0.lock();
        let from = slept.counted_until.map_or(started, |at| at.max(started));
        slept.left = slept.left.saturating_sub(ended.duration_since(from));
        slept.counted_until = Some(ended.max(from));
    }
}

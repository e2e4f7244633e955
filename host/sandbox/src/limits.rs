//! What one instance of a box may use.

use std::time::Duration;

use ak_engine::{Trap, TrapKind};
use bytesize::ByteSize;
use rustix::time::{ClockId, clock_gettime};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Bytes, over all the memories and tables of an instance. The default, 256 MiB, has
    /// room for an interpreter and its data.
    pub memory: usize,
    /// Processor time for one step. The default is 10 s. Waiting for a busy machine does
    /// not count, and a batch that overruns is tried again one step at a time.
    pub timeout: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            memory: 256 << 20,
            timeout: Duration::from_secs(10),
        }
    }
}

/// Counts the memory of an instance. Going past the limit traps, rather than failing the
/// allocation, so that the user hears of the limit and not of the guest's dismay.
pub(crate) struct MemoryMeter {
    limit: usize,
    used: usize,
}

impl MemoryMeter {
    pub fn new(limit: usize) -> Self {
        Self { limit, used: 0 }
    }

    fn grow(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
        unit: usize,
    ) -> wasmtime::Result<bool> {
        if maximum.is_some_and(|maximum| desired > maximum) {
            return Ok(false);
        }
        let wanted = self
            .used
            .saturating_add((desired - current).saturating_mul(unit));
        if wanted > self.limit {
            let (wanted, limit) = (ByteSize(wanted as u64), ByteSize(self.limit as u64));
            let reason = format!(
                "it needed {wanted} of memory, over its limit of {limit}; --memory raises that"
            );
            return Err(Trap::new(TrapKind::Memory, reason).into());
        }
        self.used = wanted;
        Ok(true)
    }
}

impl wasmtime::ResourceLimiter for MemoryMeter {
    fn memory_growing(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
    ) -> wasmtime::Result<bool> {
        self.grow(current, desired, maximum, 1)
    }

    fn table_growing(
        &mut self,
        current: usize,
        desired: usize,
        maximum: Option<usize>,
    ) -> wasmtime::Result<bool> {
        self.grow(current, desired, maximum, size_of::<usize>())
    }
}

/// Times a step. It is read only at ticks, so a quick call pays nothing for it.
pub(crate) struct StepTimer {
    limit: Duration,
    /// The call's progress at some tick, and the thread's processor time then.
    seen: Option<(u64, Duration)>,
}

impl StepTimer {
    pub fn new(limit: Duration) -> Self {
        Self { limit, seen: None }
    }

    pub fn tick(&mut self, progress: u64) -> Result<(), Trap> {
        let now = Duration::try_from(clock_gettime(ClockId::ThreadCPUTime)).unwrap_or_default();
        match self.seen {
            Some((seen, since)) if seen == progress && now - since >= self.limit => {
                let limit = humantime::format_duration(self.limit);
                let reason =
                    format!("one step ran for over {limit}, its time limit; --timeout raises that");
                return Err(Trap::new(TrapKind::Time, reason));
            }
            Some((seen, _)) if seen == progress => {}
            _ => self.seen = Some((progress, now)),
        }
        Ok(())
    }
}

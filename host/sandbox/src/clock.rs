//! The time that a box sees. It is virtual unless the real clock is granted.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use wasmtime::component::Resource;
use wasmtime_wasi::HostWallClock;
use wasmtime_wasi::p2::bindings::clocks::monotonic_clock;
use wasmtime_wasi::p2::{DynPollable, Pollable, subscribe};

use crate::instance::Guest;
use crate::timer::Sleeps;

/// Each reading moves a virtual clock on by this many nanoseconds, so that a box that waits
/// by polling gets there.
const STEP: u64 = 1000;

/// Nanoseconds since the instance was made.
#[derive(Clone)]
pub(crate) enum Clock {
    Virtual(VirtualClock),
    Real(Instant),
}

impl Clock {
    fn read(&self) -> u64 {
        match self {
            Self::Virtual(clock) => clock.read(),
            Self::Real(start) => start.elapsed().as_nanos() as u64,
        }
    }
}

/// A clock that moves only with its box. Its reading also serves as the time since 1970.
#[derive(Clone, Default)]
pub(crate) struct VirtualClock(Arc<AtomicU64>);

impl VirtualClock {
    fn read(&self) -> u64 {
        self.advance_to(self.0.load(Ordering::Relaxed).saturating_add(STEP))
    }

    fn advance_to(&self, time: u64) -> u64 {
        self.0.fetch_max(time, Ordering::Relaxed).max(time)
    }
}

impl HostWallClock for VirtualClock {
    fn resolution(&self) -> Duration {
        Duration::from_nanos(STEP)
    }

    fn now(&self) -> Duration {
        Duration::from_nanos(self.read())
    }
}

impl monotonic_clock::Host for Guest {
    fn now(&mut self) -> wasmtime::Result<u64> {
        Ok(self.wasi.clock.read())
    }

    fn resolution(&mut self) -> wasmtime::Result<u64> {
        Ok(STEP)
    }

    fn subscribe_instant(&mut self, time: u64) -> wasmtime::Result<Resource<DynPollable>> {
        if matches!(self.wasi.clock, Clock::Real(_)) {
            // The sleep must be charged to this step, which no tick may have seen yet.
            self.timer.tick(self.call.progress())?;
        }
        let alarm = self.wasi.table.push(Alarm {
            clock: self.wasi.clock.clone(),
            time,
            sleeps: self.timer.sleeps(),
        })?;
        subscribe(&mut self.wasi.table, alarm)
    }

    fn subscribe_duration(&mut self, duration: u64) -> wasmtime::Result<Resource<DynPollable>> {
        self.subscribe_instant(self.wasi.clock.read().saturating_add(duration))
    }
}

struct Alarm {
    clock: Clock,
    time: u64,
    sleeps: Sleeps,
}

#[wasmtime_wasi::async_trait]
impl Pollable for Alarm {
    async fn ready(&mut self) {
        match &self.clock {
            Clock::Virtual(clock) => _ = clock.advance_to(self.time),
            Clock::Real(_) => {
                let wait = self.time.saturating_sub(self.clock.read());
                self.sleeps.sleep(Duration::from_nanos(wait)).await;
            }
        }
    }
}

//! A WASI with nothing in it.
//!
//! All of WASI 0.2 is linked, because language runtimes import it whether or not they use
//! it. There are no files, variables or sockets. The clock is virtual, so that a sleep
//! cannot hold a worker, and random bytes are the same in every instance.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use rand::SeedableRng;
use rand::rngs::StdRng;
use wasmtime::component::{HasSelf, Linker, Resource, ResourceTable};
use wasmtime_wasi::p2::bindings::clocks::monotonic_clock;
use wasmtime_wasi::p2::{DynPollable, Pollable, subscribe};
use wasmtime_wasi::{HostWallClock, WasiCtx, WasiCtxView, WasiView};

use crate::instance::Guest;
use crate::log::LogStream;

pub(crate) struct Wasi {
    context: WasiCtx,
    table: ResourceTable,
    clock: Clock,
}

impl Wasi {
    pub fn new([stdout, stderr]: [LogStream; 2]) -> Self {
        let clock = Clock::default();
        let context = WasiCtx::builder()
            .stdout(stdout)
            .stderr(stderr)
            .wall_clock(clock.clone())
            .secure_random(StdRng::seed_from_u64(1))
            .insecure_random(StdRng::seed_from_u64(2))
            .insecure_random_seed(3)
            .allow_tcp(false)
            .allow_udp(false)
            .allow_ip_name_lookup(false)
            .build();
        Self {
            context,
            table: ResourceTable::new(),
            clock,
        }
    }

    pub fn link(linker: &mut Linker<Guest>) -> wasmtime::Result<()> {
        wasmtime_wasi::p2::add_to_linker_sync(linker)?;
        linker.allow_shadowing(true);
        monotonic_clock::add_to_linker::<_, HasSelf<Self>>(linker, |guest| &mut guest.wasi)?;
        linker.allow_shadowing(false);
        Ok(())
    }
}

impl WasiView for Guest {
    fn ctx(&mut self) -> WasiCtxView<'_> {
        WasiCtxView {
            ctx: &mut self.wasi.context,
            table: &mut self.wasi.table,
        }
    }
}

/// Nanoseconds since the instance was made, and since 1970.
#[derive(Clone, Default)]
struct Clock(Arc<AtomicU64>);

impl Clock {
    /// Each reading moves it on by this, so that a box that waits by polling gets there.
    const STEP: u64 = 1000;

    fn read(&self) -> u64 {
        self.advance_to(self.0.load(Ordering::Relaxed).saturating_add(Self::STEP))
    }

    fn advance_to(&self, time: u64) -> u64 {
        self.0.fetch_max(time, Ordering::Relaxed).max(time)
    }
}

impl HostWallClock for Clock {
    fn resolution(&self) -> Duration {
        Duration::from_nanos(Self::STEP)
    }

    fn now(&self) -> Duration {
        Duration::from_nanos(self.read())
    }
}

impl monotonic_clock::Host for Wasi {
    fn now(&mut self) -> wasmtime::Result<u64> {
        Ok(self.clock.read())
    }

    fn resolution(&mut self) -> wasmtime::Result<u64> {
        Ok(Clock::STEP)
    }

    fn subscribe_instant(&mut self, time: u64) -> wasmtime::Result<Resource<DynPollable>> {
        let alarm = self.table.push(Alarm {
            clock: self.clock.clone(),
            time,
        })?;
        subscribe(&mut self.table, alarm)
    }

    fn subscribe_duration(&mut self, duration: u64) -> wasmtime::Result<Resource<DynPollable>> {
        self.subscribe_instant(self.clock.read().saturating_add(duration))
    }
}

struct Alarm {
    clock: Clock,
    time: u64,
}

#[wasmtime_wasi::async_trait]
impl Pollable for Alarm {
    async fn ready(&mut self) {
        self.clock.advance_to(self.time);
    }
}

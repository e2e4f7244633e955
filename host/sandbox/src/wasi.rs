//! A WASI with nothing in it but what was granted.
//!
//! All of WASI 0.2 is linked, because language runtimes import it whether or not they use
//! it. There are no files, variables or sockets. The clock is virtual, so that a sleep
//! cannot hold a worker, and random bytes are the same in every instance.

use std::time::Instant;

use rand::SeedableRng;
use rand::rngs::StdRng;
use wasmtime::component::{HasSelf, Linker, ResourceTable};
use wasmtime_wasi::p2::bindings::clocks::monotonic_clock;
use wasmtime_wasi::{FsPerms, WasiCtx, WasiCtxView, WasiView};

use crate::clock::{Clock, VirtualClock};
use crate::instance::Guest;
use crate::log::LogStream;
use crate::{Policy, SetUpError};

pub(crate) struct Wasi {
    context: WasiCtx,
    pub table: ResourceTable,
    pub clock: Clock,
}

impl Wasi {
    pub fn new([stdout, stderr]: [LogStream; 2], policy: &Policy) -> Result<Self, SetUpError> {
        let Policy { grants, limits, .. } = policy;
        let mut builder = WasiCtx::builder();
        builder
            .stdout(stdout)
            .stderr(stderr)
            .allow_blocking_current_thread(true)
            .allow_tcp(false)
            .allow_udp(false)
            .allow_ip_name_lookup(false);
        if !grants.real_random {
            builder
                .secure_random(StdRng::seed_from_u64(1))
                .insecure_random(StdRng::seed_from_u64(2))
                .insecure_random_seed(3);
        }
        let clock = if grants.real_clock {
            Clock::Real(Instant::now())
        } else {
            let clock = VirtualClock::default();
            builder.wall_clock(clock.clone());
            Clock::Virtual(clock)
        };
        for (name, value) in &grants.variables {
            builder.env(name, value);
        }
        for (seen_as, folder) in &grants.folders {
            let opened = builder.preopened_dir(folder, seen_as, FsPerms::ReadOnly);
            opened.map_err(|error| SetUpError::Folder {
                path: folder.clone(),
                why: (error.downcast_ref())
                    .map_or_else(|| error.to_string(), ak_message::io_reason),
            })?;
        }
        let mut table = ResourceTable::new();
        table.set_max_capacity(limits.handles);
        Ok(Self {
            context: builder.build(),
            table,
            clock,
        })
    }

    pub fn link(linker: &mut Linker<Guest>) -> wasmtime::Result<()> {
        wasmtime_wasi::p2::add_to_linker_sync(linker)?;
        linker.allow_shadowing(true);
        monotonic_clock::add_to_linker::<_, HasSelf<Guest>>(linker, |guest| guest)?;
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

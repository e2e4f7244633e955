//! One instance of a component, in a store of its own.

use std::sync::Arc;
use std::time::Duration;

use ak_engine::{BoxInstance, Call, Reply, Request, Trap, TrapKind};
use wasmtime::component::InstancePre;
use wasmtime::{Store, UpdateDeadline};

use crate::bindings::Exports;
use crate::limits::{MemoryMeter, StepTimer};
use crate::log::LogStream;
use crate::sandbox::Core;
use crate::wasi::Wasi;
use crate::{Limits, Log, SetUpError, Unusable};

/// What the store holds for the host.
pub(crate) struct Guest {
    pub call: Call,
    pub wasi: Wasi,
    memory: MemoryMeter,
    timer: StepTimer,
    streams: [LogStream; 2],
}

pub(crate) struct Instance {
    core: Arc<Core>,
    store: Store<Guest>,
    exports: Exports,
    limits: Limits,
}

impl Instance {
    /// `name` is what its log lines go under.
    pub fn new(
        core: Arc<Core>,
        component: &InstancePre<Guest>,
        name: &str,
        limits: Limits,
        log: &Log,
    ) -> Result<Self, SetUpError> {
        let streams = [(); 2].map(|()| LogStream::new(name, log.clone()));
        let guest = Guest {
            call: Call::default(),
            wasi: Wasi::new(streams.clone()),
            memory: MemoryMeter::new(limits.memory),
            timer: StepTimer::new(limits.timeout),
            streams,
        };
        let mut store = Store::new(&core.engine, guest);
        store.limiter(|guest| &mut guest.memory);
        // Lists may overlap in a guest's memory, so its size alone does not bound their copies.
        store.set_hostcall_fuel(limits.memory.saturating_mul(2).min(MOST_COPIED));
        store.epoch_deadline_callback(|mut store| {
            let Guest { call, timer, .. } = store.data_mut();
            if call.is_unwanted() {
                return Err(Trap::new(TrapKind::Fatal, "it was cut short").into());
            }
            timer.tick(call.progress())?;
            Ok(UpdateDeadline::Continue(1))
        });
        let instance = enter(&core, &mut store, start_up_time(limits), |store| {
            component.instantiate(store)
        })?;
        let exports = Exports::find(instance, &mut store)
            .map_err(|error| Unusable::Mismatch(error.to_string()))?;
        Ok(Self {
            core,
            store,
            exports,
            limits,
        })
    }

    pub fn describe(&mut self) -> Result<String, Trap> {
        self.enter(start_up_time(self.limits), Exports::describe)
    }

    pub fn set_up(&mut self, name: &str, parameters: &[u8]) -> Result<Result<(), String>, Trap> {
        self.enter(start_up_time(self.limits), |exports, store| {
            exports.set_up(store, name, parameters)
        })
    }

    fn enter<T>(
        &mut self,
        timeout: Duration,
        call: impl FnOnce(&Exports, &mut Store<Guest>) -> wasmtime::Result<T>,
    ) -> Result<T, Trap> {
        enter(&self.core, &mut self.store, timeout, |store| {
            call(&self.exports, store)
        })
    }
}

/// The most that one call may hand over, which keeps a batch within its 32-bit offsets.
const MOST_COPIED: usize = 1 << 30;

/// Starting an interpreter is no step, so a tight limit on steps must not prevent it.
fn start_up_time(limits: Limits) -> Duration {
    limits.timeout.max(Limits::default().timeout)
}

fn enter<T>(
    core: &Core,
    store: &mut Store<Guest>,
    timeout: Duration,
    call: impl FnOnce(&mut Store<Guest>) -> wasmtime::Result<T>,
) -> Result<T, Trap> {
    let guest = store.data_mut();
    guest.timer = StepTimer::new(timeout);
    guest
        .streams
        .iter()
        .for_each(|stream| stream.mute(guest.call.is_replay()));
    store.set_epoch_deadline(1);
    let result = core.ticker.during(|| call(store));
    store.data().streams.iter().for_each(LogStream::end_line);
    result.map_err(explain)
}

fn explain(error: wasmtime::Error) -> Trap {
    if let Some(trap) = error.downcast_ref::<Trap>() {
        return trap.clone();
    }
    let reason = match error.downcast_ref::<wasmtime::Trap>() {
        Some(wasmtime::Trap::StackOverflow) => "it ran out of stack".to_owned(),
        Some(trap) => format!(
            "it trapped: {}",
            trap.to_string().trim_start_matches("wasm trap: ")
        ),
        None if error.is::<wasmtime_wasi::I32Exit>() => "it called `exit`".to_owned(),
        None => format!("it trapped: {}", error.root_cause()),
    };
    Trap::new(TrapKind::Crash, reason)
}

impl BoxInstance for Instance {
    fn call(&mut self, request: Request, call: &mut Call) -> Result<Reply, Trap> {
        std::mem::swap(&mut self.store.data_mut().call, call);
        let reply = self.enter(self.limits.timeout, |exports, store| {
            exports.call(store, request)
        });
        std::mem::swap(&mut self.store.data_mut().call, call);
        reply
    }
}

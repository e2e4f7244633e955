//! One instance of a component, in a store of its own.

use std::sync::Arc;
use std::time::Duration;

use ak_engine::{BoxInstance, Call, Reply, Request, Trap, TrapKind, on_own_thread};
use ak_message::io_reason;
use wasmtime::{PoolConcurrencyLimitError, Store, UpdateDeadline};

use crate::bindings::Exports;
use crate::log::{LogStream, PlaceLog};
use crate::memory::{MemoryMeter, is_crowded, is_out_of_memory};
use crate::sandbox::{Core, Linked};
use crate::timer::StepTimer;
use crate::traps::{explain, most_copied};
use crate::wasi::Wasi;
use crate::{Limits, Policy, SetUpError, Unusable};

/// The stack for the host's functions, when a box calls them from the bottom of its own.
const HOST_STACK: usize = 512 << 10;

/// What the store holds for the host.
pub(crate) struct Guest {
    pub call: Call,
    pub wasi: Wasi,
    pub timer: StepTimer,
    memory: MemoryMeter,
    streams: [LogStream; 2],
    limits: Limits,
}

pub(crate) struct Instance {
    core: Arc<Core>,
    store: Store<Guest>,
    exports: Exports,
    memory_after_set_up: usize,
    has_been_called: bool,
    is_worn: bool,
}

impl Instance {
    pub fn new(
        linked: &Linked,
        policy: &Policy,
        log: &Arc<PlaceLog>,
        is_quiet: bool,
    ) -> Result<Self, SetUpError> {
        let (core, limits) = (linked.core.clone(), policy.limits);
        let streams = [(); 2].map(|()| LogStream::new(log.clone(), is_quiet));
        let guest = Guest {
            call: Call::default(),
            wasi: Wasi::new(streams.clone(), policy)?,
            timer: StepTimer::default(),
            memory: MemoryMeter::new(limits.memory),
            streams,
            limits,
        };
        let mut store = Store::new(&core.engine, guest);
        store.limiter(|guest| &mut guest.memory);
        store.set_hostcall_fuel(most_copied(&limits));
        store.set_max_component_handles(limits.handles);
        store.epoch_deadline_callback(|mut store| {
            let Guest { call, timer, .. } = store.data_mut();
            if call.is_unwanted() {
                return Err(Trap::new(TrapKind::Fatal, "it was cut short").into());
            }
            timer.tick(call.progress())?;
            Ok(UpdateDeadline::Continue(1))
        });
        let instance = enter(&core, &mut store, start_up_time(&limits), |store| {
            linked.component.instantiate(store)
        });
        let instance = instance.map_err(|error| {
            if error.is::<PoolConcurrencyLimitError>() || is_out_of_memory(&error) {
                SetUpError::NoRoom
            } else {
                explain(&error, &limits).into()
            }
        })?;
        let exports = Exports::find(instance, &mut store)
            .map_err(|error| Unusable::Mismatch(error.to_string()))?;
        Ok(Self {
            core,
            store,
            exports,
            memory_after_set_up: 0,
            has_been_called: false,
            is_worn: false,
        })
    }

    pub fn describe(&mut self) -> Result<String, Trap> {
        self.enter(start_up_time(self.limits()), Exports::describe)
    }

    pub fn set_up(
        &mut self,
        name: &str,
        parameters: &[u8],
        variables: &[(String, String)],
    ) -> Result<Result<(), String>, Trap> {
        let answer = self.enter(start_up_time(self.limits()), |exports, store| {
            exports.set_up(store, name, parameters, variables)
        });
        self.memory_after_set_up = self.memory();
        answer
    }

    fn limits(&self) -> &Limits {
        &self.store.data().limits
    }

    fn memory(&self) -> usize {
        self.store.data().memory.used()
    }

    fn enter<T: Send>(
        &mut self,
        timeout: Duration,
        call: impl FnOnce(&Exports, &mut Store<Guest>) -> wasmtime::Result<T> + Send,
    ) -> Result<T, Trap> {
        enter(&self.core, &mut self.store, timeout, |store| {
            call(&self.exports, store)
        })
        .map_err(|error| explain(&error, self.limits()))
    }
}

/// Starting an interpreter is no step, so a tight limit on steps must not prevent it.
fn start_up_time(limits: &Limits) -> Duration {
    limits.timeout.max(Limits::default().timeout)
}

fn enter<T: Send>(
    core: &Core,
    store: &mut Store<Guest>,
    timeout: Duration,
    call: impl FnOnce(&mut Store<Guest>) -> wasmtime::Result<T> + Send,
) -> wasmtime::Result<T> {
    store.data_mut().timer.start(timeout);
    store.set_epoch_deadline(1);
    let stack = store.data().limits.stack;
    let run = || with_stack(stack, || core.ticker.during(|| call(store)));
    // WASI's calls block on a future, which tokio does not allow on a thread of its own.
    let result = match tokio::runtime::Handle::try_current() {
        Ok(_) => on_own_thread(run).map_err(|error| {
            let reason = format!("cannot start a thread for it: {}", io_reason(&error));
            Trap::new(TrapKind::Fatal, reason)
        })?,
        Err(_) => run(),
    }?;
    store.data().streams.iter().for_each(LogStream::end_line);
    store.data().timer.check_sleeps()?;
    result
}

/// wasmtime takes it on trust that the thread has as much stack as the limit allows.
fn with_stack<T>(limit: usize, call: impl FnOnce() -> T) -> Result<T, Trap> {
    let needed = limit + HOST_STACK;
    if stacker::remaining_stack().is_some_and(|left| left >= needed) {
        return Ok(call());
    }
    // stacker panics if the system refuses, so ask for as much first.
    if std::hint::black_box(&mut Vec::<u8>::new())
        .try_reserve_exact(needed)
        .is_err()
    {
        let reason = "the system has no memory for its stack; see `ulimit -v`, or lower --stack";
        return Err(Trap::new(TrapKind::Fatal, reason));
    }
    Ok(stacker::grow(needed, call))
}

impl BoxInstance for Instance {
    fn call(&mut self, request: Request, call: &mut Call) -> Result<Reply, Trap> {
        for stream in &self.store.data().streams {
            stream.mute(call.is_replay());
        }
        let before = self.memory();
        std::mem::swap(&mut self.store.data_mut().call, call);
        let reply = self.enter(self.limits().timeout, |exports, store| {
            exports.call(store, request)
        });
        std::mem::swap(&mut self.store.data_mut().call, call);

        // Growth in a first call is what the box needs, and a fresh instance would need it too.
        let is_growing = self.has_been_called && self.memory() > before;
        let half_way = self.memory_after_set_up.midpoint(self.limits().memory);
        self.is_worn = is_growing && self.memory() > half_way;
        self.has_been_called = true;
        reply
    }

    fn is_worn(&self) -> bool {
        self.is_worn || is_crowded()
    }
}

//! The instances of a box at one place in a program.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use ak_lang::Category;
use ak_message::Encoding;
use parking_lot::Mutex;

use super::{BoxFactory, BoxInstance, Call, Exchange, Reply, Request, Trap, TrapKind};
use crate::vertex::Identity;

/// What the protocols need to know of a box.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub category: Category,
    pub outputs: usize,
    pub reads: Encoding,
    pub writes: Encoding,
}

pub(crate) struct BoxPlace {
    pub identity: Identity,
    pub shape: Shape,
    factory: Arc<dyn BoxFactory>,
    instances: Mutex<Instances>,
}

#[derive(Default)]
struct Instances {
    idle: Vec<Box<dyn BoxInstance>>,
    alive: usize,
    peak: usize,
}

impl BoxPlace {
    pub fn new(identity: Identity, shape: Shape, factory: Arc<dyn BoxFactory>) -> Self {
        Self {
            identity,
            shape,
            factory,
            instances: Mutex::default(),
        }
    }

    pub fn peak_instances(&self) -> usize {
        self.instances.lock().peak
    }

    fn acquire(&self) -> Result<Box<dyn BoxInstance>, Trap> {
        if let Some(instance) = self.instances.lock().idle.pop() {
            return Ok(instance);
        }
        let instance = self.factory.instantiate().map_err(|trap| {
            Trap::new(TrapKind::Fatal, format!("it could not be started: {trap}"))
        })?;
        let mut instances = self.instances.lock();
        instances.alive += 1;
        instances.peak = instances.peak.max(instances.alive);
        Ok(instance)
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    pub calls: u64,
    pub continuations: u64,
    pub busy: Duration,
}

/// Calls a box on behalf of one job.
pub(crate) struct Runner {
    pub place: Arc<BoxPlace>,
    pub usage: Usage,
    unwanted: Arc<AtomicBool>,
}

impl Runner {
    pub fn new(place: Arc<BoxPlace>, unwanted: Arc<AtomicBool>) -> Self {
        Self {
            place,
            usage: Usage::default(),
            unwanted,
        }
    }

    /// An instance that traps is dropped, since nothing is known about its memory.
    pub fn call(
        &mut self,
        request: Request,
        exchange: &mut Exchange,
        is_replay: bool,
    ) -> Result<Reply, Trap> {
        let mut instance = self.place.acquire()?;
        let unwanted = Some(self.unwanted.clone());
        let mut call = Call {
            exchange: std::mem::take(exchange),
            is_replay,
            unwanted,
        };
        let started = Instant::now();
        let reply = instance.call(request, &mut call);
        self.usage.busy += started.elapsed();
        self.usage.calls += 1;
        *exchange = call.exchange;
        match reply {
            Ok(_) => self.place.instances.lock().idle.push(instance),
            Err(_) => self.place.instances.lock().alive -= 1,
        }
        reply
    }
}

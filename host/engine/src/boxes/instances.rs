//! The instances of a box at one place in a program.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use ak_lang::{Category, Place};
use ak_message::Encoding;
use parking_lot::Mutex;

use super::{BoxFactory, BoxInstance, Call, Exchange, Reply, Request, Trap, TrapKind};
use crate::Fault;

/// What the protocols need to know of a box.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub category: Category,
    pub outputs: usize,
    pub reads: Encoding,
    pub writes: Encoding,
}

pub(crate) struct BoxPlace {
    pub name: String,
    pub place: Place,
    /// How an error refers to it.
    pub title: String,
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
    pub fn new(vertex: &ak_lang::Vertex, shape: Shape, factory: Arc<dyn BoxFactory>) -> Self {
        let kind = if matches!(vertex.kind, ak_lang::VertexKind::Output) {
            "output"
        } else {
            "box"
        };
        Self {
            name: vertex.name.clone(),
            place: vertex.place.clone(),
            title: format!("{kind} `{}` ({})", vertex.name, vertex.place),
            shape,
            factory,
            instances: Mutex::default(),
        }
    }

    pub fn peak_instances(&self) -> usize {
        self.instances.lock().peak
    }

    pub fn refusal(&self, reason: impl Into<String>) -> Fault {
        Fault {
            of_one_message: true,
            ..self.fault("refused a message", reason)
        }
    }

    pub fn trap(&self, trap: Trap) -> Fault {
        match trap.kind {
            TrapKind::Fatal => self.fault("failed", trap.reason),
            _ => Fault {
                of_one_message: true,
                ..self.fault("failed on a message", trap.reason)
            },
        }
    }

    /// A fault that fails the run.
    pub fn fault(&self, what: &str, reason: impl Into<String>) -> Fault {
        Fault {
            vertex: self.name.clone(),
            place: Some(self.place.clone()),
            ..Fault::of_run(format!("{} {what}", self.title), reason)
        }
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

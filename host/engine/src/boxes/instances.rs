//! The instances of a box at one place in a program.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use ak_expression::ExpressionUse;
use ak_lang::Category;
use ak_message::Encoding;
use ak_store::Footprint;
use parking_lot::Mutex;

use super::audit::{AuditBudget, Sampler};
use super::{
    BoxFactory, BoxInstance, Call, Exchange, Isolation, Reply, Request, Rules, Trap, TrapKind,
};
use crate::census::Census;
use crate::fault::{Fault, clip_reason};
use crate::identity::VertexIdentity;
use crate::requirement::Requirement;
use crate::requirement::Schemas;

/// What the protocols need to know of a box.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub category: Category,
    pub outputs: usize,
    pub reads: Encoding,
    pub writes: Encoding,
    pub rules: Rules,
}

impl Shape {
    /// Whether each call must be given one message only.
    pub fn is_isolated(self) -> bool {
        self.rules.isolation == Isolation::Message
    }
}

/// The passport checks that a box's own jobs make.
#[derive(Default)]
pub(crate) struct RunTimeChecks {
    /// The schema of each output.
    pub outputs: Schemas,
    /// The check of the result of a whole list. A result so far is not checked, since whether there ever
    /// is one depends on timing.
    pub result: Option<Requirement>,
    /// The check of the `a` of a dyadic reductor.
    pub start: Option<Requirement>,
}

/// A box at one place in the program, with the instances that all the copies of that place share.
pub(crate) struct HostedBox {
    pub identity: VertexIdentity,
    pub shape: Shape,
    pub passport: RunTimeChecks,
    pub expression: Option<Arc<ExpressionUse>>,
    /// Whether the fast path of the expression may be used, if it has one.
    pub has_fast_path: bool,
    /// Of the fields that the expression reads.
    pub census: Census,
    factory: Arc<dyn BoxFactory>,
    instances: Mutex<Instances>,
    sampler: Option<Mutex<Sampler>>,
}

#[derive(Default)]
struct Instances {
    /// Each of these has been called before.
    idle: Vec<Box<dyn BoxInstance>>,
    alive: usize,
    peak: usize,
}

impl HostedBox {
    pub fn new(
        identity: VertexIdentity,
        shape: Shape,
        factory: Arc<dyn BoxFactory>,
        audits: &Arc<AuditBudget>,
    ) -> Self {
        let is_audited = shape.rules.is_audited && !shape.is_isolated();
        let sampler = is_audited.then(|| Mutex::new(Sampler::new(audits.clone())));
        let (expression, mut census) = (factory.expression(), Census::default());
        let paths = expression.iter().flat_map(|it| &it.expression.reads.paths);
        paths.for_each(|path| census.expect(path.clone()));
        Self {
            identity,
            shape,
            expression,
            has_fast_path: false,
            census,
            passport: RunTimeChecks::default(),
            factory,
            instances: Mutex::default(),
            sampler,
        }
    }

    pub fn fault_of(&self, trap: Trap) -> Fault {
        match trap.kind {
            TrapKind::Fatal => self.identity.fault("failed", clip_reason(&trap.reason)),
            _ => self.identity.failure(trap.reason),
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let title = &self.identity.title;
        let drawn = self.expression.iter().flat_map(|it| it.warnings.all());
        let drawn = drawn.map(|warning| format!("{title} {warning}"));
        drawn.chain(self.census.warnings(title)).collect()
    }

    pub fn peak_instances(&self) -> usize {
        self.instances.lock().peak
    }

    fn take_idle(&self) -> Option<Box<dyn BoxInstance>> {
        self.instances.lock().idle.pop()
    }

    fn instantiate(&self) -> Result<Box<dyn BoxInstance>, Trap> {
        let instance = self.factory.instantiate();
        instance
            .map_err(|trap| Trap::new(TrapKind::Fatal, format!("it could not be started: {trap}")))
    }

    fn add_instance(&self) -> Result<Box<dyn BoxInstance>, Trap> {
        let instance = self.instantiate()?;
        let mut instances = self.instances.lock();
        instances.alive += 1;
        instances.peak = instances.peak.max(instances.alive);
        Ok(instance)
    }

    /// An instance that has trapped is dropped, since nothing is known about its memory.
    fn give_back(&self, instance: Box<dyn BoxInstance>, has_trapped: bool) {
        if has_trapped || self.shape.is_isolated() || instance.is_worn() {
            drop(instance);
            self.instances.lock().alive -= 1;
        } else {
            self.instances.lock().idle.push(instance);
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    pub calls: u64,
    pub continuations: u64,
    pub audits: u64,
    pub busy: Duration,
    /// The keyed state that its vertex had afterwards.
    pub state: Footprint,
}

impl Usage {
    /// The usage of a job that calls no box.
    pub fn of_time(busy: Duration) -> Self {
        Self {
            busy,
            ..Self::default()
        }
    }
}

/// How a call differs from an ordinary one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CallOptions {
    /// What the box logs has been seen before.
    pub is_quiet: bool,
    pub needs_fresh_instance: bool,
}

/// Calls a box on behalf of one job.
pub(crate) struct Runner {
    pub hosted: Arc<HostedBox>,
    pub usage: Usage,
    /// Whether the last call was its instance's first.
    pub was_fresh: bool,
    last_took: Duration,
    unwanted: Arc<AtomicBool>,
}

impl Runner {
    pub fn new(hosted: Arc<HostedBox>, unwanted: Arc<AtomicBool>) -> Self {
        Self {
            hosted,
            usage: Usage::default(),
            was_fresh: false,
            last_took: Duration::ZERO,
            unwanted,
        }
    }

    pub fn call(
        &mut self,
        request: Request,
        exchange: &mut Exchange,
        options: CallOptions,
    ) -> Result<Reply, Trap> {
        let mut used = self.hosted.take_idle();
        if let Some(spare) = used.take_if(|_| options.needs_fresh_instance) {
            self.hosted.give_back(spare, true);
        }
        self.was_fresh = used.is_none();
        let mut instance = used.map_or_else(|| self.hosted.add_instance(), Ok)?;
        exchange.set_schemas(&self.hosted.passport.outputs);
        let started = Instant::now();
        let reply = self.enter(&mut *instance, request, exchange, options.is_quiet);
        self.last_took = started.elapsed();
        self.usage.busy += self.last_took;
        self.usage.calls += 1;
        self.hosted.give_back(instance, reply.is_err());
        reply
    }

    /// A call for an audit, in an instance that is then dropped.
    pub fn call_fresh(&self, request: Request, exchange: &mut Exchange) -> Result<Reply, Trap> {
        self.enter(&mut *self.hosted.instantiate()?, request, exchange, true)
    }

    /// A call for an audit, in an instance that has been used. All may be busy.
    pub fn call_used(&self, request: Request, exchange: &mut Exchange) -> Result<Reply, Trap> {
        let mut instance = self
            .hosted
            .take_idle()
            .ok_or_else(|| Trap::new(TrapKind::Fatal, "no instance is idle"))?;
        let reply = self.enter(&mut *instance, request, exchange, true);
        self.hosted.give_back(instance, reply.is_err());
        reply
    }

    fn enter(
        &self,
        instance: &mut dyn BoxInstance,
        request: Request,
        exchange: &mut Exchange,
        is_replay: bool,
    ) -> Result<Reply, Trap> {
        let mut call = Call {
            exchange: std::mem::take(exchange),
            is_replay,
            unwanted: Some(self.unwanted.clone()),
        };
        let reply = instance.call(request, &mut call);
        *exchange = call.exchange;
        reply
    }

    /// Has `check` audit those of the last call's `messages` that are due, given by index.
    /// It runs up to `replayed` of them each time. Returns the first fault that it finds.
    pub fn audit(
        &mut self,
        messages: usize,
        replayed: usize,
        check: impl Fn(&Self, usize) -> Option<Fault>,
    ) -> Option<Fault> {
        let sampler = self.hosted.sampler.as_ref()?;
        let first = sampler.lock().count(messages);
        let numbers: Range<u64> = first + u64::from(self.was_fresh)..first + messages as u64;
        let time_to_run = self
            .last_took
            .mul_f64(replayed.min(messages) as f64 / messages.max(1) as f64);
        loop {
            let number = sampler.lock().sample(numbers.clone(), time_to_run)?;
            let started = Instant::now();
            let fault = check(self, (number - first) as usize);
            sampler.lock().charge(started.elapsed());
            self.usage.audits += 1;
            if fault.is_some() {
                return fault;
            }
        }
    }
}

//! Calls a box on behalf of one law, within a budget.
//!
//! The budget is a count of instances, so that the same cases are tried on every machine. The
//! clock stops only a box that is very slow.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use ak_engine::{Answer, DirectInstance, Isolation, Stop, TrapKind};
use ak_message::io_reason;

use super::law::Undecided;
use super::subject::Subject;
use crate::timer::Timer;

pub(super) struct LawRunner<'a> {
    pub subject: &'a Subject,
    /// How many more instances may be made. A case that has begun may exceed that.
    instances_left: usize,
    used: Option<DirectInstance>,
    is_out_of_time: Arc<AtomicBool>,
    _timer: Timer,
}

impl<'a> LawRunner<'a> {
    pub fn new(subject: &'a Subject, instances: usize, time: Duration) -> Result<Self, Undecided> {
        let is_out_of_time = Arc::new(AtomicBool::new(false));
        let flag = is_out_of_time.clone();
        let timer =
            Timer::after(time, move || flag.store(true, Ordering::Relaxed)).map_err(|error| {
                Undecided(format!(
                    "a thread could not be started: {}",
                    io_reason(&error)
                ))
            })?;
        Ok(Self {
            subject,
            instances_left: instances,
            used: None,
            is_out_of_time,
            _timer: timer,
        })
    }

    pub fn is_out_of_time(&self) -> bool {
        self.is_out_of_time.load(Ordering::Relaxed)
    }

    pub fn is_exhausted(&self) -> bool {
        self.instances_left == 0 || self.is_out_of_time()
    }

    pub fn in_fresh(
        &mut self,
        call: impl FnOnce(&mut DirectInstance) -> Answer,
    ) -> Result<Answer, Undecided> {
        let answer = call(&mut self.instance()?);
        self.undecided_at_limit(answer)
    }

    /// Calls the instance that the last such call left, if there is one.
    pub fn in_used(
        &mut self,
        call: impl FnOnce(&mut DirectInstance) -> Answer,
    ) -> Result<Answer, Undecided> {
        let mut instance = self.used.take().map_or_else(|| self.instance(), Ok)?;
        let answer = call(&mut instance);
        let is_shared = self.subject.factory.rules().isolation == Isolation::Shared;
        if is_shared && !matches!(answer.stop, Stop::Trapped(_)) && !instance.is_worn() {
            self.used = Some(instance);
        }
        self.undecided_at_limit(answer)
    }

    pub fn has_used_instance(&self) -> bool {
        self.used.is_some()
    }

    pub fn drop_used_instance(&mut self) {
        self.used = None;
    }

    fn instance(&mut self) -> Result<DirectInstance, Undecided> {
        self.check_time()?;
        self.instances_left = self.instances_left.saturating_sub(1);
        let Subject {
            factory,
            category,
            outputs,
            ..
        } = self.subject;
        DirectInstance::new(&**factory, *category, *outputs, self.is_out_of_time.clone())
            .map_err(|trap| Undecided(format!("it could not be started: {trap}")))
    }

    /// Turns an answer that ran into a limit into [`Undecided`], since that says nothing about a
    /// law.
    fn undecided_at_limit(&self, answer: Answer) -> Result<Answer, Undecided> {
        self.check_time()?;
        match &answer.stop {
            Stop::Trapped(trap) if matches!(trap.kind, TrapKind::Time | TrapKind::Memory) => {
                Err(Undecided(trap.to_string()))
            }
            _ => Ok(answer),
        }
    }

    fn check_time(&self) -> Result<(), Undecided> {
        match self.is_out_of_time() {
            true => Err(Undecided("its time ran out; --law-time allows more".into())),
            false => Ok(()),
        }
    }
}

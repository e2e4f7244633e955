//! Looks for hidden state in a box whose instances are kept.
//!
//! Now and then a message that was not its instance's first is run again, alone, in a fresh
//! instance. A pure box gives the same answer. Samples are dense at the start, where state
//! mostly shows, and then ever rarer.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use ak_message::{Encoding, Value};

use super::{HostedBox, Trap, TrapKind};
use crate::Fault;

/// An induction or reduction is audited over this many steps at most.
pub(crate) const AUDITED_STEPS: usize = 16;

/// All the audits of a run may take its free time, plus this share of the time so far.
const SHARE_OF_RUN: f64 = 0.03;

pub(crate) struct AuditBudget {
    free: Duration,
    started: Instant,
    spent_nanos: AtomicU64,
}

impl AuditBudget {
    pub fn new(free: Duration) -> Arc<Self> {
        Arc::new(Self {
            free,
            started: Instant::now(),
            spent_nanos: AtomicU64::new(0),
        })
    }

    /// Half of the free time is kept for first audits, so that every box gets its turn.
    fn allows(&self, cost: Duration, is_first: bool) -> bool {
        let free = if is_first { self.free } else { self.free / 2 };
        let spent = Duration::from_nanos(self.spent_nanos.load(Ordering::Relaxed));
        spent + cost <= free + self.started.elapsed().mul_f64(SHARE_OF_RUN)
    }
}

/// Chooses the messages to audit at one place.
pub(crate) struct Sampler {
    budget: Arc<AuditBudget>,
    seen: u64,
    /// The number of the next message to audit.
    next: u64,
    /// What the last audit took.
    cost: Option<Duration>,
}

impl Sampler {
    pub fn new(budget: Arc<AuditBudget>) -> Self {
        Self {
            budget,
            seen: 0,
            next: 0,
            cost: None,
        }
    }

    /// Counts the `messages` of a call, and returns the number of its first.
    pub fn count(&mut self, messages: usize) -> u64 {
        self.seen += messages as u64;
        self.seen - messages as u64
    }

    /// The next of the messages with these `numbers` to audit, if one is due and there is time.
    pub fn sample(&mut self, numbers: std::ops::Range<u64>, time_to_run: Duration) -> Option<u64> {
        let number = self.next.max(numbers.start);
        let cost = time_to_run.max(self.cost.unwrap_or_default());
        if number >= numbers.end || !self.budget.allows(cost, self.cost.is_none()) {
            return None;
        }
        self.next = number + 1 + number / 3;
        Some(number)
    }

    pub fn charge(&mut self, cost: Duration) {
        self.cost = Some(cost);
        self.budget
            .spent_nanos
            .fetch_add(cost.as_nanos() as u64, Ordering::Relaxed);
    }
}

/// What a box did with one input, or with the start of one list.
#[derive(Debug, Default)]
pub(crate) struct Observed {
    /// The first messages on each output.
    pub outputs: Vec<Vec<Vec<u8>>>,
    /// Whether there may be more of them.
    pub is_partial: bool,
    pub refusals: usize,
    pub trap: Option<String>,
}

impl Observed {
    /// Running into a limit says nothing about state.
    pub fn of_trap(trap: Trap) -> Option<Self> {
        (trap.kind == TrapKind::Crash).then(|| Self {
            trap: Some(trap.reason),
            ..Self::default()
        })
    }

    /// The fault of the box, if `self`, from a used instance, is at odds with `fresh`.
    pub fn verdict(&self, fresh: &Self, hosted: &HostedBox) -> Option<Fault> {
        let encoding = hosted.shape.writes;
        if self.agrees_with(fresh, encoding) {
            return None;
        }
        let details = vec![
            format!("a used instance: {}", self.show(encoding)),
            format!("a fresh instance: {}", fresh.show(encoding)),
            "likely causes: a global variable, randomness, the clock, or the order of a hash table"
                .to_owned(),
            format!(
                "if that is meant, `per-box: {{{}: {{audit: false}}}}` in ak.yaml turns the audit off",
                hosted.identity.name
            ),
        ];
        let fault = hosted.identity.fault(
            "has hidden state",
            "it answers the same message in two ways",
        );
        Some(Fault { details, ..fault })
    }

    fn agrees_with(&self, other: &Self, encoding: Encoding) -> bool {
        let same =
            |(a, b): (&Vec<u8>, &Vec<u8>)| Value::new(encoding, a).equals(Value::new(encoding, b));
        let outputs_agree = self
            .outputs
            .iter()
            .zip(&other.outputs)
            .all(|(own, others)| {
                let lengths_fit = (self.is_partial || own.len() >= others.len())
                    && (other.is_partial || others.len() >= own.len());
                lengths_fit && own.iter().zip(others).all(same)
            });
        let is_partial = self.is_partial || other.is_partial;
        // An induction that was cut short may not have got as far as the other's trap.
        let traps_agree = self.trap.is_some() == other.trap.is_some() || is_partial;
        outputs_agree && traps_agree && (is_partial || self.refusals == other.refusals)
    }

    fn show(&self, encoding: Encoding) -> String {
        if let Some(trap) = &self.trap {
            return format!("failed: {trap}");
        }
        let show_output = |messages: &Vec<Vec<u8>>| match messages.is_empty() {
            true => "nothing".to_owned(),
            false => messages
                .iter()
                .map(|message| encoding.show(message))
                .collect::<Vec<_>>()
                .join(" "),
        };
        let outputs: Vec<_> = self.outputs.iter().map(show_output).collect();
        let ending = match (self.is_partial, self.refusals) {
            (true, _) => " …",
            (_, 0) => "",
            _ => ", and a refusal",
        };
        format!(
            "sent {}{ending}",
            if outputs.is_empty() {
                "nothing".to_owned()
            } else {
                outputs.join(" | ")
            }
        )
    }
}

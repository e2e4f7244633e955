//! Moves an operator's clock on while no message comes.

use std::time::{Duration, Instant};

use super::operator::Operator;
use super::time::{self, Time};
use crate::ports::Context;

/// How often it looks whether what lies upstream has come to rest.
const LOOK_AGAIN: Duration = Duration::from_millis(25);
/// A process that was stopped sees its timers before its sources. This lets those speak first.
const LAST_CALL: Duration = Duration::from_millis(10);
/// The time of day may be set meanwhile.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// What moves a clock.
#[derive(Clone, Copy)]
pub(super) enum Pace {
    Messages,
    /// Messages, and real time once the input has been quiet for this long.
    Idle(Duration),
    /// It is the time of day.
    Arrival,
}

pub(super) struct Timekeeper {
    pace: Pace,
    quiet: Option<Quiet>,
}

struct Quiet {
    since: Instant,
    /// The operator's clock at that moment.
    clock: Time,
    /// When it was first seen to have lasted long enough for the timer in hand.
    ripe_at: Option<Instant>,
}

impl Timekeeper {
    pub fn new(pace: Pace) -> Self {
        Self { pace, quiet: None }
    }

    /// Input has come, or the vertex is held up.
    pub fn interrupt(&mut self) {
        self.quiet = None;
    }

    /// For a vertex with nothing to do. Advances the operator, or asks to be woken when it may.
    pub fn pass_time(&mut self, operator: &mut dyn Operator, input: usize, cx: &mut Context<'_>) {
        if matches!(self.pace, Pace::Messages) || operator.is_behind() {
            return;
        }
        let Some(timer) = operator.timer() else {
            return;
        };
        let now = Instant::now();
        let (wait, reached) = match self.pace {
            Pace::Idle(_) if !cx.scopes.is_quiet_before(cx.node, input) => {
                self.interrupt();
                (LOOK_AGAIN, timer.due)
            }
            Pace::Idle(idle) => {
                let quiet = self.quiet.get_or_insert(Quiet {
                    since: now,
                    clock: timer.clock,
                    ripe_at: None,
                });
                let needed = idle.max(time::duration(timer.due - quiet.clock));
                (quiet.time_left(needed, now), timer.due)
            }
            _ => {
                let time_of_day = time::now();
                (time::duration(timer.due - time_of_day), time_of_day)
            }
        };
        match wait.is_zero() {
            true => operator.advance(reached),
            false => cx.ports().wake_by(now + wait.min(LONGEST_WAIT)),
        }
    }
}

impl Quiet {
    fn time_left(&mut self, needed: Duration, now: Instant) -> Duration {
        let lasted = |until: Instant| until - self.since;
        if lasted(now) < needed {
            return needed - lasted(now);
        }
        let ripe_at = self.ripe_at.filter(|it| lasted(*it) >= needed);
        LAST_CALL.saturating_sub(now - *self.ripe_at.insert(ripe_at.unwrap_or(now)))
    }
}

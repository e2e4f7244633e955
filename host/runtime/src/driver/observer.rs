//! Looks at a run now and then, for its report and for whoever shows its progress.

use std::time::{Duration, Instant};

use ak_engine::Run;
use ak_picture::History;

use crate::controls::{Controls, InputProgress};
use crate::ends::Inputs;

/// A shorter run needs no display.
const QUIET_START: Duration = Duration::from_secs(1);
const BETWEEN_DISPLAYS: Duration = Duration::from_millis(200);

pub(crate) struct Observer {
    pub history: History,
    controls: Controls,
    started: Instant,
    next_sample: Option<Instant>,
    next_display: Option<Instant>,
}

impl Observer {
    pub fn new(keeps_history: bool, controls: &Controls) -> Self {
        let started = Instant::now();
        Self {
            history: History::default(),
            controls: controls.clone(),
            started,
            next_sample: keeps_history.then_some(started),
            next_display: controls.progress.as_ref().map(|_| started + QUIET_START),
        }
    }

    /// Does what is due, and returns when there will be more.
    pub fn look(&mut self, run: &Run, inputs: &Inputs) -> Option<Instant> {
        let now = Instant::now();
        if self.next_sample.is_some_and(|due| due <= now) {
            self.next_sample =
                Some(now + self.history.add(now - self.started, run.queue_lengths()));
        }
        if let Some(show) = self
            .controls
            .progress
            .as_ref()
            .filter(|_| self.next_display.is_some_and(|due| due <= now))
        {
            show(InputProgress {
                messages: run.messages_fed(),
                bytes: inputs.progress(),
            });
            self.next_display = Some(now + BETWEEN_DISPLAYS);
        }
        self.next_sample.into_iter().chain(self.next_display).min()
    }
}

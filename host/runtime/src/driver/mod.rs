//! Sees a started run through to its end: for the command line, the server and an embedder.
//!
//! It is the run's clock, takes its checkpoints, stops it when asked to, and waits until its sinks
//! have delivered. A caller that feeds and reads the streams itself attaches no sources or sinks.

mod finished;
mod observer;

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use ak_engine::{Fault, Outcome, Run, block_on};
use ak_streams::Group;

pub use finished::{Ending, Finished};
pub(crate) use observer::Observer;

use crate::checkpoint::{Checkpoints, Occasion, Unsaved};
use crate::controls::Controls;
use crate::ends::{Inputs, Outputs};

/// How long a member that is leaving waits for a server that is out of reach or full.
const LAST_CHANCE: Duration = Duration::from_secs(2);
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

/// Drives one run. It is public for the server's sake, and no part of the API.
pub struct Driver<'a> {
    pub(crate) run: &'a Run,
    pub(crate) inputs: Inputs,
    pub(crate) outputs: Outputs,
    pub(crate) checkpoints: Option<Checkpoints>,
    pub(crate) group: Option<Arc<dyn Group>>,
    pub(crate) observer: Observer,
    controls: Controls,
    /// Set when the run leaves its group, and then whenever its servers are within reach.
    leaving_since: Option<Instant>,
    /// Kept from the network's end until the sinks have delivered the rest.
    outcome: Option<Outcome>,
}

enum Event {
    Ended(Outcome),
    CheckpointIsDue,
    Stop,
    /// A member that is leaving cannot get its results to the server.
    CutOff,
}

/// What a poll gives, and when to poll again even if nothing has woken the caller.
type Polled<T> = (Poll<T>, Option<Instant>);

impl<'a> Driver<'a> {
    /// Drives a run whose streams the caller feeds and reads.
    pub fn new(run: &'a Run) -> Self {
        Self::with_controls(run, &Controls::default(), false)
    }

    pub(crate) fn with_controls(run: &'a Run, controls: &Controls, keeps_history: bool) -> Self {
        Self {
            run,
            inputs: Inputs::default(),
            outputs: Outputs::default(),
            checkpoints: None,
            group: None,
            observer: Observer::new(keeps_history, controls),
            controls: controls.clone(),
            leaving_since: None,
            outcome: None,
        }
    }

    /// Blocks until the run is over.
    pub fn wait(&mut self) -> Finished {
        block_on(|waker| self.poll(waker))
    }

    /// Like [`Self::wait`], on an event loop that has `sleep_until` for a timer.
    pub async fn finish<S: Future>(&mut self, sleep_until: impl Fn(Instant) -> S) -> Finished {
        let mut alarm = pin!(None);
        poll_fn(|context| {
            let (finished, next_time) = self.poll(context.waker());
            alarm.set(next_time.map(&sleep_until));
            if (alarm.as_mut().as_pin_mut()).is_some_and(|alarm| alarm.poll(context).is_ready()) {
                context.waker().wake_by_ref();
            }
            finished
        })
        .await
    }

    fn poll(&mut self, waker: &Waker) -> Polled<Finished> {
        loop {
            if let Some(outcome) = self.outcome.take() {
                return (self.poll_delivered(outcome, waker), None);
            }
            match self.poll_event(waker) {
                (Poll::Pending, next_time) => return (Poll::Pending, next_time),
                (Poll::Ready(event), _) => {
                    if let Some(outcome) = self.handle(event) {
                        return (Poll::Ready(self.conclude(outcome, Ending::Stopped)), None);
                    }
                }
            }
        }
    }

    fn poll_event(&mut self, waker: &Waker) -> Polled<Event> {
        let now = Instant::now();
        if self.leaving_since.is_some() && !self.is_stalled() {
            self.leaving_since = Some(now);
        }
        let is_stopped = self.controls.is_stopped(waker) && self.leaving_since.is_none();
        let (outcome, alarm) = self.run.poll_outcome(waker);
        let next_look = self.observer.look(self.run, &self.inputs);
        let is_needed = || self.outputs.committers().any(|it| it.needs_checkpoint());
        let is_due = |it: &Checkpoints| it.due <= now || it.can_be_early && is_needed();
        let event = match outcome {
            Poll::Ready(outcome) => Poll::Ready(Event::Ended(outcome)),
            _ if is_stopped => Poll::Ready(Event::Stop),
            _ if (self.leaving_since).is_some_and(|since| now - since > LAST_CHANCE) => {
                Poll::Ready(Event::CutOff)
            }
            _ if self.checkpoints.as_ref().is_some_and(is_due) => {
                Poll::Ready(Event::CheckpointIsDue)
            }
            _ => Poll::Pending,
        };
        let due = self.checkpoints.as_ref().map(|it| it.due);
        let next_check = self.leaving_since.map(|_| now + BETWEEN_LOOKS);
        let times = [alarm, due, next_look, next_check];
        (event, times.into_iter().flatten().min())
    }

    fn is_stalled(&self) -> bool {
        self.group.iter().any(|group| group.is_stalled())
            || self.outputs.committers().any(|it| it.is_stalled())
    }

    /// Gives the outcome if the event has stopped the run.
    fn handle(&mut self, event: Event) -> Option<Outcome> {
        match (event, &self.group) {
            (Event::Ended(outcome), _)
                if self.leaving_since.is_some() && outcome.faults.is_empty() =>
            {
                return Some(outcome);
            }
            (Event::Ended(mut outcome), _) => {
                // A committer delivers the last outputs only once a checkpoint holds them.
                if self.outputs.committers().next().is_some() {
                    self.save_unless_failed(&mut outcome, Occasion::Routine);
                }
                self.outcome = Some(outcome);
            }
            (Event::CheckpointIsDue, _) => {
                if let Err(Unsaved::Failed(fault)) = self.save(Occasion::Routine) {
                    self.run.fail(*fault);
                }
            }
            (Event::Stop, Some(group)) => {
                group.leave();
                self.leaving_since = Some(Instant::now());
            }
            (Event::Stop, None) => return Some(self.stop()),
            (Event::CutOff, _) => {
                let mut outcome = self.stop();
                let warning = "the server is out of reach or full, so what this member has in hand is left for another";
                outcome.warnings.push(warning.to_owned());
                return Some(outcome);
            }
        }
        None
    }

    /// The run has finished only once its sinks have delivered everything.
    fn poll_delivered(&mut self, mut outcome: Outcome, waker: &Waker) -> Poll<Finished> {
        match self.outputs.poll_delivered(waker) {
            Poll::Ready(mut faults) => {
                faults.retain(|fault| !outcome.faults.contains(fault));
                outcome.faults.extend(faults);
                self.save_unless_failed(&mut outcome, Occasion::Finish);
                Poll::Ready(self.conclude(outcome, Ending::Ran))
            }
            Poll::Pending if self.controls.is_stopped(waker) => {
                Poll::Ready(self.conclude(outcome, Ending::Stopped))
            }
            Poll::Pending => {
                self.outcome = Some(outcome);
                Poll::Pending
            }
        }
    }

    fn save(&mut self, occasion: Occasion) -> Result<(), Unsaved> {
        let checkpoints = self.checkpoints.as_mut();
        checkpoints.map_or(Ok(()), |it| {
            it.save(self.run, &mut self.inputs, &self.outputs, occasion)
        })
    }

    fn save_unless_failed(&mut self, outcome: &mut Outcome, occasion: Occasion) {
        if outcome.faults.is_empty()
            && let Err(unsaved) = self.save(occasion)
        {
            outcome.faults.push(match unsaved {
                Unsaved::Failed(fault) => *fault,
                Unsaved::NotNow(why) => Fault::of_run("cannot take the last checkpoint", why),
            });
        }
    }

    fn stop(&mut self) -> Outcome {
        let saved = self.save(Occasion::Stop);
        let mut outcome = self.run.outcome_so_far();
        self.run.cancel();
        match saved {
            Ok(()) => {}
            Err(Unsaved::Failed(fault)) => outcome.faults.push(*fault),
            Err(Unsaved::NotNow(why)) => outcome
                .warnings
                .push(format!("no last checkpoint was taken, since {why}")),
        }
        outcome
    }

    fn conclude(&mut self, outcome: Outcome, ending: Ending) -> Finished {
        let mut finished = Finished {
            ending,
            faults: outcome.faults,
            warnings: outcome.warnings,
            stats: outcome.stats,
            lost_dead_letters: false,
        };
        if ending == Ending::Ran {
            finished.lost_dead_letters = self.outputs.join();
            finished.warnings.extend(self.outputs.warnings());
        } else {
            self.outputs.join_briefly();
        }
        finished
    }
}

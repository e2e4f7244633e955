//! Sees a run through: takes its checkpoints, and stops it when asked to.

use std::task::Poll;
use std::time::Instant;

use ak_engine::{Fault, Outcome, Run, block_on};
use ak_streams::nats::Group;

use super::observer::Observer;
use super::{Controls, Ending, Inputs, Outputs};
use crate::checkpoint::{Checkpoints, Occasion, Unsaved};

pub(super) struct Watch<'a> {
    pub run: &'a Run,
    pub inputs: &'a Inputs,
    pub outputs: &'a Outputs,
    pub checkpoints: Option<Checkpoints>,
    pub group: Option<Group>,
    pub controls: &'a Controls,
    pub observer: &'a mut Observer,
}

enum Event {
    Ended(Outcome),
    CheckpointIsDue,
    Stop,
}

impl Watch<'_> {
    pub fn until_the_end(mut self) -> (Outcome, Ending) {
        let mut has_left_group = false;
        loop {
            match (self.next_event(has_left_group), &self.group) {
                (Event::Ended(outcome), _) if has_left_group && outcome.faults.is_empty() => {
                    return (outcome, Ending::Stopped);
                }
                (Event::Ended(outcome), _) => return self.conclude(outcome),
                (Event::CheckpointIsDue, _) => {
                    if let Err(Unsaved::Failed(fault)) = self.save(Occasion::Routine) {
                        self.run.fail(*fault);
                    }
                }
                (Event::Stop, Some(group)) => {
                    group.leave();
                    has_left_group = true;
                }
                (Event::Stop, None) => return (self.stop(), Ending::Stopped),
            }
        }
    }

    fn next_event(&mut self, is_stopping: bool) -> Event {
        let due = self.checkpoints.as_ref().map(|checkpoints| checkpoints.due);
        block_on(|waker| {
            let is_stopped = self.controls.is_stopped(waker) && !is_stopping;
            let (outcome, alarm) = self.run.poll_outcome(waker);
            let next_look = self.observer.look(self.run, self.inputs);
            let is_due = due.is_some_and(|due| due <= Instant::now())
                || self
                    .checkpoints
                    .as_ref()
                    .is_some_and(|it| it.can_be_early && self.outputs.need_checkpoint());
            let event = match outcome {
                Poll::Ready(outcome) => Poll::Ready(Event::Ended(outcome)),
                _ if is_stopped => Poll::Ready(Event::Stop),
                _ if is_due => Poll::Ready(Event::CheckpointIsDue),
                _ => Poll::Pending,
            };
            (event, alarm.into_iter().chain(due).chain(next_look).min())
        })
    }

    fn save(&mut self, occasion: Occasion) -> Result<(), Unsaved> {
        let checkpoints = self.checkpoints.as_mut();
        checkpoints.map_or(Ok(()), |it| {
            it.save(self.run, self.inputs, self.outputs, occasion)
        })
    }

    fn stop(mut self) -> Outcome {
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

    /// The last outputs are published only once a checkpoint holds them, and the run has
    /// finished only after that.
    fn conclude(mut self, mut outcome: Outcome) -> (Outcome, Ending) {
        let has_subjects = self.outputs.0.iter().any(|output| output.outbox.is_some());
        if has_subjects && outcome.faults.is_empty() {
            outcome
                .faults
                .extend(fault_of(self.save(Occasion::Routine)));
        }
        let published = block_on(|waker| match self.outputs.poll_published(waker) {
            Poll::Pending if self.controls.is_stopped(waker) => (Poll::Ready(None), None),
            published => (published.map(Some), None),
        });
        let Some(mut faults) = published else {
            return (outcome, Ending::Stopped);
        };
        faults.retain(|fault| !outcome.faults.contains(fault));
        outcome.faults.extend(faults);
        if outcome.faults.is_empty() {
            outcome.faults.extend(fault_of(self.save(Occasion::Finish)));
        }
        (outcome, Ending::Ran)
    }
}

fn fault_of(saved: Result<(), Unsaved>) -> Option<Fault> {
    saved.err().map(|unsaved| match unsaved {
        Unsaved::Failed(fault) => *fault,
        Unsaved::NotNow(why) => Fault::of_run("cannot take the last checkpoint", why),
    })
}

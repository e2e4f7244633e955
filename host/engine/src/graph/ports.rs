//! A vertex's view of the graph: its own inputs and outputs, by number.
//!
//! Whatever changes a channel here also wakes the vertex at its other end, and whatever
//! a vertex waits for is written on the channel. So no vertex has to remember either.

use std::sync::Arc;
use std::task::Waker;
use std::time::Instant;

use ak_lang::Port;
use ak_message::Batch;

use super::{End, Fabric, Links};
use crate::boxes::{BoxPlace, Runner};
use crate::queue::{Queue, Size};
use crate::vertex::Status;
use crate::{Fault, Settings};

pub(crate) struct Ports<'a> {
    pub(super) fabric: &'a mut Fabric,
    pub(super) links: &'a mut Links,
}

impl Ports<'_> {
    pub fn settings(&self) -> &Settings {
        &self.fabric.settings
    }

    /// Whether a faulty message is set aside here, rather than ending the stream.
    pub fn sets_aside(&self) -> bool {
        self.fabric.settings.dead_letters && !self.links.conduct.is_strict
    }

    pub fn workers(&self) -> usize {
        self.fabric.workers
    }

    /// What a channel holds before it has been grown.
    pub fn capacity(&self) -> Size {
        self.fabric.capacity()
    }

    /// How many jobs of this vertex are running.
    pub fn running(&self) -> usize {
        self.links.running
    }

    pub fn runner(&self, place: &Arc<BoxPlace>) -> Runner {
        Runner::new(place.clone(), self.links.unwanted.clone())
    }

    pub fn inputs(&self) -> usize {
        self.links.inputs.len()
    }

    pub fn outputs(&self) -> usize {
        self.links.outputs.len()
    }

    pub fn has_input(&self, input: usize) -> bool {
        self.links.inputs[input].is_some()
    }

    /// Whether an input comes out of a scope.
    pub fn is_exit(&self, input: usize) -> bool {
        self.links.inputs[input].is_some_and(|key| self.fabric.channels[key].is_exit)
    }

    /// Whether anything will read what is sent on the output.
    pub fn is_wanted(&self, output: usize) -> bool {
        let mut channels = self.links.outputs[output].iter();
        channels.any(|key| self.fabric.channels[*key].is_open())
    }

    pub fn queued(&self, input: usize) -> Size {
        self.links.inputs[input]
            .map_or_else(Size::default, |key| self.fabric.channels[key].queue.size())
    }

    pub fn front(&self, input: usize) -> Option<&Batch> {
        self.fabric.channels[self.links.inputs[input]?]
            .queue
            .front()
    }

    /// How the input has ended, once everything before that has been taken.
    pub fn end(&self, input: usize) -> Option<End> {
        let Some(key) = self.links.inputs[input] else {
            return Some(End::Closed);
        };
        let channel = &self.fabric.channels[key];
        channel.end.clone().filter(|_| channel.queue.is_empty())
    }

    /// How the input will end, if its producer has got that far.
    pub fn coming_end(&self, input: usize) -> Option<End> {
        self.links.inputs[input].map_or(Some(End::Closed), |key| {
            self.fabric.channels[key].end.clone()
        })
    }

    pub fn is_prompt(&self, input: usize) -> bool {
        self.links.inputs[input].is_some_and(|key| self.fabric.channels[key].is_prompt)
    }

    /// Shows as much as fits `most`, and leaves it there.
    pub fn peek(&self, input: usize, most: Size) -> Queue {
        self.links.inputs[input].map_or_else(Queue::default, |key| {
            self.fabric.channels[key].queue.peek(most)
        })
    }

    /// Will read no more of the input.
    pub fn abandon(&mut self, input: usize) {
        self.links.inputs[input]
            .take()
            .into_iter()
            .for_each(|key| self.fabric.abandon(key));
    }

    /// Sends `@0`.
    pub fn close(&mut self, output: usize) {
        for key in std::mem::take(&mut self.links.outputs[output]) {
            self.fabric.release(key, &End::Closed);
            self.fabric.has_lost_interest = true;
            self.fabric.stirred.add(self.links.key);
        }
    }

    /// Whether one of its outputs is a wrap-around channel.
    pub fn closes_loop(&self) -> bool {
        self.links.closes_loop
    }

    /// The room in the wrap-around channels whose pressure is transferred to this vertex.
    pub fn transferred_room(&self) -> Size {
        self.links
            .watched
            .iter()
            .map(|key| self.fabric.channels[*key].nominal_room())
            .fold(Size::ALL, Size::min)
    }

    pub fn wait_for_transferred_room(&mut self) {
        self.links.is_gated = true;
    }

    /// Asks to be settled again at `time`, if nothing happens before.
    pub fn wait_until(&mut self, time: Instant) {
        self.links.waits_outside = true;
        self.wake_at(time);
    }

    /// The same, for a vertex that waits for something else too.
    pub fn wake_at(&mut self, time: Instant) {
        if self.links.alarm.replace(time) != Some(time) {
            if self.fabric.alarms.iter().all(|(other, _)| time < *other) {
                self.fabric.wakers.extend(self.fabric.watcher.take());
            }
            self.fabric.alarms.push((time, self.links.key));
        }
    }

    /// Gives a warning, unless it has been given before.
    pub fn warn(&mut self, warning: String) {
        if !self.fabric.warnings.contains(&warning) {
            self.fabric.warnings.push(warning);
        }
    }

    /// Takes as much of the first batch as fits `most`.
    pub fn pop(&mut self, input: usize, most: Size) -> Option<Batch> {
        let channel = &mut self.fabric.channels[self.links.inputs[input]?];
        let batch = channel.queue.pop(most)?;
        if channel.end.is_none() {
            self.fabric.stirred.add(channel.producer);
        }
        channel
            .gates
            .iter()
            .for_each(|gate| self.fabric.stirred.add(*gate));
        if !channel.is_exit {
            self.links.messages_in += batch.message_count() as u64;
            if let (Some(tap), Some(vertex)) = (&self.fabric.settings.tap, self.links.source) {
                tap.taken(
                    Port {
                        vertex,
                        index: input,
                    },
                    &batch,
                );
            }
        }
        Some(batch)
    }

    pub fn take(&mut self, input: usize, most: Size) -> Queue {
        let mut taken = Queue::default();
        while let Some(batch) = self.pop(input, most.minus(taken.size())) {
            taken.push(batch);
        }
        taken
    }

    /// The room in the fullest of all the output channels.
    pub fn room(&self) -> Size {
        (0..self.outputs())
            .map(|output| self.room_on(output))
            .fold(Size::ALL, Size::min)
    }

    pub fn room_on(&self, output: usize) -> Size {
        self.links.outputs[output]
            .iter()
            .map(|key| self.fabric.channels[*key].room())
            .fold(Size::ALL, Size::min)
    }

    /// Sends `batch`, whether or not there is room. Copies share its bytes.
    pub fn push(&mut self, output: usize, batch: Batch) {
        if output < self.links.own_outputs {
            self.links.messages_out += batch.message_count() as u64;
        }
        for key in &self.links.outputs[output] {
            let channel = &mut self.fabric.channels[*key];
            if channel.is_open() {
                channel.push(batch.clone());
                self.fabric.stirred.add(channel.consumer);
                self.fabric.nears_budget |=
                    channel.queue.footprint() > self.fabric.settings.budget / 8;
            } else if batch.message_count() > 0 && std::mem::take(&mut channel.awaits_stragglers) {
                let name = &channel.name;
                let warning = format!(
                    "what was sent on `{name}` after its loop had drained and ended is lost"
                );
                if !self.fabric.warnings.contains(&warning) {
                    self.fabric.warnings.push(warning);
                }
                self.fabric.has_lost_interest = true;
                self.fabric.stirred.add(self.links.key);
            }
        }
    }

    /// Sends all of `queue`, or else what there is room for and waits for more room.
    pub fn drain(&mut self, output: usize, queue: &mut Queue) -> bool {
        while !queue.is_empty() {
            let Some(batch) = queue.pop(self.room_on(output)) else {
                self.wait_for_room_on(output);
                return false;
            };
            self.push(output, batch);
        }
        true
    }

    pub fn set_aside(&mut self, dead_letters: Queue) {
        self.fabric.set_aside(dead_letters);
    }

    /// Says that a fault has reached this vertex and will pass it only later. Inside an
    /// activation that may cost just one message, so the run is not doomed.
    pub fn hold_back(&mut self, fault: Arc<Fault>) {
        if self.links.held_back.replace(fault).is_some() {
            return;
        }
        if self.links.conduct.activation.is_none() {
            return self.fabric.doom();
        }
        let time = Instant::now() + self.fabric.settings.grace;
        self.links.held_until = Some(time);
        self.wake_at(time);
    }

    /// A vertex is ready when it has input and room. This is for one that has the input.
    pub fn ready_if_room(&mut self) -> Status {
        if self.room().is_spent() {
            self.wait_for_room();
            return Status::Waiting;
        }
        Status::Ready
    }

    pub fn wait_for_room(&mut self) {
        (0..self.outputs()).for_each(|output| self.wait_for_room_on(output));
    }

    pub fn wait_for_room_on(&mut self, output: usize) {
        for key in &self.links.outputs[output] {
            let is_full = self.fabric.channels[*key].room().is_spent();
            self.fabric.set_blocked(*key, is_full);
        }
    }

    pub fn wait_for_input(&mut self, input: usize) {
        if let Some(key) = self.links.inputs[input] {
            let channel = &mut self.fabric.channels[key];
            channel.starved = channel.queue.is_empty() && channel.end.is_none();
        }
    }

    /// Waits for a reader or writer outside the network, whom `waker` tells that it may go on.
    pub fn wait_outside(&mut self, waker: Option<Waker>) {
        self.links.waits_outside = true;
        self.fabric.wakers.extend(waker);
    }
}

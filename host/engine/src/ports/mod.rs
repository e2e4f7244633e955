//! A vertex's view of the graph: its own inputs and outputs, by number.
//!
//! Whatever changes a channel here also wakes the vertex at its other end, and whatever
//! a vertex waits for is written on the channel. So no vertex has to remember either.
//!
//! This layer is the whole interface between the graph and its vertices. [`Vertex`] is what the
//! graph asks of them, and [`Ports`] and [`Scopes`] are what they may ask of it.

mod channel;
mod key_queue;
mod losses;
mod scopes;
mod state;
mod time_left;
mod vertex;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::task::Waker;
use std::time::Instant;

use ak_lang::Port;
use ak_message::Batch;

pub(crate) use channel::{Channel, End};
pub(crate) use key_queue::KeyQueue;
pub(crate) use losses::Losses;
pub(crate) use scopes::{
    Context, Feed, PartId, PartState, PlanId, Policy, Saver, Scope, ScopeKey, Scopes, WireEnd,
};
pub(crate) use state::{Common, Links};
pub(crate) use time_left::{deadline_in, time_left};
pub(crate) use vertex::{Awaited, Blueprint, Status, Task, Vertex, Yield};

use crate::boxes::{HostedBox, Runner};
use crate::queue::{Queue, Size};

use crate::{Fault, Settings};

/// One running copy of a vertex.
pub(crate) type NodeKey = usize;
pub(crate) type ChannelKey = usize;

pub(crate) struct Ports<'a> {
    common: &'a mut Common,
    links: &'a mut Links,
}

impl<'a> Ports<'a> {
    pub fn new(common: &'a mut Common, links: &'a mut Links) -> Self {
        Self { common, links }
    }
}

impl Ports<'_> {
    pub fn settings(&self) -> &Settings {
        &self.common.settings
    }

    /// Whether a faulty message is set aside here, rather than ending the stream.
    pub fn sets_aside(&self) -> bool {
        self.common.settings.dead_letters && !self.links.policy.is_strict
    }

    /// Whether the vertex is inside a pure net under `by`, which needs to know of a fault at once.
    pub fn is_under_by(&self) -> bool {
        self.links.policy.letters_go_to.is_some()
    }

    pub fn workers(&self) -> usize {
        self.common.workers
    }

    /// What a channel holds before it has been grown.
    pub fn capacity(&self) -> Size {
        self.common.capacity()
    }

    /// How many jobs of this vertex are running.
    pub fn running(&self) -> usize {
        self.links.running
    }

    pub fn runner(&self, place: &Arc<HostedBox>) -> Runner {
        Runner::new(place.clone(), self.unwanted())
    }

    /// It is set once the vertex has finished without the jobs that it has running.
    pub fn unwanted(&self) -> Arc<AtomicBool> {
        self.links.unwanted.clone()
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
        self.links.inputs[input].is_some_and(|key| self.common.channels[key].is_exit)
    }

    /// Whether anything will read what is sent on the output.
    pub fn is_wanted(&self, output: usize) -> bool {
        let mut channels = self.links.outputs[output].iter();
        channels.any(|key| self.common.channels[*key].is_open())
    }

    pub fn queued(&self, input: usize) -> Size {
        self.links.inputs[input]
            .map_or_else(Size::default, |key| self.common.channels[key].queue.size())
    }

    pub fn front(&self, input: usize) -> Option<&Batch> {
        self.common.channels[self.links.inputs[input]?]
            .queue
            .front()
    }

    /// How the input has ended, once everything before that has been taken.
    pub fn end(&self, input: usize) -> Option<End> {
        let Some(key) = self.links.inputs[input] else {
            return Some(End::Closed);
        };
        let channel = &self.common.channels[key];
        channel.end.clone().filter(|_| channel.queue.is_empty())
    }

    /// How the input will end, if its producer has got that far.
    pub fn coming_end(&self, input: usize) -> Option<End> {
        self.links.inputs[input].map_or(Some(End::Closed), |key| {
            self.common.channels[key].end.clone()
        })
    }

    pub fn is_prompt(&self, input: usize) -> bool {
        self.links.inputs[input].is_some_and(|key| self.common.channels[key].is_prompt)
    }

    /// Shows as much as fits `most`, and leaves it there.
    pub fn peek(&self, input: usize, most: Size) -> Queue {
        self.links.inputs[input].map_or_else(Queue::default, |key| {
            self.common.channels[key].queue.peek(most)
        })
    }

    /// Says that the vertex will read no more of the input.
    pub fn abandon(&mut self, input: usize) {
        self.links.inputs[input]
            .take()
            .into_iter()
            .for_each(|key| self.common.abandon(key));
    }

    /// Sends `@0`.
    pub fn close(&mut self, output: usize) {
        for key in std::mem::take(&mut self.links.outputs[output]) {
            self.common.release(key, &End::Closed);
            self.common.has_lost_interest = true;
            self.common.dirty.add(self.links.key);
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
            .map(|key| self.common.channels[*key].nominal_room())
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

    /// Like [`Self::wait_until`], for a vertex that waits for something else too.
    pub fn wake_at(&mut self, time: Instant) {
        if self.links.alarm.replace(time) != Some(time) {
            if self.common.alarms.iter().all(|(other, _)| time < *other) {
                self.common.wakers.extend(self.common.watcher.take());
            }
            self.common.alarms.push((time, self.links.key));
        }
    }

    /// Like [`Self::wake_at`], for a vertex that asks again whenever it is woken. So an earlier
    /// alarm will do, and many short waits set few alarms.
    pub fn wake_by(&mut self, time: Instant) {
        let is_due = |alarm| Instant::now() < alarm && alarm <= time;
        if !self.links.alarm.is_some_and(is_due) {
            self.wake_at(time);
        }
    }

    /// Gives a warning, unless it has been given before.
    pub fn warn(&mut self, warning: String) {
        if !self.common.warnings.contains(&warning) {
            self.common.warnings.push(warning);
        }
    }

    /// Takes as much of the first batch as fits `most`.
    pub fn pop(&mut self, input: usize, most: Size) -> Option<Batch> {
        let channel = &mut self.common.channels[self.links.inputs[input]?];
        let batch = channel.queue.pop(most)?;
        if channel.end.is_none() {
            self.common.dirty.add(channel.producer);
        }
        channel
            .gates
            .iter()
            .for_each(|gate| self.common.dirty.add(*gate));
        if !channel.is_exit {
            self.links.messages_in += batch.message_count() as u64;
            if let Some(vertex) = self.links.tapped {
                let port = Port {
                    vertex,
                    index: input,
                };
                self.common.tapped.push((port, batch.clone()));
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
            .map(|key| self.common.channels[*key].room())
            .fold(Size::ALL, Size::min)
    }

    /// Sends `batch`, whether or not there is room. Copies share its bytes.
    pub fn push(&mut self, output: usize, batch: Batch) {
        if output < self.links.own_outputs {
            self.links.messages_out += batch.message_count() as u64;
        }
        for key in &self.links.outputs[output] {
            let channel = &mut self.common.channels[*key];
            if channel.is_open() {
                channel.push(batch.clone());
                self.common.dirty.add(channel.consumer);
                self.common.nears_budget |=
                    channel.queue.footprint() > self.common.settings.budget / 8;
            } else if batch.message_count() > 0 && std::mem::take(&mut channel.awaits_stragglers) {
                let name = &channel.name;
                let warning = format!(
                    "what was sent on `{name}` after its loop had drained and ended is lost"
                );
                if !self.common.warnings.contains(&warning) {
                    self.common.warnings.push(warning);
                }
                self.common.has_lost_interest = true;
                self.common.dirty.add(self.links.key);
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
        match self.links.policy.letters_go_to {
            Some(scope) if !dead_letters.is_empty() => {
                self.common
                    .held_letters
                    .entry(scope)
                    .or_default()
                    .append(dead_letters);
            }
            _ => self.common.set_aside(dead_letters),
        }
    }

    /// Says that a fault has reached this vertex and will pass it only later. Inside an
    /// activation that may cost just one message, so the run does not begin to fail.
    pub fn hold_back(&mut self, fault: Arc<Fault>) {
        if self.links.held_back.replace(fault).is_some() {
            return;
        }
        if self.links.policy.activation.is_none() {
            return self.common.begin_failing();
        }
        let time = Instant::now() + self.common.settings.grace;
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
            let is_full = self.common.channels[*key].room().is_spent();
            self.common.set_blocked(*key, is_full);
        }
    }

    pub fn wait_for_input(&mut self, input: usize) {
        if let Some(key) = self.links.inputs[input] {
            let channel = &mut self.common.channels[key];
            channel.starved = channel.queue.is_empty() && channel.end.is_none();
        }
    }

    /// Waits for a reader or writer outside the network, whom `waker` tells that it may go on.
    pub fn wait_outside(&mut self, waker: Option<Waker>) {
        self.links.waits_outside = true;
        self.wake(waker);
    }

    /// Has `waker` woken once the lock has been released.
    pub fn wake(&mut self, waker: Option<Waker>) {
        self.common.wakers.extend(waker);
    }
}

//! The inputs and outputs of the whole network. Their other side is outside the engine.

use std::sync::Arc;
use std::task::Waker;

use ak_message::Projection;

use crate::ports::{Blueprint, Context, End, Ports, Saver, Scopes, Status, Vertex};
use crate::queue::Queue;
use crate::records::{self, Mismatch, State};
use crate::requirement::Requirement;

pub(crate) struct InputBlueprint {
    /// What the writer of the input must check its messages against.
    pub requirement: Option<Arc<Requirement>>,
    pub projection: Option<Arc<Projection>>,
}

impl Blueprint for InputBlueprint {
    fn instantiate(self: Arc<Self>) -> Box<dyn Vertex> {
        Box::new(InputVertex::default())
    }
}

/// What it has been sent and has no room for is its writer's, so it has no footprint.
#[derive(Default)]
pub(crate) struct InputVertex {
    /// What has been sent in and has not yet found room. More is taken once it is empty.
    pub staged: Queue,
    pub end: Option<End>,
    pub sender: Option<Waker>,
    /// Whether its writer has data that it has not sent yet, which a prompt one always has.
    pub has_more: bool,
    pub is_prompt: bool,
}

impl Vertex for InputVertex {
    fn settle(&mut self, cx: &mut Context<'_>) -> Status {
        let ports = &mut cx.ports();
        if !ports.drain(0, &mut self.staged) {
            return Status::Waiting;
        }
        if let Some(end) = &self.end {
            return Status::Finished(end.clone());
        }
        ports.wait_outside(self.sender.take());
        Status::Waiting
    }

    fn save(&self, _: &dyn Saver) -> State {
        State::new(records::Input {
            staged: self.staged.to_batches(),
            end: self.end.as_ref().map(End::save),
        })
    }

    fn restore(&mut self, state: &State, _: &mut Context<'_>) -> Result<(), Mismatch> {
        let records::Input { staged, end } = state.read()?;
        (self.staged, self.end) = (records::stream(staged)?, end.map(End::restore));
        Ok(())
    }

    fn is_pristine(&self, _: &dyn Scopes) -> bool {
        false
    }

    fn holds_fault(&self) -> bool {
        matches!(self.end, Some(End::Broken(_)))
    }

    fn is_generator(&self) -> bool {
        true
    }

    fn close(&mut self, cx: &mut Context<'_>) {
        cx.ports().wake(self.sender.take());
    }
}

pub(crate) struct OutputBlueprint;

impl Blueprint for OutputBlueprint {
    fn instantiate(self: Arc<Self>) -> Box<dyn Vertex> {
        Box::new(OutputVertex::default())
    }
}

#[derive(Default)]
pub(crate) struct OutputVertex {
    pub receiver: Option<Waker>,
    /// A reader that is letting the channel fill.
    pub lingerer: Option<Waker>,
}

impl OutputVertex {
    /// True once waiting any longer could hold up the producer, or would bring nothing.
    pub fn is_filled(ports: &Ports<'_>) -> bool {
        let (queued, capacity) = (ports.queued(0), ports.capacity());
        queued.items > capacity.items / 4
            || queued.bytes > capacity.bytes / 4
            || ports.coming_end(0).is_some()
    }
}

impl Vertex for OutputVertex {
    fn settle(&mut self, cx: &mut Context<'_>) -> Status {
        let ports = &mut cx.ports();
        let lingerer = self.lingerer.take_if(|_| Self::is_filled(ports));
        ports.wake(lingerer);
        if ports.queued(0).items > 0 {
            ports.wait_outside(self.receiver.take());
        } else if let Some(end) = ports.end(0) {
            // Until the receiver is back for more, it may yet reject what it took.
            if self.receiver.is_some() {
                return Status::Finished(end);
            }
            ports.wait_outside(None);
        } else {
            ports.wait_for_input(0);
        }
        Status::Waiting
    }

    fn save(&self, _: &dyn Saver) -> State {
        State::new(records::Output {})
    }

    fn restore(&mut self, state: &State, _: &mut Context<'_>) -> Result<(), Mismatch> {
        state.read().map(|records::Output {}| ())
    }

    fn is_pristine(&self, _: &dyn Scopes) -> bool {
        false
    }

    fn close(&mut self, cx: &mut Context<'_>) {
        cx.ports().wake(self.receiver.take());
        cx.ports().wake(self.lingerer.take());
    }
}

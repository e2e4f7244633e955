//! The inputs and outputs of the whole network. Their other side is outside the engine.

use std::task::Waker;

use serde::{Deserialize, Serialize};

use super::Status;
use crate::graph::{End, Ports};
use crate::queue::Queue;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Input {
    /// What has been sent in and has not yet found room. More is taken once it is empty.
    pub staged: Queue,
    pub end: Option<End>,
    #[serde(skip)]
    pub sender: Option<Waker>,
}

impl Input {
    pub fn settle(&mut self, ports: &mut Ports<'_>) -> Status {
        if !ports.drain(0, &mut self.staged) {
            return Status::Waiting;
        }
        if let Some(end) = &self.end {
            return Status::Finished(end.clone());
        }
        ports.wait_outside(self.sender.take());
        Status::Waiting
    }
}

#[derive(Default)]
pub(crate) struct Output {
    pub receiver: Option<Waker>,
}

impl Output {
    pub fn settle(&mut self, ports: &mut Ports<'_>) -> Status {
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
}

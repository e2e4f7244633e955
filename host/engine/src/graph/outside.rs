//! What readers and writers outside the network can do to it. Nothing here blocks.

use std::sync::Arc;
use std::task::{Poll, Waker};

use ak_lang::Port;
use ak_message::Batch;

use super::Graph;
use crate::Fault;
use crate::ports::{End, NodeKey, Scopes};
use crate::queue::Size;
use crate::vertex::Produced;
use crate::vertex::boundary::{InputVertex, OutputVertex};

impl Graph {
    /// Whether an input can take more, or `false` if it never will.
    pub fn poll_room(&mut self, key: NodeKey, waker: &Waker) -> Poll<bool> {
        let is_paused = self.common.is_paused();
        match self.input(key) {
            Some(input) if is_paused || !input.staged.is_empty() => {
                input.sender = Some(waker.clone());
                Poll::Pending
            }
            vertex => Poll::Ready(vertex.is_some()),
        }
    }

    pub fn feed(&mut self, key: NodeKey, batch: Batch) {
        self.change_input(key, |input| {
            if input.end.is_none() {
                input.staged.push(batch);
            }
        });
    }

    pub fn set_has_more(&mut self, key: NodeKey, has_more: bool) {
        if let Some(input) = self.input(key) {
            input.has_more = has_more || input.is_prompt;
        }
    }

    pub fn end_input(&mut self, key: NodeKey, end: End) {
        self.change_input(key, |input| input.end = input.end.take().or(Some(end)));
    }

    /// Reports a fault at an input or output. Returns whether that goes on.
    pub fn reject(&mut self, key: NodeKey, fault: Fault) -> bool {
        let Some(vertex) = &self.nodes[key].vertex else {
            return false;
        };
        let mut produced = Produced::new(0, self.common.settings.dead_letters);
        produced.report(fault);
        self.common.set_aside(produced.dead_letters);
        let Some(fault) = produced.fault else {
            return true;
        };
        if vertex.downcast::<InputVertex>().is_some() {
            self.end_input(key, End::Broken(fault));
        } else {
            self.end_node(key, End::Broken(fault));
            self.settle();
        }
        false
    }

    /// `None` once it has finished.
    fn input(&mut self, key: NodeKey) -> Option<&mut InputVertex> {
        self.vertex_mut(key)?.downcast_mut()
    }

    fn change_input(&mut self, key: NodeKey, change: impl FnOnce(&mut InputVertex)) {
        if let Some(input) = self.input(key) {
            change(input);
            self.common.dirty.add(key);
            self.settle();
        }
    }

    /// All that an output holds, or `None` at its end.
    pub fn poll_output(&mut self, key: NodeKey, waker: &Waker) -> Poll<Option<Vec<Batch>>> {
        let taken = self.call(key, |vertex, cx| {
            let taken = cx.ports().take(0, Size::ALL);
            if let Some(output) = vertex.downcast_mut::<OutputVertex>() {
                output.receiver = taken.is_empty().then(|| waker.clone());
            }
            taken
        });
        self.common.dirty.add(key);
        self.settle();
        match taken {
            Some(taken) if !taken.is_empty() => Poll::Ready(Some(taken.into_batches())),
            _ if self.nodes[key].vertex.is_some() => Poll::Pending,
            _ => Poll::Ready(None),
        }
    }

    /// Ready once an output holds a fair share of its capacity, or will get no more.
    pub fn poll_filled(&mut self, key: NodeKey, waker: &Waker) -> Poll<()> {
        let lingers = self.call(key, |vertex, cx| {
            let output = vertex.downcast_mut::<OutputVertex>()?;
            output.lingerer = (!OutputVertex::is_filled(&cx.ports())).then(|| waker.clone());
            output.lingerer.as_ref().map(drop)
        });
        lingers
            .flatten()
            .map_or(Poll::Ready(()), |()| Poll::Pending)
    }

    pub fn messages_fed(&self) -> u64 {
        let boundary = self.nodes.iter().filter(|(_, node)| node.is_boundary);
        let folded = self
            .plans
            .folded_ways
            .iter()
            .flat_map(|it| it.unsent().next());
        boundary
            .map(|(_, node)| node.links.messages_out)
            .chain(folded)
            .sum()
    }

    /// How many items each channel of the program holds now, over all its copies.
    pub fn queue_lengths(&self) -> Vec<usize> {
        let mut lengths = vec![0; self.stats.channels.len()];
        for (_, channel) in &self.common.channels {
            channel
                .stats_row
                .into_iter()
                .for_each(|stats_row| lengths[stats_row] += channel.queue.size().items);
        }
        lengths
    }

    pub fn is_broken(&self, key: NodeKey) -> bool {
        self.nodes[key].is_broken
    }

    /// The reader of an output has gone.
    pub fn close_output(&mut self, key: NodeKey) {
        self.end_node(key, End::Stopped);
        self.settle();
    }

    /// Fails the run from outside, even if it has finished.
    pub fn fail_outside(&mut self, fault: Fault) {
        if self.is_finished() {
            self.fail(Arc::new(fault));
        } else {
            self.abort(fault);
        }
    }

    pub fn poll_dead_letters(&mut self, waker: &Waker) -> Poll<Option<Vec<Batch>>> {
        if self.common.dead_letters.is_empty() {
            self.common.dead_letter_reader = Some(waker.clone());
            return if self.is_finished() {
                Poll::Ready(None)
            } else {
                Poll::Pending
            };
        }
        if self.common.is_paused() {
            let boundary = self.nodes.iter().filter(|(_, node)| node.is_boundary);
            boundary.for_each(|(key, _)| self.common.dirty.add(key));
        }
        let letters = std::mem::take(&mut self.common.dead_letters);
        self.settle();
        Poll::Ready(Some(letters.into_batches()))
    }

    /// Has `waker` woken when the run finishes or gets a deadline.
    pub fn watch(&mut self, waker: &Waker) {
        self.common.watcher = Some(waker.clone());
    }

    pub fn wake_watcher(&mut self) {
        self.common.wakers.extend(self.common.watcher.take());
    }

    pub fn take_tapped(&mut self) -> Vec<(Port, Batch)> {
        std::mem::take(&mut self.common.tapped)
    }

    pub fn take_wakers(&mut self) -> Vec<Waker> {
        std::mem::take(&mut self.common.wakers)
    }
}

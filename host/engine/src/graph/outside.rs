//! What readers and writers outside the network can do to it. Nothing here blocks.

use std::sync::Arc;
use std::task::{Poll, Waker};

use ak_message::{Batch, Encoding};

use super::{End, Graph, NodeKey};
use crate::Fault;
use crate::queue::Size;
use crate::vertex::{Input, Made, Vertex};

impl Graph {
    /// Whether an input can take more, or `false` if it never will.
    pub fn poll_room(&mut self, key: NodeKey, waker: &Waker) -> Poll<bool> {
        let is_paused = self.fabric.is_paused();
        match &mut self.nodes[key].vertex {
            Some(Vertex::Input(input)) if is_paused || !input.staged.is_empty() => {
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

    pub fn end_input(&mut self, key: NodeKey, end: End) {
        self.change_input(key, |input| input.end = input.end.take().or(Some(end)));
    }

    /// Reports a fault at an input or output. Returns whether that goes on.
    pub fn reject(&mut self, key: NodeKey, fault: Fault) -> bool {
        let Some(vertex) = &self.nodes[key].vertex else {
            return false;
        };
        let mut made = Made::new(0, self.fabric.settings.dead_letters);
        made.report(fault);
        self.fabric.set_aside(made.dead_letters);
        let Some(fault) = made.fault else { return true };
        if matches!(vertex, Vertex::Input(_)) {
            self.end_input(key, End::Broken(fault));
        } else {
            self.finish_node(key, End::Broken(fault));
            self.settle();
        }
        false
    }

    fn change_input(&mut self, key: NodeKey, change: impl FnOnce(&mut Input)) {
        if let Some(Vertex::Input(input)) = &mut self.nodes[key].vertex {
            change(input);
            self.fabric.stirred.add(key);
            self.settle();
        }
    }

    /// All that an output holds, or `None` at its end.
    pub fn poll_output(&mut self, key: NodeKey, waker: &Waker) -> Poll<Option<Vec<Batch>>> {
        let taken = self.lend(key, |vertex, graph| {
            let taken = graph.ports(key).take(0, Size::ALL);
            if let Vertex::Output(output) = vertex {
                output.receiver = taken.is_empty().then(|| waker.clone());
            }
            taken
        });
        self.fabric.stirred.add(key);
        self.settle();
        match taken {
            Some(taken) if !taken.is_empty() => Poll::Ready(Some(taken.into_batches())),
            _ if self.nodes[key].vertex.is_some() => Poll::Pending,
            _ => Poll::Ready(None),
        }
    }

    pub fn encoding_of(&self, key: NodeKey) -> Encoding {
        match self.nodes[key]
            .links
            .source
            .is_some_and(|id| self.fabric.settings.cbor_ends.contains(&id))
        {
            true => Encoding::Cbor,
            false => Encoding::Json,
        }
    }

    pub fn messages_fed(&self) -> u64 {
        let boundary = self.nodes.iter().filter(|(_, node)| node.is_boundary);
        boundary.map(|(_, node)| node.links.messages_out).sum()
    }

    /// How many items each channel of the program holds now, over all its copies.
    pub fn queue_lengths(&self) -> Vec<usize> {
        let mut lengths = vec![0; self.stats.channels.len()];
        for (_, channel) in &self.fabric.channels {
            channel
                .account
                .into_iter()
                .for_each(|account| lengths[account] += channel.queue.size().items);
        }
        lengths
    }

    pub fn is_broken(&self, key: NodeKey) -> bool {
        self.nodes[key].is_broken
    }

    /// The reader of an output has gone.
    pub fn close_output(&mut self, key: NodeKey) {
        self.finish_node(key, End::Stopped);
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
        if self.fabric.dead_letters.is_empty() {
            self.fabric.dead_letter_reader = Some(waker.clone());
            return if self.is_finished() {
                Poll::Ready(None)
            } else {
                Poll::Pending
            };
        }
        if self.fabric.is_paused() {
            let boundary = self.nodes.iter().filter(|(_, node)| node.is_boundary);
            boundary.for_each(|(key, _)| self.fabric.stirred.add(key));
        }
        let letters = std::mem::take(&mut self.fabric.dead_letters);
        self.settle();
        Poll::Ready(Some(letters.into_batches()))
    }

    /// Has `waker` woken when the run finishes or gets a deadline.
    pub fn watch(&mut self, waker: &Waker) {
        self.fabric.watcher = Some(waker.clone());
    }

    pub fn wake_watcher(&mut self) {
        self.fabric.wakers.extend(self.fabric.watcher.take());
    }

    pub fn take_wakers(&mut self) -> Vec<Waker> {
        std::mem::take(&mut self.fabric.wakers)
    }
}

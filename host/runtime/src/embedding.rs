//! Feeds a program and reads from it, in Rust values.

use std::collections::VecDeque;
use std::io;

use ak_engine::{Fault, Inlet, Outcome, Outlet, Pool, Run, Started};
use ak_message::{Batch, BatchBuilder, Bounds, Encoding, Item, Malformed, write_json_line};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::driver::{Driver, Finished};
use crate::program::Program;

/// One run of a program, with workers of its own. Dropping it cancels the run.
///
/// Channels are bounded, so send and receive on different threads.
pub struct Session {
    run: Run,
    senders: Vec<(String, Sender)>,
    receivers: Vec<(String, Receiver)>,
    _pool: Pool,
}

/// One input. Its stream ends with [`Sender::close`], and dropping it without that is a fault.
pub struct Sender {
    inlet: Inlet,
    depth: u32,
    bounds: Bounds,
}

/// One output. Dropping it stops whatever feeds only this.
pub struct Receiver {
    outlet: Outlet,
    waiting: VecDeque<Batch>,
}

/// Why a [`Sender`] did not take a message or mark.
#[derive(Debug, thiserror::Error)]
pub enum Unsent {
    /// [`Session::finish`] says whether that is due to a fault.
    #[error("the network has no more use for this input")]
    Unwanted,
    /// The value cannot be written as JSON.
    #[error("it is no message: {0}")]
    Unserializable(#[from] serde_json::Error),
    /// The message is over a limit of size or nesting.
    #[error("it is no message: {0}")]
    Malformed(#[from] Malformed),
    /// The mark is 0, or deeper than the input.
    #[error("`@{0}` is not a mark that this input takes")]
    Mark(u32),
}

impl Program {
    /// Starts a run that reads and writes no files. For many runs on one pool, for polling, or
    /// for dead letters, see [`Self::start`].
    pub fn session(&self) -> io::Result<Session> {
        let pool = Pool::new(self.options.workers())?;
        let settings = ak_engine::Settings {
            dead_letters: false,
            ..self.options.engine_settings()
        };
        let bounds = settings.message;
        let Started {
            run,
            inlets,
            outlets,
            ..
        } = self.start_with(settings, &pool);
        let senders = self
            .network
            .inputs()
            .zip(inlets)
            .map(|((_, input), inlet)| {
                let depth = if let ak_lang::VertexKind::Input { depth } = input.kind {
                    depth
                } else {
                    0
                };
                (
                    input.name.clone(),
                    Sender {
                        inlet,
                        depth,
                        bounds,
                    },
                )
            });
        let receivers = self.network.outputs().zip(outlets);
        let receivers = receivers.map(|((_, output), outlet)| {
            (
                output.name.clone(),
                Receiver {
                    outlet,
                    waiting: VecDeque::new(),
                },
            )
        });
        Ok(Session {
            run,
            senders: senders.collect(),
            receivers: receivers.collect(),
            _pool: pool,
        })
    }
}

impl Session {
    /// `None` if the net has no such input, or it has been taken.
    pub fn sender(&mut self, input: &str) -> Option<Sender> {
        take(&mut self.senders, input)
    }

    /// `None` if the net has no such output, or it has been taken.
    pub fn receiver(&mut self, output: &str) -> Option<Receiver> {
        take(&mut self.receivers, output)
    }

    /// Closes the inputs and drops the outputs that have not been taken, and waits for the end.
    /// That comes when each receiver has been read to its end and dropped, or just dropped.
    pub fn finish(mut self) -> Result<Outcome, Box<Fault>> {
        self.senders
            .drain(..)
            .for_each(|(_, sender)| sender.close());
        self.receivers.clear();
        let Finished {
            mut faults,
            warnings,
            stats,
            ..
        } = Driver::new(&self.run).wait();
        match faults.is_empty() {
            true => Ok(Outcome {
                faults,
                warnings,
                stats,
            }),
            false => Err(Box::new(faults.remove(0))),
        }
    }
}

fn take<T>(all: &mut Vec<(String, T)>, name: &str) -> Option<T> {
    let index = all.iter().position(|(known, _)| known == name)?;
    Some(all.remove(index).1)
}

impl Sender {
    /// Waits for room.
    pub fn send(&self, message: &impl Serialize) -> Result<(), Unsent> {
        let text = serde_json::to_vec(message)?;
        Encoding::Json.check(&text, self.bounds)?;
        self.push(|batch| batch.push_with(|line| write_json_line(&text, line)))
    }

    /// Ends a list with `@depth`.
    pub fn mark(&self, depth: u32) -> Result<(), Unsent> {
        match (1..=self.depth).contains(&depth) {
            true => self.push(|batch| batch.push_mark(depth)),
            false => Err(Unsent::Mark(depth)),
        }
    }

    /// Ends the stream.
    pub fn close(self) {
        self.inlet.close();
    }

    fn push(&self, fill: impl FnOnce(&mut BatchBuilder)) -> Result<(), Unsent> {
        let mut batch = BatchBuilder::new(Encoding::Json);
        fill(&mut batch);
        self.inlet.wait_for_room().map_err(|_| Unsent::Unwanted)?;
        self.inlet.push(batch.finish());
        Ok(())
    }
}

impl Receiver {
    /// The messages, as they come. It passes over marks.
    pub fn messages<T: DeserializeOwned>(mut self) -> impl Iterator<Item = serde_json::Result<T>> {
        let items = std::iter::from_fn(move || self.next_item());
        items.filter_map(|item| match item.items().next()? {
            Item::Message(message) => Some(serde_json::from_slice(message)),
            Item::Mark(_) => None,
        })
    }

    /// The messages between one mark and the next.
    pub fn lists<T: DeserializeOwned>(
        mut self,
    ) -> impl Iterator<Item = serde_json::Result<Vec<T>>> {
        let mut has_ended = false;
        std::iter::from_fn(move || {
            let mut list = (!has_ended).then(Vec::new)?;
            loop {
                let item = self.next_item();
                has_ended = item.is_none();
                match item.filter(|item| item.message_count() == 1) {
                    Some(message) => list.push(serde_json::from_slice(message.bytes())),
                    None if has_ended && self.outlet.is_broken() => return None,
                    None => return Some(list.into_iter().collect()),
                }
            }
        })
    }

    fn next_item(&mut self) -> Option<Batch> {
        loop {
            match self.waiting.front_mut() {
                Some(batch) if batch.is_empty() => drop(self.waiting.pop_front()),
                Some(batch) => return Some(batch.split_front(1)),
                None => self.waiting = self.outlet.wait_for_next()?.into(),
            }
        }
    }
}

//! What an output has taken from the network, and the server has yet to store.
//!
//! Each item has an id that is never given to another: a name that is random for each run, and
//! a count. A resumed run keeps both, and may make different items from then on. So with
//! checkpoints an item is published only once a checkpoint holds it.

use std::collections::VecDeque;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Poll, Waker};

use ak_engine::Outlet;
use ak_message::{Batch, Item};
use bytes::Bytes;
use bytesize::ByteSize;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use tokio::sync::Notify;

use super::session::Status;
use super::wire::{Body, HEADER_BYTES};
use super::{Link, Team, publisher};
use crate::codec::refusal;
use crate::formats::lines::line_of;
use crate::jobs::panicked;
use crate::spec::Format;

const MOST_BYTES: usize = 8 << 20;
const GATHERED_BYTES: usize = 32 << 10;
/// What an item takes beside its payload.
const ITEM_BYTES: usize = 96;

/// What a checkpoint holds of an outbox. It is part of their format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct OutboxProgress {
    writer: String,
    /// How many items the server has, and where in the stream the last of them is.
    stored: u64,
    sequence: u64,
    waiting: Vec<Body>,
    has_ended: bool,
}

/// How an output is published.
pub(super) struct Publication {
    pub channel: String,
    pub format: Format,
    pub keeps_marks: bool,
    /// Whether the reader is told when it ends.
    pub has_end: bool,
    /// Whether their order is promised.
    pub keeps_order: bool,
    /// Woken when only a checkpoint can make room. Without it, items go out at once.
    pub checkpointer: Option<Waker>,
    pub team: Option<Team>,
}

#[derive(Clone)]
pub(super) struct Outbox(pub(super) Arc<Shared>);

pub(super) struct Shared {
    pub publication: Publication,
    pub writer: String,
    largest_payload: usize,
    status: Arc<Status>,
    pub state: Mutex<State>,
    /// Told when there may be more to publish.
    pub news: Notify,
}

#[derive(Default)]
pub(super) struct State {
    waiting: VecDeque<Entry>,
    bytes: usize,
    pub stored: u64,
    pub sequence: u64,
    /// How many items, from the very first, may be published.
    released: u64,
    /// In a group: what the next ids start with, and the count under that.
    cause: Option<(String, u64)>,
    has_ended: bool,
    /// Whether items may have been stored without this knowing.
    pub is_in_doubt: bool,
    pub is_closed: bool,
    failure: Option<String>,
    waiters: Vec<Waker>,
}

#[derive(Clone)]
pub(super) struct Entry {
    pub id: String,
    pub body: Body,
}

impl Entry {
    fn bytes(&self) -> usize {
        ITEM_BYTES
            + if let Body::Message(payload) = &self.body {
                payload.len()
            } else {
                0
            }
    }
}

impl Outbox {
    /// The outbox publishes nothing until [`Self::publish`].
    pub fn new(
        link: &Link,
        publication: Publication,
        progress: Option<OutboxProgress>,
    ) -> io::Result<Self> {
        let random = || getrandom::u64().map_err(|error| io::Error::other(error.to_string()));
        let shared = Shared {
            writer: match &progress {
                Some(progress) => progress.writer.clone(),
                None => format!("{:016x}{:016x}", random()?, random()?),
            },
            publication,
            largest_payload: link
                .largest
                .saturating_sub(HEADER_BYTES.min(link.largest / 4)),
            status: link.status.clone(),
            state: Mutex::default(),
            news: Notify::new(),
        };
        let outbox = Self(Arc::new(shared));
        let mut state = outbox.0.state.lock();
        state.sequence = link.stream.state.last_seq;
        if let Some(progress) = progress {
            (state.stored, state.sequence, state.has_ended) =
                (progress.stored, progress.sequence, progress.has_ended);
            progress
                .waiting
                .into_iter()
                .for_each(|body| outbox.add(&mut state, body));
            (state.released, state.is_in_doubt) = (state.taken(), true);
        }
        if outbox.0.publication.checkpointer.is_none() {
            state.released = u64::MAX;
        }
        drop(state);
        Ok(outbox)
    }

    /// Blocks until it is closed, or has failed.
    pub fn publish(&self, link: Link) {
        let published = catch_unwind(AssertUnwindSafe(|| publisher::run(&self.0, link)));
        let failure = published
            .unwrap_or_else(|_| Err(panicked("writer").to_string()))
            .err();
        let mut state = self.0.state.lock();
        state.failure = failure;
        state.wake_waiters();
    }

    /// Says that a checkpoint on disk holds `progress`.
    pub fn release(&self, progress: &OutboxProgress) {
        self.0.state.lock().released = progress.stored + progress.waiting.len() as u64;
        self.0.news.notify_one();
    }

    /// Whether the server is out of reach, or has no room.
    pub fn is_stalled(&self) -> bool {
        self.0.status.is_stalled.load(Relaxed)
    }

    pub fn needs_checkpoint(&self) -> bool {
        let state = self.0.state.lock();
        state.bytes >= MOST_BYTES / 2 && state.released <= state.stored
    }

    pub fn close(&self) {
        self.0.state.lock().is_closed = true;
        self.0.news.notify_one();
    }

    /// Ready once the server has all that has been released.
    pub fn poll_stored(&self, waker: &Waker) -> Poll<io::Result<()>> {
        let stored = self.poll_until(waker, |state| state.publishable() == 0);
        if stored.is_pending() {
            self.0.news.notify_one();
        }
        stored
    }

    pub fn poll_room(&self, waker: &Waker) -> Poll<io::Result<()>> {
        self.poll_until(waker, |state| state.bytes < MOST_BYTES)
    }

    fn poll_until(&self, waker: &Waker, holds: impl Fn(&State) -> bool) -> Poll<io::Result<()>> {
        let mut state = self.0.state.lock();
        if let Some(why) = &state.failure {
            return Poll::Ready(Err(io::Error::other(why.clone())));
        }
        // Even a writer with room must hear of a failure.
        if !state.waiters.iter().any(|known| known.will_wake(waker)) {
            state.waiters.push(waker.clone());
        }
        if holds(&state) {
            Poll::Ready(Ok(()))
        } else {
            Poll::Pending
        }
    }

    pub fn progress(&self) -> OutboxProgress {
        let state = self.0.state.lock();
        OutboxProgress {
            writer: self.0.writer.clone(),
            stored: state.stored,
            sequence: state.sequence,
            waiting: state
                .waiting
                .iter()
                .map(|entry| entry.body.clone())
                .collect(),
            has_ended: state.has_ended,
        }
    }

    /// From now on ids are `cause` and a count from 0, or without one, the run's own again.
    pub(super) fn name_after(&self, cause: Option<String>) {
        self.0.state.lock().cause = cause.map(|cause| (cause, 0));
    }

    /// Returns whether the output goes on.
    pub fn take(&self, batches: &[Batch], outlet: &Outlet) -> bool {
        let goes_on = batches.iter().all(|batch| {
            let mut indices = 0..;
            batch.items().all(|item| {
                let body = match item {
                    Item::Mark(_) if !self.0.publication.keeps_marks => return true,
                    Item::Mark(depth) => Ok(Body::Mark(depth)),
                    Item::Message(message) => {
                        let (index, channel) = (
                            indices.next().unwrap_or_default(),
                            &self.0.publication.channel,
                        );
                        self.body_of(message)
                            .map_err(|why| Box::new(refusal(channel, why).on_message(batch, index)))
                    }
                };
                let added = body.map(|body| self.add(&mut self.0.state.lock(), body));
                added.or_else(|fault| outlet.reject(*fault)).is_ok()
            })
        });
        if !self.0.state.lock().is_gathering() {
            self.0.announce();
        }
        goes_on
    }

    pub fn end(&self) {
        let mut state = self.0.state.lock();
        if self.0.publication.has_end && !std::mem::replace(&mut state.has_ended, true) {
            self.add(&mut state, Body::End);
        }
        self.0.news.notify_one();
    }

    fn body_of(&self, message: &[u8]) -> Result<Body, String> {
        let Publication {
            channel, format, ..
        } = &self.0.publication;
        let payload = match format {
            Format::Text => Bytes::from(line_of(message, channel)?.into_owned()),
            _ => Bytes::copy_from_slice(message.trim_ascii_end()),
        };
        if payload.len() > self.0.largest_payload {
            let (size, most) = (
                ByteSize(payload.len() as u64),
                ByteSize(self.0.largest_payload as u64),
            );
            return Err(format!(
                "it is {size}, and beside its headers the server takes {most}; see max_payload, and the stream's max_msg_size and max_bytes"
            ));
        }
        Ok(Body::Message(payload))
    }

    fn add(&self, state: &mut State, body: Body) {
        let id = match &mut state.cause {
            Some((cause, count)) => format!("{cause}:{}", std::mem::replace(count, *count + 1)),
            None => format!("{}:{}", self.0.writer, state.taken()),
        };
        let entry = Entry { id, body };
        state.bytes += entry.bytes();
        state.waiting.push_back(entry);
    }
}

impl Shared {
    fn announce(&self) {
        self.news.notify_one();
        if self.state.lock().bytes >= MOST_BYTES / 2 {
            self.publication
                .checkpointer
                .iter()
                .for_each(Waker::wake_by_ref);
        }
    }

    /// The server has this many more, the last of them at `sequence`.
    pub fn confirm(&self, items: usize, sequence: u64) {
        let mut state = self.state.lock();
        let bytes: usize = state
            .waiting
            .drain(..items)
            .map(|entry| entry.bytes())
            .sum();
        state.bytes -= bytes;
        state.stored += items as u64;
        state.sequence = state.sequence.max(sequence);
        state.wake_waiters();
        drop(state);
        self.announce();
    }
}

impl State {
    fn taken(&self) -> u64 {
        self.stored + self.waiting.len() as u64
    }

    /// A group's results wait for [`Outbox::poll_stored`], unless there are plenty.
    fn is_gathering(&self) -> bool {
        self.cause.is_some() && self.bytes < GATHERED_BYTES
    }

    pub fn publishable(&self) -> usize {
        self.released.min(self.taken()).saturating_sub(self.stored) as usize
    }

    /// The next items to publish. An end goes alone.
    pub fn window(&self, most_items: usize, most_bytes: usize) -> Vec<Entry> {
        let mut bytes = 0;
        let fits = |(index, entry): &(usize, &Entry)| {
            bytes += entry.bytes();
            *index == 0 || bytes <= most_bytes && !matches!(entry.body, Body::End)
        };
        let entries = self
            .waiting
            .iter()
            .take(self.publishable().min(most_items))
            .enumerate();
        entries
            .take_while(fits)
            .map(|(_, entry)| entry.clone())
            .collect()
    }

    fn wake_waiters(&mut self) {
        self.waiters.drain(..).for_each(Waker::wake);
    }
}

//! The input of one slot of a reductor, and when to run which part of it.
//!
//! Each job makes the box read and write its result so far, which may be large. So input
//! is saved up until it outweighs that result, and the total cost stays linear.
//!
//! A list of an `MS` or `MU` box can be split. While one job works at the front, others
//! reduce later chunks to partial results, which the front then takes as `b`s. This is
//! speculation: a chunk's messages are kept until it has been joined, and on any fault
//! they go through the front one by one. So faults fall as if nothing had been split.

use std::collections::VecDeque;

use ak_message::Batch;

use super::lists::{Accumulator, Lists};
use super::starts::Start;
use crate::queue::{Queue, Size};

/// A result so far below this size is too cheap to wait for.
const SMALL_RESULT: usize = 4 << 10;
/// Input should outweigh the result this many times, as far as `MOST_BUFFERED` allows.
const INPUT_PER_RESULT: usize = 8;
const MOST_BUFFERED: usize = 16 << 20;

pub(super) struct Sizes {
    pub job: Size,
    pub capacity: Size,
    /// How many jobs one list may be split over.
    pub ways: usize,
    /// Whether a step can show before its list ends, on a side output or to `by`.
    pub is_watched: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum JobKind {
    /// The next job at the front.
    Front,
    /// The same, on less input than would pay. Someone may be waiting for its side outputs.
    Early,
    /// A later chunk.
    Split,
}

/// What a job is given, and brings back.
pub(super) struct JobInput {
    pub lists: Lists,
    pub role: Role,
    /// Whether speculation has met a fault, so that `lists` means nothing.
    pub has_failed: bool,
}

pub(super) enum Role {
    Front,
    /// Joins the partial results of this many chunks to what was held before.
    Join(usize, Accumulator),
    Chunk(u64),
}

#[derive(Clone)]
pub(super) struct Chunk {
    pub id: u64,
    pub messages: Queue,
    pub state: ChunkState,
}

#[derive(Clone)]
pub(super) enum ChunkState {
    Running,
    Reduced(Batch),
    Failed,
}

#[derive(Clone, Default)]
pub(super) struct Backlog {
    pub front: Lists,
    pub front_is_running: bool,
    /// The size of the result so far, as last seen.
    pub result_bytes: usize,
    pub chunks: VecDeque<Chunk>,
    pub next_chunk: u64,
    /// What comes after the chunks, and the starts of the lists that begin in it.
    pub input: Queue,
    pub starts: VecDeque<Start>,
    /// Whether the list at the head of `input` has had its start.
    pub in_list: bool,
    /// All that has ever been added.
    pub added: Size,
    pub sealed: bool,
}

impl Backlog {
    pub fn add(&mut self, batch: Batch, starts: Vec<Start>, sizes: &Sizes) {
        self.added = self.added.plus(Size::of(&batch));
        self.added.bytes += starts
            .iter()
            .flat_map(|start| &start.a)
            .map(|a| a.bytes().len())
            .sum::<usize>();
        self.sealed = batch.ends_with_mark() && sizes.job.minus(self.added).is_spent();
        self.input.push(batch);
        self.starts.extend(starts);
    }

    /// No more will be added.
    pub fn seal(&mut self) {
        self.sealed = true;
    }

    pub fn is_sealed(&self) -> bool {
        self.sealed
    }

    pub fn is_finished(&self) -> bool {
        self.sealed && self.is_empty()
    }

    /// Whether all that was added has been dealt with.
    pub fn is_empty(&self) -> bool {
        !self.front_is_running
            && self.front.is_empty()
            && self.chunks.is_empty()
            && self.input.is_empty()
    }

    pub fn footprint(&self) -> usize {
        let chunks = self.chunks.iter().map(|chunk| chunk.messages.footprint());
        self.result_bytes + self.input.footprint() + chunks.sum::<usize>()
    }

    pub fn queued(&self) -> usize {
        self.input.size().items
    }

    pub fn has_room(&self, sizes: &Sizes) -> bool {
        let least = if sizes.ways > 1 {
            chunk_size(sizes)
        } else {
            sizes.job
        };
        let is_under = |bound: Size| !bound.minus(self.input.size()).is_spent();
        is_under(least) || is_under(sizes.capacity) || !self.outweighs_result()
    }

    pub fn next_in_order(&self, sizes: &Sizes) -> Option<JobKind> {
        match self.chunks.front() {
            _ if self.front_is_running => None,
            _ if !self.front.is_empty() => Some(JobKind::Front),
            Some(Chunk {
                state: ChunkState::Running,
                ..
            }) => None,
            Some(_) => Some(JobKind::Front),
            None if self.input.is_empty() => None,
            None if self.sealed || self.input.marks() > 0 || self.outweighs_result() => {
                Some(JobKind::Front)
            }
            None => sizes.is_watched.then_some(JobKind::Early),
        }
    }

    pub fn can_split(&self, sizes: &Sizes) -> bool {
        let starts_with_message = self
            .input
            .front()
            .is_some_and(|batch| batch.len_through_mark(0) != Some(1));
        sizes.ways > 1
            && self.chunks.len() < 2 * sizes.ways
            && self.input.marks() <= 1
            && starts_with_message
            && chunk_size(sizes).minus(self.input.size()).is_spent()
            && self.outweighs_result()
    }

    pub fn begin_job(&mut self, begin_job: JobKind, sizes: &Sizes, is_dyadic: bool) -> JobInput {
        let (lists, role) = match begin_job {
            JobKind::Split => self.begin_chunk(sizes),
            JobKind::Front | JobKind::Early => {
                let role = self.load_front(sizes, is_dyadic);
                self.front_is_running = true;
                (std::mem::take(&mut self.front), role)
            }
        };
        JobInput {
            lists,
            role,
            has_failed: false,
        }
    }

    fn begin_chunk(&mut self, sizes: &Sizes) -> (Lists, Role) {
        let messages = self.take(chunk_size(sizes), true);
        let mut lists = Lists::default();
        lists.load(messages.clone(), None);
        let id = self.next_chunk;
        self.next_chunk += 1;
        self.chunks.push_back(Chunk {
            id,
            messages,
            state: ChunkState::Running,
        });
        (lists, Role::Chunk(id))
    }

    fn load_front(&mut self, sizes: &Sizes, is_dyadic: bool) -> Role {
        if !self.front.is_empty() {
            return Role::Front;
        }
        let mut partials = Queue::default();
        for chunk in &self.chunks {
            let ChunkState::Reduced(partial) = &chunk.state else {
                break;
            };
            partials.push(partial.clone());
        }
        if !partials.is_empty() {
            let role = Role::Join(partials.size().items, self.front.accumulator.clone());
            self.front.load(partials, None);
            return role;
        }
        let input = match self.chunks.pop_front() {
            Some(has_failed) => has_failed.messages,
            None => self.take(sizes.job, false),
        };
        let starts = is_dyadic.then(|| self.starts_of(&input));
        self.front.load(input, starts);
        Role::Front
    }

    /// A start for each list in `input`. One that has begun already gets `None`.
    fn starts_of(&mut self, input: &Queue) -> Vec<Option<Start>> {
        let lists = input.marks() + usize::from(!input.ends_with_mark());
        let begun = std::mem::replace(&mut self.in_list, !input.ends_with_mark());
        (0..lists)
            .map(|list| {
                if list == 0 && begun {
                    None
                } else {
                    self.starts.pop_front()
                }
            })
            .collect()
    }

    /// Takes `size`, or more if that is what it takes to outweigh the result.
    fn take(&mut self, size: Size, stop_at_mark: bool) -> Queue {
        let mut taken = Queue::default();
        while let Some(front) = self.input.front() {
            let shortfall = self.wanted_bytes().saturating_sub(taken.footprint());
            let mut items = size.minus(taken.size()).fit(front).max(
                Size {
                    bytes: shortfall,
                    ..Size::ALL
                }
                .fit(front),
            );
            if let Some(mark) = front.mark(0).filter(|_| stop_at_mark) {
                items = items.min(mark.position as usize);
            }
            match self.input.pop(Size::items(items)) {
                Some(batch) => taken.push(batch),
                None => break,
            }
        }
        taken
    }

    pub fn end_job(
        &mut self,
        JobInput {
            lists,
            role,
            has_failed,
        }: JobInput,
    ) {
        match role {
            Role::Front => self.front = lists,
            Role::Join(chunks, before) if has_failed => {
                self.chunks
                    .iter_mut()
                    .take(chunks)
                    .for_each(|chunk| chunk.state = ChunkState::Failed);
                self.front.accumulator = before;
            }
            Role::Join(chunks, _) => {
                self.chunks.drain(..chunks);
                self.front = lists;
                self.front.accumulator.count_as_stepped();
            }
            Role::Chunk(id) => {
                let state = match lists.accumulator {
                    Accumulator::Operand { a, stepped: true } if !has_failed => {
                        ChunkState::Reduced(a)
                    }
                    _ => ChunkState::Failed,
                };
                if let Some(chunk) = self.chunks.iter_mut().find(|chunk| chunk.id == id) {
                    chunk.state = state;
                }
                return;
            }
        }
        self.front_is_running = false;
        self.result_bytes = self.front.accumulator.bytes();
    }

    fn outweighs_result(&self) -> bool {
        self.input.footprint() >= self.wanted_bytes()
    }

    fn wanted_bytes(&self) -> usize {
        match self.result_bytes {
            ..SMALL_RESULT => 0,
            bytes => (bytes * INPUT_PER_RESULT).min(MOST_BUFFERED).max(bytes),
        }
    }
}

/// Joining is serial and costs one step a chunk, so a chunk has a few steps for each worker.
fn chunk_size(sizes: &Sizes) -> Size {
    Size {
        items: sizes.job.items.max(2 * sizes.ways),
        ..sizes.job
    }
}

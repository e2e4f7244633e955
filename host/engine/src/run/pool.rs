//! A fixed set of workers, which any number of runs can share.
//!
//! A run with a job to give stands in the queue once. The worker that takes the job puts
//! the run back if it has another, and so wakes the next worker.

use std::collections::VecDeque;
use std::io;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::thread;

use parking_lot::{Condvar, Mutex};

use super::{Job, Shared};

/// Boxes run on the workers' stacks, so this must exceed what a sandbox allows them.
const WORKER_STACK: usize = 8 << 20;

/// Dropping the pool lets its workers go, so it must outlive its runs.
pub struct Pool {
    board: Arc<Board>,
    workers: NonZeroUsize,
}

#[derive(Default)]
pub(super) struct Board {
    queue: Mutex<RunQueue>,
    offered: Condvar,
}

#[derive(Default)]
struct RunQueue {
    runs: VecDeque<Arc<Shared>>,
    is_closed: bool,
}

impl Pool {
    pub fn new(workers: NonZeroUsize) -> io::Result<Self> {
        let pool = Self::without_threads(workers);
        for index in 0..workers.get() {
            let board = pool.board();
            thread::Builder::new()
                .name(format!("worker {index}"))
                .stack_size(WORKER_STACK)
                .spawn(move || board.work())?;
        }
        Ok(pool)
    }

    /// A pool whose jobs the caller runs, in any order, through [`Self::take_job`].
    pub fn without_threads(workers: NonZeroUsize) -> Self {
        Self {
            board: Arc::default(),
            workers,
        }
    }

    /// A job that is ready now, if there is one.
    pub fn take_job(&self) -> Option<Job> {
        std::iter::from_fn(|| self.board.queue.lock().runs.pop_front()).find_map(Job::take)
    }

    pub fn workers(&self) -> usize {
        self.workers.get()
    }

    pub(super) fn board(&self) -> Arc<Board> {
        self.board.clone()
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        *self.board.queue.lock() = RunQueue {
            runs: VecDeque::new(),
            is_closed: true,
        };
        self.board.offered.notify_all();
    }
}

impl Board {
    pub(super) fn offer(&self, run: Arc<Shared>) {
        let mut queue = self.queue.lock();
        if !queue.is_closed {
            queue.runs.push_back(run);
            self.offered.notify_one();
        }
    }

    fn work(&self) {
        while let Some(run) = self.next_run() {
            let mut job = Job::take(run);
            // Stay with a run, whose data is in cache, for as long as no other is waiting.
            while let Some(current) = job {
                job = current.finish_then(|is_offered| {
                    self.queue.lock().runs.len() <= usize::from(is_offered)
                });
            }
        }
    }

    fn next_run(&self) -> Option<Arc<Shared>> {
        let mut queue = self.queue.lock();
        self.offered.wait_while(&mut queue, |queue| {
            queue.runs.is_empty() && !queue.is_closed
        });
        queue.runs.pop_front()
    }
}

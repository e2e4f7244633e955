//! A fixed set of workers, which any number of runs can share.
//!
//! A run with a job to give stands in the queue once. The worker that takes the job puts
//! the run back if it has another, and so wakes the next worker. Jobs from outside the network,
//! such as decoding its input, stand in the same queue.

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
    shared: Arc<PoolQueue>,
    workers: NonZeroUsize,
    threads: usize,
}

/// Gives a pool's workers jobs that are no part of a network.
#[derive(Clone)]
pub struct Spawner {
    shared: Arc<PoolQueue>,
    threads: usize,
}

#[derive(Default)]
pub(super) struct PoolQueue {
    queue: Mutex<RunQueue>,
    offered: Condvar,
}

#[derive(Default)]
struct RunQueue {
    entries: VecDeque<Entry>,
    is_closed: bool,
}

enum Entry {
    Run(Arc<Shared>),
    Spawned(Box<dyn FnOnce() + Send>),
}

impl Pool {
    /// Starts that many threads.
    pub fn new(workers: NonZeroUsize) -> io::Result<Self> {
        let mut pool = Self::without_threads(workers);
        pool.threads = workers.get();
        for index in 0..workers.get() {
            let shared = pool.shared();
            thread::Builder::new()
                .name(format!("worker {index}"))
                .stack_size(WORKER_STACK)
                .spawn(move || shared.work())?;
        }
        Ok(pool)
    }

    /// A pool whose jobs the caller runs, in any order, through [`Self::take_job`].
    pub fn without_threads(workers: NonZeroUsize) -> Self {
        Self {
            shared: Arc::default(),
            workers,
            threads: 0,
        }
    }

    /// A job that is ready now, if there is one.
    pub fn take_job(&self) -> Option<Job> {
        std::iter::from_fn(|| self.shared.queue.lock().entries.pop_front()).find_map(Entry::begin)
    }

    /// How many jobs can run at once.
    pub fn workers(&self) -> usize {
        self.workers.get()
    }

    /// A handle for other work that should share these threads.
    pub fn spawner(&self) -> Spawner {
        Spawner {
            shared: self.shared(),
            threads: self.threads,
        }
    }

    pub(super) fn shared(&self) -> Arc<PoolQueue> {
        self.shared.clone()
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        let closed = RunQueue {
            entries: VecDeque::new(),
            is_closed: true,
        };
        let abandoned = std::mem::replace(&mut *self.shared.queue.lock(), closed);
        self.shared.offered.notify_all();
        // A job that is dropped may wake its owner, so the lock must be free by now.
        drop(abandoned);
    }
}

impl Spawner {
    /// One that has no threads, so that its user does all the work itself.
    pub fn none() -> Self {
        Pool::without_threads(NonZeroUsize::MIN).spawner()
    }

    /// How many threads take its jobs.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Queues `job`, which must not panic. If the pool is dropped first, so is the job.
    pub fn spawn(&self, job: impl FnOnce() + Send + 'static) {
        self.shared.push(Entry::Spawned(Box::new(job)));
    }
}

impl Entry {
    /// Gives a run's next job, or else does the spawned one.
    fn begin(self) -> Option<Job> {
        match self {
            Self::Run(run) => Job::take(run),
            Self::Spawned(job) => {
                job();
                None
            }
        }
    }
}

impl PoolQueue {
    pub(super) fn offer(&self, run: Arc<Shared>) {
        self.push(Entry::Run(run));
    }

    fn push(&self, entry: Entry) {
        let mut queue = self.queue.lock();
        if !queue.is_closed {
            queue.entries.push_back(entry);
            self.offered.notify_one();
        }
    }

    fn work(&self) {
        while let Some(entry) = self.next_entry() {
            let mut job = entry.begin();
            // Stay with a run, whose data is in cache, for as long as nothing else is waiting.
            while let Some(current) = job {
                job = current.finish_then(|is_offered| {
                    self.queue.lock().entries.len() <= usize::from(is_offered)
                });
            }
        }
    }

    fn next_entry(&self) -> Option<Entry> {
        let mut queue = self.queue.lock();
        self.offered.wait_while(&mut queue, |queue| {
            queue.entries.is_empty() && !queue.is_closed
        });
        queue.entries.pop_front()
    }
}

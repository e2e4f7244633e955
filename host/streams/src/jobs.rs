//! Jobs that run side by side on the workers, and whose results are taken in order.

use std::collections::VecDeque;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use ak_engine::{Spawner, block_on};
use parking_lot::Mutex;

/// A job on fewer bytes is done by the caller, since waking a worker would cost as much.
const SMALLEST_JOB: usize = 4 << 10;
/// Bounds the input of the jobs in flight, for each worker. One job may overshoot it.
const BYTES_PER_WORKER: usize = 2 << 20;
/// After this long in the queue, as behind slow boxes, a job is done by whoever is blocked on it.
const LONGEST_QUEUEING: Duration = Duration::from_millis(250);

pub(crate) struct OrderedJobs<T> {
    spawner: Spawner,
    jobs: VecDeque<Pending<T>>,
    /// How many of them have any input, and how much in all.
    working: usize,
    bytes: usize,
}

struct Pending<T> {
    cell: Arc<Cell<T>>,
    bytes: usize,
    queued: Instant,
}

struct Cell<T>(Mutex<Stage<T>>);

struct Stage<T> {
    work: Option<Box<dyn FnOnce() -> T + Send>>,
    result: Option<io::Result<T>>,
    waker: Option<Waker>,
}

/// The pool's hold on a job. Dropping it unrun cancels the job, so that nobody waits for ever.
struct Ticket<T>(Arc<Cell<T>>);

impl<T: Send + 'static> OrderedJobs<T> {
    pub fn new(spawner: Spawner) -> Self {
        Self {
            spawner,
            jobs: VecDeque::new(),
            working: 0,
            bytes: 0,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.jobs.is_empty()
    }

    /// False once there is enough in flight to keep every worker busy.
    pub fn has_room(&self) -> bool {
        let threads = self.spawner.threads();
        self.is_empty()
            || self.working < 3 * threads
                && self.jobs.len() < 16 * threads
                && self.bytes < threads * BYTES_PER_WORKER
    }

    /// `bytes` is the size of the job's input.
    pub fn push_back(&mut self, bytes: usize, work: impl FnOnce() -> T + Send + 'static) {
        let job = self.start(bytes, Box::new(work));
        self.jobs.push_back(job);
    }

    /// For a result that takes no work, and must keep its place in the order.
    pub fn push_done(&mut self, result: T) {
        self.push_back(0, || result);
    }

    /// For a job that goes on from the result which has just been taken.
    pub fn push_front(&mut self, bytes: usize, work: impl FnOnce() -> T + Send + 'static) {
        let job = self.start(bytes, Box::new(work));
        self.jobs.push_front(job);
    }

    /// The oldest job's result, or `None` if there is no job.
    pub fn poll_next(&mut self, waker: &Waker) -> Poll<Option<io::Result<T>>> {
        let Some(oldest) = self.jobs.front() else {
            return Poll::Ready(None);
        };
        let mut stage = oldest.cell.0.lock();
        let Some(result) = stage.result.take() else {
            stage.waker = Some(waker.clone());
            return Poll::Pending;
        };
        drop(stage);
        self.bytes -= oldest.bytes;
        self.working -= usize::from(oldest.bytes > 0);
        self.jobs.pop_front();
        Poll::Ready(Some(result))
    }

    /// Like [`Self::poll_next`], and blocks.
    pub fn wait_for_next(&mut self) -> Option<io::Result<T>> {
        let oldest = self.jobs.front()?;
        let (cell, due) = (oldest.cell.clone(), oldest.queued + LONGEST_QUEUEING);
        block_on(|waker| {
            let is_overdue = Instant::now() >= due;
            if is_overdue {
                cell.run();
            }
            (self.poll_next(waker), (!is_overdue).then_some(due))
        })
    }

    fn start(&mut self, bytes: usize, work: Box<dyn FnOnce() -> T + Send>) -> Pending<T> {
        let cell = Arc::new(Cell(Mutex::new(Stage {
            work: Some(work),
            result: None,
            waker: None,
        })));
        if bytes < SMALLEST_JOB || self.spawner.threads() == 0 {
            cell.run();
        } else {
            let ticket = Ticket(cell.clone());
            self.spawner.spawn(move || ticket.0.run());
        }
        self.bytes += bytes;
        self.working += usize::from(bytes > 0);
        Pending {
            cell,
            bytes,
            queued: Instant::now(),
        }
    }
}

impl<T> Drop for OrderedJobs<T> {
    fn drop(&mut self) {
        self.jobs.iter().for_each(|job| job.cell.cancel());
    }
}

impl<T> Cell<T> {
    /// Does nothing if another thread has begun the job.
    fn run(&self) {
        let Some(work) = self.0.lock().work.take() else {
            return;
        };
        self.finish(catch_unwind(AssertUnwindSafe(work)).map_err(|_| panicked("codec")));
    }

    fn cancel(&self) {
        let work = self.0.lock().work.take();
        if work.is_some() {
            self.finish(Err(io::Error::other("the run's workers have gone")));
        }
    }

    fn finish(&self, result: io::Result<T>) {
        let mut stage = self.0.lock();
        stage.result = Some(result);
        let waker = stage.waker.take();
        drop(stage);
        waker.into_iter().for_each(Waker::wake);
    }
}

impl<T> Drop for Ticket<T> {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

pub(crate) fn panicked(part: &str) -> io::Error {
    io::Error::other(format!("its {part} panicked, which is a bug"))
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use ak_engine::Pool;

    use super::*;

    fn pool(workers: usize) -> Pool {
        Pool::new(workers.try_into().unwrap()).unwrap()
    }

    #[test]
    fn results_come_in_order_whichever_job_ends_first() {
        let (pool, (second_is_done, heard)) = (pool(2), mpsc::channel());
        let mut jobs = OrderedJobs::new(pool.spawner());
        jobs.push_back(SMALLEST_JOB, move || heard.recv().map(|()| 1).unwrap());
        jobs.push_back(SMALLEST_JOB, move || {
            second_is_done.send(()).map(|()| 2).unwrap()
        });
        let results = std::iter::from_fn(|| jobs.wait_for_next());
        assert_eq!(Vec::from_iter(results.map(Result::unwrap)), [1, 2]);
    }

    #[test]
    fn a_panic_is_an_error_and_spares_the_worker() {
        let pool = pool(1);
        let mut jobs = OrderedJobs::new(pool.spawner());
        jobs.push_back(SMALLEST_JOB, || panic!("on purpose"));
        jobs.push_back(SMALLEST_JOB, || ());
        let mut next = || block_on(|waker| (jobs.poll_next(waker), None)).unwrap();
        assert!(next().unwrap_err().to_string().contains("panicked"));
        assert!(next().is_ok());
    }

    #[test]
    fn nobody_waits_for_ever_behind_a_busy_worker_or_for_a_pool_that_has_gone() {
        let (pool, (_never, blocked)) = (pool(1), mpsc::channel::<()>());
        pool.spawner().spawn(move || _ = blocked.recv());
        let mut jobs = OrderedJobs::new(pool.spawner());
        jobs.push_back(SMALLEST_JOB, || 1);
        assert_eq!(jobs.wait_for_next().unwrap().unwrap(), 1);

        jobs.push_back(SMALLEST_JOB, || 2);
        drop(pool);
        assert!(jobs.wait_for_next().unwrap().is_err());
    }
}

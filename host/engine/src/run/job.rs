//! A piece of work that runs with no lock held.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::Shared;
use crate::Fault;
use crate::ports::{NodeKey, Task};

/// A run cannot end while one of its jobs has been taken and not finished.
#[must_use]
pub struct Job {
    run: Arc<Shared>,
    key: NodeKey,
    task: Box<dyn Task>,
}

impl Job {
    /// Takes a job from a run that the pool's queue has just given up.
    pub(super) fn take(run: Arc<Shared>) -> Option<Self> {
        let (key, task) = run.update(|state| {
            state.is_offered = false;
            state.graph.start_job()
        })?;
        Some(Self { run, key, task })
    }

    /// Does the work, and hands the result to the network.
    pub fn finish(self) {
        let next = self.finish_then(|_| false);
        debug_assert!(next.is_none());
    }

    /// Like [`Self::finish`], and takes the run's next job under the same lock if `stays`
    /// says so. `stays` is told whether the run is in the pool's queue.
    pub(super) fn finish_then(self, stays: impl FnOnce(bool) -> bool) -> Option<Self> {
        let Self { run, key, mut task } = self;
        let next = catch_unwind(AssertUnwindSafe(|| {
            task.run();
            run.update(|state| {
                state.graph.finish_job(key, task);
                stays(state.is_offered).then(|| state.graph.start_job())?
            })
        }));
        // A bug in the host must end the run, not leave it waiting for this job.
        let (key, task) = next.unwrap_or_else(|_| {
            run.update(|state| {
                state
                    .graph
                    .abort(Fault::of_run("the host failed", "this is a bug in ak-host"))
            });
            None
        })?;
        Some(Self { run, key, task })
    }
}

//! A running network, as its user holds it.

mod handles;
mod job;
mod pool;
mod waiting;

use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::Instant;

use ak_lang::{Network, VertexId};
use parking_lot::Mutex;

pub use handles::{Inlet, Outlet, Unwanted};
pub use job::Job;
pub use pool::Pool;
pub use waiting::{block_on, wait_for};

use crate::graph::{Boundary, Graph};
use crate::{BoxFactory, Fault, Fragment, Mismatch, Settings, Snapshot, Stats};

/// Dropping a run cancels it.
pub struct Run(Arc<Shared>);

/// A run and the ends of its streams.
pub struct Started {
    pub run: Run,
    /// In the order of [`Network::inputs`].
    pub inlets: Vec<Inlet>,
    /// In the order of [`Network::outputs`].
    pub outlets: Vec<Outlet>,
    /// A record for each message set aside, if [`Settings::dead_letters`] is set.
    pub dead_letters: Option<Outlet>,
}

#[derive(Debug)]
pub struct Outcome {
    /// What failed the run. It is empty if the run finished.
    pub faults: Vec<Fault>,
    /// Messages that went no further, without the program saying so.
    pub warnings: Vec<String>,
    pub stats: Stats,
}

struct Shared {
    state: Mutex<State>,
    pool: Arc<pool::Board>,
}

struct State {
    graph: Graph,
    /// Whether the run is in the pool's queue.
    is_offered: bool,
    /// How many outlets, and readers of dead letters, have not been dropped.
    readers: usize,
}

impl Shared {
    /// The only way to the state, so that whoever a change concerns is sure to hear of it.
    fn update<T>(self: &Arc<Self>, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state.lock();
        let result = change(&mut state);
        let needs_worker = !state.is_offered && state.graph.has_work();
        state.is_offered |= needs_worker;
        let wakers = state.graph.take_wakers();
        drop(state);
        if needs_worker {
            self.pool.offer(self.clone());
        }
        wakers.into_iter().for_each(Waker::wake);
        result
    }
}

impl Run {
    /// Starts `network` on `pool`. `factories` is asked once for each vertex that is a box.
    pub fn start(
        network: &Network,
        factories: impl FnMut(VertexId) -> Arc<dyn BoxFactory>,
        settings: Settings,
        pool: &Pool,
    ) -> Started {
        let fragments = match settings.fragment {
            Fragment::Auto => pool.workers() > 1,
            fragment => fragment == Fragment::Always,
        };
        let has_dead_letters = settings.dead_letters;
        let (graph, boundary) = Graph::new(network, factories, settings, pool.workers(), fragments);
        Self::launch(graph, boundary, has_dead_letters, pool)
    }

    /// Like [`Self::start`], from where a snapshot was taken. Each inlet must be fed what
    /// came after that, and each outlet gives what had not been read by then.
    pub fn resume(
        network: &Network,
        factories: impl FnMut(VertexId) -> Arc<dyn BoxFactory>,
        settings: Settings,
        pool: &Pool,
        snapshot: Snapshot,
    ) -> Result<Started, Mismatch> {
        let (has_dead_letters, fragments) = (settings.dead_letters, snapshot.fragments);
        let (mut graph, boundary) =
            Graph::new(network, factories, settings, pool.workers(), fragments);
        graph.restore(snapshot)?;
        Ok(Self::launch(graph, boundary, has_dead_letters, pool))
    }

    fn launch(graph: Graph, boundary: Boundary, has_dead_letters: bool, pool: &Pool) -> Started {
        let readers = boundary.outputs.len() + usize::from(has_dead_letters);
        let state = Mutex::new(State {
            graph,
            is_offered: false,
            readers,
        });
        let shared = Arc::new(Shared {
            state,
            pool: pool.board(),
        });
        shared.update(|_| ());
        Started {
            inlets: boundary
                .inputs
                .into_iter()
                .map(|(key, requirement)| Inlet::new(shared.clone(), key, requirement))
                .collect(),
            outlets: boundary
                .outputs
                .into_iter()
                .map(|key| Outlet::new(shared.clone(), Some(key)))
                .collect(),
            dead_letters: has_dead_letters.then(|| Outlet::new(shared.clone(), None)),
            run: Self(shared),
        }
    }

    /// Blocks until the network has ended and every outlet has been dropped.
    pub fn wait(&self) -> Outcome {
        waiting::block_on(|waker| self.poll_outcome(waker))
    }

    /// What [`Self::wait`] polls. This is also the run's clock, which ends the time of grace
    /// after a fault, so it must be polled again at any time that it returns.
    pub fn poll_outcome(&self, waker: &Waker) -> (Poll<Outcome>, Option<Instant>) {
        self.0.update(|State { graph, readers, .. }| {
            let next_time = graph.pass_time();
            if graph.is_finished() && *readers == 0 {
                return (Poll::Ready(graph.outcome()), None);
            }
            graph.watch(waker);
            (Poll::Pending, next_time)
        })
    }

    /// Stops new jobs until [`Self::thaw`], and gives the state once the others are over. A run
    /// that is failing gives `None`. The caller keeps the inlets and outlets still meanwhile.
    pub fn poll_snapshot(&self, waker: &Waker) -> Poll<Option<Snapshot>> {
        self.0.update(|state| state.graph.poll_snapshot(waker))
    }

    pub fn thaw(&self) {
        self.0.update(|state| state.graph.thaw());
    }

    /// Whether nothing moves until an input is written or an output read.
    pub fn is_idle(&self) -> bool {
        self.0.update(|state| state.graph.is_idle())
    }

    /// How many messages have gone from the inputs into the network.
    pub fn messages_fed(&self) -> u64 {
        self.0.update(|state| state.graph.messages_fed())
    }

    /// How many items each channel of the network holds now.
    pub fn queue_lengths(&self) -> Vec<usize> {
        self.0.update(|state| state.graph.queue_lengths())
    }

    /// The statistics in it cover what has finished.
    pub fn outcome_so_far(&self) -> Outcome {
        self.0.update(|state| state.graph.outcome())
    }

    /// Ends the run now, with this fault.
    pub fn fail(&self, fault: Fault) {
        self.0.update(|state| state.graph.fail_outside(fault));
    }

    /// Ends the run now, as a failure. Boxes that are running are cut short.
    pub fn cancel(&self) {
        self.0.update(|state| {
            state
                .graph
                .abort(Fault::of_run("the run was stopped", "it was cancelled"))
        });
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.cancel();
    }
}

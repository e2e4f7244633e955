//! A running network, as its user holds it.

#[deny(missing_docs)]
mod handles;
mod job;
mod pool;
mod tapping;
mod waiting;

use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::{Duration, Instant};

use ak_lang::{Network, VertexId};
use parking_lot::Mutex;

pub use handles::{Inlet, Outlet, Unwanted};
pub use job::Job;
pub use pool::{Pool, Spawner};
use tapping::TapQueue;
pub use waiting::{block_on, on_own_thread, wait_for};

use crate::graph::{Boundary, Graph};
use crate::{BoxFactory, Fault, Fragment, Mismatch, Outcome, Settings, Snapshot};

/// A network that is running. Dropping it cancels it.
pub struct Run(Arc<Shared>);

/// A run and the ends of its streams.
pub struct Started {
    /// Dropping it cancels the run.
    pub run: Run,
    /// One for each input, in the order of [`Network::inputs`].
    pub inlets: Vec<Inlet>,
    /// One for each output, in the order of [`Network::outputs`].
    pub outlets: Vec<Outlet>,
    /// A record for each message set aside, if [`Settings::dead_letters`] is set.
    pub dead_letters: Option<Outlet>,
}

struct Shared {
    state: Mutex<State>,
    pool: Arc<pool::PoolQueue>,
    tap: Option<TapQueue>,
}

struct State {
    graph: Graph,
    /// Whether the run is in the pool's queue.
    is_offered: bool,
    /// How many outlets, and readers of dead letters, have not been dropped.
    readers: usize,
    /// `None` unless the settings ask for it.
    time_under_lock: Option<Duration>,
}

impl Shared {
    /// The only way to the state, so that whoever a change concerns is sure to hear of it.
    fn update<T>(self: &Arc<Self>, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state.lock();
        let locked_at = state.time_under_lock.map(|_| Instant::now());
        let result = change(&mut state);
        let needs_worker = !state.is_offered && state.graph.has_work();
        state.is_offered |= needs_worker;
        let wakers = state.graph.take_wakers();
        let tapped = state.graph.take_tapped();
        let tap = self.tap.as_ref().filter(|_| !tapped.is_empty());
        if let Some(tap) = tap {
            tap.add(tapped);
        }
        if let Some((total, locked_at)) = state.time_under_lock.as_mut().zip(locked_at) {
            *total += locked_at.elapsed();
        }
        drop(state);
        if needs_worker {
            self.pool.offer(self.clone());
        }
        wakers.into_iter().for_each(Waker::wake);
        if let Some(tap) = tap {
            tap.deliver();
        }
        result
    }

    /// Another thread may still be showing the tap what came before an outcome.
    fn wait_for_tap(&self) {
        if let Some(tap) = &self.tap {
            tap.deliver();
        }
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
        let mut graph = Graph::new(network, factories, settings, pool.workers(), fragments);
        let boundary = graph.start();
        Self::launch(graph, boundary, pool)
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
        let mut graph = Graph::new(
            network,
            factories,
            settings,
            pool.workers(),
            snapshot.fragments(),
        );
        let boundary = graph.restore(snapshot.into_records(graph.plans())?)?;
        Ok(Self::launch(graph, boundary, pool))
    }

    fn launch(graph: Graph, boundary: Boundary, pool: &Pool) -> Started {
        let settings = graph.settings();
        let (has_dead_letters, tap) = (
            settings.dead_letters,
            settings.tap.clone().map(TapQueue::new),
        );
        let time_under_lock = settings.times_lock.then_some(Duration::ZERO);
        let readers = boundary.outputs.len() + usize::from(has_dead_letters);
        let state = Mutex::new(State {
            graph,
            is_offered: false,
            readers,
            time_under_lock,
        });
        let shared = Arc::new(Shared {
            state,
            pool: pool.shared(),
            tap,
        });
        shared.update(|_| ());
        Started {
            inlets: boundary
                .inputs
                .into_iter()
                .map(|(key, needs, encoding)| Inlet::new(shared.clone(), key, needs, encoding))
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
        let polled = self.0.update(|State { graph, readers, .. }| {
            let next_time = graph.pass_time();
            if graph.is_finished() && *readers == 0 {
                return (Poll::Ready(graph.outcome()), None);
            }
            graph.watch(waker);
            (Poll::Pending, next_time)
        });
        if polled.0.is_ready() {
            self.0.wait_for_tap();
        }
        polled
    }

    /// Stops new jobs until [`Self::thaw`], and gives the state once the others are over. A run
    /// that is failing gives `None`. The caller keeps the inlets and outlets still meanwhile.
    pub fn poll_snapshot(&self, waker: &Waker) -> Poll<Option<Snapshot>> {
        let polled = self.0.update(|state| state.graph.poll_records(waker));
        polled.map(|records| records.map(Snapshot::new))
    }

    /// Lets jobs start again after [`Self::poll_snapshot`].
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

    /// The outcome as it stands, for a run that is stopped before its end.
    pub fn outcome_so_far(&self) -> Outcome {
        let outcome = self.0.update(|state| state.graph.outcome());
        self.0.wait_for_tap();
        outcome
    }

    /// For how long the graph's lock has been held in all, which is the engine's serial work. It is
    /// zero unless the run was started with `times_lock` set.
    pub fn time_under_lock(&self) -> Duration {
        self.0
            .update(|state| state.time_under_lock.unwrap_or_default())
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

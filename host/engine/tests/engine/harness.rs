//! Runs a network on one thread, with a seed choosing among all that could happen next:
//! start a job, finish any running one, feed an input, read an output.
//!
//! It is as lazy as real threads are. It takes a job only if the run has offered one, and
//! touches a stream only once woken. So a lost wake-up leaves it with nothing to do.
//!
//! With an odd seed it also saves the run now and then, and goes on with a new one that is
//! resumed from those bytes. So every test is a test of checkpoints too.

use std::collections::{BTreeMap, HashMap};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::{Poll, Wake, Waker};
use std::time::Duration;

use ak_engine::{
    BoxFactory, Inlet, Job, Mismatch, Outcome, Outlet, Pool, Run, Settings, Snapshot, Started,
};
use ak_lang::{BoxSignature, Network, Start, check_text};
use ak_message::Batch;
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::boxes::{definition, definitions, extras};
use crate::stream::{batch, words};

#[derive(Clone, Debug)]
pub struct Schedule {
    pub workers: usize,
    pub settings: Settings,
    pub seed: u64,
}

impl Schedule {
    pub fn new(workers: usize, capacity: usize, batch: usize, seed: u64) -> Self {
        let settings = Settings {
            capacity,
            batch,
            proliferation_threshold: Duration::ZERO,
            audit_time: Duration::from_secs(3600),
            grace: Duration::from_secs(3600),
            ..Settings::default()
        };
        Self {
            workers,
            settings,
            seed,
        }
    }

    /// A spread from the tightest to the loosest.
    pub fn several() -> impl Iterator<Item = Self> {
        let shapes = [(1, 1, 1), (4, 1, 4096), (3, 3, 2), (2, 16_384, 4096)];
        shapes.into_iter().flat_map(|(workers, capacity, batch)| {
            (0..3).map(move |seed| Self::new(workers, capacity, batch, seed))
        })
    }

    pub fn with_dead_letters(mut self, dead_letters: bool) -> Self {
        self.settings.dead_letters = dead_letters;
        self
    }

    pub fn any() -> impl Strategy<Value = Self> {
        let sizes = || prop::sample::select(vec![1, 2, 3, 7, 64, 4096]);
        let bytes = prop::sample::select(vec![1, 40, 1 << 20]);
        (1..6usize, sizes(), sizes(), bytes, any::<u64>()).prop_map(
            |(workers, capacity, batch, bytes, seed)| {
                let mut schedule = Self::new(workers, capacity, batch, seed);
                schedule.settings.capacity_bytes = bytes;
                schedule
            },
        )
    }
}

pub fn network(program: &str) -> Network {
    let signature = |box_: crate::boxes::Definition| {
        (
            box_.name.to_owned(),
            BoxSignature {
                category: box_.category,
                outputs: box_.outputs,
            },
        )
    };
    let boxes: BTreeMap<_, _> = definitions()
        .into_iter()
        .chain(extras())
        .map(signature)
        .collect();
    let checked = check_text("app.ak", program, &boxes, &Start::default());
    let errors: Vec<_> = checked
        .diagnostics
        .iter()
        .map(|error| checked.sources.render(error, false))
        .collect();
    checked
        .network
        .unwrap_or_else(|| panic!("{program}\n{}", errors.concat()))
}

pub struct Ran {
    pub outputs: Vec<String>,
    pub dead_letters: Vec<serde_json::Value>,
    pub outcome: Outcome,
}

impl Ran {
    pub fn warnings(&self) -> String {
        self.outcome.warnings.join("\n")
    }

    pub fn errors(&self) -> String {
        self.outcome
            .faults
            .iter()
            .map(ToString::to_string)
            .collect()
    }
}

pub fn run(program: &str, inputs: &[&str], schedule: &Schedule) -> Ran {
    Simulation::new(program, inputs, schedule).finish()
}

/// A stream's end, and whether it has been woken.
struct Sleeper(AtomicBool);

impl Wake for Sleeper {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Ordering::Relaxed);
    }
}

enum Role {
    Writer(Option<Inlet>, Batch),
    Reader(Option<Outlet>, Vec<String>),
}

pub struct Actor {
    role: Role,
    sleeper: Arc<Sleeper>,
    /// A stalled writer does not close its input, and a stalled reader does not read.
    pub is_stalled: bool,
    /// A reader leaves once it has this many items.
    pub leaves_after: usize,
}

pub struct Simulation {
    pool: Pool,
    pub run: Run,
    /// The writers, then the readers, and last the reader of dead letters.
    pub actors: Vec<Actor>,
    jobs: Vec<Job>,
    rng: TestRng,
    network: Network,
    factories: HashMap<usize, Arc<dyn BoxFactory>>,
    settings: Settings,
    steps: usize,
    next_resumption: usize,
}

impl Simulation {
    pub fn new(program: &str, inputs: &[&str], schedule: &Schedule) -> Self {
        Self::of(network(program), inputs, schedule)
    }

    pub fn of(network: Network, inputs: &[&str], schedule: &Schedule) -> Self {
        Self::start(network, inputs, schedule, |name| Arc::new(definition(name)))
    }

    pub fn with_boxes(
        program: &str,
        inputs: &[&str],
        schedule: &Schedule,
        boxes: impl Fn(&str) -> Arc<dyn BoxFactory>,
    ) -> Self {
        Self::start(network(program), inputs, schedule, boxes)
    }

    fn start(
        network: Network,
        inputs: &[&str],
        schedule: &Schedule,
        boxes: impl Fn(&str) -> Arc<dyn BoxFactory>,
    ) -> Self {
        let pool = Pool::without_threads(NonZeroUsize::new(schedule.workers).unwrap());
        let mut factories = HashMap::new();
        let Started {
            run,
            inlets,
            outlets,
            dead_letters,
        } = Run::start(
            &network,
            |id| {
                factories
                    .entry(id)
                    .or_insert(boxes(&network.vertices[id].name))
                    .clone()
            },
            schedule.settings.clone(),
            &pool,
        );
        assert_eq!(inlets.len(), inputs.len());
        let writers = inlets
            .into_iter()
            .zip(inputs)
            .map(|(inlet, stream)| Role::Writer(Some(inlet), batch(stream)));
        let readers = outlets
            .into_iter()
            .chain(dead_letters)
            .map(|outlet| Role::Reader(Some(outlet), Vec::new()));
        let actor = |role| Actor {
            role,
            sleeper: Arc::new(Sleeper(true.into())),
            is_stalled: false,
            leaves_after: usize::MAX,
        };
        let rng = TestRng::from_seed(RngAlgorithm::ChaCha, &schedule.seed.to_le_bytes().repeat(4));
        let actors = writers.chain(readers).map(actor).collect();
        Self {
            pool,
            run,
            actors,
            jobs: Vec::new(),
            rng,
            network,
            factories,
            settings: schedule.settings.clone(),
            steps: 0,
            next_resumption: if schedule.seed % 2 == 1 {
                3
            } else {
                usize::MAX
            },
        }
    }

    /// `None` if the run is failing.
    pub fn save(&mut self) -> Option<Vec<u8>> {
        let snapshot = loop {
            match self.run.poll_snapshot(Waker::noop()) {
                Poll::Ready(snapshot) => break snapshot,
                Poll::Pending => self.jobs.pop().unwrap().finish(),
            }
        };
        self.run.thaw();
        snapshot.map(|snapshot| minicbor_serde::to_vec(snapshot).unwrap())
    }

    pub fn resume(&mut self, saved: &[u8]) {
        self.try_resume(minicbor_serde::from_slice(saved).unwrap())
            .unwrap();
    }

    pub fn try_resume(&mut self, snapshot: Snapshot) -> Result<(), Mismatch> {
        let factory = |id| self.factories[&id].clone();
        let started = Run::resume(
            &self.network,
            factory,
            self.settings.clone(),
            &self.pool,
            snapshot,
        )?;
        self.run = started.run;
        let (mut inlets, mut outlets) = (
            started.inlets.into_iter(),
            started.outlets.into_iter().chain(started.dead_letters),
        );
        for actor in &mut self.actors {
            match &mut actor.role {
                Role::Writer(inlet, _) => *inlet = inlets.next().filter(|_| inlet.is_some()),
                Role::Reader(outlet, _) => *outlet = outlets.next().filter(|_| outlet.is_some()),
            }
            actor.sleeper = Arc::new(Sleeper(true.into()));
        }
        Ok(())
    }

    /// Goes on until nothing more can happen.
    pub fn settle(&mut self) {
        const PATIENCE: usize = 5_000_000;
        assert!(self.take_steps(PATIENCE), "the network never settles");
    }

    /// Returns whether it came to where nothing more can happen.
    pub fn take_steps(&mut self, steps: usize) -> bool {
        for _ in 0..steps {
            self.steps += 1;
            if self.steps >= self.next_resumption {
                self.next_resumption += self.rng.random_range(1..=self.steps / 2 + 8);
                self.save()
                    .into_iter()
                    .for_each(|saved| self.resume(&saved));
            }
            let awake: Vec<_> = (0..self.actors.len())
                .filter(|actor| self.actors[*actor].can_act())
                .collect();
            let choices = self.jobs.len() + awake.len();
            let choice = self.rng.random_range(0..=choices);
            if choice < self.jobs.len() {
                self.jobs.swap_remove(choice).finish();
            } else if choice < choices {
                self.actors[awake[choice - self.jobs.len()]].act(&mut self.rng);
            } else if self.jobs.len() < self.pool.workers() {
                self.jobs.extend(self.pool.take_job());
                if self.jobs.is_empty() && !self.actors.iter().any(Actor::can_act) {
                    return true;
                }
            }
        }
        false
    }

    /// What each reader has so far.
    pub fn read(&self) -> Vec<String> {
        let seen = |actor: &Actor| match &actor.role {
            Role::Reader(_, seen) => Some(seen.join(" ")),
            Role::Writer(..) => None,
        };
        self.actors.iter().filter_map(seen).collect()
    }

    pub fn finish(mut self) -> Ran {
        self.settle();
        let is_done = |actor: &Actor| {
            actor.is_stalled || matches!(actor.role, Role::Writer(None, _) | Role::Reader(None, _))
        };
        assert!(
            self.actors.iter().all(is_done),
            "the run hangs, having sent {:?}",
            self.read()
        );
        let mut outputs = self.read();
        let letters = if self.settings.dead_letters {
            outputs.pop().unwrap()
        } else {
            String::new()
        };
        let dead_letters = serde_json::Deserializer::from_str(&letters)
            .into_iter()
            .map(Result::unwrap)
            .collect();
        Ran {
            outputs,
            dead_letters,
            outcome: self.run.wait(),
        }
    }

    pub fn cancel(mut self) -> Outcome {
        self.run.cancel();
        self.actors.clear();
        self.run.wait()
    }
}

impl Actor {
    fn can_act(&self) -> bool {
        let has_business = match &self.role {
            Role::Writer(inlet, rest) => inlet.is_some() && !(self.is_stalled && rest.is_empty()),
            Role::Reader(outlet, _) => outlet.is_some() && !self.is_stalled,
        };
        has_business && self.sleeper.0.load(Ordering::Relaxed)
    }

    fn act(&mut self, rng: &mut TestRng) {
        self.sleeper.0.store(false, Ordering::Relaxed);
        let waker = Waker::from(self.sleeper.clone());
        match &mut self.role {
            Role::Writer(inlet, rest) if rest.is_empty() => inlet.take().unwrap().close(),
            Role::Writer(inlet, rest) => match inlet.as_ref().unwrap().poll_room(&waker) {
                Poll::Ready(Ok(())) => inlet
                    .as_ref()
                    .unwrap()
                    .push(rest.split_front(rng.random_range(1..=rest.len()))),
                Poll::Ready(Err(_)) => *inlet = None,
                Poll::Pending => return,
            },
            Role::Reader(outlet, seen) if seen.len() >= self.leaves_after => *outlet = None,
            Role::Reader(outlet, seen) => match outlet.as_ref().unwrap().poll_next(&waker) {
                Poll::Ready(Some(batches)) => seen.extend(batches.iter().flat_map(words)),
                Poll::Ready(None) => *outlet = None,
                Poll::Pending => return,
            },
        }
        waker.wake();
    }
}

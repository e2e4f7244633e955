//! What happens under the graph's lock, and what must not.

use std::fmt;
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex, OnceLock, Weak, mpsc};
use std::time::Duration;

use ak_engine::{Pool, Run, Settings, Started, Tap};
use ak_lang::{Port, VertexId};
use ak_message::Batch;

use crate::boxes::definition;
use crate::harness::{Schedule, Simulation, network};
use crate::stream::{batch, words};

const PROGRAM: &str = "net main (a | b) connect <a|inc .. double|b> end";

/// Records what one vertex takes, and each time asks the run something that needs its lock.
struct Asking {
    vertex: VertexId,
    run: OnceLock<Weak<Run>>,
    seen: Mutex<Vec<String>>,
}

impl fmt::Debug for Asking {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Asking")
    }
}

impl Tap for Asking {
    fn watches(&self, vertex: VertexId) -> bool {
        vertex == self.vertex
    }

    fn taken(&self, _: Port, batch: &Batch) {
        assert!(self.run.wait().upgrade().unwrap().messages_fed() > 0);
        self.seen.lock().unwrap().extend(words(batch));
    }
}

#[test]
fn a_tap_is_called_in_order_with_the_lock_released() {
    let (done, result) = mpsc::channel();
    std::thread::spawn(move || {
        let (network, pool) = (
            network(PROGRAM),
            Pool::new(NonZeroUsize::new(4).unwrap()).unwrap(),
        );
        let tap = Arc::new(Asking {
            vertex: network
                .vertices
                .iter()
                .position(|it| it.name == "double")
                .unwrap(),
            run: OnceLock::new(),
            seen: Mutex::default(),
        });
        let settings = Settings {
            tap: Some(tap.clone()),
            ..Schedule::new(4, 16, 3, 0).settings
        };
        let boxes = |id: usize| Arc::new(definition(&network.vertices[id].name)) as _;
        let Started {
            run,
            mut inlets,
            mut outlets,
            ..
        } = Run::start(&network, boxes, settings, &pool);
        let (run, inlet, outlet) = (Arc::new(run), inlets.remove(0), outlets.remove(0));
        tap.run.set(Arc::downgrade(&run)).unwrap();
        inlet.push(batch(&String::from_iter(
            (0..2000).map(|n| format!("{n} ")),
        )));
        inlet.close();
        while outlet.wait_for_next().is_some() {}
        drop(outlet);
        assert_eq!(run.wait().faults, []);
        done.send(tap.seen.lock().unwrap().clone()).unwrap();
    });
    let seen = result
        .recv_timeout(Duration::from_secs(120))
        .expect("the run ends");
    assert_eq!(seen, Vec::from_iter((1..=2000).map(|n| n.to_string())));
}

#[test]
fn the_lock_is_timed_only_when_that_is_asked_for() {
    for times_lock in [false, true] {
        let mut schedule = Schedule::new(2, 2, 2, 0);
        schedule.settings.times_lock = times_lock;
        let mut simulation = Simulation::new(PROGRAM, &["1 2 3 4 5"], &schedule);
        simulation.settle();
        assert_eq!(simulation.run.time_under_lock().is_zero(), !times_lock);
    }
}

//! The contract that every connector must pass. A new one adds itself to [`fixtures`].

use std::fs::File;
use std::ops::Range;
use std::task::{Poll, Waker};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use ak_checkpoint::Record;
use ak_engine::{Started, block_on};
use ak_message::{BatchBuilder, Encoding};
use ak_streams::{Guarantee, Prepared, Sink, SinkMode};
use ak_tests::nats::Nats;
use ak_tests::{Case, eventually};
use serde_json::json;

use crate::rig::Rig;
use crate::{publish, read};

/// More than any source reads ahead.
const MANY: usize = 30_000;

/// Somewhere for a connector to keep streams.
trait Fixture {
    /// Names that differ are different streams.
    fn address(&self, name: &str) -> String;

    /// Destroys what the stream holds, as retention or a careless user would.
    fn lose(&self, name: &str);
}

impl Fixture for Case {
    fn address(&self, name: &str) -> String {
        self.path(format!("{name}.jsonl")).display().to_string()
    }

    fn lose(&self, name: &str) {
        File::create(self.address(name)).unwrap();
    }
}

impl Fixture for Nats {
    fn address(&self, name: &str) -> String {
        self.url(name)
    }

    fn lose(&self, name: &str) {
        let purge = format!("STREAM.PURGE.{}", self.stream_of(name));
        self.ask(&purge, json!({"keep": 1}));
    }
}

fn fixtures() -> impl Iterator<Item = Box<dyn Fixture>> {
    let of_scheme = |scheme| -> Box<dyn Fixture> {
        match scheme {
            None => Box::new(Case::new("")),
            Some("nats") => Box::new(Nats::start()),
            Some(other) => panic!("the connector for {other}:// needs a fixture"),
        }
    };
    let schemes = ak_streams::schemes().map(Some);
    [None].into_iter().chain(schemes).map(of_scheme)
}

fn message(n: usize) -> String {
    format!(r#"{{"n":{n},"padding":"{}"}}"#, "x".repeat(100))
}

fn messages(numbers: Range<usize>) -> String {
    Vec::from_iter(numbers.map(message)).join(" ")
}

#[test]
fn a_source_keeps_order_and_resumes_from_every_position() {
    let rig = Rig::new();
    for fixture in fixtures() {
        let address = fixture.address("in");
        let stream = format!("{} @2 {}", messages(0..2500), messages(2500..5000));
        publish(&address, &stream);
        let (whole, positions) = rig.positions(&address);
        let items = whole.items.iter().flat_map(|it| it.split(' ').next());
        assert!(items.eq(stream.split(' ')), "{address}");
        assert!(positions.len() > 2, "{address}");
        for (seen, record) in positions.iter().step_by(1 + positions.len() / 20) {
            let rest = rig.read(&address, Some(record)).rest();
            assert!(seen.clone().and(rest) == whole, "{address}: {record:?}");
        }
    }
}

#[test]
fn a_source_waits_for_room_and_returns_once_it_is_unwanted() {
    let rig = Rig::new();
    for fixture in fixtures() {
        let address = fixture.address("in");
        publish(&address, &messages(0..MANY));
        let mut reading = rig.read(&address, None);
        reading.wait_for_a_message();
        // Time for a source that ignored pressure to run ahead.
        thread::sleep(Duration::from_millis(300));
        reading.checkpoint();
        assert!(reading.seen.items.len() < MANY / 4, "{address}");
        reading.lose_interest();
        eventually("its return", || reading.has_returned().then_some(()));
    }
}

#[test]
fn a_source_fails_the_run_when_unread_messages_are_lost() {
    let rig = Rig::new();
    for fixture in fixtures() {
        let address = fixture.address("in");
        publish(&address, &messages(0..MANY));
        let reading = rig.read(&address, None);
        reading.wait_for_a_message();
        fixture.lose("in");
        let (seen, outcome) = reading.finish();
        assert!(seen.items.len() < MANY, "{address}");
        assert!(outcome.faults[0].headline.starts_with("cannot read"));
        let is_whole = |(n, item): (usize, &String)| item.starts_with(&message(n));
        assert!(seen.items.iter().enumerate().all(is_whole), "{address}");
    }
}

/// An open sink, with its committer running.
struct Writing {
    sink: Box<dyn Sink>,
    committer: Option<JoinHandle<()>>,
    /// For the outlet that would hear of a refused message.
    started: Started,
}

impl Writing {
    fn new(rig: &Rig, address: &str, mode: SinkMode<'_>) -> Self {
        let sink = rig.open_sink(address, mode);
        Self {
            committer: (sink.committer()).map(|it| thread::spawn(move || it.run())),
            sink,
            started: rig.start(1),
        }
    }

    fn with_checkpoints(rig: &Rig, address: &str, saved: Option<&Record>) -> Self {
        let checkpointer = Waker::noop();
        let mode = SinkMode::Checkpointed {
            saved,
            checkpointer,
        };
        Self::new(rig, address, mode)
    }

    fn write(&mut self, numbers: Range<usize>) {
        block_on(|waker| (self.sink.poll_room(waker), None)).unwrap();
        let mut batch = BatchBuilder::new(Encoding::Json);
        numbers.for_each(|n| batch.push((message(n) + "\n").as_bytes()));
        let outlet = &self.started.outlets[0];
        assert!(self.sink.take(&[batch.finish()], outlet).unwrap());
    }

    fn prepare(&self) -> Prepared {
        self.sink.prepare()().unwrap()
    }

    /// Lets the committer deliver what it may, and sees that it then returns.
    fn shut_down(mut self) {
        self.sink.close();
        if let Some(committer) = self.sink.committer() {
            block_on(|waker| (committer.poll_delivered(waker), None)).unwrap();
            committer.close();
            self.committer.unwrap().join().unwrap();
        }
    }
}

#[test]
fn a_sink_keeps_order_and_has_everything_once_it_has_shut_down() {
    let rig = Rig::new();
    for fixture in fixtures() {
        let address = fixture.address("out");
        let mut writing = Writing::new(&rig, &address, SinkMode::Plain);
        (0..50).for_each(|batch| writing.write(100 * batch..100 * (batch + 1)));
        writing.sink.end(true).unwrap();
        block_on(|waker| (writing.sink.poll_stored(waker), None)).unwrap();
        writing.shut_down();
        assert!(read(&address) == messages(0..5000), "{address}");
    }
}

#[test]
fn a_sink_recovers_from_a_crash_before_or_after_each_commit() {
    let rig = Rig::new();
    for fixture in fixtures() {
        for (cut, has_committed) in (0..=3).flat_map(|cut| [(cut, false), (cut, true)]) {
            let address = fixture.address(&format!("out-{cut}-{has_committed}"));
            let mut first = Writing::with_checkpoints(&rig, &address, None);
            assert_eq!(first.sink.guarantee(), Guarantee::ExactlyOnce);
            first.write(0..cut);
            let Prepared { record, commit } = first.prepare();
            has_committed.then(commit);
            // A resumed run need not send the same again.
            first.write(100..110);
            first.shut_down();

            let mut second = Writing::with_checkpoints(&rig, &address, Some(&record));
            second.write(cut..3);
            second.sink.end(true).unwrap();
            (second.prepare().commit)();
            second.shut_down();
            assert_eq!(read(&address), messages(0..3), "{address}");
        }
    }
}

#[test]
fn a_sink_holds_only_so_much_between_checkpoints() {
    const BATCHES: usize = 200;
    let rig = Rig::new();
    for fixture in fixtures() {
        let mut writing = Writing::with_checkpoints(&rig, &fixture.address("out"), None);
        let mut batches = 0;
        while batches < BATCHES && matches!(writing.sink.poll_room(Waker::noop()), Poll::Ready(_)) {
            writing.write(0..1000);
            batches += 1;
        }
        match writing.sink.committer() {
            Some(committer) => assert!(batches < BATCHES && committer.needs_checkpoint()),
            None => assert!(format!("{:?}", writing.prepare().record).len() < 1000),
        }
        writing.shut_down();
    }
}

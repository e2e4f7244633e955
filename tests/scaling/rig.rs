//! Runs one source or sink inside the test, on a network that only copies.

use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::thread::{self, JoinHandle};

use ak_checkpoint::Record;
use ak_engine::{Outcome, Outlet, Pool, Run, Settings, Spawner, Started};
use ak_message::{Batch, Encoding, Item};
use ak_runtime::{Host, Options, Program};
use ak_streams::{
    ChannelFormat, Files, InputSpec, Sink, SinkContext, SinkMode, Source, SourceContext,
    parse_address,
};
use ak_tests::{Case, eventually, paths};

pub struct Rig {
    program: Program,
    pool: Pool,
    pub spawner: Spawner,
}

/// A source that is being read. Its channel holds one item, so it runs no further ahead than it must.
pub struct Reading {
    pub source: Box<dyn Source>,
    run: Run,
    outlet: Option<Outlet>,
    dead_letters: Outlet,
    reader: JoinHandle<()>,
    pub seen: Seen,
    has_ended: bool,
}

/// Each message with its origin, and each mark; and the dead letters.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Seen {
    pub items: Vec<String>,
    pub dead_letters: Vec<String>,
}

impl Rig {
    pub fn new() -> Self {
        let case = Case::new("net main (a:2 | b) connect <a|~|b> end");
        let host = Host::new(Some(paths::cache()), |_, _| {});
        let pool = Pool::new(3.try_into().unwrap()).unwrap();
        Self {
            program: (host.load(&case.path("app.ak"), Options::default())).unwrap(),
            spawner: pool.spawner(),
            pool,
        }
    }

    pub fn start(&self, capacity: usize) -> Started {
        let settings = Settings {
            capacity,
            dead_letters: true,
            ..Settings::default()
        };
        let log: ak_runtime::Log = Arc::new(|_, _| {});
        (self.program).start_from(self.program.factories(&log), settings, &self.pool)
    }

    pub fn read(&self, address: &str, saved: Option<&Record>) -> Reading {
        let address = parse_address(Path::new(address)).unwrap();
        let context = SourceContext {
            spec: InputSpec {
                format: address.file_type().unwrap().format,
                ..self.program.input_specs().unwrap().remove(0)
            },
            files: &mut Files::default(),
            notice: Arc::new(|_| {}),
            spawner: self.spawner.clone(),
        };
        let mut source = address.open_source(context).unwrap();
        source.resume(saved).unwrap();
        let reader = source.reader(None).unwrap();
        assert_eq!(reader.refusal, None);
        let mut started = self.start(1);
        let inlet = started.inlets.remove(0);
        Reading {
            source,
            run: started.run,
            outlet: started.outlets.pop(),
            dead_letters: started.dead_letters.unwrap(),
            reader: thread::spawn(|| (reader.read)(inlet)),
            seen: Seen::default(),
            has_ended: false,
        }
    }

    /// Reads `address` once, and gives all that it has, with what had been seen at each position.
    pub fn positions(&self, address: &str) -> (Seen, Vec<(Seen, Record)>) {
        let (mut reading, mut positions) = (self.read(address, None), Vec::new());
        while !reading.has_ended {
            let record = reading.checkpoint();
            if positions.last().is_none_or(|(_, last)| *last != record) {
                positions.push((reading.seen.clone(), record));
            }
            thread::yield_now();
        }
        (reading.rest(), positions)
    }

    pub fn open_sink(&self, address: &str, mode: SinkMode<'_>) -> Box<dyn Sink> {
        let (address, mut files) = (parse_address(Path::new(address)).unwrap(), Files::default());
        let context = SinkContext {
            format: ChannelFormat {
                channel: "b".to_owned(),
                file_type: address.file_type().unwrap(),
                ..ChannelFormat::default()
            },
            is_dead_letters: false,
            mode,
            team: None,
            files: &mut files,
            notice: Arc::new(|_| {}),
            make_way: Arc::new(|| {}),
            spawner: self.spawner.clone(),
        };
        let sink = address.open_sink(context).unwrap();
        files.commit().unwrap();
        sink
    }
}

impl Reading {
    /// Pauses the source, and takes all that it has fed.
    pub fn checkpoint(&mut self) -> Record {
        let paused = self.source.pause();
        loop {
            let was_idle = self.run.is_idle();
            match self.outlet.as_ref().unwrap().poll_next(Waker::noop()) {
                Poll::Ready(Some(batches)) => show(&batches, &mut self.seen.items),
                Poll::Pending if !was_idle => {}
                last => break self.has_ended = last.is_ready(),
            }
        }
        if let Poll::Ready(Some(letters)) = self.dead_letters.poll_next(Waker::noop()) {
            show(&letters, &mut self.seen.dead_letters);
        }
        paused.record
    }

    pub fn wait_for_a_message(&self) {
        eventually("a message", || (self.run.messages_fed() > 0).then_some(()));
    }

    /// The network has no more use for the input.
    pub fn lose_interest(&mut self) {
        self.outlet = None;
    }

    pub fn has_returned(&self) -> bool {
        self.reader.is_finished()
    }

    pub fn finish(mut self) -> (Seen, Outcome) {
        let outlet = self.outlet.take().unwrap();
        while let Some(batches) = outlet.wait_for_next() {
            show(&batches, &mut self.seen.items);
        }
        drop(outlet);
        while let Some(letters) = self.dead_letters.wait_for_next() {
            show(&letters, &mut self.seen.dead_letters);
        }
        drop(self.dead_letters);
        (self.seen, self.run.wait())
    }

    /// For a run that must succeed.
    pub fn rest(self) -> Seen {
        let (seen, outcome) = self.finish();
        assert_eq!(outcome.faults, []);
        seen
    }
}

impl Seen {
    pub fn and(mut self, later: Self) -> Self {
        self.items.extend(later.items);
        self.dead_letters.extend(later.dead_letters);
        self
    }
}

fn show(batches: &[Batch], lines: &mut Vec<String>) {
    for batch in batches {
        let mut indices = 0..;
        lines.extend(batch.items().map(|item| match item {
            Item::Mark(depth) => format!("@{depth}"),
            Item::Message(message) => {
                let mut line = Encoding::Json.show(message);
                if let Some(origin) = batch.origin(indices.next().unwrap()) {
                    write!(line, " from {}", origin.line).unwrap();
                }
                line
            }
        }));
    }
}

//! Runs an example into memory, so that it writes none of the files that its settings name.

use std::io;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use ak_engine::{Fault, Outlet, Pool, Run, Settings, Started};
use ak_runtime::{Program, Refused, io_reason};

use super::stream::StreamLine;
use crate::timer::Timer;

/// The most bytes that are kept of one stream.
const MAX_BYTES: usize = 256 << 20;

pub(super) struct ExampleRun {
    /// The outputs in header order, and then any dead letters.
    pub streams: Vec<CapturedStream>,
    pub faults: Vec<Fault>,
    pub warnings: Vec<String>,
    pub is_out_of_time: bool,
}

#[derive(Default)]
pub(super) struct CapturedStream {
    pub lines: Vec<StreamLine>,
    /// True if the stream was so long that the run was stopped.
    pub is_cut: bool,
}

/// Runs a program on its input files. A stream of more than `max_lines` stops the run.
pub(super) fn run(
    program: &Program,
    settings: Settings,
    max_lines: usize,
    time: Duration,
) -> Result<ExampleRun, Refused> {
    // One worker splits no list, so that a sum of doubles rounds in the same way every time.
    let pool = Pool::new(NonZeroUsize::MIN).map_err(no_thread)?;
    let Started {
        run,
        outlets,
        dead_letters,
        ..
    } = program.start_on_input_files(settings, &pool)?;
    let (run, is_out_of_time) = (Arc::new(run), Arc::new(AtomicBool::new(false)));
    let (stopped, flag) = (run.clone(), is_out_of_time.clone());
    let _timer = Timer::after(time, move || {
        flag.store(true, Ordering::Relaxed);
        stopped.cancel();
    })
    .map_err(no_thread)?;
    thread::scope(|scope| {
        let run = &*run;
        let readers = (outlets.into_iter().chain(dead_letters))
            .map(|outlet| {
                thread::Builder::new().spawn_scoped(scope, move || gather(&outlet, max_lines, run))
            })
            .collect::<io::Result<Vec<_>>>()
            .inspect_err(|_| run.cancel())
            .map_err(no_thread)?;
        let outcome = run.wait();
        let streams = readers
            .into_iter()
            .map(|reader| reader.join().expect("reading does not panic"));
        Ok(ExampleRun {
            streams: streams.collect(),
            is_out_of_time: !outcome.faults.is_empty() && is_out_of_time.load(Ordering::Relaxed),
            faults: outcome.faults,
            warnings: outcome.warnings,
        })
    })
}

fn gather(outlet: &Outlet, max_lines: usize, run: &Run) -> CapturedStream {
    let (mut sent, mut bytes) = (CapturedStream::default(), 0);
    while let Some(batches) = outlet.wait_for_next() {
        for line in batches
            .iter()
            .flat_map(|batch| batch.items())
            .map(StreamLine::sent)
        {
            if sent.lines.len() == max_lines || bytes > MAX_BYTES {
                sent.is_cut = true;
                run.cancel();
                return sent;
            }
            bytes += line.text.len();
            sent.lines.push(line);
        }
    }
    sent
}

fn no_thread(error: io::Error) -> Refused {
    Refused::because(format!("cannot start a thread: {}", io_reason(&error)))
}

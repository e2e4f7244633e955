//! Tests a folder of boxes: runs its examples against what they expect, and then tries the
//! laws of each box on the messages that reached it.
//!
//! It calls boxes only through the Box-API, so it has never heard of their languages.
//!
//! This crate is internal to `ak-host` and promises no stable API. Embed with `ak-runtime`.

#![forbid(unsafe_code)]

mod examples;
mod laws;
mod report;
mod timer;
mod values;

use std::path::PathBuf;
use std::time::Duration;

use ak_runtime::{Host, Options, Refused};

use laws::Subjects;
pub use report::{Entry, Event, Status, Summary};

/// What to test, and how.
#[derive(Clone, Debug)]
pub struct Plan {
    pub folder: PathBuf,
    /// Options that override the settings file of every example.
    pub options: Options,
    /// Settings files that are trusted. Each is an example's own, or stands in for the folder's.
    pub configs: Vec<PathBuf>,
    /// Whether to write what the examples send as what they expect.
    pub updates: bool,
    /// An example that takes longer has failed.
    pub example_time: Duration,
    /// The time limit for one law of one box. A counter-example gets as long again to shrink.
    pub law_time: Duration,
}

/// Tests a folder, and gives each finding to `emit` as it is made. An example that cannot start
/// does not keep the others from running.
pub fn test(host: &Host, plan: &Plan, emit: &mut dyn FnMut(Event<'_>)) -> Result<Summary, Refused> {
    let mut summary = Summary::default();
    let mut subjects = Subjects::default();
    for example in examples::find(plan)? {
        let tried = example.load(host, plan).and_then(|program| {
            emit(Event::Diagnostics(program.warnings()));
            let recorder = laws::Recorder::of(program.network());
            let entry = example.check(&program, plan, recorder.clone())?;
            subjects.add(host, &program, &recorder);
            Ok(entry)
        });
        match tried {
            Ok(entry) => {
                summary.count_example(entry.status);
                emit(Event::Entry(&entry));
            }
            Err(refused) => {
                summary.examples_refused += 1;
                emit(Event::Diagnostics(&refused.0));
            }
        }
    }
    subjects.try_laws(plan.law_time, &mut summary, &mut |entry| {
        emit(Event::Entry(&entry))
    });
    Ok(summary)
}

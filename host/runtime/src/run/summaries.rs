//! The statistics and the report, which are written however a run ends.

use std::io::{self, Write};
use std::path::PathBuf;

use ak_engine::{Fault, Stats};
use ak_lang::Network;
use ak_message::io_reason;
use ak_picture::Account;
use ak_streams::{Endpoint, Files, Keep};
use serde::Serialize;

use crate::driver::{Driver, Finished};
use crate::options::Options;
use crate::refused::Refused;

pub(super) struct Summaries {
    stats: Option<Endpoint>,
    report: Option<Endpoint>,
}

#[derive(Serialize)]
struct StatsFile<'a> {
    #[serde(flatten)]
    stats: &'a Stats,
    serial: SerialTime,
}

/// The processor time that more workers cannot share.
#[derive(Serialize)]
struct SerialTime {
    reader_seconds: f64,
    writer_seconds: f64,
    lock_seconds: f64,
}

impl Summaries {
    pub fn open(options: &Options, files: &mut Files) -> Result<Self, Refused> {
        let mut open = |path: &Option<PathBuf>, role| {
            path.clone()
                .map(|path| files.output(&path.into(), role, Keep::Nothing))
                .transpose()
        };
        Ok(Self {
            stats: open(&options.stats, "the statistics file")?,
            report: open(&options.report, "the report")?,
        })
    }

    pub fn has_report(&self) -> bool {
        self.report.is_some()
    }

    pub fn endpoints(&self) -> impl Iterator<Item = &Endpoint> {
        self.stats.iter().chain(&self.report)
    }

    /// A file that cannot be written adds to the faults.
    pub fn write(
        self,
        network: &Network,
        driver: &mut Driver<'_>,
        workers: usize,
        finished: &mut Finished,
    ) {
        let history = &driver.observer.history;
        let as_json = || {
            let file = StatsFile {
                stats: &finished.stats,
                serial: SerialTime {
                    reader_seconds: driver.inputs.reader_time().as_secs_f64(),
                    writer_seconds: driver.outputs.writer_time.as_secs_f64(),
                    lock_seconds: driver.run.time_under_lock().as_secs_f64(),
                },
            };
            Ok(serde_json::to_string_pretty(&file)? + "\n")
        };
        let as_page = || {
            let account = Account {
                stats: &finished.stats,
                history,
                faults: &finished.faults,
                warnings: &finished.warnings,
                workers,
            };
            Ok(ak_picture::report(network, &account))
        };
        let faults = [
            self.stats.and_then(|file| write_whole(file, as_json)),
            self.report.and_then(|file| write_whole(file, as_page)),
        ];
        finished.faults.extend(faults.into_iter().flatten());
    }
}

/// Gives the fault, if it fails.
fn write_whole(endpoint: Endpoint, text: impl FnOnce() -> io::Result<String>) -> Option<Fault> {
    let headline = format!("cannot write {}", endpoint.name);
    let write = || endpoint.open()?.write_all(text()?.as_bytes());
    write()
        .err()
        .map(|error| Fault::of_run(headline, io_reason(&error)))
}

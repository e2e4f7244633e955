//! Runs a program on the files, pipes and subjects that its options name.

mod controls;
mod inputs;
mod observer;
mod outputs;
mod sharing;
mod tap;
mod watch;

use std::io::{self, Write};
use std::path::PathBuf;
use std::thread::{self, JoinHandle};

use ak_engine::{Fault, Outcome, Pool, Run, Settings, Started, Stats};
use ak_lang::VertexId;
use ak_message::{Encoding, io_reason};
use ak_streams::{Endpoint, Files, Keep};

pub use controls::{Controls, InputProgress};
pub(crate) use inputs::Inputs;
pub(crate) use outputs::Outputs;

use crate::binding::{Bindings, bind, bind_inputs};
use crate::checkpoint::Checkpoints;
use crate::{Program, Refused};
use observer::Observer;
use sharing::Sharing;
use watch::Watch;

#[derive(Debug, Default)]
pub struct Finished {
    pub ending: Ending,
    /// What failed the run. It is empty if the run succeeded.
    pub faults: Vec<Fault>,
    pub warnings: Vec<String>,
    pub stats: Stats,
    /// Whether the dead-letter file lacks some of the messages that were set aside.
    pub lost_dead_letters: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    /// It came to its end, or to a fault.
    #[default]
    Ran,
    /// By [`Controls::stop`].
    Stopped,
    /// Its checkpoint says that an earlier run finished, so nothing was done.
    AlreadyFinished,
}

impl Program {
    /// Runs with a pool of its own. A thread that is reading an input which the network no
    /// longer wants ends when that read does.
    pub fn run_on_files(&self) -> Result<Finished, Refused> {
        self.run_with(&Controls::default())
    }

    /// Like [`Self::run_on_files`], for a caller that may stop it or wants to hear from it.
    pub fn run_with(&self, controls: &Controls) -> Result<Finished, Refused> {
        let bindings = bind(&self.network, &self.options)?;
        let sharing = Sharing::of(self, &bindings)?;
        let tap = tap::of(&self.network, &self.options.tap, controls)?;
        let pool = Pool::new(self.options.workers()).map_err(no_thread)?;
        let mut files = self.protected_files();
        let mut inputs = Inputs::open(self, &bindings.inputs, &mut files, controls)?;
        let folder = self.options.checkpoint.as_deref();
        let open = |folder| Checkpoints::open(folder, self, &bindings, &mut inputs);
        let (checkpoints, mut saved) = folder.map(open).transpose()?.unzip();
        let saved = saved.as_mut().and_then(Option::as_mut);
        if saved.as_ref().is_some_and(|saved| saved.network.is_none()) {
            return Ok(Finished {
                ending: Ending::AlreadyFinished,
                ..Finished::default()
            });
        }

        let group = sharing.join_group(self, &mut inputs)?;
        let readers = inputs.readers(group.as_ref())?;
        let settings = Settings {
            prompt_inputs: inputs.plain_files(),
            partition: sharing.partition(),
            cbor_ends: self.cbor_ends(&bindings),
            tap,
            ..self.options.engine_settings()
        };
        let outputs = Outputs::open(
            self,
            &bindings,
            sharing.team(self, &inputs)?,
            saved.as_deref(),
            &mut files,
            controls,
        )?;
        let mut extra = |path: &Option<PathBuf>, role| {
            path.clone()
                .map(|path| files.output(&path.into(), role, Keep::Nothing))
                .transpose()
        };
        let stats_file = extra(&self.options.stats, "the statistics file")?;
        let report_file = extra(&self.options.report, "the report")?;
        let (network, factory) = (sharing.network().unwrap_or(&self.network), |vertex| {
            self.factory(vertex)
        });
        let Started {
            run,
            inlets,
            outlets,
            dead_letters,
        } = match saved
            .and_then(|saved| saved.network.take())
            .zip(checkpoints.as_ref())
        {
            Some((snapshot, checkpoints)) => {
                let started = Run::resume(network, factory, settings, &pool, snapshot);
                started.map_err(|why| checkpoints.refusal(why))?
            }
            None => Run::start(network, factory, settings, &pool),
        };
        files.commit()?;
        checkpoints
            .iter()
            .for_each(|checkpoints| checkpoints.announce(&inputs, &outputs, controls));

        for (read, inlet) in readers.into_iter().zip(inlets) {
            spawn("reader", move || read(inlet))?;
        }
        let keeps_order = self.network.keeps_order();
        let writers = outputs.start(
            outlets,
            dead_letters,
            group.clone().map(|group| (group, keeps_order)),
        )?;
        let mut observer = Observer::new(report_file.is_some(), controls);
        let watch = Watch {
            observer: &mut observer,
            run: &run,
            inputs: &inputs,
            outputs: &outputs,
            checkpoints,
            group,
            controls,
        };
        let (
            Outcome {
                faults,
                warnings,
                stats,
            },
            ending,
        ) = watch.until_the_end();
        let mut finished = Finished {
            ending,
            faults,
            warnings,
            stats,
            lost_dead_letters: false,
        };
        // A writer of a run that was stopped may be waiting for a pipe.
        if ending == Ending::Ran {
            outputs.report(writers, &mut finished);
        }
        let as_json = || Ok(serde_json::to_string_pretty(&finished.stats)? + "\n");
        let as_page = || {
            let account = ak_picture::Account {
                stats: &finished.stats,
                history: &observer.history,
                faults: &finished.faults,
                warnings: &finished.warnings,
                workers: pool.workers(),
            };
            Ok(ak_picture::report(&self.network, &account))
        };
        let written = [
            stats_file.map(|file| write_whole(file, as_json)),
            report_file.map(|file| write_whole(file, as_page)),
        ];
        finished.faults.extend(
            written
                .into_iter()
                .flatten()
                .filter_map(Result::err)
                .map(|fault| *fault),
        );
        Ok(finished)
    }

    /// Starts a run that reads the files that its options name, and so has no inlets. It opens
    /// no file for writing: its outputs and dead letters are the caller's to read.
    pub fn start_on_input_files(
        &self,
        settings: Settings,
        pool: &Pool,
    ) -> Result<Started, Refused> {
        let bindings = bind_inputs(&self.network, &self.options)?;
        let mut inputs =
            Inputs::open(self, &bindings, &mut Files::default(), &Controls::default())?;
        let prompt_inputs = inputs.plain_files();
        let mut started = self.start_with(
            Settings {
                prompt_inputs,
                ..settings
            },
            pool,
        );
        for (read, inlet) in inputs
            .readers(None)?
            .into_iter()
            .zip(started.inlets.drain(..))
        {
            spawn("reader", move || read(inlet))?;
        }
        Ok(started)
    }

    fn cbor_ends(&self, bindings: &Bindings) -> Vec<VertexId> {
        let inputs = self.network.inputs().zip(&bindings.inputs);
        let ends = inputs.chain(self.network.outputs().zip(&bindings.outputs));
        ends.filter(|(_, binding)| binding.form.encoding() == Encoding::Cbor)
            .map(|((id, _), _)| id)
            .collect()
    }

    fn protected_files(&self) -> Files {
        let mut files = Files::default();
        let sources = self
            .warnings
            .sources
            .paths()
            .map(|path| (path, "part of the program"));
        let components = self
            .components
            .iter()
            .map(|path| (path.as_path(), "a component"));
        let config = self
            .options
            .config
            .as_deref()
            .map(|path| (path, "the settings file"));
        for (path, role) in sources.chain(components).chain(config) {
            files.protect(path, role);
        }
        files
    }
}

fn write_whole(
    endpoint: Endpoint,
    text: impl FnOnce() -> io::Result<String>,
) -> Result<(), Box<Fault>> {
    let headline = format!("cannot write {}", endpoint.name);
    let write = || endpoint.open()?.write_all(text()?.as_bytes());
    write().map_err(|error| Box::new(Fault::of_run(headline, io_reason(&error))))
}

pub(crate) fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<JoinHandle<T>, Refused> {
    thread::Builder::new()
        .name(name.to_owned())
        .spawn(work)
        .map_err(no_thread)
}

fn no_thread(error: io::Error) -> Refused {
    Refused::because(format!("cannot start a thread: {}", io_reason(&error)))
}

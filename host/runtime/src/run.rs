//! Runs a program from files and pipes to files and pipes.

use std::io::{self, Write};
use std::path::PathBuf;
use std::thread::{self, JoinHandle};

use ak_engine::{Fault, Outcome, Pool, Settings, Started, Stats};
use ak_message::io_reason;
use ak_streams::{Ending, Endpoint, FileError, Files, Format, Source};

use crate::binding::{Binding, Bindings, bind, bind_inputs};
use crate::{Program, Refused};

#[derive(Debug)]
pub struct Finished {
    /// What failed the run. It is empty if the run succeeded.
    pub faults: Vec<Fault>,
    pub warnings: Vec<String>,
    pub stats: Stats,
    /// Whether the dead-letter file lacks some of the messages that were set aside.
    pub lost_dead_letters: bool,
}

/// All the files of a run, open and with the outputs emptied.
struct Endpoints {
    inputs: Vec<Endpoint>,
    outputs: Vec<Endpoint>,
    dead_letters: Option<Endpoint>,
    stats: Option<Endpoint>,
}

impl Program {
    /// Runs on the files that its options name, with a pool of its own. A thread that is
    /// reading an input which the network no longer wants ends when that read does.
    pub fn run_on_files(&self) -> Result<Finished, Refused> {
        let bindings = bind(&self.network, &self.options)?;
        let pool = Pool::new(self.options.workers()).map_err(no_thread)?;
        let endpoints = self.open(&bindings)?;
        let Started {
            run,
            outlets,
            dead_letters,
            ..
        } = self.start_reading(
            bindings.inputs,
            endpoints.inputs,
            self.options.engine_settings(),
            &pool,
        )?;

        let mut writers = Vec::new();
        for ((binding, endpoint), outlet) in bindings
            .outputs
            .into_iter()
            .zip(endpoints.outputs)
            .zip(outlets)
        {
            writers.push(spawn("writer", move || {
                let marks = ak_streams::write(endpoint, &binding.channel, binding.format, outlet)
                    .marks_dropped;
                (marks > 0).then(|| {
                    format!(
                        "text has no marks, so output `{}` lacks {marks} of them",
                        binding.channel
                    )
                })
            })?);
        }
        let dead_letter_writer = (endpoints.dead_letters.zip(dead_letters))
            .map(|(endpoint, outlet)| {
                spawn("writer", move || {
                    ak_streams::write(endpoint, "", Format::Jsonl, outlet)
                })
            })
            .transpose()?;

        let Outcome {
            mut faults,
            mut warnings,
            stats,
        } = run.wait();
        warnings.extend(
            writers
                .into_iter()
                .filter_map(|writer| writer.join().ok().flatten()),
        );
        let dead_letters = dead_letter_writer.map_or(Ending::Whole, |writer| {
            writer
                .join()
                .map_or(Ending::Failed, |written| written.ending)
        });
        // The reader of an output may have had enough, but a lost dead letter is a lost message.
        if dead_letters == Ending::ReaderLeft {
            faults.push(Fault::of_run(
                "cannot write the dead letters",
                "their reader has left",
            ));
        }
        if let Some(endpoint) = endpoints.stats {
            let headline = format!("cannot write {}", endpoint.name);
            faults.extend(
                write_stats(endpoint, &stats)
                    .err()
                    .map(|error| Fault::of_run(headline, io_reason(&error))),
            );
        }
        Ok(Finished {
            faults,
            warnings,
            stats,
            lost_dead_letters: dead_letters != Ending::Whole,
        })
    }

    /// Starts a run that reads the files that its options name, and so has no inlets. It opens
    /// no file for writing: its outputs and dead letters are the caller's to read.
    pub fn start_on_input_files(
        &self,
        settings: Settings,
        pool: &Pool,
    ) -> Result<Started, Refused> {
        let bindings = bind_inputs(&self.network, &self.options)?;
        let endpoints = open_inputs(&bindings, &mut Files::default())?;
        self.start_reading(bindings, endpoints, settings, pool)
    }

    fn start_reading(
        &self,
        bindings: Vec<Binding>,
        endpoints: Vec<Endpoint>,
        settings: Settings,
        pool: &Pool,
    ) -> Result<Started, Refused> {
        let prompt_inputs = (endpoints.iter().enumerate())
            .filter(|(_, input)| input.is_plain_file())
            .map(|(index, _)| index)
            .collect();
        let bounds = settings.message;
        let mut started = self.start_with(
            Settings {
                prompt_inputs,
                ..settings
            },
            pool,
        );
        let files = bindings.into_iter().zip(endpoints);
        let inlets = std::mem::take(&mut started.inlets);
        for (((binding, endpoint), inlet), source) in files.zip(inlets).zip(self.sources()?) {
            let source = Source {
                format: binding.format,
                bounds,
                ..source
            };
            spawn("reader", move || ak_streams::read(endpoint, &source, inlet))?;
        }
        Ok(started)
    }

    fn open(&self, bindings: &Bindings) -> Result<Endpoints, Refused> {
        let mut files = Files::default();
        self.warnings
            .sources
            .paths()
            .for_each(|path| files.protect(path, "part of the program"));
        self.components
            .iter()
            .for_each(|path| files.protect(path, "a component"));
        self.options
            .config
            .iter()
            .for_each(|path| files.protect(path, "the settings file"));
        let inputs = open_inputs(&bindings.inputs, &mut files)?;
        let outputs = bindings.outputs.iter().map(|output| {
            files.output(
                &output.location,
                &format!("the output `{}`", output.channel),
            )
        });
        let outputs = outputs.collect::<Result<_, _>>()?;
        let mut extra = |path: &Option<PathBuf>, role| {
            path.clone()
                .map(|path| files.output(&path.into(), role))
                .transpose()
        };
        let dead_letters = extra(&self.options.dead_letter, "the dead-letter file")?;
        let stats = extra(&self.options.stats, "the statistics file")?;
        files.commit()?;
        Ok(Endpoints {
            inputs,
            outputs,
            dead_letters,
            stats,
        })
    }
}

fn open_inputs(bindings: &[Binding], files: &mut Files) -> Result<Vec<Endpoint>, FileError> {
    (bindings.iter())
        .map(|input| files.input(&input.location, &format!("the input `{}`", input.channel)))
        .collect()
}

fn write_stats(endpoint: Endpoint, stats: &Stats) -> io::Result<()> {
    let text = serde_json::to_string_pretty(stats)? + "\n";
    endpoint.open()?.write_all(text.as_bytes())
}

fn spawn<T: Send + 'static>(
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

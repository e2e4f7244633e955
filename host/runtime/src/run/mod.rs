//! Runs a program on the addresses that its options name: opens them, starts the network, and
//! hands all that to the driver.

mod sharing;
mod summaries;
mod tap;

use std::time::{Duration, Instant};

use ak_engine::{Pool, Run, Settings, Started, describe_output};
use ak_lang::VertexId;
use ak_message::Encoding;
use ak_streams::Files;

use crate::binding::{Binding, Bindings, bind, bind_inputs};
use crate::checkpoint::Checkpoints;
use crate::controls::Controls;
use crate::driver::{Driver, Ending, Finished};
use crate::ends::{Inputs, Outputs, OutputsContext, no_thread};
use crate::program::Program;
use crate::refused::Refused;
use sharing::Sharing;
use summaries::Summaries;

/// How long a pipe is given to show that it cannot be read, before an old output is emptied.
const FIRST_BYTES: Duration = Duration::from_secs(1);

impl Program {
    /// Runs with a pool of its own. A thread that is reading an input which the network no
    /// longer wants ends when that read does.
    pub fn run_on_files(&self) -> Result<Finished, Refused> {
        self.run_with(&Controls::default())
    }

    /// Like [`Self::run_on_files`], for a caller that may stop it or wants to hear from it.
    pub fn run_with(&self, controls: &Controls) -> Result<Finished, Refused> {
        let mut bindings = bind(&self.network, &self.options)?;
        self.describe_outputs(&mut bindings);
        let sharing = Sharing::of(self, &bindings)?;
        let tap = tap::of(&self.network, &self.options.tap, controls)?;
        let pool = Pool::new(self.options.workers()).map_err(no_thread)?;
        let mut files = self.protected_files();
        let mut inputs = Inputs::open(self, &bindings.inputs, &mut files, &pool, controls)?;
        let folder = self.options.checkpoint.as_deref();
        let open = |folder| Checkpoints::open(folder, self, &bindings, &mut inputs);
        let (checkpoints, saved) = folder.map(open).transpose()?.unzip();
        let saved = saved.flatten();
        if saved.as_ref().is_some_and(|saved| saved.network.is_none()) {
            return Ok(Finished {
                ending: Ending::AlreadyFinished,
                ..Finished::default()
            });
        }

        let group = sharing.join_group(self, &mut inputs)?;
        let mut settings = Settings {
            prompt_inputs: inputs.prompt(),
            partition: sharing.partition(),
            cbor_ends: self.cbor_ends(&bindings),
            tap,
            times_lock: self.options.stats.is_some(),
            ..self.options.engine_settings()
        };
        if let Some(checkpoints) = &checkpoints {
            settings.disk = checkpoints.disk.clone();
        }
        let context = OutputsContext {
            options: &self.options,
            team: sharing.team(self, &inputs)?,
            saved: saved.as_ref(),
            pool: &pool,
            controls,
        };
        let mut outputs =
            Outputs::open(&bindings, &mut files, &context).map_err(|error| match &checkpoints {
                Some(checkpoints) => checkpoints.explain(error),
                None => error.into(),
            })?;
        let summaries = Summaries::open(&self.options, &mut files)?;
        let deadline = files
            .has_contents_to_lose()
            .then(|| Instant::now() + FIRST_BYTES);
        let mut readers = inputs.readers(deadline)?;
        let network = sharing.network().unwrap_or(&self.network);
        let factory = |vertex| self.factory(vertex);
        let Started {
            run,
            inlets,
            outlets,
            dead_letters,
        } = match (saved.and_then(|saved| saved.network), &checkpoints) {
            (Some(snapshot), Some(checkpoints)) => {
                let started = Run::resume(network, factory, settings, &pool, snapshot);
                started.map_err(|why| checkpoints.refusal(why))?
            }
            _ => Run::start(network, factory, settings, &pool),
        };
        let mut driver = Driver::with_controls(&run, controls, summaries.has_report());

        let refusals = Vec::from_iter(readers.iter_mut().flat_map(|it| it.refusal.take()));
        let mut finished = if refusals.is_empty() {
            files.commit()?;
            (checkpoints.iter()).for_each(|it| it.announce(&inputs, &outputs, controls));
            inputs.start(readers, inlets)?;
            match group.clone() {
                Some(group) => {
                    outputs.start_in_group(outlets, dead_letters, group, self.network.keeps_order())
                }
                None => outputs.start(outlets, dead_letters),
            }?;
            (driver.inputs, driver.outputs) = (inputs, outputs);
            (driver.checkpoints, driver.group) = (checkpoints, group);
            driver.wait()
        } else {
            files.spare_all_but(summaries.endpoints());
            files.commit()?;
            Finished {
                faults: refusals,
                stats: run.outcome_so_far().stats,
                ..Finished::default()
            }
        };
        summaries.write(&self.network, &mut driver, pool.workers(), &mut finished);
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
        let (files, controls) = (&mut Files::default(), &Controls::default());
        let mut inputs = Inputs::open(self, &bindings, files, pool, controls)?;
        let prompt_inputs = inputs.prompt();
        let mut started = self.start_with(
            Settings {
                prompt_inputs,
                ..settings
            },
            pool,
        );
        let readers = inputs.readers(None)?;
        inputs.start(readers, std::mem::take(&mut started.inlets))?;
        Ok(started)
    }

    /// Tells each output what is known of its records.
    fn describe_outputs(
        &self,
        Bindings {
            inputs, outputs, ..
        }: &mut Bindings,
    ) {
        for (index, Binding { format, .. }) in outputs.iter_mut().enumerate() {
            let records = describe_output(&self.network, index, |it| self.boxes[&it].expression());
            let input = (self.network.inputs()).position(|(id, _)| Some(id) == records.input);
            format.schema = records.schema;
            match (records.fields, input) {
                (Some(fields), _) => _ = format.columns.set(fields),
                (None, Some(input)) => format.columns = inputs[input].format.columns.clone(),
                (None, None) => {}
            }
        }
    }

    fn cbor_ends(&self, bindings: &Bindings) -> Vec<VertexId> {
        let inputs = self.network.inputs().zip(&bindings.inputs);
        let ends = inputs.chain(self.network.outputs().zip(&bindings.outputs));
        ends.filter(|(_, binding)| binding.format.encoding() == Encoding::Cbor)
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

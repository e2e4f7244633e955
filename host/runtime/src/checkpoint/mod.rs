//! Saves a run now and then, and finds where to resume it.
//!
//! A checkpoint is one cut through the inputs, the network and the outputs. Each sink prepares
//! before it is written, and commits after.

mod identity;

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ak_checkpoint::{Checkpoint, Folder, Identity};
use ak_engine::{Disk, Fault, Run, Snapshot, block_on, explain_store_error};
use ak_lang::Diagnostic;
use ak_message::io_reason;
use ak_streams::{Guarantee, OpenError, PausedSink, Prepared};

pub(crate) use identity::identity_of_program;

use crate::binding::{Binding, Bindings};
use crate::controls::Controls;
use crate::ends::{Inputs, Outputs};
use crate::program::Program;
use crate::refused::Refused;
use identity::identity_of_run;

const INTERVAL: Duration = Duration::from_secs(5);
/// Unless the user names an interval, the run gets this many times as long as a checkpoint took.
const BACKOFF_FACTOR: u32 = 20;
/// How long a checkpoint waits for the reader of a pipe, or for a source to prepare.
const PATIENCE: Duration = Duration::from_secs(1);

pub(crate) struct Checkpoints {
    folder: Folder,
    /// The keyed state, in the folder.
    pub disk: Arc<Disk>,
    identity: Identity,
    interval: Option<Duration>,
    pub due: Instant,
    /// Whether the last attempt worked, so that an output need not wait for the next to be due.
    pub can_be_early: bool,
    is_resuming: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Occasion {
    Routine,
    /// Nothing is written to the outputs after it.
    Stop,
    Finish,
}

pub(crate) enum Unsaved {
    /// The reason, as a clause that follows "since".
    NotNow(String),
    Failed(Box<Fault>),
}

impl Checkpoints {
    /// Puts each source at its saved position. It refuses a checkpoint of anything but this very run.
    pub fn open(
        path: &Path,
        program: &Program,
        bindings: &Bindings,
        inputs: &mut Inputs,
    ) -> Result<(Self, Option<Checkpoint>), Refused> {
        let folder = Folder::lock(path).map_err(Refused::because)?;
        let saved = folder.read(&channels(&bindings.inputs), &channels(&bindings.outputs));
        let saved = saved.map_err(|why| refusal(&folder, why))?;
        let interval = program.options.checkpoint_every;
        let mut checkpoints = Self {
            disk: Disk::durable(folder.state_file(), program.options.disk_limit()),
            folder,
            identity: identity_of_run(program, bindings, inputs)?,
            interval,
            due: Instant::now(),
            can_be_early: true,
            is_resuming: saved.is_some(),
        };
        let change = |saved: &Checkpoint| checkpoints.identity.change_from(&saved.identity);
        if let Some(change) = saved.as_ref().and_then(change) {
            return Err(checkpoints.refusal(change));
        }
        for input in &mut inputs.all {
            let record = saved
                .as_ref()
                .map(|it| it.input(&input.channel))
                .transpose();
            let record = record.map_err(|why| checkpoints.refusal(why))?;
            (input.source.resume(record)).map_err(|error| checkpoints.explain(error))?;
        }
        checkpoints.due = after(interval.unwrap_or(INTERVAL));
        Ok((checkpoints, saved))
    }

    pub fn refusal(&self, why: impl Display) -> Refused {
        refusal(&self.folder, why)
    }

    /// Names the checkpoint, if the error is about that.
    pub fn explain(&self, error: OpenError) -> Refused {
        match error {
            OpenError::Checkpoint(why) => self.refusal(why),
            OpenError::Unusable(_) => error.into(),
        }
    }

    pub fn announce(&self, inputs: &Inputs, outputs: &Outputs, controls: &Controls) {
        if self.is_resuming {
            (controls.notice)(&format!("resuming from the checkpoint in {}", self.folder));
        }
        for input in &inputs.all {
            (input.source.info().resume_caveat.iter()).for_each(|it| (controls.notice)(it));
        }
        for output in &outputs.all {
            if output.guarantee == Guarantee::AtLeastOnce {
                (controls.notice)(&format!(
                    "as with any pipe, what is written to {} cannot be taken back, so after a crash it gets again what followed the last checkpoint; --out FILE is exact",
                    output.writer.name
                ));
            }
        }
    }

    pub fn save(
        &mut self,
        run: &Run,
        inputs: &mut Inputs,
        outputs: &Outputs,
        occasion: Occasion,
    ) -> Result<(), Unsaved> {
        let patience = match occasion {
            Occasion::Routine => PATIENCE / 10,
            Occasion::Stop | Occasion::Finish => PATIENCE,
        };
        (inputs.all.iter_mut()).for_each(|input| input.source.prepare(patience));
        let started = Instant::now();
        let saved = self.cut_and_write(run, inputs, outputs, occasion);
        self.can_be_early = saved.is_ok();
        let by_cost = INTERVAL.max(BACKOFF_FACTOR * started.elapsed());
        self.due = after(self.interval.unwrap_or(by_cost));
        saved
    }

    fn cut_and_write(
        &mut self,
        run: &Run,
        inputs: &Inputs,
        outputs: &Outputs,
        occasion: Occasion,
    ) -> Result<(), Unsaved> {
        let sinks = outputs.all.iter().map(|output| {
            let paused = output.writer.pause(PATIENCE);
            paused
                .ok_or_else(|| Unsaved::NotNow(format!("{} is not being read", output.writer.name)))
        });
        let sinks = sinks.collect::<Result<Vec<_>, _>>()?;
        let sources = Vec::from_iter(inputs.all.iter().map(|it| (&it.channel, it.source.pause())));
        let network = (occasion != Occasion::Finish).then(|| {
            let snapshot = block_on(|waker| (run.poll_snapshot(waker), None));
            if occasion == Occasion::Routine {
                run.thaw();
            }
            snapshot.ok_or_else(|| Unsaved::NotNow("the run is failing".to_owned()))
        });
        let mut checkpoint = Checkpoint {
            network: network.transpose()?,
            inputs: (sources.into_iter())
                .map(|(channel, paused)| (channel.clone(), paused.record))
                .collect(),
            identity: self.identity.clone(),
            outputs: BTreeMap::new(),
            dead_letters: None,
        };
        let preparations = Vec::from_iter(sinks.iter().map(PausedSink::prepare));
        match occasion {
            Occasion::Stop => sinks.into_iter().for_each(PausedSink::stop),
            _ => drop(sinks),
        }
        let mut commits = Vec::new();
        for (prepare, output) in preparations.into_iter().zip(&outputs.all) {
            let Prepared { record, commit } = prepare()
                .map_err(|error| Unsaved::Failed(Box::new(output.writer.fault(&error))))?;
            commits.push(commit);
            match output.is_dead_letters {
                true => checkpoint.dead_letters = Some(record),
                false => _ = (checkpoint.outputs).insert(output.format.channel.clone(), record),
            }
        }
        let headline = format!("cannot write a checkpoint in {}", self.folder);
        let unwritten = |reason| Unsaved::Failed(Box::new(Fault::of_run(&headline, reason)));
        let pieces = checkpoint.network.iter().flat_map(Snapshot::pieces);
        (self.disk.prepare(pieces)).map_err(|error| unwritten(explain_store_error(&error)))?;
        (self.folder.write(&checkpoint)).map_err(|error| unwritten(io_reason(&error)))?;
        drop(checkpoint);
        self.disk.commit();
        commits.into_iter().for_each(|commit| commit());
        Ok(())
    }
}

fn channels(bindings: &[Binding]) -> Vec<&str> {
    bindings.iter().map(|it| &*it.format.channel).collect()
}

fn refusal(folder: &Folder, why: impl Display) -> Refused {
    let title = format!("cannot resume from the checkpoint in {folder}: {why}");
    Diagnostic::error(title)
        .with_hint(format!(
            "to start again from the beginning, remove {folder}"
        ))
        .into()
}

fn after(interval: Duration) -> Instant {
    Instant::now() + interval.min(Duration::from_secs(365 * 24 * 3600))
}

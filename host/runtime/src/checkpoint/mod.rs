//! Saves a run now and then, and finds where to resume it.
//!
//! A checkpoint is one cut through the inputs, the network and the outputs. The outputs are on
//! disk before it is, so on resuming they only have to be cut back.

mod folder;
mod identity;

use std::fmt::Display;
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use ak_engine::{Fault, Run, Snapshot, block_on};
use ak_lang::Diagnostic;
use ak_message::io_reason;
use ak_streams::{Bookmark, Fingerprint, HeldSink, Position, Progress, hash_of};
use serde::{Deserialize, Serialize};

pub(crate) use identity::Identity;

use crate::binding::Bindings;
use crate::run::{Controls, Inputs, Outputs, spawn};
use crate::{Program, Refused};
use folder::Folder;

const INTERVAL: Duration = Duration::from_secs(5);
/// Unless the user names an interval, the run gets this many times as long as a checkpoint took.
const RESPITE: u32 = 20;
/// How long a checkpoint waits for the reader of a pipe, or for the hash of an input.
const PATIENCE: Duration = Duration::from_secs(1);

/// The body of the file.
#[derive(Serialize, Deserialize)]
pub(crate) struct Saved {
    identity: Identity,
    /// For each input.
    fingerprints: Vec<Option<Fingerprint>>,
    positions: Vec<Position>,
    pub outputs: Vec<Progress>,
    /// `None` once the run has finished.
    pub network: Option<Snapshot>,
}

pub(crate) struct Checkpoints {
    folder: Folder,
    identity: Identity,
    fingerprints: Vec<Option<Fingerprint>>,
    /// Brings the hashes that those lack, each with the index of its input.
    hashes: mpsc::Receiver<(usize, u64)>,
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
    /// It completes "since".
    NotNow(String),
    Failed(Box<Fault>),
}

impl Checkpoints {
    /// Gives each input its bookmark. It refuses a checkpoint of anything but this very run.
    pub fn open(
        path: &Path,
        program: &Program,
        bindings: &Bindings,
        inputs: &mut Inputs,
    ) -> Result<(Self, Option<Saved>), Refused> {
        let folder = Folder::lock(path)?;
        let saved: Option<Saved> = folder.read().map_err(|why| refusal(&folder, why))?;
        let identity = Identity::of_run(program, bindings, inputs)?;
        if let Some(change) = saved
            .as_ref()
            .and_then(|saved| identity.change_from(&saved.identity))
        {
            return Err(refusal(&folder, change));
        }
        let (found, hashes) = mpsc::channel();
        let mut fingerprints = Vec::new();
        for (index, input) in inputs.all.iter_mut().enumerate() {
            let position = saved
                .as_ref()
                .and_then(|saved| saved.positions.get(index).cloned());
            input.bookmark = Some(Bookmark::at(position.unwrap_or_default()));
            let Some(file) = input.plain_file.as_ref().map(Arc::clone) else {
                fingerprints.push(None);
                continue;
            };
            let unreadable = |error| {
                Refused::because(format!("cannot read {}: {}", input.name, io_reason(&error)))
            };
            let fingerprint = match saved
                .as_ref()
                .and_then(|saved| saved.fingerprints.get(index)?.clone())
            {
                Some(old) if old.matches(&file).map_err(unreadable)? => old,
                Some(_) => {
                    return Err(refusal(
                        &folder,
                        format!("the input {} has changed", input.name),
                    ));
                }
                None => Fingerprint::without_hash(&file).map_err(unreadable)?,
            };
            if fingerprint.hash.is_none() {
                let (found, bytes) = (found.clone(), fingerprint.bytes);
                spawn("hasher", move || {
                    hash_of(&file, 0..bytes).map(|hash| found.send((index, hash)))
                })?;
            }
            fingerprints.push(Some(fingerprint));
        }
        let interval = program.options.checkpoint_every;
        let checkpoints = Self {
            folder,
            identity,
            fingerprints,
            hashes,
            interval,
            due: after(interval.unwrap_or(INTERVAL)),
            can_be_early: true,
            is_resuming: saved.is_some(),
        };
        Ok((checkpoints, saved))
    }

    pub fn refusal(&self, why: impl Display) -> Refused {
        refusal(&self.folder, why)
    }

    pub fn announce(&self, inputs: &Inputs, outputs: &Outputs, controls: &Controls) {
        if self.is_resuming {
            (controls.notice)(&format!("resuming from the checkpoint in {}", self.folder));
        }
        for input in inputs
            .all
            .iter()
            .filter(|input| input.plain_file.is_none() && input.subject.is_none())
        {
            (controls.notice)(&format!(
                "{} is a pipe, so this run can resume only if that gives the same data again from its start",
                input.name
            ));
        }
        for output in outputs.0.iter().filter(|output| output.is_pipe) {
            (controls.notice)(&format!(
                "as with any pipe, what is written to {} cannot be taken back, so after a crash it gets again what followed the last checkpoint; --out FILE is exact",
                output.sink.name
            ));
        }
    }

    pub fn save(
        &mut self,
        run: &Run,
        inputs: &Inputs,
        outputs: &Outputs,
        occasion: Occasion,
    ) -> Result<(), Unsaved> {
        self.collect_hashes(occasion);
        let started = Instant::now();
        let saved = self.cut(run, inputs, outputs, occasion).and_then(|saved| {
            self.folder.write(&saved).map_err(|error| {
                let headline = format!("cannot write a checkpoint in {}", self.folder);
                Unsaved::Failed(Box::new(Fault::of_run(headline, io_reason(&error))))
            })?;
            for (output, progress) in outputs.0.iter().zip(&saved.outputs) {
                if let (Some(outbox), Progress::Subject(progress)) = (&output.outbox, progress) {
                    outbox.release(progress);
                }
            }
            Ok(())
        });
        self.can_be_early = saved.is_ok();
        self.due = after(
            self.interval
                .unwrap_or(INTERVAL.max(RESPITE * started.elapsed())),
        );
        saved
    }

    fn collect_hashes(&mut self, occasion: Occasion) {
        let patience = if occasion == Occasion::Routine {
            PATIENCE / 10
        } else {
            PATIENCE
        };
        while let Ok((index, hash)) = self.hashes.recv_timeout(patience) {
            self.fingerprints[index]
                .iter_mut()
                .for_each(|it| it.hash = Some(hash));
        }
    }

    fn cut(
        &self,
        run: &Run,
        inputs: &Inputs,
        outputs: &Outputs,
        occasion: Occasion,
    ) -> Result<Saved, Unsaved> {
        let sinks = outputs.0.iter().map(|output| {
            let held = output.sink.hold(PATIENCE);
            held.ok_or_else(|| Unsaved::NotNow(format!("{} is not being read", output.sink.name)))
        });
        let sinks = sinks.collect::<Result<Vec<_>, _>>()?;
        let bookmarks = Vec::from_iter(
            inputs
                .all
                .iter()
                .flat_map(|input| &input.bookmark)
                .map(Bookmark::hold),
        );
        let network = (occasion != Occasion::Finish).then(|| {
            let snapshot = block_on(|waker| (run.poll_snapshot(waker), None));
            if occasion == Occasion::Routine {
                run.thaw();
            }
            snapshot.ok_or_else(|| Unsaved::NotNow("the run is failing".to_owned()))
        });
        let network = network.transpose()?;
        let positions = bookmarks
            .into_iter()
            .map(|position| position.clone())
            .collect();
        let syncs = Vec::from_iter(sinks.iter().map(HeldSink::progress));
        match occasion {
            Occasion::Stop => sinks.into_iter().for_each(HeldSink::stop),
            _ => drop(sinks),
        }
        let progress = syncs.into_iter().zip(&outputs.0);
        let progress = progress.map(|(sync, output)| {
            sync().map_err(|error| Unsaved::Failed(Box::new(output.sink.fault(&error))))
        });
        Ok(Saved {
            identity: self.identity.clone(),
            fingerprints: self.fingerprints.clone(),
            positions,
            outputs: progress.collect::<Result<_, _>>()?,
            network,
        })
    }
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

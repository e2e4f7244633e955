//! The settings of a run, from flags and from a settings file.

mod file;
mod trust;
mod values;

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ak_engine::Settings;
use ak_sandbox::Limits;
use ak_streams::Format;
use serde::Deserialize;

pub use values::{Bound, parse_count, parse_duration, parse_size, parse_value};

use crate::Refused;

const SETTINGS_FILE: &str = "ak.yaml";
pub(crate) const BOXES_FOLDER: &str = "boxes";
const MOST_WORKERS: usize = 1024;

/// What is not given takes its default. Each field is a flag, and a key of `ak.yaml`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(
    default,
    deny_unknown_fields,
    rename_all = "kebab-case",
    expecting = "settings, as `name: value` lines"
)]
pub struct Options {
    /// A settings file that is trusted, read in place of the `ak.yaml` beside the program.
    #[serde(skip)]
    pub config: Option<PathBuf>,
    #[serde(deserialize_with = "file::one_or_many")]
    pub boxes: Vec<PathBuf>,
    pub net: Option<String>,
    pub set: BTreeMap<String, serde_json::Value>,
    #[serde(rename = "in", deserialize_with = "file::bound")]
    pub inputs: Vec<Bound<PathBuf>>,
    #[serde(rename = "out", deserialize_with = "file::bound")]
    pub outputs: Vec<Bound<PathBuf>>,
    #[serde(rename = "format", deserialize_with = "file::bound")]
    pub formats: Vec<Bound<Format>>,
    #[serde(deserialize_with = "file::count")]
    pub workers: Option<NonZeroUsize>,
    #[serde(deserialize_with = "file::count")]
    pub capacity: Option<NonZeroUsize>,
    #[serde(deserialize_with = "file::count")]
    pub batch: Option<NonZeroUsize>,
    #[serde(deserialize_with = "file::size")]
    pub budget: Option<usize>,
    #[serde(deserialize_with = "file::size")]
    pub memory: Option<usize>,
    #[serde(deserialize_with = "file::duration")]
    pub timeout: Option<Duration>,
    pub dead_letter: Option<PathBuf>,
    pub stats: Option<PathBuf>,
    /// By the name of the box. These win over `memory` and `timeout`.
    pub per_box: BTreeMap<String, BoxOptions>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "settings, as `name: value` lines"
)]
pub struct BoxOptions {
    #[serde(deserialize_with = "file::size")]
    pub memory: Option<usize>,
    #[serde(deserialize_with = "file::duration")]
    pub timeout: Option<Duration>,
}

impl Options {
    /// Fills in what is not given from the settings file of `program`.
    pub(crate) fn over_settings_of(self, program: &Path) -> Result<Self, Refused> {
        let beside = |name| program.with_file_name(name);
        let mut options = match &self.config {
            Some(trusted) => file::read(trusted).map(|file| self.clone().over(file))?,
            None if beside(SETTINGS_FILE).is_file() => {
                let file = file::read(&beside(SETTINGS_FILE))?;
                trust::check(&file, &beside(SETTINGS_FILE))?;
                self.over(file)
            }
            None => self,
        };
        if options.boxes.is_empty() && beside(BOXES_FOLDER).is_dir() {
            options.boxes.push(beside(BOXES_FOLDER));
        }
        if options.workers().get() > MOST_WORKERS && options.workers.is_some() {
            return Err(Refused::because(format!(
                "there can be at most {MOST_WORKERS} workers"
            )));
        }
        Ok(options)
    }

    fn over(self, mut file: Self) -> Self {
        for settings in file.per_box.values_mut() {
            settings.memory = settings.memory.filter(|_| self.memory.is_none());
            settings.timeout = settings.timeout.filter(|_| self.timeout.is_none());
        }
        file.per_box.extend(self.per_box);
        file.set.extend(self.set);
        file.formats.extend(self.formats);
        Self {
            boxes: if self.boxes.is_empty() {
                file.boxes
            } else {
                self.boxes
            },
            net: self.net.or(file.net),
            inputs: rebind(self.inputs, file.inputs),
            outputs: rebind(self.outputs, file.outputs),
            workers: self.workers.or(file.workers),
            capacity: self.capacity.or(file.capacity),
            batch: self.batch.or(file.batch),
            budget: self.budget.or(file.budget),
            memory: self.memory.or(file.memory),
            timeout: self.timeout.or(file.timeout),
            dead_letter: self.dead_letter.or(file.dead_letter),
            stats: self.stats.or(file.stats),
            ..file
        }
    }

    /// Every path, with its key in a settings file.
    fn paths_mut(&mut self) -> impl Iterator<Item = (&'static str, &mut PathBuf)> {
        (self.boxes.iter_mut().map(|path| ("boxes", path)))
            .chain(self.inputs.iter_mut().map(|bound| ("in", &mut bound.value)))
            .chain(
                self.outputs
                    .iter_mut()
                    .map(|bound| ("out", &mut bound.value)),
            )
            .chain(
                self.dead_letter
                    .iter_mut()
                    .map(|path| ("dead-letter", path)),
            )
            .chain(self.stats.iter_mut().map(|path| ("stats", path)))
    }

    pub fn workers(&self) -> NonZeroUsize {
        self.workers
            .or_else(|| std::thread::available_parallelism().ok())
            .unwrap_or(NonZeroUsize::MIN)
    }

    pub(crate) fn limits_of(&self, name: &str) -> Limits {
        let (own, default) = (self.per_box.get(name), Limits::default());
        Limits {
            memory: own
                .and_then(|own| own.memory)
                .or(self.memory)
                .unwrap_or(default.memory),
            timeout: own
                .and_then(|own| own.timeout)
                .or(self.timeout)
                .unwrap_or(default.timeout),
        }
    }

    pub(crate) fn engine_settings(&self) -> Settings {
        let default = Settings::default();
        Settings {
            capacity: self.capacity.map_or(default.capacity, NonZeroUsize::get),
            batch: self.batch.map_or(default.batch, NonZeroUsize::get),
            budget: self.budget.unwrap_or(default.budget),
            dead_letters: self.dead_letter.is_some(),
            ..default
        }
    }
}

/// A binding with no channel is for the only one, so it clashes with any other.
fn rebind(flags: Vec<Bound<PathBuf>>, mut file: Vec<Bound<PathBuf>>) -> Vec<Bound<PathBuf>> {
    file.retain(|old| {
        flags
            .iter()
            .all(|new| old.channel.is_some() && new.channel.is_some() && old.channel != new.channel)
    });
    file.extend(flags);
    file
}

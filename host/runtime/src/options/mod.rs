//! The settings of a run, from flags and from a settings file.

mod file;
mod limits;
mod per_box;
mod released;
mod streams;
mod trust;
mod uploaded;
mod values;

use std::collections::BTreeMap;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::time::Duration;

use ak_engine::{Disk, Fragment, Isolation, Partition, Settings};
use ak_streams::{Decimal, Delimiter, Marks, TextEncoding};
use serde::Deserialize;

pub use limits::{ChosenLimits, parse_limit};
pub use per_box::BoxOptions;
pub use released::{FileType, Format, Source};
pub use streams::StreamOptions;
pub use values::{
    Bound, parse_count, parse_duration, parse_fragment, parse_group, parse_isolation,
    parse_partition, parse_size, parse_value,
};

use crate::refused::Refused;

/// The name of the settings file beside a program.
pub const SETTINGS_FILE: &str = "ak.yaml";
/// The folder beside a program in which components are looked for, if none is named.
pub const BOXES_FOLDER: &str = "boxes";
const MOST_WORKERS: usize = 1024;

/// What is not given takes its default. Each field is a flag, and a key of `ak.yaml`.
// Released programs name every field, so a new setting goes into `limits`, which is opaque.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Options {
    /// A settings file that is trusted, read in place of the `ak.yaml` beside the program.
    #[serde(skip)]
    pub config: Option<PathBuf>,
    /// Components, and folders of them.
    #[serde(deserialize_with = "file::one_or_many")]
    pub boxes: Vec<PathBuf>,
    /// The net to start.
    pub net: Option<String>,
    /// The values of that net's parameters.
    pub set: BTreeMap<String, serde_json::Value>,
    /// The file or address of each input.
    #[serde(rename = "in", deserialize_with = "file::bound")]
    pub inputs: Vec<Bound<PathBuf>>,
    /// The file or address of each output.
    #[serde(rename = "out", deserialize_with = "file::bound")]
    pub outputs: Vec<Bound<PathBuf>>,
    /// Formats, where a file's name does not give the right one.
    #[serde(rename = "format", deserialize_with = "file::bound")]
    pub formats: Vec<Bound<FileType>>,
    /// The character sets of inputs.
    #[serde(deserialize_with = "file::bound")]
    pub encoding: Vec<Bound<TextEncoding>>,
    /// What divides the cells of a table.
    #[serde(deserialize_with = "file::bound")]
    pub delimiter: Vec<Bound<Delimiter>>,
    /// The decimal mark of a table.
    #[serde(deserialize_with = "file::bound")]
    pub decimal: Vec<Bound<Decimal>>,
    /// The line that names a table's columns.
    #[serde(deserialize_with = "file::bound")]
    pub header: Vec<Bound<NonZeroU32>>,
    /// The names of a table's columns, with commas between them.
    #[serde(deserialize_with = "file::bound")]
    pub columns: Vec<Bound<String>>,
    /// Whether outputs keep their marks.
    #[serde(deserialize_with = "file::marks")]
    pub marks: Option<Marks>,
    /// How many threads run jobs.
    #[serde(deserialize_with = "file::count")]
    pub workers: Option<NonZeroUsize>,
    /// How many items a channel holds.
    #[serde(deserialize_with = "file::count")]
    pub capacity: Option<NonZeroUsize>,
    /// The most items that one call of a box is given.
    #[serde(deserialize_with = "file::count")]
    pub batch: Option<NonZeroUsize>,
    /// When a morphism splits a message.
    #[serde(deserialize_with = "file::fragment")]
    pub fragment: Option<Fragment>,
    /// The most bytes that the host holds for the run.
    #[serde(deserialize_with = "file::size")]
    pub budget: Option<usize>,
    /// Each is a flag and a key of its own.
    #[serde(skip)]
    pub limits: ChosenLimits,
    /// Whether one instance of a box may handle many messages.
    #[serde(deserialize_with = "file::isolation")]
    pub isolation: Option<Isolation>,
    /// Where faulty messages are set aside, so that they do not fail the run.
    pub dead_letter: Option<PathBuf>,
    /// Where the statistics are written, as JSON.
    pub stats: Option<PathBuf>,
    /// Where the report is written, as HTML.
    pub report: Option<PathBuf>,
    /// Channels, or vertices for their outputs.
    #[serde(deserialize_with = "file::one_or_many")]
    pub tap: Vec<String>,
    /// The folder in which the run is saved, and from which it resumes.
    pub checkpoint: Option<PathBuf>,
    /// The time between checkpoints.
    #[serde(deserialize_with = "file::duration")]
    pub checkpoint_every: Option<Duration>,
    /// The name under which hosts share an input.
    #[serde(deserialize_with = "file::group")]
    pub group: Option<String>,
    /// This host's share of the keys.
    #[serde(deserialize_with = "file::partition")]
    pub partition: Option<Partition>,
    /// By the name of the box. These win over `limits` and `isolation`.
    #[serde(deserialize_with = "per_box::by_name")]
    pub per_box: BTreeMap<String, BoxOptions>,
}

impl Options {
    /// The settings of inputs and outputs that have no field here.
    pub fn streams(&self) -> &StreamOptions {
        &self.limits.streams
    }

    /// The same, to change them.
    pub fn streams_mut(&mut self) -> &mut StreamOptions {
        &mut self.limits.streams
    }

    /// `formats` and those among the other settings, of which a later one wins.
    pub(crate) fn all_formats(&self) -> Vec<Bound<ak_streams::FileType>> {
        let widened = |Bound { channel, value }| Bound {
            channel,
            value: ak_streams::FileType::from(value),
        };
        let released = self.formats.iter().cloned().map(widened);
        released.chain(self.streams().formats.clone()).collect()
    }

    /// Fills in what is not given from the settings file of `program`.
    pub fn over_settings_of(self, program: &Path) -> Result<Self, Refused> {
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
        options.check_workers()?;
        Ok(options)
    }

    /// Fills in what is not given from the settings file that is named, for a program with no file.
    pub(crate) fn over_named_settings(self) -> Result<Self, Refused> {
        let file = self.config.as_deref().map(file::read).transpose()?;
        let options = self.over(file.unwrap_or_default());
        options.check_workers()?;
        Ok(options)
    }

    /// Refuses more workers than a host can have.
    pub fn check_workers(&self) -> Result<(), Refused> {
        if self
            .workers
            .is_some_and(|workers| workers.get() > MOST_WORKERS)
        {
            return Err(Refused::because(format!(
                "there can be at most {MOST_WORKERS} workers"
            )));
        }
        Ok(())
    }

    fn over(mut self, mut file: Self) -> Self {
        self.streams_mut().formats = self.all_formats();
        for settings in file.per_box.values_mut() {
            settings.limits.yield_to(&self.limits);
            settings.isolation = settings.isolation.filter(|_| self.isolation.is_none());
        }
        file.per_box.extend(self.per_box);
        file.set.extend(self.set);
        file.formats.extend(self.formats);
        file.encoding.extend(self.encoding);
        file.delimiter.extend(self.delimiter);
        file.decimal.extend(self.decimal);
        file.header.extend(self.header);
        file.columns.extend(self.columns);
        file.tap.extend(self.tap);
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
            fragment: self.fragment.or(file.fragment),
            budget: self.budget.or(file.budget),
            limits: self.limits.over(&file.limits),
            isolation: self.isolation.or(file.isolation),
            dead_letter: self.dead_letter.or(file.dead_letter),
            stats: self.stats.or(file.stats),
            marks: self.marks.or(file.marks),
            report: self.report.or(file.report),
            checkpoint: self.checkpoint.or(file.checkpoint),
            checkpoint_every: self.checkpoint_every.or(file.checkpoint_every),
            group: self.group.or(file.group),
            partition: self.partition.or(file.partition),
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
            .chain(self.report.iter_mut().map(|path| ("report", path)))
            .chain(self.checkpoint.iter_mut().map(|path| ("checkpoint", path)))
    }

    /// As many as are asked for, or else one for each core.
    pub fn workers(&self) -> NonZeroUsize {
        self.workers
            .or_else(|| std::thread::available_parallelism().ok())
            .unwrap_or(NonZeroUsize::MIN)
    }

    pub(crate) fn disk_limit(&self) -> u64 {
        self.limits.disk().unwrap_or(Disk::DEFAULT_LIMIT)
    }

    /// What the engine needs of these, with the defaults filled in.
    pub fn engine_settings(&self) -> Settings {
        let default = Settings::default();
        Settings {
            capacity: self.capacity.map_or(default.capacity, NonZeroUsize::get),
            batch: self.batch.map_or(default.batch, NonZeroUsize::get),
            fragment: self.fragment.unwrap_or_default(),
            budget: self.budget.unwrap_or(default.budget),
            disk: Disk::temporary(self.disk_limit()),
            message: self.limits.resolve().message(),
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

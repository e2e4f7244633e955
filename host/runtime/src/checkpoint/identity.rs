//! All that must be the same for one run to carry on another's work. Limits and tuning may differ.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::path::Path;

use ak_message::{io_reason, printable};
use ak_streams::Marks;
use serde::{Deserialize, Serialize};

use crate::binding::{Binding, Bindings, Target};
use crate::run::Inputs;
use crate::{Program, Refused};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Identity(BTreeMap<Fact, String>);

/// In the order in which a change is best reported.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Fact {
    /// By its path from the program's folder.
    Source(String),
    Net,
    Parameter(String),
    Box(String),
    Partition,
    Input(String),
    Output(String),
    DeadLetters,
}

impl Identity {
    pub fn of_program(program: &Program) -> Result<Self, Refused> {
        let mut facts = BTreeMap::from([(Fact::Net, program.network.name.clone())]);
        let sources = &program.warnings.sources;
        let folder = sources
            .paths()
            .next()
            .and_then(Path::parent)
            .unwrap_or(Path::new(""));
        for (path, text) in sources.texts() {
            let name = path.strip_prefix(folder).unwrap_or(path).to_string_lossy();
            facts.insert(
                Fact::Source(name.into_owned()),
                blake3::hash(text.as_bytes()).to_string(),
            );
        }
        for (name, value) in &program.options.set {
            facts.insert(Fact::Parameter(name.clone()), value.to_string());
        }
        let mut hashes = HashMap::new();
        for (name, path) in &program.box_files {
            if !hashes.contains_key(path) {
                let hash = File::open(path)
                    .and_then(|file| Ok(blake3::Hasher::new().update_reader(file)?.finalize()));
                let unreadable = |error| {
                    Refused::because(format!(
                        "cannot read {}: {}",
                        path.display(),
                        io_reason(&error)
                    ))
                };
                hashes.insert(path, hash.map_err(unreadable)?);
            }
            facts.insert(Fact::Box(name.clone()), hashes[path].to_string());
        }
        Ok(Self(facts))
    }

    /// Files are known by their contents, so they may move.
    pub(super) fn of_run(
        program: &Program,
        bindings: &Bindings,
        inputs: &Inputs,
    ) -> Result<Self, Refused> {
        let Self(mut facts) = Self::of_program(program)?;
        let describe = |Binding { target, form }: &Binding, is_pipe: bool| {
            let packing = if form.file_type.is_gzipped {
                " gzip"
            } else {
                ""
            };
            let marks = if form.marks == Some(Marks::Drop) {
                " without marks"
            } else {
                ""
            };
            let format = format!(
                "\"{}\"{packing}{}{marks}",
                form.file_type.format.name(),
                form.dialect
            );
            match target {
                Target::Subject(address) => format!(
                    "subject {} from {} in {format}",
                    address.subject, address.from
                ),
                Target::File(_) if is_pipe => format!("pipe in {format}"),
                Target::File(_) => format!("file in {format}"),
            }
        };
        for (binding, input) in bindings.inputs.iter().zip(&inputs.all) {
            facts.insert(
                Fact::Input(binding.form.channel.clone()),
                describe(binding, input.plain_file.is_none()),
            );
        }
        let of_output = |binding: &Binding| describe(binding, binding.target.is_pipe());
        facts.extend(
            bindings
                .outputs
                .iter()
                .map(|it| (Fact::Output(it.form.channel.clone()), of_output(it))),
        );
        facts.extend(
            bindings
                .dead_letters
                .iter()
                .map(|it| (Fact::DeadLetters, of_output(it))),
        );
        facts.extend(
            program
                .options
                .partition
                .map(|it| (Fact::Partition, it.to_string())),
        );
        Ok(Self(facts))
    }

    pub fn digest(&self) -> String {
        let mut hasher = blake3::Hasher::new();
        for value in self.0.values() {
            hasher.update(value.as_bytes()).update(b"\n");
        }
        hasher.finalize().to_string()
    }

    /// Dead letters may be added, since that is how a run gets past a fault.
    pub(super) fn change_from(&self, Self(old): &Self) -> Option<String> {
        let added = self.0.keys().filter(|fact| **fact != Fact::DeadLetters);
        let changed = old
            .keys()
            .chain(added)
            .filter(|fact| old.get(*fact) != self.0.get(*fact))
            .min()?;
        let what = match changed {
            Fact::Source(name) => format!("the program's file {name}"),
            Fact::Net => "the net that is started".to_owned(),
            Fact::Parameter(name) => format!("the parameter `{name}`"),
            Fact::Box(name) => format!("the component of the box `{name}`"),
            Fact::Partition => "--partition".to_owned(),
            Fact::Input(name) => format!("the source or format of the input `{name}`"),
            Fact::Output(name) => format!("the destination or format of the output `{name}`"),
            Fact::DeadLetters => "--dead-letter".to_owned(),
        };
        Some(format!("{} has changed", printable(&what)))
    }
}

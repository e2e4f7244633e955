//! Gathers the facts that tell one run from another.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::path::Path;

use ak_checkpoint::{Fact, Identity};
use ak_lang::{BoxUse, VertexKind};
use ak_message::io_reason;
use ak_sandbox::standard_box_version;
use ak_streams::{ChannelFormat, Marks};

use crate::binding::{Binding, Bindings};
use crate::ends::Inputs;
use crate::program::Program;
use crate::refused::Refused;

pub(crate) fn identity_of_program(program: &Program) -> Result<Identity, Refused> {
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
    for (entry, version) in &program.network.prelude_entries {
        facts.insert(Fact::Prelude(entry.clone()), version.to_string());
    }
    for vertex in &program.network.vertices {
        if let VertexKind::Box(BoxUse { name, .. }) = &vertex.kind
            && !program.box_files.contains_key(name)
        {
            let version = standard_box_version(name).to_string();
            facts.insert(Fact::StandardBox(name.clone()), version);
        }
    }
    Ok(Identity(facts))
}

pub(super) fn identity_of_run(
    program: &Program,
    bindings: &Bindings,
    inputs: &Inputs,
) -> Result<Identity, Refused> {
    let Identity(mut facts) = identity_of_program(program)?;
    for (
        Binding {
            format,
            files,
            meta,
            ..
        },
        input,
    ) in bindings.inputs.iter().zip(&inputs.all)
    {
        let mut described = describe(&input.source.info().identity, format);
        described.extend(meta.as_ref().map(|field| format!(" meta={field}")));
        described.extend(files.are_lists.then_some(" as lists"));
        facts.insert(Fact::Input(format.channel.clone()), described);
    }
    let of_output = |it: &Binding| describe(&it.address.sink_identity(), &it.format);
    for output in &bindings.outputs {
        facts.insert(
            Fact::Output(output.format.channel.clone()),
            of_output(output),
        );
    }
    facts.extend((bindings.dead_letters.iter()).map(|it| (Fact::DeadLetters, of_output(it))));
    facts.extend((program.options.partition).map(|it| (Fact::Partition, it.to_string())));
    Ok(Identity(facts))
}

/// Checkpoints hold this, so what it gives for a setting must not change.
fn describe(connector: &str, format: &ChannelFormat) -> String {
    let (name, dialect) = (format.file_type.format.name(), &format.dialect);
    let compression =
        (format.file_type.compression).map_or(String::new(), |it| format!(" {}", it.name()));
    let split = (format.split_by.as_ref()).map_or(String::new(), |it| format!(" split by {it}"));
    let marks = match format.marks {
        Some(Marks::Drop) => " without marks",
        _ => "",
    };
    format!("{connector} in \"{name}\"{compression}{dialect}{marks}{split}")
}

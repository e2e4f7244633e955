//! The vertices that every program can use, written in AstraKahn.

use std::path::Path;

use crate::diagnostic::Report;
use crate::source::PRELUDE_PATH;
use crate::syntax::tree::{Net, Program};
use crate::{BoxCatalog, BoxLookup, Sources, syntax};

/// The prelude's entries. They are listed here so that most checks need not parse the prelude.
pub const NAMES: [&str; 13] = [
    "align", "count", "flatten", "group", "join", "number", "repeat", "skip", "sum", "take", "top",
    "window", "zip",
];

const TEXT: &str = include_str!("prelude.ak");
/// The prelude for a catalogue that has the standard boxes.
const WITH_TOTALS: &str = concat!(include_str!("prelude.ak"), include_str!("totals.ak"));

/// Adds the prelude as a file that nothing imports, if a wiring has one of its names.
pub fn load_if_named(
    program: &mut Program,
    boxes: &dyn BoxCatalog,
    sources: &mut Sources,
    report: &mut Report,
) {
    let mut names = program.nets.iter().flat_map(Net::used_names);
    let is_named = names.any(|name| NAMES.contains(&name));
    if is_named && !report.is_full() {
        let text = match boxes.lookup("ak_add") {
            BoxLookup::Missing => TEXT,
            _ => WITH_TOTALS,
        };
        let id = sources.add(Path::new(PRELUDE_PATH), text);
        let (file, _) = syntax::read_file(id, text, program, report);
        program.files.push(file);
        program.prelude = Some(id);
    }
}

/// The version of an entry, which checkpoints record. Raise it when the entry's vertices, states or
/// variables change, since a checkpoint knows those by their positions.
pub fn version(entry: &str) -> u32 {
    const RAISED: [(&str, u32); 0] = [];
    let raised = RAISED.iter().find(|(known, _)| *known == entry);
    raised.map_or(1, |(_, version)| *version)
}

/// If the first parameter of `entry` is a count, the least that it can work with.
pub fn least_count(entry: &str) -> Option<i64> {
    match entry {
        "skip" | "take" | "top" => Some(0),
        "window" => Some(1),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use std::fmt::Write;

    use super::*;

    /// The definitions at the top of the file, each without comments or layout.
    fn definitions() -> Vec<String> {
        let mut definitions = Vec::<String>::new();
        for line in WITH_TOTALS.lines() {
            if line.starts_with("net ") || line.starts_with("synch ") {
                definitions.push(String::new());
            }
            let words = line.split('#').next().unwrap().split_whitespace();
            if let Some(last) = definitions.last_mut() {
                words.for_each(|word| write!(last, "{word} ").unwrap());
            }
        }
        definitions
    }

    /// If a definition changes, raise the version of each entry that uses it.
    #[test]
    fn a_definition_changes_only_with_its_version() {
        let lines = definitions().into_iter().map(|definition| {
            let name = definition.split(' ').nth(1).unwrap();
            format!("version {}: {}", version(name), definition.trim_end())
        });
        insta::assert_snapshot!(Vec::from_iter(lines).join("\n"));
    }
}

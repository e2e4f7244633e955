//! The vertices that every program can use, written in AstraKahn.

use std::path::Path;

use crate::diagnostic::Report;
use crate::syntax::tree::{Net, Program};
use crate::{BoxCatalog, BoxLookup, Sources, syntax};

/// Its entries. Known here so that most checks need not parse it.
pub const NAMES: [&str; 13] = [
    "align", "count", "flatten", "group", "join", "number", "repeat", "skip", "sum", "take", "top",
    "window", "zip",
];

/// Stands for its file among the sources.
pub const PATH: &str = "<prelude>";

const TEXT: &str = include_str!("prelude.ak");
/// For a catalogue that has the standard boxes.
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
        let id = sources.add(Path::new(PATH), text);
        let (file, _) = syntax::read_file(id, text, program, report);
        program.files.push(file);
        program.prelude = Some(id);
    }
}

/// If the first parameter of `entry` is a count, the least that it can work with.
pub fn least_count(entry: &str) -> Option<i64> {
    match entry {
        "skip" | "take" | "top" => Some(0),
        "window" => Some(1),
        _ => None,
    }
}

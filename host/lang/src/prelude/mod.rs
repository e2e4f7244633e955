//! The vertices that every program can use, written in AstraKahn.

use std::path::Path;

use crate::diagnostic::Report;
use crate::source::PRELUDE_PATH;
use crate::syntax::tree::{Net, Program};
use crate::{Sources, syntax};

/// The prelude's entries. They are listed here so that most checks need not parse the prelude.
pub const NAMES: [&str; 20] = [
    "aggregate",
    "align",
    "count",
    "distinct",
    "flatten",
    "group",
    "join",
    "lookup",
    "multiline",
    "number",
    "repeat",
    "skip",
    "slide",
    "sort",
    "sum",
    "take",
    "top",
    "tumble",
    "window",
    "zip",
];

/// In the prelude's own wiring, this name is a step of the host.
pub const STEP: &str = "step";

/// Which definitions `count`, `sum`, `group` and `top` have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Totals {
    #[default]
    Steps,
    /// Version 1, for a run that was checkpointed with that. It needs the standard boxes.
    First,
}

impl Totals {
    pub const NAMES: [&str; 4] = ["count", "group", "sum", "top"];

    fn prelude(self) -> &'static str {
        macro_rules! with {
            ($totals:literal) => {
                concat!(
                    include_str!("prelude.ak"),
                    include_str!("steps.ak"),
                    include_str!($totals)
                )
            };
        }
        match self {
            Self::Steps => with!("totals.ak"),
            Self::First => with!("first_totals.ak"),
        }
    }

    /// The version of an entry, which checkpoints record. Raise it when the entry's vertices,
    /// states or variables change, since a checkpoint knows those by their positions.
    pub fn version_of(self, entry: &str) -> u32 {
        match self {
            Self::Steps if Self::NAMES.contains(&entry) => 2,
            _ => 1,
        }
    }
}

/// Adds the prelude as a file that nothing imports, if a wiring has one of its names.
pub fn load_if_named(
    program: &mut Program,
    totals: Totals,
    sources: &mut Sources,
    report: &mut Report,
) {
    let mut names = program.nets.iter().flat_map(Net::used_names);
    let is_named = names.any(|name| NAMES.contains(&name));
    if is_named && !report.is_full() {
        let id = sources.add(Path::new(PRELUDE_PATH), totals.prelude());
        let (file, _) = syntax::read_file(id, totals.prelude(), program, report);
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

#[cfg(test)]
mod tests {
    use std::fmt::Write;

    use super::*;

    /// The definitions at the top of the file, each without comments or layout.
    fn definitions(totals: Totals) -> Vec<String> {
        let mut definitions = Vec::<String>::new();
        for line in totals.prelude().lines() {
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
        let mut lines = Vec::new();
        for totals in [Totals::First, Totals::Steps] {
            for definition in definitions(totals) {
                let version = totals.version_of(definition.split(' ').nth(1).unwrap());
                let line = format!("version {version}: {}", definition.trim_end());
                if !lines.contains(&line) {
                    lines.push(line);
                }
            }
        }
        insta::assert_snapshot!(lines.join("\n"));
    }
}

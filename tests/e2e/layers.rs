//! A crate's modules keep to the table of layers in its `lib.rs`. This reads the sources.

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::path::Path;

use ak_tests::paths;

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c != '_' && !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
}

/// The row of each module, counted from the top.
fn rows(lib: &str) -> HashMap<&str, usize> {
    let (_, table) = lib.split_once("# Layers").unwrap();
    let lines = table
        .lines()
        .map(|line| line.trim_start_matches(['/', '!']));
    let cells = lines.filter_map(|line| line.strip_prefix(" | `"));
    let cells = cells.map(|row| row.split('|').next().unwrap()).enumerate();
    cells
        .flat_map(|(row, cell)| words(cell).map(move |module| (module, row)))
        .collect()
}

/// The module that `crate::name` is, or comes from. `None` for an item of another crate.
fn module_of<'a>(name: &'a str, lib: &'a str) -> Option<&'a str> {
    let exports = lib.split("\npub use ").skip(1);
    let mut exports = exports.map(|rest| rest.split(';').next().unwrap());
    let export = exports.find(|export| words(export).skip(1).any(|word| word == name));
    match export.and_then(|export| words(export).next()) {
        Some(other) if other.starts_with("ak_") => None,
        Some(module) => Some(module),
        None => Some(name),
    }
}

/// The names that code takes from the crate's root, when it is `depth` modules below that.
fn taken_from_root(code: &str, depth: usize) -> Vec<&str> {
    let mut names = Vec::new();
    for root in ["crate::".to_owned(), "super::".repeat(depth)] {
        for (start, _) in code.match_indices(&root) {
            let path = &code[start + root.len()..];
            let Some(group) = path.strip_prefix('{') else {
                names.extend(words(path).next());
                continue;
            };
            let mut nesting = 0;
            for member in group.split(';').next().unwrap().split(',') {
                if nesting == 0 {
                    names.extend(words(member).next());
                }
                nesting += member.matches('{').count() as isize;
                nesting -= member.matches('}').count() as isize;
            }
        }
    }
    names
}

/// Calls `visit` with the code of each file under `path`, and how many modules deep that is.
/// Comments and unit tests are left out.
fn for_each_file(path: &Path, depth: usize, visit: &mut impl FnMut(&str, usize)) {
    if path.is_dir() {
        for entry in fs::read_dir(path).unwrap() {
            let inner = entry.unwrap().path();
            let depth = depth + usize::from(!inner.ends_with("mod.rs"));
            for_each_file(&inner, depth, visit);
        }
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        let text = fs::read_to_string(path).unwrap();
        let code = text.split("#[cfg(test)]\nmod tests").next().unwrap();
        let lines = code.lines().filter(|it| !it.trim_start().starts_with("//"));
        visit(&Vec::from_iter(lines).join("\n"), depth);
    }
}

#[test]
fn a_module_imports_only_from_lower_layers() {
    for name in ["lang", "engine", "streams", "runtime"] {
        let folder = paths::source(&format!("host/{name}/src"));
        let lib = fs::read_to_string(folder.join("lib.rs")).unwrap();
        let rows = rows(&lib);
        let row_of = |module: &str| match rows.get(module) {
            Some(row) => *row,
            None => panic!("`{module}` is not among the layers of {name}"),
        };
        let (mut upward, mut imports) = (BTreeSet::new(), 0);
        for entry in fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let module = path.file_stem().unwrap().to_str().unwrap();
            if module == "lib" {
                continue;
            }
            for_each_file(&path, 1, &mut |code, depth| {
                let names = taken_from_root(code, depth).into_iter();
                for other in names.filter_map(|name| module_of(name, &lib)) {
                    imports += 1;
                    if other != module && row_of(other) <= row_of(module) {
                        upward.insert(format!("{module} imports {other}"));
                    }
                }
            });
        }
        assert!(upward.is_empty() && imports > 20, "{name}: {upward:#?}");
    }
}

#[test]
fn no_vertex_names_the_graph_and_the_runtime_names_no_connector() {
    for (folder, banned) in [
        ("engine/src/vertex", ["Graph", "Common", "Links", "Channel"]),
        ("runtime/src", ["nats", "Subject", "Location", "Outbox"]),
    ] {
        let folder = paths::source(&format!("host/{folder}"));
        for_each_file(&folder, 0, &mut |code, _| {
            assert_eq!(words(code).find(|word| banned.contains(word)), None);
        });
    }
}

#[test]
fn each_way_of_writing_an_import_is_seen() {
    let lib = "\npub use network::Network;\npub use wording::{counted, listed};";
    let code = "use crate::resolve::{a, b}; use crate::{Network, syntax::{c, d}, counted};
        use super::sibling; super::super::expand::e();";
    let names = taken_from_root(code, 2).into_iter();
    assert_eq!(
        Vec::from_iter(names.filter_map(|name| module_of(name, lib))),
        ["resolve", "network", "syntax", "wording", "expand"]
    );
}

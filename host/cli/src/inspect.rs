//! `ak-host inspect`.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;

use ak_runtime::{
    BoxDescription, Inspection, Limits, Refused, Unusable, excerpt, io_reason, parse_size,
    printable,
};
use clap::Args;
use serde_json::{Value, json};

use crate::{Exit, terminal};

/// The most that is shown of a passport, a line of help or an import. `--json` gives all of it.
const LONGEST_SHOWN: usize = 1000;

/// What the sandbox puts behind each package.
const PACKAGES: [(&str, &str); 7] = [
    ("astrakahn:box", "the Box-API"),
    (
        "wasi:cli",
        "printing goes to the log; no arguments or input, and no variables unless granted",
    ),
    (
        "wasi:clocks",
        "a clock that starts at 1970, unless the real one is granted",
    ),
    (
        "wasi:filesystem",
        "no files, unless a folder is granted for reading",
    ),
    ("wasi:io", "streams, for what the other packages give"),
    (
        "wasi:random",
        "the same bytes in every instance, unless real ones are granted",
    ),
    ("wasi:sockets", "nothing: there is no network"),
];

#[derive(Args)]
pub struct InspectArguments {
    /// A .wasm or .wat component, or a folder of them
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<PathBuf>,
    /// Write a line of JSON for each component
    #[arg(long)]
    json: bool,
    /// The largest file that is read [default: 256MiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    component_size: Option<usize>,
}

pub fn inspect(arguments: &InspectArguments) -> Result<Exit, Refused> {
    let host = terminal::host();
    let largest = arguments
        .component_size
        .unwrap_or(Limits::default().component_size);
    let (mut exit, mut separator) = (Exit::Finished, "");
    for path in &arguments.paths {
        // A folder of source keeps its components there.
        let built = path.join(ak_runtime::BOXES_FOLDER);
        let mut inspections = host.inspect(path, largest);
        if inspections.is_empty() && built.is_dir() {
            inspections = host.inspect(&built, largest);
        }
        if inspections.is_empty() {
            let path = printable(&path.to_string_lossy());
            terminal::error(format_args!(
                "{path} has no .wasm or .wat files; `ak-host build` makes them"
            ));
            exit = Exit::Refused;
        }
        for inspection in &inspections {
            let text = match arguments.json {
                true => json_line(inspection),
                false if inspection.boxes.is_empty() && inspection.imports.is_empty() => {
                    String::new()
                }
                false => std::mem::replace(&mut separator, "\n").to_owned() + &listing(inspection),
            };
            match io::stdout().write_all(text.as_bytes()) {
                Ok(()) => {}
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => return Ok(exit),
                Err(error) => {
                    terminal::error(format_args!("cannot write stdout: {}", io_reason(&error)));
                    return Ok(Exit::Failed);
                }
            }
            if let Some(flaw) = flaw(inspection) {
                terminal::error(excerpt(&flaw, LONGEST_SHOWN));
                exit = Exit::Refused;
            }
        }
    }
    Ok(exit)
}

fn flaw(Inspection { path, flaw, .. }: &Inspection) -> Option<String> {
    Some(match flaw.as_ref()? {
        // Its own words speak of --boxes.
        Unusable::Unreadable(why) => format!("cannot read {}: {why}", path.display()),
        why => format!("{} {why}", path.display()),
    })
}

fn listing(inspection: &Inspection) -> String {
    let shown = |text: &str| excerpt(text, LONGEST_SHOWN);
    let mut lines = vec![printable(&inspection.path.to_string_lossy())];
    let names = inspection
        .boxes
        .iter()
        .map(|each| each.name.chars().count());
    let name_width = names.max().unwrap_or(0);
    let prefix = |each: &BoxDescription| format!("{}{}", each.outputs, each.category);
    let prefix_width = inspection
        .boxes
        .iter()
        .map(|each| prefix(each).len())
        .max()
        .unwrap_or(0);
    lines.extend((!inspection.boxes.is_empty()).then(|| "  boxes".to_owned()));
    for each in &inspection.boxes {
        let (name, prefix, encoding) = (&each.name, prefix(each), json!(each.encoding));
        let start = format!(
            "    {name:name_width$}  {prefix:prefix_width$}  {}  ",
            encoding.as_str().unwrap_or_default()
        );
        let indent = " ".repeat(start.chars().count());
        let mut texts = each
            .help
            .iter()
            .chain(&each.passport)
            .map(|text| shown(text));
        lines.push(start + &texts.next().unwrap_or_default());
        lines.extend(texts.map(|text| format!("{indent}{text}")));
    }
    let packages = packages(&inspection.imports);
    lines.push(
        if packages.is_empty() {
            "  no imports"
        } else {
            "  imports"
        }
        .to_owned(),
    );
    for ((package, version), interfaces) in packages {
        let names = match interfaces.join(", ") {
            none if none.is_empty() => format!("{package}{version}"),
            some => format!("{package}{version}: {some}"),
        };
        let gets =
            provision(package, version).unwrap_or("not provided, so the component cannot run");
        lines.extend([format!("    {}", shown(&names)), format!("      {gets}")]);
    }
    lines
        .iter()
        .flat_map(|line| [line.trim_end(), "\n"])
        .collect()
}

/// The interfaces of each package and version: `wasi:io/poll@0.2.6` is `poll` of `wasi:io`, `@0.2.6`.
fn packages(imports: &[String]) -> BTreeMap<(&str, &str), Vec<&str>> {
    let mut packages = BTreeMap::<_, Vec<_>>::new();
    for import in imports {
        let (name, version) = import.split_at(import.find('@').unwrap_or(import.len()));
        let (package, interface) = name
            .split_once('/')
            .map_or((name, None), |(a, b)| (a, Some(b)));
        packages
            .entry((package, version))
            .or_default()
            .extend(interface);
    }
    packages
        .values_mut()
        .for_each(|interfaces| interfaces.sort_unstable());
    packages
}

fn provision(package: &str, version: &str) -> Option<&'static str> {
    let (_, gets) = PACKAGES.iter().find(|(known, _)| *known == package)?;
    ak_runtime::is_provided(&format!("{package}/{version}")).then_some(gets)
}

fn json_line(inspection: &Inspection) -> String {
    let record: Value = json!({
        "path": inspection.path.to_string_lossy(),
        "boxes": inspection.boxes,
        "imports": inspection.imports,
        "error": flaw(inspection),
    });
    // JSON leaves some characters that a terminal obeys. They occur only inside strings.
    let escaped = |c: char| match printable(c.encode_utf8(&mut [0; 4])) {
        same if same.starts_with(c) => same,
        _ => format!("\\u{:04x}", u32::from(c)),
    };
    record
        .to_string()
        .chars()
        .map(escaped)
        .chain(["\n".into()])
        .collect()
}

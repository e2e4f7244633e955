//! What the names of an example's files mean.
//!
//! `input[.CHANNEL].EXTENSION`, `expected[.CHANNEL][.unordered].jsonl`, `expected-refusals.jsonl`.

use std::fs;
use std::path::{Path, PathBuf};

use ak_lang::{Diagnostic, Network};
use ak_runtime::{Bound, Options, Refused, io_reason};

pub(super) const REFUSALS_FILE: &str = "expected-refusals.jsonl";
const UNORDERED: &str = "unordered";

/// Only files with these extensions count, so that `input.py` and `input.jsonl.bak` are ignored.
const DATA_EXTENSIONS: [&str; 8] = [
    "jsonl", "ndjson", "txt", "log", "json", "csv", "tsv", "cbor",
];

#[derive(Default)]
pub(super) struct ExampleFiles {
    folder: PathBuf,
    pub inputs: Vec<Bound<PathBuf>>,
    /// Each expected file, with the words between `expected` and its extension.
    expected: Vec<(PathBuf, Vec<String>)>,
    pub refusals: Option<PathBuf>,
}

/// The file for one output. It may not exist yet.
pub(super) struct ExpectedFile {
    pub channel: String,
    pub path: PathBuf,
    pub is_ordered: bool,
}

impl ExampleFiles {
    pub fn of(folder: &Path) -> Result<Self, Refused> {
        let mut files = Self {
            folder: folder.to_owned(),
            ..Self::default()
        };
        for path in listing(folder)? {
            let name = path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned();
            let words: Vec<_> = name.trim_end_matches(".gz").split('.').collect();
            let [first, middle @ .., extension] = &words[..] else {
                continue;
            };
            if !DATA_EXTENSIONS.contains(&&*extension.to_lowercase()) {
                continue;
            }
            match *first {
                "input" => files.inputs.push(Bound {
                    channel: (!middle.is_empty()).then(|| middle.join(".")),
                    value: path,
                }),
                "expected" => {
                    (files.expected).push((path, middle.iter().map(|&word| word.into()).collect()))
                }
                _ if name == REFUSALS_FILE => files.refusals = Some(path),
                _ => {}
            }
        }
        Ok(files)
    }

    pub fn is_empty(&self) -> bool {
        self.inputs.is_empty() && self.expected.is_empty() && self.refusals.is_none()
    }

    /// Checks that input files and the net's inputs match. An input without a file would wait for
    /// stdin.
    pub fn check_inputs(&self, network: &Network, options: &Options) -> Result<(), Refused> {
        let channels: Vec<_> = network.inputs().map(|(_, input)| &*input.name).collect();
        let mut errors = Vec::new();
        for Bound { channel, value } in &self.inputs {
            if channel
                .as_deref()
                .map_or(channels.len() != 1, |name| !channels.contains(&name))
            {
                errors.push(unmatched_file(value, "input", "input", &channels));
            }
        }
        for name in &channels {
            let is_bound = |Bound { channel, value }: &Bound<PathBuf>| {
                channel.as_deref().is_none_or(|bound| bound == *name) && value != Path::new("-")
            };
            if !options.inputs.iter().any(is_bound) {
                let title = format!(
                    "example {} has no file for input `{name}`",
                    shown(&self.folder)
                );
                let path = self.folder.join(file_name("input", name, &channels));
                errors
                    .push(Diagnostic::error(title).with_hint(format!("write {}", path.display())));
            }
        }
        errors.is_empty().then_some(()).ok_or_else(|| errors.into())
    }

    /// The expected file of each output, in header order.
    pub fn expected(&self, network: &Network) -> Result<Vec<ExpectedFile>, Refused> {
        let channels: Vec<_> = network.outputs().map(|(_, output)| &*output.name).collect();
        let mut found = vec![None; channels.len()];
        let index_of = |name: &str| channels.iter().position(|channel| *channel == name);
        let only = (channels.len() == 1).then_some(0);
        for (path, words) in &self.expected {
            let is_jsonl = path
                .extension()
                .is_some_and(|end| end.eq_ignore_ascii_case("jsonl"));
            let (index, is_ordered) = match &words[..] {
                [] => (only, true),
                [name] if index_of(name).is_some() => (index_of(name), true),
                [last] if last == UNORDERED => (only, false),
                [name, last] if last == UNORDERED => (index_of(name), false),
                _ => (None, true),
            };
            let Some(index) = index.filter(|_| is_jsonl) else {
                return Err(unmatched_file(path, "output", "expected", &channels).into());
            };
            if let Some((other, _)) = found[index].replace((path.clone(), is_ordered)) {
                return Err(Refused::because(format!(
                    "both {} and {} are for output `{}`; remove one",
                    other.display(),
                    path.display(),
                    channels[index]
                )));
            }
        }
        let file = |(channel, found): (&&str, Option<_>)| {
            let usual = self.folder.join(file_name("expected", channel, &channels));
            let (path, is_ordered) = found.unwrap_or((usual, true));
            ExpectedFile {
                channel: (*channel).to_owned(),
                path,
                is_ordered,
            }
        };
        Ok(channels.iter().zip(found).map(file).collect())
    }
}

fn file_name(stem: &str, channel: &str, channels: &[&str]) -> String {
    match channels {
        [_] => format!("{stem}.jsonl"),
        _ => format!("{stem}.{channel}.jsonl"),
    }
}

/// The error for a file that belongs to no channel. Ignoring it would let a misspelt name pass as a
/// test.
fn unmatched_file(path: &Path, side: &str, stem: &str, channels: &[&str]) -> Diagnostic {
    let names: Vec<_> = channels
        .iter()
        .map(|name| file_name(stem, name, channels))
        .collect();
    let hint = match names.is_empty() {
        true => format!("the net has no {side}s"),
        false => format!("this net takes {}", names.join(", ")),
    };
    Diagnostic::error(format!("{} is for no {side} of the net", path.display())).with_hint(hint)
}

/// The entries of a folder that are not hidden, sorted by name. The empty path is the current
/// folder.
pub(super) fn listing(folder: &Path) -> Result<Vec<PathBuf>, Refused> {
    let mut names = fs::read_dir(Path::new(".").join(folder))
        .and_then(|entries| {
            entries
                .map(|entry| Ok(entry?.file_name()))
                .collect::<Result<Vec<_>, _>>()
        })
        .map_err(|error| {
            Refused::because(format!(
                "cannot read {}: {}",
                shown(folder),
                io_reason(&error)
            ))
        })?;
    names.retain(|name| !name.as_encoded_bytes().starts_with(b"."));
    names.sort();
    Ok(names.iter().map(|name| folder.join(name)).collect())
}

pub(super) fn shown(folder: &Path) -> String {
    match folder.as_os_str().is_empty() {
        true => ".".to_owned(),
        false => folder.display().to_string(),
    }
}

/// Whether two paths name one file, through any links. The file need not exist, if its folder does.
pub(super) fn is_same_file(first: &Path, second: &Path) -> bool {
    let real = |path: &Path| {
        let folder = || {
            Path::new(".")
                .join(path)
                .with_file_name("")
                .canonicalize()
                .ok()
        };
        (path.canonicalize().ok()).or_else(|| Some(folder()?.join(path.file_name()?)))
    };
    real(first).is_some_and(|first| Some(first) == real(second))
}

//! Decides which file, in which format, each channel of the started net is bound to.

use std::path::{Path, PathBuf};

use ak_lang::{Diagnostic, Network, VertexKind, did_you_mean};
use ak_streams::nats::{Address, is_address, without_secrets};
use ak_streams::{Format, Location, Source};

use crate::{Bound, Options, Refused};

pub(crate) struct Binding {
    pub channel: String,
    pub target: Target,
    pub format: Format,
}

pub(crate) enum Target {
    File(Location),
    Subject(Address),
}

impl Target {
    fn of(path: &Path) -> Result<Self, Diagnostic> {
        let has_scheme = path
            .to_string_lossy()
            .split_once("://")
            .is_some_and(|(scheme, _)| scheme.chars().all(char::is_alphanumeric));
        match is_address(path) {
            true => Address::parse(path)
                .map(Self::Subject)
                .map_err(Diagnostic::error),
            false if has_scheme => {
                let title = format!("{} is neither a file nor a subject", without_secrets(path));
                Err(Diagnostic::error(title)
                    .with_hint("a subject is written nats://HOST:PORT/SUBJECT"))
            }
            false => Ok(Self::File(path.to_owned().into())),
        }
    }

    /// Whether it is an output that cannot be cut back.
    pub fn is_pipe(&self) -> bool {
        matches!(self, Self::File(location) if location.is_pipe())
    }

    fn address(&self) -> Option<&Address> {
        match self {
            Self::Subject(address) => Some(address),
            Self::File(_) => None,
        }
    }
}

/// In header order.
pub(crate) struct Bindings {
    pub inputs: Vec<Binding>,
    pub outputs: Vec<Binding>,
    pub dead_letters: Option<Binding>,
}

impl Bindings {
    fn clashes_of_subjects(&self) -> impl Iterator<Item = Diagnostic> {
        let written = Vec::from_iter(
            self.outputs
                .iter()
                .chain(&self.dead_letters)
                .filter_map(|it| it.target.address()),
        );
        (0..written.len()).filter_map(move |index| {
            let (address, mut read) = (
                written[index],
                self.inputs.iter().filter_map(|it| it.target.address()),
            );
            let why = if address.has_wildcard() {
                "it has a wildcard"
            } else if read.any(|input| input.takes_in(address)) {
                "it is also an input"
            } else if written[..index].iter().any(|other| other.takes_in(address)) {
                "it is also another output"
            } else {
                return None;
            };
            Some(Diagnostic::error(format!(
                "{address} cannot be an output, since {why}"
            )))
        })
    }
}

/// The inputs or the outputs.
struct Side<'a> {
    noun: &'static str,
    flag: &'static str,
    channels: Vec<&'a str>,
}

pub(crate) fn bind(network: &Network, options: &Options) -> Result<Bindings, Refused> {
    let (inputs, outputs) = sides(network);
    let mut errors = Vec::new();
    let formats = formats(&options.formats, &inputs, &outputs, &mut errors);
    let dead_letters = options.dead_letter.as_deref().map(Target::of);
    let dead_letters =
        dead_letters.and_then(|target| target.map_err(|error| errors.push(error)).ok());
    let bindings = Bindings {
        inputs: inputs.bind(&options.inputs, &formats, &mut errors),
        outputs: outputs.bind(&options.outputs, &formats, &mut errors),
        dead_letters: dead_letters.map(|target| Binding {
            channel: "dead letters".to_owned(),
            target,
            format: Format::Jsonl,
        }),
    };
    errors.extend(bindings.clashes_of_subjects());
    if errors.is_empty() {
        Ok(bindings)
    } else {
        Err(errors.into())
    }
}

/// For a run whose outputs go to no files.
pub(crate) fn bind_inputs(network: &Network, options: &Options) -> Result<Vec<Binding>, Refused> {
    let (inputs, outputs) = sides(network);
    let mut errors = Vec::new();
    let formats = formats(&options.formats, &inputs, &outputs, &mut errors);
    let bindings = inputs.bind(&options.inputs, &formats, &mut errors);
    errors
        .is_empty()
        .then_some(bindings)
        .ok_or_else(|| errors.into())
}

/// For a run whose inputs are no files, and so have no extensions to go by.
pub(crate) fn sources(network: &Network, options: &Options) -> Result<Vec<Source>, Refused> {
    let (inputs, outputs) = sides(network);
    let mut errors = Vec::new();
    let formats = formats(&options.formats, &inputs, &outputs, &mut errors);
    let sources = network.inputs().map(|(_, vertex)| Source {
        channel: vertex.name.clone(),
        depth: match vertex.kind {
            VertexKind::Input { depth } => depth,
            _ => 0,
        },
        format: inputs.format_of(&vertex.name, &formats).unwrap_or_default(),
        bounds: options.engine_settings().message,
    });
    errors
        .is_empty()
        .then(|| sources.collect())
        .ok_or_else(|| errors.into())
}

fn sides(network: &Network) -> (Side<'_>, Side<'_>) {
    let inputs = Side {
        noun: "input",
        flag: "in",
        channels: network
            .inputs()
            .map(|(_, vertex)| vertex.name.as_str())
            .collect(),
    };
    let outputs = Side {
        noun: "output",
        flag: "out",
        channels: network
            .outputs()
            .map(|(_, vertex)| vertex.name.as_str())
            .collect(),
    };
    (inputs, outputs)
}

/// A side's flag, a channel, and its format. A later one wins.
type Formats<'a> = Vec<(&'a str, &'a str, Format)>;

/// A format with no channel is for all inputs. A name that is both an input and an output
/// means the input, and `out:NAME` the output.
fn formats<'a>(
    given: &'a [Bound<Format>],
    inputs: &Side<'a>,
    outputs: &Side<'a>,
    errors: &mut Vec<Diagnostic>,
) -> Formats<'a> {
    let mut formats = Formats::new();
    for Bound { channel, value } in given {
        let Some(channel) = channel.as_deref() else {
            formats.extend(
                inputs
                    .channels
                    .iter()
                    .map(|channel| (inputs.flag, *channel, *value)),
            );
            continue;
        };
        let (side, channel) = match channel.split_once(':') {
            Some(("out", channel)) => (outputs, channel),
            Some(("in", channel)) => (inputs, channel),
            _ if outputs.channels.contains(&channel) && !inputs.channels.contains(&channel) => {
                (outputs, channel)
            }
            _ => (inputs, channel),
        };
        if side.channels.contains(&channel) {
            formats.push((side.flag, channel, *value));
        } else {
            errors.push(side.unknown(channel));
        }
    }
    formats
}

impl Side<'_> {
    fn bind(
        &self,
        given: &[Bound<PathBuf>],
        formats: &Formats<'_>,
        errors: &mut Vec<Diagnostic>,
    ) -> Vec<Binding> {
        let Self {
            noun,
            flag,
            channels,
        } = self;
        let mut paths = vec![None; channels.len()];
        for Bound { channel, value } in given {
            match self.index_of(channel.as_deref(), value) {
                Ok(index) if paths[index].replace(value).is_some() => {
                    let title = format!("{noun} `{}` is given two files", channels[index]);
                    let hint =
                        "a channel has one file; a pipe from `cat` or to `tee` serves several";
                    errors.push(Diagnostic::error(title).with_hint(hint));
                }
                Ok(_) => {}
                Err(error) => errors.push(error),
            }
        }
        let mut bindings = Vec::new();
        for (channel, path) in channels.iter().zip(paths) {
            let target = match path.map(|path| Target::of(path)) {
                Some(Ok(target)) => target,
                Some(Err(error)) => {
                    errors.push(error);
                    continue;
                }
                None if channels.len() == 1 => Target::File(Location::Standard),
                None => {
                    let error = Diagnostic::error(format!("{noun} `{channel}` has no file"));
                    errors.push(error.with_hint(format!("add --{flag} {channel}=PATH")));
                    continue;
                }
            };
            let format = match (self.format_of(channel, formats), &target) {
                (Some(format), _) => format,
                (None, Target::File(Location::Standard) | Target::Subject(_)) => Format::default(),
                (None, Target::File(Location::Path(path))) => Format::of_path(path).unwrap_or_else(|unknown| {
                    let hint = format!("if it is to be JSON Lines all the same, add --format {flag}:{channel}=jsonl");
                    errors.push(Diagnostic::error(format!("{}: {unknown}", path.display())).with_hint(hint));
                    Format::default()
                }),
            };
            bindings.push(Binding {
                channel: (*channel).to_owned(),
                target,
                format,
            });
        }
        bindings
    }

    fn format_of(&self, channel: &str, formats: &Formats<'_>) -> Option<Format> {
        let is_for_it = |(side, name, _): &&(&str, &str, _)| *side == self.flag && *name == channel;
        formats
            .iter()
            .rfind(is_for_it)
            .map(|(_, _, format)| *format)
    }

    fn index_of(&self, channel: Option<&str>, path: &Path) -> Result<usize, Diagnostic> {
        let Self {
            noun,
            flag,
            channels,
        } = self;
        let path = without_secrets(path);
        match (channel, &channels[..]) {
            (Some(name), _) => channels
                .iter()
                .position(|channel| *channel == name)
                .ok_or_else(|| self.unknown(name)),
            (None, [_]) => Ok(0),
            (None, []) => Err(Diagnostic::error(format!(
                "the net has no {noun} for {path}"
            ))),
            (None, [first, ..]) => Err(Diagnostic::error(format!(
                "the net has several {noun}s, so {path} needs a channel"
            ))
            .with_hint(format!("write --{flag} {first}={path}"))),
        }
    }

    fn unknown(&self, name: &str) -> Diagnostic {
        let hint = match did_you_mean(name, self.channels.iter().copied()) {
            Some(similar) => format!("did you mean `{similar}`?"),
            None if self.channels.is_empty() => "it has none".to_owned(),
            None => format!(
                "it has `{}`; a path with `=` in it can start with `./`",
                self.channels.join("`, `")
            ),
        };
        Diagnostic::error(format!("the net has no {} `{name}`", self.noun)).with_hint(hint)
    }
}

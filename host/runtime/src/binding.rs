//! Decides which file, in which format, each channel of the started net is bound to.

use std::path::PathBuf;

use ak_lang::{Diagnostic, Network, VertexKind, did_you_mean};
use ak_streams::{Format, Location, Source};

use crate::{Bound, Options, Refused};

pub(crate) struct Binding {
    pub channel: String,
    pub location: Location,
    pub format: Format,
}

/// In header order.
pub(crate) struct Bindings {
    pub inputs: Vec<Binding>,
    pub outputs: Vec<Binding>,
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
    let bindings = Bindings {
        inputs: inputs.bind(&options.inputs, &formats, &mut errors),
        outputs: outputs.bind(&options.outputs, &formats, &mut errors),
    };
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
            let location = match path {
                Some(path) => Location::from(path.clone()),
                None if channels.len() == 1 => Location::Standard,
                None => {
                    let error = Diagnostic::error(format!("{noun} `{channel}` has no file"));
                    errors.push(error.with_hint(format!("add --{flag} {channel}=PATH")));
                    continue;
                }
            };
            let format = match (self.format_of(channel, formats), &location) {
                (Some(format), _) => format,
                (None, Location::Standard) => Format::default(),
                (None, Location::Path(path)) => Format::of_path(path).unwrap_or_else(|unknown| {
                    let hint = format!("if it is to be JSON Lines all the same, add --format {flag}:{channel}=jsonl");
                    errors.push(Diagnostic::error(format!("{}: {unknown}", path.display())).with_hint(hint));
                    Format::default()
                }),
            };
            bindings.push(Binding {
                channel: (*channel).to_owned(),
                location,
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

    fn index_of(&self, channel: Option<&str>, path: &std::path::Path) -> Result<usize, Diagnostic> {
        let Self {
            noun,
            flag,
            channels,
        } = self;
        match (channel, &channels[..]) {
            (Some(name), _) => channels
                .iter()
                .position(|channel| *channel == name)
                .ok_or_else(|| self.unknown(name)),
            (None, [_]) => Ok(0),
            (None, []) => Err(Diagnostic::error(format!(
                "the net has no {noun} for {}",
                path.display()
            ))),
            (None, [first, ..]) => Err(Diagnostic::error(format!(
                "the net has several {noun}s, so {} needs a channel",
                path.display()
            ))
            .with_hint(format!("write --{flag} {first}={}", path.display()))),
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

//! Decides which address, in which format, each channel of the started net is bound to.

mod choices;

use std::path::{Path, PathBuf};

use ak_lang::{Diagnostic, Network, VertexKind, did_you_mean};
use ak_streams::{
    Address, BadAddress, ChannelFormat, FileType, InputSpec, Marks, parse_address, without_secrets,
};

use crate::options::{Bound, Options};
use crate::refused::Refused;
use choices::{Choice, choices};

pub(crate) struct Binding {
    pub address: Box<dyn Address>,
    pub format: ChannelFormat,
}

fn address_of(path: &Path) -> Result<Box<dyn Address>, Diagnostic> {
    parse_address(path).map_err(|BadAddress { error, hint }| {
        (hint.into_iter()).fold(Diagnostic::error(error), Diagnostic::with_hint)
    })
}

/// The bindings of a net's channels, in header order.
pub(crate) struct Bindings {
    pub inputs: Vec<Binding>,
    pub outputs: Vec<Binding>,
    pub dead_letters: Option<Binding>,
}

impl Bindings {
    fn unfit_formats(&self, options: &Options) -> impl Iterator<Item = Diagnostic> {
        let inputs = self.inputs.iter().map(|binding| (binding, false));
        let outputs = self
            .outputs
            .iter()
            .chain(&self.dead_letters)
            .map(|binding| (binding, true));
        inputs
            .chain(outputs)
            .filter_map(|(Binding { address, format }, is_output)| {
                let (file_type, dialect) = (format.file_type, &format.dialect);
                let (name, is_plain) = (file_type.format.name(), file_type.is_plain_lines());
                let why = if let Some(why) = address.refuses_format(file_type) {
                    why.to_owned()
                } else if !is_plain && options.group.is_some() {
                    "a member of a group adds to its files, so they must be plain jsonl or text"
                        .to_owned()
                } else if is_output && format.marks == Some(Marks::Keep) && !format.keeps_marks() {
                    format!("{name} has no marks, so --marks keep needs jsonl")
                } else if is_output && (dialect.encoding.is_some() || dialect.header.is_some()) {
                    "--encoding and --header are for inputs".to_owned()
                } else {
                    return None;
                };
                Some(Diagnostic::error(format!(
                    "`{}` cannot be as it is asked to be: {why}",
                    format.channel
                )))
            })
    }

    fn clashes(&self) -> impl Iterator<Item = Diagnostic> {
        let read = Vec::from_iter(self.inputs.iter().map(|it| &*it.address));
        let written = self.outputs.iter().chain(&self.dead_letters);
        let written = Vec::from_iter(written.map(|it| &*it.address));
        (0..written.len()).filter_map(move |index| {
            let address = written[index];
            let why = address.clash(&read, &written[..index])?;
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
    let [of_inputs, of_outputs] = choices(options, &inputs, &outputs, &mut errors);
    let dead_letters = options.dead_letter.as_deref().map(address_of);
    let dead_letters =
        dead_letters.and_then(|address| address.map_err(|error| errors.push(error)).ok());
    let bindings = Bindings {
        inputs: inputs.bind(&options.inputs, of_inputs, &mut errors),
        outputs: outputs.bind(&options.outputs, of_outputs, &mut errors),
        dead_letters: dead_letters.map(|address| {
            let is_gzipped = address.file_type().is_ok_and(|it| it.is_gzipped);
            let file_type = FileType {
                is_gzipped,
                ..FileType::default()
            };
            Binding {
                address,
                format: ChannelFormat {
                    channel: "dead letters".to_owned(),
                    file_type,
                    ..ChannelFormat::default()
                },
            }
        }),
    };
    errors.extend(bindings.clashes());
    errors.extend(bindings.unfit_formats(options));
    errors
        .is_empty()
        .then_some(bindings)
        .ok_or_else(|| errors.into())
}

/// Binds only the inputs, for a run whose caller reads the outputs.
pub(crate) fn bind_inputs(network: &Network, options: &Options) -> Result<Vec<Binding>, Refused> {
    let (inputs, outputs) = sides(network);
    let mut errors = Vec::new();
    let [of_inputs, _] = choices(options, &inputs, &outputs, &mut errors);
    let bindings = inputs.bind(&options.inputs, of_inputs, &mut errors);
    errors
        .is_empty()
        .then_some(bindings)
        .ok_or_else(|| errors.into())
}

/// How each input is to be read, by the options alone and not by any file's extension.
pub(crate) fn input_specs(network: &Network, options: &Options) -> Result<Vec<InputSpec>, Refused> {
    let (inputs, outputs) = sides(network);
    let mut errors = Vec::new();
    let [of_inputs, _] = choices(options, &inputs, &outputs, &mut errors);
    let specs = network
        .inputs()
        .zip(of_inputs)
        .map(|((_, vertex), choice)| InputSpec {
            channel: vertex.name.clone(),
            depth: match vertex.kind {
                VertexKind::Input { depth } => depth,
                _ => 0,
            },
            format: choice.file_type.unwrap_or_default().format,
            dialect: choice.dialect,
            bounds: options.engine_settings().message,
        });
    errors
        .is_empty()
        .then(|| specs.collect())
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

impl Side<'_> {
    fn bind(
        &self,
        given: &[Bound<PathBuf>],
        choices: Vec<Choice>,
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
                Ok(index) if paths[index].replace(value.as_path()).is_some() => {
                    let title = format!("{noun} `{}` is given two files", channels[index]);
                    let hint =
                        "a channel has one file; a pipe from `cat` or to `tee` serves several";
                    errors.push(Diagnostic::error(title).with_hint(hint));
                }
                Ok(_) => {}
                Err(error) => errors.push(error),
            }
        }
        let standard = (channels.len() == 1).then_some(Path::new("-"));
        let mut bindings = Vec::new();
        for ((channel, path), choice) in channels.iter().zip(paths).zip(choices) {
            let address = match path.or(standard).map(address_of) {
                Some(Ok(address)) => address,
                Some(Err(error)) => {
                    errors.push(error);
                    continue;
                }
                None => {
                    let error = Diagnostic::error(format!("{noun} `{channel}` has no file"));
                    errors.push(error.with_hint(format!("add --{flag} {channel}=PATH")));
                    continue;
                }
            };
            let file_type = choice
                .file_type
                .map_or_else(|| address.file_type(), Ok)
                .unwrap_or_else(|why| {
                    errors.push(Diagnostic::error(why).with_hint(format!(
                        "if it is something else, add --format {flag}:{channel}=FORMAT"
                    )));
                    FileType::default()
                });
            let Choice { dialect, marks, .. } = choice;
            bindings.push(Binding {
                address,
                format: ChannelFormat {
                    channel: (*channel).to_owned(),
                    file_type,
                    dialect,
                    marks,
                },
            });
        }
        bindings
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

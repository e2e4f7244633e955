//! Decides which file, in which format, each channel of the started net is bound to.

mod choices;

use std::path::{Path, PathBuf};

use ak_lang::{Diagnostic, Network, VertexKind, did_you_mean};
use ak_streams::nats::{Address, is_address, without_secrets};
use ak_streams::{FileType, Form, Location, Marks, Source};

use crate::{Bound, Options, Refused};
use choices::{Choice, choices};

pub(crate) struct Binding {
    pub target: Target,
    pub form: Form,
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

    fn file_type(&self) -> Result<FileType, String> {
        match self {
            Self::File(Location::Path(path)) => {
                FileType::of_path(path).map_err(|why| format!("{}: {why}", path.display()))
            }
            _ => Ok(FileType::default()),
        }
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
    fn unfit_formats(&self, options: &Options) -> impl Iterator<Item = Diagnostic> {
        let inputs = self.inputs.iter().map(|binding| (binding, false));
        let outputs = self
            .outputs
            .iter()
            .chain(&self.dead_letters)
            .map(|binding| (binding, true));
        inputs
            .chain(outputs)
            .filter_map(|(Binding { target, form }, is_output)| {
                let FileType { format, is_gzipped } = form.file_type;
                let (name, is_plain) = (format.name(), format.is_by_line() && !is_gzipped);
                let why = if !is_plain && target.address().is_some() {
                    "a subject has a message at a time, in jsonl or text".to_owned()
                } else if !is_plain && options.group.is_some() {
                    "a member of a group adds to its files, so they must be plain jsonl or text"
                        .to_owned()
                } else if is_output && form.marks == Some(Marks::Keep) && !form.keeps_marks() {
                    format!("{name} has no marks, so --marks keep needs jsonl")
                } else if is_output
                    && (form.dialect.encoding.is_some() || form.dialect.header.is_some())
                {
                    "--encoding and --header are for inputs".to_owned()
                } else {
                    return None;
                };
                Some(Diagnostic::error(format!(
                    "`{}` cannot be as it is asked to be: {why}",
                    form.channel
                )))
            })
    }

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
    let [of_inputs, of_outputs] = choices(options, &inputs, &outputs, &mut errors);
    let dead_letters = options.dead_letter.as_deref().map(Target::of);
    let dead_letters =
        dead_letters.and_then(|target| target.map_err(|error| errors.push(error)).ok());
    let bindings = Bindings {
        inputs: inputs.bind(&options.inputs, of_inputs, &mut errors),
        outputs: outputs.bind(&options.outputs, of_outputs, &mut errors),
        dead_letters: dead_letters.map(|target| {
            let is_gzipped = target.file_type().is_ok_and(|it| it.is_gzipped);
            let file_type = FileType {
                is_gzipped,
                ..FileType::default()
            };
            Binding {
                target,
                form: Form {
                    channel: "dead letters".to_owned(),
                    file_type,
                    ..Form::default()
                },
            }
        }),
    };
    errors.extend(bindings.clashes_of_subjects());
    errors.extend(bindings.unfit_formats(options));
    errors
        .is_empty()
        .then_some(bindings)
        .ok_or_else(|| errors.into())
}

/// For a run whose outputs go to no files.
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

/// For a run whose inputs are no files, and so have no extensions to go by.
pub(crate) fn sources(network: &Network, options: &Options) -> Result<Vec<Source>, Refused> {
    let (inputs, outputs) = sides(network);
    let mut errors = Vec::new();
    let [of_inputs, _] = choices(options, &inputs, &outputs, &mut errors);
    let sources = network
        .inputs()
        .zip(of_inputs)
        .map(|((_, vertex), choice)| Source {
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
        for ((channel, path), choice) in channels.iter().zip(paths).zip(choices) {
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
            let file_type = choice
                .file_type
                .map_or_else(|| target.file_type(), Ok)
                .unwrap_or_else(|why| {
                    errors.push(Diagnostic::error(why).with_hint(format!(
                        "if it is something else, add --format {flag}:{channel}=FORMAT"
                    )));
                    FileType::default()
                });
            let Choice { dialect, marks, .. } = choice;
            bindings.push(Binding {
                target,
                form: Form {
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

//! Decides which address, in which format, each channel of the started net is bound to.

mod choices;
mod files;

use std::path::{Path, PathBuf};

use ak_lang::{Diagnostic, Network, VertexKind, did_you_mean};
use ak_streams::{
    Address, BadAddress, ChannelFormat, FileChoices, FileType, Format, InputSpec, Marks,
    parse_addresses, without_secrets,
};

use crate::options::{Bound, Options};
use crate::refused::Refused;
use choices::{Choice, choices};

pub(crate) struct Binding {
    pub address: Box<dyn Address>,
    pub format: ChannelFormat,
    /// For an input.
    pub files: FileChoices,
    pub meta: Option<String>,
}

fn address_of(paths: &[&Path]) -> Result<Box<dyn Address>, Diagnostic> {
    parse_addresses(paths).map_err(|BadAddress { error, hint }| {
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
        let is_endless = self.inputs.iter().any(|it| it.files.are_followed);
        let inputs = self.inputs.iter().map(|binding| (binding, false));
        let outputs = self
            .outputs
            .iter()
            .chain(&self.dead_letters)
            .map(|binding| (binding, true));
        inputs.chain(outputs).filter_map(
            move |(
                Binding {
                    address,
                    format,
                    meta,
                    ..
                },
                is_output,
            )| {
                let (file_type, dialect) = (format.file_type, &format.dialect);
                let (name, is_plain) = (file_type.format.name(), file_type.is_plain_lines());
                let why = if let Some(why) = address.refuses_format(file_type) {
                    why.to_owned()
                } else if let Some(why) = file_type.format.is_left_out() {
                    why
                } else if is_output && let Some(why) = unwritable(file_type, is_endless) {
                    why
                } else if format.split_by.is_some() && options.group.is_some() {
                    "a member of a group adds to its files, so it takes no --split-by".to_owned()
                } else if !is_output
                    && dialect.sheet.is_some()
                    && self.inputs.len() == 1
                    && !file_type.format.is_workbook()
                    && Path::new(&address.to_string()).is_file()
                {
                    format!("--sheet is for a workbook, and this is {name}")
                } else if is_output
                    && (dialect.quote.is_some()
                        || dialect.nulls.is_some()
                        || dialect.sheet.is_some()
                        || meta.is_some())
                {
                    "--quote, --null, --sheet and --meta are for inputs".to_owned()
                } else if is_output
                    && !dialect.types.0.is_empty()
                    && file_type.format != Format::Parquet
                {
                    "of outputs, only parquet has --types".to_owned()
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
            },
        )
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

/// Why an output cannot have this type, as a clause.
fn unwritable(
    FileType {
        format,
        compression,
    }: FileType,
    is_endless: bool,
) -> Option<String> {
    Some(match format {
        Format::Xlsx | Format::Ods => {
            format!("{} is only read; a spreadsheet opens CSV", format.name())
        }
        Format::Parquet if compression.is_some() => {
            "parquet compresses its own pages, and no reader expects more".to_owned()
        }
        Format::Parquet if is_endless => {
            "parquet can be read only once its run has ended, and one with --follow never does"
                .to_owned()
        }
        _ => return None,
    })
}

/// Dead letters are JSON Lines, so they may have any name but that of a binary format.
fn bind_dead_letters(path: &Path) -> Result<Binding, Diagnostic> {
    let address = address_of(&[path])?;
    let FileType {
        format,
        compression,
    } = address.file_type().map_err(Diagnostic::error)?;
    if !format.streams() {
        let error = format!(
            "dead letters are JSON Lines, and the name {address} says {}",
            format.name()
        );
        return Err(Diagnostic::error(error));
    }
    Ok(Binding {
        address,
        format: ChannelFormat {
            channel: "dead letters".to_owned(),
            file_type: FileType {
                compression,
                ..FileType::default()
            },
            ..ChannelFormat::default()
        },
        files: FileChoices::default(),
        meta: None,
    })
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
    let dead_letters = options.dead_letter.as_deref().map(bind_dead_letters);
    let dead_letters = dead_letters.and_then(|it| it.map_err(|error| errors.push(error)).ok());
    let mut bindings = Bindings {
        inputs: inputs.bind(&options.inputs, of_inputs, &mut errors),
        outputs: outputs.bind(&options.outputs, of_outputs, &mut errors),
        dead_letters,
    };
    if errors.is_empty() {
        files::choose_for_inputs(
            network,
            (&inputs, &mut bindings.inputs),
            options.streams(),
            &mut errors,
        );
        files::choose_for_outputs(&mut bindings.outputs, options.streams(), &mut errors);
    }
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
    let mut bindings = inputs.bind(&options.inputs, of_inputs, &mut errors);
    if errors.is_empty() {
        files::choose_for_inputs(
            network,
            (&inputs, &mut bindings),
            options.streams(),
            &mut errors,
        );
    }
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
            meta: choice.meta,
            files: FileChoices::default(),
            columns: Default::default(),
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
        let mut paths = vec![Vec::new(); channels.len()];
        for Bound { channel, value } in given {
            match self.index_of(channel.as_deref(), value) {
                Ok(index) if *flag == "out" && !paths[index].is_empty() => {
                    let title = format!("{noun} `{}` is given two files", channels[index]);
                    let hint = "an output has one file; a pipe to `tee` serves several, and --split-by gives each value its own";
                    errors.push(Diagnostic::error(title).with_hint(hint));
                }
                Ok(index) => paths[index].push(value.as_path()),
                Err(error) => errors.push(error),
            }
        }
        let standard = (channels.len() == 1).then_some(Path::new("-"));
        let mut bindings = Vec::new();
        for ((channel, mut paths), choice) in channels.iter().zip(paths).zip(choices) {
            paths.extend(standard.filter(|_| paths.is_empty()));
            let address = match (!paths.is_empty()).then(|| address_of(&paths)) {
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
            let with_compression = |it: FileType| FileType {
                // Checkpoints compare an input's, so that stays as the user has given it.
                compression: it
                    .compression
                    .or(address.compression().filter(|_| *flag == "out")),
                ..it
            };
            let file_type = (choice.file_type.map(with_compression))
                .map_or_else(|| address.file_type(), Ok)
                .unwrap_or_else(|why| {
                    errors.push(Diagnostic::error(why).with_hint(format!(
                        "if it is something else, add --format {flag}:{channel}=FORMAT"
                    )));
                    FileType::default()
                });
            let Choice {
                dialect,
                marks,
                meta,
                split_by,
                ..
            } = choice;
            bindings.push(Binding {
                address,
                meta,
                files: FileChoices {
                    share_format: choice.file_type.is_some(),
                    ..FileChoices::default()
                },
                format: ChannelFormat {
                    channel: (*channel).to_owned(),
                    file_type,
                    dialect,
                    marks,
                    split_by,
                    ..ChannelFormat::default()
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

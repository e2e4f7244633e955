//! Sorts the settings of formats by channel.
//!
//! One with no channel is for all inputs, and `out=` for all outputs. A name that is both an input
//! and an output means the input, and `out:NAME` the output. A later one wins.

use ak_lang::Diagnostic;
use ak_streams::{Dialect, FileType, Formulas, Marks};

use super::Side;
use crate::options::{Bound, Options};

#[derive(Clone, Default)]
pub(super) struct Choice {
    pub file_type: Option<FileType>,
    pub dialect: Dialect,
    pub marks: Option<Marks>,
    pub meta: Option<String>,
    pub split_by: Option<String>,
}

struct Sorter<'a> {
    sides: [&'a Side<'a>; 2],
    choices: [Vec<Choice>; 2],
    errors: &'a mut Vec<Diagnostic>,
}

/// Gives the choices for the inputs, and those for the outputs.
pub(super) fn choices(
    options: &Options,
    inputs: &Side<'_>,
    outputs: &Side<'_>,
    errors: &mut Vec<Diagnostic>,
) -> [Vec<Choice>; 2] {
    let (sides, blank) = (
        [inputs, outputs],
        Choice {
            marks: options.marks,
            ..Choice::default()
        },
    );
    let choices = sides.map(|side| vec![blank.clone(); side.channels.len()]);
    let mut sorter = Sorter {
        sides,
        choices,
        errors,
    };
    sorter.sort(&options.all_formats(), |choice, value| {
        choice.file_type = Some(*value)
    });
    sorter.sort(&options.encoding, |choice, value| {
        choice.dialect.encoding = Some(*value)
    });
    sorter.sort(&options.delimiter, |choice, value| {
        choice.dialect.delimiter = Some(*value)
    });
    sorter.sort(&options.decimal, |choice, value| {
        choice.dialect.decimal = Some(*value)
    });
    sorter.sort(&options.header, |choice, line| {
        choice.dialect.header = Some(line.get().into())
    });
    sorter.sort(&options.columns, |choice, names| {
        choice.dialect.columns = Some(names.split(',').map(str::to_owned).collect())
    });
    let streams = options.streams();
    sorter.sort(&streams.types, |choice, types| {
        choice.dialect.types.0.extend_from_slice(&types.0)
    });
    sorter.sort(&streams.null, |choice, texts| {
        let texts = texts.split(',').map(|it| it.trim().to_owned());
        choice.dialect.nulls.get_or_insert_default().extend(texts)
    });
    sorter.sort(&streams.quote, |choice, value| {
        choice.dialect.quote = Some(*value)
    });
    sorter.sort(&streams.sheet, |choice, name| {
        choice.dialect.sheet = Some(name.clone())
    });
    sorter.sort(&streams.meta, |choice, field| {
        choice.meta = Some(field.clone())
    });
    sorter.sort(&for_outputs(&streams.split_by), |choice, field| {
        choice.split_by = Some(field.clone())
    });
    let unbound = streams.formulas.iter().filter(|it| it.channel.is_none());
    let formulas = [
        for_outputs(&Vec::from_iter(unbound.cloned())),
        streams.formulas.clone(),
    ];
    sorter.sort(&formulas.concat(), |choice, value| {
        choice.dialect.keeps_formulas = *value == Formulas::Keep
    });
    sorter.choices
}

/// Takes each channel for an output, and no channel for all of those.
fn for_outputs<T: Clone>(given: &[Bound<T>]) -> Vec<Bound<T>> {
    let for_output = |Bound { channel, value }: Bound<T>| Bound {
        channel: Some(match channel {
            Some(name) if name == "out" || name.starts_with("out:") => name,
            name => format!("out:{}", name.unwrap_or_default()),
        }),
        value,
    };
    given.iter().cloned().map(for_output).collect()
}

impl Sorter<'_> {
    fn sort<T>(&mut self, given: &[Bound<T>], set: impl Fn(&mut Choice, &T)) {
        for Bound { channel, value } in given {
            let has = |side: usize, name| self.sides[side].channels.contains(&name);
            let (side, name) = match channel.as_deref().map(|name| (name.split_once(':'), name)) {
                None => (0, None),
                Some((Some(("in", name)), _)) => (0, Some(name)),
                Some((Some(("out", "")), _)) => (1, None),
                Some((Some(("out", name)), _)) => (1, Some(name)),
                Some((_, name)) if has(0, name) => (0, Some(name)),
                Some((_, name)) if has(1, name) => (1, Some(name)),
                Some((_, "out")) => (1, None),
                Some((_, name)) => (0, Some(name)),
            };
            self.errors.extend(
                name.filter(|name| !has(side, name))
                    .map(|name| self.sides[side].unknown(name)),
            );
            let channels = self.sides[side]
                .channels
                .iter()
                .zip(&mut self.choices[side]);
            for (_, choice) in
                channels.filter(|(channel, _)| name.is_none_or(|name| name == **channel))
            {
                set(choice, value);
            }
        }
    }
}

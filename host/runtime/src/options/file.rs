//! Reads a settings file.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;
use std::num::NonZeroUsize;
use std::path::Path;
use std::str::FromStr;
use std::time::Duration;

use ak_engine::{Fragment, Isolation, Partition};
use ak_lang::{Diagnostic, FileSystem, SourceLoader, decode_text, did_you_mean};
use ak_message::{excerpt, io_reason};
use ak_streams::Marks;
use ak_streams::is_address;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};

use super::limits::{self, WithLimits};
use super::{
    Bound, Options, parse_count, parse_duration, parse_fragment, parse_group, parse_isolation,
    parse_partition, parse_size,
};
use crate::refused::Refused;

/// Deep nesting costs a YAML parser quadratic time, so the file has to be small.
const LARGEST_FILE: usize = 32 << 10;

/// Paths in the file are relative to its folder.
pub(super) fn read(path: &Path) -> Result<Options, Refused> {
    let refuse = |why: &dyn fmt::Display| {
        Diagnostic::error(format!(
            "{}: {}",
            path.display(),
            excerpt(&why.to_string(), 500)
        ))
    };
    let bytes = FileSystem
        .read(path, LARGEST_FILE + 1)
        .map_err(|error| refuse(&io_reason(&error)))?;
    if bytes.len() > LARGEST_FILE {
        return Err(refuse(&format!(
            "a settings file is at most {} KiB",
            LARGEST_FILE >> 10
        ))
        .into());
    }
    let text = decode_text(&bytes).map_err(|error| refuse(&error))?;
    let parsed: Option<WithLimits<Options>> =
        serde_yaml::from_str(&text).map_err(|error| match suggest(&error.to_string(), &text) {
            Some(hint) => refuse(&error).with_hint(hint),
            None => refuse(&error),
        })?;
    let WithLimits(rest, limits, _) = parsed.unwrap_or_default();
    let mut options = Options {
        config: Some(path.to_owned()),
        limits,
        ..rest
    };
    for (_, named) in options
        .paths_mut()
        .filter(|(_, named)| named.as_os_str() != "-" && !is_address(named))
    {
        *named = path.with_file_name("").join(&named);
    }
    for folder in (options.per_box.values_mut()).flat_map(|own| own.folders.values_mut()) {
        *folder = path.with_file_name("").join(&folder);
    }
    Ok(options)
}

fn suggest(error: &str, text: &str) -> Option<String> {
    if text.contains('\u{a0}') {
        return Some("the file has non-breaking spaces; replace them with plain ones".into());
    }
    if text
        .lines()
        .any(|line| line.trim_start_matches(' ').starts_with('\t'))
    {
        return Some("YAML is indented with spaces, not tabs".into());
    }
    // serde quotes the unknown key, and then the known ones.
    let mut quoted = error
        .split_once("unknown field ")?
        .1
        .split('`')
        .skip(1)
        .step_by(2);
    let unknown = quoted.next()?;
    let known = quoted.chain(limits::keys().map(|key| -> &str { key }));
    Some(format!("did you mean `{}`?", did_you_mean(unknown, known)?))
}

pub(super) fn count<'de, D: Deserializer<'de>>(from: D) -> Result<Option<NonZeroUsize>, D::Error> {
    from.deserialize_str(Scalar(parse_count)).map(Some)
}

pub(super) fn size<'de, D: Deserializer<'de>>(from: D) -> Result<Option<usize>, D::Error> {
    from.deserialize_str(Scalar(parse_size)).map(Some)
}

pub(super) fn isolation<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Isolation>, D::Error> {
    from.deserialize_str(Scalar(parse_isolation)).map(Some)
}

pub(super) fn fragment<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Fragment>, D::Error> {
    from.deserialize_str(Scalar(parse_fragment)).map(Some)
}

pub(super) fn duration<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Duration>, D::Error> {
    from.deserialize_str(Scalar(parse_duration)).map(Some)
}

pub(super) fn group<'de, D: Deserializer<'de>>(from: D) -> Result<Option<String>, D::Error> {
    from.deserialize_str(Scalar(parse_group)).map(Some)
}

pub(super) fn partition<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Partition>, D::Error> {
    from.deserialize_str(Scalar(parse_partition)).map(Some)
}

pub(super) fn marks<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Marks>, D::Error> {
    from.deserialize_str(Scalar(|text: &str| Ok(text.parse::<Marks>()?)))
        .map(Some)
}

/// Parsing in the visitor lets the error carry the key and the line.
pub(super) struct Scalar<F>(pub F);

impl<T, F: FnOnce(&str) -> Result<T, String>> Visitor<'_> for Scalar<F> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a single value")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        self.0(text).map_err(E::custom)
    }
}

/// What a flag that may be repeated takes: one value, or a list.
pub(super) fn one_or_many<'de, D: Deserializer<'de>, T: FromStr<Err: fmt::Display>>(
    from: D,
) -> Result<Vec<T>, D::Error> {
    from.deserialize_any(Repeated {
        takes_channels: false,
        values: PhantomData,
    })
}

/// The same, or else a value for each channel.
pub(super) fn bound<'de, D: Deserializer<'de>, T: FromStr<Err: fmt::Display>>(
    from: D,
) -> Result<Vec<Bound<T>>, D::Error> {
    from.deserialize_any(Repeated {
        takes_channels: true,
        values: PhantomData,
    })
}

/// What [`bound`] reads.
pub(super) struct PerChannel<T>(pub Vec<Bound<T>>);

impl<'de, T: FromStr<Err: fmt::Display>> Deserialize<'de> for PerChannel<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        bound(from).map(Self)
    }
}

/// Some channels, or `true` for all, which is an empty name.
pub(super) struct Channels(pub Vec<String>);

impl<'de> Deserialize<'de> for Channels {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let names = one_or_many::<D, String>(from)?
            .into_iter()
            .filter(|it| it != "false");
        Ok(Self(
            names
                .map(|it| if it == "true" { String::new() } else { it })
                .collect(),
        ))
    }
}

struct Repeated<T> {
    takes_channels: bool,
    values: PhantomData<T>,
}

impl<'de, T: FromStr<Err: fmt::Display>> Visitor<'de> for Repeated<T> {
    type Value = Vec<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.takes_channels {
            true => "a value, or `channel: value` lines",
            false => "a folder or a list of them; settings for one box go under `per-box`",
        })
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Vec<T>, E> {
        parse_all([text.to_owned()])
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Vec<T>, E> {
        parse_all([number.to_string()])
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Vec<T>, E> {
        parse_all([number.to_string()])
    }

    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Vec<T>, E> {
        parse_all([value.to_string()])
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Vec<T>, A::Error> {
        parse_all(Vec::<String>::deserialize(SeqAccessDeserializer::new(
            list,
        ))?)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Vec<T>, A::Error> {
        if !self.takes_channels {
            return Err(de::Error::invalid_type(de::Unexpected::Map, &self));
        }
        let pairs = BTreeMap::<String, String>::deserialize(MapAccessDeserializer::new(map))?;
        parse_all(
            pairs
                .into_iter()
                .map(|(channel, value)| format!("{channel}={value}")),
        )
    }
}

fn parse_all<T: FromStr<Err: fmt::Display>, E: de::Error>(
    texts: impl IntoIterator<Item = String>,
) -> Result<Vec<T>, E> {
    texts
        .into_iter()
        .map(|text| text.parse().map_err(E::custom))
        .collect()
}

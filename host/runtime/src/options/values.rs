//! How values are written, in flags and in a settings file alike.

use std::num::{NonZeroU64, NonZeroUsize};
use std::str::FromStr;
use std::time::Duration;

use ak_engine::{Fragment, Isolation, Partition};
use ak_message::Encoding;
use bytesize::ByteSize;

/// `[CHANNEL=]VALUE`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bound<T> {
    /// `None` if the value names no channel.
    pub channel: Option<String>,
    /// What follows the `=`, or else the whole text.
    pub value: T,
}

impl<T: FromStr> FromStr for Bound<T> {
    type Err = T::Err;

    fn from_str(text: &str) -> Result<Self, T::Err> {
        let is_name = |name: &str| {
            !name.is_empty()
                && name
                    .chars()
                    .all(|c| c.is_alphanumeric() || matches!(c, '_' | ':'))
        };
        Ok(
            match text.split_once('=').filter(|(name, _)| is_name(name)) {
                Some((channel, value)) => Self {
                    channel: Some(channel.to_owned()),
                    value: value.parse()?,
                },
                None => Self {
                    channel: None,
                    value: text.parse()?,
                },
            },
        )
    }
}

/// A number of workers or messages. The bound keeps sums of them from overflowing.
pub fn parse_count(text: &str) -> Result<NonZeroUsize, String> {
    const MOST: usize = 1_000_000_000;
    let count = text
        .parse()
        .ok()
        .filter(|count: &NonZeroUsize| count.get() <= MOST);
    count.ok_or_else(|| format!("write a whole number from 1 to {MOST}"))
}

/// A number of bytes, such as `64MiB`.
pub fn parse_size(text: &str) -> Result<usize, String> {
    let bytes = text
        .parse::<ByteSize>()
        .ok()
        .and_then(|size| usize::try_from(size.0).ok());
    bytes
        .filter(|bytes| *bytes > 0)
        .ok_or_else(|| "write a size above zero, such as 64MiB".to_owned())
}

/// A time above zero, such as `500ms`.
pub fn parse_duration(text: &str) -> Result<Duration, String> {
    let duration = humantime::parse_duration(text)
        .ok()
        .filter(|duration| !duration.is_zero());
    duration.ok_or_else(|| "write a time above zero with its unit, such as 500ms or 2s".to_owned())
}

/// `shared` or `message`.
pub fn parse_isolation(text: &str) -> Result<Isolation, String> {
    match text {
        "shared" => Ok(Isolation::Shared),
        "message" => Ok(Isolation::Message),
        _ => Err("write `shared` or `message`".to_owned()),
    }
}

/// `auto`, `always` or `never`.
pub fn parse_fragment(text: &str) -> Result<Fragment, String> {
    match text {
        "auto" => Ok(Fragment::Auto),
        "always" => Ok(Fragment::Always),
        "never" => Ok(Fragment::Never),
        _ => Err("write `auto`, `always` or `never`".to_owned()),
    }
}

/// The name of a group.
pub fn parse_group(text: &str) -> Result<String, String> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_');
    match (1..=64).contains(&text.len()) && text.chars().all(is_allowed) {
        true => Ok(text.to_owned()),
        false => Err("write up to 64 letters, digits, `-` and `_`".to_owned()),
    }
}

/// Members may be counted from 0 as well as from 1, so 0 is another name for N.
pub fn parse_partition(text: &str) -> Result<Partition, String> {
    const MOST: u64 = 10_000;
    let parse = |(member, count): (&str, &str)| {
        let count = count
            .parse()
            .ok()
            .filter(|count: &NonZeroU64| count.get() <= MOST)?;
        let member = member
            .parse()
            .ok()
            .filter(|member| *member <= count.get())?;
        Some(Partition {
            member: if member == 0 { count.get() } else { member },
            count,
        })
    };
    text.split_once('/').and_then(parse).ok_or_else(|| {
        format!("write I/N, such as 2/3 for the second of three hosts, with N up to {MOST}")
    })
}

/// The value of `--set`: JSON if it is that, and otherwise a string.
pub fn parse_value(text: &str) -> serde_json::Value {
    let json = Encoding::Json
        .check(text.as_bytes(), ak_message::Bounds::default())
        .ok()
        .and_then(|()| serde_json::from_str(text).ok());
    json.unwrap_or_else(|| text.into())
}

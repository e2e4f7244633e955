//! How a stream is spelt in a file.

use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// A JSON value to a line. A line `@k` is a mark.
    #[default]
    Jsonl,
    /// Each line is a message `{"line": …}`. There are no marks.
    Text,
}

#[derive(Debug, thiserror::Error)]
#[error("`{0}` is not a format that this host knows; it has `jsonl` and `text`")]
pub struct UnknownFormat(String);

impl Format {
    /// Goes by the extension. One that is known to mean something else is an error, since
    /// JSON Lines under that name would mislead.
    pub fn of_path(path: &Path) -> Result<Self, UnknownFormat> {
        let extension = path
            .extension()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        match extension.as_str() {
            "txt" | "log" => Ok(Self::Text),
            "json" | "csv" | "tsv" | "cbor" | "gz" => Err(UnknownFormat(extension)),
            _ => Ok(Self::Jsonl),
        }
    }
}

impl FromStr for Format {
    type Err = UnknownFormat;

    fn from_str(name: &str) -> Result<Self, UnknownFormat> {
        match name {
            "jsonl" => Ok(Self::Jsonl),
            "text" => Ok(Self::Text),
            _ => Err(UnknownFormat(name.to_owned())),
        }
    }
}

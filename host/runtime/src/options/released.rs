//! The formats as the first release named them. Programs match on these and name every field, so
//! they stay as they are, and [`StreamOptions`](super::StreamOptions) takes the later formats.

use std::path::Path;
use std::str::FromStr;

use ak_message::Bounds;
use ak_streams::{Compression, Dialect, InputSpec};
use serde::{Deserialize, Serialize};

/// A format that streams.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// A JSON value to a line. A line `@k` is a mark. No other format has marks.
    #[default]
    Jsonl,
    /// Each line is a message `{"line": …}`.
    Text,
    /// Each element of a list is a message.
    Json,
    /// Each row is a record.
    Csv,
    /// CSV with tabs between its cells.
    Tsv,
    /// One item after another.
    Cbor,
}

/// Such a format, as in `csv` or `csv.gz`. An input shows by itself whether it is gzipped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FileType {
    /// The format inside any compression.
    pub format: Format,
    /// Whether an output is compressed.
    pub is_gzipped: bool,
}

/// An input of a program, as its options describe it.
#[derive(Clone, Debug)]
pub struct Source {
    /// Its name.
    pub channel: String,
    /// The highest mark that it may carry.
    pub depth: u32,
    /// A format that does not stream gives the default.
    pub format: Format,
    /// What the user has said about that format.
    pub dialect: Dialect,
    /// The limits on each message.
    pub bounds: Bounds,
}

const FORMATS: [(Format, ak_streams::Format); 6] = [
    (Format::Jsonl, ak_streams::Format::Jsonl),
    (Format::Text, ak_streams::Format::Text),
    (Format::Json, ak_streams::Format::Json),
    (Format::Csv, ak_streams::Format::Csv),
    (Format::Tsv, ak_streams::Format::Tsv),
    (Format::Cbor, ak_streams::Format::Cbor),
];

impl Format {
    /// As `--format` spells it.
    pub fn name(self) -> &'static str {
        self.widened().name()
    }

    /// Whether it is CSV or TSV.
    pub fn is_table(self) -> bool {
        self.widened().is_table()
    }

    /// Whether each message stands alone, as on a subject or in a file that is added to.
    pub fn is_by_line(self) -> bool {
        self.widened().is_by_line()
    }

    fn widened(self) -> ak_streams::Format {
        FORMATS[self as usize].1
    }

    fn of(format: ak_streams::Format) -> Option<Self> {
        FORMATS.iter().find(|it| it.1 == format).map(|it| it.0)
    }
}

impl FileType {
    /// Whether each message is a line that can be sent or added by itself.
    pub fn is_plain_lines(self) -> bool {
        ak_streams::FileType::from(self).is_plain_lines()
    }

    /// Goes by the extension, past `.gz` and the number of a rotated log. An error is a clause.
    pub fn of_path(path: &Path) -> Result<Self, String> {
        ak_streams::FileType::of_path(path).and_then(Self::narrowed)
    }

    fn narrowed(
        ak_streams::FileType {
            format,
            compression,
        }: ak_streams::FileType,
    ) -> Result<Self, String> {
        let format = Format::of(format).filter(|_| compression != Some(Compression::Zstd));
        Ok(Self {
            format: format.ok_or("only `StreamOptions::formats` can name this format")?,
            is_gzipped: compression.is_some(),
        })
    }
}

impl FromStr for FileType {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.parse().and_then(Self::narrowed)
    }
}

impl From<FileType> for ak_streams::FileType {
    fn from(FileType { format, is_gzipped }: FileType) -> Self {
        Self {
            format: format.widened(),
            compression: is_gzipped.then_some(Compression::Gzip),
        }
    }
}

impl From<InputSpec> for Source {
    fn from(spec: InputSpec) -> Self {
        Self {
            channel: spec.channel,
            depth: spec.depth,
            format: Format::of(spec.format).unwrap_or_default(),
            dialect: spec.dialect,
            bounds: spec.bounds,
        }
    }
}

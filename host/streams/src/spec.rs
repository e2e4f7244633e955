//! What the user can say about the format of an input or output.

use std::path::Path;
use std::str::FromStr;

use ak_message::Bounds;
use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

/// How a stream is written in a file.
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

/// What `--format` says, as in `csv` or `csv.gz`. An input shows by itself whether it is gzipped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FileType {
    /// The format inside any compression.
    pub format: Format,
    /// Whether an output is compressed.
    pub is_gzipped: bool,
}

/// What a format leaves open. `None` is for the host to find out, or for its default.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    /// The character set of an input.
    pub encoding: Option<TextEncoding>,
    /// What divides the cells of a table.
    pub delimiter: Option<Delimiter>,
    /// The decimal mark of a table.
    pub decimal: Option<Decimal>,
    /// The line that names the columns, from 1.
    pub header: Option<u64>,
    /// The names of the columns, in place of those in a header.
    pub columns: Option<Vec<String>>,
}

/// A character set, such as `windows-1250`.
#[derive(Clone, Copy, Debug)]
pub struct TextEncoding(pub &'static Encoding);

/// The byte between the cells of a table.
#[derive(Clone, Copy, Debug)]
pub struct Delimiter(pub u8);

/// The decimal mark of the numbers in a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Decimal {
    /// As in `1.5`.
    Point,
    /// As in `1,5`.
    Comma,
}

/// What an output does with marks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Marks {
    /// It writes them, which only JSON Lines can.
    Keep,
    /// It leaves them out.
    Drop,
}

/// How an input is to be read, wherever it comes from.
#[derive(Clone, Debug)]
pub struct InputSpec {
    /// The name of the input.
    pub channel: String,
    /// The highest mark that it may carry.
    pub depth: u32,
    /// The format inside any compression.
    pub format: Format,
    /// What the user has said about that format.
    pub dialect: Dialect,
    /// The limits on each message.
    pub bounds: Bounds,
}

/// The format that the user's flags and file names give a channel.
#[derive(Clone, Debug, Default)]
pub struct ChannelFormat {
    /// The name of the channel.
    pub channel: String,
    /// Its format and compression.
    pub file_type: FileType,
    /// What the user has said about that format.
    pub dialect: Dialect,
    /// `None` keeps marks where the format can, and warns where it cannot.
    pub marks: Option<Marks>,
}

impl ChannelFormat {
    /// Whether an output in this format has marks.
    pub fn keeps_marks(&self) -> bool {
        self.file_type.format == Format::Jsonl && self.marks != Some(Marks::Drop)
    }

    /// The encoding of the batches that it exchanges with the engine.
    pub fn encoding(&self) -> ak_message::Encoding {
        match self.file_type.format {
            Format::Cbor => ak_message::Encoding::Cbor,
            _ => ak_message::Encoding::Json,
        }
    }
}

const NAMES: [(&str, Format); 6] = [
    ("jsonl", Format::Jsonl),
    ("json", Format::Json),
    ("csv", Format::Csv),
    ("tsv", Format::Tsv),
    ("text", Format::Text),
    ("cbor", Format::Cbor),
];

impl Format {
    /// As `--format` spells it.
    pub fn name(self) -> &'static str {
        NAMES
            .iter()
            .find(|(_, format)| *format == self)
            .map_or("", |(name, _)| name)
    }

    /// Whether it is CSV or TSV.
    pub fn is_table(self) -> bool {
        matches!(self, Self::Csv | Self::Tsv)
    }

    /// Whether each message stands alone, as on a subject or in a file that is added to.
    pub fn is_by_line(self) -> bool {
        matches!(self, Self::Jsonl | Self::Text)
    }

    fn named(name: &str) -> Option<Self> {
        NAMES
            .iter()
            .find(|(known, _)| *known == name)
            .map(|(_, format)| *format)
    }
}

impl FileType {
    /// Whether each message is a line that can be sent or added by itself.
    pub fn is_plain_lines(self) -> bool {
        self.format.is_by_line() && !self.is_gzipped
    }

    /// Goes by the extension, past `.gz` and the number of a rotated log. An error is a clause.
    pub fn of_path(path: &Path) -> Result<Self, String> {
        let name = path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .to_lowercase();
        let (name, is_gzipped) = name
            .strip_suffix(".gz")
            .map_or((&*name, false), |rest| (rest, true));
        let name = name.trim_end_matches(|c: char| c.is_ascii_digit() || matches!(c, '.' | '-'));
        let format = match name.rsplit_once('.').unwrap_or_default().1 {
            "txt" | "log" => Format::Text,
            "tab" => Format::Tsv,
            "xlsx" | "xls" | "ods" | "numbers" => {
                return Err("it is a spreadsheet, so use CSV".to_owned());
            }
            extension => Format::named(extension).unwrap_or_default(),
        };
        Ok(Self { format, is_gzipped })
    }
}

impl FromStr for FileType {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, is_gzipped) = text
            .strip_suffix(".gz")
            .map_or((text, false), |rest| (rest, true));
        Format::named(name).map(|format| Self { format, is_gzipped }).ok_or_else(|| {
            let known = NAMES.map(|(name, _)| name).join(", ");
            format!("`{text}` is not a format that this host knows; it has {known}, and each with .gz")
        })
    }
}

impl FromStr for TextEncoding {
    type Err = &'static str;

    fn from_str(label: &str) -> Result<Self, Self::Err> {
        let found = Encoding::for_label_no_replacement(label.as_bytes());
        found.map(Self).ok_or(
            "write the name of an encoding, such as utf-8, utf-16le, windows-1250 or shift_jis",
        )
    }
}

impl FromStr for Delimiter {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.as_bytes() {
            b"comma" => Ok(Self(b',')),
            b"semicolon" => Ok(Self(b';')),
            b"tab" | b"\\t" => Ok(Self(b'\t')),
            [byte] if !byte.is_ascii_alphanumeric() && !b"\"\r\n".contains(byte) => Ok(Self(*byte)),
            _ => Err("write comma, semicolon, tab or one mark of punctuation"),
        }
    }
}

impl FromStr for Decimal {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "point" | "." => Ok(Self::Point),
            "comma" | "," => Ok(Self::Comma),
            _ => Err("write `point` or `comma`"),
        }
    }
}

impl FromStr for Marks {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "keep" => Ok(Self::Keep),
            "drop" => Ok(Self::Drop),
            _ => Err("write `keep` or `drop`"),
        }
    }
}

impl std::fmt::Display for Dialect {
    /// Checkpoints compare this, so it must not change.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let settings = [
            ("encoding", self.encoding.map(|it| it.0.name().to_owned())),
            ("delimiter", self.delimiter.map(|it| it.0.to_string())),
            (
                "decimal",
                self.decimal
                    .map(|it| u8::from(it == Decimal::Comma).to_string()),
            ),
            ("header", self.header.map(|line| line.to_string())),
            (
                "columns",
                self.columns.as_ref().map(|names| names.join(",")),
            ),
        ];
        settings.iter().try_for_each(|(name, value)| {
            value
                .iter()
                .try_for_each(|value| write!(f, " {name}={value}"))
        })
    }
}

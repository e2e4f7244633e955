//! Formats and compressions, and the names that stand for them.

use std::path::Path;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// How a stream is written in a file. A request to a server can name only those that stream.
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
    /// Each row is a record.
    #[serde(skip)]
    Parquet,
    /// One sheet of an Excel workbook, as a table. It is only read.
    #[serde(skip)]
    Xlsx,
    /// The same of an OpenDocument spreadsheet.
    #[serde(skip)]
    Ods,
}

/// What an output is packed with. An input shows that by its first bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    /// `.gz`
    Gzip,
    /// `.zst`
    Zstd,
}

/// What `--format` says, as in `csv` or `csv.gz`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FileType {
    /// The format inside any compression.
    pub format: Format,
    /// What an output is packed with.
    pub compression: Option<Compression>,
}

const NAMES: [(&str, Format); 9] = [
    ("jsonl", Format::Jsonl),
    ("json", Format::Json),
    ("csv", Format::Csv),
    ("tsv", Format::Tsv),
    ("text", Format::Text),
    ("cbor", Format::Cbor),
    ("parquet", Format::Parquet),
    ("xlsx", Format::Xlsx),
    ("ods", Format::Ods),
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

    /// Whether it is xlsx or ods.
    pub fn is_workbook(self) -> bool {
        matches!(self, Self::Xlsx | Self::Ods)
    }

    /// Whether it can be read from its start, before its end is there.
    pub fn streams(self) -> bool {
        self != Self::Parquet && !self.is_workbook()
    }

    /// Whether each message stands alone, as on a subject or in a file that is added to.
    pub fn is_by_line(self) -> bool {
        matches!(self, Self::Jsonl | Self::Text)
    }

    /// Why this build cannot use it, as a clause.
    pub fn is_left_out(self) -> Option<String> {
        let feature = match self {
            Self::Parquet if cfg!(not(feature = "parquet")) => "parquet",
            Self::Xlsx | Self::Ods if cfg!(not(feature = "workbooks")) => "workbooks",
            _ => return None,
        };
        Some(format!(
            "this ak-host was built without its feature `{feature}`"
        ))
    }

    /// Goes by the extension, past a compression and the number of a rotated log. It gives `None`
    /// if that says nothing. An error is a clause.
    pub(crate) fn of_path(path: &Path) -> Result<Option<Self>, String> {
        let name = lower_case_name(path);
        let name = Compression::split(&name).0;
        let unrotated = name.trim_end_matches(|c: char| c.is_ascii_digit() || ".-".contains(c));
        let [last, extension] = [name, unrotated].map(|it| it.rsplit_once('.').unzip().1);
        if let Some(why) = [last, extension].into_iter().flatten().find_map(lacked) {
            return Err(why);
        }
        Ok(extension.and_then(|extension| match extension {
            "txt" | "log" => Some(Self::Text),
            "ndjson" => Some(Self::Jsonl),
            "tab" => Some(Self::Tsv),
            "parq" | "pq" => Some(Self::Parquet),
            "xlsm" => Some(Self::Xlsx),
            _ => Self::named(extension),
        }))
    }

    fn named(name: &str) -> Option<Self> {
        NAMES
            .iter()
            .find(|(known, _)| *known == name)
            .map(|(_, format)| *format)
    }
}

/// Why a file with this extension can be neither read nor written.
fn lacked(extension: &str) -> Option<String> {
    let instead = match extension {
        "orc" | "avro" | "arrow" | "arrows" | "feather" | "ipc" | "h5" | "hdf5" | "npy" | "npz"
        | "pkl" | "pickle" | "rds" | "dta" | "sav" | "sas7bdat" | "sqlite" | "sqlite3"
        | "duckdb" => "use Parquet or CSV",
        "msgpack" | "bson" | "xml" | "html" | "yaml" | "yml" | "toml" | "pdf" => "use JSON or CSV",
        "xls" | "xlsb" | "numbers" => "of spreadsheets, it reads xlsx and ods",
        "bz2" | "xz" | "lzma" | "lz4" | "br" | "snappy" | "zip" | "7z" | "rar" | "tar" | "tgz" => {
            "it has gzip and zstd, and a pipe serves for the rest"
        }
        _ => return None,
    };
    Some(format!("this host lacks the format {extension}; {instead}"))
}

fn lower_case_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default();
    name.to_string_lossy().to_lowercase()
}

impl Compression {
    /// As a message spells it. Checkpoints hold this too.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
        }
    }

    /// Goes by the extension.
    pub fn of_path(path: &Path) -> Option<Self> {
        Self::split(&lower_case_name(path)).1
    }

    /// A name without its compression, and that.
    pub(crate) fn split(name: &str) -> (&str, Option<Self>) {
        match name.rsplit_once('.') {
            Some((rest, "gz")) => (rest, Some(Self::Gzip)),
            Some((rest, "zst" | "zstd")) => (rest, Some(Self::Zstd)),
            _ => (name, None),
        }
    }
}

impl FileType {
    /// Whether each message is a line that can be sent or added by itself.
    pub fn is_plain_lines(self) -> bool {
        self.format.is_by_line() && self.compression.is_none()
    }

    /// Goes by the extensions. An error is a clause.
    pub fn of_path(path: &Path) -> Result<Self, String> {
        Ok(Self {
            format: Format::of_path(path)?.unwrap_or_default(),
            compression: Compression::of_path(path),
        })
    }
}

impl FromStr for FileType {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, compression) = Compression::split(text);
        let format = Format::named(name).ok_or_else(|| {
            let known = NAMES.map(|(name, _)| name).join(", ");
            format!("`{text}` is not a format that this host knows; it has {known}, and compresses with .gz or .zst")
        })?;
        Ok(Self {
            format,
            compression,
        })
    }
}

//! What the user can say about the format of an input or output.

mod dialect;
mod format;

use std::str::FromStr;
use std::sync::{Arc, OnceLock};

use ak_message::{Bounds, Schema};

pub use dialect::{
    ColumnType, ColumnTypes, Decimal, Delimiter, Dialect, Formulas, Quote, TextEncoding,
};
pub use format::{Compression, FileType, Format};

/// The fields of a stream's records, once they are known. An input that is a table sets them, for
/// an output that may get no record to learn them from.
pub type KnownColumns = Arc<OnceLock<Vec<String>>>;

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
    /// The field that is added to say where each message came from.
    pub meta: Option<String>,
    /// What only local files have a use for.
    pub files: FileChoices,
    /// Where it tells its columns.
    pub columns: KnownColumns,
}

/// How the files of an input are taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct FileChoices {
    /// Whether the input's format holds for all of them, whatever their names.
    pub share_format: bool,
    /// Whether each is a list of its own.
    pub are_lists: bool,
    /// Whether they are read as they grow.
    pub are_followed: bool,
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
    /// The field whose value picks an output's file.
    pub split_by: Option<String>,
    /// What the passports say of an output's messages.
    pub schema: Option<Schema>,
    /// The columns of an output that gets no record.
    pub columns: KnownColumns,
}

impl InputSpec {
    /// The first table of an input says what its columns are.
    pub(crate) fn tell_columns(&self, names: &[String]) {
        (self.columns).get_or_init(|| names.iter().chain(&self.meta).cloned().collect());
    }
}

impl ChannelFormat {
    /// Whether an output in this format has marks.
    pub fn keeps_marks(&self) -> bool {
        self.file_type.format == Format::Jsonl
            && self.marks != Some(Marks::Drop)
            && self.split_by.is_none()
    }

    /// The encoding of the batches that it exchanges with the engine.
    pub fn encoding(&self) -> ak_message::Encoding {
        match self.file_type.format {
            Format::Cbor => ak_message::Encoding::Cbor,
            _ => ak_message::Encoding::Json,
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

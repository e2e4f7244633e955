//! The flags that [`StreamOptions`] takes.

use ak_runtime::{AnyFileType, Bound, ColumnTypes, Formulas, Quote, StreamOptions};
use clap::Args;

#[derive(Args)]
pub struct StreamFlags {
    /// Read files as they grow and are rotated, and new ones that match; it never ends
    #[arg(long, value_name = "CHANNEL", num_args = 0..=1, require_equals = true, default_missing_value = "", help_heading = "Streams")]
    follow: Vec<String>,
    /// Make each file of an input a list of its own
    #[arg(long, value_name = "CHANNEL", num_args = 0..=1, require_equals = true, default_missing_value = "", help_heading = "Streams")]
    file_lists: Vec<String>,
    /// Add a field that says where each message came from, such as its file and line
    #[arg(long, value_name = "[CHANNEL=]FIELD", help_heading = "Streams")]
    meta: Vec<Bound<String>>,
    /// Write a file for each value of this field, in the place of `{}` in the output's path
    #[arg(long, value_name = "[CHANNEL=]FIELD", help_heading = "Streams")]
    split_by: Vec<Bound<String>>,
    /// jsonl, json, csv, tsv, text or cbor, perhaps with .gz or .zst, or parquet, xlsx or ods; for a channel, `out` for all outputs, or else all inputs [default: by the file's extension]
    #[arg(
        long = "format",
        value_name = "[CHANNEL=]FORMAT",
        help_heading = "Formats"
    )]
    formats: Vec<Bound<AnyFileType>>,
    /// The name or number of a workbook's sheet [default: the first that is visible]
    #[arg(long, value_name = "[CHANNEL=]SHEET", help_heading = "Formats")]
    sheet: Vec<Bound<String>>,
    /// The types of a table's columns: text, int, float, bool or json, and `*` for the other columns [default: found out]
    #[arg(long, value_name = "[CHANNEL=]NAME:TYPE,…", help_heading = "Formats")]
    types: Vec<Bound<ColumnTypes>>,
    /// The cells that stand for a missing value [default: NA, NULL and the like, among numbers]
    #[arg(
        long,
        value_name = "[CHANNEL=]TEXT,…",
        allow_hyphen_values = true,
        help_heading = "Formats"
    )]
    null: Vec<Bound<String>>,
    /// How a table's cells are quoted: double, backslash or none [default: found out]
    #[arg(long, value_name = "[CHANNEL=]STYLE", help_heading = "Formats")]
    quote: Vec<Bound<Quote>>,
    /// `keep` leaves text that a spreadsheet would run as it is, with no apostrophe [default: escape]
    #[arg(long, value_name = "[CHANNEL=]escape|keep", help_heading = "Formats")]
    formulas: Vec<Bound<Formulas>>,
}

impl StreamFlags {
    pub fn put_into(self, options: &mut StreamOptions) {
        options.follow = self.follow;
        options.file_lists = self.file_lists;
        options.meta = self.meta;
        options.split_by = self.split_by;
        options.formats = self.formats;
        options.sheet = self.sheet;
        options.types = self.types;
        options.null = self.null;
        options.quote = self.quote;
        options.formulas = self.formulas;
    }
}

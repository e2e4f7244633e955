//! The settings of inputs and outputs that [`Options`](super::Options) has no field for.

use ak_streams::{ColumnTypes, FileType, Formulas, Quote};
use serde::de::{self, MapAccess};

use super::{Bound, file};

/// Each field is a flag, and a key of `ak.yaml`. It is reached by
/// [`Options::streams_mut`](super::Options::streams_mut).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct StreamOptions {
    /// Any format, as `--format` spells it. These win over `Options::formats`.
    pub formats: Vec<Bound<FileType>>,
    /// The types of a table's columns.
    pub types: Vec<Bound<ColumnTypes>>,
    /// The cells that stand for `null`, with commas between them.
    pub null: Vec<Bound<String>>,
    /// How a table quotes its cells.
    pub quote: Vec<Bound<Quote>>,
    /// What becomes of text that a spreadsheet would run.
    pub formulas: Vec<Bound<Formulas>>,
    /// The name or number of a workbook's sheet.
    pub sheet: Vec<Bound<String>>,
    /// The field that says where each message came from.
    pub meta: Vec<Bound<String>>,
    /// The field whose value picks an output's file.
    pub split_by: Vec<Bound<String>>,
    /// The inputs whose files are read as they grow. An empty name stands for all that can be.
    pub follow: Vec<String>,
    /// In the same way, the inputs of which each file is a list.
    pub file_lists: Vec<String>,
}

pub(super) const KEYS: [&str; 10] = [
    "format",
    "types",
    "null",
    "quote",
    "formulas",
    "sheet",
    "meta",
    "split-by",
    "follow",
    "file-lists",
];

impl StreamOptions {
    /// These come after `earlier`, and so win.
    pub(super) fn after(&self, earlier: &Self) -> Self {
        fn both<T: Clone>(earlier: &[T], later: &[T]) -> Vec<T> {
            [earlier, later].concat()
        }
        Self {
            formats: both(&earlier.formats, &self.formats),
            types: both(&earlier.types, &self.types),
            null: both(&earlier.null, &self.null),
            quote: both(&earlier.quote, &self.quote),
            formulas: both(&earlier.formulas, &self.formulas),
            sheet: both(&earlier.sheet, &self.sheet),
            meta: both(&earlier.meta, &self.meta),
            split_by: both(&earlier.split_by, &self.split_by),
            follow: both(&earlier.follow, &self.follow),
            file_lists: both(&earlier.file_lists, &self.file_lists),
        }
    }

    /// Reads the value of one of the [`KEYS`].
    pub(super) fn read<'de, A: MapAccess<'de>>(
        &mut self,
        key: &str,
        map: &mut A,
    ) -> Result<(), A::Error> {
        match key {
            "format" => self.formats = map.next_value::<file::PerChannel<_>>()?.0,
            "types" => self.types = map.next_value::<file::PerChannel<_>>()?.0,
            "null" => self.null = map.next_value::<file::PerChannel<_>>()?.0,
            "quote" => self.quote = map.next_value::<file::PerChannel<_>>()?.0,
            "formulas" => self.formulas = map.next_value::<file::PerChannel<_>>()?.0,
            "sheet" => self.sheet = map.next_value::<file::PerChannel<_>>()?.0,
            "meta" => self.meta = map.next_value::<file::PerChannel<_>>()?.0,
            "split-by" => self.split_by = map.next_value::<file::PerChannel<_>>()?.0,
            "follow" => self.follow = map.next_value::<file::Channels>()?.0,
            "file-lists" => self.file_lists = map.next_value::<file::Channels>()?.0,
            _ => return Err(de::Error::unknown_field(key, &KEYS)),
        }
        Ok(())
    }
}

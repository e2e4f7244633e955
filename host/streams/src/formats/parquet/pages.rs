//! The pages of one column of a row group, on their way to the crate's decoder.

use std::sync::{Arc, OnceLock};

use parquet::basic::{Encoding, Type as Physical};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::columns::Shared;
use super::errors::damaged;
use super::unpack::Packing;
use super::values::{Dictionary, Meaning};

/// It refuses a page that claims more values than its column can have, before room is made for them.
pub(super) struct Pages {
    pub pages: SerializedPageReader<Shared>,
    /// What the crate has left undone.
    pub packing: Option<Packing>,
    pub values_left: u64,
    /// If this is set, it takes the dictionary, and the decoder gets one that has 0, 1, 2 and so on.
    /// So it gives codes, and no text is copied or escaped for each row.
    pub dictionary: Option<(Meaning, Arc<OnceLock<Arc<Dictionary>>>)>,
}

/// Whether it has text or bytes, and all its pages refer to its dictionary.
pub(super) fn has_only_codes(column: &ColumnChunkMetaData) -> bool {
    let is_for_levels = |it: &Encoding| matches!(it.to_string().as_str(), "RLE" | "BIT_PACKED");
    let of_pages = column
        .page_encoding_stats_mask()
        .unwrap_or(column.encodings_mask());
    let mut of_values = of_pages
        .encodings()
        .filter(|it| !is_for_levels(it))
        .peekable();
    column.column_type() == Physical::BYTE_ARRAY
        && of_values.peek().is_some()
        && of_values.all(is_coded)
}

fn is_coded(encoding: Encoding) -> bool {
    matches!(
        encoding,
        Encoding::PLAIN_DICTIONARY | Encoding::RLE_DICTIONARY
    )
}

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut page) = self.pages.get_next_page()? else {
            return Ok(None);
        };
        if let Some(packing) = self.packing {
            packing.unpack(&mut page)?;
        }
        let values = u64::from(page.num_values());
        let left = match page.is_dictionary_page() {
            true => (values <= 8 * page.buffer().len() as u64 + 1).then_some(self.values_left),
            false => self.values_left.checked_sub(values),
        };
        self.values_left = left.ok_or_else(|| damaged("a page has more values than its column"))?;
        match (&mut page, &self.dictionary) {
            (
                Page::DictionaryPage {
                    buf, num_values, ..
                },
                Some((meaning, taken)),
            ) => {
                let dictionary = Dictionary::of(buf, *num_values as usize, *meaning);
                let dictionary = dictionary.ok_or_else(|| damaged("a dictionary is cut short"))?;
                (taken.set(dictionary.into()))
                    .map_err(|_| damaged("a column has two dictionaries"))?;
                *buf = (0..*num_values).flat_map(u32::to_le_bytes).collect();
            }
            (page, Some(_)) if !is_coded(page.encoding()) => {
                return Err(damaged("a page is not encoded as its footer says"));
            }
            _ => {}
        }
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }

    fn at_record_boundary(&mut self) -> Result<bool> {
        self.pages.at_record_boundary()
    }
}

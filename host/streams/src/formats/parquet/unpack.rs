//! Unpacks pages in gzip and brotli, which the crate would let grow whatever their headers say.

use std::io::Read;

use bytes::Bytes;
use flate2::read::MultiGzDecoder;
use parquet::basic::CompressionCodec;
use parquet::column::page::Page;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;

use super::errors::{damaged, refused};

/// DuckDB's pages have up to 100 MiB, and most writers' 1 MiB.
pub(super) const MOST_PAGE_BYTES: u64 = 512 << 20;

#[derive(Clone, Copy)]
pub(super) enum Packing {
    Gzip,
    Brotli,
}

pub(super) fn page_too_large() -> ParquetError {
    refused("a page of it unpacks to over 512 MiB, which is the most that one may")
}

impl Packing {
    /// Also gives the column as the crate must see it, to hand over its pages as they are stored.
    pub fn take_over(column: &ColumnChunkMetaData) -> Result<Option<(Self, ColumnChunkMetaData)>> {
        let packing = match column.compression_codec() {
            CompressionCodec::GZIP => Self::Gzip,
            CompressionCodec::BROTLI => Self::Brotli,
            _ => return Ok(None),
        };
        let stored = column.clone().into_builder();
        let stored = stored.set_compression_codec(CompressionCodec::UNCOMPRESSED);
        Ok(Some((packing, stored.build()?)))
    }

    pub fn unpack(self, page: &mut Page) -> Result<()> {
        let (bytes, levels) = match page {
            Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => (buf, 0),
            Page::DataPageV2 {
                is_compressed: false,
                ..
            } => return Ok(()),
            Page::DataPageV2 {
                buf,
                def_levels_byte_len,
                rep_levels_byte_len,
                ..
            } => (buf, (*def_levels_byte_len + *rep_levels_byte_len) as usize),
        };
        let (levels, packed) = (bytes.split_at_checked(levels))
            .ok_or_else(|| damaged("a page is shorter than its levels"))?;
        // A page of nulls may have no values at all.
        if packed.is_empty() {
            return Ok(());
        }
        let values: Box<dyn Read> = match self {
            Self::Gzip => Box::new(MultiGzDecoder::new(packed)),
            Self::Brotli => Box::new(brotli_decompressor::Decompressor::new(packed, 32 << 10)),
        };
        let mut unpacked = Vec::new();
        (levels.chain(values).take(MOST_PAGE_BYTES + 1)).read_to_end(&mut unpacked)?;
        if unpacked.len() as u64 > MOST_PAGE_BYTES {
            return Err(page_too_large());
        }
        *bytes = Bytes::from(unpacked);
        Ok(())
    }
}

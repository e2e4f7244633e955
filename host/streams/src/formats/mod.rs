//! The formats, a folder each. The functions here are the only lists of them.

#[cfg(any(feature = "parquet", feature = "workbooks"))]
#[cfg_attr(not(feature = "parquet"), allow(dead_code))]
mod calendar;
mod cbor;
#[cfg(any(feature = "parquet", feature = "workbooks"))]
mod foreign;
mod json;
pub(crate) mod lines;
#[cfg(feature = "parquet")]
mod parquet;
#[cfg(any(feature = "parquet", feature = "workbooks"))]
mod reader_at;
mod start;
mod table;
#[cfg(feature = "workbooks")]
mod workbook;

use std::sync::Arc;

pub use json::{Elements, write_without_spacing};
pub(crate) use start::{refusal_of_file, refusal_of_start};

use crate::bytes::{Chunks, Unpack};
use crate::codec::{Decoding, Encoder, Packing, Unreadable};
use crate::spec::{ChannelFormat, Format};

/// Reads `chunks` as the part that `decoding` has begun: until their end, a fault, or the network
/// wants no more.
pub(crate) async fn read(chunks: impl Chunks, decoding: &mut Decoding) {
    if let Err(why) = try_read(Unpack::new(chunks), decoding).await {
        decoding.fail(why).await;
    }
}

async fn try_read(chunks: impl Chunks, decoding: &mut Decoding) -> Result<(), Unreadable> {
    match decoding.context().spec.format {
        Format::Jsonl | Format::Text => lines::read(chunks, decoding).await,
        Format::Json => json::read(chunks, decoding).await,
        Format::Csv | Format::Tsv => table::read(chunks, decoding).await?,
        Format::Cbor => cbor::read(chunks, decoding).await,
        #[cfg(feature = "parquet")]
        Format::Parquet => parquet::read(seekable(chunks).await?, decoding).await?,
        #[cfg(feature = "workbooks")]
        Format::Xlsx | Format::Ods => {
            let file = seekable(chunks).await?;
            let (sheet, assumption) = workbook::open(file, &decoding.context().spec)?;
            assumption.into_iter().for_each(|it| decoding.warn(it));
            table::read(sheet, decoding).await?
        }
        #[cfg(not(all(feature = "parquet", feature = "workbooks")))]
        other => return Err(Unreadable::because(other.is_left_out().unwrap_or_default())),
    }
    Ok(())
}

#[cfg(any(feature = "parquet", feature = "workbooks"))]
async fn seekable(chunks: impl Chunks) -> std::io::Result<Arc<std::fs::File>> {
    match chunks.file() {
        Some(file) => Ok(file),
        None => crate::bytes::spool(chunks).await.map(Arc::new),
    }
}

/// JSON Lines needs none, since that is what a batch consists of.
pub(crate) fn encoder(format: &ChannelFormat) -> Option<Arc<dyn Encoder>> {
    Some(match format.file_type.format {
        Format::Text => Arc::new(lines::TextEncoder(format.channel.clone())),
        Format::Json => Arc::new(json::ListEncoder),
        Format::Csv | Format::Tsv => Arc::new(table::TableEncoder::new(format)),
        Format::Cbor => Arc::new(cbor::CborEncoder),
        #[cfg(feature = "parquet")]
        Format::Parquet => Arc::new(parquet::RowEncoder(format.clone())),
        _ => return None,
    })
}

/// What makes a file of the encoder's bytes, unless they go there as they are.
pub(crate) fn packing(format: &ChannelFormat) -> Option<Arc<dyn Packing>> {
    match format.file_type.format {
        #[cfg(feature = "parquet")]
        Format::Parquet => Some(Arc::new(parquet::RowGroups(format.clone()))),
        _ => Some(Arc::new(format.file_type.compression?)),
    }
}

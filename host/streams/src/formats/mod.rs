//! The formats, a folder each. The two functions here are the only lists of them.

mod cbor;
mod json;
pub(crate) mod lines;
mod start;
mod table;

use std::sync::Arc;

pub use json::{Elements, write_without_spacing};
pub(crate) use start::refusal_of_start;

use crate::bytes::{Chunks, Gunzip};
use crate::codec::{Decoding, Encoder};
use crate::spec::{ChannelFormat, Format};

/// Reads `chunks` until their end, a fault, or the network wants no more.
pub(crate) async fn read(chunks: impl Chunks, decoding: &mut Decoding) {
    let chunks = Gunzip::new(chunks);
    match decoding.context().spec.format {
        Format::Jsonl | Format::Text => lines::read(chunks, decoding).await,
        Format::Json => json::read(chunks, decoding).await,
        Format::Csv | Format::Tsv => table::read(chunks, decoding).await,
        Format::Cbor => cbor::read(chunks, decoding).await,
    }
}

/// JSON Lines needs none, since that is what a batch consists of.
pub(crate) fn encoder(format: &ChannelFormat) -> Option<Arc<dyn Encoder>> {
    Some(match format.file_type.format {
        Format::Jsonl => return None,
        Format::Text => Arc::new(lines::TextEncoder(format.channel.clone())),
        Format::Json => Arc::new(json::ListEncoder),
        Format::Csv | Format::Tsv => Arc::new(table::TableEncoder(format.clone())),
        Format::Cbor => Arc::new(cbor::CborEncoder),
    })
}

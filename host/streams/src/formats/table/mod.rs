//! CSV and TSV: a record for each row, with the header's names.
//!
//! The reader looks at the first rows, reads the header, and from then on only finds where rows
//! end. Cells are cut and typed in jobs.

mod cells;
mod decode;
mod encode;
mod frame;
mod header;
mod mixture;
mod plain;
mod quotes;
mod record;
mod rows;
mod sniff;
mod usual;

pub(super) use encode::TableEncoder;
pub(super) use frame::check_start;

use crate::bytes::Chunks;
use crate::codec::Decoding;
use decode::RowDecoder;
use frame::{Head, RowFramer};

pub(super) async fn read(chunks: impl Chunks, decoding: &mut Decoding) {
    let context = decoding.context();
    match RowFramer::open(chunks, &context.spec, |it| decoding.warn(it)).await {
        Ok(Some((framer, Head { header, sniffed }))) => {
            let decoder = RowDecoder::new(header, &sniffed, &context);
            decoding.run(framer, decoder, sniffed.first_line).await;
        }
        Ok(None) => {}
        Err(why) => decoding.fail(why),
    }
}

//! CSV and TSV: a record for each row, with the header's names. A workbook's sheet comes this way too.
//!
//! The reader looks at the first rows for the table's *layout*: its syntax, its header, and what
//! each column holds. From then on it only finds where rows end. Cells are cut and typed in jobs.

mod cells;
mod decode;
mod encode;
mod frame;
mod header;
mod layout;
mod mixture;
mod number;
mod plain;
mod quotes;
mod record;
mod repeats;
mod rows;
mod sniff;
mod survey;
mod titles;
mod usual;

pub(super) use encode::TableEncoder;
pub(super) use frame::check_start;
#[cfg(feature = "parquet")]
pub(super) use header::distinct_names;

use crate::bytes::Chunks;
use crate::codec::{Decoding, Unreadable};
use decode::RowDecoder;
use frame::RowFramer;

const BAD_QUOTE: &str = "a quote in this row is never closed, or is closed in the middle of a cell; --quote none reads quotes as text, and --quote backslash reads \\\"";
const BACKSLASHES: &str = "\\\" inside quotes has been read as a quote; --quote decides that";

pub(super) async fn read(chunks: impl Chunks, decoding: &mut Decoding) -> Result<(), Unreadable> {
    let context = decoding.context();
    let (spec, part) = (&context.spec, &context.part);
    let mut framer = RowFramer::new(chunks, spec, part);
    let going_on = (part.learnt.as_ref()).map(|saved| RowDecoder::going_on(saved, &context));
    let decoder = match going_on.transpose()?.flatten() {
        Some(decoder) => decoder,
        None => {
            let Some(head) = framer.read_head(spec, part).await? else {
                decoding.unread_line = Some(part.line);
                return Ok(());
            };
            head.warnings.into_iter().for_each(|it| decoding.warn(it));
            RowDecoder::new(head.layout, head.decimal, &context)
        }
    };
    let layout = decoder.layout();
    spec.tell_columns(&layout.header.names[..layout.present]);
    framer.follow(layout);
    decoding.run(framer, decoder).await;
    Ok(())
}

//! Finds out from the first bytes of an input that it cannot be read, before anything is written.

use std::fs::File;
use std::io;
use std::sync::Arc;

use ak_engine::wait_for;

use super::table;
use crate::bytes::{Chunks, Transcoder, Unpack, foreign_format};
use crate::codec::{Part, Unreadable};
use crate::spec::{Format, InputSpec};

/// The start of a stream. Unless that is all of it, reading further fails with `WouldBlock`.
struct Start<'a> {
    bytes: &'a [u8],
    is_whole: bool,
}

impl Chunks for Start<'_> {
    async fn next(&mut self) -> io::Result<&[u8]> {
        match std::mem::take(&mut self.bytes) {
            [] if !self.is_whole => Err(io::ErrorKind::WouldBlock.into()),
            bytes => Ok(bytes),
        }
    }
}

/// The error that the stream's reader would stop with before its first message.
pub(crate) fn refusal_of_start(
    bytes: &[u8],
    is_whole: bool,
    spec: &InputSpec,
    part: &Part,
) -> Option<Unreadable> {
    let mut chunks = Unpack::new(Start { bytes, is_whole });
    let read = wait_for(async {
        match spec.format {
            Format::Csv | Format::Tsv => table::check_start(chunks, spec, part).await,
            Format::Parquet | Format::Xlsx | Format::Ods => Ok(()),
            Format::Cbor => foreign_format(chunks.next().await?)
                .map_or(Ok(()), |why| Err(Unreadable::because(why))),
            Format::Jsonl | Format::Text | Format::Json => {
                let encoding = spec.dialect.encoding.map(|it| it.0);
                let mut text = Vec::new();
                match Transcoder::new(chunks, encoding).read_into(&mut text).await {
                    Err(error) if text.is_empty() => Err(error.into()),
                    _ => Ok(()),
                }
            }
        }
    });
    read.err()
        .filter(|why| why.error.kind() != io::ErrorKind::WouldBlock)
}

/// The same for a format that does not stream, in a file that is not compressed.
pub(crate) fn refusal_of_file(
    file: Arc<File>,
    spec: &InputSpec,
    part: &Part,
) -> Option<Unreadable> {
    match (spec.format, file, part) {
        #[cfg(feature = "parquet")]
        (Format::Parquet, file, _) => super::parquet::check_start(file).err(),
        #[cfg(feature = "workbooks")]
        (Format::Xlsx | Format::Ods, file, part) => match super::workbook::open(file, spec) {
            Ok((sheet, _)) => wait_for(table::check_start(sheet, spec, part)).err(),
            Err(error) => Some(error.into()),
        },
        _ => None,
    }
}

//! Gives the text of a stream as UTF-8, going by its byte-order mark.

use std::io;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

use crate::Chunks;

const MARKS: [&[u8]; 4] = [b"\xEF\xBB\xBF", b"\xFF\xFE\0\0", b"\xFE\xFF", b"\x1F\x8B"];

pub(crate) struct Transcoder<C> {
    chunks: C,
    /// The first bytes, for as long as they may be part of a mark.
    start: Vec<u8>,
    /// `None` until the start has been seen. UTF-8 needs no decoder.
    decoder: Option<Option<Decoder>>,
}

impl<C: Chunks> Transcoder<C> {
    pub fn new(chunks: C) -> Self {
        Self {
            chunks,
            start: Vec::new(),
            decoder: None,
        }
    }

    /// Appends what one chunk gives, so it never waits for more than there is. Returns
    /// whether there may be more.
    pub async fn read_into(&mut self, text: &mut Vec<u8>) -> io::Result<bool> {
        let mut bytes = self.chunks.next().await?;
        let is_last = bytes.is_empty();
        let start;
        if self.decoder.is_none() {
            self.start.extend_from_slice(bytes);
            let is_cut =
                |mark: &&[u8]| self.start.len() < mark.len() && mark.starts_with(&self.start);
            if !is_last && MARKS.iter().any(is_cut) {
                return Ok(true);
            }
            start = std::mem::take(&mut self.start);
            let (encoding, mark) = detect(&start).map_err(io::Error::other)?;
            self.decoder =
                Some((encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling()));
            bytes = &start[mark..];
        }
        match &mut self.decoder {
            Some(Some(decoder)) => decode(decoder, bytes, is_last, text)?,
            _ => text.extend_from_slice(bytes),
        }
        Ok(!is_last)
    }
}

/// The encoding, and the length of its mark.
fn detect(start: &[u8]) -> Result<(&'static Encoding, usize), &'static str> {
    match start {
        [0x1F, 0x8B, ..] => Err("it is compressed with gzip; unpack it, or pipe it through `zcat`"),
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err("it is UTF-32; save it as UTF-8"),
        [b'P', b'K', 3, 4, ..] => Err("it is a zip archive or a spreadsheet, not text"),
        _ => match Encoding::for_bom(start) {
            Some(found) => Ok(found),
            None if start.iter().take(4).any(|byte| *byte == 0) => Err(
                "it starts with NUL bytes, so it is binary or else UTF-16 with no byte-order mark; save it as UTF-8",
            ),
            None => Ok((UTF_8, 0)),
        },
    }
}

fn decode(
    decoder: &mut Decoder,
    bytes: &[u8],
    is_last: bool,
    text: &mut Vec<u8>,
) -> io::Result<()> {
    let start = text.len();
    let most = decoder
        .max_utf8_buffer_length_without_replacement(bytes.len())
        .expect("a chunk is small");
    text.resize(start + most, 0);
    let (result, _, written) =
        decoder.decode_to_utf8_without_replacement(bytes, &mut text[start..], is_last);
    text.truncate(start + written);
    match result {
        DecoderResult::InputEmpty => Ok(()),
        _ => Err(io::Error::other(
            "it is not valid UTF-16, though its byte-order mark says so",
        )),
    }
}

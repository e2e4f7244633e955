//! Gives the text of a stream as UTF-8.
//!
//! The user's word comes first, and then a byte-order mark. Otherwise the first bytes above ASCII
//! decide between UTF-8 and a code page. What stays unclear is passed on, to be bad lines.

use std::io;

use ak_message::{code_page_of, reads_as_western, unmarked_utf16};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, WINDOWS_1252};
use serde::{Deserialize, Serialize};

use super::Chunks;

const MARKS: [&[u8]; 3] = [b"\xEF\xBB\xBF", b"\xFF\xFE\0\0", b"\xFE\xFF"];

/// What is known of a stream's encoding so far. It is part of the format of checkpoints.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Charset {
    Ascii,
    Utf8,
    /// The text differs from the bytes, so an offset in it cannot be sought.
    #[default]
    Other,
}

pub(crate) struct Transcoder<C> {
    chunks: C,
    /// Bytes that cannot be told from the start of a mark or of a character yet.
    held: Vec<u8>,
    mode: Mode,
    /// How many bytes of text it has given or skipped.
    offset: u64,
    /// An error that skipping has met, for the next read.
    failure: Option<io::Error>,
    /// What has been assumed, until the user has been told.
    pub assumption: Option<String>,
}

enum Mode {
    Start(Option<&'static Encoding>),
    /// Everything so far has been ASCII.
    Ascii,
    Utf8,
    Known(Decoder),
    Guessed(&'static Encoding),
}

impl<C: Chunks> Transcoder<C> {
    pub fn new(chunks: C, chosen: Option<&'static Encoding>) -> Self {
        Self {
            chunks,
            held: Vec::new(),
            mode: Mode::Start(chosen),
            offset: 0,
            failure: None,
            assumption: None,
        }
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    pub fn charset(&self) -> Charset {
        match self.mode {
            Mode::Ascii => Charset::Ascii,
            Mode::Utf8 => Charset::Utf8,
            _ => Charset::Other,
        }
    }

    /// Appends what one chunk gives, so it never waits for more than there is. Returns
    /// whether there may be more.
    pub async fn read_into(&mut self, text: &mut Vec<u8>) -> io::Result<bool> {
        let before = text.len();
        let read = self.transcode_chunk(text).await;
        self.offset += (text.len() - before) as u64;
        read
    }

    /// Goes forward to `offset`, where the encoding was `charset`. `text` is what has been read
    /// and not used, and is left with what has been read from `offset` on.
    pub async fn skip_to(
        &mut self,
        offset: u64,
        charset: Charset,
        text: &mut Vec<u8>,
    ) -> io::Result<()> {
        while self.offset < offset {
            if charset != Charset::Other && self.charset() != Charset::Other && self.held.is_empty()
            {
                if charset == Charset::Utf8 {
                    self.mode = Mode::Utf8;
                }
                // The last byte is read, so that a stream which is too short shows as such.
                self.offset += self.chunks.skip(offset - self.offset - 1)?;
            }
            text.clear();
            match self.read_into(text).await {
                // What came before the damage is to be read, and the error comes again after it.
                Err(error) if self.offset >= offset => self.failure = Some(error),
                Ok(false) if self.offset < offset => return Err(too_short()),
                read => _ = read?,
            }
        }
        let unused = (self.offset - offset) as usize;
        text.drain(..text.len().saturating_sub(unused));
        Ok(())
    }

    async fn transcode_chunk(&mut self, text: &mut Vec<u8>) -> io::Result<bool> {
        self.failure.take().map_or(Ok(()), Err)?;
        let start = text.len();
        if let Err(error) = self.chunks.append_to(text).await {
            text.truncate(start);
            return Err(error);
        }
        let is_last = text.len() == start;
        let is_text_already = match self.mode {
            Mode::Utf8 => true,
            Mode::Ascii => text[start..].is_ascii(),
            _ => false,
        };
        if is_text_already && self.held.is_empty() {
            return Ok(!is_last);
        }
        let mut chunk = std::mem::take(&mut self.held);
        chunk.extend(text.drain(start..));
        let mut bytes = &chunk[..];
        if let Mode::Start(chosen) = self.mode {
            let is_cut = |mark: &&[u8]| bytes.len() < mark.len() && mark.starts_with(bytes);
            if !is_last && (MARKS.iter().any(is_cut) || bytes.len() < 4 && bytes.contains(&0)) {
                self.held = bytes.to_vec();
                return Ok(true);
            }
            let (encoding, mark) = detect(bytes, chosen).map_err(io::Error::other)?;
            self.mode = match encoding {
                None => Mode::Ascii,
                Some(encoding) if encoding == UTF_8 => Mode::Utf8,
                Some(encoding) => Mode::Known(encoding.new_decoder_without_bom_handling()),
            };
            bytes = &bytes[mark..];
        }
        if matches!(self.mode, Mode::Ascii) && !bytes.is_ascii() {
            self.mode = match simdutf8::compat::from_utf8(bytes) {
                Err(error)
                    if error.error_len().is_none()
                        && !is_last
                        && bytes[..error.valid_up_to()].is_ascii() =>
                {
                    self.held = bytes[error.valid_up_to()..].to_vec();
                    bytes = &bytes[..error.valid_up_to()];
                    Mode::Ascii
                }
                Err(error) if error.error_len().is_some() || is_last => {
                    code_page_of(bytes).map_or(Mode::Utf8, Mode::Guessed)
                }
                _ => Mode::Utf8,
            };
            if let Mode::Guessed(page) = self.mode {
                let name = page.name();
                self.assumption = Some(format!(
                    "it is not UTF-8, and has been read as {name}; --encoding decides that"
                ));
            }
        }
        match &mut self.mode {
            Mode::Known(decoder) => decode(decoder, bytes, is_last, text)?,
            Mode::Guessed(page) => {
                // Files that have been joined may differ.
                for line in bytes.split_inclusive(|byte| *byte == b'\n') {
                    let decoded = str::from_utf8(line)
                        .is_err()
                        .then(|| page.decode_without_bom_handling(line).0);
                    // A line that belies the guess stays as it is, to be a bad line.
                    let decoded =
                        decoded.filter(|it| *page != WINDOWS_1252 || reads_as_western(it));
                    text.extend_from_slice(decoded.as_ref().map_or(line, |it| it.as_bytes()));
                }
            }
            _ => text.extend_from_slice(bytes),
        }
        Ok(!is_last)
    }
}

pub(crate) fn too_short() -> io::Error {
    io::Error::other("it ends before the place that the checkpoint had reached")
}

/// Why a stream cannot be read, if it starts as a kind of file that no format covers.
pub(crate) fn foreign_format(start: &[u8]) -> Option<&'static str> {
    match start {
        [b'P', b'K', 3, 4, ..] => Some(
            "it is a zip archive or a workbook, not text; --format xlsx or --format ods reads a workbook",
        ),
        [0xD0, 0xCF, 0x11, 0xE0, ..] => {
            Some("it is an xls workbook or one with a password; save it as plain xlsx or CSV")
        }
        [b'P', b'A', b'R', b'1', 0x15, ..] => Some("it is Parquet, which --format parquet reads"),
        [b'O', b'b', b'j', 1, ..] | [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] => {
            Some("it is Avro or Arrow, which this host lacks; use Parquet or CSV")
        }
        [0xFD, b'7', b'z', b'X', b'Z', ..]
        | [0x04, 0x22, 0x4D, 0x18, ..]
        | [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => {
            Some("it is compressed, and not with gzip or zstd; unpack it into a pipe")
        }
        _ => None,
    }
}

/// The encoding if that shows, and the length of its mark.
fn detect(
    start: &[u8],
    chosen: Option<&'static Encoding>,
) -> Result<(Option<&'static Encoding>, usize), &'static str> {
    match start {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err("it is UTF-32; save it as UTF-8"),
        _ if let Some(why) = foreign_format(start) => Err(why),
        _ => match (Encoding::for_bom(start), chosen.or(unmarked_utf16(start))) {
            (Some((marked, length)), _) => Ok((Some(marked), length)),
            (None, None) if start.iter().take(4).any(|byte| *byte == 0) => Err(
                "it starts with NUL bytes, so it is binary or else UTF-16 with no byte-order mark; --encoding utf-16le decides that",
            ),
            (None, encoding) => Ok((encoding, 0)),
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
        _ => Err(io::Error::other(format!(
            "it is not valid {}",
            decoder.encoding().name()
        ))),
    }
}

//! From the bytes that an editor saved to text.

use ak_message::{code_page_of, unmarked_utf16};
use encoding_rs::Encoding;

/// Why bytes are not text. It prints as a clause that can follow a file's name and a colon.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("line {line} has the byte {byte:#04X}, which is not UTF-8; save the file as UTF-8")]
    InvalidUtf8 { line: usize, byte: u8 },
    #[error("it starts as UTF-16 but is damaged or cut short; save the file as UTF-8")]
    InvalidUtf16,
    #[error("it is in UTF-32; save the file as UTF-8")]
    Utf32,
    #[error("it is a WebAssembly binary, not text")]
    WebAssembly,
}

/// Decodes UTF-8, UTF-16, or a code page that is clear. A byte-order mark is dropped; line breaks are kept.
pub fn decode_text(bytes: &[u8]) -> Result<String, DecodeError> {
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err(DecodeError::Utf32),
        [0xFF, 0xFE, rest @ ..] => decode_utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => decode_utf16(rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] => decode_utf8(rest),
        [0, b'a', b's', b'm', ..] => Err(DecodeError::WebAssembly),
        _ => decode_unmarked(bytes),
    }
}

fn decode_unmarked(bytes: &[u8]) -> Result<String, DecodeError> {
    let decode = |encoding: &'static Encoding| {
        encoding
            .decode_without_bom_handling_and_without_replacement(bytes)
            .map(String::from)
    };
    match unmarked_utf16(bytes) {
        Some(encoding) => decode(encoding).ok_or(DecodeError::InvalidUtf16),
        None => {
            decode_utf8(bytes).or_else(|error| code_page_of(bytes).and_then(decode).ok_or(error))
        }
    }
}

fn decode_utf8(bytes: &[u8]) -> Result<String, DecodeError> {
    str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
        let (valid, rest) = bytes.split_at(error.valid_up_to());
        let line = 1 + valid.iter().filter(|&&byte| byte == b'\n').count();
        DecodeError::InvalidUtf8 {
            line,
            byte: rest[0],
        }
    })
}

fn decode_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, DecodeError> {
    let (pairs, []) = bytes.as_chunks() else {
        return Err(DecodeError::InvalidUtf16);
    };
    char::decode_utf16(pairs.iter().copied().map(unit))
        .collect::<Result<_, _>>()
        .map_err(|_| DecodeError::InvalidUtf16)
}

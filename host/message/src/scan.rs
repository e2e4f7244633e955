//! Finds the end of a JSON token, sixteen bytes at a time. Tokens differ in length, so a loop over
//! bytes would cost a mispredicted branch for each.

use wide::u8x16;

const WIDTH: usize = 16;

/// The first quote, backslash or control character from `at` on, or else the end of `text`.
#[inline(always)]
pub(crate) fn plain_text_end(text: &[u8], at: usize) -> usize {
    first_of(text, at, b' ' - 1, [b'"', b'\\'])
}

/// Just past the number or word at `at`, inside a record or list.
#[inline(always)]
pub(crate) fn word_end(text: &[u8], at: usize) -> usize {
    first_of(text, at, b' ', [b',', b'}', b']'])
}

/// The first byte that is one of `others`, or at most `highest`.
#[inline(always)]
fn first_of<const N: usize>(text: &[u8], mut at: usize, highest: u8, others: [u8; N]) -> usize {
    while let Some(chunk) = text[at..].first_chunk() {
        let bytes = u8x16::from_array(*chunk);
        let is_low = bytes.simd_eq(bytes.min(u8x16::splat(highest)));
        let found = (others.iter()).fold(is_low, |all, it| all | bytes.simd_eq(u8x16::splat(*it)));
        match found.to_bitmask() {
            0 => at += WIDTH,
            bits => return at + bits.trailing_zeros() as usize,
        }
    }
    let goes_on = |byte: &&u8| **byte > highest && !others.contains(byte);
    at + text[at..].iter().take_while(goes_on).count()
}

/// Whether the inside of a string has a backslash.
#[inline(always)]
pub(crate) fn has_escape(text: &[u8]) -> bool {
    let has_one = |word: u64| {
        const ONES: u64 = u64::MAX / 255;
        let differences = word ^ (ONES * u64::from(b'\\'));
        differences.wrapping_sub(ONES) & !differences & (ONES << 7) != 0
    };
    // Most texts are short, and two reads that overlap cover one.
    match (text.first_chunk(), text.last_chunk()) {
        (Some(first), Some(last)) if text.len() <= 8 => has_one(
            u64::from(u32::from_le_bytes(*first)) << 32 | u64::from(u32::from_le_bytes(*last)),
        ),
        _ => plain_text_end(text, 0) < text.len(),
    }
}

//! Finds things in JSON text, sixteen bytes at a time. Any bytes are safe to scan.

pub(super) const BLOCK: usize = 16;

/// A bit for each byte that is one of `wanted`, or is less than `below`.
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
#[inline(always)]
pub(super) fn matches<const N: usize>(block: &[u8; BLOCK], wanted: [u8; N], below: u8) -> u32 {
    use std::arch::wasm32::{u8x16_bitmask, u8x16_eq, u8x16_lt, u8x16_splat, v128_load, v128_or};

    // SAFETY: the block has sixteen bytes, and the load needs no alignment.
    let block = unsafe { v128_load(block.as_ptr().cast()) };
    let mut found = match below {
        0 => u8x16_splat(0),
        _ => u8x16_lt(block, u8x16_splat(below)),
    };
    for byte in wanted {
        found = v128_or(found, u8x16_eq(block, u8x16_splat(byte)));
    }
    u8x16_bitmask(found).into()
}

/// A bit for each byte that is one of `wanted`, or is less than `below`.
#[cfg(not(all(target_arch = "wasm32", target_feature = "simd128")))]
#[inline(always)]
pub(super) fn matches<const N: usize>(block: &[u8; BLOCK], wanted: [u8; N], below: u8) -> u32 {
    block.iter().rev().fold(0, |found, byte| {
        found << 1 | u32::from(*byte < below || wanted.contains(byte))
    })
}

/// The place of the first byte that is one of `wanted`.
#[inline(always)]
fn find<const N: usize>(text: &[u8], wanted: &[u8; N]) -> Option<usize> {
    let mut rest = text;
    while let Some((block, after)) = rest.split_first_chunk() {
        let found = matches(block, *wanted, 0);
        if found != 0 {
            return Some(text.len() - rest.len() + found.trailing_zeros() as usize);
        }
        rest = after;
    }
    Some(text.len() - rest.len() + find_bytewise(rest, wanted)?)
}

#[cold]
#[inline(never)]
fn find_bytewise(text: &[u8], wanted: &[u8]) -> Option<usize> {
    text.iter().position(|byte| wanted.contains(byte))
}

/// The place of the first quote or backslash.
#[inline(always)]
pub(super) fn plain_length(text: &[u8]) -> Option<usize> {
    find(text, b"\"\\")
}

/// What follows a string, given what follows its opening quote.
#[inline(always)]
pub(super) fn after_string(mut text: &[u8]) -> Option<&[u8]> {
    loop {
        match text.get(plain_length(text)?..)? {
            [b'"', rest @ ..] => return Some(rest),
            escape => text = escape.get(2..)?,
        }
    }
}

/// The length of the number, Boolean or `null` that the text starts with.
#[inline(always)]
pub(super) fn scalar_length(text: &[u8]) -> usize {
    let first = text.first_chunk();
    match first.map(|block| matches(block, *b",]}", b' ' + 1)) {
        Some(found @ 1..) => found.trailing_zeros() as usize,
        _ => long_scalar_length(text),
    }
}

#[inline(never)]
fn long_scalar_length(text: &[u8]) -> usize {
    let is_end = |byte: &u8| matches!(byte, 0..=b' ' | b',' | b']' | b'}');
    text.iter().position(is_end).unwrap_or(text.len())
}

/// The length of the list or record that the text starts with.
#[inline(never)]
pub(super) fn container_length(text: &[u8]) -> Option<usize> {
    let (mut rest, mut depth) = (text, 0_usize);
    loop {
        let (byte, after) = rest.get(find(rest, b"\"[]{}")?..)?.split_first()?;
        rest = after;
        match byte {
            b'"' => rest = after_string(rest)?,
            b'[' | b'{' => depth += 1,
            _ if depth > 1 => depth -= 1,
            _ => return Some(text.len() - rest.len()),
        }
    }
}

/// The value of a string that has escapes, and its length as written, with the closing quote.
#[inline(never)]
pub(super) fn unescape(text: &str) -> Option<(String, usize)> {
    let length = text.len() - after_string(text.as_bytes())?.len();
    let (mut value, mut rest) = (String::with_capacity(length), text);
    loop {
        let (plain, special) = rest.split_at_checked(plain_length(rest.as_bytes())?)?;
        value.push_str(plain);
        let (character, width) = match special.as_bytes() {
            [b'"', ..] => return Some((value, length)),
            [_, byte @ (b'"' | b'\\' | b'/'), ..] => (char::from(*byte), 2),
            [_, b'b', ..] => ('\u{8}', 2),
            [_, b'f', ..] => ('\u{c}', 2),
            [_, b'n', ..] => ('\n', 2),
            [_, b'r', ..] => ('\r', 2),
            [_, b't', ..] => ('\t', 2),
            _ => {
                let units = [0, 6].into_iter().map_while(|at| code_unit(special, at));
                let character = char::decode_utf16(units).next()?.ok()?;
                (character, 6 * character.len_utf16())
            }
        };
        value.push(character);
        rest = special.get(width..)?;
    }
}

fn code_unit(text: &str, at: usize) -> Option<u16> {
    u16::from_str_radix(text.get(at..at + 6)?.strip_prefix("\\u")?, 16).ok()
}

/// The value of up to eight leading digits, and how many there are.
#[inline(always)]
pub(super) fn leading_digits(bytes: &[u8; 8]) -> (u64, usize) {
    let word = u64::from_le_bytes(*bytes) ^ 0x3030_3030_3030_3030;
    let others = (word.wrapping_add(0x7676_7676_7676_7676) | word) & 0x8080_8080_8080_8080;
    let count = others.trailing_zeros() / 8;
    // Neighbours are joined into pairs, then fours, then all eight.
    let word = word.unbounded_shl(64 - 8 * count);
    let word = (word.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let word = (word.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    (word.wrapping_mul(10_000 << 32 | 1) >> 32, count as usize)
}

//! Writes integers and strings in moves of a fixed size.
//!
//! In a guest, a copy of any other size is a call to the host, which costs more than a
//! small message does. So these write too much, and then cut the buffer back.

use super::scan::{BLOCK, matches};

const ONES: u64 = 0x0101_0101_0101_0101;
const EIGHT_DIGITS: u64 = 100_000_000;

#[inline(always)]
pub(super) fn unsigned(out: &mut Vec<u8>, value: u64) {
    if value >= EIGHT_DIGITS {
        return long_unsigned(out, value);
    }
    let digits = digits(value);
    // The last digit stays, even if it is a zero.
    let zeros = (digits | 1 << 56).trailing_zeros() / 8;
    let end = out.len() + 8 - zeros as usize;
    out.extend_from_slice(&characters(digits >> (8 * zeros)));
    out.truncate(end);
}

#[inline(always)]
pub(super) fn signed(out: &mut Vec<u8>, value: i64) {
    match value.cast_unsigned() {
        short @ ..EIGHT_DIGITS => unsigned(out, short),
        _ => long_signed(out, value),
    }
}

#[inline(never)]
fn long_signed(out: &mut Vec<u8>, value: i64) {
    if value < 0 {
        out.push(b'-');
    }
    unsigned(out, value.unsigned_abs());
}

#[inline(never)]
fn long_unsigned(out: &mut Vec<u8>, value: u64) {
    unsigned(out, value / EIGHT_DIGITS);
    out.extend_from_slice(&characters(digits(value % EIGHT_DIGITS)));
}

/// Eight digits, a byte each and the first lowest: split into fours, then pairs, then ones.
#[inline(always)]
fn digits(value: u64) -> u64 {
    let high = (value * 109_951_163) >> 40;
    let fours = high | (value - high * 10_000) << 32;
    let high = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let pairs = high | (fours - high * 100) << 16;
    let high = ((pairs * 103) >> 10) & 0x000f_000f_000f_000f;
    high | (pairs - high * 10) << 8
}

#[inline(always)]
fn characters(digits: u64) -> [u8; 8] {
    (digits | (ONES * u64::from(b'0'))).to_le_bytes()
}

/// Writes `,"name":`. The name of a struct's field is a constant, so this folds into one move.
#[inline(always)]
pub(super) fn field_name(out: &mut Vec<u8>, is_first: bool, name: &str) {
    let mut text = [b' '; 24];
    if let Some(inside) = text[2..22].get_mut(..name.len()) {
        inside.copy_from_slice(name.as_bytes());
        if let ([a, b, c], _) = text.as_chunks::<8>()
            && !(needs_escape(a) || needs_escape(b) || needs_escape(c))
        {
            text[..2].copy_from_slice(b",\"");
            text[2 + name.len()..][..2].copy_from_slice(b"\":");
            return out.extend_from_slice(&text[usize::from(is_first)..name.len() + 4]);
        }
    }
    if !is_first {
        out.push(b',');
    }
    string(out, name);
    out.push(b':');
}

#[inline(always)]
pub(super) fn string(out: &mut Vec<u8>, value: &str) {
    let bytes = value.as_bytes();
    let is_written = match bytes.len() {
        1 => short_string::<1>(out, bytes),
        2..4 => short_string::<2>(out, bytes),
        4..8 => short_string::<4>(out, bytes),
        8..BLOCK => short_string::<8>(out, bytes),
        _ => long_string(out, bytes),
    };
    if !is_written {
        super::write_scalar(out, value);
    }
}

/// Writes `N` to `2 * N` bytes as two halves that overlap, unless one needs an escape.
#[inline(always)]
fn short_string<const N: usize>(out: &mut Vec<u8>, bytes: &[u8]) -> bool {
    let (Some(head), Some(tail)) = (bytes.first_chunk::<N>(), bytes.last_chunk::<N>()) else {
        return false;
    };
    if needs_escape(head) || needs_escape(tail) {
        return false;
    }
    let start = out.len();
    out.extend_from_slice(&[b'"'; 3 * 8][..(2 * N + 2).next_multiple_of(8)]);
    let inside = &mut out[start + 1..][..bytes.len()];
    inside[..N].copy_from_slice(head);
    inside[bytes.len() - N..].copy_from_slice(tail);
    out.truncate(start + bytes.len() + 2);
    true
}

#[inline(always)]
fn needs_escape<const N: usize>(bytes: &[u8; N]) -> bool {
    let mut word = [b' '; 8];
    word[..N].copy_from_slice(bytes);
    let word = u64::from_le_bytes(word);
    let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit));
    let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
    (below(word, b' ') | equal(b'"') | equal(b'\\')) & !word & (ONES << 7) != 0
}

/// Writes a block or more, unless a byte needs an escape.
#[inline(never)]
fn long_string(out: &mut Vec<u8>, bytes: &[u8]) -> bool {
    let Some(last) = bytes.last_chunk::<BLOCK>() else {
        return false;
    };
    let start = out.len();
    out.reserve(bytes.len() + 2);
    out.push(b'"');
    let mut escapes = matches(last, *b"\"\\", b' ');
    for block in bytes.as_chunks().0 {
        escapes |= matches(block, *b"\"\\", b' ');
        out.extend_from_slice(block);
    }
    if escapes != 0 {
        out.truncate(start);
        return false;
    }
    out.truncate(start + 1 + bytes.len() - BLOCK);
    out.extend_from_slice(last);
    out.push(b'"');
    true
}

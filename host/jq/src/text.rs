//! Text as JSON spells it.

use wide::u8x16;

/// Appends UTF-8 as a JSON string, with the escapes that jq uses.
#[inline]
pub fn write_string(text: &[u8], out: &mut Vec<u8>) {
    out.reserve(text.len() + 2);
    out.push(b'"');
    let mut rest = text;
    loop {
        let (plain, after) = rest.split_at(plain_length(rest));
        out.extend_from_slice(plain);
        let Some((byte, after)) = after.split_first() else {
            return out.push(b'"');
        };
        write_escape(*byte, out);
        rest = after;
    }
}

/// How many bytes at the start need no escape.
#[inline]
pub fn plain_length(text: &[u8]) -> usize {
    let special_bits = |chunk: &[u8; 16]| {
        let bytes = u8x16::from_array(*chunk);
        let is = |byte| bytes.simd_eq(u8x16::splat(byte));
        let is_control = bytes.simd_eq(bytes.min(u8x16::splat(0x1F)));
        (is_control | is(b'"') | is(b'\\') | is(0x7F)).to_bitmask()
    };
    let Some(last) = text.last_chunk() else {
        let is_plain = |byte: &&u8| !matches!(**byte, ..0x20 | b'"' | b'\\' | 0x7F);
        return text.iter().take_while(is_plain).count();
    };
    // The last chunk overlaps the one before.
    let chunks = (0..).step_by(16).zip(text.as_chunks().0);
    for (start, chunk) in chunks.chain([(text.len() - 16, last)]) {
        if let bits @ 1.. = special_bits(chunk) {
            return start + bits.trailing_zeros() as usize;
        }
    }
    text.len()
}

fn write_escape(byte: u8, out: &mut Vec<u8>) {
    let letter = match byte {
        b'"' | b'\\' => byte,
        b'\n' => b'n',
        b'\r' => b'r',
        b'\t' => b't',
        0x08 => b'b',
        0x0C => b'f',
        _ => return out.extend(format!("\\u{byte:04x}").bytes()),
    };
    out.extend_from_slice(&[b'\\', letter]);
}

/// Reads the escape that `text` starts with, after its backslash. Gives what follows it too.
/// Half of a surrogate pair becomes U+FFFD.
pub fn read_escape(text: &str) -> Option<(char, &str)> {
    let code_unit = |text: &str| {
        let digits = text.strip_prefix('u')?.get(..4)?;
        u16::from_str_radix(digits, 16)
            .ok()
            .filter(|_| !digits.starts_with('+'))
    };
    let character = match text.bytes().next()? {
        byte @ (b'"' | b'\\' | b'/') => char::from(byte),
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        b'b' => '\u{8}',
        b'f' => '\u{c}',
        _ => {
            let (first, rest) = (code_unit(text)?, &text[5..]);
            let second = rest.strip_prefix('\\').and_then(code_unit);
            return Some(
                match char::decode_utf16([first].into_iter().chain(second)).next()? {
                    Ok(whole) if whole.len_utf16() == 2 => (whole, &rest[6..]),
                    decoded => (decoded.unwrap_or(char::REPLACEMENT_CHARACTER), rest),
                },
            );
        }
    };
    Some((character, &text[1..]))
}

/// Gives `add` what the inside of a JSON string stands for, in pieces. Fails at a bad escape.
pub fn unescape(mut inside: &str, mut add: impl FnMut(&str)) -> Option<()> {
    loop {
        let (plain, rest) = inside.split_at(plain_length(inside.as_bytes()));
        add(plain);
        inside = match rest.as_bytes() {
            [] => return Some(()),
            [b'\\', b'"' | b'\\' | b'/', ..] => {
                add(&rest[1..2]);
                &rest[2..]
            }
            [b'\\', ..] => {
                let (character, rest) = read_escape(&rest[1..])?;
                add(character.encode_utf8(&mut [0; 4]));
                rest
            }
            _ => {
                add(&rest[..1]);
                &rest[1..]
            }
        };
    }
}

/// Gives `add` the pieces of `text / separator`. Empty text has none.
#[inline]
pub fn split<'a>(text: &'a str, separator: &str, mut add: impl FnMut(&'a str)) {
    match separator.as_bytes() {
        _ if text.is_empty() => {}
        [] => text.split_inclusive(|_| true).for_each(add),
        // The usual case needs no searcher, which takes longer to make than a short text to search.
        [only] => {
            let mut start = 0;
            for (at, _) in text.bytes().enumerate().filter(|(_, byte)| byte == only) {
                add(&text[std::mem::replace(&mut start, at + 1)..at]);
            }
            add(&text[start..]);
        }
        _ => text.split(separator).for_each(add),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_read_back_wherever_they_fall_in_a_word() {
        for special in ["\"", "\\", "\n", "\u{1}", "\u{7f}", "é", "😀"] {
            for before in 0..40 {
                let (text, mut json) = ("a".repeat(before) + special + "bcdefghij", Vec::new());
                write_string(text.as_bytes(), &mut json);
                let (json, mut back) = (String::from_utf8(json).unwrap(), String::new());
                assert!(!json.contains(char::is_control));
                unescape(&json[1..json.len() - 1], |it| back += it).unwrap();
                assert_eq!(back, text);
            }
        }
    }

    #[test]
    fn a_surrogate_pair_is_one_character_and_half_of_one_is_replaced() {
        let mut text = String::new();
        unescape(r"\ud83d\ude00 \ud83d\u0041 \u00e9\u00e9", |it| text += it).unwrap();
        assert_eq!(text, "😀 \u{fffd}A éé");
    }
}

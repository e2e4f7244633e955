//! Tells how text that is not UTF-8 is encoded, where that can be told.

use std::collections::HashSet;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    Encoding, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1252, WINDOWS_1254, WINDOWS_1257,
    WINDOWS_1258,
};

/// With fewer bytes above ASCII, the detector's statistics mean little.
const ENOUGH: usize = 24;
const OTHER_LATIN: [&Encoding; 7] = [
    WINDOWS_1250,
    WINDOWS_1254,
    WINDOWS_1257,
    WINDOWS_1258,
    encoding_rs::ISO_8859_2,
    encoding_rs::ISO_8859_4,
    encoding_rs::ISO_8859_13,
];
/// Other code pages have letters here, and Western words do not.
const NEVER_IN_A_WORD: &str = "¡£¤¥¦¨©ª¬®¯±³¶¸¹º¼½¾¿÷ðÐýÝ";

/// The Windows code page of `text`, if that is clear.
pub fn code_page_of(text: &[u8]) -> Option<&'static Encoding> {
    let is_binary = |byte: &u8| matches!(byte, 0..=8 | 0x0E..=0x19);
    let has_utf8 = text
        .split(|byte| *byte == b'\n')
        .any(|line| !line.is_ascii() && str::from_utf8(line).is_ok());
    if has_utf8 || text.iter().any(is_binary) {
        return None;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(text, false);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let [western, guessed] =
        [WINDOWS_1252, guess].map(|page| page.decode_without_bom_handling(text).0);
    let is_sure = text.iter().filter(|byte| !byte.is_ascii()).count() >= ENOUGH;
    let differing = western
        .chars()
        .zip(guessed.chars())
        .filter(|(one, other)| one != other);
    let differing = HashSet::<_>::from_iter(differing).len();
    match OTHER_LATIN.contains(&guess) {
        // The Latin code pages look too much alike to tell apart.
        true if differing > usize::from(!is_sure) => None,
        false if is_sure && differing > 0 => guess.is_single_byte().then_some(guess),
        _ => reads_as_western(&western).then_some(WINDOWS_1252),
    }
}

/// False for text that shows itself to be in another code page, having been decoded as Western.
pub fn reads_as_western(text: &str) -> bool {
    let letters = Vec::from_iter([' '].into_iter().chain(text.chars()).chain([' ']));
    let is_odd = |c: &char| c.is_control() && !c.is_ascii() || matches!(c, 'þ' | 'ÿ');
    let is_vowel = |c: char| "aeiouyáéíóúü".contains(c.to_lowercase().next().unwrap_or(c));
    let is_misplaced = |three: &[char]| {
        let [before, after] = [three[0], three[2]].map(char::is_alphabetic);
        match three[1] {
            // These are the Polish ł, Ł, ż, ń and ś, and the Czech ě.
            '³' | '£' if after => before || three[2].is_lowercase() && !"mk".contains(three[2]),
            '¿' => before,
            'ñ' => before && after && !is_vowel(three[2]),
            'œ' | 'Œ' => {
                after && !is_vowel(three[2]) && !"dns".contains(three[2]) && three[2].is_lowercase()
            }
            'ì' => before && after,
            middle => NEVER_IN_A_WORD.contains(middle) && before && after,
        }
    };
    let is_foreign = |four: &[char]| four.iter().all(|c| !c.is_ascii() && c.is_alphabetic());
    !(letters.iter().any(is_odd)
        || letters.windows(3).any(is_misplaced)
        || letters.windows(4).any(is_foreign))
}

/// Without a byte-order mark, UTF-16 shows by the zeros in its first two characters.
pub fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

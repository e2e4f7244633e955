//! What counts as a word: a run of letters and digits, in any script, with their accents.

/// The words of a line in lower case, with one space between them.
pub fn lower_case_words(line: &str) -> String {
    if line.is_ascii() {
        ascii_words(line)
    } else {
        unicode_words(line)
    }
}

fn unicode_words(line: &str) -> String {
    let is_accent = |character| matches!(character, '\u{300}'..='\u{36f}');
    let pieces =
        line.split(|character: char| !character.is_alphanumeric() && !is_accent(character));
    let mut words = String::with_capacity(line.len());
    for word in pieces.filter(|piece| !piece.is_empty()) {
        if !words.is_empty() {
            words.push(' ');
        }
        words.push_str(word);
    }
    words.to_lowercase()
}

/// The same for most lines of most texts, with no branch that depends on the text.
fn ascii_words(line: &str) -> String {
    const FOLDED: [u8; 256] = {
        let mut table = [b' '; 256];
        let mut byte = 0_u8;
        while byte.is_ascii() {
            if byte.is_ascii_alphanumeric() {
                table[byte as usize] = byte.to_ascii_lowercase();
            }
            byte += 1;
        }
        table
    };

    let mut words = vec![0; line.len()];
    let (mut length, mut after_word) = (0, false);
    for byte in line.bytes() {
        let folded = FOLDED[usize::from(byte)];
        let in_word = folded != b' ';
        // Every byte is written, but a space is kept only if it is the first after a word.
        words[length] = folded;
        length += usize::from(in_word | after_word);
        after_word = in_word;
    }
    words.truncate(words[..length].trim_ascii_end().len());
    String::from_utf8(words).expect("ASCII is UTF-8")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_are_found_in_any_script() {
        assert_eq!(
            lower_case_words("«ZOË»—ΟΔΟΣ, 東京 Cafe\u{301}!"),
            "zoë οδος 東京 cafe\u{301}"
        );
    }

    #[test]
    fn the_quick_way_agrees_with_the_general_one() {
        let every_character: String = (0..128_u8).map(char::from).collect();
        for line in [
            "",
            " ",
            "A",
            "  To be,  or NOT 2 be. ",
            "end",
            &every_character,
        ] {
            assert_eq!(ascii_words(line), unicode_words(line));
        }
    }
}

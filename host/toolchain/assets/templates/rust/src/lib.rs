use astrakahn::Describe;
use serde::{Deserialize, Serialize};

// With `Describe`, a type goes into the passports of the boxes that use it.
#[derive(Deserialize, Describe)]
struct Text {
    text: String,
}

#[derive(Serialize, Deserialize, Describe)]
struct Word {
    word: String,
}

/// Sends each word of a text.
#[astrakahn::inductor]
fn words(Text { text }: &Text, position: &mut usize) -> Option<Word> {
    let rest = text[*position..].trim_start();
    let word = rest.split_whitespace().next()?.to_owned();
    *position = text.len() - rest.len() + word.len();
    Some(Word { word })
}

/// Puts a word in upper case.
#[astrakahn::transductor]
fn shout(Word { word }: Word) -> Word {
    let word = word.to_uppercase();
    Word { word }
}

#[cfg(test)]
mod tests {
    use astrakahn::testing::{TestBox, json};

    #[test]
    fn spaces_make_no_words() {
        let outcome = TestBox::new("words").run([json!({"text": " a  b "})]);
        let expected = [json!({"word": "a"}), json!({"word": "b"})];
        assert_eq!(outcome.outputs, [expected]);
    }
}

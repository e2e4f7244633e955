//! A rough split of any text at all into tokens.
//!
//! The grammar decides what is valid. Tokens are for finding the way through what is not:
//! where the next declaration starts, how deep the brackets go, and what to underline.

use std::ops::Range;

use crate::source::FileId;
use crate::{Span, did_you_mean};

pub struct Tokens<'a> {
    text: &'a str,
    file: FileId,
    spans: Vec<Span>,
}

impl<'a> Tokens<'a> {
    pub fn new(file: FileId, text: &'a str) -> Self {
        let mut spans = Vec::new();
        let mut start = 0;
        while let Some(first) = text[start..].chars().next() {
            let rest = &text[start..];
            if matches!(first, ' ' | '\t' | '\n' | '\x0c') {
                start += 1;
            } else if first == '#' || rest.starts_with("//") {
                start += rest.find('\n').unwrap_or(rest.len());
            } else {
                let end = start + token_length(first, rest);
                spans.push(Span::new(file, start..end));
                start = end;
            }
        }
        Self { text, file, spans }
    }

    /// All the text of the file.
    pub fn source(&self) -> &'a str {
        self.text
    }

    pub fn count(&self) -> usize {
        self.spans.len()
    }

    /// The span of a token. Past the last token, the empty span just after it.
    pub fn span(&self, index: usize) -> Span {
        self.spans.get(index).copied().unwrap_or_else(|| {
            let end = self.spans.last().map_or(0, |last| last.bytes().end);
            Span::new(self.file, end..end)
        })
    }

    /// The text of a token. Empty past the last token.
    pub fn text(&self, index: usize) -> &'a str {
        &self.text[self.span(index).bytes()]
    }

    /// The text from the first of these tokens to the last.
    pub fn stretch(&self, tokens: Range<usize>) -> &'a str {
        &self.text[self
            .span(tokens.start)
            .to(self.span(tokens.end - 1))
            .bytes()]
    }

    /// The token that holds `offset`, or else the next one.
    pub fn at(&self, offset: usize) -> usize {
        self.spans
            .partition_point(|span| span.bytes().end <= offset)
    }

    pub fn is_word(&self, index: usize) -> bool {
        self.text(index).starts_with(is_word_character)
    }

    /// Whether this is a name followed by parameters or channels, as in a header.
    pub fn is_declared_name(&self, index: usize) -> bool {
        self.is_word(index) && matches!(self.text(index + 1), "(" | "[")
    }

    /// Whether this is an `end` that closes a net, and not a name.
    pub fn closes_net(&self, index: usize) -> bool {
        self.text(index) == "end" && (self.is_word(index + 1) || index + 1 == self.count())
    }

    /// The first token after `index` that starts a piece, or else the end of the file.
    pub fn next_piece(&self, index: usize) -> usize {
        (index + 1..self.count())
            .find(|&next| self.starts_piece(next))
            .unwrap_or(self.count())
    }

    /// Where the header of the synchroniser at `start` must end, and the `{` of its body.
    pub fn synchroniser_header(&self, start: usize) -> (usize, Option<usize>) {
        let brace = |end| {
            (start + 1..end).find(|&token| self.text(token) == "{" && self.text(token - 1) != "=")
        };
        let mut end = self.next_piece(start);
        if self.text(start) == "tab" && self.text(end) == "synch" && brace(end).is_none() {
            end = self.next_piece(end);
        }
        brace(end).map_or((end, None), |brace| (brace + 1, Some(brace)))
    }

    /// The token after the body that `brace` opens. What looks like the start of a piece may be
    /// valid in there, as in `on net send (x) => b`, so that counts only if the `}` is missing.
    pub fn after_synchroniser(&self, brace: usize) -> usize {
        match (brace + 1..self.count()).find(|&token| matches!(self.text(token), "{" | "}")) {
            Some(close) if self.text(close) == "}" => close + 1,
            _ => self.next_piece(brace),
        }
    }

    /// The token after the `}` of the morphism at `start`, or the next piece if that comes first.
    pub fn after_morphism(&self, start: usize) -> usize {
        let (next_piece, mut open) = (self.next_piece(start), 0);
        let close = (start..next_piece).find(|&token| {
            let text = self.text(token);
            open += i32::from(text == "{") - i32::from(text == "}");
            text == "}" && open <= 0
        });
        close.map_or(next_piece, |close| close + 1)
    }

    /// Whether a token starts a piece. Keywords are names too, so the tokens around one must be
    /// such as it cannot have inside a valid piece. A misspelt `net` or `synch` counts too.
    fn starts_piece(&self, index: usize) -> bool {
        let (previous, next) = (self.text(index - 1), self.text(index + 1));
        match self.text(index) {
            "import" => next.starts_with(['"', '`']),
            "net" => previous != "pure" && self.is_declared_name(index + 1),
            "connect" if previous != "net" => {
                matches!(next, "<" | "(" | "~") || (self.is_word(index + 1) && next != "end")
            }
            "pure" => next == "net",
            "synch" => self.is_declared_name(index + 1),
            "tab" => next == "[" && self.text(index + 3) == ":",
            "morph" => !matches!(previous, "net" | "synch" | "connect" | ":") && next == "(",
            "vertex" => self.is_word(index + 1) && self.text(index + 2) == "<",
            other => {
                next != "by"
                    && self.is_declared_name(index + 1)
                    && did_you_mean(other, ["net", "synch"]).is_some()
            }
        }
    }
}

fn is_word_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

fn token_length(first: char, rest: &str) -> usize {
    if is_word_character(first) {
        rest.find(|character| !is_word_character(character))
            .unwrap_or(rest.len())
    } else if first == '"' {
        string_length(rest)
    } else if first == '`' {
        // Raw text that is never closed runs to the end of the file.
        rest[1..].find('`').map_or(rest.len(), |end| end + 2)
    } else if ["..", "||", "->", "=>", "/*"]
        .iter()
        .any(|pair| rest.starts_with(pair))
    {
        2
    } else {
        first.len_utf8()
    }
}

/// A string that is never closed runs to the end of its line.
fn string_length(rest: &str) -> usize {
    let mut escaped = false;
    for (offset, byte) in rest.bytes().enumerate().skip(1) {
        match byte {
            b'\n' => return offset,
            b'"' if !escaped => return offset + 1,
            _ => escaped = byte == b'\\' && !escaped,
        }
    }
    rest.len()
}

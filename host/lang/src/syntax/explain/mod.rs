//! Syntax errors in the user's words.

mod morphism;
mod synchroniser;

use std::ops::Range;

use pest::error::{Error, ErrorVariant, InputLocation};

use super::Rule;
use super::tokens::Tokens;
use crate::wording::{clipped, joined, suggestion};
use crate::{Diagnostic, Span, limits};

/// The token at which a piece went wrong, and what to say.
pub type Failure = (usize, Diagnostic);

const VERTEX: &str = "the name of a box or net";
const OPERAND: &str = "a box, a net or `~`";
const VALUE: &str = "a value";
const COMMENTS: &str = "a comment starts with `#` or `//` and runs to the end of its line";
const LONGEST_QUOTE: usize = 40;

/// Finds a bracket that is too deep, or a word that is too long.
pub fn limit_passed(tokens: &Tokens, piece: Range<usize>) -> Option<Failure> {
    let (mut depth, mut choices) = (0_usize, 0_usize);
    for token in piece {
        match tokens.text(token) {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth = depth.saturating_sub(1),
            // `?` and `:` are brackets too. The `?` of a variant has no `:`, but stands near
            // a token that no expression holds.
            "?" => choices += 1,
            ":" => choices = choices.saturating_sub(1),
            "." | "=>" | ";" => choices = 0,
            _ => {}
        }
        let title = if choices > limits::NESTING {
            format!("`?:` is nested more than {} deep", limits::NESTING)
        } else if depth > limits::NESTING {
            format!("brackets are nested more than {} deep", limits::NESTING)
        } else if tokens.is_word(token) && tokens.text(token).len() > limits::NAME_LENGTH {
            format!(
                "a name or number has more than {} characters",
                limits::NAME_LENGTH
            )
        } else {
            continue;
        };
        return Some((
            token,
            Diagnostic::error(title).with_label(tokens.span(token), ""),
        ));
    }
    None
}

/// Words the error of the `piece` that starts at token `first`.
pub fn parse_error(tokens: &Tokens, piece: Rule, first: usize, error: &Error<Rule>) -> Failure {
    let (InputLocation::Pos(offset) | InputLocation::Span((offset, _))) = error.location;
    let token = tokens.at(tokens.span(first).bytes().start + offset);
    let ErrorVariant::ParsingError { positives, .. } = &error.variant else {
        let diagnostic = Diagnostic::error("brackets are nested too deep for this thread's stack");
        return (token, diagnostic.with_label(tokens.span(token), ""));
    };
    let mut expected: Vec<_> = positives
        .iter()
        .filter_map(|&rule| describe(rule))
        .collect();
    synchroniser::simplify(&mut expected);
    // Only after `by` are arguments not optional.
    if positives[..] == [Rule::arguments] {
        expected.push("`[`");
    }
    // What may be next comes first, then what separates, then what closes.
    expected.sort_by_key(|&text| {
        (
            text.starts_with('`'),
            !matches!(text, "`,`" | "`..`" | "`||`"),
            synchroniser::CLAUSES
                .iter()
                .position(|&clause| clause == text)
                .unwrap_or(usize::MAX),
            text,
        )
    });
    expected.dedup();

    let hint = match piece {
        Rule::synchroniser_header | Rule::synchroniser_body => synchroniser::hint,
        Rule::morphism => morphism::hint,
        _ => hint,
    };
    let diagnostic = bad_token(tokens, token).unwrap_or_else(|| {
        let opener = open_bracket(tokens, first..token, &expected);
        unexpected(tokens, token, &expected)
            .with_optional_label(opener.map(|opener| tokens.span(opener)), "opened here")
            .with_optional_hint(hint(tokens, token, &expected))
    });
    (token, diagnostic)
}

/// The error for a token that stands where one of `keywords` should.
pub fn no_declaration(tokens: &Tokens, token: usize, keywords: [&str; 4]) -> Diagnostic {
    bad_token(tokens, token).unwrap_or_else(|| {
        let expected = keywords.map(|keyword| format!("`{keyword}`"));
        unexpected(tokens, token, &expected.each_ref().map(String::as_str)).with_optional_hint(
            suggestion(tokens.text(token), keywords).or_else(|| hint(tokens, token, &[])),
        )
    })
}

fn unexpected(tokens: &Tokens, token: usize, expected: &[&str]) -> Diagnostic {
    let found = match tokens.text(token) {
        "" => "the end of the file".to_owned(),
        text => format!("`{}`", clipped(text, LONGEST_QUOTE)),
    };
    Diagnostic::error(format!(
        "expected {}, found {found}",
        joined(expected, "or")
    ))
    .with_label(tokens.span(token), "")
}

/// A rule in the user's words. `None` for what is optional and seldom what the user meant to write.
fn describe(rule: Rule) -> Option<&'static str> {
    Some(match rule {
        Rule::name | Rule::parameter | Rule::field => "a name",
        Rule::channel | Rule::channels | Rule::renaming | Rule::wrapped | Rule::gated => {
            "a channel name"
        }
        Rule::depth => "a depth",
        Rule::shift => "a number or a parameter",
        Rule::parallel | Rule::serial | Rule::operand | Rule::core => OPERAND,
        Rule::vertex | Rule::vertex_name => VERTEX,
        Rule::value | Rule::argument => VALUE,
        Rule::string => "a path in double quotes",
        Rule::net_keyword => "`net`",
        Rule::end => "`end`",
        Rule::dots => "`..`",
        Rule::bars => "`||`",
        Rule::bar => "`|`",
        Rule::comma => "`,`",
        Rule::colon => "`:`",
        Rule::open_round => "`(`",
        Rule::close_round => "`)`",
        Rule::close_square => "`]`",
        Rule::close_curly => "`}`",
        Rule::close_angle => "`>`",
        _ => return morphism::describe(rule).or_else(|| synchroniser::describe(rule)),
    })
}

/// The innermost bracket that is still open, if closing it was expected.
fn open_bracket(tokens: &Tokens, before: Range<usize>, expected: &[&str]) -> Option<usize> {
    let pairs = [("(", ")"), ("[", "]"), ("{", "}")];
    let (open, close) = pairs
        .into_iter()
        .find(|(_, close)| expected.contains(&format!("`{close}`").as_str()))?;
    let mut closed = 0;
    before.rev().find(|&token| {
        closed += i32::from(tokens.text(token) == close) - i32::from(tokens.text(token) == open);
        closed < 0
    })
}

fn hint(tokens: &Tokens, token: usize, expected: &[&str]) -> Option<String> {
    let found = tokens.text(token);
    let wants = |text| expected.contains(&text);
    if wants("`end`")
        && let Some(suggestion) = suggestion(found, ["end"])
    {
        return Some(suggestion);
    }
    let starts_operand = tokens.is_word(token) || matches!(found, "<" | "(" | "~");
    let hint = match found {
        "/*" => COMMENTS,
        "'" => "a string stands in double quotes",
        "by" if wants("`..`") => "`by[\"FIELD\"]` comes straight after the name of a reductor",
        _ if wants("`[`") => "the key stands in brackets, as in `by[\"user\"]`",
        ":" | ";" if wants("`(`") => "a category is written as in `pure net du:name`",
        ";" => "nothing ends with `;` here; remove it",
        "." | "->" | "=>" if wants("`..`") => "did you mean `..`?",
        "" | "net" | "synch" | "tab" | "connect" | "import" if wants("`end`") => {
            "close the wiring with `end`"
        }
        "end" if wants("`)`") => return None,
        _ if wants("`..`") && starts_operand => "put `..` or `||` between two vertices",
        "-" if token > 0 && tokens.is_word(token - 1) && tokens.is_word(token + 1) => {
            "a name has only letters, digits and `_`"
        }
        _ if wants("`(`") || wants("`|`") && found == ")" => {
            "a header is written `net name (inputs | outputs)`"
        }
        _ if wants("`>`") => "outputs are renamed as in `box|a,b>`",
        _ => return None,
    };
    Some(hint.to_owned())
}

/// The error for a token that is wrong wherever it stands, often in a way that the eye cannot see.
fn bad_token(tokens: &Tokens, token: usize) -> Option<Diagnostic> {
    let text = tokens.text(token);
    let first = text.chars().next()?;
    let (what, hint) = match first {
        '"' if is_unclosed(text) => {
            let diagnostic = Diagnostic::error("this string is never closed")
                .with_label(tokens.span(token), "")
                .with_hint("end it with `\"` on the same line; a line break is written `\\n`");
            return Some(diagnostic);
        }
        '`' if text.len() == 1 || !text.ends_with('`') => {
            let start = tokens.span(token).bytes().start;
            let backtick = Span::new(tokens.span(token).file(), start..start + 1);
            let diagnostic = Diagnostic::error("this raw text is never closed")
                .with_label(backtick, "")
                .with_hint("end it with another backtick");
            return Some(diagnostic);
        }
        ' '..='~' => return None,
        '\u{a0}' | '\u{2007}' | '\u{202f}' => ("a non-breaking space", "use an ordinary space"),
        '\u{feff}' => ("a byte-order mark in mid-file", "remove it"),
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' => {
            ("an invisible character", "remove it")
        }
        '\u{2018}'..='\u{201f}' | '«' | '»' => ("a smart quote", "use a straight quote: \""),
        '\u{2010}'..='\u{2015}' | '\u{2212}' => ("a typographic dash", "use a plain `-`"),
        '…' => ("an ellipsis", "did you mean `..`?"),
        _ if first.is_control() => ("a control character", "remove it"),
        _ if first.is_whitespace() => ("a typographic space", "use an ordinary space"),
        _ => (
            "a character outside ASCII",
            "only strings and comments may hold it",
        ),
    };
    let title = format!("found {what} (U+{:04X})", u32::from(first));
    Some(
        Diagnostic::error(title)
            .with_label(tokens.span(token), "")
            .with_hint(hint),
    )
}

fn is_unclosed(string: &str) -> bool {
    string[1..].strip_suffix('"').is_none_or(|inside| {
        let backslashes = inside.len() - inside.trim_end_matches('\\').len();
        backslashes % 2 == 1
    })
}

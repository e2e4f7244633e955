//! The meaning of a number, a string or a category prefix whose shape the grammar has accepted.

use std::num::IntErrorKind;

use serde_json::Number;

use super::tree::Prefix;
use crate::wording::{listed, suggestion};
use crate::{Category, Diagnostic, Span, limits};

/// An integer is exact or refused, never rounded.
pub fn number(text: &str, span: Span) -> Result<Number, Diagnostic> {
    let (number, hint) = if text.contains(['.', 'e', 'E']) {
        (
            text.parse().ok().and_then(Number::from_f64),
            "a float goes up to about 1.8e308",
        )
    } else {
        (
            text.parse().ok().and_then(Number::from_i128),
            "an integer goes from -2^63 to 2^64 - 1; add `.0` to have it rounded",
        )
    };
    number.ok_or_else(|| {
        Diagnostic::error("this number is out of range")
            .with_label(span, "")
            .with_hint(hint)
    })
}

/// A number in a synchroniser, in decimal or hexadecimal.
pub fn integer(text: &str, span: Span) -> Result<i64, Diagnostic> {
    let (title, hint) = match magnitude(text).map(i64::try_from) {
        Ok(Ok(value)) => return Ok(value),
        Ok(Err(_)) | Err(IntErrorKind::PosOverflow) => (
            "this number is out of range".to_owned(),
            "a synchroniser's integers go from -2^63 to 2^63 - 1",
        ),
        Err(_) => (
            format!("`{text}` is not a number"),
            "write it in decimal with no leading 0, or in hexadecimal as in `0xff`",
        ),
    };
    Err(Diagnostic::error(title)
        .with_label(span, "")
        .with_hint(hint))
}

pub fn magnitude(text: &str) -> Result<u64, IntErrorKind> {
    let parsed = match text.split_at_checked(2) {
        Some(("0x" | "0X", digits)) => u64::from_str_radix(digits, 16),
        // C would take it for octal.
        Some(_) if text.starts_with('0') => return Err(IntErrorKind::InvalidDigit),
        _ => text.parse(),
    };
    parsed.map_err(|error| *error.kind())
}

/// `text` has its quotes and JSON's escapes, or else its backticks and no escapes.
pub fn string(text: &str, span: Span) -> Result<String, Diagnostic> {
    if text.starts_with('`') {
        return Ok(text[1..text.len() - 1].to_owned());
    }
    serde_json::from_str(text).map_err(|_| {
        if let Some((offset, control)) = text.char_indices().find(|&(_, found)| found < ' ') {
            let start = span.bytes().start + offset;
            return Diagnostic::error("a string cannot hold a raw control character")
                .with_label(Span::new(span.file(), start..start + 1), "")
                .with_hint(format!("write it as {}", serde_json::Value::from(control.to_string())));
        }
        Diagnostic::error("this string has an invalid escape").with_label(span, "").with_hint(
            r#"the escapes are JSON's: \" \\ \/ \b \f \n \r \t and \uXXXX; write \\ for a backslash, or put the text in backticks, which have no escapes"#,
        )
    })
}

/// `2DO` or `mu`.
pub fn prefix(text: &str, span: Span) -> Result<Prefix, Diagnostic> {
    let letters = text.trim_start_matches(|character: char| character.is_ascii_digit());
    let digits = &text[..text.len() - letters.len()];
    let category = Category::ALL
        .into_iter()
        .find(|category| category.letters().eq_ignore_ascii_case(letters))
        .ok_or_else(|| unknown_category(text, letters, span))?;
    let count = (!digits.is_empty()).then(|| digits.parse().unwrap_or(usize::MAX));
    if count > Some(limits::PREFIX_COUNT) {
        let title = format!("a prefix counts at most {} outputs", limits::PREFIX_COUNT);
        return Err(Diagnostic::error(title).with_label(span, ""));
    }
    Ok(Prefix {
        span,
        count,
        category,
    })
}

fn unknown_category(text: &str, letters: &str, span: Span) -> Diagnostic {
    let known = Category::ALL.map(Category::letters);
    let all = format!("the categories are {}", listed(&known));
    Diagnostic::error(format!("`{text}` is not a category"))
        .with_label(span, "")
        .with_hint(match suggestion(letters, known) {
            Some(suggestion) => format!("{suggestion} ({all})"),
            None => all,
        })
}

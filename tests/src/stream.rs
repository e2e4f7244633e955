//! A short notation for streams: `1 2 @1 {"s":"x"}`.
//!
//! An integer stands for `{"n": integer}`, `@k` is a mark, and anything else is JSON.

use serde_json::Deserializer;
use serde_json::value::RawValue;

/// Spells a stream as JSON Lines.
pub fn to_lines(stream: &str) -> String {
    let (mut rest, mut lines) = (stream.trim_start(), String::new());
    while let Some(word) = rest.split_whitespace().next() {
        let item = if word.starts_with('@') {
            word
        } else {
            let first = Deserializer::from_str(rest).into_iter::<&RawValue>().next();
            let json = first.and_then(Result::ok);
            json.unwrap_or_else(|| panic!("`{rest}` is no stream"))
                .get()
        };
        lines += &match is_integer(item) {
            true => format!("{{\"n\":{item}}}\n"),
            false => format!("{item}\n"),
        };
        rest = rest[item.len()..].trim_start();
    }
    lines
}

/// The reverse. A message that is a bare integer is shown in parentheses.
#[track_caller]
pub fn from_lines(lines: &str) -> String {
    assert!(
        lines.is_empty() || lines.ends_with('\n'),
        "the last line is not whole: {:?}",
        lines.lines().last()
    );
    let items: Vec<_> = lines.lines().map(abbreviate).collect();
    items.join(" ")
}

/// The stream of these numbers, such as `numbers(1..=1000)`.
pub fn numbers(numbers: impl IntoIterator<Item = i64>) -> String {
    let items: Vec<_> = numbers.into_iter().map(|n| n.to_string()).collect();
    items.join(" ")
}

fn abbreviate(line: &str) -> String {
    let field = line.strip_prefix(r#"{"n":"#);
    match field.and_then(|rest| rest.strip_suffix('}')) {
        Some(n) if is_integer(n) => n.to_owned(),
        _ if is_integer(line) => format!("({line})"),
        _ => line.to_owned(),
    }
}

fn is_integer(text: &str) -> bool {
    text.parse::<i128>().is_ok()
}

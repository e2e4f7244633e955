//! Makes other people's text safe to show in a terminal or a log.

/// `text` on one line, with what could move the cursor or reorder the line escaped.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
        if (c.is_control() && c != '\t') || reorders {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// The first `most` characters of `text`, made [`printable`], and its whole size if there are more.
pub fn excerpt(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}… ({} bytes in all)", printable(&text[..end]), text.len()),
        None => printable(text),
    }
}

/// What the system said, as a clause and without the error number: "permission denied".
pub fn io_reason(error: &std::io::Error) -> String {
    let text = error.to_string();
    let mut words = text.split(" (os error").next().unwrap_or_default().chars();
    words
        .next()
        .into_iter()
        .flat_map(char::to_lowercase)
        .chain(words)
        .collect()
}

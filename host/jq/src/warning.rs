//! The warning about an expression that orders text against a number.

/// The interpreter prints such a warning after this, and the host takes it out of the log.
pub const LOG_PREFIX: &str = "ak-jq warning: ";
/// It ends the part of a warning that is the same whichever message was the cause.
const BEFORE_EXAMPLE: &str = "`, such as ";

/// The words that follow the name of the box. `source` is the part of the expression that did it.
pub fn text_against_number(source: &str, text: &str) -> String {
    let (source, mut example) = (shortened(source), Vec::new());
    crate::text::write_string(shortened(text).as_bytes(), &mut example);
    let example = String::from_utf8_lossy(&example);
    format!(
        "ordered text against a number in `{source}{BEFORE_EXAMPLE}{example}; \
         in jq any text is greater than any number, and `tonumber` converts it"
    )
}

/// Whether two warnings differ only in their examples.
pub fn is_same(one: &str, other: &str) -> bool {
    one.split(BEFORE_EXAMPLE).next() == other.split(BEFORE_EXAMPLE).next()
}

fn shortened(text: &str) -> String {
    let start = &text[..text.floor_char_boundary(80)];
    let dots = if start.len() < text.len() { "…" } else { "" };
    start.replace(char::is_control, " ") + dots
}

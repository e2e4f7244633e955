//! Rewrites what jq's Oniguruma reads in one way, and Rust's regular expressions in another.

/// Oniguruma's classes know Unicode. These are what stands between the brackets of one.
const POSIX_CLASSES: [(&str, &str); 8] = [
    ("[:alpha:]", r"\p{Alphabetic}"),
    ("[:alnum:]", r"\p{Alphabetic}\d"),
    ("[:upper:]", r"\p{Uppercase}"),
    ("[:lower:]", r"\p{Lowercase}"),
    ("[:digit:]", r"\d"),
    ("[:space:]", r"\s"),
    ("[:word:]", r"\w"),
    ("[:punct:]", r"\p{P}[:punct:]"),
];

/// jq's `$` also matches before a line feed that ends the text. That takes a slower engine, and so
/// is only done `for_final_line_feed`.
pub fn translate(mut rest: &str, for_final_line_feed: bool) -> String {
    let (mut pattern, mut is_in_class) = (String::new(), false);
    while let Some(first) = rest.chars().next() {
        let second = rest.chars().nth(1).map_or(0, char::len_utf8);
        let (length, replacement) = match first {
            // After a class within a class, a hyphen is no range.
            '\\' if is_in_class && matches!(rest.as_bytes(), [_, b'w' | b'd' | b's', b'-', ..]) => {
                pattern += &rest[..2];
                (3, Some(r"\-"))
            }
            '\\' if rest.starts_with(r"\h") => (2, Some("h")),
            '\\' => (1 + second, None),
            '[' if is_in_class => match POSIX_CLASSES.iter().find(|it| rest.starts_with(it.0)) {
                Some((name, class)) => (name.len(), Some(*class)),
                None if rest.starts_with("[:")
                    && let Some(end) = rest.find(":]") =>
                {
                    (end + 2, None)
                }
                None => (1, Some(r"\[")),
            },
            '[' => {
                is_in_class = true;
                // A bracket at the start of a class stands for itself.
                let opening = ["[^]", "[]"].into_iter().find(|it| rest.starts_with(it));
                (opening.map_or(1, str::len), None)
            }
            '&' if is_in_class => (1, Some(r"\&")),
            '~' if is_in_class => (1, Some(r"\~")),
            '$' if for_final_line_feed && !is_in_class => (1, Some(r"(?:$|(?=\n\z))")),
            _ => {
                is_in_class &= first != ']';
                (first.len_utf8(), None)
            }
        };
        pattern += replacement.unwrap_or(&rest[..length]);
        rest = &rest[length..];
    }
    pattern
}

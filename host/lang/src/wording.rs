//! Suggestions, and the phrases that messages share.

pub use ak_message::counted;

/// Comparing is quadratic in the length of a name, and a program may have very many names.
const LONGEST_NAME_COMPARED: usize = 48;
const MOST_NAMES_COMPARED: usize = 2_000;
const MOST_NAMES_LISTED: usize = 8;

/// The candidate that `name` is most likely a misspelling of, if any is close.
///
/// ```
/// assert_eq!(ak_lang::did_you_mean("rnage", ["add", "range"]), Some("range"));
/// assert_eq!(ak_lang::did_you_mean("sort", ["add", "range"]), None);
/// ```
pub fn did_you_mean<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let length = name.chars().count();
    if length == 0 || length > LONGEST_NAME_COMPARED {
        return None;
    }
    // One slip in three letters, but something of the name must be left.
    let tolerance = (length / 3).max(1).min(length - 1);
    let lowercase = name.to_lowercase();
    candidates
        .into_iter()
        .filter(|&other| other != name && other.chars().count().abs_diff(length) <= tolerance)
        .take(MOST_NAMES_COMPARED)
        .map(|other| {
            (
                strsim::osa_distance(&lowercase, &other.to_lowercase()),
                other,
            )
        })
        .filter(|&(distance, _)| distance <= tolerance)
        .min()
        .map(|(_, other)| other)
}

/// The hint "did you mean …?", if any candidate is close.
pub fn suggestion<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    did_you_mean(name, candidates).map(|other| format!("did you mean `{other}`?"))
}

/// A suggestion from `names`, or else all of them after `lead`, as in "its inputs are".
pub fn suggestion_or_list(name: &str, names: &[&str], lead: &str) -> Option<String> {
    suggestion(name, names.iter().copied())
        .or_else(|| (!names.is_empty()).then(|| format!("{lead} {}", listed(names))))
}

/// "`a`, `b` and `c`", cut short if there are many.
pub fn listed(names: &[&str]) -> String {
    let shown = names.iter().take(MOST_NAMES_LISTED);
    let mut items: Vec<_> = shown.map(|name| format!("`{name}`")).collect();
    if names.len() > items.len() {
        items.push(format!("{} more", names.len() - items.len()));
    }
    joined(&items, "and")
}

/// "a, b or c".
pub fn joined<T: std::borrow::Borrow<str>>(items: &[T], conjunction: &str) -> String {
    match items {
        [] => String::new(),
        [only] => only.borrow().to_owned(),
        [rest @ .., last] => format!("{} {conjunction} {}", rest.join(", "), last.borrow()),
    }
}

/// `text`, or its first `most` characters and an ellipsis.
pub fn clipped(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

//! What tenants and apps may be called. Such a name is safe in a path, a URL, a log and a label.

use ak_message::excerpt;

const MAX_LENGTH: usize = 63;

pub(crate) fn check(name: &str) -> Result<(), String> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || matches!(c, '-' | '_' | '.');
    let starts_well = name.starts_with(|c: char| c.is_ascii_alphanumeric());
    if starts_well && name.len() <= MAX_LENGTH && name.chars().all(is_allowed) {
        return Ok(());
    }
    Err(format!(
        "`{}` cannot be a name; start with a letter or digit, and use at most {MAX_LENGTH} letters, digits, `-`, `_` and `.`",
        excerpt(name, 80)
    ))
}

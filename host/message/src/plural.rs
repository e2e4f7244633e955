//! A number with its noun, for diagnostics.

/// "no inputs", "1 input", "2 inputs".
pub fn counted(count: usize, noun: &str) -> String {
    match count {
        0 => format!("no {noun}s"),
        1 => format!("1 {noun}"),
        _ => format!("{count} {noun}s"),
    }
}

//! Where an index or a slice falls in a list or a text.

use std::ops::Range;

/// A negative index counts from the end, and a fraction is dropped.
#[inline]
pub fn position(index: f64, length: usize) -> Option<usize> {
    let whole = index as i64;
    let from_start = whole + if whole < 0 { length as i64 } else { 0 };
    usize::try_from(from_start)
        .ok()
        .filter(|it| *it < length && !index.is_nan())
}

/// `.[from:to]`. A fraction widens the slice.
#[inline]
pub fn bounds(from: Option<f64>, to: Option<f64>, length: usize) -> Range<usize> {
    let length = length as f64;
    let within = |bound: Option<f64>, missing| match bound.filter(|it| !it.is_nan()) {
        Some(bound) if bound < 0.0 => (bound + length).max(0.0),
        Some(bound) => bound.min(length),
        None => missing,
    };
    let start = within(from, 0.0) as usize;
    start..(within(to, length).ceil() as usize).max(start)
}

/// A text is sliced by code points.
#[inline]
pub fn of_text(text: &str, from: Option<f64>, to: Option<f64>) -> &str {
    if text.is_ascii() {
        return &text[bounds(from, to, text.len())];
    }
    let Range { start, end } = bounds(from, to, text.chars().count());
    let offset = |index| text.char_indices().nth(index).map_or(text.len(), |it| it.0);
    &text[offset(start)..offset(end)]
}

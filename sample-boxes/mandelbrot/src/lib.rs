//! The boxes that draw the Mandelbrot set. `app.ak` explains how they work together.

mod draw;
#[cfg(test)]
mod tests;

use std::num::NonZeroU32;
use std::ops::Range;

use astrakahn::{Bytes, inductor, reductor, transductor};
use serde::{Deserialize, Serialize};

/// Their counts fit the host's default limits on a message and on memory.
const MOST_PIXELS: u64 = 10_000_000;

/// A rectangle of the complex plane, and the pixels to cover it with.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct View {
    left: f64,
    right: f64,
    bottom: f64,
    top: f64,
    width: NonZeroU32,
    height: NonZeroU32,
    iterations: u32,
    /// A band keeps the whole rectangle and names its rows. With a rectangle of its own, its
    /// points would be rounded differently.
    from_row: Option<u32>,
    to_row: Option<u32>,
    #[serde(skip_serializing)]
    parts: Option<i64>,
}

impl View {
    fn rows(&self) -> Result<Range<u32>, String> {
        let Self { width, height, .. } = *self;
        if u64::from(width.get()) * u64::from(height.get()) > MOST_PIXELS {
            return Err(format!("{width} × {height} is over {MOST_PIXELS} pixels"));
        }
        let sides = [self.right - self.left, self.top - self.bottom];
        if !sides.iter().all(|side| side.is_finite() && *side > 0.0) {
            return Err("a view needs left < right and bottom < top, a finite way apart".into());
        }
        let rows = self.from_row.unwrap_or(0)..self.to_row.unwrap_or(height.get());
        if rows.is_empty() || rows.end > height.get() {
            return Err(format!("{rows:?} is no band of {height} rows"));
        }
        Ok(rows)
    }
}

/// The escape time of each pixel, row by row.
#[derive(Serialize, Deserialize)]
struct Counts {
    width: NonZeroU32,
    /// Four bytes each, little-endian. Unlike a list of numbers, this costs only a copy to pass on.
    counts: Bytes,
}

/// The centre of one of `pixels` equal pixels between two edges.
fn centre(from: f64, to: f64, pixel: u32, pixels: NonZeroU32) -> f64 {
    from + (to - from) / f64::from(pixels.get()) * (f64::from(pixel) + 0.5)
}

/// The first step of z → z² + c that takes 0 further than 2 away, or 0 if none does.
fn escape_time(re: f64, im: f64, iterations: u32) -> u32 {
    let (mut x, mut y) = (0.0, 0.0);
    for done in 0..iterations {
        (x, y) = (x * x - y * y + re, 2.0 * x * y + im);
        if x * x + y * y > 4.0 {
            return done + 1;
        }
    }
    0
}

/// Finds the escape time of each pixel of a view, or of a band of it.
#[transductor(
    encoding = "cbor",
    passport = "<{left: float, right: float, bottom: float, top: float, width: int, height: int, \
        iterations: int} | | {width: int, counts: bytes}>"
)]
fn escape(view: View) -> Result<Counts, String> {
    let (width, mut counts) = (view.width, Bytes::default());
    for row in view.rows()? {
        let im = centre(view.top, view.bottom, row, view.height);
        for column in 0..width.get() {
            let re = centre(view.left, view.right, column, width);
            counts.extend(escape_time(re, im, view.iterations).to_le_bytes());
        }
    }
    Ok(Counts { width, counts })
}

/// Cuts a view into `parts` bands of rows, as equal as can be.
#[inductor(encoding = "cbor")]
fn bands(view: &View, sent: &mut u32) -> Result<Option<View>, String> {
    let rows = view.rows()?;
    let height = i64::from(rows.end - rows.start);
    let parts = view.parts.unwrap_or(1).clamp(1, height);
    let start_of = |band: u32| rows.start + (height * i64::from(band) / parts) as u32;
    Ok((i64::from(*sent) < parts).then(|| {
        *sent += 1;
        View {
            from_row: Some(start_of(*sent - 1)),
            to_row: Some(start_of(*sent)),
            ..*view
        }
    }))
}

/// Puts each band under the one before it.
#[reductor(
    category = "MS",
    encoding = "cbor",
    passport = "<{width: int, counts: bytes} | | {width: int, counts: bytes}>"
)]
fn stack(mut upper: Counts, lower: Counts) -> Counts {
    upper.counts.extend_from_slice(&lower.counts);
    upper
}
